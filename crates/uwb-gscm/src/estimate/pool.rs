//! One set of parameters from what several rails gave.

use rayon::prelude::*;
use uwb_core::matrix::mean;
use uwb_core::{Error, Grid, Progress, SPEED_OF_LIGHT_M_PER_S};

use super::beam::{self, BeamFit, Pattern};
use super::search::range;
use super::{BeamErrors, Detection, NotEstimated, Rail, ScatterWeights, laws, layout, scatterer_power};
use crate::{Beam, BeamShape, Model, Parameters};

pub(super) struct Pooled {
    pub(super) parameters: Parameters,
    pub(super) not_estimated: NotEstimated,
    pub(super) scatter_weights: Option<ScatterWeights>,
    pub(super) beam_errors: Option<BeamErrors>,
    /// For each rail, the beam of each cluster but the base station's.
    pub(super) beams: Vec<Vec<Beam>>,
}

/// There is at least one rail.
pub(super) fn pool(
    rails: &[&Rail],
    tones_hz: Grid,
    threshold_db: f64,
    progress: &dyn Progress,
) -> Result<Pooled, Error> {
    let mut fitted = Parameters::gas_station();
    let mut not_estimated = NotEstimated::new();
    fitted.band_hz = [tones_hz.start(), tones_hz.last()];
    fitted.tones = tones_hz.points();
    fitted.frequency_exponent = mean(rails.iter().map(|rail| rail.frequency_exponent));
    fitted.diffuse.end_s = 1.0 / tones_hz.step();
    fitted.rail = rails[0].placement();
    fitted.rail.distance_m = range(rails.iter().flat_map(|rail| rail.placement().distance_m));
    fitted.rail.heading_rad = mean(rails.iter().map(|rail| rail.placement().heading_rad));

    laws::line_of_sight(rails, &mut fitted.line_of_sight, &mut not_estimated);
    let regression = scatterer_power::fit(rails, threshold_db, &mut fitted.scatterers, &mut not_estimated);
    progress.check()?;
    laws::diffuse(rails, &mut fitted.diffuse, &mut not_estimated);
    let stands_for = |found: &Detection, rail: &Rail| {
        regression.map_or(1.0, |regression| regression.stands_for(found, rail, threshold_db))
    };
    let scatter_weights = layout::clusters(rails, stands_for, &mut fitted.clusters, &mut not_estimated);
    let furthest_s = fitted.rail.distance_m[1] / SPEED_OF_LIGHT_M_PER_S;
    fitted.clusters.max_delay_s = fitted.clusters.max_delay_s.max(furthest_s);
    let (fits, beam_errors) = choose_beam_shape(rails, &mut fitted, progress)?;
    beam::fit_widths(&Vec::from_iter(fits.iter().flatten()), &mut fitted.beams, &mut not_estimated);
    layout::shadows(rails, &mut fitted.shadows, &mut not_estimated);
    Model::new(fitted.clone())?;
    let beams = fits.iter().map(|of_rail| of_rail.iter().map(|fit| fit.beam).collect()).collect();
    Ok(Pooled { parameters: fitted, not_estimated, scatter_weights, beam_errors, beams })
}

/// Fits both shapes to every cluster, and gives each rail's fits of the better.
fn choose_beam_shape(
    rails: &[&Rail],
    fitted: &mut Parameters,
    progress: &dyn Progress,
) -> Result<(Vec<Vec<BeamFit>>, Option<BeamErrors>), Error> {
    let patterns = Vec::from_iter(rails.iter().map(|rail| rail.patterns(fitted.scatterers.path_loss)));
    let fit_all = |shape| {
        let fit_rail = |of_rail: &Vec<Pattern>| {
            progress.check()?;
            Ok(Vec::from_iter(of_rail.iter().map(|pattern| pattern.fit(shape))))
        };
        let fits = patterns.par_iter().map(fit_rail).collect::<Result<Vec<_>, Error>>()?;
        Ok::<_, Error>((mean(fits.iter().flatten().map(|fit| fit.mean_squared_error)), fits))
    };
    let (gaussian, gaussian_fits) = fit_all(BeamShape::Gaussian)?;
    let (raised_cosine, cosine_fits) = fit_all(BeamShape::RaisedCosine)?;
    let errors = gaussian.is_finite().then_some(BeamErrors { gaussian, raised_cosine });
    if raised_cosine < gaussian {
        fitted.beams.shape = BeamShape::RaisedCosine;
        return Ok((cosine_fits, errors));
    }
    Ok((gaussian_fits, errors))
}
