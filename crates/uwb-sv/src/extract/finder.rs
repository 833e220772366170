//! Finding clusters among rays, and sharing out the rays of those that overlap.
//!
//! With the decay of a cluster taken out, the level `ln P + t/γ` of its rays is constant but for fading, and a
//! new cluster is a step upward. Steps are found by binary segmentation (Scott and Knott, 1974), under a
//! penalty like Schwarz's.

use uwb_core::matrix::mean;
use uwb_core::{Ray, quantile};

use super::clusters::level;

/// A step has to explain this many variances of the fading, beyond `2 ln n` for the search.
const PENALTY: f64 = 2.0;
/// The lists on which decay times are tried.
const TRIAL_LISTS: usize = 100;
/// The decay times that are tried fall from the longest list's length by this factor, to a 450th of it.
const TRIAL_RATIO: f64 = 0.84;
const TRIALS: i32 = 36;
/// The median distance between two normal values, in deviations of one.
const MEDIAN_DISTANCE: f64 = 0.954;
/// Rays that fade by less, about 1 dB, would open a cluster at every rounding.
const LEAST_VARIANCE: f64 = 0.05;
/// A ray may belong to one of so many earlier clusters, if it fits that better by this many variances.
const EARLIER_CLUSTERS: usize = 3;
const EARLIER_PENALTY: f64 = 4.0;

/// Sorts each list by delay and labels its rays with their clusters: those that start at the given
/// times, or else those found with one decay time for all lists. Returns that decay time.
pub fn label_clusters(lists: &mut [Vec<Ray>], starts_s: Option<&[Vec<f64>]>) -> f64 {
    lists.iter_mut().for_each(|rays| rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s)));
    let finder = Finder::trained(lists);
    for (index, rays) in lists.iter_mut().enumerate() {
        match starts_s.and_then(|starts_s| starts_s.get(index)) {
            Some(starts_s) => finder.label_from_starts(rays, starts_s, 0.0),
            None => finder.label(rays),
        }
    }
    finder.decay_s
}

/// From the first ray to the last, in the longest of some sorted lists.
pub(super) fn longest_s(lists: &[Vec<Ray>]) -> f64 {
    lists.iter().filter_map(|rays| Some(rays.last()?.delay_s - rays.first()?.delay_s)).fold(0.0, f64::max)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Finder {
    decay_s: f64,
    /// Of the level about a cluster's decay.
    variance: f64,
}

struct Segmentation {
    /// The index of each cluster's first ray.
    firsts: Vec<usize>,
    /// The squared residuals and the penalties.
    cost: f64,
}

impl Finder {
    /// Takes the decay time under which few clusters explain sorted lists best.
    pub(super) fn trained(lists: &[Vec<Ray>]) -> Self {
        const SHORTEST_S: f64 = 1e-12;
        let lists = &lists[..lists.len().min(TRIAL_LISTS)];
        let neighbours = lists.iter().flat_map(|rays| rays.array_windows());
        let mut jumps =
            Vec::from_iter(neighbours.map(|[earlier, later]| (level(later) - level(earlier)).abs()));
        jumps.sort_by(f64::total_cmp);
        // A median is not moved by the few jumps to a new cluster.
        let variance = (quantile(&jumps, 0.5) / MEDIAN_DISTANCE).powi(2).max(LEAST_VARIANCE);
        let slowest = Self { decay_s: longest_s(lists).max(SHORTEST_S), variance };
        let trial = |step: i32| {
            let finder = Self { decay_s: slowest.decay_s * TRIAL_RATIO.powi(step), variance };
            (finder, lists.iter().map(|rays| finder.segment(rays).cost).sum::<f64>())
        };
        (0..TRIALS).map(trial).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(slowest, |(finder, _)| finder)
    }

    pub(super) fn label(self, rays: &mut [Ray]) {
        self.assign(self.segment(rays).firsts, rays);
    }

    /// A start counts from `slack_s` before it, since peaks are picked a little off.
    pub(super) fn label_from_starts(self, rays: &mut [Ray], starts_s: &[f64], slack_s: f64) {
        let first_after = |start_s: &f64| rays.partition_point(|ray| ray.delay_s < start_s - slack_s);
        self.assign(starts_s.iter().map(first_after).chain([0]).collect(), rays);
    }

    /// Gives each ray to the latest cluster, or to an earlier one if it lies on that one's decay.
    fn assign(self, mut firsts: Vec<usize>, rays: &mut [Ray]) {
        firsts.sort_unstable();
        firsts.dedup();
        firsts.retain(|&first| first < rays.len());
        let ends = firsts.iter().skip(1).copied().chain([rays.len()]);
        let cluster_level =
            |(&first, end): (&usize, usize)| mean(rays[first..end].iter().map(|ray| self.detrended(ray)));
        let levels = Vec::from_iter(firsts.iter().zip(ends).map(cluster_level));
        for (index, ray) in rays.iter_mut().enumerate() {
            let latest = firsts.partition_point(|&first| first <= index) - 1;
            let earliest =
                if firsts[latest] == index { latest } else { latest.saturating_sub(EARLIER_CLUSTERS) };
            let own_level = self.detrended(ray);
            let cost = |cluster: &usize| {
                let penalty = if *cluster < latest { EARLIER_PENALTY * self.variance } else { 0.0 };
                (own_level - levels[*cluster]).powi(2) + penalty
            };
            ray.cluster =
                (earliest..=latest).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(latest) as u32;
        }
    }

    fn detrended(self, ray: &Ray) -> f64 {
        level(ray) + ray.delay_s / self.decay_s
    }

    fn segment(self, rays: &[Ray]) -> Segmentation {
        let mut found = Segmentation { firsts: Vec::new(), cost: 0.0 };
        let Some(origin) = rays.first().map(|ray| self.detrended(ray)) else { return found };
        let levels = Vec::from_iter(rays.iter().map(|ray| self.detrended(ray) - origin));
        let penalty = self.variance * (PENALTY + 2.0 * (rays.len() as f64).ln());
        let mut pending = Vec::from_iter(std::iter::once(0..rays.len()));
        while let Some(segment) = pending.pop() {
            let own = &levels[segment.clone()];
            if let Some(split) = best_step(own, penalty).map(|left| segment.start + left) {
                pending.extend([segment.start..split, split..segment.end]);
            } else {
                let centre = mean(own.iter().copied());
                found.firsts.push(segment.start);
                found.cost += penalty + own.iter().map(|level| (level - centre).powi(2)).sum::<f64>();
            }
        }
        found
    }
}

/// The number of levels before the upward step that takes most off the sum of squares, if that is over `penalty`.
fn best_step(levels: &[f64], penalty: f64) -> Option<usize> {
    let count = levels.len() as f64;
    let total: f64 = levels.iter().sum();
    let mut sum_before = 0.0;
    let mut best = None;
    let mut best_gain = penalty;
    for (left, level) in (1..levels.len()).zip(levels) {
        sum_before += level;
        let before = left as f64;
        let step = (total - sum_before) / (count - before) - sum_before / before;
        let gain = step.max(0.0).powi(2) * before * (count - before) / count;
        if gain > best_gain {
            best = Some(left);
            best_gain = gain;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_up_opens_a_cluster_and_a_late_ray_of_the_first_goes_back_to_it() {
        let ray =
            |delay: f64, start: f64| Ray::new(delay * 1e-9, (-0.5 * (delay - start) / 2.0).exp().into(), 9);
        let mut rays = Vec::from_iter((0..20).map(|k| ray(k.into(), if k < 10 { 0.0 } else { 9.0 })));
        rays.push(ray(15.5, 0.0));
        rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
        Finder { decay_s: 2e-9, variance: 0.5 }.label(&mut rays);
        let labels = Vec::from_iter(rays.iter().map(|ray| ray.cluster));
        assert_eq!(labels, [&[0; 10][..], &[1; 6], &[0], &[1; 4]].concat());
    }
}
