//! The diffuse part of one rail, from what cancellation has left: section III-H of Santos et al. (2010).

use std::collections::BTreeMap;

use serde::Serialize;
use uwb_aic::{Candidates, Family, FamilySummary, Ranking};
use uwb_core::matrix::mean;
use uwb_core::render::SweepRenderer;
use uwb_core::{Complex64, Error, Line, Ray, SPEED_OF_LIGHT_M_PER_S, Sweeps, Window};

use super::detect::{Detected, Track};

/// The positions that share one fit of the profile.
const GROUP_POSITIONS: usize = 10;
/// The taps on each side of the direct path that its cancellation disturbs.
const GUARD_TAPS: usize = 8;
/// A profile is averaged in this many bins to the period of delay.
const PROFILE_BINS: usize = 32;
/// A line needs this many bins above the noise.
const MIN_PROFILE_BINS: usize = 3;
/// Scatterers too weak to detect crowd the first bin, so it is left out of a profile with more bins than this.
const AMPLE_PROFILE_BINS: usize = 8;
/// Amplitudes are pooled in bins of excess delay this long, or of two taps if that is longer.
const FADING_BIN_S: f64 = 4e-9;
const FADING_BINS: usize = 25;
/// They count where the profile is 10 dB over the noise, which is Rayleigh whatever the channel is.
const LEAST_SNR: f64 = 10.0;
/// With fewer in a bin, the Weibull shape has a standard error of over a tenth.
const MIN_AMPLITUDES: usize = 50;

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

/// Five distributions, ranked by Akaike weight on the diffuse amplitudes in one bin of delay.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DiffuseFading {
    /// The middle of the bin, after the line of sight.
    pub excess_delay_s: f64,
    /// The rails whose diffuse part stands over the noise there. Each is ranked by itself.
    pub rails: usize,
    /// The family of the greatest mean weight.
    pub best: Family,
    /// Each family's record over those rails.
    pub families: BTreeMap<Family, FamilySummary>,
}

/// One rail's ranking in one bin.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct RankedBin {
    index: usize,
    excess_delay_s: f64,
    ranking: Ranking,
}

impl RankedBin {
    /// The excess delay, with the Weibull shape there.
    pub(super) fn weibull_shape(&self) -> Option<[f64; 2]> {
        Some([
            self.excess_delay_s,
            self.ranking.fits.get(&Family::Weibull)?.fit.distribution.parameter("shape")?,
        ])
    }
}

/// The bins of all rails, in order of delay.
pub(super) fn summarize<'a>(bins: impl Iterator<Item = &'a RankedBin> + Clone) -> Vec<DiffuseFading> {
    let at = |index: usize| {
        let own = || bins.clone().filter(move |bin| bin.index == index);
        let families = uwb_aic::summarize(own().map(|bin| &bin.ranking));
        let (&best, _) = families.iter().max_by(|a, b| a.1.mean_weight.total_cmp(&b.1.mean_weight))?;
        Some(DiffuseFading {
            excess_delay_s: own().next()?.excess_delay_s,
            rails: own().count(),
            best,
            families,
        })
    };
    (0..FADING_BINS).filter_map(at).collect()
}

pub(super) fn measure(
    mut sweeps: Sweeps,
    detected: &Detected,
) -> Result<(Vec<Decay>, Vec<RankedBin>), Error> {
    cancel(&mut sweeps, detected)?;
    // A window would mix neighbouring taps, and so make them more Gaussian.
    let cir = sweeps.to_impulse_responses(Window::Rectangular)?;
    let tap_s = cir.delay_s().step();
    let rows = Vec::from_iter(cir.responses().rows().zip(detected.direct.paths_m.iter().copied()));
    let bin_taps = ((FADING_BIN_S / tap_s) as usize).max(2);
    let mut decays = Vec::new();
    let mut amplitudes = vec![Vec::new(); FADING_BINS];
    for group in rows.chunks(rows.len().div_ceil(rows.len().div_ceil(GROUP_POSITIONS))) {
        let parted = group.iter().map(|&(row, direct_m)| {
            row.split_at(((direct_m / SPEED_OF_LIGHT_M_PER_S / tap_s) as usize + 1).min(row.len()))
        });
        let (before, after): (Vec<_>, Vec<_>) = parted.unzip();
        let quiet = before.iter().flat_map(|taps| &taps[..taps.len().saturating_sub(GUARD_TAPS)]);
        // No quiet taps give NaN, which `max` drops.
        let noise = mean(quiet.map(Complex64::norm_sqr)).max(0.0);
        let Some(line) = ln_profile(&after, cir.responses().points().div_ceil(PROFILE_BINS), noise) else {
            continue;
        };
        decays.push(Decay {
            distance_m: mean(group.iter().map(|&(_, direct_m)| direct_m)),
            density_per_s: line.intercept.exp() / tap_s,
            decay_s: -tap_s / line.slope,
        });
        let binned = after
            .iter()
            .flat_map(|taps| taps.iter().enumerate().skip(GUARD_TAPS).take(FADING_BINS * bin_taps));
        for (tap, value) in binned {
            let power = line.at(tap as f64).exp();
            if power > LEAST_SNR * noise {
                amplitudes[(tap - GUARD_TAPS) / bin_taps].push((value.norm_sqr() / power).sqrt());
            }
        }
    }
    let rank = |(index, values): (usize, &Vec<f64>)| {
        let excess_delay_s = (GUARD_TAPS as f64 + (index as f64 + 0.5) * bin_taps as f64) * tap_s;
        Some(RankedBin { index, excess_delay_s, ranking: Candidates::default().rank(values).ok()? })
    };
    let filled = amplitudes.iter().enumerate().filter(|(_, values)| values.len() >= MIN_AMPLITUDES);
    Ok((decays, filled.filter_map(rank).collect()))
}

/// Subtracts every detected path.
fn cancel(sweeps: &mut Sweeps, detected: &Detected) -> Result<(), Error> {
    let tones_hz = sweeps.grid_hz()?;
    let mut renderer = SweepRenderer::new(tones_hz);
    let mut paths = vec![Complex64::ZERO; tones_hz.points()];
    for (position, sweep) in sweeps.values_mut().chunks_exact_mut(tones_hz.points()).enumerate() {
        let ray = |track: &Track| {
            Ray::new(
                track.paths_m[position] / SPEED_OF_LIGHT_M_PER_S,
                track.phase * track.amplitudes[position],
                0,
            )
        };
        let rays = Vec::from_iter(detected.scatterers.iter().chain([&detected.direct]).map(ray));
        renderer.render(&rays, &mut paths)?;
        sweep.iter_mut().zip(&paths).for_each(|(value, path)| *value -= path);
    }
    Ok(())
}

/// The logarithm of power against the tap, for as long as it stays over the noise; none unless it falls.
fn ln_profile(responses: &[&[Complex64]], bin_taps: usize, noise: f64) -> Option<Line> {
    let taps = responses.iter().map(|taps| taps.len()).min()?;
    let bins = (0..taps.saturating_sub(2 * GUARD_TAPS) / bin_taps).map(|bin| {
        let first = GUARD_TAPS + bin * bin_taps;
        let power =
            mean(responses.iter().flat_map(|taps| &taps[first..first + bin_taps]).map(Complex64::norm_sqr));
        (first as f64 + 0.5 * (bin_taps - 1) as f64, power - noise)
    });
    let points =
        Vec::from_iter(bins.take_while(|&(_, power)| power > noise).map(|(tap, power)| (tap, power.ln())));
    let line = Line::fit(points.iter().copied().skip(usize::from(points.len() > AMPLE_PROFILE_BINS)))?;
    (points.len() >= MIN_PROFILE_BINS && line.slope < 0.0).then_some(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decay_is_read_net_of_noise_and_a_flat_profile_has_none() {
        let noise = 1e-3;
        let taps = Vec::from_iter(
            (0..800).map(|tap| Complex64::from(((-f64::from(tap) / 60.0).exp() + noise).sqrt())),
        );
        let line = ln_profile(&[&taps], 10, noise).unwrap();
        // Averaging over a bin raises the level by (10/60)²/24.
        assert!((60.0 * line.slope + 1.0).abs() < 1e-9 && line.intercept.abs() < 2e-3);
        assert!(ln_profile(&[&taps[500..]], 10, noise).is_none());
    }
}
