//! One realisation of a model as a channel for waveforms.

use uwb_core::random::side_stream;
use uwb_core::render::{Doppler, Filter, Pulse, Signal};
use uwb_core::{Complex64, Error, Grid, Note, Quantity, Ray, check};

use super::layout::Layout;
use super::run::Totals;
use super::worker::{Draw, Worker, add_noise};
use super::{Domain, Normalization, Options, Simulation, Summary, energy, purpose};
use crate::model::Model;

/// A channel at a waveform's sample rate.
///
/// It is an ideal filter over the band, in which a unit path has a gain of 1 and a normalised
/// channel a mean power gain of 1. [`Options::snr_db`] applies to the received waveform.
#[derive(Clone, Debug)]
pub struct Link {
    filter: Filter,
    delay_s: Grid,
    centre_hz: Option<f64>,
    options: Options,
    summary: Summary,
}

impl Link {
    /// Realisation `index`, static or with a Doppler shift. Where a realisation has several
    /// responses, this is the first.
    ///
    /// # Errors
    /// As [`Simulation::new`]; without a sample period; for any pulse but the ideal one; and for a
    /// Doppler shift with a model that has neither rays nor taps.
    pub fn new(
        model: &Model,
        options: &Options,
        index: u64,
        doppler: Option<Doppler>,
    ) -> Result<Self, Error> {
        let unsuitable = |text: &str| Error::Unsuitable(text.to_owned());
        let end =
            index.checked_add(1).ok_or_else(|| unsuitable("the index of the realisation is too large"))?;
        let noiseless = Options { domain: Some(Domain::Taps), snr_db: None, ..options.clone() };
        options.validate(Domain::Taps)?;
        let simulation = Simulation::new(model, &noiseless)?;
        let (Layout::Taps(sampling), Some(_), Pulse::Ideal) =
            (&simulation.layout, options.sample_period_s, &options.pulse)
        else {
            return Err(unsuitable("a waveform needs its sample period, and brings its own pulse"));
        };
        let (mut worker, mut draw, mut totals) =
            (Worker::new(&simulation)?, Draw::default(), Totals::default());
        let mut ray_scale = worker.realize(index, &mut draw)?;
        totals.add(&draw);
        let mut summary = simulation.summary(index..end, &totals);

        // Taps have a peak of 1 for a unit path; a filter needs a gain of 1 within the band.
        let sides = if options.signal == Signal::Passband { 2.0 } else { 1.0 };
        let occupancy = sides * sampling.band.width_hz() * sampling.delay_s.step();
        let is_normalized = simulation.path_gain.is_none() && simulation.normalization != Normalization::None;
        let scale = if is_normalized { occupancy.sqrt() } else { occupancy };
        let filter = match doppler {
            None => Filter::new(
                &draw.values[..sampling.delay_s.points()].iter().map(|tap| tap * scale).collect::<Vec<_>>(),
            )?,
            Some(doppler) => {
                let renderer = worker
                    .tap_renderer()
                    .ok_or_else(|| unsuitable("a Doppler shift needs a model of rays or taps"))?;
                let is_diffuse = matches!(doppler, Doppler::Diffuse { .. });
                if is_diffuse && is_normalized && simulation.normalization == Normalization::Realization {
                    // Fading paths add in power, whatever their sum was at rest.
                    let middle = Ray::new(sampling.delay_s.centre(), Complex64::ONE, 0);
                    renderer.render(&[middle], &mut draw.values)?;
                    let of_one_path: f64 = draw.values.iter().map(Complex64::norm_sqr).sum();
                    ray_scale = simulation.normalizing_scale(energy(&draw.rays) * of_one_path)?;
                }
                draw.rays.iter_mut().for_each(|ray| ray.gain *= ray_scale * scale);
                summary.steps.push(doppler_step(doppler));
                Filter::moving(
                    renderer,
                    &draw.rays,
                    doppler,
                    &mut side_stream(options.seed, index, purpose::DOPPLER),
                )?
            }
        };
        if let Some(snr_db) = options.snr_db {
            summary
                .steps
                .push(Note::new("noise", format!("Added noise {snr_db} dB under the mean received power.")));
        }
        let centre_hz = (options.signal == Signal::Baseband).then(|| sampling.band.centre_hz());
        Ok(Self { filter, delay_s: sampling.delay_s, centre_hz, options: options.clone(), summary })
    }

    /// The delays of the taps. The output starts at the first of them, counted from the first
    /// input sample: it is negative where a band-limited path begins to rise before delay 0.
    pub fn delay_s(&self) -> Grid {
        self.delay_s
    }

    /// The carrier of a baseband link.
    pub fn centre_hz(&self) -> Option<f64> {
        self.centre_hz
    }

    /// The steps and warnings of the channel.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// A filter at rest, for a waveform that comes in blocks. It adds no noise.
    pub fn filter(&self) -> Filter {
        self.filter.clone()
    }

    /// A whole waveform as it is received, tail included. The noise is set against the received
    /// energy over the length of `waveform`, and fills the whole sample rate.
    ///
    /// # Errors
    /// Fails for a waveform that is empty or not finite, or complex on a passband link.
    pub fn transmit(&self, waveform: &[Complex64]) -> Result<Vec<Complex64>, Error> {
        check::at_least("samples in the waveform", waveform.len(), 1)?;
        self.check_samples(waveform, 0)?;
        let mut filter = self.filter();
        let mut received = Vec::with_capacity(waveform.len() + self.delay_s.points());
        filter.process(waveform, &mut received);
        filter.flush(&mut received);
        let energy = check::finite("the received energy", received.iter().map(Complex64::norm_sqr).sum())?;
        self.noise(energy, waveform.len())(&mut received);
        Ok(received)
    }

    pub(super) fn options(&self) -> &Options {
        &self.options
    }

    /// Refuses what cannot be sent; `first` is the index of the first of these samples.
    pub(super) fn check_samples(&self, samples: &[Complex64], first: usize) -> Result<(), Error> {
        if let Some(point) = samples.iter().position(|sample| !sample.is_finite()) {
            return Err(Error::NotFinite { response: 0, point: first + point });
        }
        if self.options.signal == Signal::Passband && samples.iter().any(|sample| sample.im != 0.0) {
            return Err(Error::Unsuitable(
                "a passband waveform must be real, but this one is complex".to_owned(),
            ));
        }
        Ok(())
    }

    /// Adds the noise, if any, to successive blocks of a waveform of `sent` samples that is received with this energy.
    pub(super) fn noise(&self, energy: f64, sent: usize) -> impl FnMut(&mut [Complex64]) + use<> {
        let power = self.options.snr_db.map(|snr_db| energy / sent as f64 * 10f64.powf(-snr_db / 10.0));
        let signal = self.options.signal;
        let mut rng = side_stream(self.options.seed, self.summary.first, purpose::NOISE);
        move |block| {
            if let Some(power) = power {
                add_noise(block, power, signal, &mut rng);
            }
        }
    }
}

fn doppler_step(doppler: Doppler) -> Note {
    let message = match doppler {
        Doppler::Diffuse { max_shift_hz: hz } => {
            format!("Each path fades with Doppler shifts of up to {}.", Quantity(hz, "Hz"))
        }
        Doppler::Specular { max_shift_hz: hz } => {
            format!("Each path has one Doppler shift of up to {}.", Quantity(hz, "Hz"))
        }
        _ => "The paths change in time.".to_owned(),
    };
    Note::new("doppler", message)
}
