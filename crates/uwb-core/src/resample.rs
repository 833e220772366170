//! Uneven sweeps onto an even grid.

use std::f64::consts::TAU;

use crate::{Complex64, Error, Grid, MAX_POINTS, Responses, Sweeps, check, memory};

/// Points in the interpolating polynomial.
const STENCIL: usize = 4;

impl Sweeps {
    /// These sweeps on an even grid over the same band, at about their median step.
    ///
    /// Each sweep's mean delay is taken out, the rest is interpolated by local cubics, and the delay
    /// is put back. That is exact for one path; others stay within 2% while their distance from
    /// the mean delay, times the widest step, is under 0.15.
    ///
    /// # Errors
    /// Fails for a single tone, or if the even grid would have over 100 times as many tones.
    pub fn resampled(&self) -> Result<Self, Error> {
        let known_hz = self.frequency_hz();
        check::at_least("points", known_hz.len(), 2)?;
        let steps_hz: Vec<f64> = known_hz.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mut sorted_hz = steps_hz.clone();
        sorted_hz.sort_by(f64::total_cmp);
        let median_hz = sorted_hz[(sorted_hz.len() - 1) / 2];
        let (first_hz, last_hz) = (known_hz[0], known_hz[known_hz.len() - 1]);
        let wanted = ((last_hz - first_hz) / median_hz).round() + 1.0;
        let points = check::at_most("points", wanted, MAX_POINTS.min(100 * known_hz.len()))?;
        let grid_hz = Grid::spanning(first_hz, last_hz, points)?;

        memory::ensure_values("resampling", self.responses().count() * points)?;
        let mut values = Vec::with_capacity(self.responses().count() * points);
        for row in self.responses().rows() {
            let delay_s = mean_delay_s(row, &steps_hz, median_hz);
            let turn = |f: f64| Complex64::cis(TAU * (f - first_hz) * delay_s);
            let slow: Vec<Complex64> = row.iter().zip(known_hz).map(|(h, &f)| h * turn(f)).collect();
            values.extend(grid_hz.iter().map(|f| interpolate(known_hz, &slow, f) * turn(f).conj()));
        }
        let even = Self::new(grid_hz.to_vec(), Responses::new(values, points)?)?;
        Ok(if self.has_phase() { even } else { even.without_phase() })
    }
}

/// The delay that explains the mean phase turn over the steps near `typical_hz`.
fn mean_delay_s(row: &[Complex64], steps_hz: &[f64], typical_hz: f64) -> f64 {
    let correlation: Complex64 = (row.windows(2).zip(steps_hz))
        .filter(|(_, step_hz)| (*step_hz / typical_hz - 1.0).abs() < 0.05)
        .map(|(pair, _)| pair[0] * pair[1].conj())
        .sum();
    // Delays are positive, but for a little spill ahead of zero.
    ((correlation.arg() / TAU + 0.1).rem_euclid(1.0) - 0.1) / typical_hz
}

/// Lagrange's polynomial through the known points around `at`.
fn interpolate(axis: &[f64], values: &[Complex64], at: f64) -> Complex64 {
    let width = STENCIL.min(axis.len());
    let first = axis.partition_point(|&x| x < at).saturating_sub(width / 2).min(axis.len() - width);
    let nodes = first..first + width;
    let basis = |i: usize| -> f64 {
        nodes.clone().filter(|&j| j != i).map(|j| (at - axis[j]) / (axis[i] - axis[j])).product()
    };
    nodes.clone().map(|i| values[i] * basis(i)).sum()
}
