//! `uwb simulate`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use uwb_toolkit::core::render::{NetworkAnalyser, Pulse};
use uwb_toolkit::core::{Complex64, Grid};
use uwb_toolkit::io::{Batch, ReadOptions, read_waveform};
use uwb_toolkit::model::{Axis, Domain, Options, Simulation, Summary};

use super::{channel, geometry, models, output};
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
        let first = self.channel.first;
        let end = first.checked_add(self.count).filter(|&end| end <= 1 << 53);
        let indices = first..end.ok_or_else(|| Usage("--first plus -n must not pass 2^53".to_owned()))?;
        let model = self.geometry.adjust(models::load(&self.channel.model)?)?;
        let options = self.options(console)?;
        let simulation = Simulation::new(&model, &options)?;
        let mut batch = Batch::default();
        let summary = match &self.output {
            Some(path) => {
                let provenance = output::provenance(&model, options.seed, first);
                output::write(path, &simulation, indices.clone(), &provenance, &mut batch, console)?
            }
            None => simulation.run(indices.clone(), console, |_, _| anyhow::Ok(()))?,
        };
        self.geometry.add_extras(&model, &options, indices, &mut batch)?;
        batch.commit()?;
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
    let roll_off = |text: &str| text.parse().ok().filter(|roll_off| (0.0..=1.0).contains(roll_off));
    match text {
        "ideal" => Ok(Pulse::Ideal),
        "gaussian" => Ok(Pulse::Gaussian),
        "rrc" => Ok(Pulse::RootRaisedCosine { roll_off: 0.5 }),
        _ if Path::new(text).exists() => read_pulse(Path::new(text), sample_period_s, console),
        _ => match text.strip_prefix("rrc:").and_then(roll_off) {
            Some(roll_off) => Ok(Pulse::RootRaisedCosine { roll_off }),
            None => Err(Usage(format!(
                "--pulse {text} is no file; the shapes are ideal, gaussian, rrc and rrc:ROLL_OFF, from 0 to 1"
            ))
            .into()),
        },
    }
}

/// A file with a time axis keeps it. Bare samples are at the taps' period, with the strongest at time 0.
fn read_pulse(path: &Path, sample_period_s: Option<f64>, console: &Console) -> anyhow::Result<Pulse> {
    let pulse = read_waveform(path, &ReadOptions::default())?;
    console.warn(&pulse.warnings);
    let values = pulse.samples;
    if let Some(time_s) = pulse.time_s {
        return Ok(Pulse::Samples { time_s, values });
    }
    let step_s = sample_period_s
        .with_context(|| format!("{} has no time axis: give --sample-period", path.display()))?;
    let peak = values.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
    let strongest = values.iter().position(|value| value.norm_sqr() == peak).unwrap_or(0);
    Ok(Pulse::Samples { time_s: Grid::new(-(strongest as f64) * step_s, step_s, values.len())?, values })
}
