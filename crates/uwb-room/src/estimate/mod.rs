//! From measured responses to a site.
//!
//! The noise, the spectra, the origin of each response, the fixed echoes and the corners of the profile are
//! read off the measurement. The model is then simulated through that same sounder, and its parameters are
//! moved until some eighty statistics of a response agree in the mean.

mod bench;
mod features;
mod finish;
mod fit;
mod groups;
mod intervals;
mod linear;
mod origin;
mod peaks;
mod record;
mod refine;
mod region;
mod shape;
mod spectrum;
mod start;
mod survey;
mod unknowns;
mod view;

use uwb_core::{Ensemble, Error, Note, check};
pub use uwb_core::{Progress, Silent};

pub use intervals::{Interval, Intervals};

use crate::Model;
use features::{FIRST_PATH, LEVEL};
use fit::Fit;
use groups::Groups;
use survey::Survey;

const FEWEST_GROUPS: usize = 4;
const FEWEST_POINTS: usize = 32;

/// How much is simulated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Enough for the intervals to cover as they claim.
    #[default]
    Intervals,
    /// Enough for the model, in half the time.
    Model,
}

/// What is known of the responses beside their values.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// For each response, a number that it shares with its repeats. If empty, all are independent.
    pub groups: Vec<usize>,
    /// Whether they are a receiver chip's, with its own pulse and no common clock.
    pub is_chip: bool,
    /// The level that a receiver reported for each response ahead of its gain control; otherwise empty.
    pub reported_levels_db: Vec<f64>,
    /// See [`Effort`].
    pub effort: Effort,
    /// The seed of the simulations.
    pub seed: u64,
}

/// A fitted site.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The model, with its sounder.
    pub model: Model,
    /// Its main figures.
    pub intervals: Intervals,
    /// The level of each response.
    pub levels_db: Vec<f64>,
    /// The delay of each one's first path, as it was recorded.
    pub first_paths_s: Vec<f64>,
    /// What was done.
    pub steps: Vec<Note>,
    /// What the figures cannot be trusted for.
    pub warnings: Vec<Note>,
}

/// Fits a site to sweeps or impulse responses. Taps that are all real and not negative are magnitudes.
///
/// # Errors
/// Fails for under four independent responses or 32 points, uneven tones, a response that is all zero,
/// no path above the noise, or options of another length than the responses.
pub fn estimate(ensemble: &Ensemble, options: &Options, progress: &dyn Progress) -> Result<Estimate, Error> {
    let count = ensemble.responses().count();
    check::at_least("points", ensemble.responses().points(), FEWEST_POINTS)?;
    for (what, given) in
        [("groups", options.groups.len()), ("reported levels", options.reported_levels_db.len())]
    {
        check::length(what, if given == 0 { count } else { given }, count)?;
    }
    options
        .reported_levels_db
        .iter()
        .try_for_each(|&db| crate::parameters::level("a reported level", db).map(drop))?;
    let groups = Groups::new((0..count).map(|index| options.groups.get(index).copied().unwrap_or(index)));
    check::at_least("independent responses", groups.count(), FEWEST_GROUPS)?;

    let Survey { bench, unknowns, measured, base, mut sounder, exponent, zero_s, mut steps, mut warnings } =
        Survey::of(ensemble, &groups, options)?;
    let effective = measured.effective(&groups);
    let fit = Fit {
        bench: &bench,
        unknowns: &unknowns,
        groups: &groups,
        measured: &measured,
        effective,
        seed: options.seed,
    };
    let full = fit.converge(base, options.effort, progress)?;
    progress.check()?;
    let chosen = fit.select(&full, options.effort)?;
    let mut p = unknowns.parameters(&chosen.values, &chosen.base);
    let mut intervals = Intervals { frequency_exponent: exponent, ..Intervals::of(&fit, &full, &p)? };
    let is_doubtful = unknowns.without_doubtful_direct(&chosen.values, &chosen.base).is_some();
    if let Some(k_factor_db) = intervals.k_factor_db.as_mut().filter(|_| is_doubtful) {
        k_factor_db.low = unknowns::NO_DIRECT_DB;
        intervals.direct_share.low = 0.0;
        intervals.k_factor_deviation_db.iter_mut().for_each(|deviation_db| deviation_db.low = 0.0);
        intervals.time_of_flight_s = None;
        let message = "The direct path is weaker than the multipath within its own pulse, and may be only the first edge \
            of that: the intervals of its share and of the K-factor reach down to none. A wider band would tell.";
        warnings.push(Note::new("weak_direct_path", message));
    }

    let offset_db = p.large_scale.level_db - measured.means[LEVEL];
    let mut levels_db = Vec::from_iter(measured.column(LEVEL).map(|db| db + offset_db));
    if !options.reported_levels_db.is_empty() {
        levels_db.clone_from(&options.reported_levels_db);
        let loadings = refine::loadings(&fit, &chosen, &full.linear);
        finish::reported_levels(&mut p, &mut sounder, &mut intervals, &levels_db, &fit, loadings);
    }
    finish::time_of_flight(&mut p, &mut sounder, &mut intervals, zero_s, options.is_chip);
    finish::round(&mut p, &mut sounder, bench.tap_s);
    p.sounder = Some(sounder);
    let message = format!(
        "Matched {} statistics of each response (the energy in bins of delay, entropies and how uneven the taps are) \
         with those of the model, simulated through the same sounder. Information criteria chose its terms.",
        measured.means.len()
    );
    steps.push(Note::new("simulated_fit", message));
    let first_paths_s = measured.column(FIRST_PATH).map(|tap| zero_s + tap * bench.tap_s).collect();
    Ok(Estimate { model: Model::new(p)?, intervals, levels_db, first_paths_s, steps, warnings })
}
