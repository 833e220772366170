//! One thread's buffers and plans, and the making of one realisation.

use std::ops::Range;

use rand::RngExt;
use uwb_core::random::{complex_normal, side_stream, stream};
use uwb_core::render::{Signal, SweepRenderer, TapRenderer, phasor};
use uwb_core::{Complex64, Error, Grid, Ray};
use uwb_room::Recorder;

use super::layout::{Layout, tones_for_taps};
use super::{Normalization, Simulation, energy, purpose};
use crate::model::kind::{Sampler, Source};

/// From what the kind draws to the output.
enum Stage<'a> {
    /// Ray lists, or a kind's own taps.
    AsDrawn,
    RaysToSweep(SweepRenderer),
    RaysToTaps(Box<TapRenderer>),
    Sweeps(Sampler<'a>),
    SweepsToTaps(Sampler<'a>, Grid, Box<TapRenderer>),
    Recorded(Box<Recorder>),
}

pub(super) struct Worker<'a> {
    simulation: &'a Simulation,
    stage: Stage<'a>,
    /// The delays that the output can show.
    window_s: Range<f64>,
    /// The taps or sweeps of a kind that draws those.
    drawn: Vec<Complex64>,
}

/// One realisation, in buffers that are used again.
#[derive(Default)]
pub(super) struct Draw {
    pub(super) rays: Vec<Ray>,
    pub(super) values: Vec<Complex64>,
    /// The energy of the rays or taps as the kind drew them.
    pub(super) drawn_energy: f64,
    /// The share of that which lies outside the delay window.
    pub(super) outside: f64,
    /// The energy of the output before noise.
    pub(super) energy: f64,
}

impl<'a> Worker<'a> {
    pub(super) fn new(simulation: &'a Simulation) -> Result<Self, Error> {
        let source = simulation.model.kind.source();
        let (exponent, reference_hz) = simulation.frequency_law;
        let mut window_s = f64::NEG_INFINITY..f64::INFINITY;
        let stage = match (&simulation.layout, source) {
            (Layout::Rays | Layout::OwnTaps { .. }, _) => Stage::AsDrawn,
            (Layout::Recorded(recorder), _) => Stage::Recorded(recorder.clone()),
            (Layout::Tones(tones_hz), Source::Sweeps(kind)) => Stage::Sweeps(kind.sampler(*tones_hz)?),
            (Layout::Tones(tones_hz), _) => {
                let start_s =
                    if let Source::Taps(kind) = source { kind.delay_s().start().min(0.0) } else { 0.0 };
                if tones_hz.points() > 1 {
                    window_s = start_s..start_s + 1.0 / tones_hz.step();
                }
                Stage::RaysToSweep(
                    SweepRenderer::new(*tones_hz).shaped(|hz| (hz / reference_hz).powf(-exponent)),
                )
            }
            (Layout::Taps(sampling), Source::Sweeps(kind)) => {
                let tones_hz = tones_for_taps(kind, sampling)?;
                Stage::SweepsToTaps(kind.sampler(tones_hz)?, tones_hz, Box::new(TapRenderer::new(sampling)?))
            }
            (Layout::Taps(sampling), _) => {
                let half_step_s = 0.5 * sampling.delay_s.step();
                window_s = sampling.delay_s.start() - half_step_s..sampling.delay_s.last() + half_step_s;
                Stage::RaysToTaps(Box::new(TapRenderer::new(sampling)?))
            }
        };
        Ok(Self { simulation, stage, window_s, drawn: Vec::new() })
    }

    /// The renderer of taps from rays, if that is how this simulation goes.
    pub(super) fn tap_renderer(&mut self) -> Option<&mut TapRenderer> {
        match &mut self.stage {
            Stage::RaysToTaps(renderer) => Some(renderer),
            _ => None,
        }
    }

    /// Realisation `index`, complete. Returns the factor by which the rendered rays were scaled.
    pub(super) fn realize(&mut self, index: u64, draw: &mut Draw) -> Result<f64, Error> {
        let (simulation, seed) = (self.simulation, self.simulation.options.seed);
        self.render(seed, index, draw)?;
        let scale = match simulation.path_gain {
            Some(gain) => 10f64
                .powf(gain.shadowing_db * normal(&mut side_stream(seed, index, purpose::SHADOWING)) / 20.0),
            None => simulation.normalizing_scale(draw.energy)?,
        };
        if scale != 1.0 {
            draw.energy *= scale * scale;
            match simulation.layout {
                Layout::Rays => draw.rays.iter_mut().for_each(|ray| ray.gain *= scale),
                _ => draw.values.iter_mut().for_each(|value| *value *= scale),
            }
        }
        if !draw.energy.is_finite() {
            return Err(Error::Unsuitable(format!(
                "realisation {index} overflows: the model's levels are too high"
            )));
        }
        if simulation.noise_power > 0.0 {
            let mut rng = side_stream(seed, index, purpose::NOISE);
            add_noise(&mut draw.values, simulation.noise_power, simulation.options.signal, &mut rng);
        }
        Ok(scale)
    }

    /// The channel at its median path gain if it has one, and otherwise not yet normalised.
    pub(super) fn render(&mut self, seed: u64, index: u64, draw: &mut Draw) -> Result<(), Error> {
        let simulation = self.simulation;
        let (points, responses) = (simulation.axis().points(), simulation.responses_per_realization());
        draw.values.resize(points * responses, Complex64::ZERO);
        if !matches!(self.stage, Stage::Recorded(_)) {
            self.draw_paths(seed, index, draw)?;
        }
        match &mut self.stage {
            Stage::Recorded(recorder) => {
                draw.energy = recorder.record(seed, index, &mut draw.values)?;
                return Ok(());
            }
            Stage::AsDrawn => draw.values.copy_from_slice(&self.drawn),
            Stage::RaysToSweep(renderer) => renderer.render(&draw.rays, &mut draw.values)?,
            Stage::RaysToTaps(renderer) => renderer.render(&draw.rays, &mut draw.values)?,
            Stage::Sweeps(sampler) => sampler(seed, index, &mut draw.values)?,
            Stage::SweepsToTaps(sampler, tones_hz, renderer) => {
                self.drawn.resize(tones_hz.points() * responses, Complex64::ZERO);
                sampler(seed, index, &mut self.drawn)?;
                for (sweep, taps) in
                    self.drawn.chunks_exact(tones_hz.points()).zip(draw.values.chunks_exact_mut(points))
                {
                    renderer.render_sweep(*tones_hz, sweep, taps)?;
                }
            }
        }
        draw.energy = match simulation.layout {
            Layout::Rays if simulation.path_gain.is_none() => draw.drawn_energy,
            Layout::Rays => energy(&draw.rays),
            _ => {
                draw.values.iter().map(Complex64::norm_sqr).sum::<f64>()
                    / draw.values.len() as f64
                    / simulation.power_per_energy()
            }
        };
        Ok(())
    }

    /// Fills the rays, which for a kind of taps stand for its taps.
    fn draw_paths(&mut self, seed: u64, index: u64, draw: &mut Draw) -> Result<(), Error> {
        let simulation = self.simulation;
        match simulation.model.kind.source() {
            Source::Sweeps(_) => return Ok(()),
            Source::Rays(kind) => kind.generate(&mut stream(seed, index), &mut draw.rays),
            Source::Taps(kind) => {
                self.drawn.resize(kind.delay_s().points(), Complex64::ZERO);
                kind.generate(&mut stream(seed, index), &mut self.drawn);
                let carrier_hz = simulation.model.band().centre_hz();
                let path = |(delay_s, tap): (f64, &Complex64)| {
                    Ray::new(delay_s, tap * phasor(carrier_hz * delay_s), 0)
                };
                draw.rays.clear();
                draw.rays.extend(kind.delay_s().iter().zip(&self.drawn).map(path));
            }
        }
        draw.drawn_energy = match simulation.layout {
            // The order of this sum is in the last bit of a released ray list.
            Layout::Rays => energy(&draw.rays),
            _ => uwb_core::vector::sum_of(&draw.rays, |ray| ray.gain.norm_sqr()),
        };
        if simulation.flight_s > 0.0 {
            draw.rays.iter_mut().for_each(|ray| ray.delay_s += simulation.flight_s);
        }
        let early = draw.rays.partition_point(|ray| ray.delay_s < self.window_s.start);
        let late = draw.rays.partition_point(|ray| ray.delay_s < self.window_s.end);
        draw.outside = (energy(&draw.rays[..early]) + energy(&draw.rays[late..]))
            / draw.drawn_energy.max(f64::MIN_POSITIVE);
        if let Some(gain) = simulation.path_gain {
            let scale = simulation.normalizing_scale(draw.drawn_energy)? * 10f64.powf(gain.median_db / 20.0);
            draw.rays.iter_mut().for_each(|ray| ray.gain *= scale);
        }
        if let Some(analyser) = simulation.options.analyser {
            draw.rays.iter_mut().for_each(|ray| ray.gain *= analyser.path_gain(ray.delay_s));
        }
        Ok(())
    }
}

impl Simulation {
    /// The amplitude factor that normalises a realisation of this energy.
    pub(super) fn normalizing_scale(&self, energy: f64) -> Result<f64, Error> {
        let reference = match self.normalization {
            Normalization::None => return Ok(1.0),
            Normalization::Realization => energy,
            Normalization::Ensemble => self.expected_energy,
        };
        if reference > 0.0 {
            return Ok(1.0 / reference.sqrt());
        }
        Err(Error::Unsuitable(
            "a realisation has no energy, so it cannot be normalised: use more points, or no normalisation"
                .to_owned(),
        ))
    }
}

fn normal(rng: &mut impl RngExt) -> f64 {
    complex_normal(rng).re * std::f64::consts::SQRT_2
}

/// Adds white Gaussian noise of this power to each value; passband noise is real.
pub(super) fn add_noise(values: &mut [Complex64], power: f64, signal: Signal, rng: &mut impl RngExt) {
    let amplitude = power.sqrt();
    match signal {
        Signal::Baseband => values.iter_mut().for_each(|value| *value += complex_normal(rng) * amplitude),
        Signal::Passband => values.iter_mut().for_each(|value| value.re += normal(rng) * amplitude),
    }
}
