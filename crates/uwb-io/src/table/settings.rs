//! What the lines above a table say about it.

use super::Table;
use super::numbers::{measured, plain};
use crate::contents::Contents;
use crate::names::Name;
use crate::units::Unit;

/// The value of the first line such as `Sample Interval,1e-10` or `XInc: 1e-10` whose key, in lower
/// case and without marks, is among `keys`.
fn value<'a>(table: &'a Table, keys: &[&str]) -> Option<&'a str> {
    const MARKS: [char; 7] = [',', ';', ':', '=', '\t', '"', ' '];
    table.preamble.iter().find_map(|line| {
        let (key, value) = line.split_once([',', ';', ':', '=', '\t'])?;
        let key = String::from_iter(key.chars().filter(|letter| letter.is_alphanumeric())).to_lowercase();
        keys.contains(&key.as_str()).then(|| value.trim_matches(MARKS))
    })
}

/// As [`value`], for a number in SI units. Siglent puts the channel first, as in `CH1:1e-9`.
fn number(table: &Table, keys: &[&str]) -> Option<f64> {
    let first = value(table, keys)?.split([',', ';', '\t']).next()?.rsplit(':').next()?.trim();
    let with_unit =
        || measured(first).filter(|(_, unit, _)| matches!(unit, Unit::PerSecond(_) | Unit::Hertz(_)));
    plain(first).or_else(|| with_unit().map(|(number, unit, _)| unit.in_si(number)))
}

/// The time of sample 0 and the step, if an oscilloscope states them.
pub(super) fn start_and_step_s(table: &Table) -> Option<(f64, f64)> {
    const STEPS: &[&str] =
        &["sampleinterval", "sampleperiod", "samplingperiod", "increment", "xinc", "xincrement", "tinc"];
    let step_s = number(table, STEPS)
        .or_else(|| Some(number(table, &["samplerate", "samplingrate"]).filter(|hz| *hz >= 1e3)?.recip()));
    // Beside "XOrg", "Start" is the number of the first sample.
    let start_s = number(table, &["xorg", "xorigin", "xstart", "t0"]).or_else(|| number(table, &["start"]));
    Some((start_s.unwrap_or(0.0), step_s.filter(|step_s| *step_s > 0.0)?))
}

/// The S-parameters that the settings name for the columns: one for all, or one for each in turn.
pub(super) fn parameters(table: &Table) -> Vec<String> {
    // A comma may part two parameters, or the two ports of one.
    let in_word = |word: &str| {
        let of = |text: &str| Name::new(text).parameter.filter(|_| text.starts_with(['S', 'T']));
        let listed = Vec::from_iter(word.split(',').filter_map(of));
        if listed.is_empty() { Vec::from_iter(of(word)) } else { listed }
    };
    let in_line =
        |line: &String| Vec::from_iter(line.split([';', ':', '=', '\t', ' ', '"']).flat_map(in_word));
    let lists = Vec::from_iter(table.preamble.iter().map(in_line).filter(|list| !list.is_empty()));
    match lists.iter().max_by_key(|list| list.len()) {
        Some(longest) if lists.iter().flatten().all(|parameter| longest.contains(parameter)) => {
            longest.clone()
        }
        _ => lists.concat(),
    }
}

/// The line right above a block's header, if it is short enough to be its title, as "Raw data" is.
pub(super) fn title(table: &Table) -> &str {
    const MOST_WORDS: usize = 4;
    let mut lines = table.preamble.iter().map(|line| line.trim_matches([',', ';', '\t', ' ']));
    lines
        .rfind(|line| !line.is_empty())
        .filter(|line| Name::new(line).words().len() <= MOST_WORDS)
        .unwrap_or("")
}

/// What an analyser's setting `Format` says of a lone column of values, as words for its name.
pub(super) fn format(table: &Table) -> Option<&'static str> {
    let format = value(table, &["format", "traceformat", "displayformat"])?.to_lowercase().replace(' ', "");
    let formats = [
        ("log", "dB"),
        ("mlog", "dB"),
        ("lin", "lin"),
        ("mlin", "lin"),
        ("phas", "deg"),
        ("real", "re"),
        ("imag", "im"),
    ];
    formats
        .iter()
        .find(|(start, _)| format.starts_with(start) && !format.contains(['/', '+']))
        .map(|(_, words)| *words)
}

/// What we write above a table, as in `# seed: 7`.
pub(super) fn read_own(table: &Table, contents: &mut Contents) {
    for (key, value) in table.preamble.iter().filter_map(|line| line.split_once(": ")) {
        match (key, contents.texts.iter_mut().find(|(known, _)| known == key)) {
            ("model", Some((_, text))) => *text += &format!("\n{value}"),
            ("format_version" | "model" | "seed" | "first" | "centre_hz" | "sample_period_s", None) => {
                contents.texts.push((key.to_owned(), value.to_owned()));
            }
            _ => {}
        }
    }
}

/// A FieldFox names its columns and their units in comments, as `! DATA Freq,S21` and `! DATA UNIT dB`.
pub(super) fn fieldfox_titles(lines: &[&str]) -> Option<Vec<String>> {
    let settings = |key: &'static str| {
        lines
            .iter()
            .filter_map(move |line| line.strip_prefix(key))
            .map(|rest| rest.trim_matches([' ', ',', ';', '\t']))
    };
    let list = |text: &'_ str| -> Vec<String> {
        text.split([',', ';', '\t']).map(|item| item.trim().to_owned()).collect()
    };
    let names = list(settings("DATA ").find(|rest| !rest.starts_with("UNIT"))?);
    let units = list(settings("DATA UNIT").next()?);
    let mut titles = vec![format!("{} ({})", names[0], settings("FREQ UNIT").next().unwrap_or(""))];
    for (name, unit) in names[1..].iter().zip(units.iter().cycle()) {
        if unit.eq_ignore_ascii_case("ri") {
            titles.extend([format!("{name} (re)"), format!("{name} (im)")]);
        } else {
            titles.push(format!("{name} ({unit})"));
        }
    }
    Some(titles)
}
