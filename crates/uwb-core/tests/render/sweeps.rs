use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_core::render::{Band, SweepRenderer, direct_sum, phasor};
use uwb_core::{Complex64, Grid, Ray};

use crate::{random_rays, worst_error};

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn gridding_equals_the_direct_sum(seed: u64, tones in 1..700usize, count in 0..70usize, start_hz in -1e9..1e10, step_hz in 1e5..2e7) {
        // Early and late rays too, which alias.
        let rays = random_rays(seed, count, -50e-9..400e-9);
        let tones_hz = Grid::new(start_hz, step_hz, tones).unwrap();
        let mut sweep = vec![Complex64::ONE; tones];
        SweepRenderer::new(tones_hz).render(&rays, &mut sweep).unwrap();
        prop_assert!(worst_error(&sweep, &direct_sum(&rays, &tones_hz.to_vec())) < 1e-10);
    }
}

#[test]
fn a_ray_on_the_edge_of_the_period_is_exact() {
    let tones_hz = Grid::new(3e9, 5e6, 64).unwrap();
    let mut renderer = SweepRenderer::new(tones_hz).shaped(|hz| 3e9 / hz);
    for delay_s in [0.0, -1e-30, 200e-9, 200e-9f64.next_down()] {
        let mut sweep = [Complex64::ZERO; 64];
        renderer.render(&[Ray::new(delay_s, Complex64::ONE, 0)], &mut sweep).unwrap();
        let expected: Vec<Complex64> = tones_hz.iter().map(|hz| (3e9 / hz).into()).collect();
        assert!(worst_error(&sweep, &expected) < 1e-10);
    }
    assert!(renderer.render(&[], &mut [Complex64::ZERO; 63]).is_err());
}

#[test]
fn the_phasor_matches_the_standard_library() {
    for turns in (-4000..4000).map(|k| f64::from(k) / 1024.0) {
        assert!((phasor(turns) - Complex64::cis(TAU * (turns - turns.round()))).norm() < 2e-15, "{turns}");
    }
}

#[test]
fn channels_lie_on_the_raster_of_499_2_megahertz() {
    let multiples = [1, 7, 8, 9, 8, 13, 14, 13, 15, 16, 17, 16, 18, 19, 20, 19];
    for (number, multiple) in (0..).zip(multiples) {
        assert_eq!(Band::channel(number).unwrap().centre_hz(), 499.2e6 * f64::from(multiple));
    }
    assert_eq!(Band::channel(5).unwrap(), Band::new(6240e6, 6739.2e6).unwrap());
    assert!(Band::channel(16).is_err() && Band::new(f64::NAN, 1.0).is_err());
}
