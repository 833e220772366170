//! `uwb apply`.

use std::path::PathBuf;

use anyhow::Context;
use serde::Serialize;
use uwb_toolkit::core::render::{Band, Doppler, Signal};
use uwb_toolkit::core::{Grid, Note, Quantity};
use uwb_toolkit::io::{self, ReadOptions, Waveform};
use uwb_toolkit::model::{Link, Model, Options, Summary};

use super::{channel, models, output};
use crate::console::Console;
use crate::units;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    channel: channel::Arguments,
    /// The waveform: one signal in any format that `uwb info` reads
    signal: PathBuf,
    /// The received waveform: .npz, .mat, .csv or .npy
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The array of the waveform, if its file has several
    #[arg(long, value_name = "NAME")]
    var: Option<String>,
    /// Let each path fade, with this greatest Doppler shift, such as 30Hz
    #[arg(long, value_name = "F", value_parser = units::frequency_hz, help_heading = "Motion")]
    doppler: Option<f64>,
    /// Give each path one shift, so that it keeps its amplitude
    #[arg(long, requires = "doppler", help_heading = "Motion")]
    specular: bool,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    channel: Summary,
    samples: usize,
    sample_period_s: f64,
    start_s: f64,
    centre_hz: Option<f64>,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        super::require_output(self.output.as_deref(), console)?;
        let (model, mut options) = (models::load(&self.channel.model)?, self.channel.options());
        let mut reading = ReadOptions::default();
        (reading.variable, reading.sample_period_s) = (self.var.clone(), options.sample_period_s);
        let sent = io::read_waveform(&self.signal, &reading)?;
        let sent_s = sent.time_s.with_context(|| {
            format!("{} does not say how it is sampled: give --sample-period", self.signal.display())
        })?;
        let warnings = match_waveform(&mut options, &model, &sent, sent_s.step())?;

        let link = Link::new(&model, &options, self.channel.first, self.doppler())?;
        let received = link.transmit(&sent.samples).with_context(|| self.signal.display().to_string())?;
        let time_s = Grid::new(sent_s.start() + link.delay_s().start(), sent_s.step(), received.len())?;
        if let Some(path) = &self.output {
            let provenance = output::provenance(&model, options.seed, self.channel.first);
            io::write_waveform(path, &received, time_s, link.centre_hz(), &provenance)?;
        }
        let mut results = Results {
            channel: link.summary().clone(),
            samples: received.len(),
            sample_period_s: time_s.step(),
            start_s: time_s.start(),
            centre_hz: link.centre_hz(),
        };
        results.channel.warnings.extend(warnings);
        console.warn(&results.channel.warnings);
        console.show(&results, || describe(&results))
    }

    fn doppler(&self) -> Option<Doppler> {
        let max_shift_hz = self.doppler?;
        Some(if self.specular {
            Doppler::Specular { max_shift_hz }
        } else {
            Doppler::Diffuse { max_shift_hz }
        })
    }
}

/// Takes the sample period and the carrier from the waveform, and returns what is doubtful about it.
fn match_waveform(
    options: &mut Options,
    model: &Model,
    sent: &Waveform,
    step_s: f64,
) -> anyhow::Result<Vec<Note>> {
    let mut warnings = sent.warnings.clone();
    options.sample_period_s = Some(step_s);
    if options.signal == Signal::Passband {
        return Ok(warnings);
    }
    let band = options.band.unwrap_or(model.band());
    match sent.centre_hz.filter(|&hz| hz > 0.0) {
        Some(hz) if options.band.is_none() => {
            options.band = Some(Band::about(hz, band.width_hz().min(1.0 / step_s))?)
        }
        Some(hz) if (hz - band.centre_hz()).abs() > 1e-6 * hz => {
            let (own, used) = (Quantity(hz, "Hz"), Quantity(band.centre_hz(), "Hz"));
            let message =
                format!("The waveform's carrier is {own}, but it is sent at the band's centre, {used}.");
            warnings.push(Note::new("carrier_replaced", message));
        }
        None if !sent.is_complex && band.high_hz() * step_s <= 0.5 => {
            let message =
                "The waveform is real and is taken as baseband; if it includes its carrier, add --passband.";
            warnings.push(Note::new("real_baseband", message));
        }
        _ => {}
    }
    Ok(warnings)
}

fn describe(results: &Results) -> String {
    let Summary { model, seed, first, points, .. } = &results.channel;
    format!(
        "{model}, seed {seed}, realisation {first}: {points} taps\n{}{} samples, {} apart from {}\n",
        channel::step_lines(&results.channel),
        results.samples,
        Quantity(results.sample_period_s, "s"),
        Quantity(results.start_s, "s")
    )
}
