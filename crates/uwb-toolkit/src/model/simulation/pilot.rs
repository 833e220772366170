//! The expected energy of a model, from fixed realisations that belong to no run.

use uwb_core::Error;
use uwb_core::random::stream;

use super::layout::Layout;
use super::worker::{Draw, Worker};
use super::{Normalization, PILOT_SEED, Simulation, energy};
use crate::model::kind::{RayKind, Source};

/// Drawing stops at this relative standard error, or when one of the limits is reached.
const TARGET_ERROR: f64 = 0.003;
const LEAST_DRAWS: u64 = 16;
/// A standard error from fewer draws than this is too rough to stop on.
const TRUSTED_DRAWS: u64 = 256;
const MOST_DRAWS: u64 = 1 << 18;
/// Rays and values.
const MOST_WORK: usize = 1 << 25;

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) value: f64,
    /// The relative standard error; 0 for a closed form.
    pub(super) error: f64,
}

impl Estimate {
    fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
}

/// `E[y] / E[x]`, from a function that gives x, y and its work for an index.
fn ratio(mut draw: impl FnMut(u64) -> Result<(f64, f64, usize), Error>) -> Result<Estimate, Error> {
    let (mut count, mut work) = (0, 0);
    let [mut sum_x, mut sum_y, mut sum_xx, mut sum_xy, mut sum_yy] = [0.0; 5];
    loop {
        let (x, y, cost) = draw(count)?;
        (count, work) = (count + 1, work + cost);
        (sum_x, sum_y) = (sum_x + x, sum_y + y);
        (sum_xx, sum_xy, sum_yy) = (sum_xx + x * x, sum_xy + x * y, sum_yy + y * y);
        let value = sum_y / sum_x;
        let error = (sum_yy - 2.0 * value * sum_xy + value * value * sum_xx).max(0.0).sqrt() / sum_y;
        let is_spent = count >= MOST_DRAWS || (work >= MOST_WORK && count >= LEAST_DRAWS);
        if is_spent || (count >= TRUSTED_DRAWS && error <= TARGET_ERROR) {
            return Ok(Estimate { value, error });
        }
    }
}

/// The expected `Σ |gain|²`.
pub(super) fn ray_energy(kind: &dyn RayKind) -> Result<Estimate, Error> {
    let mut rays = Vec::new();
    let draw = |index| {
        kind.generate(&mut stream(PILOT_SEED, index), &mut rays);
        Ok((1.0, energy(&rays), rays.len()))
    };
    kind.mean_energy().map_or_else(|| ratio(draw), |value| Ok(Estimate::exact(value)))
}

/// The expected energy of what [`Worker::render`] gives.
pub(super) fn rendered_energy(simulation: &Simulation) -> Result<Estimate, Error> {
    let is_scaled_singly =
        simulation.path_gain.is_some() && simulation.normalization == Normalization::Realization;
    // Rendering changes a realisation's energy far less than realisations differ, so where the
    // mean before it is known, the ratio of the two settles much sooner than the mean itself.
    let known = match (simulation.model.kind.source(), &simulation.layout) {
        (Source::Sweeps(kind), Layout::Tones(tones_hz)) => {
            if let Some(power) = kind.mean_power(*tones_hz) {
                return Ok(Estimate::exact(power));
            }
            None
        }
        (Source::Sweeps(_), _) => None,
        (Source::Rays(kind), _) => kind.mean_energy().filter(|_| !is_scaled_singly),
        (Source::Taps(kind), _) => kind.mean_energy(),
    };
    if let (Some(value), Layout::Rays | Layout::OwnTaps { .. }, None) =
        (known, &simulation.layout, simulation.path_gain)
    {
        return Ok(Estimate::exact(value));
    }
    let (mut worker, mut draw) = (Worker::new(simulation)?, Draw::default());
    ratio(|index| {
        worker.render(PILOT_SEED, index, &mut draw)?;
        let control = known.map_or(1.0, |mean| draw.drawn_energy / mean);
        Ok((control, draw.energy, draw.rays.len() + draw.values.len()))
    })
}
