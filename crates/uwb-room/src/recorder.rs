//! What the instrument would have recorded.

use std::fmt;
use std::sync::Arc;

use uwb_core::fft::{Fft, Planner};
use uwb_core::matrix::mean;
use uwb_core::random::{complex_normal, side_stream, stream};
use uwb_core::render::SweepRenderer;
use uwb_core::{Complex64, Ensemble, Error, Grid, ImpulseResponses, Ray, Responses, Sweeps, check};

use crate::sounder::spline_db;
use crate::{Model, Parameters, Sounder, normal, power_of};

/// The side stream of the instrument's own draws, so that the channel is the one drawn without it.
const INSTRUMENT: u64 = 5;

/// The time between the taps of a record.
pub(crate) fn tap_s(p: &Parameters, sounder: &Sounder) -> f64 {
    let edge_to_edge = if sounder.domain.is_sweeps() { 1.0 - (sounder.points as f64).recip() } else { 1.0 };
    edge_to_edge / p.band_hz.width_hz()
}

/// The instrument's spectrum and noise on some tones across its band.
#[derive(Clone, Debug)]
pub(crate) struct Receiver {
    renderer: SweepRenderer,
    gains: Vec<Complex64>,
    /// The amplitude of the noise on each tone, for a power of 1 on a tone or tap of the record.
    noise: Vec<f64>,
}

impl Receiver {
    /// Fewer tones than the record has give the same taps, over a shorter span of delays.
    pub(crate) fn new(p: &Parameters, sounder: &Sounder, tones: usize) -> Result<Self, Error> {
        let band = p.band_hz;
        let step_hz = (tones as f64 * tap_s(p, sounder)).recip();
        let is_sweeps = sounder.domain.is_sweeps();
        let low_hz = if is_sweeps { band.low_hz() } else { band.centre_hz() - (tones / 2) as f64 * step_hz };
        let tones_hz = Grid::new(low_hz, step_hz, tones)?;
        let position = |hz: f64| (hz - low_hz + 0.5 * step_hz) / tones_hz.extent();
        let own = sounder.gain();
        let gain = |hz: f64| own(position(hz)) * (hz / band.centre_hz()).powf(-p.frequency_exponent);
        let colour = Vec::from_iter(
            tones_hz.iter().map(|hz| power_of(spline_db(&sounder.noise_spectrum_db, position(hz)))),
        );
        let per_tone = tones as f64 / if is_sweeps { sounder.points as f64 } else { 1.0 };
        let scale = per_tone / mean(colour.iter().copied());
        Ok(Self {
            renderer: SweepRenderer::new(tones_hz),
            gains: tones_hz.iter().map(gain).collect(),
            noise: colour.iter().map(|power| (power * scale).sqrt()).collect(),
        })
    }

    pub(crate) fn receive(
        &mut self,
        rays: &[Ray],
        noise_db: f64,
        gaussians: impl Iterator<Item = Complex64>,
        sweep: &mut [Complex64],
    ) -> Result<(), Error> {
        self.renderer.render(rays, sweep)?;
        let amplitude = power_of(0.5 * noise_db);
        for ((tone, gain), (shape, gaussian)) in
            sweep.iter_mut().zip(&self.gains).zip(self.noise.iter().zip(gaussians))
        {
            *tone = *tone * gain + gaussian * (shape * amplitude);
        }
        Ok(())
    }
}

/// A plan for responses in the measurement's domain, on its grid, with its level, spectrum and noise.
/// Clone it for each thread.
#[derive(Clone)]
pub struct Recorder {
    model: Model,
    sounder: Sounder,
    axis: Grid,
    receiver: Receiver,
    inverse: Arc<dyn Fft<f64>>,
    rays: Vec<Ray>,
}

impl Recorder {
    /// Plans for the model's sounder.
    ///
    /// # Errors
    /// Fails for a model without one.
    pub fn new(model: &Model) -> Result<Self, Error> {
        let p = model.parameters();
        let sounder = p.sounder.clone().ok_or_else(|| {
            Error::Unsuitable("the model describes no instrument: it needs [parameters.sounder]".to_owned())
        })?;
        let axis = if sounder.domain.is_sweeps() {
            Grid::spanning(p.band_hz.low_hz(), p.band_hz.high_hz(), sounder.points)?
        } else {
            Grid::new(sounder.first_delay_s, tap_s(p, &sounder), sounder.points)?
        };
        Ok(Self {
            model: model.clone(),
            receiver: Receiver::new(p, &sounder, sounder.points)?,
            inverse: Planner::new().inverse(sounder.points),
            rays: Vec::new(),
            axis,
            sounder,
        })
    }

    /// The instrument.
    pub fn sounder(&self) -> &Sounder {
        &self.sounder
    }

    /// The frequencies of its tones, or the delays of its taps.
    pub fn axis(&self) -> Grid {
        self.axis
    }

    /// The carrier of its taps, if it is known.
    pub fn centre_hz(&self) -> Option<f64> {
        Some(self.model.parameters().band_hz.centre_hz()).filter(|&hz| hz != 0.0)
    }

    /// Overwrites `values` with the record of the channel that [`Model::generate`] draws from
    /// `stream(seed, index)`. Returns the level of that channel as it was recorded, as a power.
    ///
    /// # Errors
    /// Fails unless there is a value for each point.
    pub fn record(&mut self, seed: u64, index: u64, values: &mut [Complex64]) -> Result<f64, Error> {
        let sounder = &self.sounder;
        check::length("points", values.len(), sounder.points)?;
        let conditions = self.model.draw(&mut stream(seed, index), &mut self.rays);
        let mut rng = side_stream(seed, index, INSTRUMENT);
        let mut drawn = |[median, deviation]: [f64; 2]| median + deviation * normal(&mut rng);
        let arrival_s =
            sounder.trigger_s.map_or(conditions.time_of_flight_s + sounder.delay_offset_s, &mut drawn);
        let level_db = sounder.gain_control_db.map_or(conditions.level_db, &mut drawn);
        let median_db =
            sounder.gain_control_db.map_or(self.model.parameters().large_scale.level_db, |db| db[0]);
        let noise_db = drawn([
            sounder.noise_db + sounder.noise_slope * (level_db - median_db),
            sounder.noise_deviation_db,
        ]);

        // What a measurement holds of later echoes, aliased, was counted as its noise.
        let record_s = sounder.points as f64 * tap_s(self.model.parameters(), sounder);
        let is_sweeps = sounder.domain.is_sweeps();
        let shift_s = arrival_s - if is_sweeps { 0.0 } else { sounder.first_delay_s };
        let horizon_s = if is_sweeps { record_s } else { record_s - shift_s.max(0.0) };
        let gain = power_of(0.5 * (level_db - conditions.level_db));
        self.rays.retain(|ray| ray.delay_s < horizon_s);
        self.rays.iter_mut().for_each(|ray| *ray = Ray::new(ray.delay_s + shift_s, ray.gain * gain, 0));
        let gaussians = std::iter::repeat_with(|| complex_normal(&mut rng));
        self.receiver.receive(&self.rays, noise_db, gaussians, values)?;
        if !is_sweeps {
            values.rotate_left(sounder.points / 2);
            self.inverse.process(values);
            values.iter_mut().for_each(|tap| *tap /= sounder.points as f64);
        }
        if !sounder.domain.has_phase() {
            values.iter_mut().for_each(|value| *value = value.norm().into());
        }
        Ok(power_of(level_db))
    }

    /// The first `count` records of a seed.
    ///
    /// # Errors
    /// Fails for a count of 0.
    pub fn ensemble(&mut self, seed: u64, count: usize) -> Result<Ensemble, Error> {
        let points = self.sounder.points;
        let mut values = vec![Complex64::ZERO; count * points];
        for (row, index) in values.chunks_exact_mut(points).zip(0..) {
            self.record(seed, index, row)?;
        }
        let responses = Responses::new(values, points)?;
        if !self.sounder.domain.is_sweeps() {
            return Ok(ImpulseResponses::new(self.axis, self.centre_hz(), responses)?.into());
        }
        let sweeps = Sweeps::new(self.axis.to_vec(), responses)?;
        Ok(if self.sounder.domain.has_phase() { sweeps } else { sweeps.without_phase() }.into())
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder").field("sounder", &self.sounder).finish_non_exhaustive()
    }
}
