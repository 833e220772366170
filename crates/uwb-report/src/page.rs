//! The page: findings first, then sections of text, figures and tables.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use uwb_toolkit::core::Note;

use crate::figure::Figure;
use crate::svg;
use crate::table::Table;

#[derive(Clone, Debug)]
enum Block {
    Text(String),
    Figure(Figure, String),
    Table(Table),
    /// A table too long for the page: only its CSV file is written.
    Data(Table),
}

#[derive(Clone, Debug)]
pub(crate) struct Section {
    heading: String,
    blocks: Vec<Block>,
}

impl Section {
    pub(crate) fn new(heading: impl Into<String>) -> Self {
        Self { heading: heading.into(), blocks: Vec::new() }
    }

    pub(crate) fn text(self, paragraph: impl Into<String>) -> Self {
        self.push(Block::Text(paragraph.into()))
    }

    /// A figure with nothing to show is left out.
    pub(crate) fn figure(self, figure: Figure) -> Self {
        if figure.is_empty() {
            return self;
        }
        let drawing = svg::draw(&figure);
        self.push(Block::Figure(figure, drawing))
    }

    pub(crate) fn table(self, table: Table) -> Self {
        self.push(Block::Table(table))
    }

    pub(crate) fn data(self, table: Table) -> Self {
        self.push(Block::Data(table))
    }

    fn push(mut self, block: Block) -> Self {
        self.blocks.push(block);
        self
    }

    fn html(&self) -> Markup {
        html! { section {
            h2 { (self.heading) }
            @for block in &self.blocks {
                @match block {
                    Block::Text(paragraph) => p { (paragraph) },
                    Block::Figure(figure, drawing) => figure { (scalable(drawing)) figcaption { (figure.caption) } },
                    Block::Table(table) => (table.html()),
                    Block::Data(_) => {},
                }
            }
        } }
    }
}

/// A page about one result, with its figures and tables.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub(crate) title: String,
    /// One line on what was looked at.
    pub(crate) subject: String,
    /// What was found, in plain words.
    pub(crate) findings: Vec<String>,
    pub(crate) sections: Vec<Section>,
    pub(crate) warnings: Vec<Note>,
    /// What was done to the data, and with which settings.
    pub(crate) steps: Vec<Note>,
    /// Further pages that this one links to, each with the text of its link.
    pub(crate) parts: Vec<(String, Report)>,
}

impl Report {
    /// Each file's name and content: `report.html`, an SVG and a CSV file for each figure, and a
    /// CSV file for each table.
    pub fn files(&self) -> Vec<(String, Vec<u8>)> {
        let mut files = vec![("report.html".to_owned(), self.html().into_bytes())];
        for block in self.sections.iter().flat_map(|section| &section.blocks) {
            match block {
                Block::Text(_) => {}
                Block::Figure(figure, drawing) => files.extend([
                    (format!("{}.svg", figure.name), drawing.clone().into_bytes()),
                    (format!("{}.csv", figure.name), figure.data().csv()),
                ]),
                Block::Table(table) | Block::Data(table) => {
                    files.push((format!("{}.csv", table.name), table.csv()))
                }
            }
        }
        for (index, (_, part)) in self.parts.iter().enumerate() {
            files.extend(part.files().into_iter().map(|(name, bytes)| (part_file(index, &name), bytes)));
        }
        files
    }

    /// The subject and the findings as plain text, a line each.
    pub fn summary(&self) -> String {
        self.findings.iter().fold(self.subject.clone(), |text, finding| format!("{text}\n- {finding}"))
    }

    /// The page, which needs no other file and no network.
    pub fn html(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    h1 { (self.title) }
                    p.subject { (self.subject) }
                    section.findings {
                        h2 { "Findings" }
                        ul { @for finding in &self.findings { li { (finding) } } }
                        @if !self.warnings.is_empty() {
                            p { "Read the " a href="#warnings" { "warnings (" (self.warnings.len()) ")" } " before quoting these figures." }
                        }
                    }
                    @for section in &self.sections { (section.html()) }
                    @if !self.parts.is_empty() {
                        h2 { "Further pages" }
                        ul { @for (index, (text, _)) in self.parts.iter().enumerate() { li { a href=(part_file(index, "report.html")) { (text) } } } }
                    }
                    (notes("warnings", "Warnings", &self.warnings))
                    (notes("settings", "Settings and processing", &self.steps))
                    footer { "Made by uwb " (env!("CARGO_PKG_VERSION")) "." }
                }
            }
        };
        page.into_string()
    }
}

fn part_file(index: usize, name: &str) -> String {
    format!("part-{}-{name}", index + 1)
}

fn notes(id: &str, heading: &str, notes: &[Note]) -> Markup {
    html! { @if !notes.is_empty() {
        section id=(id) { h2 { (heading) } ul { @for note in notes { li { (note.message) " " code { (note.code) } } } } }
    } }
}

/// The drawing with a view box, so that it shrinks with the page. kuva has escaped its text.
fn scalable(drawing: &str) -> PreEscaped<String> {
    let attribute = |name: &str| drawing.split_once(name).and_then(|(_, rest)| rest.split('"').next());
    PreEscaped(match (attribute(" viewBox=\""), attribute(" width=\""), attribute(" height=\"")) {
        (None, Some(width), Some(height)) => {
            drawing.replacen("<svg", &format!("<svg viewBox=\"0 0 {width} {height}\""), 1)
        }
        _ => drawing.to_owned(),
    })
}
