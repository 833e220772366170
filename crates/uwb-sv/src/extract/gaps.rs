//! The gaps between arrivals: their distribution, and their rates by maximum likelihood.

use uwb_core::matrix::mean;

use super::clusters::{Cluster, Realization, all_clusters};
use crate::Arrivals;

/// Gaps are sorted into this many groups of equal size, which loses nothing that matters.
const GROUPS: usize = 2000;
/// Gaps that differ by a smaller share are even taps.
const EVEN: f64 = 1e-6;
/// AIC charges the log-likelihood of a mixture this much, for its two more parameters.
const MIXTURE_PENALTY: f64 = 2.0;
/// Rates under 1.5 apart are one rate, however sure the test; and each needs so many gaps.
const LEAST_LOG_RATIO: f64 = 0.4;
const FEWEST_GAPS: f64 = 30.0;
/// Expectation-maximisation starts from a rare quick rate and from a rare slow one: a weight, and a factor.
const STARTS: [(f64, f64); 2] = [(0.1, 5.0), (0.03, 0.2)];
const MOST_ITERATIONS: usize = 1500;
const SETTLED: f64 = 1e-4;

/// Waits for a next arrival.
#[derive(Default)]
pub(super) struct Waits {
    /// Those that an arrival ended.
    pub(super) gaps_s: Vec<f64>,
    /// Those that the end of the observation cut short.
    pub(super) censored_s: Vec<f64>,
}

/// Where the observation of arrivals ends. The default is with the last one, which censors no wait.
#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    /// The length to which every cluster runs.
    pub(super) cluster_length_s: Option<f64>,
    /// The delay until which clusters arrive.
    pub(super) horizon_s: Option<f64>,
    /// L̄, if they stop at a Poisson count instead.
    pub(super) mean_clusters: Option<f64>,
}

impl Limits {
    /// Of complete lists. Clusters stop at a time, as in 802.15.3a, or at a count, as in 802.15.4a: whichever
    /// is likelier.
    pub(super) fn of(all: &[Realization]) -> Self {
        let cluster_length_s = Some(all_clusters(all).map(Cluster::length_s).fold(0.0, f64::max));
        let horizon_s = Some(all.iter().map(Realization::last_start_s).fold(f64::MIN, f64::max));
        let mean_clusters = poisson_mean(mean(all.iter().map(|one| one.clusters.len() as f64)));
        let by_time = Self { cluster_length_s, horizon_s, mean_clusters: None };
        let by_count = Self { cluster_length_s, horizon_s: None, mean_clusters: Some(mean_clusters) };

        let of_gaps = |limits: Self| limits.cluster_waits(all).poisson_log_likelihood();
        let of_counts: f64 = all.iter().map(|one| ln_probability(one.clusters.len(), mean_clusters)).sum();
        if of_gaps(by_count) + of_counts > of_gaps(by_time) { by_count } else { by_time }
    }

    pub(super) fn cluster_waits(self, all: &[Realization]) -> Waits {
        let mut waits = Waits::default();
        for one in all {
            waits.gaps_s.extend(one.clusters.array_windows().map(|[a, b]| b.start_s() - a.start_s()));
            waits.censored_s.extend(self.horizon_s.map(|horizon_s| horizon_s - one.last_start_s()));
        }
        waits
    }

    pub(super) fn ray_waits(self, all: &[Realization]) -> Waits {
        let mut waits = Waits::default();
        for cluster in all_clusters(all) {
            waits.gaps_s.extend(cluster.rays.array_windows().map(|[a, b]| b.delay_s - a.delay_s));
            waits.censored_s.extend(self.cluster_length_s.map(|length_s| length_s - cluster.length_s()));
        }
        waits
    }
}

/// The L for which `max(1, Poisson(L))` has this mean, which is `L + exp(−L)`.
fn poisson_mean(mean_count: f64) -> f64 {
    const ITERATIONS: usize = 200;
    (0..ITERATIONS).fold(mean_count, |guess: f64, _| mean_count - (-guess).exp())
}

/// Of a count under `max(1, Poisson(mean))`.
fn ln_probability(count: usize, mean: f64) -> f64 {
    match count {
        1 => mean.ln_1p() - mean,
        _ => count as f64 * mean.ln() - mean - (2..=count).map(|k| (k as f64).ln()).sum::<f64>(),
    }
}

impl Waits {
    pub(super) fn total_s(&self) -> f64 {
        self.gaps_s.iter().chain(&self.censored_s).sum()
    }

    /// The maximum-likelihood rate of a Poisson process.
    pub(super) fn rate_per_s(&self) -> f64 {
        if self.gaps_s.is_empty() { 0.0 } else { self.gaps_s.len() as f64 / self.total_s() }
    }

    fn poisson_log_likelihood(&self) -> f64 {
        self.gaps_s.len() as f64 * (self.rate_per_s().ln() - 1.0)
    }

    pub(super) fn sorted(mut self) -> Self {
        self.gaps_s.sort_unstable_by(f64::total_cmp);
        self.censored_s.sort_unstable_by(f64::total_cmp);
        self
    }

    /// The probability that a gap exceeds each of some ascending times, from sorted waits, by the product-limit
    /// estimator of Kaplan and Meier (1958).
    pub(super) fn survival(&self, times_s: &[f64]) -> Vec<f64> {
        let mut probability = 1.0;
        let mut passed = 0;
        let at = |time_s: &f64| {
            while let Some(gap_s) = self.gaps_s.get(passed).filter(|&gap_s| gap_s <= time_s) {
                let lost = self.censored_s.partition_point(|censored_s| censored_s < gap_s);
                let at_risk = self.gaps_s.len() - passed + self.censored_s.len() - lost;
                probability *= 1.0 - 1.0 / at_risk as f64;
                passed += 1;
            }
            probability
        };
        times_s.iter().map(at).collect()
    }

    /// λ, or λ₁, with the form of the arrivals: even, at one rate, or at two if AIC prefers them.
    pub(super) fn fit_arrivals(self) -> (f64, Arrivals) {
        let mean_gap_s = mean(self.gaps_s.iter().copied());
        if self.gaps_s.iter().all(|gap_s| (gap_s / mean_gap_s - 1.0).abs() < EVEN) {
            return (mean_gap_s.recip(), Arrivals::Tapped);
        }
        let waits = self.sorted();
        let rate_per_s = waits.rate_per_s();
        let groups = [grouped(&waits.gaps_s, true), grouped(&waits.censored_s, false)].concat();
        let [one, other] =
            STARTS.map(|(weight, factor)| Mixture::fit(&groups, weight, [factor * rate_per_s, rate_per_s]));
        let mixture = if one.log_likelihood > other.log_likelihood { one } else { other };

        let rarer = usize::from(mixture.weights[0] > mixture.weights[1]);
        let probability = mixture.weights[rarer];
        let first_rate_per_s = mixture.rates_per_s[rarer];
        let second_rate_per_s = mixture.rates_per_s[1 - rarer];
        if mixture.log_likelihood - waits.poisson_log_likelihood() > MIXTURE_PENALTY
            && (first_rate_per_s / second_rate_per_s).ln().abs() > LEAST_LOG_RATIO
            && probability * waits.gaps_s.len() as f64 > FEWEST_GAPS
        {
            return (first_rate_per_s, Arrivals::Mixed { probability, second_rate_per_s });
        }
        (rate_per_s, Arrivals::Poisson)
    }
}

/// Waits of nearly one length.
#[derive(Clone, Copy)]
struct Group {
    count: f64,
    mean_s: f64,
    /// 1 if an arrival ended each, and otherwise 0.
    arrivals: f64,
}

fn grouped(sorted_s: &[f64], are_gaps: bool) -> Vec<Group> {
    // The longest waits spread the most, and stay apart.
    let (bulk, tail) = sorted_s.split_at(sorted_s.len().saturating_sub(GROUPS));
    let group = |waits_s: &[f64]| Group {
        count: waits_s.len() as f64,
        mean_s: mean(waits_s.iter().copied()),
        arrivals: f64::from(are_gaps),
    };
    bulk.chunks(bulk.len().div_ceil(GROUPS).max(1)).chain(tail.chunks(1)).map(group).collect()
}

/// Two exponential distributions: eq. (4) of the Newcom survey (2006).
struct Mixture {
    weights: [f64; 2],
    rates_per_s: [f64; 2],
    log_likelihood: f64,
}

impl Mixture {
    /// By expectation-maximisation.
    fn fit(groups: &[Group], weight: f64, rates_per_s: [f64; 2]) -> Self {
        let mut mixture =
            Self { weights: [weight, 1.0 - weight], rates_per_s, log_likelihood: f64::NEG_INFINITY };
        for _ in 0..MOST_ITERATIONS {
            let next = mixture.improved(groups);
            if next.log_likelihood.is_nan() || next.log_likelihood - mixture.log_likelihood < SETTLED {
                break;
            }
            mixture = next;
        }
        mixture
    }

    /// The next iterate, with the log-likelihood of this one.
    fn improved(&self, groups: &[Group]) -> Self {
        let ln_weights = self.weights.map(f64::ln);
        let ln_rates = self.rates_per_s.map(f64::ln);
        let mut log_likelihood = 0.0;
        let [mut counts, mut arrivals, mut times_s] = [[0.0; 2]; 3];
        for group in groups {
            let [first, second] = [0, 1].map(|part| {
                ln_weights[part] + group.arrivals * ln_rates[part] - self.rates_per_s[part] * group.mean_s
            });
            let responsibility = 1.0 / (1.0 + (second - first).exp());
            log_likelihood +=
                group.count * (first.max(second) - responsibility.max(1.0 - responsibility).ln());
            for (part, share) in [responsibility, 1.0 - responsibility].into_iter().enumerate() {
                counts[part] += share * group.count;
                arrivals[part] += share * group.count * group.arrivals;
                times_s[part] += share * group.count * group.mean_s;
            }
        }
        Self {
            weights: counts.map(|count| count / (counts[0] + counts[1])),
            rates_per_s: [0, 1].map(|part| arrivals[part] / times_s[part]),
            log_likelihood,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_censored_wait_counts_until_it_ends() {
        let waits = Waits { gaps_s: vec![1.0, 3.0, 4.0], censored_s: vec![2.0, 5.0] };
        // Five waits are at risk at 1, three at 3 and two at 4.
        let expected = [1.0, 0.8, 0.8, 0.8 * 2.0 / 3.0, 0.8 / 3.0];
        let survival = waits.survival(&[0.5, 1.0, 2.5, 3.5, 9.0]);
        assert!(survival.iter().zip(expected).all(|(got, expected)| (got - expected).abs() < 1e-15));
        assert_eq!(waits.rate_per_s(), 0.2);
    }
}
