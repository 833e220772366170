//! The options that `uwb simulate` and `uwb apply` share.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use uwb_toolkit::core::render::{Band, Signal};
use uwb_toolkit::model::{Normalization, Options, Summary};

use crate::units;

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Arguments {
    /// A preset (see `uwb models`) or a TOML model file
    pub(super) model: PathBuf,
    /// With its index, this decides a realisation
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The index of the first realisation; runs that start where others end join exactly
    #[arg(long, value_name = "I", default_value_t = 0)]
    pub(super) first: u64,
    /// The band, such as 3.1GHz:4.8GHz [default: the model's own]
    #[arg(long, value_name = "F1:F2", value_parser = band, help_heading = "Sampling")]
    band: Option<Band>,
    /// The band of an IEEE 802.15.4 UWB channel, 0 to 15
    #[arg(long, value_name = "N", value_parser = channel, conflicts_with = "band", help_heading = "Sampling")]
    channel: Option<Band>,
    /// Tones or taps in a response [default: enough for the model's delays]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Sampling")]
    points: Option<u32>,
    /// The time between taps or samples, such as 1ns
    #[arg(long, value_name = "T", value_parser = units::time_s, help_heading = "Sampling")]
    sample_period: Option<f64>,
    /// Real samples with the carrier, in place of complex baseband
    #[arg(long, help_heading = "Sampling")]
    passband: bool,
    /// How long before delay 0 the taps start [default: long enough for the rise of the pulse]
    #[arg(long, value_name = "T", value_parser = units::time_s, help_heading = "Sampling")]
    lead: Option<f64>,
    /// How energy is scaled [default: as the model says]
    #[arg(long, alias = "normalise", value_name = "HOW", value_parser = normalization(), help_heading = "Level")]
    normalize: Option<Normalization>,
    /// Add the time of flight and, if the model has one, the path gain, such as 10m
    #[arg(long, value_name = "D", value_parser = units::length_m, help_heading = "Level")]
    distance: Option<f64>,
    /// Add white noise at this signal-to-noise ratio, such as 20dB
    #[arg(long, value_name = "DB", value_parser = units::decibels, allow_hyphen_values = true, help_heading = "Level")]
    snr: Option<f64>,
}

impl Arguments {
    pub(super) fn options(&self) -> Options {
        let mut options = Options::default();
        options.seed = self.seed;
        options.band = self.band.or(self.channel);
        options.points = self.points.map(|points| points as usize);
        options.sample_period_s = self.sample_period;
        options.signal = if self.passband { Signal::Passband } else { Signal::Baseband };
        options.lead_s = self.lead;
        options.normalization = self.normalize;
        options.distance_m = self.distance;
        options.snr_db = self.snr;
        options
    }
}

/// A line for each thing that was done to the model's draws.
pub(super) fn step_lines(summary: &Summary) -> String {
    summary.steps.iter().map(|step| format!("  {}\n", step.message)).collect()
}

fn band(text: &str) -> Result<Band, String> {
    let (low_hz, high_hz) = units::band_hz(text)?;
    Band::new(low_hz, high_hz).map_err(|error| error.to_string())
}

pub(in crate::commands) fn channel(text: &str) -> Result<Band, &'static str> {
    text.parse().ok().and_then(|number| Band::channel(number).ok()).ok_or("give a number from 0 to 15")
}

fn normalization() -> impl TypedValueParser<Value = Normalization> {
    let values = [
        PossibleValue::new("none").help("As the model draws it"),
        PossibleValue::new("realization")
            .aliases(["realisation", "response"])
            .help("Every realisation has energy 1"),
        PossibleValue::new("ensemble")
            .help("The expected energy is 1, and realisations keep their differences"),
    ];
    PossibleValuesParser::new(values).try_map(|name| name.parse::<Normalization>())
}
