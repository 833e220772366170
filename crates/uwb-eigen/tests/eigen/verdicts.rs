//! Correlation and saturation are found where they are planted, and only there.

use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::RngExt;
use uwb_core::random::{Stream, complex_normal, stream};
use uwb_eigen::freedom::{Evidence, Options, Study, Trend, Verdict, study};
use uwb_eigen::maximum_entropy::Autoregression;
use uwb_eigen::{Complex64, Grid, Responses, Silent, Sweeps};

const TONES: usize = 64;

/// `count` sweeps of paths at these delays, in taps, with the gains that `gains` draws for each sweep.
fn sweeps(count: usize, delays: &[f64], mut gains: impl FnMut() -> Vec<Complex64>) -> Responses {
    let turn = |tone: usize, delay: f64| Complex64::cis(-TAU * (tone as f64 - 32.0) * delay / TONES as f64);
    let turns =
        Vec::from_iter((0..TONES).map(|tone| Vec::from_iter(delays.iter().map(|&delay| turn(tone, delay)))));
    let rows = (0..count).flat_map(|_| {
        let gains = gains();
        Vec::from_iter(
            turns
                .iter()
                .map(|turns| turns.iter().zip(&gains).map(|(turn, gain)| turn * gain).sum::<Complex64>()),
        )
    });
    Responses::new(rows.collect(), TONES).unwrap()
}

fn gaussian(rng: &mut Stream, count: usize) -> Vec<Complex64> {
    (0..count).map(|_| complex_normal(rng)).collect()
}

fn judged(tones: &Responses) -> Result<Study, uwb_eigen::Error> {
    let axis = Grid::new(3e9, 1e7, tones.points())?.to_vec();
    let cir = Sweeps::new(axis, tones.clone())?.to_impulse_responses(uwb_core::Window::Rectangular)?;
    let mut options = Options::default();
    options.steps = 3;
    let mut study = study(&cir, &options, &Silent)?;
    let noise = vec![0.0; tones.points()];
    study.judge(Some(&Evidence::new(tones, &noise, &[true], &[true], 1.0)?), 0)?;
    Ok(study)
}

#[test]
fn the_p_value_holds_its_level_for_paths_between_taps_of_any_law() {
    let mut rejected = 0;
    for seed in 0..100 {
        let mut rng = stream(seed, 0);
        let delays =
            Vec::from_iter((0..rng.random_range(10..100)).map(|_| rng.random_range(0.0..TONES as f64)));
        // Squaring the magnitudes makes the tails far heavier than Rayleigh's.
        let tones = sweeps(60, &delays, || {
            gaussian(&mut rng, delays.len()).iter().map(|h| h * h.norm().powi(seed as i32 % 2)).collect()
        });
        rejected += usize::from(judged(&tones).unwrap().scattering.unwrap().p_value.unwrap() < 0.05);
    }
    // A level of 5% gives more than 11 in 100 once in 230 times.
    assert!(rejected <= 11, "{rejected}");
}

#[test]
fn correlation_is_found_whether_it_is_real_far_off_or_thinly_spread() {
    let mut rng = stream(1, 0);
    let delays = Vec::from_iter((0..TONES).map(|tap| tap as f64));
    let phases = Vec::from_iter(gaussian(&mut rng, TONES).iter().map(|h| h / h.norm()));
    type Mix = fn(&[Complex64], usize, Complex64) -> Complex64;
    let real_neighbours: Mix = |own, tap, phase| (own[tap] + own[tap + 1]) * phase.re.signum();
    let far_copies: Mix = |own, tap, phase| (own[tap] + 0.7 * own[(tap + 20) % TONES]) * phase;
    let shared: Mix = |own, tap, phase| own[tap] + 0.35 * own[TONES] * phase;
    let none: Mix = |own, tap, phase| own[tap] * phase;
    let verdicts = [real_neighbours, far_copies, shared, none].map(|mix| {
        let tones = sweeps(400, &delays, || {
            let own = gaussian(&mut rng, TONES + 1);
            (0..TONES).map(|tap| mix(&own, tap, phases[tap])).collect()
        });
        judged(&tones).unwrap().scattering.unwrap().verdict
    });
    assert_eq!(
        verdicts,
        [Verdict::Correlated, Verdict::Correlated, Verdict::Correlated, Verdict::Uncorrelated]
    );
}

#[test]
fn few_paths_saturate_many_do_not_and_few_responses_cannot_tell() {
    let mut rng = stream(2, 0);
    let mut trend = |count: usize, paths: usize| {
        let delays = Vec::from_iter((0..paths).map(|path| (path as f64 + 0.3) * TONES as f64 / paths as f64));
        judged(&sweeps(count, &delays, || gaussian(&mut rng, paths))).unwrap().growth.unwrap().trend
    };
    assert_eq!(
        [trend(400, 9), trend(400, 200), trend(20, 200)],
        [Trend::Sublinear, Trend::Linear, Trend::LimitedByResponses]
    );
}

#[test]
fn burg_predicts_two_paths_exactly_where_the_tapered_lags_cannot() {
    let mut rng = stream(3, 0);
    let tones = sweeps(50, &[7.3, 21.6], || gaussian(&mut rng, 2));
    let burg = Autoregression::burg(&tones, 8).unwrap();
    let tapered =
        Autoregression::fit(&uwb_eigen::maximum_entropy::autocorrelation(&tones, 8).unwrap()).unwrap();
    assert!(burg.innovation_power() < 1e-8 && tapered.innovation_power() > 1e-2);
    assert!(Autoregression::burg(&tones, TONES).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_shape_panics_and_under_eight_responses_decide_nothing(count in 3usize..14, tones in 2usize..40, seed: u64) {
        let tones = Responses::new(gaussian(&mut stream(seed, 0), count * tones), tones).unwrap();
        let test = judged(&tones).unwrap().scattering.unwrap();
        prop_assert!(test.p_value.is_none_or(|p_value| (0.0..=1.0).contains(&p_value)));
        prop_assert!(count >= 8 || test.verdict == Verdict::Undecided);
    }
}
