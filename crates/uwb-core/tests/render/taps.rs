use std::f64::consts::{LN_10, PI, TAU};

use uwb_core::render::{Band, Pulse, Sampling, Signal, TapRenderer, direct_sum};
use uwb_core::{Complex64, Grid, Ray};

use crate::{integral, random_rays, sinc, worst_error};

fn render(sampling: &Sampling, rays: &[Ray]) -> Vec<Complex64> {
    let mut taps = vec![Complex64::ONE; sampling.delay_s.points()];
    TapRenderer::new(sampling).unwrap().render(rays, &mut taps).unwrap();
    taps
}

/// The definition of the taps, with the pulse as a function of time.
fn direct(sampling: &Sampling, rays: &[Ray], pulse: impl Fn(f64) -> Complex64) -> Vec<Complex64> {
    let carrier = |time_s: f64| Complex64::cis(TAU * sampling.band.centre_hz() * time_s);
    let tap = |t: f64| {
        let sum: Complex64 =
            rays.iter().map(|ray| ray.gain * carrier(-ray.delay_s) * pulse(t - ray.delay_s)).sum();
        if sampling.signal == Signal::Passband { (sum * carrier(t)).re.into() } else { sum }
    };
    sampling.delay_s.iter().map(tap).collect()
}

fn root_raised_cosine(x: f64, alpha: f64) -> f64 {
    let top = (PI * x * (1.0 - alpha)).sin() + 4.0 * alpha * x * (PI * x * (1.0 + alpha)).cos();
    top / (PI * x * (1.0 - (4.0 * alpha * x).powi(2))) / (1.0 - alpha + 4.0 * alpha / PI)
}

#[test]
fn each_pulse_equals_its_formula_in_time() {
    let band = Band::new(3e9, 4e9).unwrap();
    let shape = |pulse: &Pulse, x: f64| match *pulse {
        Pulse::RootRaisedCosine { roll_off } => root_raised_cosine(x, roll_off),
        Pulse::Gaussian => (-PI * PI * x * x / (2.0 * LN_10)).exp(),
        _ => sinc(x),
    };
    let raised = [0.0, 0.35, 1.0].map(|roll_off| Pulse::RootRaisedCosine { roll_off });
    for pulse in [Pulse::Ideal, Pulse::Gaussian].iter().chain(&raised) {
        for (step_s, signal) in [
            (1e-9, Signal::Baseband),
            (0.37e-9, Signal::Baseband),
            (2.3e-9, Signal::Baseband),
            (0.1e-9, Signal::Passband),
        ] {
            for points in [1, 333] {
                let delay_s = Grid::new(-5.0 * step_s, step_s, points).unwrap();
                let mut sampling = Sampling::new(delay_s, band, pulse.clone());
                sampling.signal = signal;
                let rays = random_rays(3, 9, delay_s.start() - 0.5 * step_s..delay_s.last() + 0.5 * step_s);
                let expected = direct(&sampling, &rays, |t| shape(pulse, t * 1e9).into());
                let error = worst_error(&render(&sampling, &rays), &expected);
                assert!(error < 1e-10, "{pulse:?} at {step_s}, {points} taps: {error}");
            }
        }
    }
}

#[test]
fn samples_are_interpolated_as_an_envelope_or_as_a_real_pulse() {
    let time_s = Grid::new(-0.6e-9, 0.3e-9, 5).unwrap();
    let values = [0.2, -0.7, 1.0, 0.4, -0.1].map(Complex64::from).to_vec();
    let interpolated =
        |t: f64| time_s.iter().zip(&values).map(|(s, v)| v * sinc((t - s) / 0.3e-9)).sum::<Complex64>();
    let pulse = Pulse::Samples { time_s, values: values.clone() };
    let mut sampling = Sampling::new(Grid::new(0.0, 0.25e-9, 200).unwrap(), Band::FCC, pulse);
    let mut rays = random_rays(4, 9, 0.0..49e-9);
    assert!(worst_error(&render(&sampling, &rays), &direct(&sampling, &rays, interpolated)) < 1e-10);

    sampling.signal = Signal::Passband;
    rays.iter_mut().for_each(|ray| ray.gain.im = 0.0);
    let tap = |t: f64| rays.iter().map(|ray| ray.gain * interpolated(t - ray.delay_s)).sum();
    let expected: Vec<Complex64> = sampling.delay_s.iter().map(tap).collect();
    assert!(worst_error(&render(&sampling, &rays), &expected) < 1e-10);
}

#[test]
fn a_frequency_law_shapes_the_pulse() {
    let mut sampling =
        Sampling::new(Grid::new(0.0, 0.25e-9, 24).unwrap(), Band::new(2e9, 6e9).unwrap(), Pulse::Ideal);
    (sampling.frequency_exponent, sampling.reference_hz) = (1.5, 5e9);
    let rays = random_rays(5, 2, 0.0..5e-9);
    let pulse = |t: f64| {
        integral(2e9, 6e9, 40_000, |f| Complex64::from_polar((f / 5e9).powf(-1.5) / 4e9, TAU * (f - 4e9) * t))
    };
    // The midpoint rule is off by (2π · 6 ns · 100 kHz)² / 24 = 6e-7 at most.
    assert!(worst_error(&render(&sampling, &rays), &direct(&sampling, &rays, pulse)) < 6e-7);
}

#[test]
fn a_path_between_samples_gives_two_equal_taps_and_keeps_its_energy() {
    let sampling =
        Sampling::new(Grid::new(-2000e-9, 1e-9, 4022).unwrap(), Band::new(6e9, 7e9).unwrap(), Pulse::Ideal);
    let taps = render(&sampling, &[Ray::new(10.5e-9, Complex64::ONE, 0)]);
    assert!((taps[2010].norm() - 2.0 / PI).abs() < 1e-10 && (taps[2010] - taps[2011]).norm() < 1e-10);
    // Beyond n taps on either side a sinc holds 1/(π² n).
    let energy: f64 = taps.iter().map(Complex64::norm_sqr).sum();
    assert!((energy + 2.0 / (PI * PI * 2011.0) - 1.0).abs() < 1e-8, "{energy}");
}

#[test]
fn rays_outside_the_window_are_left_out() {
    let sampling =
        Sampling::new(Grid::new(0.0, 1e-9, 10).unwrap(), Band::new(6e9, 7e9).unwrap(), Pulse::Ideal);
    let rays = [-0.6e-9, 9.6e-9, 1.0, f64::NAN].map(|delay_s| Ray::new(delay_s, Complex64::ONE, 0));
    assert_eq!(render(&sampling, &rays), [Complex64::ZERO; 10]);
}

#[test]
fn taps_from_a_sweep_equal_taps_from_its_rays() {
    // A Gaussian pulse dies out within the period of the tones, so nothing wraps round.
    for signal in [Signal::Baseband, Signal::Passband] {
        let mut sampling = Sampling::new(
            Grid::new(0.0, 0.07e-9, 700).unwrap(),
            Band::new(5e9, 6e9).unwrap(),
            Pulse::Gaussian,
        );
        sampling.signal = signal;
        let (rays, tones_hz) = (random_rays(6, 9, 0.0..48e-9), Grid::new(3e9, 10e6, 501).unwrap());
        let mut taps = vec![Complex64::ZERO; 700];
        let sweep = direct_sum(&rays, &tones_hz.to_vec());
        TapRenderer::new(&sampling).unwrap().render_sweep(tones_hz, &sweep, &mut taps).unwrap();
        assert!(worst_error(&taps, &render(&sampling, &rays)) < 1e-10);
    }
}

#[test]
fn impossible_samplings_are_refused() {
    let taps = |step_s, points| Grid::new(0.0, step_s, points).unwrap();
    for sampling in [
        Sampling::new(taps(1.0, 100), Band::FCC, Pulse::Ideal),
        Sampling::new(taps(1e-12, 1 << 21), Band::FCC, Pulse::Ideal),
        Sampling::new(taps(1e-10, 10), Band::FCC, Pulse::RootRaisedCosine { roll_off: f64::NAN }),
        Sampling::new(
            taps(1e-10, 10),
            Band::FCC,
            Pulse::Samples { time_s: taps(1e-10, 2), values: vec![Complex64::ZERO; 2] },
        ),
    ] {
        assert!(TapRenderer::new(&sampling).is_err(), "{sampling:?}");
    }
}
