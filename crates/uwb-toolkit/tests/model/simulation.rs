use rayon::ThreadPoolBuilder;
use uwb_toolkit::core::render::{Band, NetworkAnalyser, Pulse, Signal};
use uwb_toolkit::core::{Complex64, Error, SPEED_OF_LIGHT_M_PER_S, Silent};
use uwb_toolkit::model::{Axis, Domain, Model, Normalization, Options, Simulation};
use uwb_toolkit::sv::Fading;

use crate::{energy, one_path, options, preset, steady_path};

fn values(model: &Model, options: &Options, indices: std::ops::Range<u64>) -> Vec<Complex64> {
    Simulation::new(model, options).unwrap().ensemble(indices).unwrap().responses().as_slice().to_vec()
}

pub(crate) fn warning_codes(simulation: &Simulation) -> Vec<String> {
    let summary = simulation.run(0..20, &Silent, |_, _| Ok::<(), Error>(())).unwrap();
    summary.warnings.into_iter().map(|note| note.code).collect()
}

#[test]
fn a_realisation_depends_on_its_seed_and_index_alone() {
    let model = preset("4a-cm1");
    for distance_m in [None, Some(10.0)] {
        let options = options(|o| {
            (o.band, o.distance_m) = (Band::channel(5).ok(), distance_m);
            (o.normalization, o.snr_db) = (Some(Normalization::Ensemble), Some(10.0));
        });
        let simulation = Simulation::new(&model, &options).unwrap();
        let on = |threads, indices| {
            let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| simulation.ensemble(indices).unwrap().responses().as_slice().to_vec())
        };
        let whole = on(1, 0..100);
        assert_eq!(on(2, 0..100), whole);
        assert_eq!([on(3, 0..10), values(&model, &options, 10..100)].concat(), whole);
    }
    assert_ne!(values(&model, &options(|_| {}), 0..1), values(&model, &options(|o| o.seed = 43), 0..1));
}

#[test]
fn one_tap_rayleigh_channels_normalise_singly_or_together() {
    let energies = |normalization| -> Vec<f64> {
        let options = options(|o| {
            (o.domain, o.points, o.normalization) = (Some(Domain::Taps), Some(1), Some(normalization))
        });
        values(&one_path(Fading::Rayleigh), &options, 0..10_000).iter().map(Complex64::norm_sqr).collect()
    };
    assert!(energies(Normalization::Realization).iter().all(|energy| (energy - 1.0).abs() < 1e-14));
    let together = energies(Normalization::Ensemble);
    let mean = together.iter().sum::<f64>() / 1e4;
    let variance = together.iter().map(|energy| (energy - mean).powi(2)).sum::<f64>() / 1e4;
    // Three standard errors, of 0.01 and of 0.028.
    assert!((mean - 1.0).abs() < 0.03 && (variance - 1.0).abs() < 0.085, "{mean} {variance}");
    assert!(
        energies(Normalization::None)
            .iter()
            .zip(&together)
            .all(|(raw, scaled)| (raw / scaled - 4.0).abs() < 1e-9)
    );
}

#[test]
fn the_ensemble_has_unit_energy_through_a_frequency_law() {
    let options = options(|o| (o.points, o.normalization) = (Some(65), Some(Normalization::Ensemble)));
    let mean = energy(&values(&preset("4a-cm2"), &options, 0..10_000)) / 65e4;
    // Energies scatter by 0.7 of their mean, and the factor is good to 0.3%: four standard errors.
    assert!((mean - 1.0).abs() < 0.03, "{mean}");
}

#[test]
fn noise_has_the_stated_ratio_and_leaves_the_channel_alone() {
    let changes: [fn(&mut Options); 4] = [
        |_| {},
        |o| o.domain = Some(Domain::Taps),
        |o| o.signal = Signal::Passband,
        |o| o.normalization = Some(Normalization::Realization),
    ];
    for change in changes {
        let mut options = options(change);
        options.points = Some(500);
        let clean = values(&steady_path(), &options, 0..200);
        options.snr_db = Some(13.0);
        let noise: Vec<Complex64> =
            values(&steady_path(), &options, 0..200).iter().zip(&clean).map(|(a, b)| a - b).collect();
        // Four standard errors of 100,000 real samples.
        assert!((10.0 * (energy(&clean) / energy(&noise)).log10() - 13.0).abs() < 0.08, "{options:?}");
        assert_eq!(noise.iter().all(|value| value.im == 0.0), options.signal == Signal::Passband);
    }
}

#[test]
fn a_distance_delays_by_the_time_of_flight() {
    let options =
        options(|o| (o.sample_period_s, o.distance_m) = (Some(1e-9), Some(10.5e-9 * SPEED_OF_LIGHT_M_PER_S)));
    let simulation = Simulation::new(&steady_path(), &options).unwrap();
    let Axis::Taps { delay_s, centre_hz: Some(6.5e9) } = simulation.axis() else { panic!() };
    let taps = values(&steady_path(), &options, 0..1);
    let before = delay_s.iter().position(|s| (s - 10e-9).abs() < 1e-15).unwrap();
    assert!((taps[before] - taps[before + 1]).norm() < 1e-9 && taps[before].norm() > 1.27);
    // The tails of the sinc beyond 16 taps a side hold 1.3%.
    assert!((energy(&taps) / 4.0 - 0.987).abs() < 0.001, "{}", energy(&taps));
    assert_eq!(warning_codes(&simulation), ["no_path_gain"]);
}

#[test]
fn defaults_raise_no_warning() {
    for (model, _) in Model::presets().filter(|(model, _)| model.name().contains("cm")) {
        let simulation = Simulation::new(&model, &options(|_| {})).unwrap();
        assert_eq!(warning_codes(&simulation), [""; 0], "{}", model.name());
    }
}

#[test]
fn what_misleads_is_warned_of() {
    let codes = |name, change: fn(&mut Options)| {
        warning_codes(&Simulation::new(&preset(name), &options(change)).unwrap())
    };
    assert_eq!(codes("4a-cm1", |o| o.points = Some(101)), ["rays_outside_window"]);
    assert_eq!(
        codes("4a-cm1", |o| (o.points, o.sample_period_s) = (Some(40), Some(1e-9))),
        ["rays_outside_window"]
    );
    assert_eq!(codes("4a-cm4", |o| o.band = Some(Band::FCC)), ["outside_measured_band", "taps_too_sparse"]);
    assert_eq!(codes("4a-cm1", |o| o.distance_m = Some(1.0)), ["outside_measured_distance"]);
    assert_eq!(
        codes("3a-cm1", |o| (o.band, o.sample_period_s) = (Some(Band::FCC), Some(1e-9))),
        ["aliased_pulse"]
    );
}

#[test]
fn options_that_cannot_be_honoured_are_refused() {
    let changes: [fn(&mut Options); 10] = [
        |o| o.points = Some(0),
        |o| o.points = Some(1 << 30),
        |o| o.sample_period_s = Some(1e-18),
        |o| o.sample_period_s = Some(f64::NAN),
        |o| o.distance_m = Some(-1.0),
        |o| o.band = Band::new(0.0, 1e9).ok(),
        |o| (o.domain, o.snr_db) = (Some(Domain::Rays), Some(3.0)),
        |o| (o.domain, o.pulse) = (Some(Domain::Sweeps), Pulse::Gaussian),
        |o| (o.signal, o.sample_period_s) = (Signal::Passband, Some(1e-9)),
        |o| (o.domain, o.analyser) = (Some(Domain::Taps), NetworkAnalyser::new(1e3, 1e-3).ok()),
    ];
    for options in changes.map(options) {
        assert!(Simulation::new(&preset("4a-cm1"), &options).is_err(), "{options:?}");
    }
}
