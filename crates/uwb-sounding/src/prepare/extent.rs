//! The taps that the ensemble shows to hold the channel, even where no single response does.

use std::ops::Range;

use rayon::prelude::*;

use super::Prepared;
use super::bounds::Bounds;
use super::noise::{DYNAMIC_RANGE_DB, Floor, neighbourhood, neighbours};
use super::tail::Tail;
use crate::numeric::{dilated, from_db, mean, median, peak, set_in, variance};

/// An excess of under this share of the floor, 0.2 dB, may be the instrument's.
const FAINTEST: f64 = 0.05;
/// Past the tail, a late cluster has to be this clear of its surroundings and this compact;
/// a floor undulates slowly.
const FAINTEST_CLUSTER: f64 = 0.25;
const WIDEST_CLUSTER_STRIDES: f64 = 32.0;
/// The tail is fitted from where the profile last stands this far over the floor.
const TAIL_FROM_DB: f64 = 10.0;
/// The floor under it is read within this many decays, and over this many taps at least.
const NEAR_DECAYS: f64 = 15.0;
const NEAR_TAPS: usize = 512;
/// With fewer quiet taps, a response's own noise is too uncertain to use.
const FEWEST_NOISE_TAPS: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Extent {
    pub(super) bounds: Bounds,
    /// The taps whose power, net of noise, enters the delay statistics.
    pub(super) is_counted: Vec<bool>,
    /// Other taps with an excess over the floor, which may be the channel's.
    pub(super) is_doubtful: Vec<bool>,
    /// It stands in for the taps that are not counted.
    pub(super) tail: Option<Tail>,
    /// The weakest power that the ensemble would show over a run of taps.
    pub(super) faintest_power: f64,
    /// The standard error of the floor.
    pub(super) floor_error: f64,
    /// The noise power of each response, which gain control or scaling may have made its own.
    pub(super) noise_powers: Vec<f64>,
}

impl Prepared {
    /// Finds the extent, corrects the floor for a tail, and unmarks what is not the channel.
    pub(super) fn find_extent(&mut self) {
        let taps = self.profile.len();
        let mut is_plain = self.is_signal.clone();
        if let Some(floor) = self.floor {
            mark_runs(
                &mut is_plain,
                &self.profile,
                0..taps,
                floor,
                (FAINTEST, taps / 4),
                peak(&self.profile).1,
            );
        }
        let bounds = self.bounds(&is_plain);
        let is_inside = |tap: usize| bounds.taps.contains(&tap);
        self.is_signal.iter_mut().enumerate().for_each(|(tap, is)| *is &= is_inside(tap));
        let mut extent = Extent {
            bounds: bounds.clone(),
            is_counted: self.is_signal.clone(),
            is_doubtful: vec![false; taps],
            tail: None,
            faintest_power: peak(&self.profile).1 * from_db(-DYNAMIC_RANGE_DB),
            floor_error: 0.0,
            noise_powers: vec![0.0; self.taps.windowed.responses().count()],
        };
        if let Some(floor) = self.floor {
            self.floor = Some(self.follow_into_noise(&mut extent, &is_plain, floor));
        }
        self.extent = Some(extent);
    }

    fn follow_into_noise(&self, extent: &mut Extent, is_plain: &[bool], mut floor: Floor) -> Floor {
        let (profile, taps) = (&self.profile, self.profile.len());
        let Range { start, end } = extent.bounds.taps;
        let first_path = extent.bounds.first_path;
        let guard = neighbours(floor.stride);
        let strongest = peak(profile).1;
        let is_near_signal = dilated(is_plain, guard);

        let is_strong = |tap: &usize| {
            mean(&profile[neighbourhood(*tap, taps, floor.stride)]) > floor.power * from_db(TAIL_FROM_DB)
        };
        let after_peak = (peak(profile).0 + guard).min(end);
        let from = (after_peak..end).rfind(is_strong).map_or(after_peak, |tap| tap + 1);
        let until = if end < taps { end.saturating_sub(guard).max(from) } else { end };
        let ahead =
            Vec::from_iter((0..first_path).filter(|&tap| !is_near_signal[tap]).map(|tap| profile[tap]));
        let fit = |until: usize| {
            Tail::fit(profile, from..until, (&ahead, self.is_periodic.then_some(taps - from)), floor)
        };
        // A floor drifts along a long axis, so the fit is made again near the tail.
        let near = |(tail, power): (Tail, f64)| {
            let reach = from + ((NEAR_DECAYS * tail.decay_taps) as usize).max(NEAR_TAPS);
            if reach < until { fit(reach).unwrap_or((tail, power)) } else { (tail, power) }
        };
        if let Some((tail, power)) = fit(until).map(near) {
            extent.tail = Some(tail);
            floor.power = power;
        }

        let cluster_taps = (WIDEST_CLUSTER_STRIDES * floor.stride) as usize;
        let run = extent.tail.map_or(cluster_taps, |tail| tail.decay_taps.ceil() as usize);
        let faintest = (floor.threshold(run) - floor.power).max(FAINTEST * floor.power);
        extent.faintest_power = extent.faintest_power.max(faintest);
        let onset = first_path.saturating_sub(guard).max(start);
        mark_runs(&mut extent.is_counted, profile, onset..from, floor, (FAINTEST, taps / 4), strongest);
        if let Some(tail) = extent.tail {
            let shown = (from..end).take_while(|&tap| tail.at(tap) > extent.faintest_power);
            shown.for_each(|tap| extent.is_counted[tap] = true);
        }
        for first in (from..end).step_by(cluster_taps) {
            let around = first.saturating_sub(2 * cluster_taps).max(from)..end.min(first + 3 * cluster_taps);
            let quiet = median(around.filter(|&tap| !self.is_signal[tap]).map(|tap| profile[tap]));
            let local = Floor { power: floor.power.max(quiet), ..floor };
            let within = first..end.min(first + 2 * cluster_taps);
            mark_runs(
                &mut extent.is_counted,
                profile,
                within,
                local,
                (FAINTEST_CLUSTER, cluster_taps),
                strongest,
            );
        }
        (from..end).for_each(|tap| extent.is_doubtful[tap] = is_plain[tap] && !extent.is_counted[tap]);

        let is_quiet = |tap: &usize| {
            !is_near_signal[*tap] && extent.tail.is_none_or(|tail| tail.at(*tap) < FAINTEST * floor.power)
        };
        let quiet = Vec::from_iter((0..taps).filter(is_quiet).filter(|&tap| profile[tap] > 0.0));
        // The floor was read off an eighth of the taps at least.
        extent.floor_error = floor.power * floor.relative_error(quiet.len().max(taps / 8));
        extent.noise_powers = self.own_noise(&quiet, floor);
        floor
    }

    /// The same for all responses, unless theirs differ by more than chance.
    fn own_noise(&self, quiet: &[usize], floor: Floor) -> Vec<f64> {
        let responses = self.taps.windowed.responses();
        let common = vec![floor.power; responses.count()];
        if quiet.len() < FEWEST_NOISE_TAPS {
            return common;
        }
        let typical: f64 = quiet.iter().map(|&tap| self.profile[tap]).sum();
        let rows = responses.as_slice().par_chunks_exact(responses.points());
        let ratios: Vec<f64> =
            rows.map(|row| quiet.iter().map(|&tap| row[tap].norm_sqr()).sum::<f64>() / typical).collect();
        let by_chance = self.correlation_length / quiet.len() as f64;
        if variance(&ratios) > 2.0 * by_chance {
            ratios.iter().map(|ratio| ratio * floor.power).collect()
        } else {
            common
        }
    }
}

impl Extent {
    /// The last tap that is counted.
    pub(super) fn last(&self) -> usize {
        set_in(&self.is_counted).next_back().unwrap_or(self.bounds.first_path)
    }

    /// What `tail` puts on the taps that are not counted.
    pub(super) fn continued(&self, tail: Option<Tail>) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let taps = tail.map_or(0..0, |tail| tail.from..self.bounds.taps.end);
        taps.filter(|&tap| !self.is_counted[tap]).map(move |tap| (tap, tail.map_or(0.0, |tail| tail.at(tap))))
    }
}

/// Marks ever wider runs of taps, up to `widest`, whose unmarked ones together pass the floor by
/// more than chance and by the share `faintest`. `strongest` is the profile's peak.
fn mark_runs(
    marks: &mut [bool],
    profile: &[f64],
    within: Range<usize>,
    floor: Floor,
    (faintest, widest): (f64, usize),
    strongest: f64,
) {
    let least = (floor.power * (1.0 + faintest)).max(strongest * from_db(-DYNAMIC_RANGE_DB));
    let widths = std::iter::successors(Some(neighbours(floor.stride)), |width| Some(2 * width));
    for width in widths.take_while(|&width| width <= widest) {
        let run = |first: usize| first..within.end.min(first + width);
        let is_clear = |first: &usize| {
            let unmarked = run(*first).filter(|&tap| !marks[tap]);
            let (count, sum) = unmarked.fold((0, 0.0), |(count, sum), tap| (count + 1, sum + profile[tap]));
            count > 0 && sum / count as f64 > floor.threshold(count).max(least)
        };
        let clear = Vec::from_iter(within.clone().step_by(width / 2).filter(is_clear));
        clear.into_iter().for_each(|first| marks[run(first)].fill(true));
    }
}
