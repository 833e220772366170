//! The fading distributions ranked on bare amplitudes, with none of an analysis's preparation.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use uwb_aic::{Candidates, FamilySummary, Ranking};
use uwb_core::{Complex64, Note, Progress};
use uwb_fit::Family;
use uwb_io::{Place, ReadOptions};

use crate::{Error, RESULTS_FORMAT_VERSION};

/// The candidates ranked on one sample.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fitted {
    format_version: u32,
    /// What was converted or left out.
    pub warnings: Vec<Note>,
    /// Always null: this is one tap's object, from no particular delay.
    delay_s: Option<f64>,
    /// The size of the sample.
    pub values: usize,
    /// The fits and their weights.
    #[serde(flatten)]
    pub ranking: Ranking,
}

/// Ranks the candidates on linear amplitudes.
///
/// # Errors
/// As [`Candidates::rank`].
pub fn fit(amplitudes: &[f64], candidates: &Candidates) -> Result<Fitted, Error> {
    let ranking = candidates.rank(amplitudes)?;
    Ok(Fitted {
        format_version: RESULTS_FORMAT_VERSION,
        warnings: Vec::from_iter(zeros_warning(ranking.zeros)),
        delay_s: None,
        values: amplitudes.len(),
        ranking,
    })
}

/// The same for the column or array called `name` in a file, or for its only one.
///
/// # Errors
/// As [`uwb_io::read_amplitudes_with`] and [`fit`]; a value that is no amplitude is named by its line.
pub fn fit_file(
    path: &Path,
    name: Option<&str>,
    options: &ReadOptions,
    candidates: &Candidates,
) -> Result<Fitted, Error> {
    let amplitudes = uwb_io::read_amplitudes_with(path, name, options)?;
    let mut fitted = fit(&amplitudes.values, candidates).map_err(|error| match error {
        Error::Fit(uwb_fit::Error::NotAnAmplitude { index, got }) if index < amplitudes.lines.len() => {
            let remedy = "amplitudes are finite, linear (not dB) and not negative: mend or remove it, or give --values db";
            let place = Some(Place::Line(amplitudes.lines[index]));
            uwb_io::Error::malformed(path, place, format!("the value is {got}"), remedy).into()
        }
        error => error.about(path.display()),
    })?;
    fitted.warnings.splice(..0, amplitudes.warnings);
    Ok(fitted)
}

/// The candidates ranked on each tap of a matrix.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FittedTaps {
    format_version: u32,
    /// What was left out.
    pub warnings: Vec<Note>,
    /// The size of each tap's sample.
    pub values: usize,
    /// Each family's record over the taps.
    pub summary: BTreeMap<Family, FamilySummary>,
    /// In the order of the matrix's columns.
    pub taps: Vec<Ranking>,
}

impl FittedTaps {
    /// Ranks the magnitudes in each column of rows of `points` taps. A column that cannot be fitted is a warning.
    ///
    /// # Errors
    /// As [`Candidates::rank_columns`], and if no tap could be fitted.
    pub fn of_taps(
        taps: &[Complex64],
        points: usize,
        candidates: &Candidates,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        progress.begin("fitting", points as u64);
        Self::of_rankings(candidates.rank_columns(taps, points, progress)?, taps.len() / points)
    }

    /// The same for linear amplitudes.
    ///
    /// # Errors
    /// As [`FittedTaps::of_taps`].
    pub fn of_amplitudes(
        amplitudes: &[f64],
        points: usize,
        candidates: &Candidates,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        progress.begin("fitting", points as u64);
        Self::of_rankings(
            candidates.rank_amplitude_columns(amplitudes, points, progress)?,
            amplitudes.len() / points,
        )
    }

    fn of_rankings(taps: Vec<Ranking>, values: usize) -> Result<Self, Error> {
        let mut warnings = Vec::from_iter(zeros_warning(taps.iter().map(|tap| tap.zeros).sum()));
        let unfitted = Vec::from_iter((0..taps.len()).filter(|&tap| taps[tap].best.is_none()));
        if let Some(&first) = unfitted.first() {
            let cause = taps[first].not_fitted.values().next().map_or("", String::as_str);
            if unfitted.len() == taps.len() {
                return Err(Error::unsuitable(format!("no tap can be fitted; in tap {first}, {cause}")));
            }
            let message = format!("{} taps could not be fitted; in tap {first}, {cause}.", unfitted.len());
            warnings.push(Note::new("taps_not_fitted", message));
        }
        let summary = uwb_aic::summarize(&taps);
        Ok(Self { format_version: RESULTS_FORMAT_VERSION, warnings, values, summary, taps })
    }
}

fn zeros_warning(zeros: usize) -> Option<Note> {
    (zeros > 0).then(|| Note::new("zeros", format!("{zeros} exact zeros were left out of every fit.")))
}
