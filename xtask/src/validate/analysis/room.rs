//! The shipped fixture, against NumPy and SciPy.

use anyhow::Context;
use uwb_toolkit::analysis::Section;
use uwb_toolkit::core::Ensemble;
use uwb_toolkit::fit::Family;

use super::{analysed, options, raw_options, read};
use crate::repository;
use crate::validate::reference::{absolute_error, load, relative_error};
use crate::validate::{Checks, Expect};

/// Sums of some hundred terms in double precision, by two programs.
const ROUNDING: f64 = 1e-10;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let expected = load(&repository("fixtures/analysis/room.json"))?;
    let room = read(&[repository("fixtures/room.npz")], &Default::default())?;
    let mut settings = raw_options(&[Section::DEFAULT, &[Section::MaximumEntropy]].concat());
    settings.order = Some(20);
    let raw = analysed(room.clone(), &settings)?;
    let (delay, fading) = (raw.delay.context("no delay")?, raw.fading.context("no fading")?);
    let (eigen, capacity) = (raw.eigen.context("no eigen")?, raw.capacity.context("no capacity")?.measured);
    let windowed = analysed(room.clone(), &options(&[Section::Delay]))?.delay.context("no delay")?;
    let Ensemble::Sweeps(sweeps) = &room.ensemble else { anyhow::bail!("room.npz holds no sweeps") };
    let narrow = analysed(sweeps.sub_band(3.1e9, 3.4e9)?, &raw_options(&[Section::Eigen]))?
        .eigen
        .context("no eigen")?;

    for (key, got) in [
        ("mean_power", delay.mean_power),
        ("hann_mean_power", windowed.mean_power),
        ("mean_excess_delay_s", delay.mean_excess_delay_s),
        ("rms_delay_spread_s", delay.rms_delay_spread_s),
        ("mutual_information", capacity.mutual_information_bit_per_s_hz),
        ("outage", capacity.outage.iter().map(|outage| outage.bit_per_s_hz).collect()),
    ] {
        let error = relative_error(got, &expected[key]);
        checks.value(&format!("room: {key}, worst relative error"), "NumPy", error, Expect::AtMost(ROUNDING));
    }
    let bands = eigen.by_bandwidth.iter();
    for (key, got) in [
        (
            "paths_within_10_db",
            Vec::from_iter(delay.paths_within_10_db.iter().flatten().map(|&count| count as f64)),
        ),
        ("eigenvalues", eigen.eigenvalues.as_slice().to_vec()),
        ("narrow_eigenvalues", narrow.eigenvalues.as_slice().to_vec()),
        ("significant", bands.clone().map(|at| eigen.main_count(&at.measured) as f64).collect()),
        ("entropy_nat", bands.clone().map(|at| at.measured.entropy_nat).collect()),
        ("reference_entropy_nat", bands.clone().map(|at| at.reference.entropy_nat).collect()),
        ("mdl", bands.clone().map(|at| at.model_order.mdl as f64).collect()),
        (
            "autoregression",
            raw.maxent.context("no maxent")?.coefficients.iter().flat_map(|a| [a.re, a.im]).collect(),
        ),
    ] {
        checks.value(
            &format!("room: {key}, worst error"),
            "NumPy",
            absolute_error(got, &expected[key]),
            Expect::AtMost(ROUNDING),
        );
    }
    let weibull = fading
        .taps
        .iter()
        .filter_map(|tap| tap.ranking.fits.get(&Family::Weibull))
        .map(|ranked| ranked.fit.log_likelihood);
    // SciPy's simplex stops within 1e-4 of the maximum.
    let error = absolute_error(weibull, &expected["weibull_log_likelihood"]);
    checks.value(
        "room: Weibull log-likelihood of each tap, worst error",
        "SciPy",
        error,
        Expect::AtMost(1e-4),
    );
    Ok(())
}
