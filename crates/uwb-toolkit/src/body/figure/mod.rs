//! The links of a posed figure in three dimensions, by rays and by FDTD.
//!
//! ```
//! use uwb_toolkit::body::figure::{Options, simulate};
//! use uwb_toolkit::core::Silent;
//!
//! let links = simulate(&Options::default().with_points(5).with_fdtd(false), &Silent)?;
//! assert!(links.receivers[0].ray_loss_db < links.receivers[3].ray_loss_db);
//! # Ok::<(), uwb_toolkit::Error>(())
//! ```

mod warnings;

use std::fmt;

use serde::{Deserialize, Serialize};
use uwb_core::render::Band;
use uwb_core::{Grid, Note, Progress, Quantity, Stage, Sweeps};
use uwb_physics::body::figure::{Figure, Plan, Route, Scene, Solution, Traced};
use uwb_physics::body::{Material, Tissue};

use super::{loss_db, slope_db_per_m, standard_law};
use crate::{Error, RESULTS_FORMAT_VERSION};
use warnings::{fdtd_doubts, material_doubt, ray_doubts};

/// The file of the default figure: a person who stands on a floor, with a transmitter on the chest.
pub const STANDING: &str = include_str!("standing.toml");

const FORMAT_VERSION: u32 = 1;
/// Receivers within this share of the part's length of the transmitter count as lying round it.
pub(super) const LEVEL_WITHIN: f64 = 0.15;

/// What to simulate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// The figure and its antennas; that of [`STANDING`] by default.
    pub figure: Figure,
    /// What its parts are made of; muscle by default.
    pub material: Material,
    /// The first and the last tone; 3 and 9 GHz by default.
    pub band_hz: (f64, f64),
    /// The number of tones; 601 by default.
    pub points: usize,
    /// Whether FDTD is run as well as the rays; it is by default.
    pub fdtd: bool,
    /// Divides the FDTD cell, from 0.5 up; 1 by default. The time grows as its fourth power.
    pub refinement: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            figure: from_toml(STANDING).expect("the default figure is valid"),
            material: Material::Tissue(Tissue::muscle()),
            band_hz: (3e9, 9e9),
            points: 601,
            fdtd: true,
            refinement: 1.0,
        }
    }
}

impl Options {
    /// Sets [`figure`](Self::figure).
    #[must_use]
    pub fn with_figure(self, figure: Figure) -> Self {
        Self { figure, ..self }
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

    /// Sets [`fdtd`](Self::fdtd).
    #[must_use]
    pub fn with_fdtd(self, fdtd: bool) -> Self {
        Self { fdtd, ..self }
    }

    /// Sets [`refinement`](Self::refinement).
    #[must_use]
    pub fn with_refinement(self, refinement: f64) -> Self {
        Self { refinement, ..self }
    }

    fn tones_hz(&self) -> Result<Grid, uwb_core::Error> {
        let band = Band::new(self.band_hz.0, self.band_hz.1)?;
        Grid::spanning(band.low_hz(), band.high_hz(), self.points)
    }

    pub(super) fn scene(&self) -> Result<Scene, uwb_core::Error> {
        Scene::new(&self.figure, &self.material, self.tones_hz()?)
    }
}

/// Reads the text of a figure's file, and checks that the figure can be posed.
///
/// # Errors
/// Names the line of bad syntax or of an unknown key, or the part or antenna that is at fault.
pub fn from_toml(text: &str) -> Result<Figure, Error> {
    /// Read first, so that a file of a later layout is not blamed for its keys.
    #[derive(Deserialize)]
    struct Version {
        format_version: Option<u32>,
    }
    let text = text.trim_start_matches('\u{feff}');
    let located = |error: toml::de::Error| {
        let before = error.span().map(|span| text.bytes().take(span.start));
        let line = before.map(|bytes| format!("line {}: ", 1 + bytes.filter(|&byte| byte == b'\n').count()));
        let cause =
            error.message().replace("unknown field", "unknown key").replace("missing field", "missing key");
        uwb_core::Error::Unsuitable(line.unwrap_or_default() + &cause)
    };
    let version = toml::from_str::<Version>(text).map_err(located)?.format_version.unwrap_or(FORMAT_VERSION);
    if version != FORMAT_VERSION {
        let cause = format!("format_version is {version}, but this release reads {FORMAT_VERSION}");
        return Err(uwb_core::Error::Unsuitable(cause).into());
    }
    let figure = toml::from_str(text).map_err(located)?;
    Scene::new(&figure, &Material::Conductor, Grid::new(1e9, 1.0, 1)?)?;
    Ok(figure)
}

/// What an FDTD run will take.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// Its size.
    #[serde(flatten)]
    pub plan: Plan,
    /// Its planned steps, at the speed of a short trial on this machine.
    pub seconds: f64,
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = match self.seconds {
            ..90.0 => format!("{:.0} s", self.seconds.ceil()),
            ..5400.0 => format!("{:.0} min", self.seconds / 60.0),
            _ => format!("{:.1} h", self.seconds / 3600.0),
        };
        write!(
            f,
            "FDTD on {:.1} million cells of {:.3} for {} steps takes about {time} and {:.2} GB",
            self.plan.cells as f64 / 1e6,
            Quantity(self.plan.cell_m, "m"),
            self.plan.steps,
            self.plan.memory_bytes as f64 / 1e9
        )
    }
}

/// The time and the memory that FDTD would take, found in under a second.
///
/// # Errors
/// Fails for an option or a figure that [`simulate`] would refuse, but not for want of memory.
pub fn cost(options: &Options) -> Result<Cost, Error> {
    let scene = options.scene()?;
    let plan = scene.fdtd_plan(options.refinement)?;
    Ok(Cost {
        plan,
        seconds: plan.cells as f64 * plan.steps as f64 / scene.fdtd_rate_per_s(options.refinement)?,
    })
}

/// From the transmitter to one receiver. Losses are `−10 log₁₀` of the mean of `|H|²` over the tones.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The receiver's name, or its number.
    pub name: String,
    /// Where it is.
    pub position_m: [f64; 3],
    /// The straight distance.
    pub distance_m: f64,
    /// The shortest way along the skin, if both antennas stand on the side of one part.
    pub skin_distance_m: Option<f64>,
    /// Whether it lies round that part from the transmitter, as in the standard's law, and not up or down it.
    pub is_around: bool,
    /// By FDTD, if it was run.
    pub fdtd_loss_db: Option<f64>,
    /// By the rays, if any arrives.
    pub ray_loss_db: Option<f64>,
    /// Why the rays are only rough here; none where they hold.
    pub ray_doubt: Option<String>,
    /// The rays, in order of delay.
    pub routes: Vec<Route>,
}

/// What one method found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Responses {
    /// The index of each response's receiver.
    pub receiver: Vec<usize>,
    /// The slope of the loss round the transmitter's part from 0.1 m on; for rays, the rough ones included.
    pub loss_db_per_m: Option<f64>,
    /// The responses.
    #[serde(skip)]
    pub sweeps: Sweeps,
}

/// Propagation around one figure.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Links {
    /// The layout version of these results.
    pub format_version: u32,
    /// What to know before quoting them.
    pub warnings: Vec<Note>,
    /// The settings.
    pub options: Options,
    /// Where the transmitter is.
    pub transmitter_m: [f64; 3],
    /// One for each receiver.
    pub receivers: Vec<Link>,
    /// By FDTD, if it was asked for.
    pub fdtd: Option<Responses>,
    /// Its size, with the steps that were taken.
    pub run: Option<Plan>,
    /// By rays, at the receivers that any reaches.
    pub rays: Option<Responses>,
    /// The slope of the law of IEEE 802.15.4a.
    pub standard_loss_db_per_m: f64,
    /// The outline of each part, as x and z and as y and z.
    #[serde(skip)]
    pub outlines_m: [Vec<Vec<(f64, f64)>>; 2],
}

/// Traces the rays, and runs FDTD unless it is left out. See [`cost`] first.
///
/// # Errors
/// Fails for an option out of range, a figure that cannot be posed, a grid too large for the memory, if
/// neither method gives a response, or if it is cancelled.
pub fn simulate(options: &Options, progress: &dyn Progress) -> Result<Links, Error> {
    let (scene, tones_hz) = (options.scene()?, options.tones_hz()?);
    // Beside FDTD, the rays take no time.
    let stage = Stage::begin(progress, if options.fdtd { "FDTD" } else { "rays" });
    let traced = scene.rays(stage.until(if options.fdtd { 0 } else { 100 }))?;
    let solved = options.fdtd.then(|| scene.fdtd(options.refinement, stage.until(100))).transpose()?;
    stage.finish();
    let receivers = links(&options.figure, &scene, &traced, solved.as_ref());
    let slope = |loss_db: fn(&Link) -> Option<f64>| {
        let around = receivers.iter().filter(|link| link.is_around);
        slope_db_per_m(around.filter_map(|link| link.skin_distance_m.zip(loss_db(link))))
    };

    let reached: Vec<usize> = (0..traced.len()).filter(|&index| !traced[index].routes.is_empty()).collect();
    let rays = if reached.is_empty() {
        None
    } else {
        let values = reached.iter().flat_map(|&index| traced[index].response.iter().copied()).collect();
        let sweeps = Sweeps::new(tones_hz.to_vec(), uwb_core::Responses::new(values, tones_hz.points())?)?;
        let loss_db_per_m = slope(|link| link.ray_loss_db);
        Some(Responses { receiver: reached, loss_db_per_m, sweeps })
    };
    if rays.is_none() && solved.is_none() {
        return Err(
            uwb_core::Error::Unsuitable("no ray reaches any receiver, so FDTD is needed".into()).into()
        );
    }

    let mut warnings = ray_doubts(&receivers);
    warnings.extend(material_doubt(&scene, options));
    let mut run = None;
    if let Some(solved) = &solved {
        warnings.extend(fdtd_doubts(solved, options, &receivers));
        run.insert(scene.fdtd_plan(options.refinement)?).steps = solved.steps;
    }
    let fdtd = solved.map(|solved| Responses {
        receiver: (0..receivers.len()).collect(),
        loss_db_per_m: slope(|link| link.fdtd_loss_db),
        sweeps: solved.sweeps,
    });
    Ok(Links {
        format_version: RESULTS_FORMAT_VERSION,
        warnings,
        options: options.clone(),
        transmitter_m: scene.transmitter_m(),
        receivers,
        fdtd,
        run,
        rays,
        standard_loss_db_per_m: standard_law().loss_db_per_m,
        outlines_m: [0, 1].map(|across| scene.outlines_m(across)),
    })
}

fn links(figure: &Figure, scene: &Scene, traced: &[Traced], solved: Option<&Solution>) -> Vec<Link> {
    let link = |(index, position_m): (usize, [f64; 3])| {
        let (antenna, traced) = (&figure.receivers[index], &traced[index]);
        let offsets_m = position_m.iter().zip(scene.transmitter_m()).map(|(to, from)| to - from);
        let is_level = (antenna.along - figure.transmitter.along).abs() <= LEVEL_WITHIN;
        Link {
            name: antenna.name.clone().unwrap_or_else(|| index.to_string()),
            position_m,
            distance_m: offsets_m.fold(0.0, f64::hypot),
            skin_distance_m: traced.skin_distance_m,
            is_around: traced.skin_distance_m.is_some() && is_level,
            fdtd_loss_db: solved.map(|solved| loss_db(solved.sweeps.responses().row(index))),
            ray_loss_db: (!traced.routes.is_empty()).then(|| loss_db(&traced.response)),
            ray_doubt: traced.doubt.clone(),
            routes: traced.routes.clone(),
        }
    };
    scene.receivers_m().into_iter().enumerate().map(link).collect()
}
