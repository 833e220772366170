//! The decomposition against the direct sum, and the study against planted truths.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_eigen::freedom::{self, Options, Study, Trend};
use uwb_eigen::{Complex64, Covariance, Grid, ImpulseResponses, KarhunenLoeve, Responses, Silent, Spectrum};

use crate::gaussian;

fn study(responses: Responses) -> Result<Study, uwb_eigen::Error> {
    let delay_s = Grid::new(0.0, 1e-9, responses.points()).unwrap();
    freedom::study(&ImpulseResponses::new(delay_s, None, responses).unwrap(), &Options::default(), &Silent)
}

#[test]
fn the_two_counts_differ_as_defined() {
    let spectrum = Spectrum::new(vec![1.0, 5.0, 3.0, 1.0]).unwrap();
    assert_eq!([0.4, 0.5, 0.85, 0.9, 1.0].map(|s| spectrum.significant(s)), [0, 1, 2, 3, 4]);
    assert_eq!([0.4, 0.5, 0.85, 0.9, 1.0].map(|s| spectrum.capturing(s)), [1, 1, 3, 3, 4]);
    assert!((Spectrum::new(vec![2.0; 8]).unwrap().entropy_nat() - 8f64.ln()).abs() < 1e-14);
}

#[test]
fn mdl_finds_a_planted_order_from_either_side() {
    let power: Vec<f64> = (0..60).map(|tap| if tap % 12 == 0 { 100.0 } else { 1.0 }).collect();
    for count in [25, 600] {
        let study = study(gaussian(count, &power, 1)).unwrap();
        let order = study.by_bandwidth[11].model_order;
        assert_eq!((order.mdl, order.exchanged), (5, count < 60));
    }
}

#[test]
fn few_responses_are_blamed_and_not_the_channel() {
    let few = study(gaussian(40, &[1.0; 120], 2)).unwrap();
    assert!(!few.correlated && few.growth.unwrap().trend == Trend::LimitedByResponses);
    let many = study(gaussian(1200, &[1.0; 120], 2)).unwrap();
    assert!(!many.correlated && many.growth.unwrap().trend == Trend::Linear);
    assert!(many.by_bandwidth.iter().all(|at| !at.limited_by_responses));
}

#[test]
fn taps_that_fade_in_pairs_halve_the_freedom() {
    for count in [60, 2000] {
        let halves = gaussian(count, &[1.0; 40], 3);
        let paired =
            study(Responses::new(halves.as_slice().iter().flat_map(|&h| [h, h]).collect(), 80).unwrap())
                .unwrap();
        assert!(paired.correlated);
        // Every other pair of neighbours is equal, and the rest correlate by chance: √(π/4N).
        let expected = 0.5 + 0.5 * (std::f64::consts::PI / 4.0 / count as f64).sqrt();
        assert!((paired.by_bandwidth[11].neighbour_correlation - expected).abs() < 0.03);
    }
}

#[test]
fn identical_responses_are_refused() {
    let same = Responses::new(gaussian(1, &[1.0; 4], 4).as_slice().repeat(7), 4).unwrap();
    assert!(study(same.clone()).unwrap_err().to_string().contains("all the same"));
    assert!(KarhunenLoeve::of(&same).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_decomposition_rebuilds_the_direct_covariance(count in 3usize..90, points in 1usize..80, exponent in -24..6, seed: u64) {
        let power = 10f64.powi(exponent);
        let responses = gaussian(count, &vec![power; points], seed);
        let (covariance, expansion) = (Covariance::of(&responses).unwrap(), KarhunenLoeve::of(&responses).unwrap());
        let mean = responses.mean();
        for (i, j) in (0..points).flat_map(|i| (0..points).map(move |j| (i, j))) {
            let direct = responses.rows().map(|h| (h[i] - mean[i]) * (h[j] - mean[j]).conj()).sum::<Complex64>() / count as f64;
            let vectors = expansion.signal_subspace(2).chain(expansion.noise_subspace(2));
            let rebuilt: Complex64 = vectors.zip(expansion.variances()).map(|(v, variance)| v[i] * v[j].conj() * variance).sum();
            // Sums of under a hundred terms, and a backward-stable solver.
            prop_assert!((covariance.at(i, j) - direct).norm() < 1e-13 * power);
            prop_assert!((rebuilt - direct).norm() < 1e-11 * power);
        }
        let through_tones = study(responses).unwrap().eigenvalues;
        prop_assert!(through_tones.as_slice().iter().zip(expansion.spectrum().as_slice()).all(|(a, b)| (a - b).abs() < 1e-13));
    }
}
