//! When rays arrive, and with what mean power.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, Poisson, StandardNormal};
use uwb_core::{Complex64, Ray};

use crate::merge::{merge, sort};
use crate::vector::{BATCH, Batch, PER_DB, ln, ln_each, uniforms};
use crate::{Arrivals, ClusterEnd, FirstCluster, Parameters};

/// Merging cluster by cluster is quadratic, so past this many one sort at the end takes over.
const MERGED_CLUSTERS: u32 = 48;

/// A ray before it fades. Its gain carries what the fading needs, which saves a second buffer.
#[inline(always)]
fn unfaded(delay_s: f64, ln_power: f64, is_first: bool, cluster: u32) -> Ray {
    Ray::new(delay_s, Complex64::new(ln_power, f64::from(is_first)), cluster)
}

/// The logarithm of the mean power of a ray that has yet to fade.
#[inline(always)]
pub(crate) fn ln_power(ray: &Ray) -> f64 {
    ray.gain.re
}

/// Whether a ray that has yet to fade opens its cluster.
#[inline(always)]
pub(crate) fn is_first(ray: &Ray) -> bool {
    ray.gain.im != 0.0
}

/// Replaces `rays` with unfaded ones in order of delay. A soft onset is not yet in their power.
#[inline(always)]
pub(crate) fn draw(parameters: &Parameters, rng: &mut impl Rng, rays: &mut Vec<Ray>) {
    let p = parameters;
    let (clusters, horizon_s) = match p.mean_clusters.and_then(|mean| Poisson::new(mean).ok()) {
        Some(count) => ((rng.sample::<f64, _>(count) as u32).max(1), f64::INFINITY),
        None if p.cluster_rate_per_s == 0.0 => (1, f64::INFINITY),
        None => (u32::MAX, p.cutoff_decays * p.cluster_decay_s),
    };
    let mut start_s = match p.first_cluster {
        FirstCluster::AtZero => 0.0,
        // An exponential time that is known to fall before the horizon, so there is always a ray.
        FirstCluster::Random => {
            -(rng.random::<f64>() * (-p.cluster_rate_per_s * horizon_s).exp_m1()).ln_1p()
                / p.cluster_rate_per_s
        }
    };
    let mut gaps = Gaps { values_s: [0.0; BATCH], used: BATCH };
    let mut tapped = Vec::new();
    rays.clear();
    for index in 0..clusters {
        let gap_s = rng.sample::<f64, _>(Exp1) / p.cluster_rate_per_s;
        let cluster = Cluster::draw(p, index, start_s, gap_s, rng);
        if p.arrivals == Arrivals::Tapped && p.ray_rate_per_s > 0.0 {
            tapped.push(cluster);
        } else {
            let earlier = rays.len();
            cluster.add_rays(p, &mut gaps, rng, rays);
            if index < MERGED_CLUSTERS {
                merge(rays, earlier);
            }
        }
        start_s += gap_s;
        if start_s >= horizon_s {
            break;
        }
    }
    // Only an unmerged cluster has so high a number.
    if rays.last().is_some_and(|ray| ray.cluster >= MERGED_CLUSTERS) {
        sort(rays);
    }
    if !tapped.is_empty() {
        interleave_taps(&mut tapped, p.ray_rate_per_s, rays);
    }
}

struct Cluster {
    index: u32,
    start_s: f64,
    length_s: f64,
    /// The reciprocal of its decay time.
    fall_per_s: f64,
    ln_power: f64,
}

impl Cluster {
    #[inline(always)]
    fn draw(p: &Parameters, index: u32, start_s: f64, gap_s: f64, rng: &mut impl Rng) -> Self {
        let onset = p.soft_onset.filter(|_| index == 0);
        let decay_s = onset.map_or(p.ray_decay_s + p.ray_decay_slope * start_s, |onset| onset.decay_s);
        let area_s = onset.map_or(decay_s, |onset| onset.area_s());
        let shadowing = PER_DB * p.cluster_shadowing_db * rng.sample::<f64, _>(StandardNormal);
        let share = p.ray_width_s.map_or(0.0, |width_s| ln(width_s / area_s));
        let length_s = match p.cluster_end {
            ClusterEnd::Cutoff => p.cutoff_decays * decay_s,
            ClusterEnd::NextCluster => gap_s,
        };
        let ln_power = shadowing + share - start_s / p.cluster_decay_s;
        Self { index, start_s, length_s, fall_per_s: 1.0 / decay_s, ln_power }
    }

    #[inline(always)]
    fn ray(&self, excess_s: f64, is_first: bool) -> Ray {
        unfaded(self.start_s + excess_s, self.ln_power - excess_s * self.fall_per_s, is_first, self.index)
    }

    #[inline(always)]
    fn tap(&self, number: f64, rate_per_s: f64) -> Ray {
        self.ray(number / rate_per_s, number == 0.0)
    }

    /// Appends `count` taps from the number `first` on.
    #[inline(always)]
    fn add_taps(&self, first: f64, count: usize, rate_per_s: f64, rays: &mut Vec<Ray>) {
        let filled = rays.len();
        for done in (0..count).step_by(BATCH) {
            let (mut delays_s, mut levels) = ([0.0; BATCH], [0.0; BATCH]);
            for index in 0..BATCH {
                let ray = self.tap(first + done as f64 + f64::from(index as i32), rate_per_s);
                (delays_s[index], levels[index]) = (ray.delay_s, ln_power(&ray));
            }
            let batch = delays_s.iter().zip(&levels).take(count - done);
            rays.extend(batch.map(|(&delay_s, &level)| unfaded(delay_s, level, false, self.index)));
        }
        if count > 0 {
            rays[filled] = self.tap(first, rate_per_s);
        }
    }

    /// How many even taps it holds. One on the limit itself is left out, whichever way the product rounds.
    #[inline(always)]
    fn taps(&self, rate_per_s: f64) -> u32 {
        ((self.length_s * rate_per_s * (1.0 - 1e-12)).ceil() as u32).max(1)
    }

    /// Appends its rays, with random gaps.
    #[inline(always)]
    fn add_rays(&self, p: &Parameters, gaps: &mut Gaps, rng: &mut impl Rng, rays: &mut Vec<Ray>) {
        rays.push(self.ray(0.0, true));
        if p.arrivals == Arrivals::Tapped {
            return;
        }
        let mut excess_s = 0.0;
        loop {
            if gaps.used == BATCH {
                gaps.refill(p, rng);
            }
            let (unused, mut inside) = (&mut gaps.values_s[gaps.used..], 0);
            for gap_s in unused.iter_mut() {
                excess_s += *gap_s;
                if excess_s >= self.length_s {
                    break;
                }
                *gap_s = excess_s;
                inside += 1;
            }
            rays.extend(unused[..inside].iter().map(|&excess_s| self.ray(excess_s, false)));
            gaps.used += inside;
            if gaps.used < BATCH {
                // The gap that overshot is known to be long, so it must not serve again.
                gaps.used += 1;
                return;
            }
        }
    }
}

/// A supply of gaps between rays.
#[repr(C, align(64))]
struct Gaps {
    values_s: Batch,
    used: usize,
}

impl Gaps {
    #[inline(always)]
    fn refill(&mut self, p: &Parameters, rng: &mut impl Rng) {
        let (beta, second_rate_per_s) = match p.arrivals {
            Arrivals::Mixed { probability, second_rate_per_s } => (probability, second_rate_per_s),
            _ => (1.0, 0.0),
        };
        // A rate of 0 gives a gap that ends the cluster, and stays clear of infinity times 0.
        let mean_s = |rate_per_s: f64| (1.0 / rate_per_s).min(f64::MAX);
        let first = (1.0 / beta, mean_s(p.ray_rate_per_s));
        let second = (1.0 / (1.0 - beta), mean_s(second_rate_per_s));
        uniforms(rng, &mut self.values_s);
        let mut means_s = [0.0; BATCH];
        for (value, mean_s) in self.values_s.iter_mut().zip(&mut means_s) {
            // On either side of β the draw is uniform again, so one serves for both choices.
            (*value, *mean_s) = if *value < beta {
                (*value * first.0, first.1)
            } else {
                ((1.0 - *value) * second.0, second.1)
            };
        }
        ln_each(&mut self.values_s);
        for (value, mean_s) in self.values_s.iter_mut().zip(&means_s) {
            *value = value.abs() * mean_s;
        }
        self.used = 0;
    }
}

/// Appends the taps of all clusters in order of delay.
///
/// They are equally far apart in every cluster. So the axis is cut into slots of that length, and within
/// each slot the clusters come in the same order.
#[inline(always)]
fn interleave_taps(clusters: &mut [Cluster], rate_per_s: f64, rays: &mut Vec<Ray>) {
    let first_slot = |cluster: &Cluster| (cluster.start_s * rate_per_s).floor();
    let end_slot = |cluster: &Cluster| first_slot(cluster) + f64::from(cluster.taps(rate_per_s));
    let offset = |cluster: &Cluster| cluster.start_s * rate_per_s - first_slot(cluster);
    clusters.sort_by(|a, b| offset(a).total_cmp(&offset(b)));
    let offsets = clusters.iter().map(offset).chain([offset(&clusters[0]) + 1.0]);
    // Rounding could swap taps that all but coincide.
    let rounding = 8.0 * f64::EPSILON * clusters.iter().map(end_slot).fold(0.0, f64::max);
    if clusters.len() > MERGED_CLUSTERS as usize || !offsets.is_sorted_by(|a, b| b - a > rounding) {
        for cluster in clusters {
            cluster.add_taps(0.0, cluster.taps(rate_per_s) as usize, rate_per_s, rays);
        }
        return sort(rays);
    }
    let mut edges = Vec::from_iter(clusters.iter().flat_map(|one| [first_slot(one), end_slot(one)]));
    edges.sort_by(f64::total_cmp);
    for stretch in edges.windows(2) {
        // Each cluster that has taps in this stretch of slots, with the number of the first of them.
        let active = clusters.iter().filter(|one| (first_slot(one)..end_slot(one)).contains(&stretch[0]));
        let active = Vec::from_iter(active.map(|one| (one, stretch[0] - first_slot(one))));
        let slots = (stretch[1] - stretch[0]) as usize;
        if let [(one, first)] = active[..] {
            one.add_taps(first, slots, rate_per_s, rays);
            continue;
        }
        let (mut slot, mut rank) = (0.0, 0);
        rays.extend((0..slots * active.len()).map(move |_| {
            let (one, first) = active[rank];
            let ray = one.tap(first + slot, rate_per_s);
            (slot, rank) = if rank + 1 == active.len() { (slot + 1.0, 0) } else { (slot, rank + 1) };
            ray
        }));
    }
}
