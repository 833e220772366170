//! Propagation around a posed figure of spheres and elliptic cylinders, in three dimensions.
//!
//! Antennas are matched short dipoles that do not disturb the field. Far apart in free space, and side by
//! side, two of them have the response `1.5 · λ/(4πd) · exp(−jkd)`.
//!
//! ```
//! use uwb_physics::body::Material;
//! use uwb_physics::body::figure::{Antenna, Figure, Part, Scene};
//! use uwb_physics::{Grid, Silent};
//!
//! let head = Part::sphere("head", [0.0; 3], 0.2);
//! let figure = Figure::new(vec![head], Antenna::new("head", 0.5, 0.0), vec![Antenna::new("head", 0.5, 90.0)]);
//! let scene = Scene::new(&figure, &Material::Conductor, Grid::spanning(3e9, 9e9, 7)?)?;
//! let ratio = scene.rays(&Silent)?[0].response[3] / scene.exact_series(0)?[3];
//! assert!((ratio.norm() - 1.0).abs() < 0.1);
//! # Ok::<(), uwb_physics::Error>(())
//! ```

mod description;
mod fdtd;
mod pattern;
mod pose;
mod rays;
mod solid;
mod sphere;
mod vector;

use std::f64::consts::TAU;

pub use description::{Antenna, Face, Figure, Floor, Orientation, Part};
pub use fdtd::{Plan, Solution};
pub use pattern::Pattern;
use pose::{Dipole, blame};
pub use rays::{Route, RouteKind, Traced};
use solid::Solid;
use uwb_core::{Complex64, Error, Grid, check};
use vector::Vector;

use super::{MAX_TONES, Material, Tissue};
use crate::wavenumber_per_m;

const MAX_PARTS: usize = 64;
const MAX_RECEIVERS: usize = 500;
/// The widest band over which one grid, one pulse and one fit of the surface impedance serve.
const MAX_BAND_RATIO: f64 = 10.0;
/// The directivity of a short dipole.
const DIPOLE_GAIN: f64 = 1.5;

/// A figure, its material and the tones, known to be valid.
#[derive(Clone, Debug)]
pub struct Scene {
    /// The parts, and then the floor.
    solids: Vec<Solid>,
    material: Material,
    floor: Option<Material>,
    transmitter: Dipole,
    receivers: Vec<Dipole>,
    tones_hz: Grid,
}

impl Scene {
    /// Poses the figure, whose parts are all of one material.
    ///
    /// # Errors
    /// Names the part, antenna or pattern that is at fault. Also fails for more than 20,001 tones, and unless
    /// they lie between 100 MHz and 100 GHz and within a factor 10 of each other.
    pub fn new(figure: &Figure, material: &Material, tones_hz: Grid) -> Result<Self, Error> {
        for hz in [tones_hz.start(), tones_hz.last()] {
            check::that("frequency_hz", hz, (1e8..=1e11).contains(&hz), "from 100 MHz to 100 GHz")?;
            let is_near = hz <= MAX_BAND_RATIO * tones_hz.start();
            check::that("frequency_hz", hz, is_near, "at most 10 times the first tone")?;
            check::finite("the permittivity", material.permittivity(hz).map_or(1.0, Complex64::norm))?;
        }
        check::at_most("tones", tones_hz.points() as f64, MAX_TONES)?;
        check::at_most("parts", check::at_least("parts", figure.parts.len(), 1)? as f64, MAX_PARTS)?;
        let count = check::at_least("receivers", figure.receivers.len(), 1)?;
        check::at_most("receivers", count as f64, MAX_RECEIVERS)?;
        for (name, pattern) in &figure.patterns {
            pattern.check().map_err(blame(&format!("pattern \"{name}\"")))?;
        }
        let floor = figure.floor.map(floor_material).transpose().map_err(blame("floor"))?;
        let solids = pose::solids(figure)?;
        let transmitter = pose::dipole(&figure.transmitter, figure, &solids).map_err(blame("transmitter"))?;
        let receiver = |antenna: &Antenna| {
            let dipole = pose::dipole(antenna, figure, &solids)?;
            let apart_m = (dipole.position() - transmitter.position()).norm();
            check::that("its distance from the transmitter", apart_m, apart_m >= 1e-3, "1 mm or more")?;
            Ok(dipole)
        };
        let named = |(index, antenna): (usize, &Antenna)| {
            let name = antenna.name.as_ref().map_or(index.to_string(), |name| format!("\"{name}\""));
            receiver(antenna).map_err(blame(&format!("receiver {name}")))
        };
        let receivers = figure.receivers.iter().enumerate().map(named).collect::<Result<_, _>>()?;
        Ok(Self { solids, material: material.clone(), floor, transmitter, receivers, tones_hz })
    }

    /// Where the transmitter is.
    pub fn transmitter_m(&self) -> [f64; 3] {
        self.transmitter.position().0
    }

    /// Where each receiver is.
    pub fn receivers_m(&self) -> Vec<[f64; 3]> {
        self.receivers.iter().map(|dipole| dipole.position().0).collect()
    }

    /// The closed outline of each part, seen with coordinate `across` (0 for x, 1 for y) to the right and z up.
    ///
    /// # Panics
    /// If `across` is over 2.
    pub fn outlines_m(&self, across: usize) -> Vec<Vec<(f64, f64)>> {
        const DIRECTIONS: u32 = 72;
        let corner = |solid: &Solid, step: u32| {
            let (sine, cosine) = (TAU * (f64::from(step) + 0.5) / f64::from(DIRECTIONS)).sin_cos();
            let point = solid.furthest(Vector::AXES[across] * cosine + Vector::AXES[2] * sine);
            (point.0[across], point.0[2])
        };
        self.parts().map(|solid| (0..=DIRECTIONS).map(|step| corner(solid, step)).collect()).collect()
    }

    /// The least that a wave loses on its way through any part, at the ends of the band. A surface impedance
    /// leaves that wave out. None for a conductor.
    pub fn penetration_loss_db(&self) -> Option<f64> {
        let thickness_m = self.parts().map(Solid::thickness_m).fold(f64::INFINITY, f64::min);
        let loss_db = |hz: f64| {
            let index = self.material.permittivity(hz)?.sqrt();
            let surfaces = (4.0 * index / ((index + 1.0) * (index + 1.0))).norm();
            Some(-20.0 * (surfaces.ln() + index.im * wavenumber_per_m(hz) * thickness_m) / 10f64.ln())
        };
        Some(loss_db(self.tones_hz.start())?.min(loss_db(self.tones_hz.last())?))
    }

    fn parts(&self) -> impl Iterator<Item = &Solid> {
        self.solids.iter().filter(|solid| !solid.is_floor())
    }

    fn material_of(&self, solid: &Solid) -> &Material {
        self.floor.as_ref().filter(|_| solid.is_floor()).unwrap_or(&self.material)
    }
}

fn floor_material(floor: Floor) -> Result<Material, Error> {
    check::that("permittivity", floor.permittivity, floor.permittivity >= 2.0, "2 or more")?;
    Ok(Material::Tissue(Tissue::new(floor.permittivity, floor.conductivity_s_per_m, Vec::new())?))
}

/// The surface impedance over that of free space.
fn surface_impedance(material: &Material, frequency_hz: f64) -> Complex64 {
    material.permittivity(frequency_hz).map_or(Complex64::ZERO, |permittivity| permittivity.sqrt().inv())
}

/// The response between two dipoles whose Green's function would be `exp(−jkd)/(4πd)` in free space.
fn response(green_per_m: Complex64, wavenumber_per_m: f64) -> Complex64 {
    green_per_m * (DIPOLE_GAIN * TAU / wavenumber_per_m)
}

/// The Green's function of free space between two dipoles, near field included, without its `exp(−jkd)`.
fn free_space(from: &Dipole, to: &Dipole, wavenumber_per_m: f64) -> Complex64 {
    let line = to.position() - from.position();
    let near = Complex64::new(0.0, wavenumber_per_m * line.norm()).inv();
    let lengthwise = from.moment.dot(line.unit()) * to.moment.dot(line.unit());
    let parallel = from.moment.dot(to.moment);
    ((parallel - lengthwise) + (near + near * near) * (parallel - 3.0 * lengthwise))
        / (2.0 * TAU * line.norm())
}
