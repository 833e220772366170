//! Vectors with one value for each response, and the roles of the arrays that remain.

use crate::contents::Contents;
use crate::labels::{STORED_NAMES, STORED_PREFIX};
use crate::options::Request;
use crate::write::FORMULA_MARKS;
use crate::{Label, Labels, Role};

const REASON: &str = "one value for each response";
const RAIL_POSITIONS: &str = "position_m";

/// The labels that we wrote. Taken first, they cannot pass for data or for an axis.
pub(super) fn take_stored(contents: &mut Contents) -> Option<Labels> {
    let names = contents.text(STORED_NAMES)?.to_owned();
    let mut labels = Labels::default();
    for (stored, name) in names
        .lines()
        .filter_map(|line| line.split_once('='))
        .filter(|(stored, _)| stored.starts_with(STORED_PREFIX))
    {
        if let Some(index) = contents.arrays.iter().position(|variable| variable.name == stored) {
            contents.assign(index, Role::Label, REASON);
            labels.insert(
                name,
                Label::Numbers(
                    contents.arrays.remove(index).array.values.iter().map(|value| value.re).collect(),
                ),
            );
        } else if let Some((_, texts)) = contents.text_lists.iter().find(|(known, _)| known == stored) {
            labels.insert(name, Label::Text(texts.clone()));
        } else if let Some(text) = contents.text(stored) {
            labels.insert(name, Label::Text(vec![text.to_owned()]));
        }
    }
    Some(labels)
}

/// A label's text without the apostrophe that kept a spreadsheet from running it.
pub(crate) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| rest.trim_start().starts_with(FORMULA_MARKS)).unwrap_or(text)
}

/// The unused vectors of `count` numbers or texts.
pub(super) fn find(contents: &mut Contents, count: usize) -> Labels {
    let mut labels = Labels::default();
    // A file of several rails gives their positions once.
    if let Some(index) = contents.arrays.iter().position(|variable| variable.name == RAIL_POSITIONS)
        && contents.is_open(index)
        && let Some(rail) = contents.arrays[index].array.as_real_vector()
        && rail.len() > 1
        && count.is_multiple_of(rail.len())
    {
        labels.insert(RAIL_POSITIONS, Label::Numbers(rail.repeat(count / rail.len())));
        contents.assign(index, Role::Label, "the positions along each rail");
    }
    // What stands beside the data in our own files describes the model.
    if count < 2 || contents.number("format_version").is_some() {
        return labels;
    }
    for index in 0..contents.arrays.len() {
        let variable = &contents.arrays[index];
        if let Some(numbers) = variable
            .array
            .as_real_vector()
            .filter(|numbers| numbers.len() == count && contents.is_open(index))
        {
            let unit = variable.unit.as_ref().map_or_else(String::new, |unit| format!(" ({unit})"));
            labels.insert(variable.name.clone() + &unit, Label::Numbers(numbers));
            contents.assign(index, Role::Label, REASON);
        }
    }
    for (name, texts) in contents.text_lists.iter().filter(|(_, texts)| texts.len() == count) {
        let entry = contents.ledger.enter(name, format!("{count} texts"));
        contents.ledger.assign(entry, Role::Label, REASON);
        labels.insert(name, Label::Text(texts.clone()));
    }
    labels
}

/// Says why each array without a role was left out. `source` is the names that gave the axis.
pub(super) fn account_for_the_rest(contents: &mut Contents, source: &str, request: &Request) {
    const SETTINGS: [&str; 5] = ["format_version", "seed", "first", "centre_hz", "sample_period_s"];
    /// An array of fewer numbers holds no response, nor part of one that is worth a warning.
    const FEW: usize = 2;
    let is_own = contents.number("format_version").is_some();
    for index in 0..contents.arrays.len() {
        let variable = &contents.arrays[index];
        let entry = variable.entries[0];
        if source.split(" and ").any(|name| name == variable.name) {
            contents.assign(index, Role::Axis, "it gives the axis");
        } else if !contents.is_open(index) {
            continue;
        } else if SETTINGS.contains(&variable.name.as_str()) {
            contents.assign(index, Role::Setting, "it describes the whole file");
        } else if variable.array.values.len() < FEW {
            contents.ledger.set_aside(entry, "a single number or none");
        } else if is_own || request.variable.is_some() || !request.besides.is_empty() {
            contents.ledger.set_aside(entry, "another variable holds the data");
        } else {
            contents.ledger.doubt(entry, "another variable looks more like the data. --var picks one");
        }
    }
}
