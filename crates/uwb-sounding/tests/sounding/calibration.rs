//! A planted channel through each kind of instrument.

use std::f64::consts::TAU;

use uwb_sounding::{Calibration, Complex64, Ensemble, Sequence};

use crate::{sweep, taps};

const PATHS: [(f64, f64); 3] = [(20.0, 1.0), (47.5, -0.5), (81.25, 0.2)];

fn worst_difference(a: &[Complex64], b: &[Complex64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
}

#[test]
fn a_reference_sweep_divides_out_and_its_notch_is_not_boosted() {
    let mut instrument = sweep(&[(7.3, 0.1), (9.0, 0.03)]);
    instrument.values_mut()[100] = Complex64::ZERO;
    let mut measured = sweep(&PATHS);
    measured.values_mut().iter_mut().zip(instrument.responses().row(0)).for_each(|(h, p)| *h *= p);
    let mut calibration = Calibration::default();
    calibration.reference = Some(instrument.into());
    let calibrated = calibration.apply(measured.into()).unwrap();

    let mut expected = sweep(&PATHS);
    expected.values_mut()[100] = Complex64::ZERO;
    assert!(worst_difference(calibrated.ensemble.responses().row(0), expected.responses().row(0)) < 1e-14);
    assert!(calibrated.warnings[0].message.contains("at 1 tones"));
    assert!(calibration.apply(sweep(&PATHS).sub_band(3e9, 5e9).unwrap().into()).is_err());
}

#[test]
fn a_cable_delay_is_removed() {
    let mut calibration = Calibration::default();
    calibration.cable_delay_s = Some(12.3e-9);
    let calibrated = calibration.apply(sweep(&[(32.3, 1.0)]).into()).unwrap();
    // Phases reach 1400 rad.
    assert!(
        worst_difference(calibrated.ensemble.responses().row(0), sweep(&[(20.0, 1.0)]).responses().row(0))
            < 1e-11
    );
}

#[test]
fn a_pulse_deconvolves_to_the_transfer_function() {
    let pulse = |ns: f64| (-((ns - 30.0) / 5.0).powi(2)).exp() * (1.2 * (ns - 30.0)).sin();
    // The capture starts 10 ns later after the trigger than the pulse's record does.
    let capture = taps(1, 400, |_, tap| {
        PATHS.iter().map(|(ns, gain)| gain * pulse(tap as f64 + 10.0 - ns)).sum::<f64>().into()
    });
    let mut calibration = Calibration::default();
    calibration.reference = Some(taps(1, 64, |_, tap| pulse(tap as f64).into()).into());
    let calibrated = calibration.apply(capture.starting_at(10e-9).unwrap().into()).unwrap();
    let Ensemble::Sweeps(sweeps) = calibrated.ensemble else { panic!("deconvolution gives sweeps") };
    let planted =
        |f: &f64| PATHS.iter().map(|(ns, gain)| Complex64::from_polar(*gain, -TAU * f * ns * 1e-9)).sum();
    let expected: Vec<Complex64> = sweeps.frequency_hz().iter().map(planted).collect();
    // The pulse's spectrum is 1e-10 of its peak at the Nyquist frequency.
    assert!(expected.len() > 70 && worst_difference(sweeps.responses().row(0), &expected) < 1e-8);
}

#[test]
fn a_maximal_length_sequence_correlates_to_the_taps() {
    let mut bits = vec![1u8; 7];
    (7..127).for_each(|n| bits.push(bits[n - 7] ^ bits[n - 6]));
    let planted = |tap: usize| match tap {
        5 => Complex64::ONE,
        42 => Complex64::new(0.0, -0.3),
        _ => Complex64::ZERO,
    };
    // Two samples a chip, and three periods and a bit.
    let sent = |sample: usize| {
        if sample.is_multiple_of(2) { 2.0 * f64::from(bits[sample / 2 % 127]) - 1.0 } else { 0.0 }
    };
    let capture = taps(1, 800, |_, sample| (0..254).map(|tap| planted(tap) * sent(sample + 254 - tap)).sum());
    let mut calibration = Calibration::default();
    calibration.sequence =
        Some(Sequence::new(bits.iter().map(|&bit| f64::from(bit).into()).collect(), Some(2e-9)).unwrap());
    let calibrated = calibration.apply(capture.into()).unwrap();
    assert!(
        worst_difference(calibrated.ensemble.responses().row(0), &(0..254).map(planted).collect::<Vec<_>>())
            < 1e-12
    );
    assert!(calibration.apply(taps(1, 200, |_, _| Complex64::ONE).into()).is_err());
}

#[test]
fn an_empty_room_is_subtracted_before_the_reference_divides() {
    let mut calibration = Calibration::default();
    calibration.background = Some(sweep(&[(20.0, 0.5), (81.25, 0.1)]).into());
    calibration.reference = Some(sweep(&[(0.0, 0.5)]).into());
    let measured = sweep(&PATHS.map(|(ns, gain)| (ns, 0.5 * gain)));
    let calibrated = calibration.apply(measured.clone().into()).unwrap();
    let target = sweep(&[(47.5, -0.5)]);
    assert!(worst_difference(calibrated.ensemble.responses().row(0), target.responses().row(0)) < 1e-14);
    assert!(calibrated.warnings.is_empty());

    assert!(calibration.apply(measured.clone().without_phase().into()).is_err());
    assert!(calibration.apply(measured.sub_band(3e9, 5e9).unwrap().into()).is_err());
    calibration.background = Some(sweep(&[(60.0, 1.0)]).into());
    assert_eq!(calibration.apply(measured.into()).unwrap().warnings[0].code, "background_differs");
}
