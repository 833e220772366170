//! The time-domain responses against their transforms and Sommerfeld's solution.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use statrs::function::{erf::erfc, gamma::gamma};
use uwb_toolkit::core::{Complex64, SPEED_OF_LIGHT_M_PER_S};
use uwb_toolkit::physics::Polarization::{self, Normal, Tangential};
use uwb_toolkit::physics::interaction::{Diffraction, Reflection};

use super::worst;
use crate::validate::{Checks, Expect};

const TONES_HZ: [f64; 3] = [0.3e9, 3e9, 9e9];
const LIMIT: Expect = Expect::AtMost(1e-6);

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    for polarization in [Tangential, Normal] {
        reflection(checks, polarization)?;
        diffraction(checks, polarization)?;
    }
    Ok(())
}

fn reflection(checks: &mut Checks, polarization: Polarization) -> anyhow::Result<()> {
    let mut errors = Vec::new();
    // The last two have κ = 1: Brewster's angle, and a permittivity of 1.
    let cases = [
        (6.0, 0.1, PI / 6.0),
        (25.0, 2.0, 0.05),
        (3.0, 0.01, FRAC_PI_2),
        (3.0, 0.5, PI / 6.0),
        (1.0, 0.1, 1.0),
    ];
    for (permittivity, conductivity, grazing) in cases {
        let wall = Reflection::new(permittivity, conductivity, grazing, polarization)?;
        for hz in TONES_HZ {
            let series =
                wall.impulse_weight() + transform(|t| wall.tail_per_s(t).unwrap_or(f64::NAN), 0.0, hz);
            let expected =
                if polarization == Tangential { wall.coefficient(hz)? } else { wall.barnes_coefficient(hz)? };
            errors.push((series - expected).norm());
        }
    }
    let source = if polarization == Tangential { "Fresnel's coefficient" } else { "Newcom eq. (28)" };
    checks.value(
        &format!("reflection series, transformed, {polarization:?}: worst error"),
        source,
        worst(errors),
        LIMIT,
    );
    Ok(())
}

fn diffraction(checks: &mut Checks, polarization: Polarization) -> anyhow::Result<()> {
    const DISTANCE_M: f64 = 0.06;
    let (mut in_time, mut in_frequency) = (Vec::new(), Vec::new());
    for (source, observer) in [(1.0, 0.4), (1.0, 3.0), (1.0, 4.4), (1.0, 6.0), (2.5, 5.0), (4.0, 0.3)] {
        let edge = Diffraction::new(DISTANCE_M, source, observer, polarization)?;
        for hz in TONES_HZ {
            let kr = TAU * hz * DISTANCE_M / SPEED_OF_LIGHT_M_PER_S;
            let image = if polarization == Tangential { -1.0 } else { 1.0 };
            let expected = sommerfeld(kr, observer - source) + image * sommerfeld(kr, observer + source);
            let onset_s = DISTANCE_M / SPEED_OF_LIGHT_M_PER_S;
            in_time.push((transform(|t| edge.response_per_s(t), onset_s, hz) - expected).norm());
            in_frequency.push((edge.coefficient(hz)? - expected).norm());
        }
    }
    for (name, errors) in [("response, transformed", in_time), ("coefficient", in_frequency)] {
        let check = format!("diffraction {name}, {polarization:?}: worst error");
        checks.value(&check, "Sommerfeld's Bessel series", worst(errors), LIMIT);
    }
    Ok(())
}

/// One wave's total field round a half-plane, less its geometrical part.
fn sommerfeld(kr: f64, angle: f64) -> Complex64 {
    let bessel = |order: f64| {
        let mut term = (kr / 2.0).powf(order) / gamma(order + 1.0);
        (1..60).map(f64::from).fold(term, |sum, m| {
            term *= -kr * kr / (4.0 * m * (m + order));
            sum + term
        })
    };
    let mode = |n: f64| Complex64::cis(n * FRAC_PI_4) * bessel(n / 2.0) * (n * angle / 2.0).cos();
    let total = mode(0.0) / 2.0 + (1..100).map(f64::from).map(mode).sum::<Complex64>();
    if (angle / 2.0).cos() > 0.0 { total - Complex64::cis(kr * angle.cos()) } else { total }
}

/// `∫ h(t) exp(−jωt) dt` from `onset_s` on.
///
/// The tails fall as a power of t, so they are faded out over many cycles, which costs about
/// `exp(−25)`. Midpoints in `√(t − onset)` take the edge's singularity away.
fn transform(response: impl Fn(f64) -> f64, onset_s: f64, hz: f64) -> Complex64 {
    const POINTS: u32 = 40_000;
    let (omega, step) = (TAU * hz, (120.0 / (TAU * hz)).sqrt() / f64::from(POINTS));
    let term = |index: u32| {
        let root = (f64::from(index) + 0.5) * step;
        let (time_s, fade) = (onset_s + root * root, 0.5 * erfc(omega * root * root / 10.0 - 6.0));
        Complex64::cis(-omega * time_s) * (response(time_s) * fade * 2.0 * root * step)
    };
    (0..POINTS).map(term).sum()
}
