//! The 95% confidence region of the unknowns, and the range of a quantity over it.
//!
//! The region is the ellipsoid of the sandwich covariance, cut by the bounds, so a range is a profile-likelihood
//! interval. An ellipsoid is right only in coordinates that the statistics are linear in, and three unknowns
//! are far from that:
//!
//! - Drawn echoes of share `s` and rate `λ` show in the fourth cumulant `s²/λ`. Only the sixth, which goes as
//!   `λ^(−1/2)` at a given fourth, tells a few echoes from many with a larger share (Campbell's theorem).
//! - The direct path can stand in for the multipath up to the onset. What gives that away is the energy moved
//!   times the distance, which goes as the square of the onset.

use uwb_core::Error;
use uwb_core::matrix::{Cholesky, Rows, dot, gram};

use super::features::LEVEL;
use super::fit::{Converged, Fit};
use super::intervals::error_covariance;
use super::linear::degenerate;
use super::unknowns::{DECAY_VARIANCE, ECHO_RATE, ECHO_SHARE, K_VARIANCE, ONSET, Unknown};
use crate::Parameters;

/// The unknowns whose axes are searched on a grid. The others' follow a gradient.
const CURVED: [usize; 3] = [ONSET, ECHO_RATE, ECHO_SHARE];
/// The grid's steps from the centre to the edge. An extreme between its points is missed by under 3%.
const GRID_STEPS: i32 = 5;
/// The step of a gradient, in standard errors.
const GRADIENT_STEP: f64 = 0.25;
/// The covariance is partly the model's, so it has at least the degrees of freedom that give this Student's factor.
const LARGEST_RADIUS: f64 = 2.1;

pub(super) struct Region<'a> {
    fit: &'a Fit<'a>,
    full: &'a Converged<'a>,
    centre: Vec<f64>,
    /// The unknown of each axis, [`CURVED`] first. The last axis, beyond these, is the level's.
    order: Vec<usize>,
    /// Of the covariance along the axes.
    errors: Cholesky,
    /// Of each unknown.
    standard_errors: Vec<f64>,
    /// In standard errors.
    radius: f64,
}

impl<'a> Region<'a> {
    pub(super) fn of(fit: &'a Fit<'a>, full: &'a Converged<'a>) -> Result<Self, Error> {
        let responses = responses_to_errors(fit, full)?;
        let count = full.trial.values.len();
        let others = (0..count).filter(|index| !CURVED.contains(index));
        let order = Vec::from_iter(CURVED.into_iter().chain(others));
        let column = |index: usize| Vec::from_iter(responses.iter().map(|moves| moves[index]));
        let axes = Vec::from_iter(order.iter().copied().chain([count]).map(column));
        let mut covariance = gram(&axes, 0.0);
        covariance.iter_mut().enumerate().for_each(|(i, row)| row[i] = row[i] * (1.0 + 1e-6) + 1e-18);
        Ok(Self {
            fit,
            full,
            // Damped steps stop a little short of the least misfit.
            centre: full.linear.step(&full.trial.values, &fit.residual(&full.trial), &full.is_held, 0.0),
            order,
            errors: Cholesky::of(&covariance).ok_or_else(degenerate)?,
            standard_errors: (0..count).map(column).map(|moves| dot(&moves, &moves).sqrt()).collect(),
            radius: fit.groups.student().min(LARGEST_RADIUS),
        })
    }

    /// The least and the greatest value of each quantity.
    pub(super) fn ranges<const N: usize>(
        &self,
        quantities: impl Fn(&Parameters) -> [f64; N],
    ) -> [[f64; 2]; N] {
        let at = |scores: &[f64]| quantities(&self.model(scores));
        let mut ranges = [[f64::INFINITY, f64::NEG_INFINITY]; N];
        for point in self.grid() {
            let remaining = (self.radius.powi(2) - dot(&point, &point)).max(0.0).sqrt();
            let slope = |axis: usize| {
                let [below, above] = [-GRADIENT_STEP, GRADIENT_STEP].map(|step| {
                    let mut scores = point.clone();
                    scores[axis] = step;
                    at(&scores)
                });
                std::array::from_fn::<f64, N, _>(|quantity| above[quantity] - below[quantity])
            };
            let slopes = Vec::from_iter((CURVED.len()..point.len()).map(slope));
            for (quantity, [low, high]) in ranges.iter_mut().enumerate() {
                let gradient = Vec::from_iter(slopes.iter().map(|slopes| slopes[quantity]));
                let length = dot(&gradient, &gradient).sqrt() + f64::MIN_POSITIVE;
                for reach in [-remaining, remaining] {
                    let along = gradient.iter().map(|slope| reach * (slope / length));
                    let scores = Vec::from_iter(point[..CURVED.len()].iter().copied().chain(along));
                    let value = at(&scores)[quantity];
                    *low = low.min(value);
                    *high = high.max(value);
                }
            }
        }
        ranges
    }

    /// Points within the region that are at the centre on all axes but the curved ones.
    fn grid(&self) -> impl Iterator<Item = Vec<f64>> {
        let steps = || -GRID_STEPS..=GRID_STEPS;
        let cube = steps().flat_map(move |a| steps().flat_map(move |b| steps().map(move |c| [a, b, c])));
        cube.filter(|place| place.iter().map(|step| step * step).sum::<i32>() <= GRID_STEPS.pow(2)).map(
            |place| {
                let mut scores =
                    place.map(|step| self.radius * f64::from(step) / f64::from(GRID_STEPS)).to_vec();
                scores.resize(self.order.len() + 1, 0.0);
                scores
            },
        )
    }

    /// The model at so many standard errors along each axis.
    fn model(&self, scores: &[f64]) -> Parameters {
        let unknowns = &self.fit.unknowns.all;
        let mut scores = scores.to_vec();
        // The K-factor has to follow the onset itself, and not its square.
        let onset_error = self.standard_errors[ONSET];
        let square = moved(&unknowns[ONSET], self.centre[ONSET], scores[0] * onset_error, |taps| taps * taps);
        scores[0] = (unknowns[ONSET].confine(square.max(0.0).sqrt()) - self.centre[ONSET]) / onset_error;
        if self.full.is_held[ONSET] {
            scores[0] = 0.0;
        }

        let along_axes = self.errors.colour(&scores);
        let mut moves = vec![0.0; self.order.len()];
        self.order.iter().zip(&along_axes).for_each(|(&index, &error)| moves[index] = error);
        // A variance is known to a share of itself, about √(2/n), so its errors are normal in the logarithm.
        for index in [K_VARIANCE, DECAY_VARIANCE] {
            let scale = (0.5 * self.fit.effective).sqrt() * self.standard_errors[index] + f64::MIN_POSITIVE;
            moves[index] = scale * (moves[index] / scale).exp_m1();
        }
        let mut values = Vec::from_iter(self.centre.iter().zip(&moves).map(|(centre, step)| centre + step));
        [values[ECHO_SHARE], values[ECHO_RATE]] = self.echoes(moves[ECHO_SHARE], moves[ECHO_RATE]);
        for (index, value) in values.iter_mut().enumerate() {
            *value =
                if self.full.is_held[index] { self.centre[index] } else { unknowns[index].confine(*value) };
        }
        let mut p = self.fit.unknowns.parameters(&values, &self.full.trial.base);
        p.large_scale.level_db += along_axes[self.order.len()];
        p
    }

    /// The share and the rate that change the cumulants as these moves do in the linear fit.
    fn echoes(&self, share_move: f64, rate_move: f64) -> [f64; 2] {
        let [of_share, of_rate] = [ECHO_SHARE, ECHO_RATE].map(|index| &self.fit.unknowns.all[index]);
        let [share, log_rate] = [ECHO_SHARE, ECHO_RATE].map(|index| self.centre[index]);
        let cumulant = |share: f64, log_rate: f64| share * share * (-log_rate).exp();
        let fourth = moved(of_share, share, share_move, |share| cumulant(share, log_rate))
            + moved(of_rate, log_rate, rate_move, |log_rate| cumulant(share, log_rate))
            - cumulant(share, log_rate);
        let sparseness = moved(of_rate, log_rate, rate_move, |log_rate| (-0.5 * log_rate).exp());
        let log_rate = of_rate.confine(-2.0 * sparseness.max(f64::MIN_POSITIVE).ln());
        [(fourth.max(0.0) * log_rate.exp()).sqrt(), log_rate]
    }
}

/// A coordinate after a move of its unknown, along the secant that the Jacobian was taken on.
fn moved(unknown: &Unknown, value: f64, by: f64, coordinate: impl Fn(f64) -> f64) -> f64 {
    let [below, above] = [-unknown.step, unknown.step].map(|step| unknown.confine(value + step));
    coordinate(value) + by * (coordinate(above) - coordinate(below)) / (above - below).max(f64::MIN_POSITIVE)
}

/// How the unknowns, and then the level, move for each independent error of one standard deviation: those of the
/// mean statistics, and those of the starts.
fn responses_to_errors(fit: &Fit<'_>, full: &Converged<'_>) -> Result<Rows, Error> {
    let errors = Cholesky::of(&error_covariance(fit, &full.trial)).ok_or_else(degenerate)?;
    let sensitivity = full.linear.sensitivity()?;
    let statistics = full.trial.sample.means.len();
    let sources = statistics + full.trial.values.len();
    let level_slopes = Vec::from_iter(full.linear.jacobian.iter().map(|column| column[LEVEL]));
    let response = |source: usize| {
        let scores = Vec::from_iter((0..sources).map(|other| f64::from(other == source)));
        let error = errors.colour(&scores[..statistics]);
        let mut moves = sensitivity(&error, &scores[statistics..]);
        moves.push(error[LEVEL] - dot(&level_slopes, &moves));
        moves
    };
    Ok((0..sources).map(response).collect())
}
