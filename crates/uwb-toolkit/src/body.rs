//! Path loss around a trunk by FDTD and by creeping rays, beside the IEEE 802.15.4a body-area law.

use rayon::prelude::*;
use serde::Serialize;
use uwb_cm802154a::BodyAreaParameters;
use uwb_core::render::Band;
use uwb_core::{Complex64, Grid, Line, Note, Progress, Responses, Sweeps, check};
use uwb_physics::body::{FdtdOptions, Geometry, Material, SubBand, Tissue, Trunk};

use crate::{Error, RESULTS_FORMAT_VERSION};

const MAX_RECEIVERS: usize = 1000;
/// Twice the error that FDTD is checked to: one band reads that much high, and the next as much low.
const NOTABLE_STEP_DB: f64 = 3.0;
/// FDTD has been checked against the exact series down to this loss.
const CHECKED_LOSS_DB: f64 = 150.0;

/// What to simulate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The trunk and its antennas.
    pub geometry: Geometry,
    /// What FDTD fills the trunk with; muscle by default. Creeping rays always take a conductor.
    pub material: Material,
    /// The first and the last tone; 3 and 9 GHz by default.
    pub band_hz: (f64, f64),
    /// The number of tones; 601 by default.
    pub points: usize,
    /// The most that lies between receivers, which divide the way to the back evenly; 25 mm by default.
    pub spacing_m: f64,
    /// None leaves FDTD out.
    pub fdtd: Option<FdtdOptions>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            geometry: Geometry::default(),
            material: Material::Tissue(Tissue::muscle()),
            band_hz: (3e9, 9e9),
            points: 601,
            spacing_m: 0.025,
            fdtd: Some(FdtdOptions::default()),
        }
    }
}

/// What one method found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Curve {
    /// The distance along the skin to each receiver.
    pub distance_m: Vec<f64>,
    /// `−10 log₁₀` of the mean of `|H|²` over the tones.
    pub path_loss_db: Vec<f64>,
    /// The slope of a straight line through the receivers from 0.1 m on, if there are two.
    pub loss_db_per_m: Option<f64>,
    /// One response for each receiver.
    #[serde(skip)]
    pub sweeps: Sweeps,
}

/// The standard's law at the same receivers.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Law {
    /// The distance along the skin.
    pub distance_m: Vec<f64>,
    /// The loss there, which includes the antennas that the law was made with.
    pub path_loss_db: Vec<f64>,
    /// Its slope.
    pub loss_db_per_m: f64,
}

/// Propagation around one trunk.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Body {
    /// The layout version of these results.
    pub format_version: u32,
    /// What to know before quoting them.
    pub warnings: Vec<Note>,
    /// The settings.
    pub options: Options,
    /// The distance all the way round.
    pub perimeter_m: f64,
    /// By FDTD, if it was asked for.
    pub fdtd: Option<Curve>,
    /// The FDTD runs.
    pub bands: Vec<SubBand>,
    /// By creeping rays, at the receivers where they hold.
    pub utd: Option<Curve>,
    /// By IEEE 802.15.4a.
    pub standard: Law,
}

/// Reads a tissue from TOML, with the keys of [`Tissue::new`] and a table for each of the `relaxations`.
///
/// # Errors
/// Names what is missing, unknown or out of range.
pub fn tissue_from_toml(text: &str) -> Result<Tissue, Error> {
    toml::from_str(text).map_err(|error| uwb_core::Error::Unsuitable(error.to_string()).into())
}

/// Simulates receivers from the chest to the middle of the back.
///
/// # Errors
/// Fails for an option out of range, a grid past the solver's limits, or if neither method applies.
pub fn simulate(options: &Options, progress: &dyn Progress) -> Result<Body, Error> {
    let band = Band::new(options.band_hz.0, options.band_hz.1)?;
    let tones_hz = Grid::spanning(band.low_hz(), band.high_hz(), options.points)?;
    let trunk = Trunk::new(options.geometry, tones_hz)?;
    let back_m = trunk.perimeter_m() / 2.0;
    let count = check::at_most(
        "receivers",
        back_m / check::positive("spacing_m", options.spacing_m)?,
        MAX_RECEIVERS,
    )?;
    let distance_m: Vec<f64> = (1..=count).map(|index| back_m * index as f64 / count as f64).collect();

    let solved =
        options.fdtd.map(|fdtd| trunk.fdtd(&options.material, &distance_m, fdtd, progress)).transpose()?;
    let (fdtd, bands) = solved.map(|solved| (curve(distance_m.clone(), solved.sweeps), solved.bands)).unzip();
    let bands = bands.unwrap_or_default();
    let (utd, refusal) = creeping(&trunk, &distance_m, tones_hz)?;
    if let (None, None, Some(refusal)) = (&fdtd, &utd, &refusal) {
        return Err(refusal.clone().into());
    }
    let mut warnings = doubts(fdtd.as_ref(), &bands);
    let missing = count - utd.as_ref().map_or(0, |curve| curve.distance_m.len());
    warnings.extend(refusal.map(|why| {
        Note::new("utd_invalid", format!("UTD leaves out {missing} of {count} receivers: {why}."))
    }));
    Ok(Body {
        format_version: RESULTS_FORMAT_VERSION,
        warnings,
        options: options.clone(),
        perimeter_m: trunk.perimeter_m(),
        fdtd,
        bands,
        utd,
        standard: law(distance_m),
    })
}

/// The curve where creeping rays hold, and why they do not elsewhere.
fn creeping(
    trunk: &Trunk,
    distance_m: &[f64],
    tones_hz: Grid,
) -> Result<(Option<Curve>, Option<uwb_core::Error>), Error> {
    let rows: Vec<_> = distance_m.par_iter().map(|&distance_m| trunk.creeping_rays(distance_m)).collect();
    let (mut kept_m, mut values, mut refusal) = (Vec::new(), Vec::new(), None);
    for (row, &distance_m) in rows.into_iter().zip(distance_m) {
        match row {
            Ok(row) => {
                kept_m.push(distance_m);
                values.extend(row);
            }
            Err(error) => refusal = Some(error),
        }
    }
    if kept_m.is_empty() {
        return Ok((None, refusal));
    }
    let sweeps = Sweeps::new(tones_hz.to_vec(), Responses::new(values, tones_hz.points())?)?;
    Ok((Some(curve(kept_m, sweeps)), refusal))
}

fn curve(distance_m: Vec<f64>, sweeps: Sweeps) -> Curve {
    let loss_db = |row: &[Complex64]| {
        -10.0 * (row.iter().map(Complex64::norm_sqr).sum::<f64>() / row.len() as f64).log10()
    };
    let path_loss_db: Vec<f64> = sweeps.responses().rows().map(loss_db).collect();
    let points = distance_m.iter().copied().zip(path_loss_db.iter().copied());
    let line = Line::fit(points.filter(|&(distance_m, _)| distance_m >= 0.1));
    Curve { distance_m, path_loss_db, loss_db_per_m: line.map(|line| line.slope), sweeps }
}

fn law(distance_m: Vec<f64>) -> Law {
    // The law needs none of the tap tables that a whole body-area model is built from.
    let law = BodyAreaParameters::new(1e-9, Vec::new());
    let loss_db = |d: &f64| law.loss_db_per_m * (d - law.reference_distance_m) - law.reference_gain_db;
    Law {
        path_loss_db: distance_m.iter().map(loss_db).collect(),
        distance_m,
        loss_db_per_m: law.loss_db_per_m,
    }
}

fn doubts(fdtd: Option<&Curve>, bands: &[SubBand]) -> Vec<Note> {
    let ringing = bands.iter().filter(|band| !band.settled).count();
    let is_faint =
        fdtd.is_some_and(|curve| curve.path_loss_db.iter().any(|&loss_db| loss_db > CHECKED_LOSS_DB));
    let unsettled = format!(
        "In {ringing} bands the field had not died away when the run ended, so the responses are cut short."
    );
    let faint = format!(
        "FDTD losses over {CHECKED_LOSS_DB} dB may be set by rounding and by the absorbing boundary."
    );
    let step_db = bands.iter().filter_map(|band| band.edge_step_db).fold(0.0, f64::max);
    let stepped = format!(
        "A response steps by {step_db:.1} dB at the edge of a sub-band, as it does where the wave through the tissue matters: narrow --sub-band."
    );
    let notes = [
        (step_db > NOTABLE_STEP_DB).then(|| Note::new("fdtd_steps", stepped)),
        (ringing > 0).then(|| Note::new("fdtd_unsettled", unsettled)),
        is_faint.then(|| Note::new("fdtd_floor", faint)),
    ];
    notes.into_iter().flatten().collect()
}
