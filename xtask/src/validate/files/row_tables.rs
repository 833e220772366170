//! Measured tables with one response to a row, and measured profiles in decibels, against the sums that
//! NumPy gives.

use std::path::Path;

use uwb_toolkit::analysis::{Options, Section};
use uwb_toolkit::campaign::Campaign;
use uwb_toolkit::core::{Complex64, Silent};
use uwb_toolkit::io::{self, ReadOptions, Recording};

use crate::validate::{Checks, Expect};

type Term = fn(&Complex64) -> f64;

const SOURCE: &str = "NumPy";

pub(super) fn run(checks: &mut Checks, folder: &Path) -> anyhow::Result<()> {
    let read = |name: &str, sample_period_s: Option<f64>| {
        let mut options = ReadOptions::default();
        options.sample_period_s = sample_period_s;
        io::read(&[folder.join(name)], &options, &Silent)
    };
    let sum =
        |recording: &Recording, term: Term| recording.ensemble.responses().as_slice().iter().map(term).sum();
    // Whole numbers of this size add up exactly.
    let tables: [(&str, Term, f64); 2] = [
        ("frames_iq.csv", Complex64::norm_sqr, 1_651_195_815_709.0),
        ("frames_magnitude.csv", |tap| tap.re, 381_141_948.0),
    ];
    for (name, term, expected) in tables {
        let recording = read(&format!("dw1000-labelled-rows/{name}"), None)?;
        let responses = recording.ensemble.responses();
        let has_frames = recording.frames.first().is_some_and(|frame| {
            frame.first_path_index == Some(751.2969) && frame.accumulation_count == Some(288)
        });
        checks.holds(
            &format!("{name}: 960 frames of 1016 taps"),
            SOURCE,
            (responses.count(), responses.points()) == (960, 1016) && has_frames,
        );
        checks.value(
            &format!("{name}: sum over the taps"),
            SOURCE,
            sum(&recording, term),
            Expect::Near(expected, 0.0),
        );
        let mut options = Options::default();
        options.sections = vec![Section::Delay];
        let campaign = Campaign::by_label(&recording.into(), "CLASS", &options, &Silent)?;
        let mut groups = Vec::from_iter(
            campaign.areas.iter().map(|group| (group.area.name.as_str(), group.analysis.input.responses)),
        );
        groups.sort();
        checks.holds(
            &format!("{name}: three classes"),
            SOURCE,
            groups == [("LOS", 240), ("NDP", 360), ("NLOS", 360)],
        );
    }
    let profiles = read("pdp-60-profiles/turin_obs_rows_0_59.npy", Some(0.25e-9))?;
    let decibels = sum(&profiles, |tap| 20.0 * tap.re.log10());
    // 48,060 terms, each rounded on its way to an amplitude and back.
    checks.value(
        "pdp-60-profiles: sum of the decibels",
        SOURCE,
        decibels,
        Expect::Relative(-5_771_274.282_235_634, 1e-12),
    );
    Ok(())
}
