//! Seeing a trial model as the measurement was seen.

use rand::RngExt;
use rayon::prelude::*;
use uwb_core::matrix::{Cholesky, Rows, column_means, covariance, difference};
use uwb_core::random::{complex_normal, side_stream, stream};
use uwb_core::{Complex64, Error, Ray, Window};

use super::features::{Features, Observation};
use super::origin::{Origins, Span, above_noise, first_path};
use super::peaks::Peaks;
use super::view::{Pulse, View};
use crate::recorder::{Receiver, tap_s};
use crate::{Domain, Model, Parameters, Sounder, normal, power_of};

/// Drawing Gaussian values would be most of a simulation's work, so they are read from a pool, each
/// response from a place of its own. It holds this many places.
const POOL: usize = 1 << 17;

/// The sounder on a window just long enough for the span.
pub(super) struct Bench {
    pub(super) features: Features,
    sounder: Sounder,
    span: Span,
    receiver: Receiver,
    view: View,
    pub(super) tones: usize,
    pub(super) tap_s: f64,
    noise_gain: f64,
    /// The tap of the window at which the origin lies, but for its fraction.
    lead: f64,
    /// In taps of the record.
    common_origin: Option<f64>,
    range: f64,
    /// First paths are confined to these taps, so that a few that were missed do not count as a spread.
    limits: [f64; 2],
    /// The width of the pulse, in taps.
    pub(super) width: f64,
    /// The times of flight that the origins allow, in taps.
    pub(super) arrivals: [f64; 2],
    /// The delays within which each fixed echo stays.
    pub(super) echo_windows_s: Vec<[f64; 2]>,
    horizon_s: f64,
    pool: Vec<Complex64>,
}

pub(super) struct Setting<'a> {
    pub(super) parameters: &'a Parameters,
    pub(super) sounder: &'a Sounder,
    pub(super) window: Window,
    pub(super) pulse: &'a Pulse,
    pub(super) origins: &'a Origins,
    pub(super) peaks: &'a Peaks,
    pub(super) span: Span,
    pub(super) limits: [f64; 2],
}

impl Bench {
    pub(super) fn new(setting: &Setting<'_>, features: Features, seed: u64) -> Result<Self, Error> {
        let &Setting { parameters, sounder, window, pulse, origins, peaks, span, limits } = setting;
        let lead = (4 * span.lead).min(sounder.points / 4);
        let needed = (span.length + span.length / 8).min(sounder.points) + 2 * lead;
        let quick = [2, 3, 5, 9, 15].map(|factor| factor * needed.div_ceil(factor).next_power_of_two());
        // Minimum phase depends on the whole axis.
        let is_whole = sounder.domain == Domain::SweepMagnitudes;
        let tones = quick.into_iter().min().filter(|_| !is_whole).unwrap_or(sounder.points);
        let mut horizon = sounder.points.min(tones - lead - span.lead) as f64;
        if !sounder.domain.is_sweeps() {
            horizon = horizon.min(2.0 * sounder.points as f64 - origins.centre());
        }
        let tap_s = tap_s(parameters, sounder);
        let slack = if is_whole { 0.0 } else { 3.0 * pulse.width };
        let [earliest, latest] = origins.common.map_or(limits, |origin| [origin; 2]);
        let mut rng = side_stream(seed, 0, 1);
        Ok(Self {
            receiver: Receiver::new(parameters, sounder, tones)?,
            view: View::new(sounder.domain, window, tones)?,
            sounder: sounder.clone(),
            noise_gain: pulse.noise_gain,
            lead: if is_whole { 0.0 } else { lead as f64 },
            common_origin: origins.common,
            range: origins.range,
            width: pulse.width,
            arrivals: [(earliest - slack).max(0.0), latest + slack],
            echo_windows_s: peaks
                .echoes
                .iter()
                .map(|echo| [echo.window[0], echo.window[1] + slack].map(|tap| tap * tap_s))
                .collect(),
            horizon_s: horizon * tap_s,
            pool: (0..POOL + 2 * tones).map(|_| complex_normal(&mut rng)).collect(),
            features,
            span,
            tones,
            tap_s,
            limits,
        })
    }

    /// Whether the origin follows each response's first path, and those fall anywhere between two taps.
    pub(super) fn follows(&self, p: &Parameters) -> bool {
        self.common_origin.is_none() && p.large_scale.time_of_flight_deviation_s > 0.4 * self.tap_s
    }

    /// The first `count` responses of a batch. The time of flight counts from a period before the record.
    pub(super) fn simulate(
        &self,
        model: &Model,
        batch: &Batch,
        count: usize,
    ) -> Result<Vec<Observation>, Error> {
        let tools = (self.receiver.clone(), self.view.clone(), Vec::new());
        let responses = batch.scores[..count].par_iter().enumerate().with_min_len(16);
        responses
            .map_with(tools, |tools, (index, scores)| self.one(model, batch.seed, index, scores, tools))
            .collect()
    }

    fn one(
        &self,
        model: &Model,
        seed: u64,
        index: usize,
        scores: &[f64],
        (receiver, view, rays): &mut (Receiver, View, Vec<Ray>),
    ) -> Result<Observation, Error> {
        let mut rng = stream(seed, index as u64);
        let [dense, noise] = [(); 2].map(|()| self.pool[rng.random_range(0..POOL)..].iter().copied());
        let conditions = model.conditions(scores);
        model.draw_rays(conditions, rng.random(), dense, self.horizon_s, rays);

        let arrival = conditions.time_of_flight_s / self.tap_s;
        let shift = self.lead - self.common_origin.unwrap_or(arrival).round();
        rays.retain(|ray| ray.delay_s < self.horizon_s);
        rays.iter_mut().for_each(|ray| ray.delay_s += (arrival + shift) * self.tap_s);
        let rise_db = conditions.level_db - model.parameters().large_scale.level_db;
        let sounder = &self.sounder;
        let noise_db =
            sounder.noise_db + sounder.noise_slope * rise_db + sounder.noise_deviation_db * normal(&mut rng);
        let mut sweep = vec![Complex64::ZERO; self.tones];
        receiver.receive(rays, noise_db, noise, &mut sweep)?;

        let power = view.powers(&mut sweep);
        let noise = self.noise_gain * power_of(noise_db);
        let found = first_path(&power, 0, self.range, above_noise(noise, sounder.points));
        let aligned =
            self.span.align(&power, self.common_origin.map_or(found, |origin| origin + shift), noise);
        Ok(self.features.observe(&aligned, (found - shift).clamp(self.limits[0], self.limits[1])))
    }
}

/// The random numbers that trial models share, so that their differences are not lost in chance.
pub(super) struct Batch {
    seed: u64,
    /// Four for each response's large-scale parameters, with exactly the mean 0 and the covariance 1.
    scores: Rows,
}

impl Batch {
    pub(super) fn new(seed: u64, count: usize) -> Self {
        let mut rng = side_stream(seed, 0, 2);
        let mut scores: Rows = (0..count).map(|_| (0..4).map(|_| normal(&mut rng)).collect()).collect();
        let means = column_means(&scores);
        if let Some(factor) = Cholesky::of(&covariance([&scores[..]])) {
            scores.iter_mut().for_each(|row| *row = factor.whiten(&difference(row, &means)));
        }
        Self { seed, scores }
    }

    pub(super) fn len(&self) -> usize {
        self.scores.len()
    }
}
