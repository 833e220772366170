//! Arrivals and superimposed decays of labelled rays, taken at face value.
//!
//! Each cluster and each realisation keeps a level of its own, so shadowing and normalisation do
//! not bend the decays.

use std::collections::BTreeMap;
use std::f64::consts::LN_10;

use rand::RngExt;
use uwb_core::random::side_stream;
use uwb_core::{Error, Ray, check};
use uwb_fit::{Family, Sample};

use super::clusters::ln_power;
use super::gaps::fit_arrivals;
use super::{Estimates, Extraction, Interval, NakagamiAtDelay, RESAMPLES, mean};
use crate::{Fading, Model, Parameters};

const DB_PER_LN: f64 = 10.0 / LN_10;
const DELAY_GROUPS: usize = 8;
const MOST_FITTED_AMPLITUDES: usize = 200_000;

/// The sums of a least-squares line about the means of groups.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    /// Points less groups.
    pub(super) freedom: f64,
    pub(super) xx: f64,
    pub(super) xy: f64,
    pub(super) yy: f64,
}

impl Sums {
    fn of_group(points: impl ExactSizeIterator<Item = (f64, f64)> + Clone) -> Self {
        let (x_mean, y_mean) =
            (mean(points.clone().map(|point| point.0)), mean(points.clone().map(|point| point.1)));
        let single = |(x, y): (f64, f64)| Self {
            freedom: 1.0,
            xx: (x - x_mean).powi(2),
            xy: (x - x_mean) * (y - y_mean),
            yy: (y - y_mean).powi(2),
        };
        Self::total(points.map(single).chain([Self { freedom: -1.0, ..Self::default() }]))
    }

    fn total(parts: impl Iterator<Item = Self>) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            freedom: a.freedom + b.freedom,
            xx: a.xx + b.xx,
            xy: a.xy + b.xy,
            yy: a.yy + b.yy,
        })
    }

    fn decay_s(self) -> f64 {
        -self.xx / self.xy
    }

    /// Of the points about a line that falls with `decay_s`.
    pub(super) fn variance(self, decay_s: f64) -> f64 {
        ((self.yy + 2.0 * self.xy / decay_s + self.xx / decay_s.powi(2)) / self.freedom.max(1.0)).max(0.0)
    }
}

/// One realisation's clusters in order of arrival, each with its rays as `(delay, ln P)`.
pub(super) struct Clusters(Vec<Vec<(f64, f64)>>);

impl Clusters {
    /// Of rays sorted by delay; there has to be one.
    pub(super) fn of(rays: &[Ray]) -> Self {
        let mut labelled: BTreeMap<u32, Vec<(f64, f64)>> = BTreeMap::new();
        rays.iter()
            .for_each(|ray| labelled.entry(ray.cluster).or_default().push((ray.delay_s, ln_power(ray))));
        let mut clusters: Vec<_> = labelled.into_values().collect();
        clusters.sort_by(|a, b| a[0].0.total_cmp(&b[0].0));
        Self(clusters)
    }

    pub(super) fn within(&self) -> Sums {
        Sums::total(self.0.iter().map(|rays| Sums::of_group(rays.iter().copied())))
    }

    /// Of each cluster's level at its start, read off all of its rays.
    pub(super) fn between(&self, ray_decay_s: f64) -> Sums {
        Sums::of_group(
            Vec::from_iter(self.0.iter().map(|rays| (rays[0].0, level(rays, ray_decay_s)))).into_iter(),
        )
    }

    pub(super) fn starts_s(&self) -> (f64, f64) {
        (self.0[0][0].0, self.0[self.0.len() - 1][0].0)
    }

    /// From each cluster's first ray to its last.
    pub(super) fn lengths_s(&self) -> impl ExactSizeIterator<Item = f64> {
        self.0.iter().map(|rays| rays[rays.len() - 1].0 - rays[0].0)
    }
}

fn level(rays: &[(f64, f64)], ray_decay_s: f64) -> f64 {
    mean(rays.iter().map(|(delay_s, ln_power)| ln_power + (delay_s - rays[0].0) / ray_decay_s))
}

/// The estimates of complete lists. Of cut ones they are biased, and serve as a start.
pub(super) fn regress(all: &[Clusters], is_complete: bool, seed: u64) -> Result<Extraction, Error> {
    let within: Vec<Sums> = all.iter().map(Clusters::within).collect();
    let rays = Sums::total(within.iter().copied());
    check::at_least("rays after the first of a cluster", rays.freedom as usize, 8)?;
    let longest_s = all.iter().flat_map(Clusters::lengths_s).fold(0.0, f64::max);
    let falling = |sums: Sums, otherwise_s: f64| {
        Some(sums.decay_s()).filter(|decay_s| *decay_s > 0.0 && decay_s.is_finite()).unwrap_or(otherwise_s)
    };
    let ray_decay_s = falling(rays, longest_s);
    let between: Vec<Sums> = all.iter().map(|clusters| clusters.between(ray_decay_s)).collect();
    let clusters = Sums::total(between.iter().copied());
    let cluster_decay_s = falling(clusters, ray_decay_s);

    // Complete clusters all run to one cutoff, and the wait for a ray that never came counts.
    let open_s = |length_s: f64| if is_complete { longest_s - length_s } else { 0.0 };
    let (horizon_s, mean_clusters) = if is_complete { cluster_limit(all) } else { (None, None) };
    let cluster_wait_s = |one: &Clusters| horizon_s.unwrap_or(one.starts_s().1) - one.starts_s().0;
    let waits_s: Vec<[f64; 2]> = all
        .iter()
        .map(|one| [cluster_wait_s(one), one.lengths_s().map(|length_s| length_s + open_s(length_s)).sum()])
        .collect();
    let estimate = |chosen: &[usize]| -> [f64; 4] {
        let [clusters, rays] =
            [&between, &within].map(|sums| Sums::total(chosen.iter().map(|&index| sums[index])));
        let [cluster_wait_s, ray_wait_s] =
            [0, 1].map(|kind| chosen.iter().map(|&index| waits_s[index][kind]).sum::<f64>());
        [clusters.freedom / cluster_wait_s, rays.freedom / ray_wait_s, clusters.decay_s(), rays.decay_s()]
    };
    let [cluster_rate, ray_rate, ..] = estimate(&Vec::from_iter(0..all.len()));
    let cluster_rate = if clusters.freedom > 0.0 { cluster_rate } else { 0.0 };
    let mut rng = side_stream(seed, 0, 1);
    let resamples = Vec::from_iter(
        (0..RESAMPLES).map(|_| estimate(&Vec::from_iter(all.iter().map(|_| rng.random_range(0..all.len()))))),
    );
    let values = [cluster_rate, ray_rate, cluster_decay_s, ray_decay_s];
    let interval = |index: usize| {
        Interval::about(
            values[index],
            resamples.iter().map(|again| (again[index] / values[index]).ln()).collect(),
            all.len() < 4,
        )
    };

    let mut parameters = Parameters::classic(cluster_rate, ray_rate, cluster_decay_s, ray_decay_s);
    let ray_variance = rays.variance(ray_decay_s);
    // A cluster's level is known only as well as its rays tell it.
    let blur = mean(all.iter().flat_map(|one| &one.0).map(|rays| ray_variance / rays.len() as f64));
    let cluster_variance = (clusters.variance(cluster_decay_s) - blur).max(0.0);
    let mut amplitudes = relative_amplitudes(all, ray_decay_s);
    if is_complete {
        let gaps_s = all
            .iter()
            .flat_map(|one| &one.0)
            .flat_map(|rays| rays.windows(2))
            .map(|pair| pair[1].0 - pair[0].0);
        (parameters.ray_rate_per_s, parameters.arrivals) =
            fit_arrivals(gaps_s.collect(), all.iter().flat_map(Clusters::lengths_s).map(open_s).collect());
        (parameters.mean_clusters, parameters.cluster_shadowing_db) =
            (mean_clusters, (DB_PER_LN * cluster_variance.sqrt()).min(40.0));
        parameters.fading = fading(&amplitudes, (DB_PER_LN * ray_variance.sqrt()).min(40.0));
    }
    let mut extraction = Extraction::new(Model::new(parameters)?, Estimates::of(&[0, 1, 2, 3].map(interval)));
    extraction.fading_deviation_db = Some(DB_PER_LN * (ray_variance + cluster_variance).sqrt());
    amplitudes.sort_by(|a, b| a.0.total_cmp(&b.0));
    extraction.nakagami =
        amplitudes.chunks(amplitudes.len().div_ceil(DELAY_GROUPS).max(30)).filter_map(nakagami).collect();
    Ok(extraction)
}

/// Whether clusters stop at a time, as in 802.15.3a, or at a Poisson count, as in 802.15.4a:
/// whichever is likelier.
fn cluster_limit(all: &[Clusters]) -> (Option<f64>, Option<f64>) {
    let counts: Vec<f64> = all.iter().map(|one| one.0.len() as f64).collect();
    let gaps = counts.iter().sum::<f64>() - all.len() as f64;
    let horizon_s = all.iter().map(|one| one.starts_s().1).fold(f64::MIN, f64::max);
    let of_gaps = |end_s: &dyn Fn(&Clusters) -> f64| {
        gaps * (gaps / all.iter().map(|one| end_s(one) - one.starts_s().0).sum::<f64>()).ln()
    };
    // The mean of max(1, Poisson(L)) is L + exp(−L).
    let mean_count = mean(counts.iter().copied());
    let expected = (0..200).fold(mean_count, |guess: f64, _| mean_count - (-guess).exp());
    let of_count = |&count: &f64| match count as u64 {
        1 => expected.ln_1p() - expected,
        whole => count * expected.ln() - expected - (2..=whole).map(|k| (k as f64).ln()).sum::<f64>(),
    };
    let by_count = of_gaps(&|one| one.starts_s().1) + counts.iter().map(of_count).sum::<f64>();
    if by_count > of_gaps(&|_| horizon_s) { (None, Some(expected)) } else { (Some(horizon_s), None) }
}

/// Each ray's excess delay, and its amplitude over the root of its cluster's mean power there.
fn relative_amplitudes(all: &[Clusters], ray_decay_s: f64) -> Vec<(f64, f64)> {
    let mut amplitudes = Vec::new();
    for one in all {
        for rays in one
            .0
            .iter()
            .filter(|rays| rays.len() >= 8 && amplitudes.len() < MOST_FITTED_AMPLITUDES)
            .collect::<Vec<_>>()
        {
            let centre = level(rays, ray_decay_s);
            let powers =
                Vec::from_iter(rays.iter().map(|(delay_s, ln_power)| {
                    (ln_power + (delay_s - rays[0].0) / ray_decay_s - centre).exp()
                }));
            let mean_power = mean(powers.iter().copied());
            amplitudes.extend(
                rays.iter()
                    .zip(powers)
                    .map(|(ray, power)| (ray.0 - one.starts_s().0, (power / mean_power).sqrt())),
            );
        }
    }
    amplitudes
}

fn sample(amplitudes: &[(f64, f64)]) -> Option<Sample> {
    Sample::new(&Vec::from_iter(amplitudes.iter().map(|pair| pair.1))).ok()
}

fn nakagami(amplitudes: &[(f64, f64)]) -> Option<NakagamiAtDelay> {
    let m = sample(amplitudes)?.fit(Family::Nakagami).ok()?.distribution.parameter("m")?;
    Some(NakagamiAtDelay { delay_s: amplitudes[amplitudes.len() / 2].0, m })
}

/// Lognormal or Nakagami, whichever is likelier; an m within a tenth of 1 is Rayleigh.
fn fading(amplitudes: &[(f64, f64)], deviation_db: f64) -> Fading {
    let fits = sample(amplitudes)
        .and_then(|sample| sample.fit(Family::Nakagami).ok().zip(sample.fit(Family::Lognormal).ok()));
    match fits
        .filter(|(nakagami, lognormal)| nakagami.log_likelihood > lognormal.log_likelihood)
        .and_then(|(fit, _)| fit.distribution.parameter("m"))
    {
        Some(m) if (m - 1.0).abs() < 0.1 => Fading::Rayleigh,
        Some(m) => Fading::nakagami(m.ln(), 0.0),
        None => Fading::Lognormal { deviation_db },
    }
}
