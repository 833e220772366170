//! `uwb simulate`.

use std::path::{Path, PathBuf};

use uwb_toolkit::core::render::{NetworkAnalyser, Pulse};
use uwb_toolkit::io::Batch;
use uwb_toolkit::model::{Axis, Domain, Model, Options, Simulation, Summary, indices, read_pulse};

use super::{channel, geometry};
use crate::console::{Console, Usage};
use crate::units;

const TAP_OPTIONS: [&str; 5] = ["taps", "sample_period", "passband", "lead", "pulse"];
const ANALYSER: &str = "Network analyser";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The number of realisations
    #[arg(short = 'n', long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// The file to write: .npz, .mat or .csv
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    channel: channel::Arguments,
    /// Impulse responses, at the longest sample period that the band allows unless one is given
    #[arg(long, help_heading = "Sampling")]
    taps: bool,
    /// The pulse of taps: ideal, rrc, rrc:ROLL_OFF, gaussian, or a file of samples [default: ideal]
    #[arg(long, value_name = "SHAPE", help_heading = "Sampling")]
    pulse: Option<String>,
    /// Sweeps, which are the default unless the model is one of taps
    #[arg(long, conflicts_with_all = TAP_OPTIONS, help_heading = "Sampling")]
    sweeps: bool,
    /// The ray lists themselves
    #[arg(
        long,
        conflicts_with_all = TAP_OPTIONS,
        conflicts_with_all = ["sweeps", "band", "channel", "points", "snr", "vna_bandwidth"],
        help_heading = "Sampling"
    )]
    rays: bool,
    /// What a site's sounder would have recorded: its domain, grid, level, spectrum and noise
    #[arg(
        long,
        conflicts_with_all = TAP_OPTIONS,
        conflicts_with_all = ["sweeps", "rays", "band", "channel", "points", "normalize", "snr", "vna_bandwidth"],
        help_heading = "Sampling"
    )]
    as_measured: bool,
    /// Smooth the sweeps as an analyser with this IF bandwidth does, such as 100kHz
    #[arg(long, value_name = "B", value_parser = units::frequency_hz, conflicts_with_all = TAP_OPTIONS, help_heading = ANALYSER)]
    vna_bandwidth: Option<f64>,
    /// Its time on each tone [default: 1/B]
    #[arg(long, value_name = "T", value_parser = units::time_s, requires = "vna_bandwidth", help_heading = ANALYSER)]
    vna_dwell: Option<f64>,
    /// Add its noise: the density in 1 Hz relative to the transmitted power, such as -130dB
    #[arg(
        long,
        value_name = "DB",
        value_parser = units::decibels,
        allow_hyphen_values = true,
        requires = "vna_bandwidth",
        help_heading = ANALYSER
    )]
    vna_noise: Option<f64>,
    #[command(flatten)]
    geometry: geometry::Arguments,
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        super::require_output(self.output.as_deref(), console)?;
        let indices = indices(self.channel.first, self.count)?;
        let model = self.geometry.adjust(Model::load(&self.channel.model)?)?;
        let options = self.options(console)?;
        let simulation = Simulation::new(&model, &options)?;
        let mut batch = Batch::default();
        let summary = match &self.output {
            Some(path) => simulation.write_into(&mut batch, path, indices.clone(), console)?,
            None => simulation.run(indices.clone(), console, |_, _| anyhow::Ok(()))?,
        };
        self.geometry.publish(batch, &model, options.seed, indices, console)?;
        console.warn(&summary.warnings);
        console.show(&summary, || self.describe(&summary, simulation.axis()))
    }

    fn options(&self, console: &Console) -> anyhow::Result<Options> {
        let mut options = self.channel.options();
        let asked = [
            (self.rays, Domain::Rays),
            (self.sweeps, Domain::Sweeps),
            (self.taps || self.pulse.is_some(), Domain::Taps),
        ];
        options.domain = asked.into_iter().find_map(|(is_asked, domain)| is_asked.then_some(domain));
        options.pulse = self
            .pulse
            .as_deref()
            .map_or(Ok(Pulse::Ideal), |text| pulse(text, options.sample_period_s, console))?;
        options.analyser = self
            .vna_bandwidth
            .map(|hz| NetworkAnalyser::new(hz, self.vna_dwell.unwrap_or(1.0 / hz)))
            .transpose()?;
        options.analyser_noise_db_per_hz = self.vna_noise;
        options.as_measured = self.as_measured;
        Ok(options)
    }

    fn describe(&self, summary: &Summary, axis: Axis) -> String {
        let content = match axis {
            Axis::Rays => format!("{} ray lists, {} rays in all", summary.responses, summary.points),
            _ => format!("{} responses of {axis}", summary.responses),
        };
        let last = summary.first + (summary.realizations - 1);
        format!(
            "{}, seed {}, realisations {} to {last}\n{content}\n{}mean energy {:.2} dB\n",
            summary.model,
            summary.seed,
            summary.first,
            channel::step_lines(summary),
            10.0 * summary.mean_energy.log10()
        )
    }
}

fn pulse(text: &str, sample_period_s: Option<f64>, console: &Console) -> anyhow::Result<Pulse> {
    match text.parse() {
        Ok(shape) => Ok(shape),
        Err(_) if Path::new(text).exists() => {
            let (pulse, warnings) = read_pulse(Path::new(text), sample_period_s)?;
            console.warn(&warnings);
            Ok(pulse)
        }
        Err(_) => {
            let shapes = "ideal, gaussian, rrc and rrc:ROLL_OFF, from 0 to 1";
            Err(Usage(format!("--pulse {text} is no file; the shapes are {shapes}")).into())
        }
    }
}
