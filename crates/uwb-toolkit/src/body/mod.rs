//! Path loss around a torso by FDTD and by creeping rays, beside the IEEE 802.15.4a body-area law.
//!
//! This module works in two dimensions, and [`figure`] in three.

pub mod figure;
pub mod presets;

use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;
use uwb_cm802154a::BodyAreaParameters;
use uwb_core::render::Band;
use uwb_core::{Complex64, Grid, Line, Note, Progress, Responses, Stage, Sweeps, check};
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
    /// The torso and its antennas.
    pub geometry: Geometry,
    /// What FDTD fills the torso with; muscle by default. Creeping rays always take a conductor.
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

impl Options {
    /// Sets [`geometry`](Self::geometry).
    #[must_use]
    pub fn with_geometry(self, geometry: Geometry) -> Self {
        Self { geometry, ..self }
    }

    /// Sets [`material`](Self::material).
    #[must_use]
    pub fn with_material(self, material: Material) -> Self {
        Self { material, ..self }
    }

    /// Sets [`band_hz`](Self::band_hz).
    #[must_use]
    pub fn with_band_hz(self, band_hz: (f64, f64)) -> Self {
        Self { band_hz, ..self }
    }

    /// Sets [`points`](Self::points).
    #[must_use]
    pub fn with_points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// Sets [`spacing_m`](Self::spacing_m).
    #[must_use]
    pub fn with_spacing_m(self, spacing_m: f64) -> Self {
        Self { spacing_m, ..self }
    }

    /// Sets [`fdtd`](Self::fdtd).
    #[must_use]
    pub fn with_fdtd(self, fdtd: FdtdOptions) -> Self {
        Self { fdtd: Some(fdtd), ..self }
    }

    /// Leaves FDTD out.
    #[must_use]
    pub fn without_fdtd(self) -> Self {
        Self { fdtd: None, ..self }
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

/// Propagation around one torso.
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

/// `muscle`, `conductor`, or the path of a file for [`tissue_from_toml`].
///
/// # Errors
/// Names the file that cannot be read, and what is wrong with it.
pub fn material(name_or_path: &Path) -> Result<Material, Error> {
    if let Some(material) = name_or_path.to_str().and_then(|name| name.parse().ok()) {
        return Ok(material);
    }
    let refusal = |cause: String| Error::from(uwb_core::Error::Unsuitable(cause));
    let text = uwb_io::read_text(name_or_path)
        .map_err(|error| refusal(format!("a tissue is muscle, conductor or a TOML file: {error}")))?;
    let tissue =
        tissue_from_toml(&text).map_err(|error| refusal(format!("{}: {error}", name_or_path.display())))?;
    Ok(Material::Tissue(tissue))
}

/// Simulates receivers from the chest to the middle of the back.
///
/// # Errors
/// Fails for an option out of range, a grid past the solver's limits, or if neither method applies.
pub fn simulate(options: &Options, progress: &dyn Progress) -> Result<Body, Error> {
    let band = Band::new(options.band_hz.0, options.band_hz.1)?;
    let tones_hz = Grid::spanning(band.low_hz(), band.high_hz(), options.points)?;
    let torso = Trunk::new(options.geometry, tones_hz)?;
    let back_m = torso.perimeter_m() / 2.0;
    let count = check::at_most(
        "receivers",
        back_m / check::positive("spacing_m", options.spacing_m)?,
        MAX_RECEIVERS,
    )?;
    let distance_m: Vec<f64> = (1..=count).map(|index| back_m * index as f64 / count as f64).collect();

    /// How far the job has come when the rays begin.
    const FDTD_PERCENT: u64 = 85;
    let stage = Stage::begin(progress, "simulating");
    let solve = |fdtd| torso.fdtd(&options.material, &distance_m, fdtd, stage.until(FDTD_PERCENT));
    let solved = options.fdtd.map(solve).transpose()?;
    let (fdtd, bands) = solved.map(|solved| (curve(distance_m.clone(), solved.sweeps), solved.bands)).unzip();
    let bands = bands.unwrap_or_default();
    let (utd, refusal) = creeping(&torso, &distance_m, tones_hz, stage.until(100))?;
    stage.finish();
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
        perimeter_m: torso.perimeter_m(),
        fdtd,
        bands,
        utd,
        standard: law(distance_m),
    })
}

/// The curve where creeping rays hold, and why they do not elsewhere.
fn creeping(
    torso: &Trunk,
    distance_m: &[f64],
    tones_hz: Grid,
    progress: &dyn Progress,
) -> Result<(Option<Curve>, Option<uwb_core::Error>), Error> {
    let trace = |&distance_m: &f64| progress.check().and_then(|()| torso.creeping_rays(distance_m));
    progress.begin("creeping rays", distance_m.len() as u64);
    let rows: Vec<_> = distance_m.par_iter().map(trace).inspect(|_| progress.advance(1)).collect();
    progress.check()?;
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
    let path_loss_db: Vec<f64> = sweeps.responses().rows().map(loss_db).collect();
    let loss_db_per_m = slope_db_per_m(distance_m.iter().copied().zip(path_loss_db.iter().copied()));
    Curve { distance_m, path_loss_db, loss_db_per_m, sweeps }
}

fn loss_db(sweep: &[Complex64]) -> f64 {
    -10.0 * (sweep.iter().map(Complex64::norm_sqr).sum::<f64>() / sweep.len() as f64).log10()
}

/// The slope of the losses at these distances, from where the standard's law is anchored.
fn slope_db_per_m(points: impl Iterator<Item = (f64, f64)> + Clone) -> Option<f64> {
    let nearest_m = standard_law().reference_distance_m;
    Line::fit(points.filter(|&(distance_m, _)| distance_m >= nearest_m)).map(|line| line.slope)
}

/// The law needs none of the tap tables that a whole body-area model is built from.
fn standard_law() -> BodyAreaParameters {
    BodyAreaParameters::new(1e-9, Vec::new())
}

fn law(distance_m: Vec<f64>) -> Law {
    let law = standard_law();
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
