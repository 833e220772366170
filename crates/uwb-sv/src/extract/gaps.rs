//! One arrival rate or two: maximum likelihood on the gaps between rays, chosen by AIC.

use crate::Arrivals;

/// Gaps are sorted into this many groups of equal size, which loses nothing that matters.
const GROUPS: usize = 2000;

/// λ, or λ₁, with the form of the arrivals. `open_s` are the waits that ended before a ray came.
pub(super) fn fit_arrivals(gaps_s: Vec<f64>, open_s: Vec<f64>) -> (f64, Arrivals) {
    let count = gaps_s.len() as f64;
    let rate = count / gaps_s.iter().chain(&open_s).sum::<f64>();
    let centre_s = gaps_s.iter().sum::<f64>() / count;
    if gaps_s.iter().all(|gap_s| (gap_s / centre_s - 1.0).abs() < 1e-6) {
        return (centre_s.recip(), Arrivals::Tapped);
    }
    let waits = [grouped(gaps_s, 1.0), grouped(open_s, 0.0)].concat();
    let single = count * (rate.ln() - 1.0);
    let fits = [[0.1, 5.0], [0.03, 0.2]].map(|[weight, ratio]| mixture(&waits, weight, [ratio * rate, rate]));
    let (log_likelihood, weight, [first, second]) = if fits[0].0 > fits[1].0 { fits[0] } else { fits[1] };
    // The mixture has two more parameters. Rates under 1.5 apart are one rate, however sure the test.
    if log_likelihood - single > 2.0
        && (first / second).ln().abs() > 0.4
        && weight.min(1.0 - weight) * count > 30.0
    {
        let (probability, rates) =
            if weight <= 0.5 { (weight, [first, second]) } else { (1.0 - weight, [second, first]) };
        return (rates[0], Arrivals::Mixed { probability, second_rate_per_s: rates[1] });
    }
    (rate, Arrivals::Poisson)
}

#[derive(Clone, Copy)]
struct Waits {
    count: f64,
    mean_s: f64,
    /// 1 if a ray ended them, and otherwise 0.
    arrived: f64,
}

fn grouped(mut waits_s: Vec<f64>, arrived: f64) -> Vec<Waits> {
    waits_s.sort_unstable_by(f64::total_cmp);
    // The longest waits spread the most, and stay apart.
    let (bulk, tail) = waits_s.split_at(waits_s.len().saturating_sub(GROUPS));
    let groups = bulk.chunks(bulk.len().div_ceil(GROUPS).max(1)).chain(tail.chunks(1));
    groups
        .map(|group| Waits { count: group.len() as f64, mean_s: super::mean(group.iter().copied()), arrived })
        .collect()
}

/// By expectation and maximisation: the log-likelihood, the weight of the first rate, and the rates.
fn mixture(waits: &[Waits], mut weight: f64, mut rates: [f64; 2]) -> (f64, f64, [f64; 2]) {
    let mut log_likelihood = f64::NEG_INFINITY;
    for _ in 0..1500 {
        let (mut total, mut counts, mut arrivals, mut times_s) = (0.0, [0.0; 2], [0.0; 2], [0.0; 2]);
        for wait in waits {
            let logs = [(weight, rates[0]), (1.0 - weight, rates[1])]
                .map(|(weight, rate)| weight.ln() + wait.arrived * rate.ln() - rate * wait.mean_s);
            let first = 1.0 / (1.0 + (logs[1] - logs[0]).exp());
            total += wait.count * (logs[0].max(logs[1]) - first.max(1.0 - first).ln());
            for (part, share) in [first * wait.count, (1.0 - first) * wait.count].into_iter().enumerate() {
                counts[part] += share;
                arrivals[part] += share * wait.arrived;
                times_s[part] += share * wait.mean_s;
            }
        }
        if total.is_nan() || total - log_likelihood < 1e-4 {
            break;
        }
        (log_likelihood, weight) = (total, counts[0] / (counts[0] + counts[1]));
        rates = [arrivals[0] / times_s[0], arrivals[1] / times_s[1]];
    }
    (log_likelihood, weight, rates)
}
