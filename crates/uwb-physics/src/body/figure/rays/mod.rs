//! Rays: creeping along geodesics, straight through the air, and reflected once by a part or the floor.

mod creeping;
mod fock;
mod leg;
mod reflection;
mod validity;

use std::f64::consts::PI;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Complex64, Error, Progress, SPEED_OF_LIGHT_M_PER_S};

use super::solid::Solid;
use super::vector::Vector;
use super::{DIPOLE_GAIN, Dipole, Face, Scene, free_space, response, surface_impedance};
use crate::wavenumber_per_m;
use creeping::Geodesic;
use leg::{End, Leg};
use reflection::{Reflection, spreading_m};

/// A ray's amplitude is smooth in frequency, and is interpolated between this many Chebyshev nodes.
const NODES: usize = 20;
/// Fock's functions serve up to this `kh` and this share of the radius of curvature; above, the antenna is free.
const HIGHEST_PHASE: f64 = 8.0;
const HIGHEST_SHARE: f64 = 0.5;
/// A dipole's gain counts as no less than this share of its peak when a pattern takes its place: in its null
/// it has no polarisation to lend.
const LEAST_DIPOLE_GAIN: f64 = 0.01;

/// How a ray travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RouteKind {
    /// Along the skin of the part that both antennas stand on.
    Creeping,
    /// Through the air, after creeping round either antenna's part as far as it has to.
    Direct,
    /// The same, by way of another part.
    Reflected,
    /// The same, by way of the floor.
    Floor,
}

/// One ray.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Route {
    /// How it travels.
    pub kind: RouteKind,
    /// The index of the part that it creeps on or is reflected by.
    pub part: Option<usize>,
    /// Its length over the speed of light.
    pub delay_s: f64,
    /// The mean of its `|H|²` over the tones.
    pub gain_db: f64,
    /// Points along it, for drawing.
    #[serde(skip)]
    pub points_m: Vec<[f64; 3]>,
}

/// What the rays give at one receiver.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Traced {
    /// The sum of the rays at each tone; 0 if there are none.
    pub response: Vec<Complex64>,
    /// The rays, in order of delay.
    pub routes: Vec<Route>,
    /// The shortest way along the skin, if both antennas stand on the side of one part.
    pub skin_distance_m: Option<f64>,
    /// Why the response is only a rough one; none where the rays hold.
    pub doubt: Option<String>,
}

/// A ray's Green's function without its delay, from the wavenumber and the frequency.
type Field<'a> = Box<dyn Fn(f64, f64) -> Result<Complex64, Error> + 'a>;

struct Ray<'a> {
    kind: RouteKind,
    part: Option<usize>,
    length_m: f64,
    points: Vec<Vector>,
    /// The directions in which it leaves each antenna.
    launches: [Vector; 2],
    field: Field<'a>,
}

impl Scene {
    /// Traces the rays to each receiver.
    ///
    /// # Errors
    /// Fails if it is cancelled.
    pub fn rays(&self, progress: &dyn Progress) -> Result<Vec<Traced>, Error> {
        progress.begin("rays", self.receivers.len() as u64);
        let trace = |receiver: &Dipole| {
            progress.check()?;
            self.trace([&self.transmitter, receiver]).inspect(|_| progress.advance(1))
        };
        self.receivers.par_iter().map(trace).collect()
    }

    fn trace(&self, dipoles: [&Dipole; 2]) -> Result<Traced, Error> {
        let [from, to] = dipoles;
        let is_one_side = from.part == to.part && dipoles.iter().all(|dipole| dipole.face == Face::Side);
        let geodesics =
            if is_one_side { Geodesic::both(&self.solids[from.part], dipoles) } else { Vec::new() };
        let skin_distance_m = geodesics.first().map(|geodesic| geodesic.length_m);
        let mut doubt = self.doubt_of_geometry(dipoles, geodesics.first())?;

        let mut ends = dipoles.map(|dipole| self.end(dipole));
        // Close together the surface acts as a mirror, and Fock's grazing angles are wrong.
        if skin_distance_m.is_some_and(|distance_m| distance_m < 1.5 * (from.height_m + to.height_m)) {
            ends = dipoles.map(|dipole| End { dipole, host: None });
        }
        let mut rays = Vec::new();
        if is_one_side && ends.iter().all(|end| end.host.is_some()) {
            for (index, geodesic) in geodesics.into_iter().enumerate() {
                if self.is_clear(&geodesic.points, &[from.part]) {
                    rays.push(self.creeping(geodesic, dipoles));
                } else if index == 0 {
                    doubt.get_or_insert_with(|| "another part is in the way".to_owned());
                }
            }
        } else {
            rays.extend(self.direct(ends));
        }
        rays.extend((0..self.solids.len()).filter_map(|index| self.reflected(index, ends)));
        rays.sort_by(|a, b| a.length_m.total_cmp(&b.length_m));

        let mut total = vec![Complex64::ZERO; self.tones_hz.points()];
        let mut routes = Vec::new();
        for ray in rays {
            let sweep = self.ray_sweep(&ray, dipoles)?;
            let gain_db = mean_gain_db(&sweep);
            // A ray in the null of an antenna carries nothing.
            if gain_db.is_finite() {
                total.iter_mut().zip(&sweep).for_each(|(sum, value)| *sum += value);
                let points_m = ray.points.iter().map(|point| point.0).collect();
                let delay_s = ray.length_m / SPEED_OF_LIGHT_M_PER_S;
                routes.push(Route { kind: ray.kind, part: ray.part, delay_s, gain_db, points_m });
            }
        }
        let doubt = doubt.or_else(|| self.doubt_of_level(dipoles, &total, &routes));
        Ok(Traced { response: total, routes, skin_distance_m, doubt })
    }

    fn end<'a>(&'a self, dipole: &'a Dipole) -> End<'a> {
        let solid = &self.solids[dipole.part];
        let highest_m = (HIGHEST_SHARE * solid.least_radius_of_curvature_m())
            .min(HIGHEST_PHASE / wavenumber_per_m(self.tones_hz.last()));
        End { dipole, host: (dipole.face == Face::Side && dipole.height_m <= highest_m).then_some(solid) }
    }

    /// Whether no solid but those of `ignored` cuts the line through these points.
    fn is_clear(&self, points: &[Vector], ignored: &[usize]) -> bool {
        let mut others = self.solids.iter().enumerate().filter(|(index, _)| !ignored.contains(index));
        others.all(|(_, solid)| points.windows(2).all(|pair| !solid.blocks(pair[0], pair[1])))
    }

    fn creeping<'a>(&'a self, mut geodesic: Geodesic, dipoles: [&'a Dipole; 2]) -> Ray<'a> {
        Ray {
            kind: RouteKind::Creeping,
            part: Some(dipoles[0].part),
            length_m: geodesic.length_m,
            points: std::mem::take(&mut geodesic.points),
            launches: geodesic.arrivals.map(|arrival| -arrival),
            field: Box::new(move |k, hz| geodesic.field(dipoles, k, surface_impedance(&self.material, hz))),
        }
    }

    fn direct<'a>(&'a self, ends: [End<'a>; 2]) -> Option<Ray<'a>> {
        /// Each round brings the two points of tangency several times closer.
        const ROUNDS: usize = 12;
        let dipoles = ends.map(|end| end.dipole);
        let mut legs = [ends[0].leg_to(dipoles[1].position()), ends[1].leg_to(dipoles[0].position())];
        for _ in 0..ROUNDS {
            legs[0] = ends[0].leg_to(legs[1].exit);
            legs[1] = ends[1].leg_to(legs[0].exit);
        }
        let line = [legs[0].exit, legs[1].exit];
        let length_m = legs[0].creeping_m + legs[1].length_m();
        self.is_clear(&line, &hosts(ends)).then(|| Ray {
            kind: RouteKind::Direct,
            part: None,
            length_m,
            points: vec![dipoles[0].position(), line[0], line[1], dipoles[1].position()],
            launches: [legs[0].launch, legs[1].launch],
            field: Box::new(move |k, hz| {
                if ends.iter().all(|end| end.host.is_none()) {
                    return Ok(free_space(dipoles[0], dipoles[1], k));
                }
                let impedance = surface_impedance(&self.material, hz);
                let (sent, heard) =
                    (legs[0].wave(dipoles[0], k, impedance)?, legs[1].wave(dipoles[1], k, impedance)?);
                let pairs = sent.iter().flat_map(|a| heard.iter().map(move |b| a.1 * b.1 * a.0.dot(b.0)));
                Ok(pairs.sum::<Complex64>() / (4.0 * PI * spreading_m(legs[1].flying_m, length_m, k)))
            }),
        })
    }

    fn reflected<'a>(&'a self, index: usize, ends: [End<'a>; 2]) -> Option<Ray<'a>> {
        // What an antenna's own part reflects is in Fock's functions already.
        if hosts(ends).contains(&index) {
            return None;
        }
        let solid = &self.solids[index];
        let found = Reflection::find(solid, ends)?;
        for (end, leg) in ends.iter().zip(&found.legs) {
            // On its way to the floor a ray skims its own part from end to end, which Fock's functions allow for.
            let skimmed = if solid.is_floor() && end.host.is_some() { &[end.dipole.part][..] } else { &[] };
            if !(self.is_clear(&[leg.exit, found.point], skimmed)
                && (solid.is_floor() || leaves_from_side(*end, leg)))
            {
                return None;
            }
        }
        let dipoles = ends.map(|end| end.dipole);
        let [sent, heard] = &found.legs;
        Some(Ray {
            kind: if solid.is_floor() { RouteKind::Floor } else { RouteKind::Reflected },
            part: (!solid.is_floor()).then_some(index),
            length_m: sent.length_m() + heard.length_m(),
            points: vec![dipoles[0].position(), sent.exit, found.point, heard.exit, dipoles[1].position()],
            launches: [sent.launch, heard.launch],
            field: Box::new(move |k, hz| {
                let wave =
                    |end: usize| found.legs[end].wave(dipoles[end], k, surface_impedance(&self.material, hz));
                Ok(found.field([wave(0)?, wave(1)?], self.material_of(solid).permittivity(hz), k))
            }),
        })
    }

    fn ray_sweep(&self, ray: &Ray<'_>, dipoles: [&Dipole; 2]) -> Result<Vec<Complex64>, Error> {
        let field = |hz: f64| (ray.field)(wavenumber_per_m(hz), hz);
        let fields: Vec<Complex64> = if self.tones_hz.points() <= NODES {
            self.tones_hz.iter().map(field).collect::<Result<_, _>>()?
        } else {
            let [low, high] = [self.tones_hz.start(), self.tones_hz.last()].map(f64::ln);
            let angle = |node: usize| PI * (node as f64 + 0.5) / NODES as f64;
            let at_node = |node| field(((low + high + (high - low) * angle(node).cos()) / 2.0).exp());
            let values: Vec<Complex64> = (0..NODES).map(at_node).collect::<Result<_, _>>()?;
            let coefficient = |order: usize| {
                let terms =
                    values.iter().enumerate().map(|(node, value)| value * (order as f64 * angle(node)).cos());
                terms.sum::<Complex64>() * if order == 0 { 1.0 } else { 2.0 } / NODES as f64
            };
            let coefficients: Vec<Complex64> = (0..NODES).map(coefficient).collect();
            let interpolated = |hz: f64| {
                let angle = ((2.0 * hz.ln() - low - high) / (high - low)).clamp(-1.0, 1.0).acos();
                coefficients.iter().enumerate().map(|(order, size)| size * (order as f64 * angle).cos()).sum()
            };
            self.tones_hz.iter().map(interpolated).collect()
        };
        let patterns =
            pattern_factor(dipoles[0], ray.launches[0]) * pattern_factor(dipoles[1], ray.launches[1]);
        let delayed = |(field, hz): (Complex64, f64)| {
            let k = wavenumber_per_m(hz);
            response(field * Complex64::from_polar(patterns, -k * ray.length_m), k)
        };
        Ok(fields.into_iter().zip(self.tones_hz.iter()).map(delayed).collect())
    }
}

/// Whether a leg leaves its part before that part ends.
fn leaves_from_side(end: End<'_>, leg: &Leg) -> bool {
    end.host.is_none_or(|solid: &Solid| solid.clearance(leg.exit).0 < 1e-6)
}

/// The parts whose effect on these antennas is in Fock's functions.
fn hosts(ends: [End<'_>; 2]) -> Vec<usize> {
    ends.iter().filter(|end| end.host.is_some()).map(|end| end.dipole.part).collect()
}

/// The amplitude of an antenna's pattern over that of its dipole.
fn pattern_factor(dipole: &Dipole, direction: Vector) -> f64 {
    let Some(pattern) = &dipole.pattern else { return 1.0 };
    let [normal, along, around] = dipole.frame.map(|axis| axis.dot(direction));
    let gain = pattern.gain(around.atan2(along).to_degrees(), normal.clamp(-1.0, 1.0).asin().to_degrees());
    let broadside = (1.0 - dipole.moment.dot(direction).powi(2)).max(LEAST_DIPOLE_GAIN);
    (gain / (DIPOLE_GAIN * broadside)).sqrt()
}

fn mean_gain_db(sweep: &[Complex64]) -> f64 {
    10.0 * (sweep.iter().map(Complex64::norm_sqr).sum::<f64>() / sweep.len() as f64).log10()
}
