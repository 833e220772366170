//! Frames with known paths, from closed forms of the pulses. Times are in taps of 1 ns.

use std::f64::consts::{LN_10, PI, TAU};

use rand::RngExt;
use uwb_core::random::{Stream, complex_normal};
use uwb_core::{Complex64, Grid, ImpulseResponses, Responses, Silent};
use uwb_ranging::{Arrivals, Estimator, Options, Receiver};

pub(crate) const TAP_S: f64 = 1e-9;

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

pub(crate) fn ideal(bandwidth: f64) -> impl Fn(f64) -> f64 + Copy {
    move |time| sinc(bandwidth * time)
}

pub(crate) fn raised_cosine(bandwidth: f64, roll_off: f64) -> impl Fn(f64) -> f64 + Copy {
    move |time| {
        let x = bandwidth * time;
        sinc(x) * 0.25 * PI * (sinc(roll_off * x + 0.5) + sinc(roll_off * x - 0.5))
    }
}

pub(crate) fn gaussian(bandwidth: f64) -> impl Fn(f64) -> f64 + Copy {
    move |time| (-(PI * bandwidth * time).powi(2) / (2.0 * LN_10)).exp()
}

pub(crate) fn any_phase(rng: &mut Stream) -> Complex64 {
    Complex64::cis(TAU * rng.random::<f64>())
}

/// `paths` are `(time, gain)`.
pub(crate) fn frame(
    taps: usize,
    pulse: impl Fn(f64) -> f64,
    paths: &[(f64, Complex64)],
    noise: f64,
    rng: &mut Stream,
) -> Vec<Complex64> {
    let signal =
        |tap: usize| paths.iter().map(|(time, gain)| gain * pulse(tap as f64 - time)).sum::<Complex64>();
    (0..taps).map(|tap| signal(tap) + noise * complex_normal(rng)).collect()
}

pub(crate) fn ensemble(rows: &[Vec<Complex64>]) -> ImpulseResponses {
    let taps = rows[0].len();
    ImpulseResponses::new(
        Grid::new(0.0, TAP_S, taps).unwrap(),
        None,
        Responses::new(rows.concat(), taps).unwrap(),
    )
    .unwrap()
}

pub(crate) fn magnitudes(rows: &[Vec<Complex64>]) -> Vec<Vec<Complex64>> {
    rows.iter().map(|row| row.iter().map(|tap| tap.norm().into()).collect()).collect()
}

pub(crate) fn arrivals(rows: &[Vec<Complex64>], options: &Options) -> Vec<Arrivals> {
    let cir = ensemble(rows);
    Receiver::new(&cir, options).unwrap().arrivals(cir.responses(), &Silent).unwrap()
}

/// In taps; infinite where nothing was found.
pub(crate) fn errors(arrivals: &[Arrivals], estimator: Estimator, times: &[f64]) -> Vec<f64> {
    let error = |(arrivals, time): (&Arrivals, &f64)| {
        arrivals.delay_s(estimator).map_or(f64::INFINITY, |s| s / TAP_S - time)
    };
    arrivals.iter().zip(times).map(error).collect()
}

pub(crate) fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

pub(crate) fn share_under(errors: &[f64], size: f64) -> f64 {
    errors.iter().filter(|error| error.abs() < size).count() as f64 / errors.len() as f64
}
