//! A pulse that is given by its samples.

use std::path::Path;

use uwb_core::render::Pulse;
use uwb_core::{Complex64, Grid, Note};
use uwb_io::ReadOptions;

use crate::Error;

/// The pulse of these samples, with the strongest at time 0.
///
/// # Errors
/// Fails for no samples, or a period that is not positive.
pub fn centred_pulse(values: Vec<Complex64>, sample_period_s: f64) -> Result<Pulse, Error> {
    let peak = values.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
    let strongest = values.iter().position(|value| value.norm_sqr() == peak).unwrap_or(0);
    let time_s = Grid::new(-(strongest as f64) * sample_period_s, sample_period_s, values.len())?;
    Ok(Pulse::Samples { time_s, values })
}

/// The pulse in a file, and what was guessed in reading it. A file with a time axis keeps it; bare
/// samples are `sample_period_s` apart, and centred as by [`centred_pulse`].
///
/// # Errors
/// As [`uwb_io::read_waveform`], and for bare samples without a period.
pub fn read_pulse(path: &Path, sample_period_s: Option<f64>) -> Result<(Pulse, Vec<Note>), Error> {
    let read = uwb_io::read_waveform(path, &ReadOptions::default())?;
    let pulse = match (read.time_s, sample_period_s) {
        (Some(time_s), _) => Pulse::Samples { time_s, values: read.samples },
        (None, Some(period_s)) => centred_pulse(read.samples, period_s)?,
        (None, None) => {
            return Err(Error::unsuitable(format!(
                "{} has no time axis: give `sample_period_s`",
                path.display()
            )));
        }
    };
    Ok((pulse, read.warnings))
}
