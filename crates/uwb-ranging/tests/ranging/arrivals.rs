//! Planted paths.

use std::f64::consts::TAU;

use proptest::prelude::*;
use rand::RngExt;
use uwb_core::random::{Stream, stream};
use uwb_core::{Complex64, SPEED_OF_LIGHT_M_PER_S, Silent};
use uwb_ranging::{Estimator, Feature, Options, Pulse, Receiver, Shape};

use crate::frames::{
    TAP_S, any_phase, arrivals, ensemble, errors, frame, gaussian, ideal, magnitudes, raised_cosine, rms,
    share_under,
};

const TAPS: usize = 256;
const FRAMES: usize = 400;
const TAP_M: f64 = TAP_S * SPEED_OF_LIGHT_M_PER_S;

/// Frames with a unit path near tap 120, and whatever `later` adds to it; and that path's times.
fn frames(
    pulse: impl Fn(f64) -> f64,
    noise: f64,
    later: impl Fn(&mut Stream) -> Vec<(f64, f64)>,
) -> (Vec<Vec<Complex64>>, Vec<f64>) {
    let one = |index: usize| {
        let mut rng = stream(7, index as u64);
        let time = rng.random_range(120.0..124.0);
        let paths = [vec![(0.0, 1.0)], later(&mut rng)].concat();
        let paths =
            Vec::from_iter(paths.iter().map(|(lag, height)| (time + lag, height * any_phase(&mut rng))));
        (frame(TAPS, &pulse, &paths, noise, &mut rng), time)
    };
    (0..FRAMES).map(one).unzip()
}

/// The energy of a pulse, and that of its derivative, which sets the Fisher information.
fn energies(pulse: impl Fn(f64) -> f64) -> (f64, f64) {
    let times = || (-100_000..100_000).map(|tap| f64::from(tap) + 0.3);
    let slope = |time: f64| (pulse(time + 1e-4) - pulse(time - 1e-4)) / 2e-4;
    (times().map(|time| pulse(time).powi(2)).sum(), times().map(|time| slope(time).powi(2)).sum())
}

#[test]
fn the_bound_is_that_of_the_fisher_information() {
    let cases: [(Shape, &dyn Fn(f64) -> f64); 3] = [
        (Shape::Ideal, &ideal(0.4)),
        (Shape::RaisedCosine { roll_off: 0.3 }, &raised_cosine(0.4, 0.3)),
        (Shape::Gaussian, &gaussian(0.4)),
    ];
    for (shape, pulse) in cases {
        let (energy, slope_energy) = energies(pulse);
        let expected_m = TAP_M * (energy / 100.0 / (2.0 * slope_energy)).sqrt();
        let bound_m = Pulse::new(shape, 0.4 / TAP_S).unwrap().bound_m(20.0);
        // The Gaussian aliases at −60 dB.
        assert!((bound_m / expected_m - 1.0).abs() < 1e-3, "{shape}: {bound_m} for {expected_m}");
    }
}

#[test]
fn every_estimator_meets_the_bound_on_one_path_of_an_unknown_pulse() {
    let pulses: [&dyn Fn(f64) -> f64; 5] =
        [&ideal(1.0), &ideal(0.5), &raised_cosine(0.5, 0.5), &raised_cosine(0.2, 0.9), &gaussian(0.45)];
    for (index, pulse) in pulses.into_iter().enumerate() {
        let (energy, slope_energy) = energies(pulse);
        for snr_db in [20.0, 45.0] {
            let noise = (energy / 10f64.powf(snr_db / 10.0)).sqrt();
            let (rows, times) = frames(pulse, noise, |_| Vec::new());
            let found = arrivals(&rows, &Options::default());
            for &estimator in Estimator::ALL {
                let ratio = rms(&errors(&found, estimator, &times)) / (noise / (2.0 * slope_energy).sqrt());
                // An rms of 400 errors has a standard error of 3.5%.
                assert!((0.87..1.2).contains(&ratio), "pulse {index}, {snr_db} dB, {estimator:?}: {ratio}");
            }
            let mean_db =
                found.iter().map(|found| found.first_path_snr_db.unwrap()).sum::<f64>() / FRAMES as f64;
            assert!((mean_db - snr_db).abs() < 0.6, "pulse {index}: {mean_db} for {snr_db} dB");
        }
    }
}

#[test]
fn without_noise_the_fraction_of_a_tap_does_not_matter() {
    let pulses: [&dyn Fn(f64) -> f64; 3] = [&ideal(1.0), &raised_cosine(0.5, 0.5), &gaussian(0.5)];
    for pulse in pulses {
        let (rows, times) = frames(pulse, 0.0, |_| Vec::new());
        // The bound at 50 dB.
        assert_eq!(
            share_under(&errors(&arrivals(&rows, &Options::default()), Estimator::DEFAULT, &times), 2e-3),
            1.0
        );
    }
}

#[test]
fn a_weak_direct_path_is_found_ahead_of_its_echo_in_taps_and_in_magnitudes() {
    let echo = |rng: &mut Stream| vec![(rng.random_range(5.0..15.0), 10f64.sqrt())];
    let (rows, times) = frames(raised_cosine(0.5, 0.5), 0.05, echo);
    for rows in [magnitudes(&rows), rows] {
        let found = arrivals(&rows, &Options::default());
        for estimator in [Estimator::LeadingEdge, Estimator::SearchBack, Estimator::Cancellation] {
            assert!(share_under(&errors(&found, estimator, &times), 0.05 / TAP_M) > 0.97, "{estimator:?}");
        }
        assert!(errors(&found, Estimator::Strongest, &times).iter().all(|error| (4.5..15.5).contains(error)));
        let lag_db =
            found.iter().map(|found| found.features.get(Feature::FirstPathToPeakDb).unwrap()).sum::<f64>();
        assert!((lag_db / FRAMES as f64 + 10.0).abs() < 0.5);
    }
}

#[test]
fn the_long_sidelobes_of_a_distant_echo_do_not_pull_on_the_first_path() {
    let (rows, times) = frames(ideal(1.0), 1e-3, |rng| vec![(rng.random_range(14.0..60.0), 5.0)]);
    assert_eq!(
        share_under(&errors(&arrivals(&rows, &Options::default()), Estimator::DEFAULT, &times), 0.01),
        1.0
    );
}

#[test]
fn sidelobes_are_no_paths_at_any_snr() {
    let pulses: [&dyn Fn(f64) -> f64; 3] = [&ideal(0.5), &raised_cosine(0.5, 0.5), &raised_cosine(0.15, 0.3)];
    let mut options = Options::default();
    options.dynamic_range_db = 60.0;
    for (index, pulse) in pulses.into_iter().enumerate() {
        let (rows, times) = frames(pulse, 1e-3, |_| Vec::new());
        for (rows, options) in [(magnitudes(&rows), &Options::default()), (rows, &options)] {
            let found = arrivals(&rows, options);
            for &estimator in Estimator::ALL {
                assert_eq!(
                    share_under(&errors(&found, estimator, &times), 0.1),
                    1.0,
                    "pulse {index}, {estimator:?}"
                );
            }
        }
    }
}

#[test]
fn a_response_that_is_cut_out_about_its_paths_takes_its_noise_from_ahead_of_them() {
    let dense =
        |rng: &mut Stream| (0..30).map(|path| (5.0 + f64::from(path), rng.random_range(0.0..1.2))).collect();
    let (rows, times) = frames(gaussian(0.5), 0.01, dense);
    let cut = Vec::from_iter(rows.iter().map(|row| row[108..150].to_vec()));
    let times = Vec::from_iter(times.iter().map(|time| time - 108.0));
    for rows in [magnitudes(&cut), cut] {
        assert!(
            share_under(&errors(&arrivals(&rows, &Options::default()), Estimator::DEFAULT, &times), 0.3)
                > 0.98
        );
    }
}

#[test]
fn merged_paths_are_parted_by_the_edge_and_better_by_cancellation() {
    let (rows, times) = frames(raised_cosine(0.5, 0.5), 0.01, |_| vec![(2.4, 2.0)]);
    let found = arrivals(&rows, &Options::default());
    let [peak, edge, cancelled] = [Estimator::Strongest, Estimator::SearchBack, Estimator::Cancellation]
        .map(|estimator| rms(&errors(&found, estimator, &times)));
    assert!(peak > 2.0 && edge < 0.4 * peak && cancelled < 0.5 * edge, "{peak} {edge} {cancelled}");
}

#[test]
fn search_back_passes_over_a_spike_beyond_its_window() {
    let (rows, times) = frames(raised_cosine(0.5, 0.5), 0.005, |_| vec![(-90.0, 0.11)]);
    let mut options = Options::default();
    options.search_back_s = 60e-9;
    let found = arrivals(&rows, &options);
    assert_eq!(share_under(&errors(&found, Estimator::SearchBack, &times), 0.1), 1.0);
    assert!(errors(&found, Estimator::LeadingEdge, &times).iter().all(|error| (error + 90.0).abs() < 0.5));

    options.dynamic_range_db = 15.0;
    assert_eq!(share_under(&errors(&arrivals(&rows, &options), Estimator::LeadingEdge, &times), 0.1), 1.0);
}

#[test]
fn a_band_off_the_carrier_is_found() {
    for (bandwidth, centre) in [(0.3, 0.2), (0.5, -0.25), (1.0, 0.5)] {
        let (mut rows, times) = frames(ideal(bandwidth), 0.01, |_| Vec::new());
        for row in &mut rows {
            row.iter_mut()
                .zip(0..)
                .for_each(|(value, tap)| *value *= Complex64::cis(TAU * centre * f64::from(tap)));
        }
        let error = rms(&errors(&arrivals(&rows, &Options::default()), Estimator::DEFAULT, &times));
        assert!(error < 0.02, "{bandwidth} about {centre}: {error}");
    }
}

#[test]
fn a_full_band_from_zero_up_is_found_though_the_path_lies_near_a_tap() {
    let row = |index: u64| {
        let mut rng = stream(8, index);
        let row = frame(TAPS, ideal(1.0), &[(120.1, any_phase(&mut rng))], 0.003, &mut rng);
        row.iter().zip([1.0, -1.0].iter().cycle()).map(|(tap, sign)| tap * sign).collect()
    };
    let found = arrivals(&Vec::from_iter((0..8).map(row)), &Options::default());
    assert!(rms(&errors(&found, Estimator::DEFAULT, &[120.1; 8])) < 0.01);
}

#[test]
fn the_features_of_two_paths_are_their_closed_forms() {
    let paths = [(100.0, Complex64::ONE), (140.0, Complex64::new(0.0, 2.0))];
    let row = frame(TAPS, raised_cosine(0.5, 0.5), &paths, 1e-4, &mut stream(0, 0));
    let features = arrivals(&[row], &Options::default())[0].features;
    let near = |feature: Feature, expected: f64, tolerance: f64| {
        assert!((features.get(feature).unwrap() - expected).abs() < tolerance, "{feature:?}: {features:?}");
    };
    near(Feature::MeanExcessDelayS, 32e-9, 0.05e-9);
    // The pulse adds about 1 ns in squares.
    near(Feature::RmsDelaySpreadS, 16e-9, 0.05e-9);
    near(Feature::RiseTimeS, 40e-9, 0.05e-9);
    near(Feature::FirstPathShareDb, -6.99, 0.05);
    near(Feature::FirstPathToPeakDb, -6.02, 0.05);
    assert_eq!(features.is_nlos_by_rule(), Some(true));
    assert_eq!(features.with_levels(Some(-80.0), Some(-85.9)).is_nlos_by_rule(), Some(false));
}

#[test]
fn bare_taps_and_empty_responses_are_ranged_without_noise() {
    let mut row = vec![Complex64::ZERO; TAPS];
    row[40] = Complex64::new(0.0, 0.3);
    row[90] = Complex64::ONE;
    let found = arrivals(&[row, vec![Complex64::ZERO; TAPS]], &Options::default());
    assert!((found[0].delay_s(Estimator::DEFAULT).unwrap() - 40e-9).abs() < 1e-12);
    assert_eq!(found[1].delay_s(Estimator::DEFAULT), None);
}

#[test]
fn options_out_of_range_are_refused() {
    let cir = ensemble(&[vec![Complex64::I; TAPS]]);
    let changes: [fn(&mut Options); 6] = [
        |options| options.false_alarm = 0.0,
        |options| options.false_alarm = f64::NAN,
        |options| options.search_back_s = -1.0,
        |options| options.dynamic_range_db = -30.0,
        |options| options.bandwidth_hz = Some(500.0),
        |options| options.shape = Some(Shape::RaisedCosine { roll_off: 2.0 }),
    ];
    for change in changes {
        let mut options = Options::default();
        change(&mut options);
        assert!(Receiver::new(&cir, &options).is_err(), "{options:?}");
    }
    assert!(Receiver::new(&cir.taps(0..15).unwrap(), &Options::default()).is_err());
    let receiver = Receiver::new(&cir, &Options::default()).unwrap();
    assert!(receiver.arrivals(cir.taps(0..100).unwrap().responses(), &Silent).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(48))]

    #[test]
    fn level_and_phase_do_not_matter(seed: u64, exponent in -100i32..100, turns in 0.0..1.0) {
        let mut rng = stream(seed, 0);
        let paths = Vec::from_iter((0..5).map(|_| (rng.random_range(50.0..90.0), any_phase(&mut rng))));
        let row = frame(TAPS, gaussian(0.5), &paths, 0.02, &mut rng);
        let scaled = row.iter().map(|tap| tap * Complex64::from_polar(10f64.powi(exponent), TAU * turns)).collect();
        let found = arrivals(&[row, scaled], &Options::default());
        for &estimator in Estimator::ALL {
            prop_assert!((found[0].delay_s(estimator).unwrap() - found[1].delay_s(estimator).unwrap()).abs() < 1e-14);
        }
    }

    #[test]
    fn any_taps_give_finite_delays_or_none(
        values in prop::collection::vec(prop_oneof![Just(0.0), Just(1.0), -1.0..1.0, -1e300..1e300, 0.0..1e-300], 16..120),
        kind in 0..3,
        run in 1usize..20,
    ) {
        let tap = |index: usize| match (kind, values[index / run]) {
            (0, value) => Complex64::new(value, values[index]),
            (1, value) => value.into(),
            (_, value) => f64::abs(value).into(),
        };
        let found = &arrivals(&[(0..values.len()).map(tap).collect()], &Options::default())[0];
        prop_assert!(Estimator::ALL.iter().filter_map(|&estimator| found.delay_s(estimator)).all(f64::is_finite));
    }
}
