//! The exact series for a circular torso, which the other methods are checked against.

use std::f64::consts::PI;

use complex_bessel::hankel2;
use uwb_core::{Complex64, Error, check};

use super::{Material, Trunk, bessel_failure, response};
use crate::{Polarization, wavenumber_per_m};

const MAX_ORDERS: usize = 200_000;

impl Trunk {
    /// The response at each tone from the eigenfunction series, with the material as it is at that tone.
    ///
    /// # Errors
    /// Fails unless the torso is circular and the distance is within its perimeter.
    pub fn exact_series(&self, material: &Material, distance_m: f64) -> Result<Vec<Complex64>, Error> {
        let (width_m, depth_m) = (self.geometry.width_m, self.geometry.depth_m);
        check::that("depth_m", depth_m, depth_m == width_m, "the width, for the exact series")?;
        let angle = self.angle_at(distance_m)?;
        self.tones_hz.iter().map(|hz| Ok(response(self.series(material, hz, angle)?, hz))).collect()
    }

    /// Written in ratios of Bessel functions, which do not overflow at high orders.
    fn series(&self, material: &Material, frequency_hz: f64, angle: f64) -> Result<Complex64, Error> {
        let k = wavenumber_per_m(frequency_hz);
        let skin = k * self.geometry.width_m / 2.0;
        let antenna = skin + k * self.geometry.height_m;
        let index = material.permittivity(frequency_hz).map(Complex64::sqrt);
        // Past the antenna's order the terms fall as (skin/antenna)²ⁿ.
        let needed = antenna + 30.0 + 16.0 / (antenna / skin).ln();
        let orders =
            check::at_most("orders", needed.max(skin * index.map_or(0.0, |n| n.norm())), MAX_ORDERS)?;
        let hankel = |order: f64, x: f64| hankel2(order, Complex64::from(x)).map_err(bessel_failure);
        let outside = bessel_slopes(skin.into(), orders);
        let inside = index.map(|index| (index, bessel_slopes(index * skin, orders)));

        let mut field = hankel(0.0, 2.0 * antenna * (angle / 2.0).sin())?;
        let mut lift = hankel(0.0, antenna)? / hankel(0.0, skin)?;
        let mut skin_ratio = hankel(1.0, skin)? / hankel(0.0, skin)?;
        let mut antenna_ratio = hankel(1.0, antenna)? / hankel(0.0, antenna)?;
        for (order, regular) in outside.into_iter().enumerate() {
            let n = order as f64;
            let outgoing = n / skin - skin_ratio;
            let matched = |slope: Complex64| (regular - slope) / (outgoing - slope);
            let boundary = match (&inside, self.geometry.polarization) {
                (None, Polarization::Tangential) => Complex64::ONE,
                (None, Polarization::Normal) => matched(Complex64::ZERO),
                (Some((index, slopes)), Polarization::Tangential) => matched(slopes[order] * index),
                (Some((index, slopes)), Polarization::Normal) => matched(slopes[order] / index),
            };
            // Jₙ Hₙ, from their Wronskian.
            let product = Complex64::new(0.0, -2.0 / (PI * skin)) / (outgoing - regular);
            field -=
                product * boundary * lift * lift * (n * angle).cos() * if order == 0 { 1.0 } else { 2.0 };
            lift *= antenna_ratio / skin_ratio;
            skin_ratio = 2.0 * (n + 1.0) / skin - skin_ratio.inv();
            antenna_ratio = 2.0 * (n + 1.0) / antenna - antenna_ratio.inv();
        }
        Ok(field)
    }
}

/// `Jₙ′(z)/Jₙ(z)` for n under `orders`, which is at least |z|.
fn bessel_slopes(z: Complex64, orders: usize) -> Vec<Complex64> {
    let (mut slopes, mut ratio) = (vec![Complex64::ZERO; 2 * orders + 30], Complex64::ZERO);
    for (order, slope) in slopes.iter_mut().enumerate().rev() {
        *slope = order as f64 / z - ratio;
        ratio = (2.0 * order as f64 / z - ratio).inv();
    }
    slopes.truncate(orders);
    slopes
}
