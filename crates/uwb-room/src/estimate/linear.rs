//! The fit near one point, where the statistics are taken as linear in the unknowns.

use uwb_core::Error;
use uwb_core::matrix::{Cholesky, Rows, difference, dot};

use super::unknowns::Unknown;

/// The longest move of an unknown at once, in its steps.
const TRUST: f64 = 3.0;

pub(super) struct Linear<'a> {
    unknowns: &'a [Unknown],
    /// Of the covariance by which the mean statistics are weighted.
    weights: Cholesky,
    /// For each unknown, the derivatives of the statistics.
    pub(super) jacobian: Rows,
    whitened: Rows,
    /// What the simulation's own chance adds to the squared length of each.
    noise: Vec<f64>,
}

impl<'a> Linear<'a> {
    /// From two independent estimates of the Jacobian, or one twice.
    pub(super) fn new(
        unknowns: &'a [Unknown],
        covariance: &Rows,
        [one, other]: [&Rows; 2],
    ) -> Result<Self, Error> {
        let weights = Cholesky::of(covariance).ok_or_else(degenerate)?;
        let halves = |sign: f64| -> Rows {
            let column =
                |(a, b): (&Vec<f64>, &Vec<f64>)| a.iter().zip(b).map(|(a, b)| 0.5 * (a + sign * b)).collect();
            one.iter().zip(other).map(column).collect()
        };
        let jacobian = halves(1.0);
        let whitened = jacobian.iter().map(|column| weights.whiten(column)).collect();
        let noise = halves(-1.0).iter().map(|column| dot(column, &weights.solve(column))).collect();
        Ok(Self { unknowns, weights, jacobian, whitened, noise })
    }

    /// χ² of measured less simulated statistics.
    pub(super) fn misfit(&self, residual: &[f64]) -> f64 {
        let whitened = self.weights.whiten(residual);
        dot(&whitened, &whitened)
    }

    /// How much worse the second residual is than the first, as a χ² of one degree of freedom would have it
    /// if the mean statistics had this covariance. The weights are more lenient than that.
    pub(super) fn excess(&self, better: &[f64], worse: &[f64], covariance: &Rows) -> f64 {
        let change = difference(worse, better);
        let weighted = self.weights.solve(&change);
        let variance = dot(&weighted, &Vec::from_iter(covariance.iter().map(|row| dot(row, &weighted))));
        (self.misfit(worse) - self.misfit(better)) * dot(&change, &weighted) / (variance + f64::MIN_POSITIVE)
    }

    /// The misfit, and the price of leaving the start.
    pub(super) fn objective(&self, values: &[f64], residual: &[f64]) -> f64 {
        let strayed =
            self.unknowns.iter().zip(values).map(|(u, value)| ((value - u.start) / u.leeway).powi(2));
        self.misfit(residual) + strayed.sum::<f64>()
    }

    /// The residual that is expected after a move.
    pub(super) fn moved(&self, residual: &[f64], from: &[f64], to: &[f64]) -> Vec<f64> {
        let mut residual = residual.to_vec();
        for (column, step) in self.jacobian.iter().zip(difference(to, from)) {
            residual.iter_mut().zip(column).for_each(|(left, slope)| *left -= slope * step);
        }
        residual
    }

    /// A Levenberg-Marquardt step within the bounds, by coordinate descent. A move of one finite difference
    /// costs the share `damping` of the misfit.
    pub(super) fn step(&self, values: &[f64], residual: &[f64], is_held: &[bool], damping: f64) -> Vec<f64> {
        const SWEEPS: usize = 400;
        let mut information = self.information();
        let whitened = self.weights.whiten(residual);
        let price = damping * dot(&whitened, &whitened);
        self.unknowns.iter().enumerate().for_each(|(i, u)| information[i][i] += price / u.step.powi(2));
        let pull = |(index, u): (usize, &Unknown)| {
            dot(&self.whitened[index], &whitened) + (u.start - values[index]) / u.leeway.powi(2)
        };
        let pulls = Vec::from_iter(self.unknowns.iter().enumerate().map(pull));
        let mut moves = vec![0.0; values.len()];
        for _ in 0..SWEEPS {
            for (index, u) in self.unknowns.iter().enumerate().filter(|(index, _)| !is_held[*index]) {
                let free = moves[index]
                    + (pulls[index] - dot(&information[index], &moves)) / information[index][index];
                let longest = TRUST * u.step;
                moves[index] = u.confine(values[index] + free.clamp(-longest, longest)) - values[index];
            }
        }
        self.unknowns
            .iter()
            .zip(values.iter().zip(moves))
            .map(|(u, (value, step))| u.confine(value + step))
            .collect()
    }

    fn information(&self) -> Rows {
        let mut information = uwb_core::matrix::gram(&self.whitened, 0.0);
        self.unknowns.iter().enumerate().for_each(|(i, u)| information[i][i] += u.leeway.powi(-2));
        information
    }

    /// How far the unknowns move for an error of the mean statistics, and one of their starts in leeways.
    ///
    /// Noise in the Jacobian passes for information. As much of it is taken off as leaves some in every
    /// direction.
    pub(super) fn sensitivity(&self) -> Result<impl Fn(&[f64], &[f64]) -> Vec<f64>, Error> {
        let less_noise = |share: f64| {
            let mut information = self.information();
            self.noise.iter().enumerate().for_each(|(i, noise)| information[i][i] -= share * noise);
            Cholesky::of(&information)
        };
        let share = [1.0, 0.7, 0.5, 0.3, 0.15].into_iter().find(|share| less_noise(1.4 * share).is_some());
        let information = less_noise(share.unwrap_or(0.0)).ok_or_else(degenerate)?;
        Ok(move |error: &[f64], strays: &[f64]| {
            let error = self.weights.whiten(error);
            let columns = self.whitened.iter().zip(self.unknowns).zip(strays);
            information.solve(&Vec::from_iter(
                columns.map(|((column, u), stray)| dot(column, &error) + stray / u.leeway),
            ))
        })
    }
}

pub(super) fn degenerate() -> Error {
    let cause =
        "the statistics of the responses are degenerate: check that they hold multipath above their noise";
    Error::Unsuitable(cause.to_owned())
}
