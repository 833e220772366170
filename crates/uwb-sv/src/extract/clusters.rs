//! The labelled rays of one realisation, and the least-squares sums of their decays.
//!
//! A *level* is the natural logarithm of a power.

use std::collections::BTreeMap;
use std::iter::Sum;

use uwb_core::Ray;
use uwb_core::matrix::mean;

pub(super) fn level(ray: &Ray) -> f64 {
    ray.gain.norm_sqr().max(f64::MIN_POSITIVE).ln()
}

/// A ray, or a cluster at its start.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub(super) delay_s: f64,
    pub(super) level: f64,
}

/// Sums of squares and products of delay x and level y, each group about its own means.
///
/// So shadowing and normalisation, which move a whole group, do not bend a decay.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    /// Arrivals less groups.
    pub(super) freedom: f64,
    pub(super) xx: f64,
    pub(super) xy: f64,
    pub(super) yy: f64,
}

impl Sums {
    fn of_group(arrivals: &[Arrival]) -> Self {
        let mean_s = mean(arrivals.iter().map(|arrival| arrival.delay_s));
        let mean_level = mean(arrivals.iter().map(|arrival| arrival.level));
        let single = |arrival: &Arrival| {
            let x = arrival.delay_s - mean_s;
            let y = arrival.level - mean_level;
            Self { freedom: 0.0, xx: x * x, xy: x * y, yy: y * y }
        };
        Self { freedom: arrivals.len() as f64 - 1.0, ..arrivals.iter().map(single).sum() }
    }

    /// Of the least-squares line. It is not positive unless that falls.
    pub(super) fn decay_s(self) -> f64 {
        -self.xx / self.xy
    }

    /// Of the levels about a line that falls with `decay_s`.
    pub(super) fn variance(self, decay_s: f64) -> f64 {
        ((self.yy + 2.0 * self.xy / decay_s + self.xx / decay_s.powi(2)) / self.freedom.max(1.0)).max(0.0)
    }
}

impl Sum for Sums {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            freedom: a.freedom + b.freedom,
            xx: a.xx + b.xx,
            xy: a.xy + b.xy,
            yy: a.yy + b.yy,
        })
    }
}

/// At least one ray, in order of delay.
pub(super) struct Cluster {
    pub(super) rays: Vec<Arrival>,
}

impl Cluster {
    pub(super) fn start_s(&self) -> f64 {
        self.rays[0].delay_s
    }

    /// From its first ray to its last.
    pub(super) fn length_s(&self) -> f64 {
        self.rays[self.rays.len() - 1].delay_s - self.start_s()
    }

    /// The level of each ray, with the cluster's decay taken out.
    pub(super) fn detrended(&self, ray_decay_s: f64) -> impl Iterator<Item = f64> {
        self.rays.iter().map(move |ray| ray.level + (ray.delay_s - self.start_s()) / ray_decay_s)
    }

    /// Its start, with the level there read off all of its rays.
    pub(super) fn arrival(&self, ray_decay_s: f64) -> Arrival {
        Arrival { delay_s: self.start_s(), level: mean(self.detrended(ray_decay_s)) }
    }
}

/// At least one cluster, in order of arrival.
pub(super) struct Realization {
    pub(super) clusters: Vec<Cluster>,
}

impl Realization {
    /// Of rays sorted by delay; `None` for none.
    pub(super) fn of(rays: &[Ray]) -> Option<Self> {
        let mut by_label: BTreeMap<u32, Vec<Arrival>> = BTreeMap::new();
        for ray in rays {
            by_label
                .entry(ray.cluster)
                .or_default()
                .push(Arrival { delay_s: ray.delay_s, level: level(ray) });
        }
        let mut clusters = Vec::from_iter(by_label.into_values().map(|rays| Cluster { rays }));
        clusters.sort_by(|a, b| a.start_s().total_cmp(&b.start_s()));
        (!clusters.is_empty()).then_some(Self { clusters })
    }

    pub(super) fn first_start_s(&self) -> f64 {
        self.clusters[0].start_s()
    }

    pub(super) fn last_start_s(&self) -> f64 {
        self.clusters[self.clusters.len() - 1].start_s()
    }

    /// The sums of its rays, with each cluster as a group.
    pub(super) fn ray_sums(&self) -> Sums {
        self.clusters.iter().map(|cluster| Sums::of_group(&cluster.rays)).sum()
    }

    /// The sums of its clusters, as one group.
    pub(super) fn cluster_sums(&self, ray_decay_s: f64) -> Sums {
        Sums::of_group(&Vec::from_iter(self.clusters.iter().map(|cluster| cluster.arrival(ray_decay_s))))
    }
}

pub(super) fn all_clusters(realizations: &[Realization]) -> impl Iterator<Item = &Cluster> {
    realizations.iter().flat_map(|realization| &realization.clusters)
}
