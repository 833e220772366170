//! Where the rays hold to about 2 dB, and why they do not elsewhere.

use std::f64::consts::PI;

use uwb_core::{Complex64, Error, Quantity};

use super::super::solid::{Shape, Solid};
use super::super::{Dipole, Scene, response};
use super::creeping::Geodesic;
use super::{Route, RouteKind, mean_gain_db};
use crate::body::Material;
use crate::wavenumber_per_m;

/// The least `kρ` at which the ray picture holds: for the field out of the skin, and for that along it, which is
/// a small difference of larger terms.
const LEAST_SIZE: f64 = 3.0;
const LEAST_TANGENTIAL_SIZE: f64 = 4.5;
/// The least `k` times the distance from the axis through a sphere's far pole, where all its rays meet.
const FROM_FAR_POLE: f64 = 5.0;
/// Further under the free-space level, what the flat ends diffract takes over.
const DEEPEST_SHADOW_DB: f64 = 40.0;
const DEEPEST_TANGENTIAL_SHADOW_DB: f64 = 30.0;
/// The least part of an antenna along the normal at which its normal field is the one that counts.
const MOSTLY_NORMAL: f64 = 0.5;
/// A way over a flat end that is shorter than this many times the creeping ray can rival it.
const LEAST_DETOUR: f64 = 1.6;
/// Echoes of this share of the creeping rays' power move the level by up to 3.5 dB, and are only roughly known.
const MOST_ECHO: f64 = 0.25;
/// Parts whose sum has less than this share of their powers cancel, which magnifies their errors.
const LEAST_LEFT: f64 = 0.7;

impl Scene {
    pub(super) fn doubt_of_geometry(
        &self,
        dipoles: [&Dipole; 2],
        shortest: Option<&Geodesic>,
    ) -> Result<Option<String>, Error> {
        let Some(geodesic) = shortest else {
            return Ok(Some("the antennas are not on the curved side of one part".to_owned()));
        };
        let solid = &self.solids[dipoles[0].part];
        let [lowest, highest] = [self.tones_hz.start(), self.tones_hz.last()].map(wavenumber_per_m);
        let radius_m = solid.least_radius_of_curvature_m();
        let height_m = dipoles[0].height_m.max(dipoles[1].height_m);
        let is_tangential = is_tangential(dipoles);
        let least_radius_m = if is_tangential { LEAST_TANGENTIAL_SIZE } else { LEAST_SIZE } / lowest;
        let wavelengths = if is_tangential { 1.0 } else { 0.5 };
        let nearest_m =
            (4.0 * height_m).max(highest * height_m * height_m).max(wavelengths * 2.0 * PI / lowest);
        let metres = |value_m: f64| format!("{:.3}", Quantity(value_m, "m"));
        let need = if radius_m < least_radius_m {
            format!("a radius of curvature of {} or more", metres(least_radius_m))
        } else if height_m > radius_m / 5.0 {
            format!("antennas within {} of the skin", metres(radius_m / 5.0))
        } else if is_tangential && self.material != Material::Conductor {
            "antennas normal to the skin, on tissue".to_owned()
        } else if geodesic.length_m < nearest_m {
            format!("a distance of {} or more", metres(nearest_m))
        } else if is_near_end(solid, dipoles, geodesic.length_m, PI / lowest) {
            "antennas further from the part's flat ends".to_owned()
        } else if geodesic.width_m < geodesic.length_m / 2.0 && lowest * geodesic.width_m < FROM_FAR_POLE {
            "the receiver further from the sphere's far pole".to_owned()
        } else if is_tangential && components_cancel(geodesic, dipoles, [lowest, highest])? {
            "antennas whose components do not cancel".to_owned()
        } else {
            return Ok(None);
        };
        Ok(Some(format!("creeping rays need {need}")))
    }

    pub(super) fn doubt_of_level(
        &self,
        dipoles: [&Dipole; 2],
        total: &[Complex64],
        routes: &[Route],
    ) -> Option<String> {
        let apart_m = (dipoles[1].position() - dipoles[0].position()).norm();
        let free = |hz| response((4.0 * PI * apart_m).recip().into(), wavenumber_per_m(hz));
        let gain_db = mean_gain_db(total);
        let shadow_db = mean_gain_db(&Vec::from_iter(self.tones_hz.iter().map(free))) - gain_db;
        let deepest_db =
            if is_tangential(dipoles) { DEEPEST_TANGENTIAL_SHADOW_DB } else { DEEPEST_SHADOW_DB };
        let [creeping, echoes] = [true, false].map(|is_creeping| {
            let chosen = routes.iter().filter(|route| (route.kind == RouteKind::Creeping) == is_creeping);
            chosen.map(|route| 10f64.powf((route.gain_db - gain_db) / 10.0)).sum::<f64>()
        });
        if shadow_db > deepest_db {
            Some(format!("the field is over {deepest_db} dB under that of free space"))
        } else if echoes > MOST_ECHO * creeping {
            Some("echoes rival the creeping rays".to_owned())
        } else {
            (LEAST_LEFT * (creeping + echoes) > 1.0).then(|| "they partly cancel each other".to_owned())
        }
    }
}

fn is_tangential(dipoles: [&Dipole; 2]) -> bool {
    dipoles.iter().any(|dipole| dipole.moment.dot(dipole.normal()).abs() < MOSTLY_NORMAL)
}

/// Whether an antenna is within `margin_m` of a flat end, or the way over one rivals a ray of `creeping_m`.
fn is_near_end(solid: &Solid, dipoles: [&Dipole; 2], creeping_m: f64, margin_m: f64) -> bool {
    let Shape::Cylinder { length_m, .. } = solid.shape else { return false };
    let across_m = (dipoles[1].foot - dipoles[0].foot).across(solid.axis()).norm();
    [0.0, length_m].into_iter().any(|end_m| {
        let [first_m, second_m] = dipoles.map(|dipole| (solid.local(dipole.foot)[2] - end_m).abs());
        first_m.min(second_m) < margin_m || first_m + across_m + second_m < LEAST_DETOUR * creeping_m
    })
}

/// Whether, somewhere in the band, what the dipoles' components send to each other on a conductor cancels.
fn components_cancel(
    geodesic: &Geodesic,
    dipoles: [&Dipole; 2],
    [lowest, highest]: [f64; 2],
) -> Result<bool, Error> {
    let [from, to] = dipoles.map(|dipole| {
        dipole.frame.map(|axis| Dipole { moment: axis * axis.dot(dipole.moment), ..dipole.clone() })
    });
    for k in [lowest, (lowest * highest).sqrt(), highest] {
        let pairs = from.iter().flat_map(|from| to.iter().map(move |to| [from, to]));
        let parts: Vec<Complex64> =
            pairs.map(|pair| geodesic.field(pair, k, Complex64::ZERO)).collect::<Result<_, _>>()?;
        if parts.iter().sum::<Complex64>().norm_sqr()
            < LEAST_LEFT * parts.iter().map(Complex64::norm_sqr).sum::<f64>()
        {
            return Ok(true);
        }
    }
    Ok(false)
}
