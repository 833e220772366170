//! Densities, quantiles, moments and draws against each other and against known values.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_fit::Distribution;
use uwb_fit::goodness::kolmogorov_smirnov;

use crate::{draws, one_of_each};

#[test]
fn extreme_parameters_keep_their_digits() {
    // References from 50-digit arithmetic, quoted to 14 or more.
    assert!(
        (Distribution::rice(1000.0, 1.0).unwrap().ln_pdf(1000.0) + 0.918_938_408_204_610_2).abs() < 1e-13
    );
    assert!((Distribution::rice(1.0, 1.0).unwrap().ln_pdf(50.0) + 1_199.460_401_492_7).abs() < 1e-9);
    let nakagami = Distribution::nakagami(500.0, 1.0).unwrap();
    assert!((nakagami.mean() - 0.999_750_031_289_05).abs() < 1e-13);
    assert!((nakagami.ln_pdf(1.0) - 2.881_346_029_921_9).abs() < 1e-12);
}

#[test]
fn draws_follow_their_distribution() {
    for distribution in one_of_each() {
        let values = draws(distribution, 20_000, 1);
        assert!(
            kolmogorov_smirnov(&values, |x| distribution.cdf(x)).unwrap().p_value > 1e-3,
            "{distribution:?}"
        );
        let error = values.iter().sum::<f64>() / 20_000.0 - distribution.mean();
        assert!(error.abs() < 4.0 * (distribution.variance() / 20_000.0).sqrt(), "{distribution:?}");
    }
}

#[test]
fn impossible_parameters_are_refused() {
    for bad in [f64::NAN, f64::INFINITY, -1.0] {
        assert!(Distribution::rayleigh(bad).is_err() && Distribution::rice(bad, 1.0).is_err());
        assert!(Distribution::weibull(1.0, bad).is_err() && Distribution::lognormal(0.0, bad).is_err());
    }
    assert!(Distribution::nakagami(0.49, 1.0).is_err());
    assert!(Distribution::rayleigh(1.0).unwrap().with_location(1.0).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_rice_quantile_inverts_its_cdf(log_k in -4.0..5.0f64, log_p in -12.0..-1e-6f64) {
        let (rice, p) = (Distribution::rice((2.0 * 10f64.powf(log_k)).sqrt(), 1.0).unwrap(), 10f64.powf(log_p));
        // The solver stops within 2e-9 of the spread, and a tail falls by up to e⁷ over that.
        prop_assert!((rice.cdf(rice.quantile(p)) / p - 1.0).abs() < 1e-7);
    }
}
