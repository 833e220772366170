//! The laws of the line of sight and of the diffuse part against distance, eqs. (7) and (9) to (11).

use std::collections::BTreeMap;

use super::search::{Unknown, minimize, range};
use super::{NotEstimated, Rail};
use crate::parameters::{Diffuse, PowerLaw};
use crate::plane::{ORIGIN, distance};

/// An exponent is fitted only over distances that differ by this factor.
const MIN_DISTANCE_RATIO: f64 = 1.5;
/// A steeper law is a fault of the data, and near what a model refuses.
const MAX_EXPONENT: f64 = 9.0;
/// Positions that keep less of their amplitude than this are left out, since a mask is only roughly parabolic.
const LEAST_MASK: f64 = 0.7;
/// The direct path's amplitude is averaged over positions whose `ln d` is within this.
const LN_DISTANCE_BIN: f64 = 0.1;
/// Scatterers on the line of sight add to the direct path and cannot be told from it. Their number grows as the
/// distance, since the rail subtends less, and in the published model their relative power as `d^0.6`. So the
/// variance of the direct path's level grows as the distance to this power.
const VARIANCE_EXPONENT: f64 = 1.6;
/// The law of the Weibull shape has two unknowns.
const MIN_SHAPES: usize = 3;

/// A value at a distance.
#[derive(Clone, Copy)]
struct Sample {
    distance_m: f64,
    value: f64,
    weight: f64,
}

/// Weighted least squares on logarithms. Over too narrow a range of distances only the level is fitted, and the
/// exponent stays `usual`.
fn power_law(
    samples: &[Sample],
    usual: f64,
    key: &'static str,
    not_estimated: &mut NotEstimated,
) -> PowerLaw {
    let ln_distance = |sample: &Sample| sample.distance_m.max(1.0).ln();
    let total: f64 = samples.iter().map(|sample| sample.weight).sum();
    let expected =
        |term: &dyn Fn(&Sample) -> f64| samples.iter().map(|s| s.weight * term(s)).sum::<f64>() / total;
    let centre = expected(&ln_distance);
    let covariance = expected(&|sample| (ln_distance(sample) - centre) * sample.value.ln());
    let exponent = -covariance / expected(&|sample| (ln_distance(sample) - centre).powi(2));
    let [near, far] = range(samples.iter().map(ln_distance));
    let is_known = far - near >= MIN_DISTANCE_RATIO.ln() && exponent.abs() < MAX_EXPONENT;
    not_estimated.extend((!is_known).then_some(key));
    let exponent = if is_known { exponent } else { usual };
    PowerLaw { gain: (expected(&|sample| sample.value.ln()) + exponent * centre).exp(), exponent }
}

pub(super) fn line_of_sight(rails: &[&Rail], law: &mut PowerLaw, not_estimated: &mut NotEstimated) {
    let samples = Vec::from_iter(rails.iter().flat_map(|rail| direct_powers(rail)));
    if samples.is_empty() {
        return not_estimated.push("line_of_sight");
    }
    *law = power_law(&samples, law.exponent, "line_of_sight.exponent", not_estimated);
}

/// Amplitudes are averaged before the logarithm is taken, in which their ripple would read as a loss.
fn direct_powers(rail: &Rail) -> impl Iterator<Item = Sample> {
    #[derive(Default)]
    struct Sums {
        positions: f64,
        ln_distance: f64,
        amplitude: f64,
    }
    let mut bins: BTreeMap<i64, Sums> = BTreeMap::new();
    for (&at, amplitude) in rail.map.route_m.iter().zip(&rail.line_of_sight) {
        let mask = rail.map.mask_at(at);
        if mask > LEAST_MASK {
            let ln_distance = distance(ORIGIN, at).max(1.0).ln();
            let sums = bins.entry((ln_distance / LN_DISTANCE_BIN) as i64).or_default();
            sums.positions += 1.0;
            sums.ln_distance += ln_distance;
            sums.amplitude += amplitude / mask;
        }
    }
    bins.into_values().filter(|sums| sums.amplitude > 0.0).map(|sums| {
        let distance_m = (sums.ln_distance / sums.positions).exp();
        let weight = sums.positions * distance_m.powf(-VARIANCE_EXPONENT);
        Sample { distance_m, value: (sums.amplitude / sums.positions).powi(2), weight }
    })
}

pub(super) fn diffuse(rails: &[&Rail], fitted: &mut Diffuse, not_estimated: &mut NotEstimated) {
    let decays = || rails.iter().flat_map(|rail| &rail.diffuse);
    if decays().next().is_none() {
        return not_estimated.push("diffuse");
    }
    let sample = |distance_m, value| Sample { distance_m, value, weight: 1.0 };
    let powers = Vec::from_iter(decays().map(|one| sample(one.distance_m, one.density_per_s * fitted.tap_s)));
    fitted.power = power_law(&powers, fitted.power.exponent, "diffuse.power.exponent", not_estimated);
    let times = Vec::from_iter(decays().map(|one| sample(one.distance_m, one.decay_s)));
    let time = power_law(&times, -fitted.decay_exponent, "diffuse.decay_exponent", not_estimated);
    // What a model takes.
    fitted.decay_s = time.gain.clamp(1e-15, 1e-3);
    fitted.decay_exponent = -time.exponent;

    let shapes = Vec::from_iter(rails.iter().flat_map(|rail| rail.weibull_shapes.iter().copied()));
    if shapes.len() < MIN_SHAPES {
        return not_estimated.extend(["diffuse.first_shape", "diffuse.shape_rate_per_s"]);
    }
    *fitted = with_shape_law(*fitted, &shapes);
}

/// Least squares of eq. (11) on pairs of excess delay and Weibull shape.
fn with_shape_law(start: Diffuse, shapes: &[[f64; 2]]) -> Diffuse {
    let trial =
        |[first_shape, ln_rate]: [f64; 2]| Diffuse { first_shape, shape_rate_per_s: ln_rate.exp(), ..start };
    let squared_error = |unknowns| {
        let trial = trial(unknowns);
        shapes.iter().map(|&[excess_s, shape]| (trial.shape_at(excess_s) - shape).powi(2)).sum()
    };
    let unknowns = [
        Unknown { start: start.first_shape, step: 0.2, bounds: 0.2..=20.0 },
        // Time constants from 1 ns to 10 µs.
        Unknown { start: start.shape_rate_per_s.ln(), step: 0.5, bounds: 1e5f64.ln()..=1e9f64.ln() },
    ];
    trial(minimize(unknowns, squared_error).0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Parameters;

    #[test]
    fn a_power_law_follows_its_weights_and_needs_a_range_of_distances() {
        let on_law =
            |distance_m: f64| Sample { distance_m, value: 3.0 * distance_m.powf(-2.2), weight: distance_m };
        let ignored = Sample { distance_m: 5.0, value: 1.0, weight: 0.0 };
        let mut not_estimated = Vec::new();
        let law = power_law(&[on_law(2.0), ignored, on_law(9.0)], 1.0, "n", &mut not_estimated);
        assert!(
            (law.gain - 3.0).abs() < 1e-12 && (law.exponent - 2.2).abs() < 1e-12 && not_estimated.is_empty()
        );
        let law = power_law(&[on_law(2.0), on_law(2.5)], 1.0, "n", &mut not_estimated);
        assert_eq!((law.exponent, not_estimated), (1.0, vec!["n"]));
    }

    #[test]
    fn the_law_of_the_shape_comes_back() {
        let shapes =
            Vec::from_iter((1..25).map(f64::from).map(|n| [4e-9 * n, 2.0 - 1.1 * (-0.32 * n).exp()]));
        let fitted = with_shape_law(Parameters::gas_station().diffuse, &shapes);
        // The last steps of the search.
        assert!(
            (fitted.first_shape - 0.9).abs() < 0.005 && (fitted.shape_rate_per_s / 8e7 - 1.0).abs() < 0.005
        );
    }
}
