//! Sweeps are made here by direct sums, which share no code with the model.

use std::f64::consts::TAU;

use rand::RngExt;
use uwb_core::random::complex_normal;
use uwb_core::{Complex64, Ensemble, Grid, ImpulseResponses, Responses, Sweeps, Window};
use uwb_room::estimate::{Effort, Estimate, Interval, Options, Silent, estimate};
use uwb_room::stream;

const TONES: usize = 201;

/// Scatterers of unit power that decay in 8 ns from 10.2 ns on, under paths of `(excess delay in ns, power)`.
/// Amplitudes fall as 1/f.
fn sweeps(paths: &[(f64, f64)], noise: f64) -> Sweeps {
    let tones_hz = Grid::spanning(3e9, 5e9, TONES).unwrap();
    let mut values = Vec::new();
    for index in 0..150 {
        let mut rng = stream(7, index);
        let mut terms = Vec::from_iter(
            paths
                .iter()
                .map(|&(ns, power)| (ns, Complex64::from_polar(power.sqrt(), TAU * rng.random::<f64>()))),
        );
        let scatterers = (0..400).map(|step| 0.2 * (f64::from(step) + 0.5));
        terms
            .extend(scatterers.map(|ns| (ns, complex_normal(&mut rng) * (0.025 * (-ns / 8.0).exp()).sqrt())));
        let mut turns = Vec::from_iter(
            terms
                .iter()
                .map(|(ns, gain)| (*gain, Complex64::cis(-TAU * tones_hz.step() * (10.2 + ns) * 1e-9))),
        );
        for hz in tones_hz.iter() {
            let sum: Complex64 =
                turns.iter_mut().map(|(term, turn)| std::mem::replace(term, *term * *turn)).sum();
            values.push(sum * (4e9 / hz) + complex_normal(&mut rng) * noise.sqrt());
        }
    }
    Sweeps::new(tones_hz.to_vec(), Responses::new(values, TONES).unwrap()).unwrap()
}

fn fitted(ensemble: impl Into<Ensemble>) -> Estimate {
    let mut options = Options::default();
    options.effort = Effort::Model;
    estimate(&ensemble.into(), &options, &Silent).unwrap()
}

/// Within twice the interval's reach, which is four standard errors, and that under `widest`.
#[track_caller]
fn assert_holds(interval: Interval, truth: f64, widest: f64) {
    let width = interval.high - interval.low;
    assert!((interval.value - truth).abs() <= width && width < widest, "{interval:?} for {truth}");
}

#[test]
fn a_direct_path_and_a_fixed_echo_come_back() {
    let found = fitted(sweeps(&[(0.0, 3.0), (12.3, 0.5)], 0.003));
    assert_holds(found.intervals.k_factor_db.unwrap(), 3.01, 1.5);
    assert_holds(found.intervals.decay_s, 8e-9, 1.2e-9);
    assert_holds(found.intervals.dense_share, 1.0 / 4.5, 0.15);
    assert_holds(found.intervals.time_of_flight_s.unwrap(), 10.2e-9, 0.1e-9);
    assert_holds(found.intervals.frequency_exponent.unwrap(), 1.0, 0.3);
    let p = found.model.parameters();
    let [[delay_s, power_db, ..]] = p.fixed_echoes[..] else { panic!("{:?}", p.fixed_echoes) };
    // A fifth of a tap, and the fading that the multipath adds to the echo.
    assert!((delay_s - 12.3e-9).abs() < 0.1e-9 && (power_db + 3.01).abs() < 0.7);
    assert!((p.sounder.as_ref().unwrap().noise_db - 10.0 * 0.003f64.log10()).abs() < 1.0);
}

#[test]
fn plain_rayleigh_taps_get_no_term_that_they_lack() {
    let found = fitted(sweeps(&[], 0.003));
    let p = found.model.parameters();
    assert!(
        p.large_scale.k_factor_db.is_none() && p.fixed_echoes.is_empty() && p.dense.shape.is_empty(),
        "{p:?}"
    );
    assert!(p.drawn_echoes.is_none() && p.clusters.is_none(), "{p:?}");
    assert_holds(found.intervals.decay_s, 8e-9, 1.2e-9);
}

/// Few echoes and many differ only in their sixth cumulant, so the interval has to reach far.
#[test]
fn the_dense_share_of_many_weak_echoes_is_within_its_interval() {
    let site = crate::site(
        "k_factor_db = 0.0\ndecay_s = 6e-9\ntime_of_flight_s = 2e-8\n\
         [drawn_echoes]\nshare = 0.55\nrate_per_s = 6e8\ndeviation_db = 3.0\n\
         [sounder]\ndomain = 'sweeps'\npoints = 201\nnoise_db = -30.0",
    )
    .unwrap();
    let sweeps = uwb_room::Recorder::new(&site).unwrap().ensemble(1, 60).unwrap();
    let share = estimate(&sweeps, &Options::default(), &Silent).unwrap().intervals.dense_share;
    assert!((share.low..share.high).contains(&(0.5 * 0.45)) && share.high - share.low < 0.4, "{share:?}");
}

#[test]
fn magnitudes_of_taps_or_of_tones_give_the_same_site() {
    let sweeps = sweeps(&[(0.0, 3.0)], 0.003);
    let cir = sweeps.to_impulse_responses(Window::Hann).unwrap();
    let magnitudes = cir.responses().as_slice().iter().map(|tap| tap.norm().into()).collect();
    let taps =
        ImpulseResponses::new(cir.delay_s(), None, Responses::new(magnitudes, TONES).unwrap()).unwrap();
    for found in [fitted(taps), fitted(sweeps.without_phase())] {
        assert_holds(found.intervals.k_factor_db.unwrap(), 4.77, 2.0);
        assert_holds(found.intervals.decay_s, 8e-9, 4e-9);
    }
}

#[test]
fn noise_alone_and_too_few_links_are_refused() {
    let refusal = |sweeps: Sweeps, options: &Options| {
        estimate(&sweeps.into(), options, &Silent).unwrap_err().to_string()
    };
    assert!(refusal(sweeps(&[], 1e6), &Options::default()).contains("no path stands above the noise"));
    let mut options = Options::default();
    options.groups = (0..150).map(|response| response % 3).collect();
    assert!(refusal(sweeps(&[], 0.003), &options).contains("independent responses"));
}
