//! The options that say how responses are prepared for statistics.

use uwb_toolkit::core::Window;
use uwb_toolkit::sounding::{self, Alignment, Levels, Normalisation};

use crate::units;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scale {
    /// Keep each response's level, in fading and correlation too
    None,
    /// Each response to unit energy
    #[value(alias = "realization", alias = "realisation")]
    Response,
    /// All by one factor, to unit mean energy
    Ensemble,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Processing")]
pub(crate) struct Preparation {
    /// No processing but what is named beside it, for comparing with a textbook formula
    #[arg(long)]
    raw: bool,
    /// rectangular, hann, hamming, blackman-harris or kaiser:BETA [default: hann for sweeps and their plain transforms]
    #[arg(long, value_name = "NAME")]
    window: Option<Window>,
    /// Keep only the taps between these delays
    #[arg(long, value_name = "T1:T2", value_parser = units::time_range_s, allow_hyphen_values = true)]
    gate: Option<(f64, f64)>,
    /// Move each response's first path to delay 0 [default: for chip frames]
    #[arg(long)]
    align: bool,
    /// Leave chip frames where they were logged, and make no allowance for time origins that differ
    #[arg(long, conflicts_with = "align")]
    no_align: bool,
    /// Scale the responses [default: none, but fading and correlation are judged at one level]
    #[arg(long, value_name = "HOW", alias = "normalise")]
    normalize: Option<Scale>,
    /// Leave taps this far under a response's strongest out of its delay statistics
    #[arg(long, value_name = "DB", value_parser = units::decibels)]
    threshold: Option<f64>,
}

impl Preparation {
    pub(crate) fn options(&self) -> sounding::Options {
        let mut options = if self.raw { sounding::Options::raw() } else { sounding::Options::default() };
        options.window = self.window.or(options.window);
        (options.gate_s, options.threshold_db) = (self.gate, self.threshold);
        options.alignment = match (self.align, self.no_align) {
            (true, _) => Alignment::FirstPath,
            (_, true) => Alignment::None,
            _ => options.alignment,
        };
        options.normalisation = match self.normalize {
            None | Some(Scale::None) => Normalisation::None,
            Some(Scale::Response) => Normalisation::Response,
            Some(Scale::Ensemble) => Normalisation::Ensemble,
        };
        if self.normalize.is_some() {
            options.levels = Levels::Keep;
        }
        options
    }
}
