//! SAGE on known paths at 30 dB over 6 GHz, and on real sweeps.

use std::f64::consts::TAU;

use rand::RngExt;
use uwb_toolkit::core::{Complex64, Grid, Silent, random};
use uwb_toolkit::extract::paths::extract;
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::physics::sage::{Estimator, Options, Shape};

use super::worst;
use crate::validate::{Checks, Expect};

const SOURCE: &str = "the paths put in";

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let tones_hz = Grid::spanning(3e9, 9e9, 601)?;
    let dispersive = [(10e-9, 1.0, 1.5e-9), (11e-9, 0.8, 1e-9), (25e-9, 0.6, 2e-9), (40e-9, 0.4, 0.5e-9)];
    study(checks, "four dispersive paths, two 1 ns apart", Shape::Dispersive, &dispersive, tones_hz)?;
    let dirac = [(10e-9, 1.0, 0.0), (10e-9 + 0.5 / tones_hz.extent(), 0.8, 0.0), (30e-9, 0.5, 0.0)];
    study(checks, "three Dirac paths, two half a tap apart", Shape::Dirac, &dirac, tones_hz)?;

    let Some(folder) = checks.measurements() else { return Ok(()) };
    let mut reading = ReadOptions::default();
    (reading.band_hz, reading.axis) = (Some((55e9, 65e9)), Some(2));
    let mut recording = io::read(&[folder.join("vna-60ghz-mimo/CTF.mat")], &reading, &Silent)?;
    if !checks.thorough() {
        recording.ensemble = recording.ensemble.select(&[0, 15])?;
    }
    let paths = extract(&recording.into(), Options::default(), &Silent)?;
    let explained = 1.0 - worst(paths.responses.iter().map(|response| 1.0 - response.explained_energy));
    checks.value(
        "SAGE on 60 GHz sweeps: least energy explained",
        "Brno sweeps",
        explained,
        Expect::AtLeast(0.9),
    );
    Ok(())
}

/// Each path is a delay, an amplitude and a decay. Trials draw the phases, the noise and a common shift.
fn study(
    checks: &mut Checks,
    name: &str,
    shape: Shape,
    paths: &[(f64, f64, f64)],
    tones_hz: Grid,
) -> anyhow::Result<()> {
    let trials: u32 = if checks.thorough() { 2000 } else { 100 };
    let mut options = Options::default();
    options.shape = shape;
    let estimator = Estimator::new(tones_hz, 0.0, options)?;
    let (mut right, mut delays, mut decays) = (0, Vec::new(), Vec::new());
    for trial in 0..trials {
        let mut rng = random::stream(8, trial.into());
        let shift_s = rng.random::<f64>() * 1e-9;
        let mut sweep = vec![Complex64::ZERO; tones_hz.points()];
        for &(delay_s, amplitude, decay_s) in paths {
            let phase = TAU * rng.random::<f64>();
            for (value, hz) in sweep.iter_mut().zip(tones_hz.iter()) {
                let pole = Complex64::new(1.0, TAU * (hz - tones_hz.centre()) * decay_s);
                *value += Complex64::from_polar(amplitude, phase - TAU * hz * (delay_s + shift_s)) / pole;
            }
        }
        let noise = (1e-3 * sweep.iter().map(Complex64::norm_sqr).sum::<f64>() / sweep.len() as f64).sqrt();
        sweep.iter_mut().for_each(|value| *value += noise * random::complex_normal(&mut rng));
        let found = estimator.estimate(&sweep)?.paths;
        if found.len() == paths.len() {
            right += 1;
            for (found, &(delay_s, _, decay_s)) in found.iter().zip(paths) {
                delays.push((found.delay_s - delay_s - shift_s) * tones_hz.extent());
                decays.push(found.decay_s / decay_s - 1.0);
            }
        }
    }
    // MDL takes a peak of the noise for a path in a few sweeps of ten thousand.
    let share = f64::from(right) / f64::from(trials);
    checks.value(
        &format!("{name}: right count, share of {trials} trials"),
        SOURCE,
        share,
        Expect::AtLeast(0.995),
    );
    checks.value(&format!("{name}: worst delay error, taps"), SOURCE, worst(delays), Expect::AtMost(0.1));
    if shape == Shape::Dispersive {
        checks.value(
            &format!("{name}: worst relative decay error"),
            SOURCE,
            worst(decays),
            Expect::AtMost(0.1),
        );
    }
    Ok(())
}
