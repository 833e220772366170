//! Criteria and rankings against values worked out independently.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_aic::{Candidates, Complex64, Criterion, Family, Responses, Silent, summarize, weights};

const X: [f64; 10] = [0.42, 0.61, 0.75, 0.83, 0.94, 1.02, 1.10, 1.21, 1.37, 1.58];

#[test]
fn weights_match_scipy_at_any_scale() {
    for scale in [1e-12, 1e-6, 1.0, 1e3] {
        let ranking = Candidates::default().rank(&X.map(|x| x * scale)).unwrap();
        for (ranked, expected) in
            ranking.fits.values().zip([0.140034, 0.226972, 0.235347, 0.150753, 0.246894])
        {
            // The reference has six decimals.
            assert!((ranked.weight - expected).abs() < 1e-6, "{scale}: {ranked:?}");
        }
    }
}

#[test]
fn scores_follow_their_formulas() {
    assert_eq!(Criterion::Aic.score(-3.0, 2, 10), 10.0);
    assert!((Criterion::Aicc.score(-3.0, 2, 10) - (10.0 + 12.0 / 7.0)).abs() < 1e-14);
    assert_eq!(Criterion::Bic.score(-3.0, 2, 10), 6.0 + 2.0 * 10f64.ln());
    let tiny = Candidates::new(Family::CLASSIC, Criterion::Aicc).unwrap().rank(&X[..3]).unwrap();
    assert_eq!((tiny.best, tiny.not_fitted.len()), (Some(Family::Rayleigh), 4));
}

#[test]
fn huge_scores_do_not_underflow() {
    let weights = weights(&[1e6, 1e6 + 2.0, f64::NAN]);
    assert!(
        (weights[0] - 0.731059).abs() < 1e-6 && (weights[1] - 0.268941).abs() < 1e-6 && weights[2] == 0.0
    );
}

#[test]
fn a_tap_without_spread_says_so_and_the_others_are_fitted() {
    let rows =
        X.iter().flat_map(|&x| [0.0, x, 0.7, if x < 0.5 { 0.0 } else { x }]).map(|x| Complex64::new(0.0, x));
    let taps = Candidates::default().rank_each(&Responses::new(rows.collect(), 4).unwrap(), &Silent);
    for dead in [&taps[0], &taps[2]] {
        assert!(dead.best.is_none() && dead.not_fitted[&Family::Rice].starts_with("no spread"));
    }
    assert_eq!(taps.iter().map(|tap| tap.zeros).collect::<Vec<_>>(), [10, 0, 0, 1]);
    assert_eq!(taps[1], Candidates::default().rank(&X).unwrap());
    assert_eq!(taps[3].fits, Candidates::default().rank(&X[1..]).unwrap().fits);
    assert_eq!(summarize(&taps[..3])[&Family::Weibull].share_best, 1.0);
}

#[test]
fn the_columns_of_a_borrowed_matrix_rank_as_they_do_alone() {
    // Neither side is a whole number of tiles, and one column's squares would overflow.
    let (count, points) = (37, 70);
    let amplitude = |row: usize, point: usize| {
        (X[(row + point) % 10] + 0.01 * (row * point % 7) as f64)
            * if point == 40 { 2f64.powi(600) } else { 1.0 }
    };
    let amplitudes = Vec::from_iter((0..count * points).map(|at| amplitude(at / points, at % points)));
    let values = Vec::from_iter(amplitudes.iter().map(|&x| Complex64::new(0.0, -x)));
    let candidates = Candidates::default();
    let alone = (0..points).map(|point| Vec::from_iter((0..count).map(|row| amplitude(row, point))));
    let alone = Vec::from_iter(alone.map(|column| candidates.rank(&column).unwrap()));
    // A standard error on a bound is NaN, which equals nothing.
    let text = |rankings: Vec<uwb_aic::Ranking>| format!("{rankings:?}");
    let expected = text(alone);
    assert_eq!(text(candidates.rank_columns(&values, points, &Silent).unwrap()), expected);
    assert_eq!(text(candidates.rank_amplitude_columns(&amplitudes, points, &Silent).unwrap()), expected);
    assert!(candidates.rank_columns(&values[1..], points, &Silent).is_err());

    struct Cancelling;
    impl uwb_aic::Progress for Cancelling {
        fn begin(&self, _: &str, _: u64) {}
        fn advance(&self, _: u64) {}
        fn is_cancelled(&self) -> bool {
            true
        }
    }
    assert_eq!(candidates.rank_columns(&values, points, &Cancelling), Err(uwb_core::Error::Cancelled));
}

#[test]
fn a_criterion_is_read_as_it_is_written() {
    for criterion in [Criterion::Aic, Criterion::Aicc, Criterion::Bic] {
        assert_eq!(criterion.to_string().parse(), Ok(criterion));
    }
    assert!("hq".parse::<Criterion>().is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn weights_sum_to_one_and_ignore_a_common_offset(scores in prop::collection::vec(-1e3..1e3, 1..9), offset in -1e3..1e3) {
        let shifted: Vec<f64> = scores.iter().map(|score| score + offset).collect();
        prop_assert!((weights(&scores).iter().sum::<f64>() - 1.0).abs() < 1e-14);
        // Adding the offset rounds each score by up to 2e-13.
        prop_assert!(weights(&scores).iter().zip(weights(&shifted)).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}
