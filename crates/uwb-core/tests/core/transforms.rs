//! Transforms against closed forms and the direct sum.

use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_core::random::{complex_normal, stream};
use uwb_core::{Complex64, Ensemble, Error, Grid, ImpulseResponses, Responses, Sweeps, Window};

fn tones() -> Vec<f64> {
    (0..1000).map(|k| 3e9 + f64::from(k) * 5e6).collect()
}

fn one_path(frequency_hz: Vec<f64>, delay_s: f64) -> Sweeps {
    let ctf = frequency_hz.iter().map(|f| Complex64::from_polar(0.5, -TAU * f * delay_s)).collect();
    let responses = Responses::new(ctf, frequency_hz.len()).unwrap();
    Sweeps::new(frequency_hz, responses).unwrap()
}

fn assert_peak(cir: &ImpulseResponses, delay_s: f64) {
    let taps = cir.responses().row(0).iter().map(|h| h.norm()).zip(cir.delay_s().iter());
    let (height, at_s) = taps.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    // Phases reach 7500 rad, whose rounding is 1e-12.
    assert!((height - 0.5).abs() < 1e-10 && (at_s - delay_s).abs() < 1e-18, "{height} at {at_s}");
}

#[test]
fn a_path_reads_its_amplitude_under_any_window_or_padding() {
    let sweeps = one_path(tones(), 20e-9);
    assert_eq!(sweeps.to_impulse_responses(Window::Rectangular).unwrap().delay_s().step(), 0.2e-9);
    for name in ["rectangular", "hann", "hamming", "blackman-harris", "kaiser:8"] {
        for taps in [1000, 3000, 4010] {
            assert_peak(&sweeps.to_padded_impulse_responses(name.parse().unwrap(), taps).unwrap(), 20e-9);
        }
    }
}

#[test]
fn a_late_path_is_not_read_as_negative() {
    assert_peak(&one_path(tones(), 150e-9).to_impulse_responses(Window::Rectangular).unwrap(), 150e-9);
}

#[test]
fn an_uneven_grid_names_its_first_odd_step_and_resamples_on_request() {
    let uneven = tones().into_iter().enumerate().filter(|(k, _)| *k <= 400 || k % 2 == 0 || *k == 999);
    let sweeps = one_path(uneven.map(|(_, f)| f).collect(), 20e-9);
    let message = sweeps.to_impulse_responses(Window::Hann).unwrap_err().to_string();
    assert_eq!(message, "the grid is uneven: the step after point 400 (5 GHz) is 10 MHz, not 5 MHz");
    assert_peak(&sweeps.resampled().unwrap().to_impulse_responses(Window::Hann).unwrap(), 20e-9);
}

#[test]
fn printed_rounding_is_not_unevenness_but_a_missing_tone_is() {
    let exact = Grid::spanning(3.1e9, 10.6e9, 1601).unwrap();
    for quantum_hz in [1e3, 1e5, 1e6] {
        let mut printed: Vec<f64> = exact.iter().map(|f| (f / quantum_hz).round() * quantum_hz).collect();
        assert_eq!(Grid::from_values(&printed, "Hz").unwrap(), exact);
        printed.remove(800);
        assert!(matches!(Grid::from_values(&printed, "Hz"), Err(Error::UnevenGrid { index: 799, .. })));
    }
}

#[test]
fn windows_equal_scipy() {
    // scipy.signal.windows at 5 points, relative to the middle one.
    for (window, edge, inner) in [
        (Window::Hann, 0.0, 0.5),
        (Window::Hamming, 0.08, 0.54),
        (Window::BlackmanHarris, 6e-5, 0.21747),
        (Window::Kaiser { beta: 6.0 }, 0.014_873_337_1, 0.482_955_606_4),
    ] {
        let w = window.weights(5).unwrap();
        for (got, expected) in w.iter().zip([edge, inner, 1.0, inner, edge]) {
            // The reference has ten decimals.
            assert!((got / w[2] - expected).abs() < 1e-9, "{window}: {w:?}");
        }
    }
    assert!(Window::Hann.weights(2).is_err() && "kaiser:nan".parse::<Window>().is_err());
}

#[test]
fn cutting_off_empty_taps_keeps_the_phase_of_the_sweep() {
    let cir = one_path(tones(), 20e-9).to_impulse_responses(Window::Rectangular).unwrap();
    let cut = cir.taps(90..140).unwrap().to_sweeps().unwrap();
    let expected = one_path(cut.frequency_hz().to_vec(), 20e-9);
    for (got, expected) in cut.responses().row(0).iter().zip(expected.responses().row(0)) {
        assert!((got - expected).norm() < 1e-10);
    }
}

#[test]
fn bad_ensembles_are_refused() {
    let mut values = vec![Complex64::ONE; 6];
    assert!(matches!(Responses::new(values.clone(), 4), Err(Error::Length { .. })));
    values[4].im = f64::NAN;
    assert_eq!(Responses::new(values, 3), Err(Error::NotFinite { response: 1, point: 1 }));

    let sweeps = one_path(tones(), 0.0);
    let narrow = sweeps.sub_band(4e9, 5e9).unwrap();
    assert_eq!(narrow.frequency_hz(), &tones()[200..=400]);
    assert_eq!(narrow.clone().without_phase().to_impulse_responses(Window::Hann), Err(Error::NoPhase));
    assert!(matches!(Ensemble::from(sweeps).append(&narrow.into()), Err(Error::GridMismatch { .. })));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_length_equals_the_direct_sum_and_returns(tones in 2usize..300, seed: u64) {
        let mut rng = stream(seed, 0);
        let ctf: Vec<Complex64> = (0..tones).map(|_| complex_normal(&mut rng)).collect();
        let grid = Grid::new(3e9, 5e6, tones).unwrap();
        let sweeps = Sweeps::new(grid.to_vec(), Responses::new(ctf.clone(), tones).unwrap()).unwrap();
        let cir = sweeps.to_impulse_responses(Window::Rectangular).unwrap();
        // Values are of order 1, and the direct sum's phases round to about 1e-13.
        for (delay_s, tap) in cir.delay_s().iter().zip(cir.responses().row(0)) {
            let terms = grid.iter().zip(&ctf).map(|(f, h)| h * Complex64::cis(TAU * (f - grid.centre()) * delay_s));
            prop_assert!((terms.sum::<Complex64>() / tones as f64 - tap).norm() < 1e-11);
        }
        let back = cir.to_sweeps().unwrap();
        prop_assert!((back.frequency_hz()[0] - 3e9).abs() < 1e-3);
        prop_assert!(back.responses().row(0).iter().zip(&ctf).all(|(a, b)| (a - b).norm() < 1e-12));
    }
}
