//! Maximum entropy against closed forms.

use std::f64::consts::{E, PI, TAU};

use uwb_core::random::stream;
use uwb_eigen::maximum_entropy::{Autoregression, autocorrelation, power_only_entropy_nat};
use uwb_eigen::{Complex64, Responses};

fn model() -> Autoregression {
    Autoregression::new(
        2.0,
        vec![Complex64::new(0.3, 0.7), Complex64::new(-0.4, 0.1), Complex64::new(0.0, 0.5)],
    )
    .unwrap()
}

#[test]
fn the_entropy_integral_equals_that_of_the_innovation() {
    let spectrum = model().delay_spectrum(4096);
    // The rectangle rule is exact to rounding for a smooth periodic function.
    let integral = spectrum.iter().map(|p| p.ln()).sum::<f64>() / 4096.0;
    assert!(((PI * E).ln() + integral - model().entropy_by_order_nat()[3]).abs() < 1e-12);
    assert!((spectrum.iter().sum::<f64>() / 4096.0 - 2.0).abs() < 1e-12);
    assert!(
        (power_only_entropy_nat(2.0, 1.0, 1e-30).unwrap() - model().entropy_by_order_nat()[0]).abs() < 1e-12
    );
}

#[test]
fn a_path_shows_at_its_own_delay() {
    let sweep = (0..400).map(|tone| Complex64::cis(-TAU * 0.15 * f64::from(tone))).collect();
    let fitted =
        Autoregression::fit(&autocorrelation(&Responses::new(sweep, 400).unwrap(), 4).unwrap()).unwrap();
    let spectrum = fitted.delay_spectrum(100);
    assert_eq!((0..100).max_by(|&a, &b| spectrum[a].total_cmp(&spectrum[b])), Some(15));
}

#[test]
fn draws_have_the_mean_power_from_the_first_tone() {
    let mut values = vec![Complex64::ZERO; 6 * 20_000];
    values.chunks_mut(6).zip(0..).for_each(|(sweep, index)| model().draw(&mut stream(1, index), sweep));
    for power in Responses::new(values, 6).unwrap().mean_power() {
        // Four standard errors of an exponential's mean.
        assert!((power / 2.0 - 1.0).abs() < 4.0 / 20_000f64.sqrt(), "{power}");
    }
    assert!(Autoregression::new(1.0, vec![Complex64::ONE]).is_err());
}
