//! The Kolmogorov-Smirnov distance of a sample from its own fit, where the family is the right one.

use rand::{Rng, RngExt};

use super::{Test, kolmogorov, tabulated};
use crate::{Distribution, Parameters, Sample};

/// Each shape that stands for its neighbours lies this share further from the family's bound than
/// the last. Within such a step the distance's quantiles move by under 1%, a third of what 199
/// draws leave in doubt.
const SHAPE_STEP: f64 = 0.25;

/// The hypothesis that so many amplitudes follow a family: all that a parametric bootstrap needs.
///
/// The law of the distance does not depend on the scale. For Rayleigh, lognormal and Weibull it does
/// not depend on the shape either, and for Rice, Nakagami and gamma so slowly that the shape is
/// rounded. Samples whose hypotheses are equal can therefore share one set of draws.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NullHypothesis {
    law: Distribution,
    count: usize,
}

impl NullHypothesis {
    /// For a distribution that was fitted to `count` amplitudes.
    pub fn new(fitted: &Distribution, count: usize) -> Self {
        // Near a bound the law changes within a standard error of the shape, which is
        // 1.2/√n in ln m, and about n^(−1/4) in K.
        let root = (count as f64).sqrt();
        let standard = match fitted.to_parameters() {
            Parameters::Rayleigh { .. } => Distribution::rayleigh(1.0),
            Parameters::Lognormal { .. } => Distribution::lognormal(0.0, 1.0),
            Parameters::Weibull { .. } => Distribution::weibull(1.0, 1.0),
            Parameters::Rice { k, .. } => {
                Distribution::rice((2.0 * rounded(k, 0.5 / root.sqrt())).sqrt(), 1.0)
            }
            Parameters::Nakagami { m, .. } => {
                Distribution::nakagami(0.5 * rounded((2.0 * m).ln(), 0.5 / root).exp(), 1.0)
            }
            Parameters::Gamma { shape, .. } => {
                Distribution::gamma(((shape.ln() / SHAPE_STEP).round() * SHAPE_STEP).exp(), 1.0)
            }
            Parameters::Weibull3 { .. } | Parameters::Lognormal3 { .. } => Ok(*fitted),
        };
        Self { law: standard.unwrap_or(*fitted), count }
    }

    /// With the shape as it is.
    pub(super) fn exact(law: Distribution, count: usize) -> Self {
        Self { law, count }
    }

    /// The distance of one simulated sample from its own fit; `None` if it has no fit.
    pub fn draw(&self, rng: &mut impl Rng) -> Option<f64> {
        let mut values = vec![0.0; self.count];
        if let Parameters::Nakagami { m, .. } = self.law.to_parameters() {
            // The scale is of no account, and this is thrice as fast.
            let power = rand_distr::Gamma::new(m, 1.0).ok()?;
            values.fill_with(|| rng.sample::<f64, _>(power).sqrt());
        } else {
            values.fill_with(|| rng.sample(self.law));
        }
        let is_located = self.law.family().free_parameters() == 3;
        if is_located {
            // With a negative location a draw can be negative; a free location makes a shift harmless.
            let shift = -2.0 * values.iter().copied().fold(0.0, f64::min);
            values.iter_mut().for_each(|x| *x += shift);
        }
        let sample = Sample::new(&values).ok()?;
        let refit = sample.fit(self.law.family()).ok()?.distribution;
        let is_small = sample.count() < tabulated::FEWEST_VALUES;
        Some(if is_located || is_small {
            distance(&sample, &refit)
        } else {
            tabulated::distance(&sample, &refit)
        })
    }
}

/// The Kolmogorov-Smirnov distance `sup |Fₙ − F|` of a sample from a distribution.
pub fn distance(sample: &Sample, distribution: &Distribution) -> f64 {
    kolmogorov::distance(&sample.sorted(), &|x| distribution.cdf(x))
}

impl Test {
    /// A statistic against draws of it under the hypothesis: the p-value is
    /// `(1 + draws as large or larger) / (1 + draws)`.
    pub fn against(statistic: f64, draws: &[f64]) -> Self {
        let further = draws.iter().filter(|&&draw| draw >= statistic).count();
        Self { statistic, p_value: (1 + further) as f64 / (1 + draws.len()) as f64 }
    }
}

/// To steps that start at `first_step` and grow by [`SHAPE_STEP`].
fn rounded(from_bound: f64, first_step: f64) -> f64 {
    let knee = first_step / SHAPE_STEP;
    knee * (((from_bound / knee).ln_1p() / SHAPE_STEP).round() * SHAPE_STEP).exp_m1()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The mean distance over draws, which both hypotheses take from the same random numbers.
    fn mean_distance(hypothesis: NullHypothesis) -> f64 {
        const DRAWS: u64 = 600;
        let draw = |index: u64| hypothesis.draw(&mut ChaCha8Rng::seed_from_u64(index)).unwrap();
        (0..DRAWS).map(draw).sum::<f64>() / DRAWS as f64
    }

    #[test]
    fn a_rounded_shape_has_the_law_of_the_exact_one() {
        let mut rng = ChaCha8Rng::seed_from_u64(5);
        for case in 0..18 {
            let count = rng.random_range(20..600);
            let shape = 10f64.powf(rng.random_range(-1.5..1.0));
            let scale = 10f64.powf(rng.random_range(-6.0..3.0));
            let law = match case % 6 {
                0 | 1 => Distribution::rice((2.0 * shape).sqrt() * scale, scale),
                2 | 3 => Distribution::nakagami(0.5 + shape, scale),
                4 => Distribution::weibull(0.5 + shape, scale),
                _ => Distribution::lognormal(scale.ln(), shape),
            };
            let law = law.unwrap();
            let ratio = mean_distance(NullHypothesis::new(&law, count))
                / mean_distance(NullHypothesis::exact(law, count));
            // Gamma variables are drawn by rejection, which parts the two streams: the ratio then
            // has a standard error of 1.4%. Otherwise it has one of 0.3% at most.
            let tolerance = if law.family() == crate::Family::Nakagami { 0.05 } else { 0.015 };
            assert!((ratio - 1.0).abs() < tolerance, "{law:?}, {count}: {ratio}");
        }
    }
}
