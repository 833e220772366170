//! A waveform of any length through one realisation of a model.

use std::ops::ControlFlow;
use std::path::Path;

use serde::Serialize;
use uwb_core::render::{Band, Doppler, Signal};
use uwb_core::{Complex64, Note, Progress, Quantity, check};
use uwb_io::{Provenance, WaveformHeader, WaveformReader, WaveformWriter};

use super::{Link, Options, Summary};
use crate::Error;
use crate::measurement::ensure_room;
use crate::model::Model;

/// Up to this many samples (64 MiB) are filtered once and held. Longer waveforms are filtered twice
/// where the noise needs their energy first.
const HELD_SAMPLES: usize = 1 << 22;
/// Two carriers or sample periods that differ by less than this share are the same one.
const SAME: f64 = 1e-6;

/// What a [`Transmission`] gives.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Received {
    /// The channel, with every step and warning.
    #[serde(flatten)]
    pub channel: Summary,
    /// The number of received samples, the channel's tail included.
    pub samples: usize,
    /// The time between them.
    pub sample_period_s: f64,
    /// The time of the first.
    pub start_s: f64,
    /// The carrier of a baseband waveform.
    pub centre_hz: Option<f64>,
}

/// A waveform and the [`Link`] that suits it.
#[derive(Debug)]
pub struct Transmission {
    sent: WaveformReader,
    link: Link,
    received: Received,
    provenance: Provenance,
}

impl Transmission {
    /// Realisation `index` at the waveform's sample period and, unless the options give a band, at its carrier.
    ///
    /// # Errors
    /// As [`Link::new`], for an empty waveform, and if it and the options give no sample period, or two.
    pub fn new(
        model: &Model,
        sent: WaveformReader,
        options: &Options,
        index: u64,
        doppler: Option<Doppler>,
    ) -> Result<Self, Error> {
        check::at_least("samples in the waveform", sent.samples(), 1)?;
        let sample_period_s = match (sent.sample_period_s, options.sample_period_s) {
            (Some(own_s), Some(given_s)) if (own_s / given_s - 1.0).abs() >= SAME => {
                return Err(Error::usage(
                    "the waveform has a sample period of its own: leave out `sample_period_s`",
                ));
            }
            (Some(period_s), _) | (None, Some(period_s)) => check::positive("the sample period", period_s)?,
            (None, None) => {
                return Err(Error::unsuitable(
                    "the waveform does not say how it is sampled: give `sample_period_s`",
                ));
            }
        };
        let mut options = options.clone().with_sample_period_s(sample_period_s);
        let doubt = match_carrier(&mut options, model, &sent, sample_period_s)?;
        let link = Link::new(model, &options, index, doppler)?;
        let mut received = Received {
            channel: link.summary().clone(),
            samples: sent.samples() + link.delay_s().points() - 1,
            sample_period_s,
            start_s: check::finite("the start of the waveform", sent.start_s)? + link.delay_s().start(),
            centre_hz: link.centre_hz(),
        };
        received.channel.warnings.extend(sent.warnings.iter().cloned().chain(doubt));
        Ok(Self { sent, link, received, provenance: model.provenance(options.seed, index) })
    }

    /// The axis of the received waveform, and the channel's steps and warnings.
    pub fn summary(&self) -> &Received {
        &self.received
    }

    /// Goes through the waveform without keeping what is received.
    ///
    /// # Errors
    /// As [`Link::transmit`], and if the waveform's file can no longer be read.
    pub fn check(&mut self, progress: &dyn Progress) -> Result<(), Error> {
        progress.begin("filtering", self.sent.blocks() as u64);
        self.filter(progress, |_| Ok(ControlFlow::Continue(()))).map(drop)
    }

    /// The whole received waveform.
    ///
    /// # Errors
    /// As [`Transmission::check`].
    pub fn receive(&mut self, progress: &dyn Progress) -> Result<Vec<Complex64>, Error> {
        progress.begin("filtering", self.sent.blocks() as u64);
        ensure_room("the received waveform", self.received.samples as f64, "write it to a file")?;
        let mut received = Vec::with_capacity(self.received.samples);
        let energy = self.filter(progress, |block| {
            received.extend_from_slice(block);
            Ok(ControlFlow::Continue(()))
        })?;
        self.link.noise(energy, self.sent.samples())(&mut received);
        Ok(received)
    }

    /// Streams the received waveform to `.npz`, `.mat`, `.csv` or `.npy`. Memory does not grow with its length.
    ///
    /// # Errors
    /// As [`Transmission::check`], and if the file cannot be written. It then does not appear.
    pub fn write(&mut self, path: &Path, progress: &dyn Progress) -> Result<(), Error> {
        if self.received.samples <= HELD_SAMPLES {
            let received = self.receive(progress)?;
            let mut writer = self.writer(path, is_complex(&received))?;
            writer.push(&received)?;
            return Ok(writer.finish()?);
        }
        // The noise is set against the whole received energy, and the file's type stands ahead of its samples.
        let has_noise = self.link.options().snr_db.is_some();
        let is_passband = self.link.options().signal == Signal::Passband;
        progress.begin("filtering", self.sent.blocks() as u64 * (1 + u64::from(has_noise)));
        let mut has_imaginary_part = has_noise && !is_passband;
        let energy = self.filter(progress, |block| {
            has_imaginary_part |= is_complex(block);
            let is_settled = !has_noise && (has_imaginary_part || is_passband);
            Ok(if is_settled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        let mut writer = self.writer(path, has_imaginary_part)?;
        let mut add_noise = self.link.noise(energy, self.sent.samples());
        self.filter(progress, |block| {
            add_noise(block);
            writer.push(block)?;
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(writer.finish()?)
    }

    fn writer(&self, path: &Path, is_complex: bool) -> Result<WaveformWriter, Error> {
        let mut header = WaveformHeader::new(self.received.samples, self.received.sample_period_s);
        header.start_s = self.received.start_s;
        header.centre_hz = self.received.centre_hz;
        header.is_complex = is_complex;
        Ok(WaveformWriter::create(path, header, &self.provenance)?)
    }

    /// Hands each noiseless block to `sink` until it breaks off, and returns their energy.
    fn filter(
        &mut self,
        progress: &dyn Progress,
        mut sink: impl FnMut(&mut [Complex64]) -> Result<ControlFlow<()>, Error>,
    ) -> Result<f64, Error> {
        let mut filter = self.link.filter();
        let (mut input, mut output) = (Vec::new(), Vec::new());
        let mut first = 0;
        let mut energy = 0.0;
        for block in 0..self.sent.blocks() {
            progress.check()?;
            self.sent.read_block(block, &mut input)?;
            self.link.check_samples(&input, first)?;
            first += input.len();
            output.clear();
            filter.process(&input, &mut output);
            if first == self.sent.samples() {
                filter.flush(&mut output);
            }
            energy = output.iter().fold(energy, |sum, sample| sum + sample.norm_sqr());
            check::finite("the received energy", energy)?;
            if sink(&mut output)?.is_break() {
                break;
            }
            progress.advance(1);
        }
        Ok(energy)
    }
}

fn is_complex(samples: &[Complex64]) -> bool {
    samples.iter().any(|sample| sample.im != 0.0)
}

/// Takes the carrier from the waveform, and returns what is doubtful about it.
fn match_carrier(
    options: &mut Options,
    model: &Model,
    sent: &WaveformReader,
    sample_period_s: f64,
) -> Result<Option<Note>, Error> {
    if options.signal == Signal::Passband {
        return Ok(None);
    }
    let band = options.band.unwrap_or(model.band());
    Ok(match sent.centre_hz.filter(|&hz| hz > 0.0) {
        Some(hz) if options.band.is_none() => {
            options.band = Some(Band::about(hz, band.width_hz().min(1.0 / sample_period_s))?);
            None
        }
        Some(hz) if (hz - band.centre_hz()).abs() > SAME * hz => {
            let (own, used) = (Quantity(hz, "Hz"), Quantity(band.centre_hz(), "Hz"));
            let message =
                format!("The waveform's carrier is {own}, but it is sent at the band's centre, {used}.");
            Some(Note::new("carrier_replaced", message))
        }
        None if !sent.is_complex && band.high_hz() * sample_period_s <= 0.5 => {
            let message =
                "The waveform is real and is taken as baseband; if it includes its carrier, add --passband.";
            Some(Note::new("real_baseband", message))
        }
        _ => None,
    })
}
