//! The sweeps that the model gives.

use std::f64::consts::TAU;

use uwb_toolkit::core::delay::Moments;
use uwb_toolkit::core::random::stream;
use uwb_toolkit::core::{Complex64, Line, Responses, SPEED_OF_LIGHT_M_PER_S, Sweeps, Window};
use uwb_toolkit::gscm::{Component, Map, Point, Synthesizer};

use super::{apart_m, changed};
use crate::validate::checks::{Checks, Expect};

const MAPS: u64 = 400;
/// Few positions, evenly over the rail, buy more maps for the time.
const POSITIONS: usize = 5;
const REFERENCE: &str = "NumPy, corrected model";

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    statistics(checks)?;
    against_direct_sum(checks)
}

fn statistics(checks: &mut Checks) -> anyhow::Result<()> {
    let (mut energies, mut total) = (Vec::new(), vec![Complex64::ZERO; MAPS as usize * POSITIONS * 1601]);
    let tones_hz = changed(|_| {})?.tones_hz();
    for component in [Component::LineOfSight, Component::Scatterers, Component::Diffuse] {
        let spacing_m = 8.16 / POSITIONS as f64;
        let model = changed(|p| {
            (p.components, p.rail.positions, p.rail.spacing_m) = (vec![component], POSITIONS, spacing_m)
        })?;
        let (mut synthesizer, mut rows) =
            (Synthesizer::new(&model, tones_hz)?, vec![Complex64::ZERO; POSITIONS * 1601]);
        for (index, sum) in (0..).zip(total.chunks_exact_mut(rows.len())) {
            synthesizer.realize(3, index, &mut rows)?;
            energies.push(rows.iter().map(Complex64::norm_sqr).sum::<f64>());
            sum.iter_mut().zip(&rows).for_each(|(sum, value)| *sum += value);
        }
    }
    // Shares differ by up to 0.17 from map to map, so 0.03 is over three standard errors.
    let parts: Vec<&[f64]> = energies.chunks(MAPS as usize).collect();
    for (part, (name, expected)) in
        parts.iter().zip([("line of sight", 0.26), ("scatterers", 0.54), ("diffuse", 0.20)])
    {
        let shares =
            part.iter().enumerate().map(|(map, own)| own / parts.iter().map(|part| part[map]).sum::<f64>());
        let share = shares.sum::<f64>() / MAPS as f64;
        checks.value(
            &format!("outdoor: power share, {name}"),
            REFERENCE,
            share,
            Expect::Near(expected, 0.03),
        );
    }

    let sweeps = Sweeps::new(tones_hz.to_vec(), Responses::new(total, 1601)?)?;
    // The mean of each sweep's own exponent, as in the paper; the nearest few maps would dominate the mean power.
    let sum_ln = |tone| sweeps.responses().column(tone).map(|h| h.norm_sqr().ln()).sum::<f64>();
    let ln_power: Vec<f64> = (0..1601).map(|tone| sum_ln(tone) / sweeps.responses().count() as f64).collect();
    let exponent =
        Line::fit(tones_hz.iter().map(f64::ln).zip(ln_power)).map_or(f64::NAN, |line| -0.5 * line.slope);
    checks.value("outdoor: frequency exponent", "Santos, Table II", exponent, Expect::Near(0.95, 0.01));

    let cir = sweeps.to_impulse_responses(Window::Hann)?;
    for (name, source, floor, expect) in [
        ("within 30 dB", "Santos, section V", 1e-3, Expect::Near(25.0, 3.0)),
        ("within 20 dB", REFERENCE, 1e-2, Expect::Near(16.0, 2.0)),
        ("no threshold", REFERENCE, 0.0, Expect::Near(30.0, 2.0)),
    ] {
        let moments = cir.responses().rows().filter_map(|taps| {
            let least = floor * taps.iter().map(Complex64::norm_sqr).fold(0.0, f64::max);
            Moments::of(
                cir.delay_s().iter().zip(taps.iter().map(Complex64::norm_sqr)).filter(|tap| tap.1 >= least),
            )
        });
        let mean_s =
            moments.map(|moments| moments.rms_delay_spread_s).sum::<f64>() / cir.responses().count() as f64;
        checks.value(&format!("outdoor: rms delay spread (ns), {name}"), source, 1e9 * mean_s, expect);
    }
    Ok(())
}

/// Eqs. (13) to (15): each path's length, amplitude and phase.
fn paths(map: &Map, at: Point) -> Vec<(f64, f64, f64)> {
    let seen_from = |from: Point, axis_rad: f64| {
        (Complex64::new(at[0] - from[0], at[1] - from[1]) / Complex64::cis(axis_rad)).arg()
    };
    let masks =
        map.shadows.iter().map(|s| 0.938 * (seen_from([0.0; 2], s.direction_rad) / 0.055).powi(2) + 0.062);
    let (mask, direct_m) = (masks.map(|mask| mask.min(1.0)).product::<f64>(), apart_m([0.0; 2], at));
    let mut paths = vec![(direct_m, mask * (3.2e-6 * direct_m.powf(-1.69)).sqrt(), 0.0)];
    for cluster in &map.clusters {
        let seen = cluster
            .beam
            .map_or(mask, |b| (-(seen_from(cluster.centre_m, b.direction_rad) / b.width_rad).powi(2)).exp());
        paths.extend(cluster.scatterers.iter().map(|s| {
            let path_m = apart_m([0.0; 2], s.position_m) + apart_m(s.position_m, at);
            (path_m, seen * (1.74e-8 * path_m.powf(-1.1) * 10f64.powf(0.1 * s.power_db)).sqrt(), s.phase_rad)
        }));
    }
    paths
}

fn against_direct_sum(checks: &mut Checks) -> anyhow::Result<()> {
    let model = changed(|p| {
        (p.components, p.shadows.mean_count) = (vec![Component::LineOfSight, Component::Scatterers], 6.0)
    })?;
    let (tones_hz, mut rng) = (model.tones_hz(), stream(4, 0));
    let norm = (tones_hz.iter().map(|hz| hz.powf(-1.9)).sum::<f64>() / 1601.0).sqrt();
    let mut worst = 0.0f64;
    for _ in 0..3 {
        let mut map = model.map(&mut rng);
        map.route_m = map.route_m.into_iter().step_by(22).collect();
        let sweeps = Synthesizer::new(&model, tones_hz)?.sweeps(&map, &mut rng)?;
        for (sweep, &at) in sweeps.responses().rows().zip(&map.route_m) {
            let (paths, rms) =
                (paths(&map, at), (sweep.iter().map(Complex64::norm_sqr).sum::<f64>() / 1601.0).sqrt());
            for (value, hz) in sweep.iter().zip(tones_hz.iter()) {
                let term = |&(path_m, amplitude, phase): &(f64, f64, f64)| {
                    Complex64::from_polar(amplitude, -TAU * hz * path_m / SPEED_OF_LIGHT_M_PER_S - phase)
                };
                worst = worst.max(
                    (value - paths.iter().map(term).sum::<Complex64>() * hz.powf(-0.95) / norm).norm() / rms,
                );
            }
        }
    }
    checks.value("outdoor: synthesis, worst error over rms", "direct sum", worst, Expect::AtMost(1e-9));
    Ok(())
}
