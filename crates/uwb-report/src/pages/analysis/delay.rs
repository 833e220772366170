//! The profile and the delay statistics.

use uwb_toolkit::analysis::{Delay, Spread};
use uwb_toolkit::io::{Label, Labels};

use super::{DELAY_AXIS, NS, largest, profile_points, with_cautions};
use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::{Cell, Table};
use crate::words::{hertz, seconds};

pub(super) fn add(report: &mut Report, delay: &Delay, labels: &Labels) {
    let codes = ["clipped", "empty_responses", "no_noise_floor", "noise_limited", "precursor", "stray_spike"];
    let finding = match finding(delay) {
        Some(finding) => {
            with_cautions(finding, &report.warnings, &[&codes[..], &["unresolved_spread"]].concat())
        }
        None => with_cautions(
            "No delay spread can be given: what stands above the noise is no wider than a single path."
                .to_owned(),
            &report.warnings,
            &codes,
        ),
    };
    report.findings.push(finding);
    let statistics = statistics(delay);
    let summary = statistics.iter().filter_map(|(name, values)| {
        let spread = Spread::of(values)?;
        Some(vec![
            (*name).into(),
            spread.mean.into(),
            spread.q10.into(),
            spread.median.into(),
            spread.q90.into(),
        ])
    });
    let header: Vec<&str> = ["Response"]
        .into_iter()
        .chain(statistics.iter().map(|(name, _)| *name))
        .chain(labels.iter().map(|(name, _)| name))
        .collect();
    let each = (0..delay.kurtosis.len()).map(|index| {
        [Cell::from(index)]
            .into_iter()
            .chain(statistics.iter().map(|(_, values)| values[index].into()))
            .chain(labels.iter().map(|(_, label)| match label {
                Label::Numbers(numbers) => numbers[index].into(),
                _ => label.text(index).into(),
            }))
            .collect()
    });
    report.sections.push(
        Section::new("Delay")
            .figure(profile(delay))
            .table(Table::new(
                "delay-summary",
                "Over the responses.",
                &["Statistic", "Mean", "10%", "Median", "90%"],
                summary,
            ))
            .data(Table::new("delay-statistics", "", &header, each)),
    );
}

fn finding(delay: &Delay) -> Option<String> {
    let (spread, excess) = (Spread::of(&delay.rms_delay_spread_s)?, Spread::of(&delay.mean_excess_delay_s)?);
    let mut details = Vec::new();
    details.extend(
        delay
            .rms_delay_spread_interval_s
            .map(|(low, high)| format!("95% interval {} to {}", seconds(low), seconds(high))),
    );
    if delay.rms_delay_spread_s.len() > 1 {
        details.push(format!("{} to {} for 80% of responses", seconds(spread.q10), seconds(spread.q90)));
    }
    let average = if delay.rms_delay_spread_s.len() > 1 { " on average" } else { "" };
    let details = if details.is_empty() { String::new() } else { format!(" ({})", details.join("; ")) };
    let range = delay
        .dynamic_range_db
        .map_or_else(String::new, |range_db| format!(" over a dynamic range of {range_db:.0} dB"));
    let widest = match delay.widest_offset_hz {
        Some(widest_hz) if delay.dynamic_range_db.is_some() => {
            format!("as far as it can be judged, to {}", hertz(widest_hz))
        }
        _ => "over the whole band".to_owned(),
    };
    let coherence = match (delay.coherence_bandwidth_50_hz, delay.coherence_bandwidth_90_hz) {
        (Some(half_hz), _) => {
            format!("The coherence bandwidth is {} at a correlation of 0.5", hertz(half_hz))
        }
        (None, Some(most_hz)) => {
            format!(
                "The frequency correlation falls to 0.9 in {}, and stays above 0.5 {widest}",
                hertz(most_hz)
            )
        }
        (None, None) => format!("The frequency correlation stays above 0.9 {widest}"),
    };
    Some(format!(
        "The rms delay spread is {}{average}{range}{details}, and the mean excess delay {}. {coherence}.",
        seconds(spread.mean),
        seconds(excess.mean)
    ))
}

fn statistics(delay: &Delay) -> [(&'static str, Vec<f64>); 9] {
    let in_ns = |values: &[f64]| values.iter().map(|value| value * NS).collect();
    let counts = |values: &[Option<usize>]| {
        values.iter().map(|count| count.map_or(f64::NAN, |count| count as f64)).collect()
    };
    [
        ("Rms delay spread (ns)", in_ns(&delay.rms_delay_spread_s)),
        ("Mean excess delay (ns)", in_ns(&delay.mean_excess_delay_s)),
        ("Paths within 10 dB", counts(&delay.paths_within_10_db)),
        ("Paths within 20 dB", counts(&delay.paths_within_20_db)),
        ("Paths for 85% of the energy", counts(&delay.paths_for_85_percent)),
        ("First path (ns)", in_ns(&delay.first_path_s)),
        ("First path to total power (dB)", delay.first_path_ratio_db.clone()),
        ("Rise time (ns)", in_ns(&delay.rise_time_s)),
        ("Kurtosis", delay.kurtosis.clone()),
    ]
}

fn profile(delay: &Delay) -> Figure {
    let peak = largest(&delay.mean_power);
    let points = profile_points(&delay.delay_s, &delay.mean_power, peak);
    let first = delay.delay_s.partition_point(|&delay_s| delay_s < delay.kept_s.0);
    let last_s = delay.counted_until_s.map_or(delay.kept_s.1, |until_s| until_s.max(delay.kept_s.1));
    let end = delay.delay_s.partition_point(|&delay_s| delay_s <= last_s);
    let caption =
        format!("Mean power delay profile. The peak is at {:.1} dB in the data's own unit.", db(peak));
    let mut figure = Figure::new("profile", caption, DELAY_AXIS, "Power under the peak (dB)").with(
        Mark::Line,
        "Counted taps",
        points[first..end].to_vec(),
    );
    // Enough noise to judge the floor by, without squashing the channel.
    let shown = first.saturating_sub(20 + (end - first) / 4)..points.len().min(2 * end - first + 20);
    for cut in
        [&points[shown.start..=first], &points[end - 1..shown.end]].into_iter().filter(|cut| cut.len() > 1)
    {
        figure = figure.with(Mark::Line, "Cut off", cut.to_vec());
    }
    if let Some(aligned) = &delay.aligned_mean_power {
        let points = profile_points(&delay.delay_s, aligned, peak);
        figure = figure.with(Mark::Line, "At one time origin", points[shown.clone()].to_vec());
    }
    let ends = [delay.delay_s[shown.start], delay.delay_s[shown.end - 1]];
    figure.with(
        Mark::Dashed,
        "Noise floor",
        delay.noise_power.iter().flat_map(|&noise| profile_points(&ends, &[noise; 2], peak)),
    )
}
