//! The pages that compare an extracted model with its measurement.

mod clustered;
mod site;
mod taps;

use uwb_toolkit::extract::statistical::{Agreement, Comparison, Statistics, Verdict};

use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::Table;
use crate::words::{percent, seconds};

const NS: f64 = 1e9;

/// A page with the verdict as its first finding.
fn compared(title: &str, comparison: &Comparison) -> Report {
    let mut findings = vec![verdict(comparison)];
    findings.extend(comparison.presets.first().map(|preset| {
        let closeness = if preset.distance < 0.2 { "" } else { ", but it is not close" };
        format!("Nearest standard model: {} ({}){closeness}.", preset.name, preset.description)
    }));
    let mut sections = vec![side_by_side(comparison)];
    if !comparison.presets.is_empty() {
        sections.push(Section::new("Standard models").table(presets(comparison)));
    }
    Report {
        title: title.to_owned(),
        subject: format!(
            "Fitted to half of the responses, and judged on the other {}",
            comparison.held_out.rms_delay_spread_s.len()
        ),
        findings,
        sections,
        ..Report::default()
    }
}

pub(super) fn verdict(comparison: &Comparison) -> String {
    let evidence = format!(
        "{} of {} statistics agree, and a classifier tells simulated from measured responses {} of the time, where 50% is \
         chance. The mean rms delay spread is {} against the measured {}.",
        comparison.statistics.iter().filter(|statistic| statistic.agrees).count(),
        comparison.statistics.len(),
        percent(comparison.classifier.accuracy),
        seconds(comparison.simulated.mean_rms_delay_spread_s),
        seconds(comparison.held_out.mean_rms_delay_spread_s),
    );
    match comparison.objection() {
        Some(objection) => format!("{objection} Here {evidence}"),
        None if comparison.verdict == Verdict::Fits => {
            format!("The model fits the held-out responses: {evidence}")
        }
        None => format!("The responses are too few to judge the model: {evidence}"),
    }
}

pub(super) fn side_by_side(comparison: &Comparison) -> Section {
    let sets = [("Measured", &comparison.held_out), ("Simulated", &comparison.simulated)];
    // Twice as far as the measured profile stays 3 dB over its floor.
    let measured = &comparison.held_out.profile;
    let late = &measured[measured.len() - measured.len() / 8..];
    let floor = late.iter().map(|point| point.1).sum::<f64>() / late.len() as f64;
    let shown =
        measured.iter().rposition(|point| point.1 > 2.0 * floor).map_or(measured.len(), |last| 2 * last + 16);
    let caption = "Mean profiles from the first path, each response at unit energy.";
    let profile = sets.iter().fold(
        Figure::new("profiles", caption, "Excess delay (ns)", "Power (dB)"),
        |figure, (label, set)| {
            figure.with(
                Mark::Line,
                label,
                set.profile.iter().take(shown).map(|&(delay_s, share)| (delay_s * NS, db(share))),
            )
        },
    );
    let profile = with_depth(profile);
    let cdf = |name: &str, axis: &str, values: fn(&Statistics) -> Vec<f64>| {
        sets.iter()
            .fold(Figure::new(name, "Over the responses.", axis, "Probability"), |figure, (label, set)| {
                figure.with_cdf(Mark::Line, label, values(set))
            })
    };
    let caption = "The 10%, 50% and 90% points of statistics that no fit uses. One agrees if its medians are within 15% or \
        1.5 dB and the other points within twice that, or if the gap between its CDFs is within chance.";
    let header =
        ["Statistic", "Measured 10%", "50%", "90%", "Simulated 10%", "50%", "90%", "CDF gap", "Agrees"];
    let row = |statistic: &Agreement| {
        let (unit, factor) = match statistic.name {
            name if name.starts_with("paths") => ("", 1.0),
            name if name.ends_with("_s") => (" (ns)", NS),
            _ => (" (dB)", 1.0),
        };
        let points =
            statistic.held_out.iter().chain(&statistic.simulated).map(|value| (value * factor).into());
        let verdict = [statistic.cdf_gap.into(), if statistic.agrees { "yes" } else { "no" }.into()];
        [format!("{}{unit}", statistic.meaning).into()].into_iter().chain(points).chain(verdict).collect()
    };
    Section::new("Measured against simulated")
        .table(Table::new("statistics", caption, &header, comparison.statistics.iter().map(row)))
        .figure(profile)
        .figure(cdf("delay-spread-cdf", "Rms delay spread (ns)", |set| {
            set.rms_delay_spread_s.iter().map(|spread_s| spread_s * NS).collect()
        }))
        .figure(cdf("path-count-cdf", "Paths within 10 dB", |set| set.paths_within_10_db.clone()))
}

/// Data without noise fall to rounding, which would squash the rest of the axis.
fn with_depth(profiles: Figure) -> Figure {
    const DEPTH_DB: f64 = 70.0;
    const HEADROOM_DB: f64 = 3.0;
    let levels_db = || profiles.series.iter().flat_map(|series| &series.points).map(|point| point.1);
    let peak_db = levels_db().fold(f64::MIN, f64::max);
    if levels_db().all(|level_db| level_db > peak_db - DEPTH_DB) {
        return profiles;
    }
    profiles.with_y_range(peak_db - DEPTH_DB, peak_db + HEADROOM_DB)
}

fn presets(comparison: &Comparison) -> Table {
    let rows = comparison.presets.iter().map(|preset| {
        vec![
            preset.name.as_str().into(),
            preset.description.as_str().into(),
            (preset.mean_rms_delay_spread_s * NS).into(),
            preset.distance.into(),
        ]
    });
    let caption = "Through the same band and noise. The distance is the rms log ratio of delay spread, excess delay and path count.";
    Table::new("presets", caption, &["Preset", "Setting", "Rms delay spread (ns)", "Distance"], rows)
}
