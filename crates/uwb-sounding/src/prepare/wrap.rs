//! The delay axis of a transform is a circle, and has to be cut where the channel is not.
//!
//! A path near delay 0 spills into the last taps. Left there, it would pass for a very late echo.

use super::noise::{TAPS_PER_INDEPENDENT, neighbourhood};
use crate::numeric::{mean, peak};

/// Signal this near both ends runs across them.
const EDGE_TAPS: usize = 4;
const SHORTEST_GAP: usize = 8;
/// Without a gap, the end has to rise this much above its lowest point: 13 dB is beyond fading.
const RISE: f64 = 20.0;

/// How many taps at the end belong ahead of the first one. `periodic` data, as from sweeps, may
/// also have the channel's own start there.
pub(super) fn taps_to_move(profile: &[f64], is_signal: &[bool], periodic: bool) -> usize {
    let taps = profile.len();
    if taps < 2 * SHORTEST_GAP
        || !is_signal[..EDGE_TAPS].contains(&true)
        || !is_signal[taps - EDGE_TAPS..].contains(&true)
    {
        return 0;
    }
    let rises_to_the_end = |cut: usize| cut + peak(&profile[cut..]).0 + 2 >= taps;
    let last_gap = is_signal.windows(SHORTEST_GAP).rposition(|run| !run.contains(&true));
    if let Some(cut) = last_gap.map(|start| start + SHORTEST_GAP)
        && (rises_to_the_end(cut) || periodic && peak(profile).0 >= cut)
    {
        return taps - cut;
    }
    let smoothed = |tap: usize| mean(&profile[neighbourhood(tap, taps, TAPS_PER_INDEPENDENT).start..=tap]);
    let cut_within = |last: usize| {
        let cut = (taps - last..taps).min_by(|&a, &b| smoothed(a).total_cmp(&smoothed(b)))?;
        (rises_to_the_end(cut) && peak(&profile[cut..]).1 > RISE * smoothed(cut)).then_some(taps - cut)
    };
    cut_within(taps / 2).or_else(|| cut_within(SHORTEST_GAP)).unwrap_or(0)
}
