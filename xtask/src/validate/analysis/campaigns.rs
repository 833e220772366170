//! Synthetic stand-ins for the two campaigns of Schuster, Bölcskei and Durisi (2005).

use anyhow::Context;
use uwb_toolkit::analysis::{Analysis, Section};
use uwb_toolkit::core::random::{complex_normal, stream};
use uwb_toolkit::core::{Complex64, Grid, ImpulseResponses, Responses};
use uwb_toolkit::eigen::Spectrum;
use uwb_toolkit::eigen::freedom::Trend;
use uwb_toolkit::fit::Family;

use super::{analysed, mean, options, raw_options, warns};
use crate::validate::{Checks, Expect};

const TAPS: usize = 701;
const TAP_S: f64 = 1.0 / 3e9;
const LOBBY_K: f64 = 2.0;
const LOBBY_NOISE: f64 = 1e-5;
/// Runs of this many taps share a part of their fading.
const RUN: usize = 8;
const SHARED: f64 = 0.6;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    grid(checks)?;
    let lobby = analysed(lobby()?, &options(Section::DEFAULT))?;
    lobby_fading(checks, &lobby)?;
    lobby_freedom(checks, &lobby)
}

fn profile(tap: usize) -> f64 {
    (-4.0 * tap as f64 / TAPS as f64).exp()
}

fn ensemble(values: Vec<Complex64>, taps: usize) -> anyhow::Result<ImpulseResponses> {
    Ok(ImpulseResponses::new(Grid::new(0.0, TAP_S, taps)?, Some(3.5e9), Responses::new(values, taps)?)?)
}

fn uncorrelated(count: usize) -> anyhow::Result<ImpulseResponses> {
    let mut rng = stream(1, 0);
    ensemble(
        (0..count * TAPS).map(|index| complex_normal(&mut rng) * profile(index % TAPS).sqrt()).collect(),
        TAPS,
    )
}

/// 90 positions on a grid: uncorrelated Rayleigh taps.
fn grid(checks: &mut Checks) -> anyhow::Result<()> {
    let analysis = analysed(uncorrelated(90)?, &options(Section::DEFAULT))?;
    let (summary, study) = (
        &analysis.fading.as_ref().context("no fading")?.summary,
        analysis.eigen.as_ref().context("no eigen")?,
    );
    let whole = study.by_bandwidth.last().context("no bandwidth")?;
    checks.holds("grid: Rayleigh ranks first", "planted", summary.best == Family::Rayleigh);
    checks.value(
        "grid: mean weight of lognormal",
        "planted",
        summary.families[&Family::Lognormal].mean_weight,
        Expect::AtMost(0.05),
    );
    // Counts of independent NumPy ensembles agree to one or two.
    checks.value(
        "grid: count of 90 responses",
        "NumPy",
        study.main_count(&whole.measured) as f64,
        Expect::Near(68.0, 2.0),
    );
    checks.value(
        "grid: count of the simulated reference",
        "NumPy",
        study.main_count(&whole.simulated) as f64,
        Expect::Near(68.0, 2.0),
    );
    checks.value(
        "grid: count of the ideal reference",
        "closed form",
        study.main_count(&whole.reference) as f64,
        Expect::Near(376.0, 6.0),
    );
    checks.value(
        "grid: false entropy gap (nat)",
        "NumPy",
        whole.reference.entropy_nat - study.entropy_nat,
        Expect::Near(1.72, 0.02),
    );
    let blamed = warns(&analysis, "limited_by_responses")
        && study.growth.is_some_and(|growth| growth.trend == Trend::LimitedByResponses);
    checks.holds("grid: saturation is put down to the responses", "planted", blamed);
    checks.holds("grid: no correlation is claimed", "planted", !study.correlated);

    let study = analysed(uncorrelated(2722)?, &raw_options(&[Section::Eigen]))?.eigen.context("no eigen")?;
    let whole = study.by_bandwidth.last().context("no bandwidth")?;
    for (which, counts) in [("measured", &whole.measured), ("simulated", &whole.simulated)] {
        checks.value(
            &format!("2722 uncorrelated responses: {which} count"),
            "NumPy",
            study.main_count(counts) as f64,
            Expect::Near(345.0, 2.0),
        );
    }
    Ok(())
}

/// 2722 snapshots with people moving: correlated Ricean taps, then 300 of noise alone.
fn lobby() -> anyhow::Result<ImpulseResponses> {
    let (taps, mut rng) = (TAPS + 300, stream(2, 0));
    let means: Vec<Complex64> =
        (0..TAPS).map(|_| Complex64::from_polar(LOBBY_K.sqrt(), complex_normal(&mut rng).arg())).collect();
    // Each tap takes the shared part at a phase of its own. At one phase it would tilt the mean
    // spectrum, and the ergodic capacity would then lie 2% under the uncorrelated model's.
    let turns: Vec<Complex64> = (0..taps).map(|_| Complex64::cis(complex_normal(&mut rng).arg())).collect();
    let (mut values, mut shared) = (Vec::new(), Complex64::ZERO);
    for tap in (0..2722).flat_map(|_| 0..taps) {
        if tap % RUN == 0 {
            shared = complex_normal(&mut rng) * SHARED.sqrt();
        }
        let fading = shared * turns[tap] + complex_normal(&mut rng) * (1.0 - SHARED).sqrt();
        let signal =
            means.get(tap).map_or(Complex64::ZERO, |mean| (mean + fading) * profile(tap / RUN * RUN).sqrt());
        values.push(signal + complex_normal(&mut rng) * LOBBY_NOISE.sqrt());
    }
    ensemble(values, taps)
}

fn lobby_fading(checks: &mut Checks, lobby: &Analysis) -> anyhow::Result<()> {
    let (delay, summary) =
        (lobby.delay.as_ref().context("no delay")?, &lobby.fading.as_ref().context("no fading")?.summary);
    // Standard errors: 0.1% for the noise, and 0.25% for the median of 701 factors.
    checks.value(
        "lobby: noise power",
        "planted",
        delay.noise_power.unwrap_or(f64::NAN),
        Expect::Relative(LOBBY_NOISE, 0.005),
    );
    checks.value(
        "lobby: taps above the noise",
        "planted",
        summary.points as f64,
        Expect::Near(TAPS as f64, 0.0),
    );
    checks.holds("lobby: Rice ranks first", "planted", summary.best == Family::Rice);
    checks.value(
        "lobby: median K",
        "planted",
        summary.rice_k.map_or(f64::NAN, |k| k.median),
        Expect::Relative(LOBBY_K, 0.015),
    );
    // A truncated exponential; single responses spread a little less than their mean profile.
    let spread_s = TAPS as f64 * TAP_S / 4.0 * (1.0 - (2.0 / 2f64.sinh()).powi(2)).sqrt();
    checks.value(
        "lobby: mean rms delay spread (s)",
        "closed form",
        mean(&delay.rms_delay_spread_s),
        Expect::Relative(spread_s, 0.01),
    );

    let capacity = lobby.capacity.as_ref().context("no capacity")?;
    let (measured, model) = (&capacity.measured, capacity.uncorrelated_ricean.as_ref().context("no model")?);
    let ergodic = Expect::Relative(measured.ergodic_bit_per_s_hz, 0.003);
    checks.value(
        "lobby: ergodic capacity of the uncorrelated model",
        "Newcom survey, 8.2",
        model.ergodic_bit_per_s_hz,
        ergodic,
    );
    // The 1% quantile of 2722 values has a standard error of 0.005 bit/s/Hz here.
    let excess = model.outage[0].bit_per_s_hz - measured.outage[0].bit_per_s_hz;
    checks.value(
        "lobby: it overstates 1% outage capacity (bit/s/Hz)",
        "Newcom survey, 8.2",
        excess,
        Expect::AtLeast(0.01),
    );
    Ok(())
}

fn lobby_freedom(checks: &mut Checks, lobby: &Analysis) -> anyhow::Result<()> {
    let study = lobby.eigen.as_ref().context("no eigen")?;
    // Each run has one eigenvalue along its shared part, and equal ones across it.
    let eigenvalue = |tap: usize| {
        let run = RUN.min(TAPS - tap / RUN * RUN) as f64;
        profile(tap / RUN * RUN) * (1.0 - SHARED + if tap.is_multiple_of(RUN) { SHARED * run } else { 0.0 })
            + LOBBY_NOISE
    };
    let truth = Spectrum::new((0..TAPS).map(eigenvalue).collect())?;
    // A sample spectrum is wider than the true one, by under 0.09 nat at this size.
    checks.value(
        "lobby: entropy (nat)",
        "planted",
        study.entropy_nat,
        Expect::Near(truth.entropy_nat(), 0.09),
    );
    let count = study.eigenvalues.significant(0.9) as f64;
    // The true count is 272; NumPy's ensembles of this size and spectrum show 249.
    checks.value("lobby: significant eigenvalues", "NumPy", count, Expect::Near(249.0, 2.0));
    checks.holds("lobby: the taps are found correlated", "planted", study.correlated);
    checks.holds("lobby: the responses are not the limit", "planted", !warns(lobby, "limited_by_responses"));
    Ok(())
}
