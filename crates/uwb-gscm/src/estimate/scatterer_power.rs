//! The scatterers' path loss and lognormal variation, eq. (4).
//!
//! Weak scatterers go undetected, and more of them the longer their path. A plain regression would read the
//! power too high and the exponent too low, so this is a truncated one (Amemiya, Econometrica 41(6), 1973).

use std::f64::consts::LN_10;

use uwb_core::Line;
use uwb_core::matrix::mean;

use super::search::{Unknown, minimize, normal_survival};
use super::{Detection, NotEstimated, Rail};
use crate::parameters::{PowerLaw, REFERENCE_POSITIONS, Scatterers};
use crate::plane::bounce_m;

const LN_POWER_PER_DB: f64 = LN_10 / 10.0;
/// Scatterers enter the regression from this far over the threshold, where nearly all are found.
const MARGIN_DB: f64 = 6.0;
const MIN_SCATTERERS: usize = 10;
/// The exponent is fitted only if its standard error is under this.
const MAX_STANDARD_ERROR: f64 = 0.25;
/// How far the level of all scatterers may lie from that of those found, in `ln P`: about 22 dB.
const LEVEL_RANGE: f64 = 5.0;
/// No scatterer stands for more than this many that were missed.
const MAX_STANDS_FOR: f64 = 10.0;

/// A scatterer's path and power, as logarithms.
#[derive(Clone, Copy)]
struct Observation {
    /// Of its length in metres, weighted by the power at each position.
    ln_path: f64,
    /// As it would be with no shadows.
    ln_power: f64,
    /// The power at which its SNR would be 0 dB.
    ln_background: f64,
}

impl Observation {
    fn of(found: &Detection, rail: &Rail) -> Self {
        let route = &rail.map.route_m;
        let ln_paths = route.iter().map(|&at| bounce_m(found.position_m, at).max(1.0).ln());
        let ln_path = mean(ln_paths.zip(&found.amplitudes).map(|(ln_path, a)| a * a * ln_path)) / found.power;
        let is_shadowed = found.cluster == 0;
        let unshadowed =
            if is_shadowed { mean(route.iter().map(|&at| rail.map.mask_at(at).powi(2))) } else { 1.0 };
        let ln_power = (found.power / unshadowed).ln();
        Self { ln_path, ln_power, ln_background: ln_power - LN_POWER_PER_DB * found.snr_db }
    }
}

/// `ln P` is normal about `level − exponent · (ln path − ln_middle)`.
#[derive(Clone, Copy)]
pub(super) struct Regression {
    ln_middle: f64,
    level: f64,
    exponent: f64,
    deviation: f64,
}

impl Regression {
    fn standardised(&self, ln_path: f64, ln_power: f64) -> f64 {
        (ln_power - self.level + self.exponent * (ln_path - self.ln_middle)) / self.deviation
    }

    /// The chance that a scatterer in this one's place has at least this SNR.
    fn chance_over(&self, seen: &Observation, snr_db: f64) -> f64 {
        normal_survival(self.standardised(seen.ln_path, seen.ln_background + LN_POWER_PER_DB * snr_db))
    }

    /// The scatterers for which a detected one stands: one over its chance of being detected, as in Horvitz and
    /// Thompson's estimator.
    pub(super) fn stands_for(&self, found: &Detection, rail: &Rail, threshold_db: f64) -> f64 {
        self.chance_over(&Observation::of(found, rail), threshold_db).recip().min(MAX_STANDS_FOR)
    }

    /// Of the scatterers with an SNR over `cut_db`. If the paths differ too little to give the exponent, it stays
    /// at `usual_exponent`, and the second value is false.
    fn fit(observations: &[Observation], cut_db: f64, usual_exponent: f64) -> (Self, bool) {
        let ln_middle = mean(observations.iter().map(|seen| seen.ln_path));
        let level = mean(observations.iter().map(|seen| seen.ln_power));
        let leverage = observations.iter().map(|seen| (seen.ln_path - ln_middle).powi(2)).sum::<f64>().sqrt();
        let plain = Line::fit(observations.iter().map(|seen| (seen.ln_path, seen.ln_power)));
        let has_exponent = plain.is_some_and(|line| line.residual_rms <= MAX_STANDARD_ERROR * leverage);
        let trial = |[level, exponent, deviation]: [f64; 3]| Self { ln_middle, level, exponent, deviation };
        let negative_log_likelihood = |unknowns| {
            let trial = trial(unknowns);
            let term = |seen: &Observation| {
                let score = trial.standardised(seen.ln_path, seen.ln_power);
                0.5 * score * score + (trial.deviation * trial.chance_over(seen, cut_db)).ln()
            };
            observations.iter().map(term).sum()
        };
        let unknowns = [
            Unknown { start: level, step: 0.3, bounds: level - LEVEL_RANGE..=level + LEVEL_RANGE },
            Unknown {
                start: usual_exponent,
                step: if has_exponent { 0.2 } else { 0.0 },
                bounds: -10.0..=10.0,
            },
            // From 0.04 to 22 dB.
            Unknown { start: 1.0, step: 0.2, bounds: 0.01..=5.0 },
        ];
        (trial(minimize(unknowns, negative_log_likelihood).0), has_exponent)
    }
}

/// `None` if too few scatterers were found.
pub(super) fn fit(
    rails: &[&Rail],
    threshold_db: f64,
    fitted: &mut Scatterers,
    not_estimated: &mut NotEstimated,
) -> Option<Regression> {
    let cut_db = threshold_db + MARGIN_DB;
    let observations = Vec::from_iter(rails.iter().flat_map(|rail| {
        let counted = rail.scatterers.iter().filter(|found| found.is_resolved && found.snr_db >= cut_db);
        counted.map(|found| Observation::of(found, rail))
    }));
    if observations.len() < MIN_SCATTERERS {
        not_estimated.push("scatterers");
        return None;
    }
    let (regression, has_exponent) = Regression::fit(&observations, cut_db, fitted.path_loss.exponent);
    not_estimated.extend((!has_exponent).then_some("scatterers.path_loss.exponent"));
    let Regression { ln_middle, level, exponent, deviation } = regression;
    // The gain and the mean are one unknown; keeping the mean makes the gain comparable with the paper's.
    let ln_gain = level + exponent * ln_middle - LN_POWER_PER_DB * fitted.mean_db;
    fitted.path_loss = PowerLaw { gain: ln_gain.exp() * REFERENCE_POSITIONS as f64, exponent };
    fitted.variance_db2 = (deviation / LN_POWER_PER_DB).powi(2);
    Some(regression)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;
    use uwb_core::random::stream;

    use super::*;

    #[test]
    fn the_law_and_the_count_come_back_though_a_third_is_cut_off() {
        const DRAWN: usize = 6000;
        let rng = &mut stream(23, 0);
        let draw = |_| {
            let ln_path = rng.random_range(1.0..4.0);
            let ln_power = -1.5 * ln_path + 1.2 * rng.sample::<f64, _>(StandardNormal);
            Observation { ln_path, ln_power, ln_background: -4.5 }
        };
        let seen = Vec::from_iter((0..DRAWN).map(draw).filter(|one| one.ln_power > one.ln_background));
        let (fit, has_exponent) = Regression::fit(&seen, 0.0, 1.0);
        // Three standard errors. A plain regression gives an exponent of 0.95 and a deviation of 0.95.
        assert!(has_exponent && (fit.exponent - 1.5).abs() < 0.13 && (fit.deviation - 1.2).abs() < 0.07);
        let total: f64 = seen.iter().map(|one| fit.chance_over(one, 0.0).recip()).sum();
        assert!((total / DRAWN as f64 - 1.0).abs() < 0.12, "{total}");
    }
}
