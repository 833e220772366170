//! What the measurement adds to the channel, and the warnings that weaken a finding.

use uwb_toolkit::analysis::Analysis;
use uwb_toolkit::core::Note;
use uwb_toolkit::sounding::{Conditions, FixedPath};

use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::Table;
use crate::words::{hertz, percent, seconds};

/// Weaker fixed paths are in the table only.
const QUOTED_SHARE: f64 = 0.01;

/// What a warning means for the finding that it stands beside.
const CAUTIONS: &[(&str, &str)] = &[
    ("band_partly_empty", "part of the band is empty"),
    ("clipped", "the strongest taps are clipped"),
    ("dependent_responses", "the responses are not all independent"),
    ("empty_responses", "some responses show nothing above their noise"),
    ("few_responses", "the responses are few"),
    ("first_paths_differ", "the first paths arrive at different times"),
    ("levels_differ", "the responses' levels differ"),
    ("no_noise_floor", "no noise floor shows"),
    ("noise_limited", "the noise may hide enough to move this by over 15%"),
    ("noisy_taps", "the taps are near the noise"),
    ("precursor", "late energy was taken for leakage, and left out"),
    ("static_link", "the link is static"),
    ("stray_spike", "an early spike was left out"),
    ("unresolved_spread", "the bandwidth hardly resolves it"),
];

/// The finding, followed by those of `codes` that were warned of.
pub(super) fn with_cautions(finding: String, warnings: &[Note], codes: &[&str]) -> String {
    let is_warned = |code: &str| codes.contains(&code) && warnings.iter().any(|warning| warning.code == code);
    let cautions =
        CAUTIONS.iter().filter(|(code, _)| is_warned(code)).map(|(code, words)| format!("{words} ({code})"));
    match Vec::from_iter(cautions).join("; ") {
        none if none.is_empty() => finding,
        cautions => format!("{finding} Caution: {cautions}."),
    }
}

/// What a reader has to know before any other finding.
pub(super) fn add_findings(report: &mut Report, analysis: &Analysis) {
    if let Some(independence) = analysis.input.independence {
        if independence.is_static {
            report.findings.push(format!(
                "The link is static: the responses share {} of their energy, and are one channel measured again. What varies is noise, drift and movement nearby.",
                percent(independence.similarity)
            ));
        } else if analysis.conditions.is_some()
            && analysis.warnings.iter().any(|note| note.code == "dependent_responses")
        {
            report.findings.push(format!(
                "The {} responses are worth about {:.0} independent ones.",
                analysis.input.responses, independence.effective_responses
            ));
        }
    }
    let levels = analysis.conditions.iter().filter_map(|conditions| conditions.levels.as_ref());
    for levels in levels.filter(|levels| levels.differ) {
        let fate = if levels.removed { "It was taken out" } else { "It was left in" };
        report.findings.push(format!(
            "The large-scale level varies by {:.1} dB (standard deviation) from response to response. {fate} for fading, \
             correlation and growth.",
            levels.spread_db
        ));
    }
}

pub(super) fn fixed_path_finding(paths: &[FixedPath]) -> Option<String> {
    let quoted = Vec::from_iter(paths.iter().filter(|path| path.power_share >= QUOTED_SHARE));
    let (strongest, others) = quoted.split_first()?;
    let share = strongest.power_share;
    let which = if strongest.is_first { "The first path, at" } else { "A path at" };
    let comma = if strongest.is_first { "," } else { "" };
    let mut finding = format!(
        "{which} {}{comma} is a fixed path: it hardly fades, and holds {} of the power",
        seconds(strongest.delay_s),
        percent(share)
    );
    if strongest.is_first && share < 1.0 {
        finding += &format!(" (K = {:.1} dB)", db(share / (1.0 - share)));
    }
    let rest = percent(others.iter().map(|path| path.power_share).sum());
    Some(match others.len() {
        0 => finding + ".",
        1 => format!("{finding}. Another, at {}, holds {rest}.", seconds(others[0].delay_s)),
        more => format!("{finding}. {more} more hold {rest} together."),
    })
}

pub(super) fn add_section(report: &mut Report, analysis: &Analysis, conditions: &Conditions) {
    let or = |value: Option<String>, otherwise: &str| value.unwrap_or_else(|| otherwise.to_owned());
    let independence = analysis.input.independence;
    let levels = conditions.levels.as_ref();
    let rows = [
        (
            "Peak over the noise",
            or(conditions.peak_to_noise_db.map(|range| format!("{range:.1} dB")), "no floor shows"),
        ),
        (
            "Occupied band",
            or(
                conditions
                    .occupied_band
                    .map(|band| format!("{} to {}", hertz(band.low_hz), hertz(band.high_hz))),
                "not known",
            ),
        ),
        (
            "Spread of the level",
            match levels {
                Some(levels) if levels.differ => format!("{:.1} dB", levels.spread_db),
                Some(_) => "none that matters".to_owned(),
                None => "cannot be told from fading".to_owned(),
            },
        ),
        (
            "Spread of the time origin",
            or(conditions.time_origins.as_ref().map(|all| seconds(all.deviation_s)), "none found"),
        ),
        (
            "Leakage before delay 0",
            or(
                (conditions.leakage_share > 0.0).then(|| format!("{:.0} dB", db(conditions.leakage_share))),
                "none found",
            ),
        ),
        (
            "Clipped samples",
            or(conditions.clipping.map(|clipping| clipping.samples.to_string()), "none found"),
        ),
        ("Independent responses", or(independence.map(|all| format!("{:.0}", all.effective_responses)), "1")),
    ];
    let rows = rows.into_iter().map(|(name, value)| vec![name.into(), value.into()]);
    let mut section = Section::new("The measurement").table(Table::new(
        "conditions",
        "What the measurement adds to the channel.",
        &["Condition", "Found"],
        rows,
    ));

    if let Some(spectrum) = &conditions.spectrum {
        let points = |levels_db: &[f64]| {
            Vec::from_iter(spectrum.frequency_hz.iter().map(|hz| hz / 1e9).zip(levels_db.to_vec()))
        };
        let caption =
            "Mean spectrum of the signal, which holds the antennas and the pulse, and of the noise.";
        section = section.figure(
            Figure::new("spectrum", caption, "Frequency (GHz)", "Power under the strongest (dB)")
                .with(Mark::Line, "Signal", points(&spectrum.signal_db))
                .with(Mark::Dashed, "Noise", points(&spectrum.noise_db)),
        );
    }
    let levels = levels
        .iter()
        .flat_map(|levels| levels.level_db.iter().enumerate().map(|(index, db)| (index as f64, *db)));
    let caption = "Large-scale level of each response.";
    section = section.figure(Figure::new("levels", caption, "Response", "Level over the mean (dB)").with(
        Mark::Dots,
        "",
        levels,
    ));
    if !conditions.fixed_paths.is_empty() {
        let paths = conditions.fixed_paths.iter();
        let rows =
            paths.map(|path| vec![(path.delay_s * super::NS).into(), (100.0 * path.power_share).into()]);
        section = section.table(Table::new(
            "fixed-paths",
            "Paths that hardly fade.",
            &[super::DELAY_AXIS, "Power (%)"],
            rows,
        ));
    }
    report.sections.push(section);
}
