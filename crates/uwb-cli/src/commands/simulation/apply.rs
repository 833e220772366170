//! `uwb apply`.

use std::path::PathBuf;

use uwb_toolkit::Error;
use uwb_toolkit::core::Quantity;
use uwb_toolkit::core::render::Doppler;
use uwb_toolkit::io::{ReadOptions, WaveformReader};
use uwb_toolkit::model::{Model, Received, Summary, Transmission};

use super::channel;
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

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        super::require_output(self.output.as_deref(), console)?;
        let model = Model::load(&self.channel.model)?;
        let options = self.channel.options();
        let mut reading = ReadOptions::default();
        reading.variable.clone_from(&self.var);
        reading.sample_period_s = options.sample_period_s;
        let sent = WaveformReader::open(&self.signal, &reading)?;
        anyhow::ensure!(
            sent.sample_period_s.is_some(),
            "{} does not say how it is sampled: give --sample-period",
            self.signal.display()
        );
        let mut transmission = Transmission::new(&model, sent, &options, self.channel.first, self.doppler())?;
        let outcome = match &self.output {
            Some(path) => transmission.write(path, console),
            None => transmission.check(console),
        };
        outcome.map_err(|error| match error {
            Error::Data(_) => error.about(self.signal.display()),
            _ => error,
        })?;
        let results = transmission.summary();
        console.warn(&results.channel.warnings);
        console.show(results, || describe(results))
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

fn describe(results: &Received) -> String {
    let Summary { model, seed, first, points, .. } = &results.channel;
    format!(
        "{model}, seed {seed}, realisation {first}: {points} taps\n{}{} samples, {} apart from {}\n",
        channel::step_lines(&results.channel),
        results.samples,
        Quantity(results.sample_period_s, "s"),
        Quantity(results.start_s, "s")
    )
}
