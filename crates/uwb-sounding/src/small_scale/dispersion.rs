//! The phase that antennas and filters add: a group delay that changes across the band.
//!
//! It smears every path alike, and so correlates the taps of a sparse channel. It is found as the
//! smooth phase that makes the mean profile sharpest, which for Gaussian taps is the likeliest.

use std::ops::RangeInclusive;

use rayon::prelude::*;
use uwb_core::{Complex64, Responses, Window};

use crate::fourier::Fourier;
use crate::numeric::{from_db, mean, spread_out, vertex};

/// The responses that are looked at, and the most values that they may hold.
const SAMPLE: usize = 48;
const FEWEST_RESPONSES: usize = 8;
const MOST_VALUES: usize = 1 << 16;
const FEWEST_TONES: usize = 32;
/// The most steps that the search takes along one polynomial.
const MOST_STEPS: usize = 24;
/// The log-likelihood that four parameters gain by chance once in a million times, doubled for
/// the taps that a window correlates.
const SIGNIFICANT_NAT: f64 = 33.0;

/// How a phase is searched for.
pub(super) struct Search {
    window: Window,
    /// Those of the Legendre polynomials that it is made of.
    degrees: RangeInclusive<usize>,
    /// The step in each pass, in radians at the band's edge.
    steps_rad: &'static [f64],
    /// What lies this far under the profile's mean does not count.
    least_db: f64,
}

/// For any channel. Lower degrees are a phase and a delay, and higher ones would follow chance.
pub(super) const SHARPEST: Search =
    Search { window: Window::Hann, degrees: 2..=5, steps_rad: &[0.6, 0.15], least_db: -30.0 };
/// For a tapped delay line, whose paths have no tails at all once the delay is right too.
pub(super) const ON_TAPS: Search = Search {
    window: Window::Rectangular,
    degrees: 1..=9,
    steps_rad: &[0.4, 0.15, 0.06, 0.03],
    least_db: -40.0,
};

/// Takes the dispersion out of sweeps with a flat spectrum, if they show any.
pub(super) fn remove(tones: &mut Responses, search: &Search) {
    let count = tones.points();
    let Ok(weights) = search.window.weights(count) else { return };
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
        let least = mean(&profile) * from_db(search.least_db);
        profile.iter().map(|power| (power + least).ln()).sum::<f64>()
    };

    let mut phase_rad = vec![0.0; count];
    let unchanged = blur(&phase_rad);
    let mut least = unchanged;
    for (step_rad, degree) in
        search.steps_rad.iter().flat_map(|&step| search.degrees.clone().map(move |degree| (step, degree)))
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
