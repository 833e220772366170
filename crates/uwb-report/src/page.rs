//! The page: contents and findings first, then sections of text, figures and tables.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use rayon::prelude::*;
use uwb_toolkit::core::Note;

use crate::figure::Figure;
use crate::svg::{self, Format};
use crate::table::Table;

pub(crate) const PAGE_FILE: &str = "report.html";
/// A notebook is saved with its outputs, so it is given no more further pages than this.
const MOST_EMBEDDED_PARTS: usize = 12;

#[derive(Clone, Debug)]
enum Block {
    Text(String),
    Figure(Figure),
    Table(Table),
    /// A table too long for the page: only its CSV file is written.
    Data(Table),
}

impl Block {
    fn figure(&self) -> Option<&Figure> {
        if let Self::Figure(figure) = self { Some(figure) } else { None }
    }

    /// The name and the content.
    fn csv_file(&self) -> Option<(String, Vec<u8>)> {
        match self {
            Self::Text(_) => None,
            Self::Figure(figure) => Some((format!("{}.csv", figure.name), figure.data().csv())),
            Self::Table(table) | Self::Data(table) => Some((format!("{}.csv", table.name), table.csv())),
        }
    }
}

/// A figure as SVG: wide, and narrow.
type Drawings = [String; 2];
type Draw<'a> = &'a dyn Fn(&Figure) -> Drawings;

fn drawn(figure: &Figure) -> Drawings {
    [Format::WIDE, Format::NARROW].map(|format| svg::draw(figure, format))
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

    /// A figure with nothing to show is left out, and one with a point or two becomes a table.
    pub(crate) fn figure(self, figure: Figure) -> Self {
        if figure.is_empty() {
            self
        } else if figure.is_nearly_empty() {
            self.table(figure.data())
        } else {
            self.push(Block::Figure(figure))
        }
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

    fn is_shown(&self) -> bool {
        self.blocks.iter().any(|block| !matches!(block, Block::Data(_)))
    }

    fn html(&self, draw: Draw) -> Markup {
        html! { @for block in &self.blocks {
            @match block {
                Block::Text(paragraph) => p { (paragraph) },
                Block::Figure(figure) => figure.drawn {
                    @for drawing in draw(figure) { (PreEscaped(drawing)) }
                    figcaption { (figure.caption) }
                },
                Block::Table(table) => (table.html()),
                Block::Data(_) => {},
            }
        } }
    }
}

/// Where the further pages of a report are.
#[derive(Clone, Copy)]
enum Parts {
    InFiles,
    Embedded,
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
        let blocks = Vec::from_iter(self.sections.iter().flat_map(|section| &section.blocks));
        let figures = Vec::from_iter(blocks.iter().filter_map(|block| block.figure()));
        let (drawings, tables): (Vec<Drawings>, Vec<_>) = rayon::join(
            || figures.par_iter().with_max_len(1).map(|figure| drawn(figure)).collect(),
            || blocks.par_iter().with_max_len(1).map(|block| block.csv_file()).collect(),
        );
        let drawings_of = |figure: &Figure| {
            let known = figures.iter().zip(&drawings).find(|(known, _)| std::ptr::eq(**known, figure));
            known.map_or_else(|| drawn(figure), |(_, drawings)| drawings.clone())
        };
        let mut files =
            vec![(PAGE_FILE.to_owned(), self.document(Parts::InFiles, &drawings_of).into_bytes())];
        for (block, table) in blocks.iter().zip(tables) {
            if let Some(figure) = block.figure() {
                let [wide, _] = drawings_of(figure);
                files.push((format!("{}.svg", figure.name), wide.into_bytes()));
            }
            files.extend(table);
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

    /// The page, which needs no network, and no other file but for its links to further pages.
    pub fn html(&self) -> String {
        self.document(Parts::InFiles, &drawn)
    }

    /// The page as one `<iframe>` for a notebook's cell, with up to 12 further pages inside it.
    /// It needs no file and no network, and leaves the notebook's own styles alone.
    pub fn notebook_html(&self) -> String {
        let style = "width:100%;height:46rem;border:1px solid #d6dbe0;background:#fff;resize:vertical";
        html! { iframe title=(self.title) style=(style) srcdoc=(self.document(Parts::Embedded, &drawn)) {} }
            .into_string()
    }

    fn document(&self, parts: Parts, draw: Draw) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    // Within a frame, a link to a heading would otherwise load the notebook.
                    @if let Parts::Embedded = parts { base href="about:srcdoc"; }
                    link rel="icon" href="data:,";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    (self.content("", parts, draw))
                    footer { "Made by uwb " (env!("CARGO_PKG_VERSION")) "." }
                }
            }
        };
        page.into_string()
    }

    /// `prefix` keeps the anchors of embedded pages apart.
    fn content(&self, prefix: &str, parts: Parts, draw: Draw) -> Markup {
        let mut chapters = vec![("findings".to_owned(), "Findings", self.findings_html(prefix))];
        for (index, section) in self.sections.iter().filter(|section| section.is_shown()).enumerate() {
            chapters.push((format!("section-{}", index + 1), &section.heading, section.html(draw)));
        }
        if !self.parts.is_empty() {
            chapters.push(("parts".to_owned(), "Further pages", self.parts_html(prefix, parts)));
        }
        let notes =
            [("warnings", "Warnings", &self.warnings), ("settings", "Settings and processing", &self.steps)];
        for (name, heading, notes) in notes.into_iter().filter(|(_, _, notes)| !notes.is_empty()) {
            let list = html! { ul { @for note in notes { li { (note.message) " " code { (note.code) } } } } };
            chapters.push((name.to_owned(), heading, list));
        }
        html! {
            h1 { (self.title) }
            p.subject { (self.subject) }
            nav aria-label="Contents" { ul {
                @for (name, heading, _) in &chapters { li { a href={ "#" (prefix) (name) } { (heading) } } }
            } }
            @for (name, heading, content) in &chapters {
                section id={ (prefix) (name) } class=(name) { h2 { (heading) } (content) }
            }
        }
    }

    fn findings_html(&self, prefix: &str) -> Markup {
        html! {
            ul { @for finding in &self.findings { li { (finding) } } }
            @if !self.warnings.is_empty() {
                p {
                    "Read the " a href={ "#" (prefix) "warnings" } { "warnings (" (self.warnings.len()) ")" }
                    " before quoting these figures."
                }
            }
        }
    }

    fn parts_html(&self, prefix: &str, parts: Parts) -> Markup {
        let pages = self.parts.iter().enumerate();
        match parts {
            Parts::InFiles => html! { ul {
                @for (index, (text, _)) in pages { li { a href=(part_file(index, PAGE_FILE)) { (text) } } }
            } },
            Parts::Embedded => html! {
                @for (index, (text, part)) in pages.take(MOST_EMBEDDED_PARTS) {
                    details { summary { (text) } (part.content(&format!("{prefix}{}", part_file(index, "")), parts, &drawn)) }
                }
                @if self.parts.len() > MOST_EMBEDDED_PARTS {
                    p { "Write the report to a folder for the other " (self.parts.len() - MOST_EMBEDDED_PARTS) " pages." }
                }
            },
        }
    }
}

pub(crate) fn part_file(index: usize, name: &str) -> String {
    format!("part-{}-{name}", index + 1)
}
