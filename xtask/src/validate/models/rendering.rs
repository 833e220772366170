//! Sweeps, taps, Doppler and the network analyser against slow sums.

use std::f64::consts::{PI, TAU};

use uwb_toolkit::core::render::{Band, Doppler, NetworkAnalyser, direct_sum};
use uwb_toolkit::core::{Complex64, Grid};
use uwb_toolkit::model::{Link, Model, Options, Simulation};
use uwb_toolkit::sv;

use super::{SEED, preset, worst};
use crate::validate::checks::{Checks, Expect};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    against_direct_sums(checks)?;
    doppler(checks)?;
    analyser(checks)
}

fn first_response(name: &str, options: &Options) -> anyhow::Result<Vec<Complex64>> {
    Ok(Simulation::new(&preset(name)?, options)?.ensemble(0..1)?.responses().row(0).to_vec())
}

fn options_on(band: Band, points: usize) -> Options {
    let mut options = Options::default();
    (options.seed, options.band, options.points) = (SEED, Some(band), Some(points));
    options
}

/// The greatest difference, over the root mean square of what is expected.
fn relative_error(got: &[Complex64], expected: &[Complex64]) -> f64 {
    let power = expected.iter().map(Complex64::norm_sqr).sum::<f64>() / expected.len() as f64;
    worst(got.iter().zip(expected).map(|(a, b)| (a - b).norm())) / power.sqrt()
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// The nodes of the midpoint rule over `−half` to `half`.
fn midpoints(half: f64, count: usize) -> anyhow::Result<Grid> {
    let step = 2.0 * half / count as f64;
    Ok(Grid::new(0.5 * step - half, step, count)?)
}

fn against_direct_sums(checks: &mut Checks) -> anyhow::Result<()> {
    let rays = sv::Preset::Cm3.model().realization(SEED, 0);
    let expected = direct_sum(&rays, &Grid::spanning(3.1e9, 10.6e9, 1601)?.to_vec());
    let error = relative_error(&first_response("3a-cm3", &options_on(Band::FCC, 1601))?, &expected);
    checks.value(
        "3a-cm3 sweep of 1601 tones, worst relative error",
        "direct sum",
        error,
        Expect::AtMost(1e-9),
    );

    let mut options = options_on(Band::channel(5)?, 300);
    (options.sample_period_s, options.lead_s) = (Some(1e-9), Some(0.0));
    let tap = |t: f64| {
        let terms = rays.iter().map(|ray| {
            ray.gain * Complex64::cis(-TAU * 6489.6e6 * ray.delay_s) * sinc(499.2e6 * (t - ray.delay_s))
        });
        terms.sum()
    };
    let expected: Vec<Complex64> = Grid::new(0.0, 1e-9, 300)?.iter().map(tap).collect();
    let error = relative_error(&first_response("3a-cm3", &options)?, &expected);
    checks.value("3a-cm3 taps on channel 5, worst relative error", "direct sum", error, Expect::AtMost(1e-9));
    Ok(())
}

fn doppler(checks: &mut Checks) -> anyhow::Result<()> {
    const PERIODS_A_SAMPLE: f64 = 0.01;
    let band = Band::new(6e9, 7e9)?;
    let one_path =
        Model::saleh_valenzuela(sv::Model::new(sv::Parameters::classic(0.0, 0.0, 1e-9, 1e-9))?, band);
    let mut options = options_on(band, 1);
    options.sample_period_s = Some(1e-9);
    let link =
        Link::new(&one_path, &options, 0, Some(Doppler::Diffuse { max_shift_hz: PERIODS_A_SAMPLE * 1e9 }))?;
    let gain = link.transmit(&vec![Complex64::ONE; 400_000])?;
    let correlation = |lag: usize| {
        gain[lag..].iter().zip(&gain).map(|(late, early)| late * early.conj()).sum::<Complex64>()
            / (gain.len() - lag) as f64
    };
    let j0 = |x: f64| {
        (1..60)
            .scan(1.0, |term, k| {
                *term *= -0.25 * x * x / f64::from(k * k);
                Some(*term)
            })
            .sum::<f64>()
            + 1.0
    };
    let power = correlation(0).re;
    let error = worst(
        (5..=300)
            .step_by(5)
            .map(|lag| (correlation(lag) / power - j0(TAU * PERIODS_A_SAMPLE * lag as f64)).norm()),
    );
    // What 4000 Doppler periods leave of the beats between the waves.
    checks.value(
        "a path's autocorrelation to 3 Doppler periods, worst error",
        "series of J₀",
        error,
        Expect::AtMost(0.005),
    );
    Ok(())
}

fn analyser(checks: &mut Checks) -> anyhow::Result<()> {
    // Fast enough to smooth visibly.
    const BANDWIDTH_HZ: f64 = 5e6;
    const DWELL_S: f64 = 400e-9;
    let rays = sv::Preset::Classic.model().realization(SEED, 0);
    let mut options = options_on(Band::new(4e9, 4.02e9)?, 21);
    options.analyser = Some(NetworkAnalyser::new(BANDWIDTH_HZ, DWELL_S)?);

    let offsets_hz = midpoints(0.5 * BANDWIDTH_HZ, 2000)?;
    let weights: Vec<f64> =
        offsets_hz.iter().map(|hz| DWELL_S * sinc(hz * DWELL_S).powi(2) * offsets_hz.step()).collect();
    let through: f64 = weights.iter().sum();
    let smoothed = |tone_hz: f64| {
        let nearby = direct_sum(&rays, &offsets_hz.iter().map(|hz| tone_hz + hz).collect::<Vec<_>>());
        nearby.iter().zip(&weights).map(|(value, weight)| value * weight).sum::<Complex64>() / through
    };
    let expected: Vec<Complex64> = Grid::spanning(4e9, 4.02e9, 21)?.iter().map(smoothed).collect();
    let error = relative_error(&first_response("sv-classic", &options)?, &expected);
    // The error of the midpoint rule.
    checks.value(
        "analyser's smoothing, worst relative error",
        "IEEE 2004 eq. (25), integrated",
        error,
        Expect::AtMost(1e-6),
    );

    const TONES: usize = 200_000;
    options.points = Some(TONES);
    let clean = first_response("sv-classic", &options)?;
    options.analyser_noise_db_per_hz = Some(-90.0);
    let noisy = first_response("sv-classic", &options)?;
    let measured = noisy.iter().zip(&clean).map(|(a, b)| (a - b).norm_sqr()).sum::<f64>() / TONES as f64;
    // The double integral over the window, of noise whose correlation is a sinc.
    let times_s = midpoints(0.5 * DWELL_S, 400)?;
    let correlation = |lag_s: f64| 1e-9 * BANDWIDTH_HZ * sinc(BANDWIDTH_HZ * lag_s);
    let sum: f64 = times_s.iter().flat_map(|t| times_s.iter().map(move |u| correlation(t - u))).sum();
    let variance = sum * times_s.step().powi(2) / DWELL_S;
    // The tone's energy is its power times the dwell; four standard errors are 0.9%.
    let expected = variance / (DWELL_S * through * through);
    checks.value(
        "analyser's noise power on a tone",
        "IEEE 2004 eq. (29), integrated",
        measured,
        Expect::Relative(expected, 0.009),
    );
    Ok(())
}
