//! The radiation pattern of a cluster, eq. (5), and the lognormal distribution of its width.
//!
//! A rail sees little of a wide beam, so the best width of one cluster scatters widely. The distribution is
//! therefore fitted to the clusters' whole likelihoods, by maximum marginal likelihood, as in a random-effects
//! model.

use std::f64::consts::TAU;

use uwb_core::matrix::dot;

use super::search::{Unknown, error_after_scaling, largest, minimize, range};
use super::{Detection, NotEstimated};
use crate::parameters::{Beams, PowerLaw};
use crate::plane::{Point, bearing, bounce_m, wrapped};
use crate::{Beam, BeamShape};

/// The widths that are tried, evenly in their logarithm. The widest is flat along any rail.
const WIDTHS: usize = 48;
const NARROWEST_RAD: f64 = 0.01;
const WIDEST_RAD: f64 = 20.0;
/// The directions that are tried, evenly over those in which the rail lies.
const DIRECTIONS: usize = 48;
/// Neighbours disturb a scatterer's amplitude by about a sixth, however strong it is. This is that share squared.
const RELATIVE_ERROR_POWER: f64 = 0.03;
/// A pattern counts as at least this many independent values: one more than it has unknowns.
const LEAST_INDEPENDENT: f64 = 4.0;
/// A cluster shows a beam if a flat pattern has under this share of its greatest likelihood.
const FLAT_LIKELIHOOD: f64 = 0.05;
/// The least deviation of `ln ν`, under which the grid of widths would show.
const LEAST_DEVIATION: f64 = 0.1;

fn ln_width(index: usize) -> f64 {
    NARROWEST_RAD.ln() + (WIDEST_RAD / NARROWEST_RAD).ln() * index as f64 / (WIDTHS - 1) as f64
}

/// A cluster's amplitude along the rail, with the path loss taken out.
pub(super) struct Pattern {
    /// Towards the middle of the rail.
    reference_rad: f64,
    /// Of each position, from that direction.
    angles_rad: Vec<f64>,
    /// They peak at 1.
    amplitudes: Vec<f64>,
}

/// One shape, fitted to a pattern.
pub(super) struct BeamFit {
    pub(super) beam: Beam,
    pub(super) mean_squared_error: f64,
    /// The likelihood of each width, with the direction integrated out; the greatest is 1.
    likelihoods: Vec<f64>,
}

impl Pattern {
    /// Maximum-ratio combining of the members. It takes their unsmoothed amplitudes: smoothing makes those of
    /// weak scatterers constant, and so every beam too wide.
    pub(super) fn new(centre: Point, route: &[Point], members: &[&Detection], law: PowerLaw) -> Self {
        let combined = |(position, &at): (usize, &Point)| {
            let mut sum = 0.0;
            let mut total_weight = f64::MIN_POSITIVE;
            for member in members {
                let to_middle = law.at(bounce_m(member.position_m, route[route.len() / 2]));
                let expected = (member.power * law.at(bounce_m(member.position_m, at)) / to_middle).sqrt();
                let weight = expected / (member.background + RELATIVE_ERROR_POWER * member.power);
                sum += weight * member.in_phase[position];
                total_weight += weight * expected;
            }
            sum / total_weight
        };
        let mut amplitudes = Vec::from_iter(route.iter().enumerate().map(combined));
        let peak = largest(amplitudes.iter().copied());
        amplitudes.iter_mut().for_each(|amplitude| *amplitude /= peak);
        let reference_rad = bearing(centre, route[route.len() / 2]);
        let angles_rad = route.iter().map(|&at| wrapped(bearing(centre, at) - reference_rad)).collect();
        Self { reference_rad, angles_rad, amplitudes }
    }

    fn shape(&self, beam: Beam) -> impl Iterator<Item = f64> {
        self.angles_rad.iter().map(move |&angle_rad| beam.amplitude(angle_rad))
    }

    /// The least-squares beam that points at the rail.
    pub(super) fn fit(&self, shape: BeamShape) -> BeamFit {
        let [low_rad, high_rad] = range(self.angles_rad.iter().copied());
        let step_rad = (high_rad - low_rad) / DIRECTIONS as f64;
        let beam =
            |[direction_rad, ln_width]: [f64; 2]| Beam { shape, direction_rad, width_rad: ln_width.exp() };
        let error = |unknowns| error_after_scaling(&self.amplitudes, self.shape(beam(unknowns)));
        let cell =
            |at: usize| [low_rad + step_rad * ((at % DIRECTIONS) as f64 + 0.5), ln_width(at / DIRECTIONS)];
        let errors = Vec::from_iter((0..WIDTHS * DIRECTIONS).map(cell).map(error));
        let best_cell = (0..errors.len()).min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0);

        let [direction_rad, ln_width] = cell(best_cell);
        let unknowns = [
            Unknown { start: direction_rad, step: step_rad, bounds: low_rad..=high_rad },
            // A map's beam is no wider than a full turn.
            Unknown { start: ln_width, step: 0.1, bounds: NARROWEST_RAD.ln()..=TAU.ln() },
        ];
        let (best, least_error) = minimize(unknowns, error);
        let best = beam(best);

        // With the variance of the errors unknown, the likelihood is a power of their sum of squares.
        let exponent = -0.5 * self.independent_values(best);
        let relative =
            |error: &f64| ((error + f64::EPSILON) / (errors[best_cell] + f64::EPSILON)).powf(exponent);
        let mut likelihoods =
            Vec::from_iter(errors.chunks(DIRECTIONS).map(|row| row.iter().map(relative).sum::<f64>()));
        let greatest = largest(likelihoods.iter().copied());
        likelihoods.iter_mut().for_each(|likelihood| *likelihood /= greatest);
        BeamFit {
            beam: Beam { direction_rad: wrapped(best.direction_rad + self.reference_rad), ..best },
            mean_squared_error: least_error / self.amplitudes.len() as f64,
            likelihoods,
        }
    }

    /// `n (1 − ρ)/(1 + ρ)`, with ρ the correlation of neighbouring residuals.
    fn independent_values(&self, beam: Beam) -> f64 {
        let shape = Vec::from_iter(self.shape(beam));
        let scale = dot(&self.amplitudes, &shape) / dot(&shape, &shape);
        let residuals =
            Vec::from_iter(self.amplitudes.iter().zip(&shape).map(|(seen, shape)| seen - scale * shape));
        let correlation = (dot(&residuals, &residuals[1..]) / dot(&residuals, &residuals)).max(0.0);
        (residuals.len() as f64 * (1.0 - correlation) / (1.0 + correlation)).max(LEAST_INDEPENDENT)
    }
}

/// The mean and the variance of `ln ν`.
pub(super) fn fit_widths(fits: &[&BeamFit], fitted: &mut Beams, not_estimated: &mut NotEstimated) {
    let showing_a_beam = fits.iter().filter(|fit| fit.likelihoods[WIDTHS - 1] < FLAT_LIKELIHOOD).count();
    if showing_a_beam == 0 {
        return not_estimated.push("beams");
    }
    let negative_log_likelihood = |[mean, deviation]: [f64; 2]| {
        let prior =
            Vec::from_iter((0..WIDTHS).map(|at| (-0.5 * ((ln_width(at) - mean) / deviation).powi(2)).exp()));
        let total: f64 = prior.iter().sum();
        fits.iter().map(|fit| -(dot(&fit.likelihoods, &prior) / total + f64::MIN_POSITIVE).ln()).sum()
    };
    let has_variance = showing_a_beam > 1;
    let deviation = if has_variance {
        Unknown { start: 1.0, step: 0.3, bounds: LEAST_DEVIATION..=3.0 }
    } else {
        not_estimated.push("beams.ln_width_variance");
        Unknown::unbounded(fitted.ln_width_variance.sqrt(), 0.0)
    };
    let mean = Unknown { start: 0.0, step: 0.5, bounds: NARROWEST_RAD.ln()..=TAU.ln() };
    let ([mean, deviation], _) = minimize([mean, deviation], negative_log_likelihood);
    fitted.ln_width_mean = mean;
    if has_variance {
        fitted.ln_width_variance = deviation * deviation;
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;
    use uwb_core::random::stream;

    use super::*;
    use crate::Parameters;

    #[test]
    fn the_distribution_of_widths_comes_back_though_most_beams_are_wider_than_the_rail() {
        const CLUSTERS: u64 = 200;
        let [mean, deviation] = [-0.7, 0.6];
        let fit = |cluster| {
            let rng = &mut stream(21, cluster);
            let width_rad = (mean + deviation * rng.sample::<f64, _>(StandardNormal)).exp();
            let beam = Beam { width_rad, direction_rad: rng.random_range(-0.2..0.2), ..Beam::default() };
            let angles_rad = Vec::from_iter((-20..=20).map(|n| 0.01 * f64::from(n)));
            let noisy = |&angle: &f64| beam.amplitude(angle) + 0.08 * rng.sample::<f64, _>(StandardNormal);
            let amplitudes = angles_rad.iter().map(noisy).collect();
            Pattern { reference_rad: 0.0, angles_rad, amplitudes }.fit(BeamShape::Gaussian)
        };
        let fits = Vec::from_iter((0..CLUSTERS).map(fit));
        let mut beams = Parameters::gas_station().beams;
        fit_widths(&Vec::from_iter(&fits), &mut beams, &mut Vec::new());
        // Three standard errors, which the noise raises from 0.042 and 0.03 to about 0.05.
        assert!((beams.ln_width_mean - mean).abs() < 0.15, "{beams:?}");
        assert!((beams.ln_width_variance.sqrt() - deviation).abs() < 0.15, "{beams:?}");
    }

    #[test]
    fn a_flat_pattern_gives_no_width() {
        let angles_rad = Vec::from_iter((0..40).map(|n| 0.002 * f64::from(n)));
        let amplitudes = (0..40).map(|n| if n % 2 == 0 { 1.0 } else { 0.9 }).collect();
        let fit = Pattern { reference_rad: 0.0, angles_rad, amplitudes }.fit(BeamShape::Gaussian);
        let mut not_estimated = Vec::new();
        fit_widths(&[&fit], &mut Parameters::gas_station().beams, &mut not_estimated);
        assert_eq!(not_estimated, ["beams"]);
    }
}
