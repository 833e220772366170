//! The model of a site, from sweeps along straight rails.
//!
//! The base station is found from the line of sight, so the sweeps' delay has to start at the antennas.
//! A straight rail cannot tell its two sides apart: a scene and its mirror image give the same sweeps.
//! Maps put the base station below the rail, and the scatterers on whichever side then fits best.

mod beam;
mod blind_zone;
mod cluster;
mod detect;
mod diffuse;
mod laws;
mod layout;
mod pool;
mod rail;
mod scatter;
mod scatterer_power;
mod search;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Error, Grid, Note, Progress, Sweeps, check, memory};

pub use diffuse::{Decay, DiffuseFading};
pub use rail::{Detection, Rail};

use crate::Parameters;
use crate::parameters::REFERENCE_LENGTH_M;
use pool::{Pooled, pool};

/// With fewer rails, the statistics of a site have standard errors of a quarter or more.
const FEW_RAILS: usize = 10;
/// A model's beams point anywhere along the published rail. A rail under this share of it is missed by many.
const SHORT_RAIL: f64 = 0.75;
/// Fitting again drops a few of the scatterers that filled the list, so this share of the limit is the limit.
const NEAR_LIMIT: f64 = 0.9;

/// The parameters that the data could not give, as keys of a model file.
type NotEstimated = Vec<&'static str>;

/// Where detection stops.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The least [`Detection::snr_db`], from 12 to 60; by default 15, which the diffuse part rarely reaches.
    pub threshold_db: f64,
    /// The most scatterers on one rail, up to 10,000; by default 1000.
    pub max_scatterers: usize,
    /// The seed of whatever is simulated to judge the fit. The fit itself is the same for any seed.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { threshold_db: 15.0, max_scatterers: 1000, seed: 0 }
    }
}

impl Options {
    /// Sets [`Options::threshold_db`].
    #[must_use]
    pub fn with_threshold_db(self, threshold_db: f64) -> Self {
        Self { threshold_db, ..self }
    }

    /// Sets [`Options::max_scatterers`].
    #[must_use]
    pub fn with_max_scatterers(self, max_scatterers: usize) -> Self {
        Self { max_scatterers, ..self }
    }

    /// Sets [`Options::seed`].
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    fn least_snr(&self) -> f64 {
        10f64.powf(0.1 * self.threshold_db)
    }
}

/// The Akaike weights of the two shapes of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScatterWeights {
    /// That of the bivariate Laplace distribution.
    pub laplace: f64,
    /// That of the Gaussian.
    pub gaussian: f64,
}

/// The mean squared errors of the two shapes of a beam, on patterns of peak 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BeamErrors {
    /// That of the Gaussian.
    pub gaussian: f64,
    /// That of the raised cosine.
    pub raised_cosine: f64,
}

/// A fitted model, and the evidence for it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// They pass [`Model::new`](crate::Model::new), and hold no map.
    pub parameters: Parameters,
    /// The parameters that the data could not give, which keep the gas station's values.
    pub not_estimated: Vec<&'static str>,
    /// None if too few scatterers were found.
    pub scatter_weights: Option<ScatterWeights>,
    /// None if only the base station has a cluster.
    pub beam_errors: Option<BeamErrors>,
    /// The distribution of the diffuse amplitudes against delay.
    pub diffuse_fading: Vec<DiffuseFading>,
    /// What each rail gave.
    pub rails: Vec<Rail>,
    /// What to know before quoting the results.
    pub warnings: Vec<Note>,
    #[serde(skip)]
    threshold_db: f64,
}

impl Estimate {
    /// The parameters that some of the rails give by themselves, with no second search for scatterers.
    ///
    /// # Errors
    /// Fails for no rails, an index past the last, or if `progress` cancels.
    pub fn parameters_of(&self, rails: &[usize], progress: &dyn Progress) -> Result<Parameters, Error> {
        check::at_least("rails", rails.len(), 1)?;
        let chosen = |&index: &usize| {
            check::at_least("rails", self.rails.len(), index.saturating_add(1)).map(|_| &self.rails[index])
        };
        let rails = rails.iter().map(chosen).collect::<Result<Vec<_>, _>>()?;
        let [low_hz, high_hz] = self.parameters.band_hz;
        Ok(pool(
            &rails,
            Grid::spanning(low_hz, high_hz, self.parameters.tones)?,
            self.threshold_db,
            progress,
        )?
        .parameters)
    }
}

/// Fits the model to sweeps taken at `positions_m` along a straight rail.
///
/// `sweeps` may hold several rails, one after another, each with these positions and a site of its own.
///
/// # Errors
/// Fails for under 16 positions or 64 tones, uneven tones, sweeps that do not make whole rails, or a rail
/// with no line of sight on most of its length, and if `progress` cancels.
pub fn from_rails(
    sweeps: &Sweeps,
    positions_m: &[f64],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Estimate, Error> {
    let threshold_db = options.threshold_db;
    check::that("the threshold", threshold_db, (12.0..=60.0).contains(&threshold_db), "from 12 to 60 dB")?;
    check::at_most("scatterers", options.max_scatterers as f64, 10_000)?;
    if !sweeps.has_phase() {
        return Err(Error::NoPhase);
    }
    let tones_hz = sweeps.grid_hz()?;
    let count = sweeps.responses().count();
    if !count.is_multiple_of(positions_m.len()) {
        let positions = positions_m.len();
        return Err(Error::Unsuitable(format!(
            "{count} sweeps do not make whole rails of {positions} positions"
        )));
    }
    /// Of a rail, while its scatterers are sought.
    const WORKING_COPIES: usize = 8;
    let at_once = rayon::current_num_threads().min(count / positions_m.len());
    let bytes = at_once * WORKING_COPIES * positions_m.len() * size_of_val(sweeps.responses().row(0));
    memory::ensure(
        "the detection",
        bytes as f64,
        "give shorter rails or a narrower band, or use fewer threads",
    )?;
    progress.begin("Detecting scatterers", (count / positions_m.len() * detect::MAX_ROUNDS) as u64);
    let measure = |(index, values): (usize, &[_])| {
        progress.check()?;
        Rail::measure(values, tones_hz, positions_m, options, progress).map_err(|error| match error {
            Error::Unsuitable(cause) => Error::Unsuitable(format!("rail {index} (counted from 0): {cause}")),
            other => other,
        })
    };
    let chunks = sweeps.responses().as_slice().par_chunks(positions_m.len() * tones_hz.points());
    // Collected in two steps, so that the error is the first rail's on any number of threads.
    let rails: Vec<Result<Rail, Error>> = chunks.enumerate().map(measure).collect();
    let mut rails = rails.into_iter().collect::<Result<Vec<_>, _>>()?;

    let Pooled { parameters, not_estimated, scatter_weights, beam_errors, beams } =
        pool(&Vec::from_iter(&rails), tones_hz, threshold_db, progress)?;
    for (rail, beams) in rails.iter_mut().zip(&beams) {
        rail.complete_map(beams, parameters.scatterers.path_loss);
    }
    Ok(Estimate {
        warnings: warnings(&rails, &not_estimated, options),
        diffuse_fading: diffuse::summarize(rails.iter().flat_map(|rail| &rail.ranked_bins)),
        parameters,
        not_estimated,
        scatter_weights,
        beam_errors,
        rails,
        threshold_db,
    })
}

fn warnings(rails: &[Rail], not_estimated: &[&str], options: &Options) -> Vec<Note> {
    let all = || rails.iter().flat_map(|rail| &rail.scatterers);
    let mirror = format!(
        "A straight rail cannot tell its two sides apart, so the site may be the mirror image of its map; \
         {} of {} scatterers also fit a point across the rail.",
        all().filter(|scatterer| !scatterer.side_is_certain).count(),
        all().count()
    );
    let mut notes = vec![Note::new("mirror_ambiguity", mirror)];
    if !not_estimated.is_empty() {
        let message = format!(
            "These keep the gas station's values, for want of data (more rails, at other distances, would help): {}.",
            not_estimated.join(", ")
        );
        notes.push(Note::new("not_estimated", message));
    }
    if rails.len() < FEW_RAILS {
        let message = format!(
            "Exponents and the statistics of clusters, beams and shadows are rough with under {FEW_RAILS} rails; here: {}.",
            rails.len()
        );
        notes.push(Note::new("few_rails", message));
    }
    let length_m = rails[0].map.travelled_m().pop().unwrap_or(0.0);
    if length_m < SHORT_RAIL * REFERENCE_LENGTH_M && !not_estimated.contains(&"beams") {
        let message = format!(
            "The rail is {length_m:.2} m long, and the model's is 8.11 m. Beams that point past it read too narrow."
        );
        notes.push(Note::new("short_rail", message));
    }
    if rails.iter().any(|rail| rail.blind_zone.is_cut_short()) {
        let message = "In a band under 2.4 GHz wide, many scatterers near the base station merge with each other and \
            with the direct path. Their cluster then reads too small in number, and too wide.";
        notes.push(Note::new("scatterers_unresolved", message));
    }
    if rails.iter().any(|rail| rail.scatterers.len() as f64 >= NEAR_LIMIT * options.max_scatterers as f64) {
        let message = format!(
            "Detection came near its limit of {} scatterers; any more count as diffuse.",
            options.max_scatterers
        );
        notes.push(Note::new("scatterer_limit", message));
    }
    notes
}
