//! Logs of Decawave's DecaRanging program, with the DW1000's accumulator after each reception.

use uwb_core::{Complex64, Grid, Note};

use crate::chips::TAP_S;
use crate::contents::Contents;
use crate::error::{Parsed, Problem, quoted};
use crate::text::{count, lines, number};
use crate::{Array, Label, Role};

/// The centre of each channel that the DW1000 has.
const CHANNELS_HZ: [(&str, f64); 6] =
    [("1", 3494.4e6), ("2", 3993.6e6), ("3", 4492.8e6), ("4", 3993.6e6), ("5", 6489.6e6), ("7", 6489.6e6)];

/// The fields of a reception's line, with the labels that they become.
const FIELDS: [(&str, &str); 4] = [
    ("HLP(", "first_path_index"),
    ("PSC(", "accumulation_count"),
    ("RSL(", "level_dbm"),
    ("FSL(", "first_path_level_dbm"),
];

pub(super) fn is_log(head: &str) -> bool {
    head.contains("DecaRanging") || head.contains("Accum Len")
}

pub(super) fn parse(text: &str) -> Parsed<Contents> {
    let mut contents = Contents::of("DecaRanging log");
    let mut values = Vec::new();
    // The line of each good frame, and the range that follows it before the next reception.
    let mut frames: Vec<(&str, f64)> = Vec::new();
    let mut awaits_range = false;
    let mut ranges_m = Vec::new();
    let (mut others, mut good_header) = (0usize, None);
    let mut lines =
        lines(text).map(|(number, line)| (number, line.trim())).filter(|(_, line)| !line.is_empty());
    while let Some((line_number, line)) = lines.next() {
        let here = |problem: Problem| problem.at_line(line_number);
        if let Some(length) = line.strip_prefix("Accum Len") {
            let (taps, start) = (count(length).map_err(here)?, values.len());
            for (line_number, line) in lines.by_ref().take(taps) {
                values.push(tap(line).map_err(|problem| problem.at_line(line_number))?);
            }
            if values.len() - start < taps || good_header.is_some() && start != frames.len() * taps {
                return Err(here(Problem::corrupt(format!(
                    "this block has {} taps, not as declared or as the others",
                    values.len() - start
                ))));
            }
            if let Some(header) = good_header.take() {
                frames.push((header, f64::NAN));
                awaits_range = true;
            } else {
                values.truncate(start);
                others += 1;
            }
        } else if line.starts_with("RX ") && !line.starts_with("RX DATA") {
            good_header = line.starts_with("RX OK").then_some(line);
            awaits_range = false;
        } else if line.starts_with("Mode:") {
            let channel = CHANNELS_HZ.iter().find(|(channel, _)| line.contains(&format!("Chan {channel},")));
            channel.into_iter().for_each(|(_, centre_hz)| {
                contents.add_setting("centre_hz", &[*centre_hz], "the channel's carrier")
            });
        } else if line.contains("ToF:") {
            ranges_m.extend(field(line, "Dist:"));
            if let Some((_, range_m)) = frames.last_mut().filter(|_| std::mem::take(&mut awaits_range)) {
                *range_m = field(line, "Dist:").unwrap_or(f64::NAN);
            }
        }
    }
    if frames.is_empty() {
        let cause = format!("the log has no good frame with an accumulator, and {others} others");
        return Err(Problem::unsupported(cause, "log again with channel responses turned on"));
    }
    let taps = values.len() / frames.len();
    let message = format!(
        "Kept the {} frames received without error, and left out {others} other accumulators.",
        frames.len()
    );
    contents.steps.push(Note::new("good_frames", message));
    contents.add_array("cir", Array { shape: vec![frames.len(), taps], values, is_complex: true });
    contents.chip = Some(Grid::new(0.0, TAP_S, taps)?);
    for (label, numbers) in
        labels(&frames).into_iter().filter(|(_, numbers)| numbers.iter().any(|number| !number.is_nan()))
    {
        // A range that follows a failed frame belongs to no response, but is still among the log's ranges.
        let logged = if label == "range_m" {
            ranges_m.clone()
        } else {
            numbers.iter().copied().filter(|number| !number.is_nan()).collect()
        };
        let entry = contents.add_array(label, Array::real(&logged)).entries[0];
        contents.ledger.assign(entry, Role::Label, "the chip reports it with each frame");
        contents.labels.insert(label, Label::Numbers(numbers));
    }
    Ok(contents)
}

fn labels(frames: &[(&str, f64)]) -> Vec<(&'static str, Vec<f64>)> {
    let column = |read: &dyn Fn(&str) -> Option<f64>| {
        Vec::from_iter(frames.iter().map(|(header, _)| read(header).unwrap_or(f64::NAN)))
    };
    let hexadecimal = |header: &str| {
        let digits = header.split_once("NTH(")?.1.split(')').next()?;
        u32::from_str_radix(digits, 16).ok().map(f64::from)
    };
    let mut labels = Vec::from(FIELDS.map(|(mark, label)| (label, column(&|header| field(header, mark)))));
    labels.push(("noise_threshold", column(&hexadecimal)));
    labels.push(("range_m", frames.iter().map(|(_, range_m)| *range_m).collect()));
    labels
}

fn tap(line: &str) -> Parsed<Complex64> {
    let (re, im) = line
        .split_once(',')
        .ok_or_else(|| Problem::corrupt(format!("expected a tap, found {}", quoted(line))))?;
    Ok(Complex64::new(number(re.trim())?, number(im.trim())?))
}

/// The number that follows `label`.
fn field(line: &str, label: &str) -> Option<f64> {
    fast_float2::parse_partial(line.split_once(label)?.1.trim_start()).ok().map(|(value, _)| value)
}
