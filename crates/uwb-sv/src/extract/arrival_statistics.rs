//! The gaps between arrivals and the powers of clusters, beside a model's: figures 1 to 3 of the Newcom
//! survey (2006).

use serde::Serialize;
use uwb_core::matrix::mean;
use uwb_core::{Error, Progress, Ray};

use super::clusters::{Arrival, Realization, Sums};
use super::gaps::{Limits, Waits};
use super::selection::{Procedure, Selected, Selection};
use super::sounder::Sounder;
use crate::vector::PER_DB;
use crate::{Arrivals, Model, Parameters};

/// A distribution is given at so many even steps, up to the gap that this many others exceed.
const GAP_POINTS: usize = 40;
const GAPS_BEYOND: usize = 4;
/// Mean powers are given for up to so many groups of clusters, of at least so many.
const POWER_GROUPS: usize = 10;
const FEWEST_IN_GROUP: usize = 10;
/// More would hide the means in a figure.
const MOST_LISTED_CLUSTERS: usize = 300;
/// A model is simulated in blocks of so many realisations: for each measured one about two, within these bounds.
const BLOCK: usize = 100;
const BLOCKS: [usize; 2] = [2, 20];

/// When rays and clusters arrive and how strong the clusters are, as measured and by a model.
///
/// Complete, labelled lists are set beside the model's own laws. A threshold, a finite band and a cluster
/// finder all bend those laws, so other lists are set beside simulated ones that have been through the same.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ArrivalStatistics {
    /// How far under each response's strongest the rays reach; `None` for complete lists.
    pub threshold_db: Option<f64>,
    /// From the start of a cluster to that of the next.
    pub cluster_gaps: GapDistribution,
    /// From a ray to the next of its cluster.
    pub ray_gaps: GapDistribution,
    /// The power of the clusters against their delay.
    pub cluster_powers: ClusterPowers,
}

/// The complementary distribution function of a gap. It has no points if there is no gap.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GapDistribution {
    /// The gaps that were measured.
    pub count: usize,
    /// Their maximum-likelihood rate, as of one Poisson process.
    pub rate_per_s: f64,
    /// Where the distribution is given.
    pub gap_s: Vec<f64>,
    /// The probability of a longer gap. Of complete lists it is Kaplan and Meier's estimate, which counts the
    /// waits that the end of a cluster or of a realisation cut short.
    pub measured: Vec<f64>,
    /// The same by the model.
    pub model: Vec<f64>,
    /// `exp(−rate_per_s · gap_s)`.
    pub poisson: Vec<f64>,
}

/// Each later cluster's power at its start, read off all of its rays, relative to the first of its realisation.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ClusterPowers {
    /// The first 300 clusters.
    pub clusters: PowerAgainstDelay,
    /// The means of all, in groups by delay.
    pub measured: PowerAgainstDelay,
    /// The same by the model.
    pub model: PowerAgainstDelay,
}

/// Points of a curve.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PowerAgainstDelay {
    /// After the first cluster.
    pub delay_s: Vec<f64>,
    /// Relative to it.
    pub power_db: Vec<f64>,
}

impl ArrivalStatistics {
    /// Of ray lists, taken as [`from_rays`](super::from_rays) takes them.
    ///
    /// # Errors
    /// Fails for a threshold that is not positive or start times for another number of lists, and when cancelled.
    pub fn of_rays(
        lists: &[Vec<Ray>],
        model: &Model,
        procedure: &Procedure,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        Self::of(&Selected::of_rays(lists, procedure)?, model, procedure.seed, progress)
    }

    /// Of the [peaks](Sounder::peaks) of responses.
    ///
    /// # Errors
    /// As [`ArrivalStatistics::of_rays`].
    pub fn of_peaks(
        sounder: &Sounder,
        model: &Model,
        procedure: &Procedure,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        Self::of(&Selected::of_peaks(sounder, procedure)?, model, procedure.seed, progress)
    }

    fn of(selected: &Selected, model: &Model, seed: u64, progress: &dyn Progress) -> Result<Self, Error> {
        let all = &selected.realizations;
        let parameters = model.parameters();
        let Some(selection) = &selected.selection else { return Ok(Self::beside_laws(all, parameters)) };
        let simulated = simulate(selection, model, all.len(), seed, progress)?;
        let gaps = |waits_of: fn(Limits, &[Realization]) -> Waits| {
            let modelled = waits_of(Limits::default(), &simulated).sorted();
            GapDistribution::new(waits_of(Limits::default(), all), |gaps_s| modelled.survival(gaps_s))
        };
        // A cluster that was found may join several true ones, and so decay more slowly than the model's.
        let seen_decay_s = all.iter().map(Realization::ray_sums).sum::<Sums>().decay_s();
        let ray_decay_s = if seen_decay_s > 0.0 { seen_decay_s } else { parameters.ray_decay_s };
        let modelled_powers = group_means(later_clusters(&simulated, ray_decay_s));
        Ok(Self {
            threshold_db: Some(selection.threshold_db),
            cluster_gaps: gaps(Limits::cluster_waits),
            ray_gaps: gaps(Limits::ray_waits),
            cluster_powers: ClusterPowers::new(all, ray_decay_s, |_| modelled_powers),
        })
    }

    /// Eqs. (2) to (5) of the survey.
    fn beside_laws(all: &[Realization], p: &Parameters) -> Self {
        let limits = Limits::of(all);
        let longer_ray_gap = |gap_s: &f64| match p.arrivals {
            Arrivals::Poisson => (-p.ray_rate_per_s * gap_s).exp(),
            Arrivals::Mixed { probability, second_rate_per_s } => {
                probability * (-p.ray_rate_per_s * gap_s).exp()
                    + (1.0 - probability) * (-second_rate_per_s * gap_s).exp()
            }
            Arrivals::Tapped => f64::from(p.ray_rate_per_s * gap_s < 1.0),
        };
        let decayed = |mean: &Arrival| Arrival { level: -mean.delay_s / p.cluster_decay_s, ..*mean };
        Self {
            threshold_db: None,
            cluster_gaps: GapDistribution::new(limits.cluster_waits(all), |gaps_s| {
                exponential(p.cluster_rate_per_s, gaps_s)
            }),
            ray_gaps: GapDistribution::new(limits.ray_waits(all), |gaps_s| {
                gaps_s.iter().map(longer_ray_gap).collect()
            }),
            cluster_powers: ClusterPowers::new(all, p.ray_decay_s, |means| {
                means.iter().map(decayed).collect()
            }),
        }
    }
}

fn simulate(
    selection: &Selection,
    model: &Model,
    measured: usize,
    seed: u64,
    progress: &dyn Progress,
) -> Result<Vec<Realization>, Error> {
    let blocks = (2 * measured / BLOCK).clamp(BLOCKS[0], BLOCKS[1]);
    progress.begin("arrivals", blocks as u64);
    let mut simulated = Vec::new();
    for block in 0..blocks {
        progress.check()?;
        simulated.extend(selection.simulate(&[*model], BLOCK, seed, block * BLOCK)?.into_iter().flatten());
        progress.advance(1);
    }
    Ok(simulated)
}

impl GapDistribution {
    fn new(waits: Waits, modelled: impl FnOnce(&[f64]) -> Vec<f64>) -> Self {
        let waits = waits.sorted();
        let count = waits.gaps_s.len();
        let end_s =
            waits.gaps_s.get(count.saturating_sub(1 + GAPS_BEYOND.min(count / 4))).copied().unwrap_or(0.0);
        let points = if end_s > 0.0 { GAP_POINTS } else { 0 };
        let gap_s = Vec::from_iter((0..points).map(|point| end_s * point as f64 / GAP_POINTS as f64));
        Self {
            count,
            rate_per_s: waits.rate_per_s(),
            measured: waits.survival(&gap_s),
            model: modelled(&gap_s),
            poisson: exponential(waits.rate_per_s(), &gap_s),
            gap_s,
        }
    }
}

fn exponential(rate_per_s: f64, gaps_s: &[f64]) -> Vec<f64> {
    gaps_s.iter().map(|gap_s| (-rate_per_s * gap_s).exp()).collect()
}

impl ClusterPowers {
    /// `modelled` is given the measured means.
    fn new(all: &[Realization], ray_decay_s: f64, modelled: impl FnOnce(&[Arrival]) -> Vec<Arrival>) -> Self {
        let later = later_clusters(all, ray_decay_s);
        let clusters = curve(&later[..later.len().min(MOST_LISTED_CLUSTERS)]);
        let means = group_means(later);
        Self { clusters, measured: curve(&means), model: curve(&modelled(&means)) }
    }
}

/// Each cluster but the first of its realisation, relative to that.
fn later_clusters(all: &[Realization], ray_decay_s: f64) -> Vec<Arrival> {
    let mut later = Vec::new();
    for one in all {
        let first = one.clusters[0].arrival(ray_decay_s);
        for cluster in &one.clusters[1..] {
            let Arrival { delay_s, level } = cluster.arrival(ray_decay_s);
            later.push(Arrival { delay_s: delay_s - first.delay_s, level: level - first.level });
        }
    }
    later
}

fn group_means(mut clusters: Vec<Arrival>) -> Vec<Arrival> {
    clusters.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
    let groups = (clusters.len() / FEWEST_IN_GROUP).clamp(1, POWER_GROUPS).min(clusters.len());
    let group_mean = |group: usize| {
        let members = &clusters[group * clusters.len() / groups..(group + 1) * clusters.len() / groups];
        Arrival {
            delay_s: mean(members.iter().map(|cluster| cluster.delay_s)),
            level: mean(members.iter().map(|cluster| cluster.level)),
        }
    };
    (0..groups).map(group_mean).collect()
}

fn curve(arrivals: &[Arrival]) -> PowerAgainstDelay {
    PowerAgainstDelay {
        delay_s: arrivals.iter().map(|arrival| arrival.delay_s).collect(),
        power_db: arrivals.iter().map(|arrival| arrival.level / PER_DB).collect(),
    }
}
