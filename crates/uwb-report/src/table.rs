//! Tables, as HTML for reading and as CSV at full precision.

use std::borrow::Cow;

use maud::{Markup, html};

#[derive(Clone, Debug)]
pub(crate) enum Cell {
    Text(String),
    Number(f64),
    Count(usize),
    Missing,
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        if number.is_finite() { Self::Number(number) } else { Self::Missing }
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

impl Cell {
    fn html(&self) -> Markup {
        match self {
            Self::Text(text) => html! { td.text { (text) } },
            Self::Number(number) => html! { td { (rounded(*number)) } },
            Self::Count(count) => html! { td { (count) } },
            Self::Missing => html! { td { "–" } },
        }
    }

    fn add_to(&self, record: &mut csv::ByteRecord) {
        match self {
            Self::Text(text) => record.push_field(inert(text).as_bytes()),
            Self::Number(number) => record.push_field(zmij::Buffer::new().format(*number).as_bytes()),
            Self::Count(count) => record.push_field(count.to_string().as_bytes()),
            Self::Missing => record.push_field(b""),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    /// The stem of its CSV file.
    pub(crate) name: String,
    caption: String,
    header: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(crate) fn new(
        name: &str,
        caption: impl Into<String>,
        header: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) -> Self {
        let header = header.iter().map(|title| title.as_ref().to_owned()).collect();
        Self { name: name.to_owned(), caption: caption.into(), header, rows: rows.into_iter().collect() }
    }

    /// With no line of titles, for a CSV file.
    pub(crate) fn matrix(name: &str, rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        Self::new(name, "", &[""; 0], rows)
    }

    pub(crate) fn html(&self) -> Markup {
        let is_text =
            |column: usize| matches!(self.rows.first().and_then(|row| row.get(column)), Some(Cell::Text(_)));
        html! {
            figure { div.scroll tabindex="0" { table {
                thead { tr { @for (column, title) in self.header.iter().enumerate() { th.text[is_text(column)] { (title) } } } }
                tbody { @for row in &self.rows { tr { @for cell in row { (cell.html()) } } } }
            } } figcaption { (self.caption) } }
        }
    }

    pub(crate) fn csv(&self) -> Vec<u8> {
        const IN_MEMORY: &str = "writing to memory cannot fail";
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        if !self.header.is_empty() {
            writer.write_record(self.header.iter().map(|title| inert(title).into_owned())).expect(IN_MEMORY);
        }
        let mut record = csv::ByteRecord::new();
        for row in &self.rows {
            record.clear();
            row.iter().for_each(|cell| cell.add_to(&mut record));
            writer.write_byte_record(&record).expect(IN_MEMORY);
        }
        writer.into_inner().expect(IN_MEMORY)
    }
}

/// A spreadsheet would run text that starts like a formula; an apostrophe keeps it text.
fn inert(text: &str) -> Cow<'_, str> {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}").into() } else { text.into() }
}

/// Four significant digits.
fn rounded(number: f64) -> String {
    let magnitude = number.abs().log10().floor();
    if number == 0.0 {
        "0".to_owned()
    } else if (-3.0..6.0).contains(&magnitude) {
        format!("{number:.*}", (3.0 - magnitude).max(0.0) as usize)
    } else {
        format!("{number:.3e}")
    }
}
