//! Path loss, planning, independence and time variation.

use std::f64::consts::TAU;

use uwb_sounding::path_loss::{LogDistance, frequency_exponent, signal_quality_db};
use uwb_sounding::plan::Plan;
use uwb_sounding::time_variation::Snapshots;
use uwb_sounding::{Complex64, Grid, Independence};

use crate::{rayleigh, sweep, taps};

#[test]
fn the_log_distance_fit_has_the_textbook_intervals() {
    // Residuals of ±1 dB about 40 + 20 log₁₀ d, so s² = 2 and Σ(x − x̄)² = 500. With two degrees
    // of freedom t is 4.302653 and χ² is exponential.
    let fit = LogDistance::fit(&[(1.0, 41.0), (10.0, 59.0), (100.0, 79.0), (1000.0, 101.0)]).unwrap();
    assert!((fit.exponent.value - 2.0).abs() < 1e-12 && (fit.residual_rms_db - 1.0).abs() < 1e-12);
    assert!((fit.exponent.high - 2.0 - 4.302653 * (2.0f64 / 500.0).sqrt()).abs() < 1e-6);
    assert!((fit.loss_at_1m_db.low - 40.0 + 4.302653 * 1.4f64.sqrt()).abs() < 1e-5);
    assert!((fit.shadowing_db.low - (2.0 / -0.025f64.ln()).sqrt()).abs() < 1e-4);
    assert!(LogDistance::fit(&[(3.0, 1.0), (3.0, 2.0), (3.0, 4.0)]).is_err());
}

#[test]
fn the_frequency_exponent_and_quality_follow_their_definitions() {
    let mut sweeps = sweep(&[(5.0, 1.0)]);
    let tones_hz = sweeps.frequency_hz().to_vec();
    sweeps.values_mut().iter_mut().zip(tones_hz).for_each(|(h, f)| *h *= f.powf(-1.12));
    assert!((frequency_exponent(&sweeps).unwrap() - 1.12).abs() < 1e-10);
    let quality = signal_quality_db(taps(2, 3, |i, _| [1.0, 3.0][i].into()).responses());
    assert!((quality[0] - 10.0 * 0.2f64.log10()).abs() < 1e-12);
}

#[test]
fn schusters_first_campaign_fails_only_on_spacing() {
    let mut plan = Plan::new(Grid::spanning(2e9, 5e9, 1601).unwrap());
    (plan.positions, plan.spacing_m, plan.distance_m, plan.excess_delay_s) =
        (Some(90), Some(0.07), Some(20.0), Some(300e-9));
    let met = |plan: &Plan| plan.assess().unwrap().requirements.iter().map(|one| one.met).collect::<Vec<_>>();
    // Half a wavelength at 2 GHz is 7.5 cm, and the window is 533 ns.
    assert_eq!(met(&plan), [Some(true), Some(false), Some(true), None]);
    (plan.spacing_m, plan.excess_delay_s, plan.if_bandwidth_hz, plan.coherence_time_s) =
        (Some(0.08), Some(480e-9), Some(1e3), Some(1.0));
    assert_eq!(met(&plan), [Some(true), Some(true), Some(false), Some(false)]);
}

#[test]
fn repeats_and_drift_are_told_from_independent_responses() {
    let fresh = rayleigh(80, 50, 1, |_| 1.0);
    let at = |i: usize, tap: usize| fresh.responses().row(i)[tap];
    let codes = |value: &dyn Fn(usize, usize) -> Complex64| -> Vec<String> {
        let warnings = Independence::of(taps(60, 50, value).responses()).unwrap().warnings();
        warnings.into_iter().map(|warning| warning.code).collect()
    };
    assert!(codes(&at).is_empty());
    assert_eq!(codes(&|i, tap| at(79, tap) * Complex64::cis(i as f64) + 0.1 * at(i, tap)), ["static_link"]);
    assert_eq!(codes(&|i, tap| (i..i + 10).map(|k| at(k, tap)).sum()), ["dependent_responses"]);
}

#[test]
fn two_doppler_lines_give_their_closed_forms() {
    // ±12.5 Hz about 25 Hz, on taps 2 and 5, beside a static path.
    let cir = taps(1024, 8, |i, tap| {
        let line = |shift_hz: f64| Complex64::cis(TAU * shift_hz * i as f64 / 800.0);
        [Complex64::ONE, Complex64::ZERO, line(12.5), Complex64::ZERO, Complex64::ZERO, line(37.5)]
            .get(tap)
            .copied()
            .unwrap_or_default()
    });
    let snapshots = Snapshots::new(&cir, 1.0 / 800.0).unwrap();
    let row = snapshots.doppler_hz().iter().position(|&shift_hz| shift_hz == 37.5).unwrap();
    assert!((snapshots.spreading_function().unwrap().responses().row(row)[5] - 1.0).norm() < 1e-12);
    assert!(
        snapshots
            .bifrequency_function()
            .unwrap()
            .responses()
            .row(row)
            .iter()
            .all(|h| (h.norm() - 1.0).abs() < 1e-12)
    );

    // At the first instant all three paths are in phase on the centre tone.
    assert!((snapshots.transfer_function().unwrap().responses().row(0)[4] - 3.0).norm() < 1e-12);

    let scattering = snapshots.scattering().unwrap();
    assert!(
        (scattering.static_share - 1.0 / 3.0).abs() < 1e-12
            && (scattering.mean_doppler_hz - 25.0).abs() < 1e-3
    );
    // The Hann segments add a third of a squared bin of 6.25 Hz, to within their end effects.
    assert!((scattering.doppler_spread_hz - (12.5f64.powi(2) + 6.25f64.powi(2) / 3.0).sqrt()).abs() < 0.02);
    // |R| = |cos(2π · 12.5 Hz · Δt)|, interpolated between lags 0.1 rad apart.
    assert!((scattering.coherence_time_s.unwrap() * 12.5 * 6.0 - 1.0).abs() < 1e-3);
    assert!((scattering.time_frequency_correlation[8][0] - (TAU / 8.0).cos()).abs() < 1e-12);
}
