//! The model of a site, from sweeps along straight rails.
//!
//! The base station is found from the line of sight, so the sweeps' delay has to start at the antennas.
//! A straight rail cannot tell its two sides apart: a scene and its mirror image give the same sweeps.
//! Maps put the base station below the rail, and the scatterers on whichever side then fits best.

mod beam;
mod cluster;
mod detect;
mod diffuse;
mod laws;
mod layout;
mod rail;
mod search;

pub use diffuse::Decay;
pub use rail::{Detection, Rail};
use rayon::prelude::*;
use search::{mean, range};
use serde::Serialize;
use uwb_core::{Error, Grid, Note, Progress, Responses, SPEED_OF_LIGHT_M_PER_S, Sweeps, check};

use crate::plane::{ORIGIN, distance};
use crate::{BeamShape, Model, Parameters};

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
    /// They pass [`Model::new`], and hold no map.
    pub parameters: Parameters,
    /// The parameters that the data could not give, which keep the gas station's values.
    pub not_estimated: Vec<&'static str>,
    /// None if too few scatterers were found.
    pub scatter_weights: Option<ScatterWeights>,
    /// None if only the base station has a cluster.
    pub beam_errors: Option<BeamErrors>,
    /// What each rail gave.
    pub rails: Vec<Rail>,
    /// What to know before quoting the results.
    pub warnings: Vec<Note>,
}

/// Fits the model to sweeps taken at `positions_m` along a straight rail.
///
/// `sweeps` may hold several rails, one after another, each with these positions and a site of its own.
///
/// # Errors
/// Fails for under 16 positions or 64 tones, uneven tones, sweeps that do not make whole rails, or a rail
/// with no line of sight on most of its length.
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
    let (tones_hz, count) = (sweeps.grid_hz()?, sweeps.responses().count());
    if !count.is_multiple_of(positions_m.len()) {
        let positions = positions_m.len();
        return Err(Error::Unsuitable(format!(
            "{count} sweeps do not make whole rails of {positions} positions"
        )));
    }
    progress.begin("Detecting scatterers", (count / positions_m.len()) as u64);
    let measure = |(index, values): (usize, &[_])| {
        let one = Sweeps::new(tones_hz.to_vec(), Responses::new(values.to_vec(), tones_hz.points())?)?;
        let mut rail = Rail::measure(&one, positions_m, options).map_err(|error| match error {
            Error::Unsuitable(cause) => Error::Unsuitable(format!("rail {index} (counted from 0): {cause}")),
            other => other,
        })?;
        rail.group();
        progress.advance(1);
        Ok(rail)
    };
    let chunks = sweeps.responses().as_slice().par_chunks(positions_m.len() * tones_hz.points());
    // Collected in two steps, so that the error is the first rail's on any number of threads.
    let rails: Vec<Result<Rail, Error>> = chunks.enumerate().map(measure).collect();
    combine(rails.into_iter().collect::<Result<_, _>>()?, tones_hz, options)
}

fn combine(mut rails: Vec<Rail>, tones_hz: Grid, options: &Options) -> Result<Estimate, Error> {
    let (mut fitted, mut kept) = (Parameters::gas_station(), Vec::new());
    (fitted.band_hz, fitted.tones) = ([tones_hz.start(), tones_hz.last()], tones_hz.points());
    fitted.frequency_exponent = mean(rails.iter().map(|rail| rail.frequency_exponent));
    fitted.diffuse.end_s = 1.0 / tones_hz.step();
    describe_rail(&rails, &mut fitted);
    laws::line_of_sight(&rails, &mut fitted.line_of_sight, &mut kept);
    laws::scatterers(&rails, options.threshold_db, &mut fitted.scatterers, &mut kept);
    laws::diffuse(&rails, &mut fitted.diffuse, &mut kept);
    let scatter_weights = layout::clusters(&rails, &mut fitted.clusters, &mut kept);
    fitted.clusters.max_delay_s =
        fitted.clusters.max_delay_s.max(fitted.rail.distance_m[1] / SPEED_OF_LIGHT_M_PER_S);
    let beam_errors = choose_beams(&mut rails, &mut fitted);
    layout::beams(&rails, &mut fitted.beams, &mut kept);
    layout::shadows(&rails, &mut fitted.shadows, &mut kept);
    Model::new(fitted.clone())?;
    let warnings = warnings(&rails, &kept, options);
    Ok(Estimate { parameters: fitted, not_estimated: kept, scatter_weights, beam_errors, rails, warnings })
}

fn describe_rail(rails: &[Rail], fitted: &mut Parameters) {
    let centres = rails.iter().map(|rail| {
        let route = &rail.map.route_m;
        [0.5 * (route[0][0] + route[route.len() - 1][0]), route[0][1]]
    });
    let route = &rails[0].map.route_m;
    fitted.rail.distance_m = range(centres.clone().map(|centre| distance(ORIGIN, centre).max(1e-3)));
    fitted.rail.heading_rad = mean(centres.map(|[x, y]| x.atan2(y)));
    fitted.rail.positions = route.len();
    fitted.rail.spacing_m = (route[route.len() - 1][0] - route[0][0]) / (route.len() - 1) as f64;
}

/// Fits both shapes to every cluster, and completes the maps with the better.
fn choose_beams(rails: &mut [Rail], fitted: &mut Parameters) -> Option<BeamErrors> {
    let (shapes, law) = ([BeamShape::Gaussian, BeamShape::RaisedCosine], fitted.scatterers.path_loss);
    let beams = shapes.map(|shape| rails.iter().map(|rail| rail.beams(shape, law)).collect::<Vec<_>>());
    let [gaussian, raised_cosine] = beams.each_ref().map(|fits| mean(fits.iter().flatten().map(|fit| fit.1)));
    let best = usize::from(raised_cosine < gaussian);
    fitted.beams.shape = shapes[best];
    rails.iter_mut().zip(&beams[best]).for_each(|(rail, beams)| rail.complete_map(beams, law));
    gaussian.is_finite().then_some(BeamErrors { gaussian, raised_cosine })
}

fn warnings(rails: &[Rail], kept: &[&str], options: &Options) -> Vec<Note> {
    let all = || rails.iter().flat_map(|rail| &rail.scatterers);
    let mirror = format!(
        "A straight rail cannot tell its two sides apart, so the site may be the mirror image of its map; \
         {} of {} scatterers also fit a point across the rail.",
        all().filter(|scatterer| !scatterer.side_is_certain).count(),
        all().count()
    );
    let mut notes = vec![Note::new("mirror_ambiguity", mirror)];
    if !kept.is_empty() {
        let message = format!(
            "These keep the gas station's values, for want of data (more rails, at other distances, would help): {}.",
            kept.join(", ")
        );
        notes.push(Note::new("not_estimated", message));
    }
    if rails.len() < 10 {
        let message = format!(
            "Exponents and the statistics of clusters, beams and shadows are rough with under 10 rails; here: {}.",
            rails.len()
        );
        notes.push(Note::new("few_rails", message));
    }
    // Fitting again drops a few of those that filled the list.
    if rails.iter().any(|rail| 10 * rail.scatterers.len() >= 9 * options.max_scatterers) {
        let message = format!(
            "Detection came near its limit of {} scatterers; any more count as diffuse.",
            options.max_scatterers
        );
        notes.push(Note::new("scatterer_limit", message));
    }
    notes
}
