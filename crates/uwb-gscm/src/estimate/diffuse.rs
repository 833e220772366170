//! The diffuse part of one rail, from what cancellation has left.

use serde::Serialize;
use uwb_core::render::SweepRenderer;
use uwb_core::{Complex64, Error, Line, Ray, SPEED_OF_LIGHT_M_PER_S, Sweeps, Window};
use uwb_fit::{Family, Sample};

use super::detect::Detected;
use super::search::mean;

/// The positions that share one decay fit.
const GROUP: usize = 10;
/// The taps on each side of the direct path that its cancellation disturbs.
const GUARD: usize = 8;
/// A profile is averaged in this many bins to the period of delay.
const BINS: usize = 32;
/// The Weibull shape is fitted in bins this long, or of two taps if that is longer.
const SHAPE_BIN_S: f64 = 4e-9;
const SHAPE_BINS: usize = 25;

/// The exponential profile of a few neighbouring positions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Decay {
    /// Their mean distance from the base station.
    pub distance_m: f64,
    /// The power per second of delay, at the line of sight.
    pub density_per_s: f64,
    /// The decay time.
    pub decay_s: f64,
}

/// The decays, and the Weibull shape against excess delay.
pub(super) fn measure(mut sweeps: Sweeps, detected: &Detected) -> Result<(Vec<Decay>, Vec<[f64; 2]>), Error> {
    cancel(&mut sweeps, detected)?;
    // A window would mix neighbouring taps, and so make them more Gaussian.
    let cir = sweeps.to_impulse_responses(Window::Rectangular)?;
    let tap_s = cir.delay_s().step();
    let rows: Vec<(&[Complex64], f64)> =
        cir.responses().rows().zip(detected.direct.paths_m.iter().copied()).collect();
    let shape_bin = ((SHAPE_BIN_S / tap_s) as usize).max(2);
    let (mut decays, mut amplitudes) = (Vec::new(), vec![Vec::new(); SHAPE_BINS]);
    for group in rows.chunks(rows.len().div_ceil(rows.len().div_ceil(GROUP))) {
        let split = group.iter().map(|&(row, direct_m)| {
            row.split_at(((direct_m / SPEED_OF_LIGHT_M_PER_S / tap_s) as usize + 1).min(row.len()))
        });
        let (early, late): (Vec<_>, Vec<_>) = split.unzip();
        let quiet = early.iter().flat_map(|taps| &taps[..taps.len().saturating_sub(GUARD)]);
        let noise = mean(quiet.map(Complex64::norm_sqr)).max(0.0);
        let Some(line) = ln_profile(&late, cir.responses().points().div_ceil(BINS), noise) else { continue };
        let distance_m = mean(group.iter().map(|&(_, direct_m)| direct_m));
        decays.push(Decay {
            distance_m,
            density_per_s: line.intercept.exp() / tap_s,
            decay_s: -tap_s / line.slope,
        });
        for (tap, value) in
            late.iter().flat_map(|taps| taps.iter().enumerate().skip(GUARD).take(SHAPE_BINS * shape_bin))
        {
            let power = line.at(tap as f64).exp();
            if power > 10.0 * noise {
                amplitudes[(tap - GUARD) / shape_bin].push((value.norm_sqr() / power).sqrt());
            }
        }
    }
    let shapes =
        amplitudes.iter().enumerate().filter(|(_, values)| values.len() >= 50).filter_map(|(bin, values)| {
            let shape =
                Sample::new(values).ok()?.fit(Family::Weibull).ok()?.distribution.parameter("shape")?;
            Some([(GUARD as f64 + (bin as f64 + 0.5) * shape_bin as f64) * tap_s, shape])
        });
    Ok((decays, shapes.collect()))
}

fn cancel(sweeps: &mut Sweeps, detected: &Detected) -> Result<(), Error> {
    let tones_hz = sweeps.grid_hz()?;
    let (mut renderer, mut paths) = (SweepRenderer::new(tones_hz), vec![Complex64::ZERO; tones_hz.points()]);
    for (position, sweep) in sweeps.values_mut().chunks_exact_mut(tones_hz.points()).enumerate() {
        let rays = detected.scatterers.iter().chain([&detected.direct]).map(|track| {
            Ray::new(
                track.paths_m[position] / SPEED_OF_LIGHT_M_PER_S,
                track.phase * track.amplitudes[position],
                0,
            )
        });
        renderer.render(&rays.collect::<Vec<_>>(), &mut paths)?;
        sweep.iter_mut().zip(&paths).for_each(|(value, path)| *value -= path);
    }
    Ok(())
}

/// The logarithm of power against the tap, for as long as it stays over the noise; none unless it falls.
fn ln_profile(late: &[&[Complex64]], width: usize, noise: f64) -> Option<Line> {
    let taps = late.iter().map(|taps| taps.len()).min()?;
    let bins = (0..taps.saturating_sub(2 * GUARD) / width).map(|bin| {
        let first = GUARD + bin * width;
        let power = mean(late.iter().flat_map(|taps| &taps[first..first + width]).map(Complex64::norm_sqr));
        (first as f64 + 0.5 * (width - 1) as f64, power - noise)
    });
    let points: Vec<_> =
        bins.take_while(|&(_, power)| power > noise).map(|(tap, power)| (tap, power.ln())).collect();
    // Scatterers too weak to detect crowd the first bin, so it is left out if it can be spared.
    Line::fit(points.iter().copied().skip(usize::from(points.len() > 8)))
        .filter(|line| points.len() >= 3 && line.slope < 0.0)
}
