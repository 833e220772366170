//! Where the next path is: a bank of matched filters, one transform for each trial decay.

use std::f64::consts::{LN_2, TAU};
use std::sync::Arc;

use uwb_core::Complex64;
use uwb_core::fft::{Fft, Planner};

use super::Shape;
use super::group::{Atom, energy, longest_decay};
use crate::dispersive::one_pole;

struct Filter {
    decay: f64,
    conjugate: Vec<Complex64>,
    energy: f64,
}

pub(super) struct Search {
    /// The Dirac path's comes first.
    filters: Vec<Filter>,
    transform: Arc<dyn Fft<f64>>,
}

impl Search {
    pub(super) fn new(turns: &[f64], shape: Shape) -> Self {
        let longest = if shape == Shape::Dirac { 0.0 } else { longest_decay(turns.len()) };
        let decays =
            std::iter::successors(Some(0.5), |decay| Some(decay * 2.5)).take_while(|&d| d <= longest);
        let filter = |decay: f64| {
            let conjugate: Vec<_> = turns.iter().map(|turn| one_pole(-TAU * turn * decay)).collect();
            Filter { decay, energy: energy(&conjugate), conjugate }
        };
        let transform = Planner::new().inverse((3 * turns.len()).next_power_of_two());
        Self { filters: std::iter::once(0.0).chain(decays).map(filter).collect(), transform }
    }

    /// The path that takes most energy from `residual`, and that energy over the noise power of a tone,
    /// which is judged by the median tap.
    pub(super) fn strongest(&self, residual: &[Complex64]) -> (Atom, f64) {
        let (tones, length) = (residual.len(), self.transform.len());
        let mut bins = vec![Complex64::ZERO; length];
        let mut scratch = vec![Complex64::ZERO; self.transform.get_inplace_scratch_len()];
        let (mut best, mut taken, mut noise) = (Atom::default(), 0.0, 0.0);
        for filter in &self.filters {
            bins.fill(Complex64::ZERO);
            for ((bin, value), weight) in bins.iter_mut().zip(residual).zip(&filter.conjugate) {
                *bin = value * weight;
            }
            bins.rotate_left(tones / 2);
            self.transform.process_with_scratch(&mut bins, &mut scratch);
            let weight = filter.energy.recip();
            for (index, bin) in bins.iter().enumerate() {
                if bin.norm_sqr() * weight > taken {
                    taken = bin.norm_sqr() * weight;
                    let delay = index as f64 * tones as f64 / length as f64;
                    best = Atom { delay, decay: filter.decay, gain: bin * weight };
                }
            }
            if filter.decay == 0.0 {
                let mut powers: Vec<f64> = bins.iter().map(|bin| bin.norm_sqr() * weight).collect();
                noise = *powers.select_nth_unstable_by(length / 2, f64::total_cmp).1 / LN_2;
            }
        }
        (best, taken / noise)
    }
}
