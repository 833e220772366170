//! When rays arrive, and with what mean power.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, Poisson, StandardNormal};
use uwb_core::{Complex64, Ray};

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
    rays.clear();
    for cluster in 0..clusters {
        let gap_s = rng.sample::<f64, _>(Exp1) / p.cluster_rate_per_s;
        let earlier = rays.len();
        Cluster::draw(p, cluster, start_s, gap_s, rng).add_rays(p, &mut gaps, rng, rays);
        if cluster < MERGED_CLUSTERS {
            merge(rays, earlier);
        }
        start_s += gap_s;
        if start_s >= horizon_s {
            break;
        }
    }
    // Only an unmerged cluster has so high a number.
    if rays.last().is_some_and(|ray| ray.cluster >= MERGED_CLUSTERS) {
        rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
    }
}

struct Cluster {
    index: u32,
    start_s: f64,
    length_s: f64,
    decay_s: f64,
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
        Self { index, start_s, length_s, decay_s, ln_power: shadowing + share - start_s / p.cluster_decay_s }
    }

    #[inline(always)]
    fn add_rays(&self, p: &Parameters, gaps: &mut Gaps, rng: &mut impl Rng, rays: &mut Vec<Ray>) {
        let fall_per_s = 1.0 / self.decay_s;
        let later = |excess_s: f64| {
            unfaded(self.start_s + excess_s, self.ln_power - excess_s * fall_per_s, false, self.index)
        };
        rays.push(unfaded(self.start_s, self.ln_power, true, self.index));
        if p.arrivals == Arrivals::Tapped {
            // A tap on the limit itself is left out, whichever way the product rounds.
            let taps = (self.length_s * p.ray_rate_per_s * (1.0 - 1e-12)).ceil() as u32;
            return rays.extend((1..taps).map(|tap| later(f64::from(tap) / p.ray_rate_per_s)));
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
            rays.extend(unused[..inside].iter().map(|&excess_s| later(excess_s)));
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

/// Merges the sorted runs before and from `middle`, with the end of the vector as spare room.
#[inline(always)]
fn merge(rays: &mut Vec<Ray>, middle: usize) {
    let end = rays.len();
    let mut next = rays[..middle].partition_point(|ray| ray.delay_s <= rays[middle].delay_s);
    rays.extend_from_within(next..middle);
    let (mut old, mut new) = (end, middle);
    while old < rays.len() && new < end {
        let takes_new = rays[new].delay_s < rays[old].delay_s;
        rays[next] = rays[std::hint::select_unpredictable(takes_new, new, old)];
        next += 1;
        new += usize::from(takes_new);
        old += usize::from(!takes_new);
    }
    rays.copy_within(old.., next);
    rays.truncate(end);
}
