//! The first path of one response, and what it says of the line of sight.

use std::f64::consts::PI;

use serde::Serialize;
use uwb_core::{Complex64, Grid, first_path};

use crate::numeric::{db, mean, peak};
use uwb_core::vector::sum_of;

/// A lone tap with this many quiet ones after it is no part of a channel's onset.
const QUIET_TAPS: usize = 8;
/// Taps ahead of a path's peak that its rising flank can take.
pub(super) const FLANK_TAPS: usize = 3;

/// The first path. The diagnostics look only from its rising flank onwards, so a stray spike
/// ahead of it does not move them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FirstPath {
    /// The origin of excess delay.
    pub delay_s: f64,
    /// The power of the three taps about its peak, over the total: near 0 dB on a clear line of sight.
    pub power_ratio_db: f64,
    /// From the amplitude first reaching 10% of the strongest tap's to its first reaching 90%.
    pub rise_time_s: f64,
    /// The kurtosis of the tap amplitudes up to the end of the record: 3.25 for Rayleigh taps of
    /// equal power, and far more under one dominant path. Compare records of one length only.
    pub kurtosis: f64,
}

/// Where a response begins, in taps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrival {
    /// The first tap after any stray spike.
    pub(super) onset: usize,
    pub(super) peak: usize,
    pub(super) position: f64,
}

impl Arrival {
    /// The first peak that is strong enough. `recurs` tells whether other responses have power on
    /// a tap too, which sets a lone direct path apart from a spike. `ringing` is the resolution, in
    /// taps, of a pulse that has sidelobes.
    pub(super) fn detect(
        taps: &[Complex64],
        power: &[f64],
        noise_power: f64,
        ringing: Option<f64>,
        recurs: impl Fn(usize, f64) -> bool,
    ) -> Option<Self> {
        let noise_level = first_path::TIMES_NOISE * noise_power;
        let mut onset = 0;
        loop {
            let (_, strongest) = peak(&power[onset..]);
            let level = first_path::threshold(strongest, noise_power);
            let tap = onset + power[onset..].iter().position(|&p| p > level)?;
            let after = &power[tap + 1..];
            let is_lone = after.iter().take(QUIET_TAPS).all(|&p| p <= noise_level);
            if noise_power > 0.0
                && is_lone
                && after.iter().sum::<f64>() > power[tap]
                && peak(after).1 > noise_level
                && !recurs(tap, noise_level)
            {
                onset = tap + 1;
                continue;
            }
            let mut peak = climb(power, tap);
            while ringing.is_some_and(|resolution| is_sidelobe(power, peak, resolution)) {
                let rising = (peak + 1..power.len()).find(|&tap| power[tap] > power[tap - 1].max(level))?;
                peak = climb(power, rising);
            }
            return Some(Self { onset, peak, position: peak as f64 + peak_offset(taps, peak) });
        }
    }

    /// The path whose leading edge a chip has put at `position`.
    pub(super) fn reported(power: &[f64], position: f64) -> Self {
        let edge = (position.max(0.0) as usize).min(power.len() - 1);
        let peak = climb(&power[..power.len().min(edge + FLANK_TAPS + 1)], edge);
        Self { onset: edge.saturating_sub(FLANK_TAPS), peak, position }
    }

    /// `power` is that of the kept taps, and `record` runs from the first of them to the last recorded.
    pub(super) fn describe(self, power: &[f64], record: &[Complex64], delay_s: Grid) -> FirstPath {
        let start = self.peak.saturating_sub(FLANK_TAPS).max(self.onset);
        let own: f64 =
            power[self.peak.saturating_sub(1).max(start)..power.len().min(self.peak + 2)].iter().sum();
        let amplitudes: Vec<f64> = record[start..].iter().map(|h| h.norm_sqr().sqrt()).collect();
        let (centre, strongest) = (mean(&amplitudes), peak(&amplitudes).1);
        let scale = strongest.recip();
        let square = |amplitude: &f64| ((amplitude - centre) * scale).powi(2);
        let fourth_powers = sum_of(&amplitudes, |amplitude| square(amplitude).powi(2));
        FirstPath {
            delay_s: delay_s.start() + self.position * delay_s.step(),
            power_ratio_db: db(own / sum_of(&power[start..], |&power| power)),
            rise_time_s: (crossing(&amplitudes, 0.9 * strongest) - crossing(&amplitudes, 0.1 * strongest))
                * delay_s.step(),
            kurtosis: amplitudes.len() as f64 * fourth_powers / sum_of(&amplitudes, square).powi(2),
        }
    }
}

/// Whether a later tap could ring this strongly here. No pulse rings more than a sinc, whose
/// envelope is `1/(πx)` at x resolution cells.
fn is_sidelobe(power: &[f64], tap: usize, resolution: f64) -> bool {
    /// Further off, that envelope is more than 20 dB down.
    const CELLS: f64 = 4.0;
    let mut later = power[tap..].iter().enumerate().take((CELLS * resolution) as usize + 1).skip(1);
    later.any(|(taps, later)| power[tap] * (PI * (taps as f64 / resolution).max(1.0)).powi(2) < *later)
}

fn climb(power: &[f64], from: usize) -> usize {
    from + power[from..].windows(2).take_while(|pair| pair[1] > pair[0]).count()
}

/// Where the amplitude first reaches `level`, between taps; before the first tap it is zero.
fn crossing(amplitudes: &[f64], level: f64) -> f64 {
    let tap = amplitudes.iter().position(|&a| a >= level).unwrap_or(0);
    let before = tap.checked_sub(1).map_or(0.0, |previous| amplitudes[previous]);
    tap as f64 - (amplitudes[tap] - level) / (amplitudes[tap] - before)
}

/// How far the band-limited peak lies from tap `peak`, within half a tap.
fn peak_offset(taps: &[Complex64], peak: usize) -> f64 {
    const REACH: usize = 16;
    let near = peak.saturating_sub(REACH)..taps.len().min(peak + REACH + 1);
    let height = |offset: f64| -> f64 {
        // The sines of all taps' sincs differ only in sign.
        let sine = (PI * offset).sin() / PI;
        let sinc = |tap: usize| match tap as f64 - peak as f64 - offset {
            0.0 => 1.0,
            distance if tap % 2 == peak % 2 => -sine / distance,
            distance => sine / distance,
        };
        near.clone().map(|tap| taps[tap] * sinc(tap)).sum::<Complex64>().norm()
    };
    // Parabolas through ever closer points.
    [0.5, 0.1].into_iter().fold(0.0, |offset, step| {
        let (before, at, after) = (height(offset - step), height(offset), height(offset + step));
        let bend = 2.0 * at - before - after;
        if bend > 0.0 { (offset + 0.5 * step * (after - before) / bend).clamp(-0.5, 0.5) } else { offset }
    })
}
