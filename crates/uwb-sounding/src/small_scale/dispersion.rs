//! The phase that antennas and filters add: a group delay that changes across the band.
//!
//! It smears every path alike, and so correlates the taps of a sparse channel. It is found as the
//! smooth phase that makes the mean profile sharpest, which for Gaussian taps is the likeliest.

use rayon::prelude::*;
use uwb_core::{Complex64, Responses, Window};

use crate::fourier::Fourier;
use crate::numeric::{from_db, mean, spread_out, vertex};

/// Legendre polynomials from this degree to that: lower ones are a phase and a delay, and higher
/// ones would follow chance.
const DEGREES: std::ops::RangeInclusive<usize> = 2..=5;
/// The responses that are looked at, and the most values that they may hold.
const SAMPLE: usize = 48;
const FEWEST_RESPONSES: usize = 8;
const MOST_VALUES: usize = 1 << 16;
const FEWEST_TONES: usize = 32;
/// The search's step in each pass, in radians at the band's edge, and the most steps that it takes.
const STEPS_RAD: [f64; 2] = [0.6, 0.15];
const MOST_STEPS: usize = 24;
/// What lies this far under the profile's mean is the window's skirt.
const LEAST_DB: f64 = -30.0;
/// The log-likelihood that four parameters gain by chance once in a million times, doubled for
/// the taps that a window correlates.
const SIGNIFICANT_NAT: f64 = 33.0;

/// Takes the dispersion out of sweeps with a flat spectrum, if they show any.
pub(super) fn remove(tones: &mut Responses) {
    let count = tones.points();
    let Ok(weights) = Window::Hann.weights(count) else { return };
    if count < FEWEST_TONES {
        return;
    }
    let rows =
        Vec::from_iter(spread_out(tones.count(), (MOST_VALUES / count).clamp(FEWEST_RESPONSES, SAMPLE)));
    let fourier = Fourier::new(count);
    let blur = |phase_rad: &[f64]| {
        let factors = Vec::from_iter(
            phase_rad.iter().zip(&weights).map(|(phase, weight)| Complex64::from_polar(*weight, -phase)),
        );
        let taps_of =
            |&row: &usize| fourier.inverse(tones.row(row).iter().zip(&factors).map(|(h, factor)| h * factor));
        let taps: Vec<Vec<Complex64>> = rows.par_iter().map(taps_of).collect();
        let profile =
            Vec::from_iter((0..count).map(|tap| taps.iter().map(|row| row[tap].norm_sqr()).sum::<f64>()));
        let least = mean(&profile) * from_db(LEAST_DB);
        profile.iter().map(|power| (power + least).ln()).sum::<f64>()
    };

    let mut phase_rad = vec![0.0; count];
    let unchanged = blur(&phase_rad);
    let mut least = unchanged;
    for (step_rad, degree) in STEPS_RAD.into_iter().flat_map(|step| DEGREES.map(move |degree| (step, degree)))
    {
        let shape = Vec::from_iter(
            (0..count).map(|tone| legendre(degree, 2.0 * (tone as f64 + 0.5) / count as f64 - 1.0)),
        );
        let moved = |steps: f64| {
            Vec::from_iter(phase_rad.iter().zip(&shape).map(|(phase, unit)| phase + steps * step_rad * unit))
        };
        let (mut at, mut near) = (0.0, [blur(&moved(-1.0)), least, blur(&moved(1.0))]);
        for _ in 0..MOST_STEPS {
            match near {
                [before, here, after] if after < here.min(before) => {
                    (at, near) = (at + 1.0, [here, after, blur(&moved(at + 2.0))])
                }
                [before, here, _] if before < here => {
                    (at, near) = (at - 1.0, [blur(&moved(at - 2.0)), before, here])
                }
                _ => break,
            }
        }
        phase_rad = moved(at + vertex(near[0], near[1], near[2]));
        least = blur(&phase_rad);
    }
    if (unchanged - least) * rows.len() as f64 > SIGNIFICANT_NAT {
        let turns = Vec::from_iter(phase_rad.iter().map(|phase| Complex64::cis(-phase)));
        tones.as_mut_slice().iter_mut().zip(turns.iter().cycle()).for_each(|(h, turn)| *h *= turn);
    }
}

/// By Bonnet's recursion, for a degree of at least 1.
fn legendre(degree: usize, x: f64) -> f64 {
    let next = |(lower, last): (f64, f64), n: usize| {
        (last, ((2 * n + 1) as f64 * x * last - n as f64 * lower) / (n + 1) as f64)
    };
    (1..degree).fold((1.0, x), next).1
}
