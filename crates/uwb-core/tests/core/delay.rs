//! Delay statistics against closed forms.

use std::f64::consts::TAU;

use uwb_core::delay::{Moments, PathCounts, coherence_bandwidth_hz};

#[test]
fn a_geometric_profile_has_its_closed_form_statistics() {
    let (ratio, step_s) = (0.95f64, 0.2e-9);
    let power: Vec<f64> = (0..2000).map(|tap| ratio.powi(tap)).collect();
    let moments = Moments::of(power.iter().enumerate().map(|(tap, &p)| (tap as f64 * step_s, p))).unwrap();
    // The cut-off tail is 1e-45, so only rounding is left.
    assert!((moments.mean_excess_delay_s / (step_s * ratio / (1.0 - ratio)) - 1.0).abs() < 1e-12);
    assert!((moments.rms_delay_spread_s / (step_s * ratio.sqrt() / (1.0 - ratio)) - 1.0).abs() < 1e-12);

    // |R|² = (1 − r)² / (1 − 2r cos θ + r²). The bisection ends within 1e-12 of θ.
    let angle = ((1.0 + ratio * ratio - (1.0 - ratio).powi(2) / 0.25) / (2.0 * ratio)).acos();
    let got_hz = coherence_bandwidth_hz(&power, step_s, 0.5).unwrap();
    assert!((got_hz * TAU * step_s / angle - 1.0).abs() < 1e-9);

    let counts = PathCounts::of(&power);
    let taps_down_to = |level: f64| (level.ln() / ratio.ln()).ceil() as usize;
    assert_eq!(
        [counts.within_10_db, counts.within_20_db, counts.for_85_percent],
        [0.1, 0.01, 0.15].map(taps_down_to)
    );
}

#[test]
fn silence_and_a_single_path_have_no_made_up_figures() {
    assert_eq!(Moments::of([(0.0, 0.0)].into_iter()), None);
    assert_eq!(PathCounts::of(&[0.0; 4]), PathCounts::default());
    assert_eq!(coherence_bandwidth_hz(&[0.0, 1.0, 0.0], 1e-9, 0.5), None);
}
