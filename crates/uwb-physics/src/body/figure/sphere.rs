//! The exact series for two dipoles near a sphere, which the other methods are checked against.
//!
//! It is the sphere's dyadic Green's function in vector spherical waves, with the transmitter on the pole.
//! The field enters the sphere: there is no surface impedance here.

use std::f64::consts::PI;

use uwb_core::{Complex64, Error, check};

use super::solid::{Shape, Solid};
use super::{Dipole, Scene, free_space, response};
use crate::wavenumber_per_m;

const MAX_ORDERS: usize = 200_000;

impl Scene {
    /// The response of one receiver at each tone, from the eigenfunction series. Patterns play no part.
    ///
    /// # Errors
    /// Fails unless the figure is one sphere without a floor, and has that receiver.
    pub fn exact_series(&self, receiver: usize) -> Result<Vec<Complex64>, Error> {
        let [sphere @ Solid { shape: Shape::Sphere { radius_m }, .. }] = self.solids[..] else {
            return Err(Error::Unsuitable("the exact series needs one sphere, and no floor".into()));
        };
        check::at_least("receivers", self.receivers.len(), receiver.saturating_add(1))?;
        let (from, to) = (&self.transmitter, &self.receivers[receiver]);
        let apart_m = (to.position() - from.position()).norm();
        let tone = |hz: f64| {
            let k = wavenumber_per_m(hz);
            let index = self.material.permittivity(hz).map(Complex64::sqrt);
            let direct = free_space(from, to, k) * Complex64::cis(-k * apart_m);
            Ok(response(direct + scattered(&sphere, radius_m, index, [from, to], k)?, k))
        };
        self.tones_hz.iter().map(tone).collect()
    }
}

/// The Riccati-Hankel function `ξₙ(x) = x hₙ⁽²⁾(x)` as a ratio to that of the order before, which cannot overflow.
struct Outgoing {
    x: f64,
    ratio: Complex64,
}

impl Outgoing {
    fn new(x: f64) -> Self {
        Self { x, ratio: Complex64::I }
    }

    /// Steps to order n, and returns `ξₙ′/ξₙ`.
    fn advance(&mut self, n: f64) -> Complex64 {
        self.ratio = (2.0 * n - 1.0) / self.x - self.ratio.inv();
        self.ratio.inv() - n / self.x
    }
}

/// `ψₙ′(z)/ψₙ(z)` for `ψₙ = z jₙ(z)`, up to order `orders`, which is at least |z|.
fn regular_slopes(z: Complex64, orders: usize) -> Vec<Complex64> {
    let mut slopes = vec![Complex64::ZERO; 2 * orders + 30];
    for order in (1..slopes.len()).rev() {
        slopes[order - 1] = order as f64 / z - (slopes[order] + order as f64 / z).inv();
    }
    slopes
}

fn scattered(
    sphere: &Solid,
    radius_m: f64,
    index: Option<Complex64>,
    [from, to]: [&Dipole; 2],
    k: f64,
) -> Result<Complex64, Error> {
    let [pole, radial] = [from, to].map(|dipole| (dipole.position() - sphere.origin).unit());
    let azimuthal = pole.perpendicular(radial);
    let (cosine, sine) = (pole.dot(radial), pole.cross(radial).norm());
    // Each moment as radial, along the great circle from the pole, and across it.
    let [sent, heard] = [(from, pole), (to, radial)]
        .map(|(dipole, up)| [up, azimuthal.cross(up), azimuthal].map(|axis| axis.dot(dipole.moment)));

    let mut waves =
        [0.0, from.height_m, to.height_m].map(|height_m| Outgoing::new(k * (radius_m + height_m)));
    let [skin, source, observer] = waves.each_ref().map(|wave| wave.x);
    // Past the antennas' order the terms fall as (skin²/(source · observer))ⁿ.
    let needed = source.max(observer) + 30.0 + 45.0 / (source * observer / (skin * skin)).ln();
    let orders = check::at_most("orders", needed.max(skin * index.map_or(0.0, |n| n.norm())), MAX_ORDERS)?;
    let outside = regular_slopes(skin.into(), orders);
    let inside = index.map(|index| (index, regular_slopes(index * skin, orders)));

    let mut lift = Complex64::cis(2.0 * skin - source - observer) / (source * observer);
    // Mie's angular function π of the order before, and of this one.
    let (mut pi_before, mut pi) = (0.0, 1.0);
    let mut legendre = [1.0, cosine];
    let mut sum = Complex64::ZERO;
    for order in 1..=orders {
        let n = order as f64;
        let [at_skin, at_source, at_observer] = waves.each_mut().map(|wave| wave.advance(n));
        lift *= waves[1].ratio * waves[2].ratio / (waves[0].ratio * waves[0].ratio);
        let matched = |slope: Complex64| (outside[order] - slope) / (at_skin - slope);
        let (electric, magnetic) = match &inside {
            None => (matched(Complex64::ZERO), Complex64::ONE),
            Some((index, slopes)) => (matched(slopes[order] / index), matched(slopes[order] * index)),
        };
        let tau = n * cosine * pi - (n + 1.0) * pi_before;
        let degree = n * (n + 1.0);
        let of_radial = heard[0] * degree / observer * legendre[1] - at_observer * (heard[1] * sine * pi);
        let of_along = heard[0] * degree / observer * sine * pi + at_observer * (heard[1] * tau);
        let of_across = at_observer * (heard[2] * pi);
        let transverse_magnetic =
            of_radial * (sent[0] / source) + at_source * (of_along * sent[1] + of_across * sent[2]) / degree;
        let transverse_electric = (sent[1] * heard[1] * pi + sent[2] * heard[2] * tau) / degree;
        // ψₙ ξₙ at the skin, from their Wronskian.
        let product = -Complex64::I / (at_skin - outside[order]);
        sum += (2.0 * n + 1.0)
            * product
            * lift
            * (electric * transverse_magnetic + magnetic * transverse_electric);
        (pi_before, pi) = (pi, ((2.0 * n + 1.0) * cosine * pi - (n + 1.0) * pi_before) / n);
        legendre = [legendre[1], ((2.0 * n + 1.0) * cosine * legendre[1] - n * legendre[0]) / (n + 1.0)];
    }
    Ok(sum * Complex64::new(0.0, k / (4.0 * PI)))
}
