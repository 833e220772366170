//! Kolakowski's 24 DW1000 links in a flat, against figures from NumPy and scikit-learn.

use std::path::Path;

use anyhow::Context;
use uwb_toolkit::core::Silent;
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::ranging::{self, Options, Truth};

use crate::validate::reference::worst;
use crate::validate::{Checks, Expect};

/// The chip's errors in metres: mean, median and deviation.
const CHIP_ERRORS: [(&str, [f64; 3]); 3] =
    [("LOS", [0.301, 0.214, 0.204]), ("NLOS", [0.397, 0.367, 0.122]), ("NDP", [1.105, 0.874, 0.839])];
/// Those are rounded to a millimetre.
const ROUNDING_M: f64 = 0.0005;
const RULE_ACCURACY: f64 = 0.74;

pub(super) fn run(checks: &mut Checks, folder: &Path) -> anyhow::Result<()> {
    for (name, has_phase) in [("frames_iq.csv", true), ("frames_magnitude.csv", false)] {
        let recording = io::read(&[folder.join(name)], &ReadOptions::default(), &Silent)?;
        let mut options = Options::default();
        options.truth = Some(Truth::Label("TRUE_RANGE".to_owned()));
        options.label = Some("CLASS".to_owned());
        let unlinked = ranging::range(recording.clone(), &options, &Silent)?;
        options.link = Some("LINK".to_owned());
        let ranges = ranging::range(recording, &options, &Silent)?;

        let chip = ranges.chip.as_ref().context("the chip's ranges were not found")?;
        let mut misses_m = Vec::new();
        for (class, expected_m) in CHIP_ERRORS {
            let errors =
                chip.by_label.iter().find(|group| group.value == class).context("a class is missing")?.errors;
            let got_m = [errors.bias_m, errors.median_m, errors.deviation_m.unwrap_or(f64::NAN)];
            misses_m.extend(got_m.iter().zip(expected_m).map(|(got_m, expected_m)| got_m - expected_m));
        }
        let worst_m = worst(misses_m);
        checks.value(
            &format!("{name}: the chip's errors by class, worst of nine (m)"),
            "NumPy",
            worst_m,
            Expect::AtMost(ROUNDING_M),
        );

        let [rule, classifier] = [ranges.nlos.rule, ranges.nlos.accuracy]
            .map(|accuracy| accuracy.map_or(f64::NAN, |accuracy| accuracy.balanced_accuracy));
        checks.value(
            &format!("{name}: balanced accuracy of the 6 dB rule"),
            "NumPy",
            rule,
            Expect::Near(RULE_ACCURACY, 0.005),
        );
        // On magnitudes the classifier is within a link of the rule, and no more is claimed.
        if has_phase {
            checks.value(
                &format!("{name}: that of the classifier, by link"),
                "the rule",
                classifier,
                Expect::AtLeast(rule),
            );
        }
        let sees_repeats =
            |ranges: &ranging::Ranges| ranges.warnings.iter().any(|warning| warning.code == "repeated_links");
        checks.holds(
            &format!("{name}: repeats are warned of, unless the link is named"),
            "40 frames a link",
            sees_repeats(&unlinked) && !sees_repeats(&ranges),
        );
    }
    Ok(())
}
