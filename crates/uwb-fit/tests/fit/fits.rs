//! Fits against known values, a brute-force search and their own sampling spread.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_fit::{Distribution, Error, Family, Sample};

use crate::{draws, one_of_each};

const X: [f64; 10] = [0.42, 0.61, 0.75, 0.83, 0.94, 1.02, 1.10, 1.21, 1.37, 1.58];

fn log_likelihood(distribution: &Distribution, values: &[f64]) -> f64 {
    values.iter().map(|&x| distribution.ln_pdf(x)).sum()
}

#[test]
fn a_small_sample_gives_scipys_fits_at_any_scale() {
    // Each parameter's value and the power of the scale in it, then ln L: seven digits of each.
    let expected: [(&[(f64, i32)], f64); 5] = [
        (&[(0.7338699, 1)], -4.631244),
        (&[(3.414494, 0), (0.9127604, 1), (0.3492839, 1)], -3.148305),
        (&[(2.251246, 0), (1.077130, 2)], -3.112070),
        (&[(-0.08197152, 0), (0.3748542, 0)], -3.557489),
        (&[(3.280201, 0), (1.098249, 1)], -3.064174),
    ];
    for scale in [1e-12, 1e-6, 1.0, 1e3] {
        let sample = Sample::new(&X.map(|x| x * scale)).unwrap();
        for (&family, (parameters, ln_l)) in Family::CLASSIC.iter().zip(expected) {
            let fit = sample.fit(family).unwrap();
            assert!((fit.log_likelihood + 10.0 * scale.ln() - ln_l).abs() < 1e-6, "{fit:?}");
            for ((name, got), (value, power)) in fit.distribution.parameters().zip(parameters) {
                let unscaled = if name == "mu" { got - scale.ln() } else { got / scale.powi(*power) };
                assert!((unscaled / value - 1.0).abs() < 1e-6, "{family} {name}: {got}");
            }
        }
    }
}

#[test]
fn bad_samples_are_named() {
    assert_eq!(Sample::new(&[0.3; 10]).unwrap_err(), Error::NoSpread);
    assert_eq!(Sample::new(&[0.0; 10]).unwrap_err(), Error::NoSpread);
    assert_eq!(Sample::new(&[1.0, 0.0, 2.0]).unwrap_err(), Error::TooFew { needed: 3, found: 2 });
    for bad in [-1.0, f64::NAN, -f64::NAN, f64::INFINITY] {
        assert!(matches!(Sample::new(&[1.0, 2.0, bad, 3.0]), Err(Error::NotAnAmplitude { index: 2, .. })));
    }
    assert_eq!(Sample::new(&[1.0, -0.0, 2.0, 0.0, 3.0]).unwrap().zeros(), 2);
}

#[test]
fn a_fit_on_its_bound_says_so() {
    let sample = Sample::new(&draws(Distribution::lognormal(0.0, 2.0).unwrap(), 200, 1)).unwrap();
    for (family, name, bound) in [(Family::Rice, "k", 0.0), (Family::Nakagami, "m", 0.5)] {
        let fit = sample.fit(family).unwrap();
        assert!(fit.on_bound && fit.distribution.parameter(name) == Some(bound));
        assert!(fit.standard_errors().all(|(has_error, _)| has_error != name));
    }
}

#[test]
fn an_unbounded_likelihood_has_no_three_parameter_fit() {
    let steep = Sample::new(&draws(Distribution::weibull(0.6, 1.0).unwrap(), 200, 2)).unwrap();
    assert_eq!(steep.fit(Family::Weibull3).unwrap_err(), Error::NoMaximum);
}

#[test]
fn standard_errors_match_the_spread_of_repeated_fits() {
    const REPEATS: u64 = 200;
    for truth in one_of_each().into_iter().chain([Distribution::rice(447.0, 1.0).unwrap()]) {
        let fit = |seed| Sample::new(&draws(truth, 1500, seed)).unwrap().fit(truth.family()).unwrap();
        let fits: Vec<_> = (0..REPEATS).map(fit).collect();
        for (index, (name, value)) in truth.parameters().enumerate() {
            let scores = fits.iter().map(|fit| {
                (fit.distribution.parameter(name).unwrap() - value)
                    / fit.standard_errors().nth(index).unwrap().1
            });
            let rms = (scores.map(|z| z * z).sum::<f64>() / REPEATS as f64).sqrt();
            // Four standard errors of the rms of 200 normal values.
            assert!((rms - 1.0).abs() < 0.2, "{} {name}: {rms}", truth.family());
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_rice_distribution_beats_the_fit(log_k in -1.0..5.0f64, count in 3usize..260, outliers in 0usize..4, boost in 1.0..6.0f64, seed: u64) {
        let mut values = draws(Distribution::rice((2.0 * 10f64.powf(log_k)).sqrt(), 1.0).unwrap(), count, seed);
        values.iter_mut().take(outliers).for_each(|x| *x *= boost);
        let sample = Sample::new(&values).unwrap();
        for &family in &Family::ALL[..6] {
            let fit = sample.fit(family).unwrap();
            prop_assert!((fit.log_likelihood - log_likelihood(&fit.distribution, &values)).abs() < 1e-7, "{:?}", fit);
        }
        let (best, power) = (sample.fit(Family::Rice).unwrap(), values.iter().map(|x| x * x).sum::<f64>() / count as f64);
        for k in (-60..=140).map(|step| 10f64.powf(f64::from(step) / 20.0)) {
            let rival = Distribution::rice((power * k / (1.0 + k)).sqrt(), (0.5 * power / (1.0 + k)).sqrt()).unwrap();
            prop_assert!(log_likelihood(&rival, &values) < best.log_likelihood + 1e-8, "K = {} beats {:?}", k, best);
        }
    }
}

#[test]
fn threads_can_share_a_sample() {
    let sample = Sample::new(&X).unwrap();
    let fit =
        std::thread::scope(|scope| scope.spawn(|| sample.fit(Family::Weibull)).join().unwrap()).unwrap();
    assert_eq!(fit.log_likelihood, sample.fit(Family::Weibull).unwrap().log_likelihood);
}

#[test]
fn large_samples_end_where_the_score_is_zero() {
    // The last Newton step is taken on trust, so the stationary equations are checked directly.
    for (seed, k) in [0.3, 1.0, 4.0, 50.0].into_iter().enumerate() {
        let values = draws(Distribution::rice((2.0f64 * k).sqrt(), 1.0).unwrap(), 3001, seed as u64);
        let mean =
            |term: &dyn Fn(f64) -> f64| values.iter().map(|&x| term(x)).sum::<f64>() / values.len() as f64;
        let sample = Sample::new(&values).unwrap();
        let parameters = |family| sample.fit(family).unwrap().distribution.to_parameters();
        let uwb_fit::Parameters::Weibull { shape, scale } = parameters(Family::Weibull) else { panic!() };
        let power = |x: f64| (x / scale).powf(shape);
        // The solvers' tolerance is 2e-9.
        assert!((mean(&power) - 1.0).abs() < 1e-8);
        assert!((mean(&|x| (power(x) - 1.0) * power(x).ln()) - 1.0).abs() < 1e-8);
        let uwb_fit::Parameters::Rice { nu, sigma, .. } = parameters(Family::Rice) else { panic!() };
        let ratio = |z: f64| spec_math::cephes64::i1e(z) / spec_math::cephes64::i0e(z);
        assert!((mean(&|x| x * ratio(x * nu / (sigma * sigma))) - nu).abs() < 1e-8 * sigma, "{k}");
    }
}
