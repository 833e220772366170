//! The library against closed forms and its own invariants.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_physics::body::{FdtdOptions, Geometry, Material, Tissue, Trunk};
use uwb_physics::interaction::{Interaction, Reflection, compose};
use uwb_physics::sage::{Estimator, Options};
use uwb_physics::{
    Complex64, DispersiveModel, DispersiveParameters, Grid, Path, Polarization, Silent, random, sweep,
};

fn tones() -> Grid {
    Grid::spanning(3e9, 9e9, 241).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_clean_path_is_recovered_at_any_scale(delay_s in 0.0..39e-9, decay_s in 0.1e-9..3e-9, exponent in -200..200) {
        let path = Path::new(delay_s, Complex64::new(0.6, -0.8) * 10f64.powi(exponent / 2), decay_s);
        let estimator = Estimator::new(tones(), 0.0, Options::default()).unwrap();
        let found = estimator.estimate(&sweep(&[path], tones())).unwrap().paths;
        prop_assert_eq!(found.len(), 1);
        // Without noise only the stopping rule limits the accuracy.
        prop_assert!((found[0].gain / path.gain - 1.0).norm() < 1e-5);
        prop_assert!((found[0].delay_s - delay_s).abs() < 1e-15);
    }
}

#[test]
fn the_mean_power_is_that_of_drawn_sweeps() {
    let mut parameters = DispersiveParameters::default();
    (parameters.paths, parameters.decay_deviation_s) = (1, 2e-9);
    let (model, mut rng) = (DispersiveModel::new(parameters).unwrap(), random::stream(1, 0));
    let drawn = (0..40_000).flat_map(|_| sweep(&model.generate(&mut rng), tones()));
    let mean = drawn.map(|h| h.norm_sqr()).sum::<f64>() / (40_000.0 * 241.0);
    // A sweep's power varies by about 140%, so the mean has a standard error of 0.7%.
    assert!((mean / model.mean_power(tones()) - 1.0).abs() < 0.025);
}

#[test]
fn noise_and_silence_hold_no_path() {
    let (estimator, mut rng) =
        (Estimator::new(tones(), 0.0, Options::default()).unwrap(), random::stream(1, 0));
    let noise: Vec<_> = (0..241).map(|_| random::complex_normal(&mut rng)).collect();
    for values in [noise, vec![Complex64::ZERO; 241]] {
        assert_eq!(estimator.estimate(&values).unwrap().paths, []);
    }
    assert!(estimator.estimate(&[Complex64::from(f64::NAN); 241]).is_err());
}

#[test]
fn generated_gains_have_unit_energy_even_where_decays_are_cut_at_zero() {
    let mut parameters = DispersiveParameters::default();
    (parameters.paths, parameters.decay_deviation_s) = (100_000, 3e-9);
    let paths = DispersiveModel::new(parameters).unwrap().generate(&mut random::stream(1, 0));
    // Four standard errors.
    assert!((paths.iter().map(|path| path.gain.norm_sqr()).sum::<f64>() - 1.0).abs() < 0.026);
}

#[test]
fn a_wall_of_index_two_returns_a_third() {
    let wall = Reflection::new(4.0, 0.0, std::f64::consts::FRAC_PI_2, Polarization::Tangential).unwrap();
    let travel = |delay_s| Interaction::Travel { delay_s, gain: 1.0 };
    let paths = [vec![travel(0.0)], vec![travel(1e-9), Interaction::Reflection(wall)]];
    let values = compose(&paths, Grid::spanning(3e9, 3.5e9, 2).unwrap()).unwrap();
    assert!((values[0] - 2.0 / 3.0).norm() < 1e-12 && (values[1] - 4.0 / 3.0).norm() < 1e-12);
}

#[test]
fn muscle_has_its_tabulated_values_at_900_megahertz() {
    let value = Tissue::muscle().permittivity(900e6);
    let conductivity_s_per_m = -value.im * std::f64::consts::TAU * 900e6 * 8.854_187_8e-12;
    // The last printed digit.
    assert!((value.re - 55.03).abs() < 0.01 && (conductivity_s_per_m - 0.943).abs() < 0.001);
}

#[test]
fn a_torso_of_air_gives_the_free_space_response() {
    let mut geometry = Geometry::default();
    (geometry.width_m, geometry.depth_m) = (0.09, 0.09);
    let torso = Trunk::new(geometry, Grid::spanning(3e9, 4e9, 5).unwrap()).unwrap();
    let air = Material::Tissue(Tissue::new(1.0, 0.0, Vec::new()).unwrap());
    let solved = torso.fdtd(&air, &[torso.perimeter_m() / 2.0], FdtdOptions::default(), &Silent).unwrap();
    for (value, hz) in solved.sweeps.responses().row(0).iter().zip(solved.sweeps.frequency_hz()) {
        // The antennas are 0.1 m apart, where the far-field form is off by 1/(8kd) = 2%.
        let kd = std::f64::consts::TAU * hz * 0.1 / 299_792_458.0;
        assert!((value / Complex64::from_polar(0.5 / kd, -kd) - 1.0).norm() < 0.03);
    }
}
