//! Noise, first paths and chip frames.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_core::random::{complex_normal, stream};
use uwb_sounding::{Alignment, Complex64, DelayStatistics, Ensemble, Frame, Options, Prepared, prepare};

use crate::{rayleigh, sweep, taps};

fn prepared(ensemble: impl Into<Ensemble>) -> Prepared {
    prepare(ensemble.into(), &[], &Options::default()).unwrap()
}

fn first(prepared: &Prepared) -> DelayStatistics {
    prepared.delay_statistics()[0].unwrap()
}

fn mean_spread_ns(prepared: &Prepared) -> f64 {
    let all = prepared.delay_statistics();
    all.iter().map(|one| one.unwrap().moments.rms_delay_spread_s * 1e9).sum::<f64>() / all.len() as f64
}

/// An exponential profile of 30 ns from tap 100.
fn decay(tap: usize) -> f64 {
    if tap < 100 { 0.0 } else { (-(tap as f64 - 100.0) / 30.0).exp() }
}

#[test]
fn noise_does_not_inflate_the_delay_spread() {
    for count in [1, 12, 200] {
        let clean = mean_spread_ns(&prepared(rayleigh(count, 2000, 1, decay)));
        // The tail under the noise is lost: 1% of the spread at 40 dB and 4% at 30 dB, and a
        // single response adds as much again by chance.
        for (noise, tolerance) in [(1e-4, 0.02), (1e-3, 0.08)] {
            let noisy = prepared(rayleigh(count, 2000, 1, |tap| decay(tap) + noise));
            assert!(
                (mean_spread_ns(&noisy) / clean - 1.0).abs() < tolerance,
                "{count}, {noise}: {}",
                mean_spread_ns(&noisy)
            );
            // Four standard errors of a mean over a quarter of the taps.
            assert!((noisy.noise_power().unwrap() / noise - 1.0).abs() < 4.0 / (500.0 * count as f64).sqrt());
        }
    }
    let raw = prepare(rayleigh(12, 2000, 1, |tap| decay(tap) + 1e-3).into(), &[], &Options::raw()).unwrap();
    assert!(mean_spread_ns(&raw) > 200.0 && raw.steps().is_empty());
}

#[test]
fn a_profile_that_is_still_falling_or_flat_has_no_floor() {
    for (points, rate) in [(175, 4.0), (701, 4.0), (701, 0.0)] {
        let prepared = prepared(rayleigh(90, points, 2, |tap| (-rate * tap as f64 / points as f64).exp()));
        assert_eq!((prepared.noise_power(), prepared.kept()), (None, 0..points));
        assert_eq!(prepared.warnings()[0].code, "no_noise_floor");
    }
}

#[test]
fn a_late_path_stays_late() {
    let statistics = first(&prepared(sweep(&[(20.0, 1.0), (190.0, 1.0)])));
    assert!((statistics.moments.rms_delay_spread_s - 85e-9).abs() < 1e-11);
}

#[test]
fn a_stray_spike_moves_neither_the_first_path_nor_its_diagnostics() {
    let channel = |spike: f64| {
        let mut rng = stream(3, 0);
        first(&prepared(taps(1, 600, |_, tap| {
            let planted = if tap == 40 { spike } else { decay(tap).sqrt() };
            planted + complex_normal(&mut rng) * 3e-3
        })))
    };
    let (clean, spiked) = (channel(0.0), channel(2.0));
    assert!((spiked.first_path.delay_s - 100e-9).abs() < 1.5e-9);
    // The spike only changes which few taps of noise are looked at.
    assert!((spiked.first_path.power_ratio_db - clean.first_path.power_ratio_db).abs() < 0.01);
    assert!((spiked.first_path.rise_time_s - clean.first_path.rise_time_s).abs() < 0.02e-9);
    assert!((spiked.first_path.kurtosis / clean.first_path.kurtosis - 1.0).abs() < 0.02);
    assert!((spiked.moments.rms_delay_spread_s / clean.moments.rms_delay_spread_s - 1.0).abs() < 0.01);
}

#[test]
fn a_lone_direct_path_that_every_response_has_is_no_spike() {
    let cir = rayleigh(20, 600, 4, |tap| decay(tap) + 1e-5);
    let prepared = prepared(taps(20, 600, |i, tap| cir.responses().row(i)[tap] + f64::from(tap == 40)));
    assert!((first(&prepared).first_path.delay_s - 40e-9).abs() < 0.1e-9);
}

#[test]
fn chip_frames_coincide_after_alignment_count_and_phase() {
    let logged = [(750.75, 111, 0.3), (747.078125, 113, -2.0)];
    let cir = taps(2, 1016, |i, tap| {
        let (index, count, phase) = logged[i];
        Complex64::from_polar(f64::from(count) * (-((tap as f64 - index - 2.0) / 3.0).powi(2)).exp(), phase)
    });
    let frames = logged.map(|(index, count, _)| {
        let mut frame = Frame::default();
        (frame.first_path_index, frame.accumulation_count) = (Some(index), Some(count));
        frame
    });
    let prepared = prepare(cir.into(), &frames, &Options::default()).unwrap();
    let aligned = prepared.taps();
    // The pulse's spectrum is 2e-10 of its peak at the band edge.
    assert!(
        aligned.responses().row(0).iter().zip(aligned.responses().row(1)).all(|(a, b)| (a - b).norm() < 1e-8)
    );
    // Delay 0 is the path's peak, two taps behind the chip's index; interpolation finds it to 2% of a tap.
    assert!(first(&prepared).first_path.delay_s.abs() < 2e-11);
    assert!(first(&prepared).moments.mean_excess_delay_s.abs() < 2e-11);
}

#[test]
fn detected_first_paths_align_to_a_fraction_of_a_tap() {
    let mut ensemble = Ensemble::from(sweep(&[(20.0, 1.0), (30.0, 0.5)]));
    ensemble.append(&sweep(&[(33.41, 1.0), (43.41, 0.5)]).into()).unwrap();
    let mut options = Options::default();
    options.alignment = Alignment::FirstPath;
    let prepared = prepare(ensemble, &[], &options).unwrap();
    let aligned = prepared.taps();
    let at_zero = (-aligned.delay_s().start() / 0.25e-9).round() as usize;
    // The flank falls by 0.75 a tap, so this is an alignment to a hundredth of a tap.
    for (offset, expected) in [(0, 1.0), (1, 0.5), (40, 0.5)] {
        assert!(aligned.responses().column(at_zero + offset).all(|h| (h.norm() - expected).abs() < 0.0075));
    }
}

#[test]
fn a_real_burst_becomes_its_envelope() {
    let envelope = |ns: f64| (-((ns - 200.0) / 20.0).powi(2)).exp();
    let prepared = prepared(taps(1, 512, |_, tap| (envelope(tap as f64) * (1.3 * tap as f64).cos()).into()));
    let baseband = prepared.whole();
    assert!((baseband.centre_hz().unwrap() * std::f64::consts::TAU / 1.3e9 - 1.0).abs() < 0.01);
    for (delay_s, h) in baseband.delay_s().iter().zip(baseband.responses().row(0)) {
        // Cutting 0.1% of the energy off a Gaussian spectrum takes 2% of its area.
        assert!((h.norm() - envelope(delay_s * 1e9)).abs() < 0.025);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_spread_does_not_depend_on_where_the_channel_starts(start_ns in prop_oneof![0.0..1.5, 0.0..180.0], gain in 1e-9..1e3) {
        let statistics = first(&prepared(sweep(&[(start_ns, gain), (start_ns + 10.0, gain)])));
        // The Hann window's third of a squared tap, 2 ps here, is taken out; its far sidelobes are not.
        prop_assert!((statistics.moments.rms_delay_spread_s - 5e-9).abs() < 1e-12);
        prop_assert!((statistics.moments.mean_excess_delay_s - 5e-9).abs() < 5e-12);
    }

    #[test]
    fn no_small_ensemble_panics(count in 1usize..4, points in 1usize..70, seed: u64, align: bool, as_sweeps: bool) {
        let cir = rayleigh(count, points, seed, |tap| 10f64.powi(-((seed >> (tap % 60)) as i32 & 7) * 2) * f64::from(seed % 7 != tap as u64));
        let mut options = Options::default();
        options.alignment = if align { Alignment::FirstPath } else { Alignment::None };
        let ensemble = if as_sweeps { cir.to_sweeps().unwrap().into() } else { cir.into() };
        if let Ok(prepared) = prepare(ensemble, &[], &options) {
            prop_assert!(prepared.delay_statistics().iter().flatten().all(|one| one.moments.rms_delay_spread_s >= 0.0));
        }
    }
}

#[test]
fn options_are_set_from_their_names() {
    use uwb_sounding::{Alignment, Levels, Noise, Normalisation, Options};
    let options = Options::raw()
        .with_alignment("First_Path".parse().unwrap())
        .with_normalisation("realization".parse().unwrap())
        .with_noise("remove".parse().unwrap());
    assert!(options.is_raw());
    assert_eq!(
        (options.alignment, options.normalisation, options.levels, options.noise),
        (Alignment::FirstPath, Normalisation::Response, Levels::Keep, Noise::Remove)
    );
    assert!("both".parse::<Levels>().unwrap_err().to_string().ends_with("choose from remove, keep"));
}
