//! Goodness-of-fit tests, after the IEEE 802.15.4a measurement procedure (2004), section IV and
//! appendix II. A small p-value rejects.

mod kolmogorov;
mod null;
mod tabulated;

use std::f64::consts::TAU;

use rand::Rng;
use serde::Serialize;
use statrs::distribution::{ChiSquared, ContinuousCDF};

pub use null::{NullHypothesis, distance};

use crate::error::{at_least, require};
use crate::{Distribution, Error, Family, Sample};

/// A test's statistic, and the chance of one as large if the hypothesis is true.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Test {
    /// The statistic.
    pub statistic: f64,
    /// The p-value.
    pub p_value: f64,
}

/// Pearson's test with parameters estimated from the ungrouped data, whose p-value is known only
/// to lie between two bounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChiSquaredTest {
    /// `Σ (observed − expected)² / expected`.
    pub statistic: f64,
    /// The number r of equally likely bins.
    pub bins: usize,
    /// For `r − 1 − k` degrees of freedom, with k estimated parameters.
    pub p_value_low: f64,
    /// For `r − 1` degrees of freedom: rejecting on this one is always safe.
    pub p_value_high: f64,
}

/// The Kolmogorov-Smirnov test against a distribution that was fixed before seeing the data.
///
/// The p-value is exact up to 10 000 values, and void if `cdf` was fitted to them: see [`bootstrap`].
///
/// # Errors
/// Fails for no values, or one that is not finite.
pub fn kolmogorov_smirnov(values: &[f64], cdf: impl Fn(f64) -> f64) -> Result<Test, Error> {
    let statistic = kolmogorov::distance(&sorted(values)?, &cdf);
    Ok(Test { statistic, p_value: kolmogorov::survival(values.len(), statistic) })
}

/// The Kolmogorov-Smirnov test of whether two samples share a distribution.
///
/// The p-value is that of one sample of `n₁n₂/(n₁ + n₂)` values, as SciPy's `method="asymp"`.
///
/// # Errors
/// Fails for an empty sample, or a value that is not finite.
pub fn two_sample(first: &[f64], second: &[f64]) -> Result<Test, Error> {
    let (first, second) = (sorted(first)?, sorted(second)?);
    let share =
        |values: &[f64], x: f64| values.partition_point(|&value| value <= x) as f64 / values.len() as f64;
    let statistic = first
        .iter()
        .chain(&second)
        .map(|&x| (share(&first, x) - share(&second, x)).abs())
        .fold(0.0, f64::max);
    let effective = (1.0 / first.len() as f64 + 1.0 / second.len() as f64).recip().round_ties_even().max(1.0);
    Ok(Test { statistic, p_value: kolmogorov::survival(effective as usize, statistic) })
}

/// The Kolmogorov-Smirnov test of a family whose parameters are estimated from the sample.
///
/// Each of `draws` samples from the fitted distribution is fitted afresh, and the p-value is
/// `(1 + as far or further) / (1 + draws)`. A draw that has no fit is not counted. Many samples
/// can share their draws: see [`NullHypothesis`].
///
/// # Errors
/// As [`Sample::fit`], and for no draws.
pub fn bootstrap(sample: &Sample, family: Family, draws: usize, rng: &mut impl Rng) -> Result<Test, Error> {
    require("draws", draws as f64, draws > 0, "at least 1")?;
    let fitted = sample.fit(family)?.distribution;
    let hypothesis = NullHypothesis::exact(fitted, sample.count());
    let distances = Vec::from_iter((0..draws).filter_map(|_| hypothesis.draw(rng)));
    Ok(Test::against(distance(sample, &fitted), &distances))
}

/// Pearson's χ² test of a distribution fitted to `sample`.
///
/// It uses `2 n^(2/5)` equally likely bins, but no more than leave five values expected in each.
///
/// # Errors
/// Fails if that leaves no degree of freedom.
pub fn chi_squared(sample: &Sample, fitted: &Distribution) -> Result<ChiSquaredTest, Error> {
    let (count, estimated) = (sample.count(), fitted.family().free_parameters());
    at_least(count, 5 * (estimated + 2))?;
    let bins = ((2.0 * (count as f64).powf(0.4)).round() as usize).min(count / 5);
    let values = sample.sorted();
    let under_edge = |edge: usize| {
        let amplitude = fitted.quantile(edge as f64 / bins as f64);
        if edge == 0 { 0 } else { values.partition_point(|&x| x <= amplitude) }
    };
    let ranks: Vec<usize> = (0..=bins).map(under_edge).collect();
    let expected = count as f64 / bins as f64;
    let statistic =
        ranks.windows(2).map(|pair| (pair[1] as f64 - pair[0] as f64 - expected).powi(2) / expected).sum();
    let p_value = |freedom: usize| ChiSquared::new(freedom as f64).map_or(f64::NAN, |law| law.sf(statistic));
    Ok(ChiSquaredTest {
        statistic,
        bins,
        p_value_low: p_value(bins - 1 - estimated),
        p_value_high: p_value(bins - 1),
    })
}

/// Kuiper's test that phases are uniform. It does not depend on where the circle is cut, and it
/// also catches phases that gather at 0 and π, as those of signed gains do.
///
/// The p-value is the limiting series with its first correction for the sample size.
///
/// # Errors
/// Fails for fewer than eight phases, or one that is not finite.
pub fn uniform_phase(phases_rad: &[f64]) -> Result<Test, Error> {
    at_least(phases_rad.len(), 8)?;
    let turns = sorted(&phases_rad.iter().map(|phase| phase.rem_euclid(TAU) / TAU).collect::<Vec<_>>())?;
    let count = turns.len() as f64;
    let leads = turns.iter().enumerate().map(|(rank, turn)| turn - rank as f64 / count);
    let statistic = leads.clone().fold(f64::MIN, f64::max) - leads.fold(f64::MAX, f64::min) + 1.0 / count;
    let scaled = statistic * count.sqrt() + 1.0 / (3.0 * count.sqrt());
    let terms =
        (1..=100).map(|j| (f64::from(j) * scaled).powi(2)).map(|z| 2.0 * (4.0 * z - 1.0) * (-2.0 * z).exp());
    Ok(Test { statistic, p_value: if scaled < 0.3 { 1.0 } else { terms.sum::<f64>().clamp(0.0, 1.0) } })
}

fn sorted(values: &[f64]) -> Result<Vec<f64>, Error> {
    at_least(values.len(), 1)?;
    let mut values =
        values.iter().map(|&x| require("each value", x, true, "finite")).collect::<Result<Vec<_>, _>>()?;
    values.sort_unstable_by(f64::total_cmp);
    Ok(values)
}
