//! Tables with one response to a row, beside labels.
//!
//! The first lines give a plan of what each cell is. The file is then read once, line by line,
//! straight into the responses' buffer.

mod families;
mod plan;
mod reader;
mod sample;

use std::io::{BufRead, BufReader, Read, Seek};
use std::path::Path;

use super::cells::Separator;
use crate::contents::Contents;
use crate::error::Parsed;
use crate::limits::MAX_TEXT_BYTES;
use crate::options::Request;
use crate::text;

/// The head of a file ends at this many lines; or, if they are long, after `HEAD_BYTES`.
const HEAD_LINES: usize = 300;
const HEAD_BYTES: usize = 1 << 17;
const LEAST_HEAD_LINES: usize = 16;
const BUFFER_BYTES: usize = 1 << 18;

/// `None` if the file is a table of another kind.
pub(super) fn of_file(path: &Path, request: &Request) -> Parsed<Option<Contents>> {
    let (file, length) = request.open(path)?;
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, file);
    let head = head(&mut reader)?;
    let has_old_mac_lines = head.windows(2).any(|pair| pair[0] == b'\r' && !b"\r\n".contains(&pair[1]));
    if text::is_utf16(&head) || has_old_mac_lines {
        let bytes = request.read_bytes(path, MAX_TEXT_BYTES)?;
        return of_text(&text::with_plain_line_ends(&text::decode(&bytes)), None, request);
    }
    reader.rewind()?;
    read(&text::decode(&head), reader, length, None, request)
}

/// As [`of_file`], for text whose lines end in line feeds.
pub(super) fn of_text(
    text: &str,
    separator: Option<Separator>,
    request: &Request,
) -> Parsed<Option<Contents>> {
    let head = &text[..head(&mut text.as_bytes())?.len()];
    read(head, text.as_bytes(), text.len() as u64, separator, request)
}

fn head(reader: &mut impl BufRead) -> Parsed<Vec<u8>> {
    let mut head = Vec::new();
    for lines in 1..=HEAD_LINES {
        let is_over = reader.take(MAX_TEXT_BYTES).read_until(b'\n', &mut head)? == 0;
        if is_over
            || head.len() >= HEAD_BYTES
                && lines >= LEAST_HEAD_LINES
                && head.iter().filter(|&&byte| byte == b'"').count() % 2 == 0
        {
            break;
        }
    }
    Ok(head)
}

fn read(
    head: &str,
    whole: impl BufRead,
    length: u64,
    separator: Option<Separator>,
    request: &Request,
) -> Parsed<Option<Contents>> {
    let Some(sample) = sample::Sample::of(head, separator, request)? else { return Ok(None) };
    let Some(families) = families::find(&sample, request)? else { return Ok(None) };
    let mut contents = Contents::of("table of responses");
    let plan = plan::Plan::new(&sample, families, &mut contents, request)?;
    contents.selection = Some(reader::read(whole, length, &sample, plan, &mut contents, request)?);
    Ok(Some(contents))
}
