//! Every variant of the model as plain data.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use uwb_core::{Error, check};

/// The most rays that a realisation may hold, by a pessimistic count.
const MAX_RAYS: f64 = 1e7;
/// The largest standard deviation of a level.
pub(crate) const MOST_DEVIATION_DB: f64 = 40.0;
/// Under the first, much of a Weibull ray's mean power would lie beyond the reach of a 32-bit draw.
pub(crate) const WEIBULL_SHAPES: RangeInclusive<f64> = 0.3..=1000.0;

/// How rays follow each other within a cluster. The first is at the cluster's own time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Arrivals {
    /// Exponential gaps at `ray_rate_per_s`.
    #[default]
    Poisson,
    /// Each gap is exponential at one of two rates.
    Mixed {
        /// β: the chance that the rate is `ray_rate_per_s`, λ₁.
        probability: f64,
        /// λ₂: the rate otherwise.
        second_rate_per_s: f64,
    },
    /// Even gaps of `1 / ray_rate_per_s`.
    Tapped,
}

/// When the first cluster arrives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FirstCluster {
    /// At delay 0.
    #[default]
    AtZero,
    /// After one gap, like the others.
    Random,
}

/// Where the rays of a cluster stop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ClusterEnd {
    /// After `cutoff_decays` decay times.
    #[default]
    Cutoff,
    /// Where the next cluster begins, or would begin.
    NextCluster,
}

/// A first cluster whose power rises before it decays: `(1 − χ·exp(−τ/γ_rise)) · exp(−τ/γ₁)`,
/// where γ₁ is that cluster's decay time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SoftOnset {
    /// χ, from 0 to 1.
    pub depth: f64,
    /// γ_rise.
    pub rise_s: f64,
    /// γ₁, in place of `ray_decay_s`.
    pub decay_s: f64,
}

impl SoftOnset {
    /// An onset from χ, γ_rise and γ₁.
    pub fn new(depth: f64, rise_s: f64, decay_s: f64) -> Self {
        Self { depth, rise_s, decay_s }
    }

    /// The decay time of the term that is taken away.
    pub(crate) fn fast_decay_s(self) -> f64 {
        1.0 / (1.0 / self.decay_s + 1.0 / self.rise_s)
    }

    /// The integral of the shape over delay.
    pub(crate) fn area_s(self) -> f64 {
        self.decay_s - self.depth * self.fast_decay_s()
    }
}

/// Which logarithm of the Nakagami m is normal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LogScale {
    /// `ln m`.
    #[default]
    Ln,
    /// `10 log₁₀ m`.
    Db,
}

/// How a ray's amplitude scatters about its mean power.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Fading {
    /// Exponential power.
    #[default]
    Rayleigh,
    /// A normal level in decibels.
    Lognormal {
        /// Its standard deviation.
        deviation_db: f64,
    },
    /// Gamma-distributed power whose shape m is drawn for each ray, and may be under ½.
    Nakagami {
        /// m₀: the mean of log m at delay 0.
        log_m_mean: f64,
        /// m̂₀: its standard deviation at delay 0.
        log_m_deviation: f64,
        /// k_m: how fast the mean falls with delay.
        #[serde(default)]
        log_m_mean_fall_per_s: f64,
        /// k̂_m: how fast the deviation falls with delay, down to 0.
        #[serde(default)]
        log_m_deviation_fall_per_s: f64,
        /// The logarithm that those four are in.
        #[serde(default)]
        log_scale: LogScale,
        /// m̃₀: a fixed m, not its logarithm, for the first ray of each cluster.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        first_ray_m: Option<f64>,
    },
    /// An amplitude that exceeds `a` with probability `exp(−(a/scale)^k)`, on the scale that gives its mean power.
    Weibull {
        /// The median k, from 0.3 to 1000: 2 is Rayleigh, and less fades more deeply.
        shape: f64,
        /// The standard deviation of `ln k` from ray to ray. Each k is held to the same range.
        #[serde(default)]
        log_shape_deviation: f64,
    },
}

impl Fading {
    /// Nakagami fading with `ln m` normal, alike at every delay.
    pub fn nakagami(log_m_mean: f64, log_m_deviation: f64) -> Self {
        Self::Nakagami {
            log_m_mean,
            log_m_deviation,
            log_m_mean_fall_per_s: 0.0,
            log_m_deviation_fall_per_s: 0.0,
            log_scale: LogScale::Ln,
            first_ray_m: None,
        }
    }

    /// Weibull fading with `ln k` normal about `ln shape`.
    pub fn weibull(shape: f64, log_shape_deviation: f64) -> Self {
        Self::Weibull { shape, log_shape_deviation }
    }
}

/// The phase of a ray.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Phase {
    /// Complex gains of any phase.
    #[default]
    Uniform,
    /// Real gains of either sign.
    Signed,
}

/// The parameters of a [`Model`](crate::Model), not yet checked. Start from [`Parameters::classic`]
/// or from a preset. The field names are the keys of a model file.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Parameters {
    /// Λ; 0 gives a single cluster.
    pub cluster_rate_per_s: f64,
    /// Γ. It may be infinite, for no decay, where the number of clusters is bounded.
    #[serde(default = "no_decay", skip_serializing_if = "is_no_decay")]
    pub cluster_decay_s: f64,
    /// L̄: there are `max(1, Poisson(L̄))` clusters. Without it they go on until `cutoff_decays · Γ`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_clusters: Option<f64>,
    /// When the first cluster arrives.
    #[serde(default)]
    pub first_cluster: FirstCluster,
    /// The standard deviation of a cluster's level, whose median is 0 dB.
    #[serde(default)]
    pub cluster_shadowing_db: f64,
    /// λ, or λ₁ of a mixture; 0 gives one ray a cluster.
    pub ray_rate_per_s: f64,
    /// How rays follow each other.
    #[serde(default)]
    pub arrivals: Arrivals,
    /// γ, or γ₀: a cluster at time T decays with `γ₀ + k_γ · T`.
    pub ray_decay_s: f64,
    /// k_γ.
    #[serde(default)]
    pub ray_decay_slope: f64,
    /// Another shape for the first cluster.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub soft_onset: Option<SoftOnset>,
    /// If given, `exp(−T/Γ)` is a cluster's energy and not the power of its first ray: the cluster's
    /// shape is scaled to unit area, and each ray takes this width of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ray_width_s: Option<f64>,
    /// Where the rays of a cluster stop.
    #[serde(default)]
    pub cluster_end: ClusterEnd,
    /// The decay times after which rays, and unbounded clusters, stop.
    #[serde(default = "usual_cutoff")]
    pub cutoff_decays: f64,
    /// How amplitudes scatter.
    #[serde(default)]
    pub fading: Fading,
    /// Complex or real gains.
    #[serde(default)]
    pub phase: Phase,
    /// If given, each realisation is scaled to an energy that is normal about 0 dB with this deviation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub energy_deviation_db: Option<f64>,
}

fn no_decay() -> f64 {
    f64::INFINITY
}

fn is_no_decay(decay_s: &f64) -> bool {
    *decay_s == no_decay()
}

fn usual_cutoff() -> f64 {
    10.0
}

impl Parameters {
    /// Saleh and Valenzuela's own model from Λ, λ, Γ and γ: Poisson clusters from delay 0, Poisson
    /// rays of mean power `exp(−T/Γ − τ/γ)`, Rayleigh fading and uniform phase.
    pub fn classic(
        cluster_rate_per_s: f64,
        ray_rate_per_s: f64,
        cluster_decay_s: f64,
        ray_decay_s: f64,
    ) -> Self {
        Self {
            cluster_rate_per_s,
            cluster_decay_s,
            mean_clusters: None,
            first_cluster: FirstCluster::AtZero,
            cluster_shadowing_db: 0.0,
            ray_rate_per_s,
            arrivals: Arrivals::Poisson,
            ray_decay_s,
            ray_decay_slope: 0.0,
            soft_onset: None,
            ray_width_s: None,
            cluster_end: ClusterEnd::Cutoff,
            cutoff_decays: usual_cutoff(),
            fading: Fading::Rayleigh,
            phase: Phase::Uniform,
            energy_deviation_db: None,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.validate_clusters()?;
        self.validate_rays()?;
        self.validate_fading()?;
        self.validate_size()
    }

    fn validate_clusters(&self) -> Result<(), Error> {
        let rate = rate("cluster_rate_per_s", self.cluster_rate_per_s)?;
        let needs_gaps = self.first_cluster == FirstCluster::Random
            || self.mean_clusters.is_some()
            || self.cluster_end == ClusterEnd::NextCluster;
        let requirement = "positive with mean_clusters, a random first_cluster or a cluster_end at the next";
        check::that("cluster_rate_per_s", rate, rate > 0.0 || !needs_gaps, requirement)?;
        if !is_no_decay(&self.cluster_decay_s) || (rate > 0.0 && self.mean_clusters.is_none()) {
            time("cluster_decay_s", self.cluster_decay_s)?;
        }
        if let Some(mean) = self.mean_clusters {
            check::that("mean_clusters", mean, mean > 0.0 && mean <= 1e5, "above 0 and at most 100000")?;
        }
        deviation("cluster_shadowing_db", self.cluster_shadowing_db)
    }

    fn validate_rays(&self) -> Result<(), Error> {
        rate("ray_rate_per_s", self.ray_rate_per_s)?;
        if let Arrivals::Mixed { probability, second_rate_per_s } = self.arrivals {
            check::fraction("probability", probability)?;
            rate("second_rate_per_s", second_rate_per_s)?;
        }
        time("ray_decay_s", self.ray_decay_s)?;
        let slope = self.ray_decay_slope;
        check::that("ray_decay_slope", slope, (0.0..=1e3).contains(&slope), "from 0 to 1000")?;
        if let Some(onset) = self.soft_onset {
            check::fraction("depth", onset.depth)?;
            time("rise_s", onset.rise_s)?;
            time("decay_s", onset.decay_s)?;
        }
        self.ray_width_s.map_or(Ok(()), |width_s| time("ray_width_s", width_s))?;
        let cutoff = self.cutoff_decays;
        check::that("cutoff_decays", cutoff, cutoff > 0.0 && cutoff <= 100.0, "above 0 and at most 100")
            .map(drop)
    }

    fn validate_fading(&self) -> Result<(), Error> {
        match self.fading {
            Fading::Rayleigh => {}
            Fading::Lognormal { deviation_db } => deviation("deviation_db", deviation_db)?,
            Fading::Nakagami {
                log_m_mean: mean,
                log_m_deviation,
                log_m_mean_fall_per_s,
                log_m_deviation_fall_per_s,
                first_ray_m,
                ..
            } => {
                check::that("log_m_mean", mean, (-5.0..=30.0).contains(&mean), "from -5 to 30")?;
                deviation("log_m_deviation", log_m_deviation)?;
                check::finite("log_m_mean_fall_per_s", log_m_mean_fall_per_s)?;
                check::non_negative("log_m_deviation_fall_per_s", log_m_deviation_fall_per_s)?;
                if let Some(m) = first_ray_m {
                    check::that("first_ray_m", m, (1e-3..=1e13).contains(&m), "from 0.001 to 1e13")?;
                }
            }
            Fading::Weibull { shape, log_shape_deviation } => {
                check::that("shape", shape, WEIBULL_SHAPES.contains(&shape), "from 0.3 to 1000")?;
                deviation("log_shape_deviation", log_shape_deviation)?;
            }
        }
        self.energy_deviation_db.map_or(Ok(()), |db| deviation("energy_deviation_db", db))
    }

    /// Refuses what would exhaust memory, as a rate or a time in the wrong unit does.
    fn validate_size(&self) -> Result<(), Error> {
        const REQUIREMENT: &str =
            "low enough, with the decay times, for under ten million rays a realisation";
        let (cluster_rate, cutoff) = (self.cluster_rate_per_s, self.cutoff_decays);
        let generous = |mean: f64| 1.0 + mean + 4.0 * mean.sqrt();
        let (clusters, last_s) = match self.mean_clusters {
            _ if cluster_rate == 0.0 => (1.0, 0.0),
            Some(mean) => (generous(mean), generous(generous(mean)) / cluster_rate),
            None => (generous(cluster_rate * cutoff * self.cluster_decay_s), cutoff * self.cluster_decay_s),
        };
        check::that("cluster_rate_per_s", cluster_rate, clusters <= MAX_RAYS, REQUIREMENT)?;
        let first_decay_s = self.soft_onset.map_or(0.0, |onset| onset.decay_s);
        let length_s = match self.cluster_end {
            ClusterEnd::Cutoff => {
                cutoff * (self.ray_decay_s + self.ray_decay_slope * last_s).max(first_decay_s)
            }
            ClusterEnd::NextCluster => (1.0 + 20.0 / clusters) / cluster_rate,
        };
        let (name, rate) = match self.arrivals {
            Arrivals::Mixed { second_rate_per_s: second, .. } if second > self.ray_rate_per_s => {
                ("second_rate_per_s", second)
            }
            _ => ("ray_rate_per_s", self.ray_rate_per_s),
        };
        check::that(name, rate, clusters * (1.0 + rate * length_s) <= MAX_RAYS, REQUIREMENT).map(drop)
    }
}

fn rate(name: &'static str, per_s: f64) -> Result<f64, Error> {
    check::that(
        name,
        per_s,
        per_s == 0.0 || (1e-100..=1e100).contains(&per_s),
        "0 or a positive, finite rate",
    )
}

fn time(name: &'static str, seconds: f64) -> Result<(), Error> {
    let requirement = "a positive time in seconds, at most 1 (6.4 ns is 6.4e-9)";
    check::that(name, seconds, (1e-100..=1.0).contains(&seconds), requirement).map(drop)
}

fn deviation(name: &'static str, value: f64) -> Result<(), Error> {
    check::that(name, value, (0.0..=MOST_DEVIATION_DB).contains(&value), "from 0 to 40").map(drop)
}
