//! The first example, against what its script planted.

use anyhow::Context;
use uwb_toolkit::analysis::Section;
use uwb_toolkit::eigen::freedom::{Trend, Verdict};
use uwb_toolkit::fit::Family;

use super::{analysed, fixed_share, law, mean, mean_spread_s, options, read, trend, verdict};
use crate::repository;
use crate::validate::reference::{load, number};
use crate::validate::{Checks, Expect};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let truth = load(&repository("fixtures/analysis/area.json"))?;
    let area =
        analysed(read(&[repository("fixtures/area.npz")], &Default::default())?, &options(Section::DEFAULT))?;
    let first_path_s = mean(&area.delay.as_ref().context("no delay")?.first_path_s);
    for (key, got, tolerance) in [
        // Four standard errors of 225 responses, or for the first path a tenth of a tap.
        ("rms_delay_spread_s", mean_spread_s(&area), 0.025),
        ("direct_share", fixed_share(&area), 0.08),
        ("first_path_s", first_path_s, 0.003),
    ] {
        checks.value(
            &format!("area: {key}"),
            "planted",
            got,
            Expect::Relative(number(&truth[key]), tolerance),
        );
    }
    let found = (law(&area), verdict(&area), trend(&area));
    let planted = (Some(Family::Rayleigh), Some(Verdict::Uncorrelated), Some(Trend::Linear));
    checks.holds("area: Rayleigh, uncorrelated and linear", "planted", found == planted);
    checks.holds("area: no warning", "planted", area.warnings.is_empty());
    Ok(())
}
