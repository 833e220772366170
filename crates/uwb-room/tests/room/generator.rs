use proptest::prelude::*;
use uwb_core::matrix::{covariance, mean};
use uwb_core::render::direct_sum;
use uwb_core::{Complex64, Ensemble, Window};
use uwb_room::{Model, Ray, Recorder, stream};

use crate::site;

fn rays(model: &Model, index: u64) -> Vec<Ray> {
    let mut rays = Vec::new();
    model.generate(&mut stream(3, index), &mut rays);
    rays
}

fn energy<'a>(rays: impl IntoIterator<Item = &'a Ray>) -> f64 {
    rays.into_iter().map(|ray| ray.gain.norm_sqr()).sum()
}

#[test]
fn echoes_and_clusters_leave_the_mean_profile_exponential() {
    let textures = [
        "",
        "[drawn_echoes]\nshare = 0.8\nrate_per_s = 1e9\nrate_growth_db = 1.0\ndeviation_db = 3.0",
        "[clusters]\nshare = 0.7\nrate_per_s = 2e8\ndecay_s = 2e-9\ndeviation_db = 2.0",
        "[clusters]\nshare = 0.7\nrate_per_s = 3e8\ndecay_s = 1e-9\ndecay_growth = 0.5\nenergy_decay_s = 15e-9",
    ];
    for texture in textures {
        // Under so strong a direct path, scaling to the level does not bend the profile.
        let model = site(&format!("k_factor_db = 30.0\ndecay_s = 20e-9\n[dense]\nonset_s = 5e-9\n{texture}"))
            .unwrap();
        let lists = Vec::from_iter((0..1000).map(|index| rays(&model, index)));
        for decays in [0.0, 1.0, 3.0] {
            let later =
                |rays: &Vec<Ray>| energy(rays.iter().filter(|ray| ray.delay_s > 4.99e-9 + decays * 20e-9));
            // One response's varies by up to 40%, so the mean by 1.3%.
            let ratio = mean(lists.iter().map(later)) * 1001.0 / f64::exp(-decays);
            assert!((ratio - 1.0).abs() < 0.05, "{texture}: {ratio} after {decays} decay times");
        }
    }
}

#[test]
fn a_duration_has_the_mean_and_the_variance_of_its_shape() {
    for (key, shape) in [("", 2.0), ("duration_shape = 8", 8.0)] {
        let model = site(&format!(
            "k_factor_db = 30.0\ndecay_s = 50e-9\n[drawn_echoes]\nshare = 1.0\nrate_per_s = 2e9\nduration_s = 100e-9\n{key}"
        ))
        .unwrap();
        let row = |index: u64| {
            let rays = rays(&model, index);
            let late = energy(rays.iter().filter(|ray| (50e-9..100e-9).contains(&ray.delay_s)));
            vec![rays[rays.len() - 1].delay_s / 100e-9, late * 1001.0 / (f64::exp(-1.0) - f64::exp(-2.0))]
        };
        let rows = Vec::from_iter((0..2000).map(row));
        // Four standard errors at the shape 2: of a mean, and of a variance at a kurtosis of 6.
        assert!((mean(rows.iter().map(|row| row[0])) - 1.0).abs() < 0.07, "{shape}");
        assert!((covariance([&rows[..]])[0][0] * shape - 1.0).abs() < 0.2, "{shape}");
        // The responses that go on make up for those that have stopped.
        assert!((mean(rows.iter().map(|row| row[1])) - 1.0).abs() < 0.07, "{shape}");
    }
}

#[test]
fn large_scale_parameters_have_their_deviations_and_correlations() {
    let model = site(
        "level_db = -60.0\nlevel_deviation_db = 4.0\nk_factor_db = 3.0\nk_factor_deviation_db = 5.0\ndecay_s = 50e-9\n\
         time_of_flight_s = 30e-9\ntime_of_flight_deviation_s = 2e-9\n\
         correlations = { level_k_factor = 0.6, level_time_of_flight = -0.5 }",
    )
    .unwrap();
    let row = |index: u64| {
        let rays = rays(&model, index);
        let db = |power: f64| 10.0 * power.log10();
        vec![
            db(energy(&rays)) + 60.0,
            db(energy(&rays[..1]) / energy(&rays[1..])) - 3.0,
            rays[0].delay_s * 1e9 - 30.0,
        ]
    };
    let rows = Vec::from_iter((0..2000).map(row));
    let (moments, deviations) = (covariance([&rows[..]]), [4.0, 5.0, 2.0]);
    // Four standard errors of a variance from 2000 values, and more of the others.
    for (i, j, expected) in [(0, 0, 1.0), (1, 1, 1.0), (2, 2, 1.0), (0, 1, 0.6), (0, 2, -0.5), (1, 2, 0.0)] {
        assert!((moments[i][j] / (deviations[i] * deviations[j]) - expected).abs() < 0.13, "{i}, {j}");
        assert!(mean(rows.iter().map(|row| row[i])).abs() < 0.1 * deviations[i]);
    }
}

#[test]
fn a_record_is_the_clean_channel_through_the_sounder() {
    let with = |sounder: &str| {
        site(&format!(
            "k_factor_db = 0.0\ndecay_s = 3e-9\ntime_of_flight_s = 7.3e-9\n[sounder]\npoints = 201\n{sounder}"
        ))
        .unwrap()
    };
    let model = with("domain = 'sweeps'\nnoise_db = -300.0\nspectrum_db = [-6.0, -6.0]");
    let mut recorder = Recorder::new(&model).unwrap();
    let mut values = vec![Complex64::ZERO; 201];
    recorder.record(3, 5, &mut values).unwrap();
    let clean = direct_sum(&rays(&model, 5), &recorder.axis().to_vec());
    assert!(values.iter().zip(clean).all(|(got, clean)| (got - clean * 10f64.powf(-0.3)).norm() < 1e-8));

    for domain in ["sweeps", "taps", "tap-magnitudes"] {
        let noisy =
            Recorder::new(&with(&format!("domain = '{domain}'\nnoise_db = 40.0"))).unwrap().ensemble(1, 100);
        // 20,100 exponential values have a standard error of 0.7%.
        assert!((mean(noisy.unwrap().responses().mean_power()) / 1e4 - 1.0).abs() < 0.03, "{domain}");
    }
}

#[test]
fn a_causal_pulse_peaks_at_the_delay_of_its_path_and_rings_after_it() {
    let model = site(
        "k_factor_db = 90.0\ndecay_s = 1e-9\n[sounder]\ndomain = 'taps'\npoints = 128\nnoise_db = -200.0\n\
         trigger_s = [20e-9, 0.0]\nminimum_phase = true\nspectrum_db = [-25.0, -25.0, 0.0, 0.0, 0.0, 0.0, -25.0, -25.0]",
    );
    let Ok(Ensemble::ImpulseResponses(cir)) = Recorder::new(&model.unwrap()).unwrap().ensemble(0, 1) else {
        panic!()
    };
    let power =
        cir.to_sweeps().unwrap().to_impulse_responses(Window::Rectangular).unwrap().responses().mean_power();
    assert!(power.iter().all(|&tap| tap <= power[40]));
    // A symmetric pulse has as much on either side.
    assert!(power[..36].iter().sum::<f64>() < 0.1 * power[45..].iter().sum::<f64>());
}

#[test]
fn impossible_parameters_are_refused_by_name() {
    for (text, named) in [
        ("decay_s = 0.0", "decay_s"),
        ("decay_s = nan", "decay_s"),
        ("decay_s = 1e-3", "rays in a response"),
        ("decay_s = 1e-8\n[dense]\nshape = [[2.0, 0.0], [1.0, 0.0]]", "shape"),
        ("decay_s = 1e-8\n[drawn_echoes]\nshare = 1.5\nrate_per_s = 1e8", "share"),
        (
            "decay_s = 1e-8\n[drawn_echoes]\nshare = 1.0\nrate_per_s = 1e8\nduration_shape = 0",
            "duration_shape",
        ),
        (
            "decay_s = 1e-8\n[clusters]\nshare = 1.0\nrate_per_s = 1e8\ndecay_s = 1e-9\ndecay_growth = -1.0",
            "decay_growth",
        ),
        (
            "decay_s = 1e-8\ncorrelations = { level_decay = 0.9, level_k_factor = 0.9, k_factor_decay = -0.9 }",
            "correlations",
        ),
    ] {
        assert!(site(text).unwrap_err().to_string().contains(named), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn any_site_gives_ordered_rays_of_its_level(
        decay in -13.0..-8.0f64, share in 0.0..=1.0f64, rate in 4.0..10.5f64, bend in -200.0..200.0f64, index: u64,
        lengthening in prop::sample::select(&["", "decay_growth = 1.0", "energy_decay_s = 1e-12"][..]),
    ) {
        let [decay_s, rate_per_s, share] = [10f64.powf(decay), 10f64.powf(rate), (1.2 * share).min(1.0)];
        let model = site(&format!(
            "level_db = -20.0\ndecay_s = {decay_s:e}\ndecay_deviation_db = 1.0\n[dense]\nshape = [[0.0, 0.0], [2.0, {bend:?}]]\n\
             [drawn_echoes]\nshare = {share:?}\nrate_per_s = {rate_per_s:e}\nduration_s = 1e-8\n\
             [clusters]\nshare = {share:?}\nrate_per_s = {rate_per_s:e}\ndecay_s = 1e-10\n{lengthening}"
        )).unwrap();
        let rays = rays(&model, index);
        prop_assert!(rays.is_sorted_by(|a, b| a.delay_s <= b.delay_s) && rays[0].delay_s >= 0.0);
        prop_assert!((energy(&rays) / 0.01 - 1.0).abs() < 1e-9);
    }
}
