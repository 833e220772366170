//! Drawing realisations in parallel and handing them on in order.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Complex64, Error, Note, Progress, Quantity, Ray, check};

use super::worker::{Draw, Worker};
use super::{Axis, Simulation};

/// A thread draws about this many rays and values before they are handed on: few enough to stay in its cache.
const BATCH_VALUES: usize = 1 << 15;
/// Threads are left idle rather than hold more than this many at once.
const HELD_VALUES: usize = 1 << 22;
/// A realisation with more of its energy than this outside the delay window is warned of.
const NOTABLE_SHARE: f64 = 1e-3;

/// One realisation of a model.
#[derive(Clone, Copy, Debug)]
pub enum Realization<'a> {
    /// In order of delay.
    Rays(&'a [Ray]),
    /// One or more whole responses, row after row.
    Responses(&'a [Complex64]),
}

/// What a run did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    format_version: u32,
    /// The model's name.
    pub model: String,
    /// The seed.
    pub seed: u64,
    /// The index of the first realisation.
    pub first: u64,
    /// The number of realisations.
    pub realizations: u64,
    /// The number of responses, or of ray lists.
    pub responses: u64,
    /// The values in a response, or in all ray lists together.
    pub points: u64,
    /// The mean energy of a response, before noise.
    pub mean_energy: f64,
    /// The mean share of a realisation's energy that lay outside the delay window.
    pub energy_outside_window: f64,
    /// What was done to the model's draws.
    pub steps: Vec<Note>,
    /// What may make the result misleading.
    pub warnings: Vec<Note>,
}

/// Sums over a run, taken in order so that they do not depend on threads.
#[derive(Default)]
pub(super) struct Totals {
    rays: u64,
    energy: f64,
    outside: f64,
    most_outside: f64,
    notable: u64,
}

impl Totals {
    pub(super) fn add(&mut self, draw: &Draw) {
        self.rays += draw.rays.len() as u64;
        self.energy += draw.energy;
        self.outside += draw.outside;
        self.most_outside = self.most_outside.max(draw.outside);
        self.notable += u64::from(draw.outside > NOTABLE_SHARE);
    }
}

impl Simulation {
    /// Gives each realisation of `indices`, in order and with its index, to `sink`. Memory does not
    /// grow with their number.
    ///
    /// # Errors
    /// Fails for no indices, for a realisation that cannot be normalised, and when `progress` cancels.
    /// Passes on the first error of `sink`.
    pub fn run<E: From<Error>>(
        &self,
        indices: Range<u64>,
        progress: &dyn Progress,
        mut sink: impl FnMut(u64, Realization<'_>) -> Result<(), E>,
    ) -> Result<Summary, E> {
        let count = indices.end.saturating_sub(indices.start);
        check::at_least("realisations", count.min(1) as usize, 1)?;
        progress.begin("simulating", count);
        let mut lanes = vec![(Worker::new(self)?, Vec::new())];
        let (mut next, mut batch, mut totals) = (indices.start, 1, Totals::default());
        while next < indices.end {
            progress.check()?;
            let first = next;
            for (_, draws) in &mut lanes {
                draws.resize_with((indices.end - next).min(batch) as usize, Draw::default);
                next += draws.len() as u64;
            }
            let outcomes: Vec<Result<(), Error>> = lanes
                .par_iter_mut()
                .enumerate()
                .map(|(lane, (worker, draws))| {
                    let start = first.saturating_add(lane as u64 * batch);
                    draws
                        .iter_mut()
                        .zip(start..next)
                        .try_for_each(|(draw, index)| worker.realize(index, draw).map(drop))
                })
                .collect();
            outcomes.into_iter().collect::<Result<(), Error>>()?;
            for (draw, index) in lanes.iter().flat_map(|(_, draws)| draws).zip(first..next) {
                totals.add(draw);
                sink(index, self.realization(draw))?;
            }
            progress.advance(next - first);

            // Batches grow with what is known of the size of a realisation.
            let done = next - indices.start;
            let size =
                1 + (totals.rays / done) as usize + self.axis().points() * self.responses_per_realization();
            batch = (BATCH_VALUES / size).clamp(1, 1024).min(4 * done.min(1024) as usize) as u64;
            let wanted = rayon::current_num_threads().min(HELD_VALUES / size.max(BATCH_VALUES));
            while lanes.len() < wanted && (lanes.len() as u64) < indices.end - next {
                lanes.push((Worker::new(self)?, Vec::new()));
            }
        }
        Ok(self.summary(indices, &totals))
    }

    pub(super) fn realization<'a>(&self, draw: &'a Draw) -> Realization<'a> {
        if self.axis() == Axis::Rays {
            Realization::Rays(&draw.rays)
        } else {
            Realization::Responses(&draw.values)
        }
    }

    /// The warning that rays of these `count` realisations lie outside the delay window, if they do.
    pub(super) fn window_warning(&self, totals: &Totals, count: u64) -> Option<Note> {
        let fate = match self.axis() {
            _ if totals.notable == 0 => return None,
            Axis::Rays => return None,
            Axis::Taps { delay_s, .. } => {
                format!("ends at {}, and are left out", Quantity(delay_s.last(), "s"))
            }
            Axis::Tones(hz) => {
                format!("ends at {}, and alias to earlier delays", Quantity(1.0 / hz.step(), "s"))
            }
        };
        let message = format!(
            "Rays fall outside the delay window, which {fate}: they hold over 0.1% of the energy in {} of \
             {count} realisations, and {:.1}% at most; use more points.",
            totals.notable,
            100.0 * totals.most_outside
        );
        Some(Note::new("rays_outside_window", message))
    }

    pub(super) fn summary(&self, indices: Range<u64>, totals: &Totals) -> Summary {
        let count = indices.end - indices.start;
        let mut warnings = self.warnings.clone();
        warnings.extend(self.window_warning(totals, count));
        Summary {
            format_version: crate::RESULTS_FORMAT_VERSION,
            model: self.model.name.clone(),
            seed: self.options.seed,
            first: indices.start,
            realizations: count,
            responses: count.saturating_mul(self.responses_per_realization() as u64),
            points: if self.axis() == Axis::Rays { totals.rays } else { self.axis().points() as u64 },
            mean_energy: totals.energy / count as f64,
            energy_outside_window: totals.outside / count as f64,
            steps: self.steps.clone(),
            warnings,
        }
    }
}
