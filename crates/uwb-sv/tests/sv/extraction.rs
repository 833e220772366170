use rand::RngExt;
use uwb_sv::extract::{ArrivalStatistics, Estimates, Procedure, Progress, Silent, Sounder, from_rays};
use uwb_sv::render::SweepRenderer;
use uwb_sv::{
    Arrivals, Complex64, Error, Fading, Grid, Model, Parameters, Ray, Responses, Sweeps, Window,
    complex_normal, stream,
};

const TRUTH: [f64; 4] = [5e7, 5e8, 10e-9, 3e-9];

fn classic() -> Parameters {
    Parameters::classic(TRUTH[0], TRUTH[1], TRUTH[2], TRUTH[3])
}

fn lists(parameters: Parameters, seed: u64, count: u64) -> Vec<Vec<Ray>> {
    let model = Model::new(parameters).unwrap();
    (0..count).map(|index| model.realization(seed, index)).collect()
}

fn sounder(count: u64) -> Sounder {
    let tones_hz = Grid::spanning(3e9, 5e9, 320).unwrap();
    let mut renderer = SweepRenderer::new(tones_hz);
    let mut noise = stream(2, 0);
    let mut values = Vec::new();
    for mut rays in lists(classic(), 1, count) {
        let mut sweep = [Complex64::ZERO; 320];
        rays.iter_mut().for_each(|ray| ray.delay_s += 10e-9);
        renderer.render(&rays, &mut sweep).unwrap();
        values.extend(sweep.map(|value| value + 0.1 * complex_normal(&mut noise)));
    }
    let sweeps = Sweeps::new(tones_hz.to_vec(), Responses::new(values, 320).unwrap()).unwrap();
    Sounder::new(&sweeps.to_impulse_responses(Window::Rectangular).unwrap(), 18..170).unwrap()
}

/// Each is within twice its interval, about four standard errors, and that interval is of some use.
#[track_caller]
fn assert_recovered(estimates: Estimates) {
    for ((name, interval), truth) in estimates.named().into_iter().zip(TRUTH) {
        let error = (interval.value / truth).ln().abs();
        assert!(interval.determined && error < (interval.high / interval.low).ln(), "{name}: {interval:?}");
    }
}

fn fitted(lists: &[Vec<Ray>]) -> Parameters {
    *from_rays(lists, &Procedure::default(), &Silent).unwrap().model.parameters()
}

#[test]
fn complete_lists_give_the_classic_model_back() {
    let extraction = from_rays(&lists(classic(), 1, 400), &Procedure::default(), &Silent).unwrap();
    assert_recovered(extraction.estimates);
    let parameters = extraction.model.parameters();
    assert_eq!(parameters.arrivals, Arrivals::Poisson);
    assert_eq!((parameters.fading, parameters.mean_clusters), (Fading::Rayleigh, None));
}

#[test]
fn lists_that_were_cut_give_it_back_too() {
    let procedure = Procedure::default().with_threshold_db(20.0);
    assert_recovered(from_rays(&lists(classic(), 1, 300), &procedure, &Silent).unwrap().estimates);
}

#[test]
fn noisy_sweeps_give_it_back_and_their_peaks_look_like_its_own() {
    let sounder = sounder(300);
    let extraction = sounder.fit(1.0, None, 0, &Silent).unwrap();
    assert_recovered(extraction.estimates);
    assert_eq!(extraction.warnings, []);

    let distance = |parameters| {
        let model = Model::new(parameters).unwrap();
        let gaps =
            ArrivalStatistics::of_peaks(&sounder, &model, &Procedure::default(), &Silent).unwrap().ray_gaps;
        gaps.measured.iter().zip(&gaps.model).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    };
    // Kolmogorov's 0.1% point for about 1500 gaps against 3000.
    assert!(distance(classic()) < 0.062);
    assert!(distance(Parameters::classic(TRUTH[0], 0.3 * TRUTH[1], TRUTH[2], TRUTH[3])) > 0.062);
}

#[test]
fn the_law_of_fading_is_told_whether_clusters_are_short_or_long() {
    let mut rng = stream(7, 0);
    for trial in 0..24 {
        let mut parameters = classic();
        // From 3 to 40 rays a cluster.
        parameters.ray_rate_per_s = rng.random_range(0.7f64..3.7).exp() / (10.0 * TRUTH[3]);
        parameters.cluster_shadowing_db = rng.random_range(0.0..5.0);
        let is_deep = trial % 2 == 0;
        parameters.fading = match trial % 3 {
            0 => Fading::weibull(rng.random_range(if is_deep { 0.8..1.4 } else { 3.0..6.0 }), 0.0),
            1 => Fading::nakagami(rng.random_range(if is_deep { -1.0..-0.4 } else { 0.4..1.5 }), 0.0),
            _ => Fading::Lognormal { deviation_db: rng.random_range(2.0..8.0) },
        };
        let count = (3e4 / (6.0 * 10.0 * TRUTH[3] * parameters.ray_rate_per_s)) as u64;
        let ratio = match (parameters.fading, fitted(&lists(parameters, trial, count)).fading) {
            (Fading::Weibull { shape: truth, .. }, Fading::Weibull { shape, .. }) => shape / truth,
            (Fading::Nakagami { log_m_mean: truth, .. }, Fading::Nakagami { log_m_mean, .. }) => {
                (log_m_mean - truth).exp()
            }
            (Fading::Lognormal { deviation_db: truth }, Fading::Lognormal { deviation_db }) => {
                deviation_db / truth
            }
            (truth, found) => panic!("{found:?} for {truth:?}"),
        };
        // 30,000 gaps leave m, the least certain, a standard error of 0.8%.
        assert!((ratio - 1.0).abs() < 0.035, "{ratio} of {:?}", parameters.fading);
    }
}

#[test]
fn two_ray_rates_and_a_count_of_clusters_are_found() {
    let mut parameters = classic();
    parameters.arrivals = Arrivals::Mixed { probability: 0.3, second_rate_per_s: 4e9 };
    parameters.mean_clusters = Some(3.0);
    let found = fitted(&lists(parameters, 1, 500));
    let Arrivals::Mixed { probability, second_rate_per_s } = found.arrivals else { panic!("{found:?}") };
    let ratios = [
        probability / 0.3,
        found.ray_rate_per_s / 5e8,
        second_rate_per_s / 4e9,
        found.mean_clusters.unwrap() / 3.0,
    ];
    // Four standard errors of the count, the least certain.
    assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.1), "{ratios:?}");
}

#[test]
fn lists_of_one_ray_have_no_gaps_and_no_model() {
    let lone = vec![vec![Ray::new(0.0, Complex64::ONE, 0)]; 10];
    assert!(matches!(from_rays(&lone, &Procedure::default(), &Silent), Err(Error::TooFew { .. })));
    for lists in [&lone[..], &[]] {
        let model = Model::new(classic()).unwrap();
        let statistics = ArrivalStatistics::of_rays(lists, &model, &Procedure::default(), &Silent).unwrap();
        assert!(
            statistics.ray_gaps.gap_s.is_empty() && statistics.cluster_powers.measured.delay_s.is_empty()
        );
    }
}

#[test]
fn every_fit_stops_when_cancelled() {
    struct Cancelled;
    impl Progress for Cancelled {
        fn begin(&self, _: &str, _: u64) {}
        fn advance(&self, _: u64) {}
        fn is_cancelled(&self) -> bool {
            true
        }
    }
    let procedure = Procedure::default();
    assert_eq!(from_rays(&lists(classic(), 1, 10), &procedure, &Cancelled).err(), Some(Error::Cancelled));
    assert_eq!(sounder(10).fit(1.0, None, 0, &Cancelled).err(), Some(Error::Cancelled));
    assert_eq!(sounder(10).follow_procedure(&procedure, &Cancelled).err(), Some(Error::Cancelled));
}
