//! Bytes to lines of text, and text to numbers.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;
use crate::error::{Parsed, Problem, quoted};
use crate::limits::{Budget, MAX_TEXT_BYTES, too_large};

/// Reads a text file in UTF-8, UTF-16 or the Western Windows code page, with any line ends.
///
/// # Errors
/// Fails if the file cannot be read, or is over 2 GiB.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = read_bytes(path, MAX_TEXT_BYTES).map_err(|problem| problem.in_file(path))?;
    Ok(with_plain_line_ends(&decode(&bytes)))
}

pub(crate) fn with_plain_line_ends(text: &str) -> String {
    lines(text).flat_map(|(_, line)| [line, "\n"]).collect()
}

/// Opens an ordinary file: a device or a pipe might never end.
pub(crate) fn open(path: &Path) -> Parsed<(File, u64)> {
    let metadata = std::fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(Problem::unsupported("this is no ordinary file", "give the path of a file"));
    }
    Ok((File::open(path)?, metadata.len()))
}

pub(crate) fn read_bytes(path: &Path, limit: u64) -> Parsed<Vec<u8>> {
    let (file, length) = open(path)?;
    if length > limit {
        return Err(too_large(&format!("the file is over the limit of {} GiB", limit >> 30)));
    }
    let mut bytes = Budget::for_file(length).vector(length as usize)?;
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The encoding that a byte-order mark gives, or that the zero bytes of UTF-16 show.
fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let unmarked_utf16 = match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(unmarked_utf16)
}

pub(crate) fn is_utf16(bytes: &[u8]) -> bool {
    marked_encoding(bytes).is_some_and(|encoding| encoding == UTF_16LE || encoding == UTF_16BE)
}

pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(encoding) = marked_encoding(bytes) {
        return encoding.decode(bytes).0;
    }
    // Numbers and keywords are ASCII in every code page, so only names depend on this choice.
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Cow::Borrowed)
}

/// Each line with its number. Padding and the end-of-file mark of DOS are left off the end.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let mut rest = without_padding(text);
    (1..).zip(std::iter::from_fn(move || take_line(&mut rest)))
}

pub(crate) fn without_padding(text: &str) -> &str {
    text.trim_end_matches(['\0', '\x1a'])
}

/// Takes the first line off `rest`.
pub(crate) fn take_line<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).or((!rest.is_empty()).then_some(rest.len()))?;
    let (line, after) = rest.split_at(end);
    *rest =
        ["\r\n", "\r\r\n", "\n", "\r"].iter().find_map(|ending| after.strip_prefix(ending)).unwrap_or(after);
    Some(line.trim_start_matches('\u{feff}'))
}

/// A number in a format whose fields are apart, so that a comma can only be a decimal one.
pub(crate) fn number(word: &str) -> Parsed<f64> {
    let respelt = || fast_float2::parse(word.replace(',', ".").replace('−', "-").replace(['d', 'D'], "e"));
    fast_float2::parse(word)
        .or_else(|_| respelt())
        .map_err(|_| Problem::corrupt(format!("{} is not a number", quoted(word))))
}

/// Each word of a line as a [`number`]. The usual word is parsed without first looking for its end.
pub(crate) fn numbers(line: &str) -> impl Iterator<Item = Parsed<f64>> {
    let mut rest = line;
    std::iter::from_fn(move || {
        rest = Some(rest.trim_ascii_start()).filter(|rest| !rest.is_empty())?;
        if let Ok((value, length)) = fast_float2::parse_partial(rest)
            && rest.as_bytes().get(length).is_none_or(u8::is_ascii_whitespace)
        {
            rest = &rest[length..];
            return Some(Ok(value));
        }
        let word = rest.split_ascii_whitespace().next()?;
        rest = &rest[word.len()..];
        Some(number(word))
    })
}

pub(crate) fn count(word: &str) -> Parsed<usize> {
    word.trim().parse().map_err(|_| Problem::corrupt(format!("{} is not a count", quoted(word))))
}
