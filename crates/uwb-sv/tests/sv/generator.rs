use std::f64::consts::{LN_10, PI, TAU};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use statrs::distribution::{ContinuousCDF, Gamma, Normal};
use uwb_fit::goodness::kolmogorov_smirnov;
use uwb_sv::{
    Arrivals, ClusterEnd, Error, Fading, FirstCluster, LogScale, Model, Parameters, Phase, Preset, Ray,
    SoftOnset, stream,
};

/// One cluster of about `rays` rays whose mean power is `exp(−τ / 1 µs)`, over its first nanosecond.
fn one_cluster(rays: f64, change: impl FnOnce(&mut Parameters)) -> Vec<Ray> {
    let mut parameters = Parameters::classic(0.0, rays * 1e9, 1.0, 1e-6);
    parameters.cutoff_decays = 1e-3;
    change(&mut parameters);
    Model::new(parameters).unwrap().realization(1, 0)
}

fn faded_powers(fading: Fading) -> Vec<f64> {
    let rays = one_cluster(1e5, |p| p.fading = fading);
    rays.iter().map(|ray| ray.gain.norm_sqr() * (ray.delay_s / 1e-6).exp()).collect()
}

#[track_caller]
fn assert_follows(values: &[f64], cdf: impl Fn(f64) -> f64) {
    let p_value = kolmogorov_smirnov(values, cdf).unwrap().p_value;
    assert!(p_value > 1e-3, "p = {p_value}");
}

#[test]
fn ray_powers_follow_their_fading_law() {
    assert_follows(&faded_powers(Fading::Rayleigh), |x| 1.0 - (-x).exp());
    let level = Normal::new(-25.0 * LN_10 / 20.0, 5.0).unwrap();
    assert_follows(&faded_powers(Fading::Lognormal { deviation_db: 5.0 }), |x| level.cdf(10.0 * x.log10()));
    for m in [0.05f64, 0.45, 0.99, 1.0, 1.7, 30.0] {
        let gamma = Gamma::new(m, m).unwrap();
        assert_follows(&faded_powers(Fading::nakagami(m.ln(), 0.0)), |x| gamma.cdf(x));
    }
    for (shape, mean) in [(1.0, 2.0), (2.0, 1.0), (4.0, 0.5 * PI.sqrt())] {
        // The mean of E^(2/k) is Γ(1 + 2/k).
        assert_follows(&faded_powers(Fading::weibull(shape, 0.0)), |x| {
            1.0 - (-(x * mean).powf(0.5 * shape)).exp()
        });
    }
    // So steady a ray is normal, with variance 1/m.
    let steady = Normal::new(1.0, 1e-4).unwrap();
    assert_follows(&faded_powers(Fading::nakagami(1e8f64.ln(), 0.0)), |x| steady.cdf(x));
}

#[test]
fn a_random_m_gives_the_variance_of_its_mean_reciprocal() {
    for (scale, nepers) in [(LogScale::Ln, 1.0), (LogScale::Db, LN_10 / 10.0)] {
        let mut fading = Fading::nakagami(2.0, 0.8);
        if let Fading::Nakagami { log_scale, .. } = &mut fading {
            *log_scale = scale;
        }
        let powers = faded_powers(fading);
        let variance = powers.iter().map(|power| (power - 1.0).powi(2)).sum::<f64>() / powers.len() as f64;
        let expected = (-2.0 * nepers + 0.5 * (0.8 * nepers).powi(2)).exp();
        // Four standard errors.
        assert!((variance / expected - 1.0).abs() < 0.04, "{variance} against {expected}");
    }
}

#[test]
fn the_first_ray_has_its_own_m_and_the_others_one_that_falls_with_delay() {
    let mut parameters = Parameters::classic(0.0, 1e9, 1.0, 1e-9);
    (parameters.arrivals, parameters.cutoff_decays) = (Arrivals::Tapped, 3.0);
    parameters.fading = Fading::Nakagami {
        log_m_mean: 2.0,
        log_m_deviation: 1.0,
        log_m_mean_fall_per_s: 1e9,
        log_m_deviation_fall_per_s: 1e9,
        log_scale: LogScale::Ln,
        first_ray_m: Some(13.0),
    };
    let model = Model::new(parameters).unwrap();
    let lists: Vec<Vec<Ray>> = (0..5000).map(|index| model.realization(2, index)).collect();
    assert!(lists.iter().all(|rays| rays.len() == 3));
    for (tap, m) in [13.0, 1f64.exp(), 1.0].into_iter().enumerate() {
        let powers: Vec<f64> =
            lists.iter().map(|rays| rays[tap].gain.norm_sqr() * (tap as f64).exp()).collect();
        assert_follows(&powers, |x| Gamma::new(m, m).unwrap().cdf(x));
    }
}

#[test]
fn gaps_follow_the_mixture() {
    let rays =
        one_cluster(2e4, |p| p.arrivals = Arrivals::Mixed { probability: 0.1, second_rate_per_s: 2e14 });
    let gaps_s: Vec<f64> = rays.windows(2).map(|pair| pair[1].delay_s - pair[0].delay_s).collect();
    assert_follows(&gaps_s, |s| 1.0 - 0.1 * (-2e13 * s).exp() - 0.9 * (-2e14 * s).exp());
}

#[test]
fn phases_are_uniform_or_signs() {
    let turns: Vec<f64> = one_cluster(1e5, |_| {}).iter().map(|ray| ray.gain.arg() / TAU).collect();
    assert_follows(&turns, |x| x + 0.5);
    let signed = one_cluster(1e5, |p| p.phase = Phase::Signed);
    assert!(signed.iter().all(|ray| ray.gain.im == 0.0));
    // Four standard errors.
    assert!(signed.iter().map(|ray| ray.gain.re.signum()).sum::<f64>().abs() < 4.0 * 1e5f64.sqrt());
}

#[test]
fn the_mean_energy_is_that_of_the_draws() {
    let changes: [fn(&mut Parameters); 7] = [
        |p| p.fading = Fading::weibull(1.5, 0.3),
        |_| {},
        |p| (p.first_cluster, p.cluster_rate_per_s) = (FirstCluster::Random, 0.01e9),
        |p| {
            (p.mean_clusters, p.first_cluster, p.cluster_shadowing_db) =
                (Some(1.5), FirstCluster::Random, 3.0)
        },
        |p| (p.mean_clusters, p.cluster_decay_s, p.arrivals) = (Some(2.0), f64::INFINITY, Arrivals::Tapped),
        |p| p.arrivals = Arrivals::Mixed { probability: 0.3, second_rate_per_s: 0.2e9 },
        |p| (p.soft_onset, p.ray_width_s) = (Some(SoftOnset::new(0.9, 3e-9, 4e-9)), Some(0.5e-9)),
    ];
    for change in changes {
        let mut parameters = Parameters::classic(0.05e9, 1e9, 10e-9, 2e-9);
        change(&mut parameters);
        let model = Model::new(parameters).unwrap();
        let energy = |index| model.realization(3, index).iter().map(|ray| ray.gain.norm_sqr()).sum::<f64>();
        let excess: Vec<f64> =
            (0..20_000).map(|index| energy(index) - model.mean_energy().unwrap()).collect();
        let errors = excess.iter().sum::<f64>() / excess.iter().map(|x| x * x).sum::<f64>().sqrt();
        assert!(errors.abs() < 4.0, "{errors} standard errors for {parameters:?}");
    }
}

#[test]
fn a_bad_value_is_refused_by_name() {
    type Change = fn(&mut Parameters);
    let cases: [(&str, Change); 9] = [
        ("shape", |p| p.fading = Fading::weibull(0.1, 0.0)),
        ("log_shape_deviation", |p| p.fading = Fading::weibull(2.0, f64::NAN)),
        ("ray_decay_s", |p| p.ray_decay_s = 6.4),
        ("ray_decay_s", |p| p.ray_decay_s = f64::NAN),
        ("ray_rate_per_s", |p| p.ray_decay_s = 0.9),
        ("cluster_decay_s", |p| p.cluster_decay_s = f64::INFINITY),
        ("cluster_rate_per_s", |p| p.cluster_rate_per_s = 1e18),
        ("cluster_rate_per_s", |p| (p.cluster_rate_per_s, p.first_cluster) = (0.0, FirstCluster::Random)),
        ("probability", |p| p.arrivals = Arrivals::Mixed { probability: 1.1, second_rate_per_s: 1e9 }),
    ];
    for (expected, change) in cases {
        let mut parameters = *Preset::Classic.model().parameters();
        change(&mut parameters);
        assert!(
            matches!(Model::new(parameters), Err(Error::Parameter { name, .. }) if name == expected),
            "{expected}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn rays_are_finite_sorted_and_open_their_clusters_in_turn(
        seed: u64,
        cluster_rate in 1e5..2e9,
        ray_rate in prop_oneof![Just(0.0), 1e6..2e9],
        arrivals in prop::sample::select(vec![
            Arrivals::Poisson,
            Arrivals::Tapped,
            Arrivals::Mixed { probability: 0.0, second_rate_per_s: 1e9 },
            Arrivals::Mixed { probability: 0.5, second_rate_per_s: 0.0 },
        ]),
        mean_clusters in prop::option::of(0.01..80.0),
        log_m in (-5.0..30.0, 0.0..40.0),
        switches: [bool; 3],
    ) {
        let mut p = Parameters::classic(cluster_rate, ray_rate, 8e-9, 2e-9);
        (p.arrivals, p.mean_clusters, p.fading) = (arrivals, mean_clusters, Fading::nakagami(log_m.0, log_m.1));
        p.first_cluster = if switches[0] { FirstCluster::Random } else { FirstCluster::AtZero };
        p.cluster_end = if switches[1] { ClusterEnd::NextCluster } else { ClusterEnd::Cutoff };
        p.soft_onset = switches[2].then(|| SoftOnset::new(1.0, 1e-9, 3e-9));
        let model = Model::new(p).unwrap();
        let [mut quick, mut general] = [stream(seed, 0), stream(seed, 0)];
        let [mut rays, mut again] = [Vec::new(), Vec::new()];
        model.draw(&mut quick, &mut rays);
        model.generate(&mut general, &mut again);
        prop_assert!(rays == again && quick == general);
        prop_assert!(!rays.is_empty() && rays.iter().all(|ray| ray.gain.is_finite() && ray.delay_s.is_finite()));
        prop_assert!(rays.is_sorted_by_key(|ray| ray.delay_s));
        let mut opened = 0;
        for ray in &rays {
            prop_assert!(ray.cluster <= opened);
            opened = opened.max(ray.cluster + 1);
        }
    }
}
