//! Tests of the public interface, on planted channels.

mod calibration;
mod campaign;
mod preparation;
mod small_scale;

use std::f64::consts::TAU;

use uwb_core::random::{complex_normal, stream};
use uwb_sounding::{Complex64, Grid, ImpulseResponses, Responses, Sweeps};

/// One sweep of `(delay in ns, amplitude)` paths: 800 tones from 3 GHz, so taps 0.25 ns apart.
fn sweep(paths: &[(f64, f64)]) -> Sweeps {
    let tones_hz = Grid::new(3e9, 5e6, 800).unwrap().to_vec();
    let ctf = tones_hz
        .iter()
        .map(|f| paths.iter().map(|(ns, gain)| Complex64::from_polar(*gain, -TAU * f * ns * 1e-9)).sum());
    Sweeps::new(tones_hz.clone(), Responses::new(ctf.collect(), 800).unwrap()).unwrap()
}

/// Responses with taps 1 ns apart, from a function of response and tap.
fn taps(count: usize, points: usize, mut value: impl FnMut(usize, usize) -> Complex64) -> ImpulseResponses {
    let values = (0..count * points).map(|index| value(index / points, index % points)).collect();
    ImpulseResponses::new(
        Grid::new(0.0, 1e-9, points).unwrap(),
        None,
        Responses::new(values, points).unwrap(),
    )
    .unwrap()
}

/// Independent Gaussian taps with the given profile.
fn rayleigh(count: usize, points: usize, seed: u64, profile: impl Fn(usize) -> f64) -> ImpulseResponses {
    let mut rng = stream(seed, 0);
    taps(count, points, |_, tap| complex_normal(&mut rng) * profile(tap).sqrt())
}
