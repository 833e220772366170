//! Capacity, maximum entropy, time variation and calibration on channels with known answers.

use std::f64::consts::{LN_2, TAU};

use anyhow::Context;
use uwb_toolkit::Measurement;
use uwb_toolkit::analysis::Section;
use uwb_toolkit::core::random::{complex_normal, stream};
use uwb_toolkit::core::{Complex64, Grid, ImpulseResponses, Responses, Sweeps};
use uwb_toolkit::sounding::{Calibration, Sequence};

use super::{analysed, options};
use crate::validate::reference::worst;
use crate::validate::{Checks, Expect};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    rayleigh_capacity(checks)?;
    autoregression(checks)?;
    doppler_line(checks)?;
    instruments(checks)
}

fn sweeps(values: Vec<Complex64>, tones: usize) -> anyhow::Result<Sweeps> {
    Ok(Sweeps::new(Grid::new(3e9, 5e6, tones)?.to_vec(), Responses::new(values, tones)?)?)
}

fn captures(values: Vec<Complex64>, taps: usize, step_s: f64) -> anyhow::Result<ImpulseResponses> {
    Ok(ImpulseResponses::new(Grid::new(0.0, step_s, taps)?, None, Responses::new(values, taps)?)?)
}

fn rayleigh_capacity(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(3, 0);
    let channels = sweeps((0..1000 * 400).map(|_| complex_normal(&mut rng)).collect(), 400)?;
    let capacity = analysed(channels, &options(&[Section::Capacity, Section::Tones]))?;
    // E₁(x) = −γ − ln x − Σ (−x)ᵏ/(k·k!), at x = 1/ρ.
    let x = 0.1f64;
    let series: f64 = (1..12).map(|k| (-x).powi(k) / f64::from(k * (1..=k).product::<i32>())).sum();
    let expected = x.exp() * (-0.577_215_664_901_532_9 - x.ln() - series) / LN_2;
    let got = capacity.capacity.context("no capacity")?.measured.ergodic_bit_per_s_hz;
    // Four standard errors of 400 000 values, of deviation 0.55 once the mean gain is fixed.
    checks.value(
        "Rayleigh capacity at 10 dB (bit/s/Hz)",
        "e^(1/ρ) E₁(1/ρ) / ln 2",
        got,
        Expect::Near(expected, 0.0035),
    );
    let best = capacity.tones.and_then(|tones| tones.summary).map(|summary| summary.best);
    checks.holds(
        "Rayleigh ranks first on Gaussian tones",
        "planted",
        best == Some(uwb_toolkit::fit::Family::Rayleigh),
    );
    Ok(())
}

fn autoregression(checks: &mut Checks) -> anyhow::Result<()> {
    let poles = [Complex64::from_polar(0.8, -TAU * 0.1), Complex64::from_polar(0.6, -TAU * 0.35)];
    let planted = [-poles[0] - poles[1], poles[0] * poles[1]];
    let (mut rng, mut past) = (stream(4, 0), [Complex64::ZERO; 2]);
    let values = (0..100 * 2001).map(|_| {
        past = [complex_normal(&mut rng) - planted[0] * past[0] - planted[1] * past[1], past[0]];
        past[0]
    });
    let model = analysed(sweeps(values.collect(), 2001)?, &options(&[Section::MaximumEntropy]))?
        .maxent
        .context("no maxent")?;
    checks.value("autoregression: order", "planted", model.order as f64, Expect::Near(2.0, 0.0));
    // Four standard errors of 200 000 values.
    let error = worst(model.coefficients.iter().zip(planted).map(|(got, planted)| (got - planted).norm()));
    checks.value("autoregression: worst coefficient error", "planted", error, Expect::AtMost(0.009));
    checks.value(
        "autoregression: innovation power",
        "planted",
        model.innovation_power,
        Expect::Relative(1.0, 0.009),
    );
    Ok(())
}

fn doppler_line(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(5, 0);
    let values = (0..1024 * 64).map(|index| {
        let moving = if index % 64 == 20 {
            Complex64::cis(TAU * -7.3 * f64::from(index / 64) * 0.01)
        } else {
            Complex64::ZERO
        };
        moving + f64::from(index % 64 == 5) + complex_normal(&mut rng) * 1e-3
    });
    let mut settings = options(&[Section::Doppler]);
    settings.interval_s = Some(0.01);
    let doppler =
        analysed(captures(values.collect(), 64, 1e-9)?, &settings)?.doppler.context("no doppler")?;
    // A hundredth of a bin.
    checks.value("Doppler line: shift (Hz)", "planted", doppler.mean_doppler_hz, Expect::Near(-7.3, 0.008));
    let cells = doppler.scattering_function.iter().flat_map(|row| row.iter().zip(&doppler.delay_s));
    let delay_s = cells.max_by(|a, b| a.0.total_cmp(b.0)).map_or(f64::NAN, |cell| *cell.1);
    checks.value("Doppler line: delay (s)", "planted", delay_s, Expect::Near(20e-9, 1e-15));
    Ok(())
}

/// Two paths 20 ns apart with powers 1 and ¼, so a spread of 8 ns, through each instrument in noise.
fn instruments(checks: &mut Checks) -> anyhow::Result<()> {
    let mut rng = stream(6, 0);
    let mut noisy = |clean: f64| Complex64::from(clean + 1e-3 * complex_normal(&mut rng).re);
    let echoes = |signal: &dyn Fn(f64) -> f64, ns: f64| signal(ns - 15.0) - 0.5 * signal(ns - 35.0);
    let mut recovered =
        |name: &str, recording: Measurement, calibration: &Calibration| -> anyhow::Result<()> {
            let delay = analysed(recording.calibrated(calibration)?, &options(&[Section::Delay]))?
                .delay
                .context("no delay")?;
            // The window or the chip's pulse widens each path by under 0.3 ns, which adds 0.1%.
            checks.value(
                &format!("{name}: rms delay spread (s)"),
                "planted",
                delay.rms_delay_spread_s[0],
                Expect::Relative(8e-9, 0.005),
            );
            checks.value(
                &format!("{name}: first path (s)"),
                "planted",
                delay.first_path_s[0],
                Expect::Near(15e-9, 0.05e-9),
            );
            Ok(())
        };

    let tones_hz = Grid::new(3e9, 5e6, 801)?;
    let path = |f: f64, ns: f64| Complex64::cis(-TAU * f * ns * 1e-9);
    let cables = |f: f64| (path(f, 40.0) + 0.3 * path(f, 52.0)) * (3e9 / f).powi(2);
    let mut calibration = Calibration::default();
    calibration.reference = Some(sweeps(tones_hz.iter().map(cables).collect(), 801)?.into());
    let measured = tones_hz.iter().map(|f| cables(f) * (path(f, 15.0) - 0.5 * path(f, 35.0)) + noisy(0.0));
    recovered("reference sweep", sweeps(measured.collect(), 801)?.into(), &calibration)?;

    let pulse = |ns: f64| (-((ns - 2.0) / 0.2).powi(2)).exp() * (TAU * 4.0 * ns).sin();
    calibration.reference =
        Some(captures((0..160).map(|k| pulse(f64::from(k) / 40.0).into()).collect(), 160, 25e-12)?.into());
    let scope = (0..4000).map(|k| noisy(echoes(&pulse, f64::from(k) / 40.0)));
    recovered("pulse deconvolution", captures(scope.collect(), 4000, 25e-12)?.into(), &calibration)?;

    let mut bits = vec![1u8; 9];
    (9..511).for_each(|n| bits.push(bits[n - 9] ^ bits[n - 5]));
    let chip = |ns: f64| 2.0 * f64::from(bits[(4.0 * ns).round().rem_euclid(511.0) as usize]) - 1.0;
    let mut calibration = Calibration::default();
    calibration.sequence =
        Some(Sequence::new(bits.iter().map(|&bit| f64::from(bit).into()).collect(), None)?);
    let received = (0..2100).map(|k| noisy(echoes(&chip, f64::from(k) / 4.0)) * Complex64::cis(1.0));
    recovered("pseudonoise correlation", captures(received.collect(), 2100, 0.25e-9)?.into(), &calibration)
}
