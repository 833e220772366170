//! A set of paths and what they leave of the sweep.

use uwb_core::{Complex64, Progress};

use super::Shape;
use super::group::{Atom, Group, energy};

/// The most paths that are fitted together.
const GROUP: usize = 4;
/// A residual under this share of the energy is rounding, and no further path is fitted to it.
const EXACT: f64 = 1e-12;

#[derive(Clone)]
pub(super) struct Fit<'a> {
    turns: &'a [f64],
    shape: Shape,
    total: f64,
    atoms: Vec<Atom>,
    residual: Vec<Complex64>,
    /// Once it is cancelled, nothing more is fitted.
    progress: &'a dyn Progress,
}

impl<'a> Fit<'a> {
    pub(super) fn new(
        turns: &'a [f64],
        shape: Shape,
        sweep: Vec<Complex64>,
        progress: &'a dyn Progress,
    ) -> Self {
        Self { turns, shape, total: energy(&sweep), atoms: Vec::new(), residual: sweep, progress }
    }

    pub(super) fn atoms(&self) -> &[Atom] {
        &self.atoms
    }

    pub(super) fn residual(&self) -> &[Complex64] {
        &self.residual
    }

    pub(super) fn explained(&self) -> f64 {
        1.0 - energy(&self.residual) / self.total
    }

    pub(super) fn summed(&self) -> f64 {
        self.atoms.iter().map(|atom| atom.gain.norm_sqr() * atom.unit_energy(self.turns.len())).sum::<f64>()
            / self.total
    }

    pub(super) fn is_finished(&self) -> bool {
        energy(&self.residual) <= EXACT * self.total || self.progress.is_cancelled()
    }

    /// The negative log-likelihood, up to a constant, plus `penalty` for each path.
    pub(super) fn score(&self, penalty: f64) -> f64 {
        let left = energy(&self.residual).max(EXACT * self.total);
        self.turns.len() as f64 * left.ln() + penalty * self.atoms.len() as f64
    }

    pub(super) fn add(&mut self, atom: Atom) {
        atom.add_to(&mut self.residual, self.turns, -1.0);
        self.atoms.push(atom);
        self.refit_near(atom.delay);
    }

    /// Up to `passes` SAGE cycles over all paths, until the likelihood stands still.
    pub(super) fn converge(&mut self, passes: usize) {
        for _ in 0..passes {
            let before = self.score(0.0);
            self.atoms.sort_by(|a, b| a.delay.total_cmp(&b.delay));
            let mut is_done = vec![false; self.atoms.len()];
            for index in 0..self.atoms.len() {
                if !is_done[index] && !self.progress.is_cancelled() {
                    self.refit_near(self.atoms[index].delay).into_iter().for_each(|i| is_done[i] = true);
                }
            }
            if before - self.score(0.0) < 0.01 * self.atoms.len() as f64 {
                break;
            }
        }
    }

    /// Drops each path whose neighbours can stand in for it at less than `penalty`.
    pub(super) fn prune(&mut self, penalty: f64) {
        for index in (0..self.atoms.len()).rev() {
            if self.progress.is_cancelled() {
                return;
            }
            let mut trial = self.clone();
            let dropped = trial.atoms.remove(index);
            dropped.add_to(&mut trial.residual, self.turns, 1.0);
            trial.refit_near(dropped.delay);
            if trial.score(penalty) < self.score(penalty) {
                *self = trial;
            }
        }
    }

    /// One SAGE step on the paths nearest to `delay`, whose indices it returns.
    fn refit_near(&mut self, delay: f64) -> Vec<usize> {
        let period = self.turns.len() as f64;
        let distance = |&index: &usize| {
            let ahead = (self.atoms[index].delay - delay).rem_euclid(period);
            ahead.min(period - ahead)
        };
        let mut nearest: Vec<_> = (0..self.atoms.len()).map(|index| (distance(&index), index)).collect();
        nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
        let members: Vec<usize> = nearest.iter().take(GROUP).map(|&(_, index)| index).collect();
        // A normal prior on the gains, as wide as the mean path. Without it two paths can merge into
        // a derivative, with huge gains that cancel.
        let ridge = energy(&self.residual) / period * self.atoms.len() as f64 / self.total;
        let mut atoms: Vec<Atom> = members.iter().map(|&index| self.atoms[index]).collect();
        Group::new(self.turns, self.shape, &atoms, ridge).refit(&mut atoms, &mut self.residual);
        members.iter().zip(atoms).for_each(|(&index, atom)| self.atoms[index] = atom);
        members
    }
}
