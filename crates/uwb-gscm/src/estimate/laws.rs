//! The power laws and the diffuse part, over all rails.

use std::f64::consts::{LN_10, SQRT_2};

use statrs::function::erf::erfc;
use uwb_core::Line;

use super::Rail;
use super::search::{mean, minimize, range};
use crate::parameters::{Diffuse, PowerLaw, REFERENCE_POSITIONS, Scatterers};
use crate::plane::{ORIGIN, bounce_m, distance};

/// An exponent is fitted only over distances that differ by this factor.
const MIN_DISTANCE_RATIO: f64 = 1.5;
/// The scatterers' exponent is fitted only if its standard error is under this.
const MAX_STANDARD_ERROR: f64 = 0.25;
/// Scatterers enter the power law from this far over the threshold, where nearly all are found.
const MARGIN_DB: f64 = 6.0;

/// The parameters that the data could not give, as keys of a model file.
pub(super) type Kept = Vec<&'static str>;

/// Fits pairs of a distance and a value. Over too narrow a range of distances only the level is fitted.
fn power_law(pairs: &[(f64, f64)], usual: f64, key: &'static str, kept: &mut Kept) -> PowerLaw {
    let points = pairs.iter().map(|&(distance_m, value)| (distance_m.max(1.0).ln(), value.ln()));
    let [near, far] = range(points.clone().map(|point| point.0));
    let line = Line::fit(points.clone())
        .filter(|line| far - near >= MIN_DISTANCE_RATIO.ln() && line.slope.abs() < 9.0);
    kept.extend(line.is_none().then_some(key));
    let exponent = line.map_or(usual, |line| -line.slope);
    PowerLaw { gain: mean(points.map(|(x, y)| y + exponent * x)).exp(), exponent }
}

pub(super) fn line_of_sight(rails: &[Rail], law: &mut PowerLaw, kept: &mut Kept) {
    let clear = rails.iter().flat_map(|rail| {
        let positions = rail.map.route_m.iter().zip(&rail.line_of_sight);
        positions.filter_map(|(&at, &amplitude)| {
            let mask = rail.map.mask_at(at);
            (mask > 0.7 && amplitude > 0.0).then(|| (distance(ORIGIN, at), (amplitude / mask).powi(2)))
        })
    });
    match clear.collect::<Vec<_>>() {
        pairs if pairs.is_empty() => kept.push("line_of_sight"),
        pairs => *law = power_law(&pairs, law.exponent, "line_of_sight.exponent", kept),
    }
}

/// A regression that allows for the scatterers under the threshold, which a plain one would leave out.
pub(super) fn scatterers(rails: &[Rail], threshold_db: f64, fitted: &mut Scatterers, kept: &mut Kept) {
    const NEPERS_PER_DB: f64 = LN_10 / 10.0;
    // The path's length, its power with no shadows, and the logarithm of how far that is over the cut.
    let mut samples: Vec<[f64; 3]> = Vec::new();
    for rail in rails {
        let route = &rail.map.route_m;
        let unshadowed = mean(route.iter().map(|&at| rail.map.mask_at(at).powi(2)));
        samples.extend(rail.scatterers.iter().filter(|s| s.snr_db >= threshold_db + MARGIN_DB).map(|s| {
            let ln_paths = route
                .iter()
                .zip(&s.amplitudes)
                .map(|(&at, a)| a * a * bounce_m(s.position_m, at).max(1.0).ln());
            let power = if s.cluster == 0 { s.power / unshadowed } else { s.power };
            [(mean(ln_paths) / s.power).exp(), power, NEPERS_PER_DB * (s.snr_db - threshold_db - MARGIN_DB)]
        }));
    }
    if samples.len() < 10 {
        return kept.push("scatterers");
    }
    let middle = mean(samples.iter().map(|sample| sample[0].ln()));
    let logs: Vec<[f64; 3]> = samples.iter().map(|s| [s[0].ln() - middle, s[1].ln(), s[2]]).collect();
    let level = mean(logs.iter().map(|log| log[1]));
    let lever = logs.iter().map(|log| log[0] * log[0]).sum::<f64>().sqrt();
    let plain = Line::fit(logs.iter().map(|log| (log[0], log[1])));
    let has_exponent = plain.is_some_and(|line| line.residual_rms <= MAX_STANDARD_ERROR * lever);
    kept.extend((!has_exponent).then_some("scatterers.path_loss.exponent"));
    let cost = |x: &[f64]| -> f64 {
        if (x[0] - level).abs() > 5.0 || x[1].abs() > 10.0 || !(0.01..=5.0).contains(&x[2]) {
            return f64::INFINITY;
        }
        let term = |&[ln_path, ln_power, over]: &[f64; 3]| {
            let z = (ln_power - x[0] + x[1] * ln_path) / x[2];
            0.5 * z * z + (x[2] * erfc((z - over / x[2]) / SQRT_2).max(1e-12)).ln()
        };
        logs.iter().map(term).sum()
    };
    let exponent_step = if has_exponent { 0.2 } else { 0.0 };
    let (best, _) = minimize(&[level, fitted.path_loss.exponent, 1.0], &[0.3, exponent_step, 0.2], cost);
    // The gain and the mean are one unknown; keeping the mean makes the gain comparable with the paper's.
    let gain =
        (best[0] + best[1] * middle - NEPERS_PER_DB * fitted.mean_db).exp() * REFERENCE_POSITIONS as f64;
    fitted.path_loss = PowerLaw { gain, exponent: best[1] };
    fitted.variance_db2 = (best[2] / NEPERS_PER_DB).powi(2);
}

pub(super) fn diffuse(rails: &[Rail], fitted: &mut Diffuse, kept: &mut Kept) {
    let decays = rails.iter().flat_map(|rail| &rail.diffuse);
    let (powers, times): (Vec<_>, Vec<_>) =
        decays.map(|d| ((d.distance_m, d.density_per_s * fitted.tap_s), (d.distance_m, d.decay_s))).unzip();
    if powers.is_empty() {
        return kept.push("diffuse");
    }
    fitted.power = power_law(&powers, fitted.power.exponent, "diffuse.power.exponent", kept);
    let time = power_law(&times, -fitted.decay_exponent, "diffuse.decay_exponent", kept);
    (fitted.decay_s, fitted.decay_exponent) = (time.gain.clamp(1e-15, 1e-3), -time.exponent);

    let shapes: Vec<[f64; 2]> = rails.iter().flat_map(|rail| rail.weibull_shapes.iter().copied()).collect();
    if shapes.len() < 3 {
        return kept.extend(["diffuse.first_shape", "diffuse.shape_rate_per_s"]);
    }
    let start = *fitted;
    let trial = |x: &[f64]| Diffuse { first_shape: x[0], shape_rate_per_s: x[1].exp(), ..start };
    let cost = |x: &[f64]| {
        if !(0.2..=20.0).contains(&x[0]) || !(1e5..=1e9).contains(&x[1].exp()) {
            return f64::INFINITY;
        }
        let trial = trial(x);
        shapes.iter().map(|&[excess_s, shape]| (trial.shape_at(excess_s) - shape).powi(2)).sum()
    };
    *fitted = trial(&minimize(&[start.first_shape, start.shape_rate_per_s.ln()], &[0.2, 0.5], cost).0);
}
