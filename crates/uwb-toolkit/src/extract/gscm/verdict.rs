//! The verdict on an outdoor model: sites drawn from a fit to half of the rails, against the other half.

use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;
use serde::Serialize;
use uwb_core::matrix::mean;
use uwb_core::random::{Stream, complex_normal, side_stream};
use uwb_core::{
    Complex64, Ensemble, Error, Note, Progress, Responses, SPEED_OF_LIGHT_M_PER_S, Sweeps, Window, memory,
    quantile,
};
use uwb_gscm::estimate::{Estimate, Rail};
use uwb_gscm::{Map, Model, Parameters, Synthesizer};

use crate::extract::statistical::comparison::{Comparison, Level, MODEL_DRAWS, Statistics, draws};
use crate::extract::statistical::split::Split;

/// The purpose of the random stream of each drawn site.
const STREAM: u64 = 2;
/// A Hann window leaks less than a millionth of a path's power this many taps ahead of it.
const GUARD_TAPS: usize = 8;
/// About the most measured sweeps that are judged. Neighbours on a rail add little to each other.
const MAX_SWEEPS: usize = 2000;

/// The measured delay spreads beside those of the maps that were found, with the diffuse part drawn afresh.
/// The maps were fitted to these very sweeps, so this shows what they leave out, and is no test of them.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Replica {
    /// Of sweeps spread evenly over all rails.
    pub measured: Statistics,
    /// Of as many on each rail's map, with the same noise.
    pub simulated: Statistics,
}

impl Replica {
    pub(super) fn warning(&self) -> Option<Note> {
        /// As in the verdict.
        const TOLERANCE: f64 = 0.15;
        let error = self.simulated.mean_rms_delay_spread_s / self.measured.mean_rms_delay_spread_s - 1.0;
        let message = format!(
            "The mean delay spread of the maps that were found is off by {:+.0}%, so they miss part of the channel. \
             Check that the tones are close enough for its longest delay, and that nothing moved between sweeps.",
            100.0 * error
        );
        (error.abs() > TOLERANCE).then(|| Note::new("maps_differ", message))
    }
}

pub(super) struct Judgement {
    pub(super) comparison: Comparison,
    /// How the rails were parted.
    pub(super) step: Note,
    pub(super) replica: Replica,
}

pub(super) fn judge(
    sweeps: &Sweeps,
    estimate: &Estimate,
    seed: u64,
    progress: &dyn Progress,
) -> Result<Judgement, Error> {
    let positions = estimate.parameters.rail.positions;
    let stride = sweeps.responses().count().div_ceil(MAX_SWEEPS).min(positions);
    let chosen = Vec::from_iter((stride / 2..positions).step_by(stride));
    let points = sweeps.responses().points();
    let (model_draws, own_draws) = (draws(points), estimate.rails.len() * chosen.len());
    // The measured sweeps, their taps or halves and their replicas; drawn ones stand twice for a moment.
    memory::ensure_values("the verdict", (4 * own_draws + 2 * model_draws) * points)?;
    let rows = (0..estimate.rails.len()).flat_map(|rail| chosen.iter().map(move |at| rail * positions + at));
    let values = rows.flat_map(|row| sweeps.responses().row(row)).copied().collect();
    let measured = Sweeps::new(sweeps.frequency_hz().to_vec(), Responses::new(values, points)?)?;
    let noise_power = noise_power(&measured, &estimate.rails)?;
    let measured = Ensemble::from(measured);

    let split = split(&estimate.rails, chosen.len());
    let [fitted, held_out] = split.halves.each_ref().map(|half| {
        Vec::from_iter(half.iter().step_by(chosen.len()).map(|response| response / chosen.len()))
    });
    let parameters = estimate.parameters_of(&fitted, progress)?;
    let place = |&rail: &usize| placed(&parameters, &estimate.rails[rail]);
    let models = held_out.iter().map(place).collect::<Result<Vec<_>, _>>()?;
    progress.begin("Judging the model", (model_draws + own_draws) as u64);
    let simulator = Simulator { noise_power, seed, progress };
    // Each sweep is of another site. The rail's placement changes the maps alone, so any model renders them.
    let drawn = simulator.sweeps(&models[0], 0..model_draws, |index, rng| {
        let mut map = models[index % models.len()].map(rng);
        map.route_m = vec![map.route_m[rng.random_range(0..positions)]];
        map
    })?;
    let whole = Model::new(estimate.parameters.clone())?;
    let replicated = simulator.sweeps(&whole, MODEL_DRAWS..MODEL_DRAWS + own_draws, |index, _| {
        let own = index - MODEL_DRAWS;
        let found = &estimate.rails[own / chosen.len()].map;
        Map::new(
            vec![found.route_m[chosen[own % chosen.len()]]],
            found.clusters.clone(),
            found.shadows.clone(),
        )
    })?;
    Ok(Judgement {
        comparison: Comparison::of(&measured, &split, &drawn, Level::Modelled)?,
        step: split.step,
        replica: Replica { measured: Statistics::of(&measured)?, simulated: Statistics::of(&replicated)? },
    })
}

/// A rail's responses share one site, so they count as one. Rails are paired by distance, and one of each pair
/// goes to each half.
fn split(rails: &[Rail], positions: usize) -> Split {
    let distance_m = |rail: usize| rails[rail].placement().distance_m[0];
    let mut order = Vec::from_iter(0..rails.len());
    order.sort_by(|&a, &b| distance_m(a).total_cmp(&distance_m(b)));
    let mut groups = vec![0; rails.len() * positions];
    for (rank, rail) in order.into_iter().enumerate() {
        groups[rail * positions..][..positions].fill(rank);
    }
    let mut split = Split::new(groups, "rails");
    if rails.len() == 1 {
        split.halves = [(); 2].map(|()| (0..positions).collect());
        split.independent = [1; 2];
        split.step.message =
            "With one rail, the fit was judged on the rail that it was made from.".to_owned();
    }
    split
}

/// The model with its rail where this one was.
fn placed(parameters: &Parameters, rail: &Rail) -> Result<Model, Error> {
    let mut placed = parameters.clone();
    placed.rail = rail.placement();
    // The rails that were fitted may all be nearer than this one.
    let direct_s = placed.rail.distance_m[1] / SPEED_OF_LIGHT_M_PER_S;
    placed.clusters.max_delay_s = placed.clusters.max_delay_s.max(direct_s);
    Model::new(placed)
}

struct Simulator<'a> {
    /// Of a tone.
    noise_power: f64,
    seed: u64,
    progress: &'a dyn Progress,
}

impl Simulator<'_> {
    /// A noisy sweep for each index, on a map with a route of one point.
    fn sweeps(
        &self,
        model: &Model,
        indices: Range<usize>,
        map: impl Fn(usize, &mut Stream) -> Map + Sync,
    ) -> Result<Ensemble, Error> {
        let tones_hz = model.tones_hz();
        let draw = |synthesizer: &mut Synthesizer, index: usize| {
            self.progress.check()?;
            let rng = &mut side_stream(self.seed, index as u64, STREAM);
            let sweep = synthesizer.sweeps(&map(index, rng), rng)?;
            self.progress.advance(1);
            let noisy = |value: &Complex64| value + complex_normal(rng) * self.noise_power.sqrt();
            Ok(Vec::from_iter(sweep.responses().as_slice().iter().map(noisy)))
        };
        let rows = indices.into_par_iter().map_with(Synthesizer::new(model, tones_hz)?, draw);
        let values = rows.collect::<Result<Vec<_>, Error>>()?.concat();
        Ok(Sweeps::new(tones_hz.to_vec(), Responses::new(values, tones_hz.points())?)?.into())
    }
}

/// The noise power of a tone, from the taps ahead of each rail's shortest line of sight; 0 if there are none.
fn noise_power(sweeps: &Sweeps, rails: &[Rail]) -> Result<f64, Error> {
    let cir = sweeps.to_impulse_responses(Window::Hann)?;
    let tones = cir.responses().points();
    let mut powers = Vec::new();
    for (rail, taps) in
        rails.iter().zip(cir.responses().as_slice().chunks(cir.responses().count() / rails.len() * tones))
    {
        let nearest_m = rail.map.route_m.iter().map(|[x, y]| x.hypot(*y)).fold(f64::MAX, f64::min);
        let direct = (nearest_m / SPEED_OF_LIGHT_M_PER_S / cir.delay_s().step()) as usize;
        let ahead = taps.chunks(tones).flat_map(|row| row.iter().take(direct.saturating_sub(GUARD_TAPS)));
        powers.extend(ahead.map(Complex64::norm_sqr));
    }
    powers.sort_by(f64::total_cmp);
    // The median passes over any crosstalk. For Gaussian noise it is ln 2 of the mean.
    let tap_power = if powers.is_empty() { 0.0 } else { quantile(&powers, 0.5) / std::f64::consts::LN_2 };
    Ok(tap_power * tones as f64 / mean(Window::Hann.weights(tones)?.iter().map(|weight| weight * weight)))
}
