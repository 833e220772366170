//! The maximisation step: Levenberg-Marquardt on a few paths. Delays and decays are in taps.

use std::f64::consts::{PI, TAU};

use pulp::{Arch, Simd, WithSimd};
use uwb_core::Complex64;
use uwb_core::matrix::Cholesky;
use uwb_core::render::phasor;

use super::Shape;
use crate::dispersive::one_pole;

const MAX_STEPS: usize = 30;
/// A step that gains less log-likelihood than this is the last.
const SETTLED: f64 = 0.01;
/// The derivatives are multiplied over this many tones at a time, which stay in the cache.
const CACHED_TONES: usize = 512;

/// A path in baseband.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Atom {
    pub(super) delay: f64,
    pub(super) decay: f64,
    pub(super) gain: Complex64,
}

impl Atom {
    pub(super) fn add_to(self, sweep: &mut [Complex64], turns: &[f64], sign: f64) {
        let gain = self.gain * sign;
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for (value, turn) in sweep.iter_mut().zip(turns) {
                    *value += gain * phasor(-turn * self.delay) * one_pole(TAU * turn * self.decay);
                }
            },
        );
    }

    /// The energy at unit gain, with the sum over tones taken as an integral.
    pub(super) fn unit_energy(self, tones: usize) -> f64 {
        let edge = PI * self.decay;
        tones as f64 * if edge > 0.0 { edge.atan() / edge } else { 1.0 }
    }

    /// The derivatives by the real gain, the imaginary gain, the delay and the decay.
    ///
    /// At decay 0 a decay acts as a delay, so the last is then by its square at a fixed sum of the two.
    fn derivatives(self, turns: &[f64], columns: &mut [Complex64]) {
        let (real, rest) = columns.split_at_mut(turns.len());
        let (imaginary, rest) = rest.split_at_mut(turns.len());
        let (by_delay, by_decay) = rest.split_at_mut(turns.len());
        real.fill(Complex64::ZERO);
        Self { gain: Complex64::ONE, ..self }.add_to(real, turns, 1.0);
        for (((unit, imaginary), by_delay), turn) in real.iter().zip(imaginary).zip(&mut *by_delay).zip(turns)
        {
            *imaginary = Complex64::new(-unit.im, unit.re);
            *by_delay = *imaginary * self.gain * (-TAU * turn);
        }
        for ((by_decay, by_delay), turn) in by_decay.iter_mut().zip(&*by_delay).zip(turns) {
            let factor = if self.decay > 0.0 {
                one_pole(TAU * turn * self.decay)
            } else {
                Complex64::new(0.0, -PI * turn)
            };
            *by_decay = by_delay * factor;
        }
    }

    fn moved(self, step: &[f64], tones: usize) -> Self {
        let (gain, delay) = (self.gain + Complex64::new(step[0], step[1]), self.delay + step[2]);
        let change = step.get(3).copied().unwrap_or(0.0);
        if self.decay > 0.0 {
            let decay = self.decay + change;
            Self { gain, delay: delay + decay.min(0.0), decay: decay.clamp(0.0, longest_decay(tones)) }
        } else {
            let decay = change.clamp(0.0, 1.0).sqrt();
            Self { gain, delay: delay - decay, decay }
        }
    }
}

/// A slower path would be little more than one tone.
pub(super) fn longest_decay(tones: usize) -> f64 {
    tones as f64 / 4.0
}

/// The real parameters of one path.
pub(super) fn parameters(shape: Shape) -> usize {
    if shape == Shape::Dirac { 3 } else { 4 }
}

pub(super) struct Group<'a> {
    turns: &'a [f64],
    per_atom: usize,
    /// What each path's `|gain|²` adds to the cost.
    ridges: Vec<f64>,
}

impl<'a> Group<'a> {
    pub(super) fn new(turns: &'a [f64], shape: Shape, atoms: &[Atom], ridge: f64) -> Self {
        let ridges = atoms.iter().map(|atom| ridge * atom.unit_energy(turns.len())).collect();
        Self { turns, per_atom: parameters(shape), ridges }
    }

    /// Improves `atoms`, and keeps `residual` what they and all other paths leave.
    pub(super) fn refit(&self, atoms: &mut Vec<Atom>, residual: &mut Vec<Complex64>) {
        let tones = self.turns.len();
        let mut hidden = residual.clone();
        atoms.iter().for_each(|atom| atom.add_to(&mut hidden, self.turns, 1.0));
        let mut columns = vec![Complex64::ZERO; atoms.len() * self.per_atom * tones];
        let (mut cost, mut damping) = (self.cost(atoms, residual), 1e-4);
        for _ in 0..MAX_STEPS {
            let (matrix, gradient) = self.normal_equations(atoms, residual, &mut columns);
            let before = cost;
            while cost >= before && damping < 1e3 {
                let step = Cholesky::solve_damped(&matrix, &gradient, damping);
                let moved = atoms.iter().zip(step.chunks(self.per_atom));
                let trial: Vec<Atom> = moved.map(|(atom, step)| atom.moved(step, tones)).collect();
                let mut left = hidden.clone();
                trial.iter().for_each(|atom| atom.add_to(&mut left, self.turns, -1.0));
                let trial_cost = self.cost(&trial, &left);
                if trial_cost < cost {
                    (*atoms, *residual, cost) = (trial, left, trial_cost);
                    damping = (damping / 10.0).max(1e-12);
                } else {
                    damping *= 10.0;
                }
            }
            if (before - cost) * tones as f64 <= SETTLED * cost {
                break;
            }
        }
    }

    fn cost(&self, atoms: &[Atom], residual: &[Complex64]) -> f64 {
        let priors = atoms.iter().zip(&self.ridges).map(|(atom, ridge)| ridge * atom.gain.norm_sqr());
        energy(residual) + priors.sum::<f64>()
    }

    /// The rows of the lower triangle, and the right-hand side.
    fn normal_equations(
        &self,
        atoms: &[Atom],
        residual: &[Complex64],
        columns: &mut [Complex64],
    ) -> (Vec<Vec<f64>>, Vec<f64>) {
        let tones = self.turns.len();
        for (atom, own) in atoms.iter().zip(columns.chunks_mut(self.per_atom * tones)) {
            atom.derivatives(self.turns, own);
            // A decay of 0 that is pushed lower stays out of the step.
            let by_decay = &mut own[3 * tones..];
            if atom.decay == 0.0 && !by_decay.is_empty() && dot(by_decay, residual) <= 0.0 {
                by_decay.fill(Complex64::ZERO);
            }
        }
        let columns: Vec<&[Complex64]> = columns.chunks(tones).collect();
        let mut matrix = Vec::from_iter((1..=columns.len()).map(|length| vec![0.0; length]));
        let mut gradient = vec![0.0; columns.len()];
        for first in (0..tones).step_by(CACHED_TONES) {
            let part = first..tones.min(first + CACHED_TONES);
            for ((row, slope), column) in matrix.iter_mut().zip(&mut gradient).zip(&columns) {
                let own = &column[part.clone()];
                row.iter_mut().zip(&columns).for_each(|(sum, other)| *sum += dot(own, &other[part.clone()]));
                *slope += dot(own, &residual[part.clone()]);
            }
        }
        for (index, (atom, ridge)) in atoms.iter().zip(&self.ridges).enumerate() {
            for (i, part) in (index * self.per_atom..).zip([atom.gain.re, atom.gain.im]) {
                matrix[i][i] += ridge;
                gradient[i] -= ridge * part;
            }
        }
        (matrix, gradient)
    }
}

pub(super) fn energy(values: &[Complex64]) -> f64 {
    dot(values, values)
}

/// `Re Σ a b*`, summed in the same order whatever the width of the processor's vectors.
fn dot(a: &[Complex64], b: &[Complex64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);
    impl WithSimd for Dot<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> f64 {
            let ((a, a_rest), (b, b_rest)) = (self.0.as_chunks::<16>(), self.1.as_chunks::<16>());
            let mut sums = [0.0; 16];
            for (a, b) in a.iter().zip(b) {
                sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
            }
            sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
        }
    }
    Arch::new().dispatch(Dot(bytemuck::cast_slice(a), bytemuck::cast_slice(b)))
}
