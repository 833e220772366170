//! A chip's first-path index and accumulation count, from the labels that hold them.

use uwb_core::Note;

use crate::axis::is_monotonic;
use crate::chips::FRAME_TAPS;
use crate::contents::Contents;
use crate::error::{Parsed, Problem, quoted};
use crate::options::{Flag, Request};
use crate::{Frame, Label, Labels, Reported};

/// The chips' registers hold the index in 64ths of a tap.
const FRACTIONS: f64 = 64.0;

/// Whether the taps are a whole accumulator, going by their number and their labels.
pub(super) fn is_accumulator(labels: &Labels, taps: usize) -> bool {
    FRAME_TAPS.contains(&taps)
        && labels.reported(Reported::FirstPathIndex).or_else(|| unnamed_index(labels, taps)).is_some()
}

/// One frame for each of `count` impulse responses of `taps` taps, or none if they are no chip's.
pub(crate) fn frames(
    labels: &Labels,
    [count, taps]: [usize; 2],
    contents: &mut Contents,
    request: &Request,
) -> Parsed<Vec<Frame>> {
    let indices = first_path_indices(labels, taps, contents, request)?;
    let counts = labels
        .reported(Reported::AccumulationCount)
        .and_then(|name| Some((name, labels.numbers(name).ok()?)));
    if contents.chip.is_none() {
        let used = indices.iter().map(|(name, _)| format!("{name} as the first-path index"));
        let used =
            Vec::from_iter(used.chain(counts.map(|(name, _)| format!("{name} as the accumulation count"))));
        if used.is_empty() {
            return Ok(Vec::new());
        }
        contents.steps.push(Note::new("frames", format!("Took {}.", used.join(" and "))));
    }
    let frame = |response: usize| {
        let index = indices.as_ref().map(|(_, indices)| indices[response]).filter(|index| index.is_finite());
        let count = counts.map(|(_, counts)| counts[response]).filter(|count| *count >= 0.0);
        Frame::new(index, count.map(|count| count as u32))
    };
    Ok((0..count).map(frame).collect())
}

fn first_path_indices<'a>(
    labels: &'a Labels,
    taps: usize,
    contents: &mut Contents,
    request: &'a Request,
) -> Parsed<Option<(&'a str, Vec<f64>)>> {
    request.honour(Flag::FirstPath);
    let name = match (request.first_path.as_deref(), labels.reported(Reported::FirstPathIndex)) {
        (Some("none"), _) => return Ok(None),
        (Some(name), _) | (None, Some(name)) => name,
        (None, None) => {
            let Some(name) = unnamed_index(labels, taps) else { return Ok(None) };
            let message = format!(
                "{} was taken for the chip's first-path index, from its values. --first-path none says otherwise.",
                quoted(name)
            );
            contents.warnings.push(Note::new("first_path_guessed", message));
            name
        }
    };
    let indices = labels
        .numbers(name)
        .map_err(|error| Problem::ambiguous(error.to_string(), "pick another with --first-path"))?;
    if contents.chip.is_some() || lie_among(indices, taps as f64) {
        return Ok(Some((name, indices.to_vec())));
    }
    if FRAME_TAPS.contains(&taps) && lie_among(indices, FRACTIONS * taps as f64) {
        let message = format!(
            "{} passes the last tap, and was read in 64ths of a tap, as the chip's register has it. --first-path none leaves it unused.",
            quoted(name)
        );
        contents.warnings.push(Note::new("unit_guessed", message));
        return Ok(Some((name, indices.iter().map(|index| index / FRACTIONS).collect())));
    }
    let cause = format!("{} does not lie among the {taps} taps", quoted(name));
    if request.first_path.is_some() {
        return Err(Problem::ambiguous(cause, "pick another with --first-path"));
    }
    let message =
        format!("{cause}, which may have been cut around it, so it was not used as the first-path index.");
    contents.warnings.push(Note::new("first_path_unused", message));
    Ok(None)
}

/// Whether all but the odd failed frame, one in ten at most, are from 0 up to `end`.
fn lie_among(indices: &[f64], end: f64) -> bool {
    10 * indices.iter().filter(|&&index| index < 0.0 || index >= end).count() <= indices.len()
}

/// A label called only `idx` that stays near tap 745, where the chips put the first path.
fn unnamed_index(labels: &Labels, taps: usize) -> Option<&str> {
    const USUAL_TAPS: std::ops::Range<f64> = 600.0..900.0;
    let is_index = |(name, label): &(&str, &Label)| {
        let Label::Numbers(numbers) = label else { return false };
        ["idx", "index", "fp"].contains(&name.to_lowercase().as_str())
            && 2 * numbers.iter().filter(|number| USUAL_TAPS.contains(number)).count() > numbers.len()
            && (numbers.len() < 4 || !is_monotonic(numbers))
    };
    labels.iter().find(is_index).map(|(name, _)| name).filter(|_| taps as f64 >= USUAL_TAPS.end)
}
