use std::f64::consts::TAU;

use uwb_core::render::NetworkAnalyser;

use crate::{integral, sinc};

#[test]
fn smoothing_and_noise_equal_their_integrals() {
    for (bandwidth_hz, dwell_s) in [(1e6, 1e-6), (1e7, 1e-6), (1e5, 3e-7)] {
        let weight = |delay_s: f64| {
            let integrand = |f: f64| (dwell_s * sinc(f * dwell_s).powi(2) * (TAU * f * delay_s).cos()).into();
            integral(-0.5 * bandwidth_hz, 0.5 * bandwidth_hz, 50_000, integrand).re
        };
        let analyser = NetworkAnalyser::new(bandwidth_hz, dwell_s).unwrap();
        // The midpoint rule is good to 1e-8 here.
        for delay_s in [0.0, 50e-9, 400e-9, 1e-6, 2.5e-6] {
            assert!((analyser.path_gain(delay_s) - weight(delay_s) / weight(0.0)).abs() < 1e-8);
        }
        assert!((analyser.noise_power(1.0) * dwell_s * weight(0.0) - 1.0).abs() < 1e-8);
    }
    assert!(NetworkAnalyser::new(1e3, 1e-9).is_err());
}
