//! The Kolmogorov-Smirnov distance and its distribution.

use std::f64::consts::{PI, TAU};

use statrs::function::factorial::{ln_binomial, ln_factorial};

/// Above this the limiting law with its first correction is good to 1e-5.
const EXACT_UP_TO: usize = 10_000;
/// More arrivals than this in one step of the exact method have a chance under 1e-18.
const MAX_JUMP: usize = 20;

/// `sup |Fₙ − F|` of ascending values.
///
/// F rises, so its values at the ends of a run bound the distance within it, and most runs need
/// no closer look. That matters for the Rice CDF, which is an integral.
pub(super) fn distance(sorted: &[f64], cdf: &impl Fn(f64) -> f64) -> f64 {
    let count = sorted.len() as f64;
    let at = |rank: usize| (rank, cdf(sorted[rank]));
    // The most that ranks from `low` to `high` can show, with F between the two levels.
    let bound = |low: usize, high: usize, levels: (f64, f64)| {
        ((high + 1) as f64 / count - levels.0).max(levels.1 - low as f64 / count)
    };
    let gap = |(rank, level): (usize, f64)| bound(rank, rank, (level, level));
    let (first, last) = (at(0), at(sorted.len() - 1));
    let mut largest = gap(first).max(gap(last));
    let mut runs = std::collections::VecDeque::from([(first, last)]);
    while let Some((low, high)) = runs.pop_front() {
        if high.0 - low.0 > 1 && bound(low.0 + 1, high.0 - 1, (low.1, high.1)) > largest {
            let middle = at(low.0.midpoint(high.0));
            largest = largest.max(gap(middle));
            runs.extend([(low, middle), (middle, high)]);
        }
    }
    largest
}

/// `P(Dₙ ≥ d)`.
pub(super) fn survival(count: usize, d: f64) -> f64 {
    let n = count as f64;
    let probability = if d >= 1.0 {
        0.0
    } else if n * d <= 0.5 {
        1.0
    } else if d >= 0.5 || n * d * d > 3.0 {
        // Crossing both bounds is impossible, or rarer than one by a factor of e⁻¹⁸.
        2.0 * one_sided(count, d)
    } else if count <= EXACT_UP_TO {
        1.0 - within_band(count, d)
    } else {
        let z = n.sqrt() * d + 1.0 / (6.0 * n.sqrt());
        let terms = (0..10).map(|k| (-(f64::from(2 * k + 1) * PI / z).powi(2) / 8.0).exp());
        1.0 - TAU.sqrt() / z * terms.sum::<f64>()
    };
    probability.clamp(0.0, 1.0)
}

/// Birnbaum and Tingey's exact sum for one bound.
fn one_sided(count: usize, d: f64) -> f64 {
    let n = count as f64;
    let term = |j: u64| {
        let reach = d + j as f64 / n;
        (ln_binomial(count as u64, j) + (n - j as f64) * (1.0 - reach).ln() + (j as f64 - 1.0) * reach.ln())
            .exp()
    };
    d * (0..count as u64).take_while(|&j| d + j as f64 / n < 1.0).map(term).sum::<f64>()
}

/// `P(Dₙ < d)` by Durbin's matrix: the chance that a Poisson process stays in the band, given
/// that it ends on n.
fn within_band(count: usize, d: f64) -> f64 {
    let n = count as f64;
    let half = (n * d).ceil() as usize;
    let (size, overhang) = (2 * half - 1, half as f64 - n * d);
    let poisson: Vec<f64> = (0..=MAX_JUMP as u64).map(|jump| (-1.0 - ln_factorial(jump)).exp()).collect();
    let entry = |row: usize, column: usize| {
        let jump = row + 1 - column;
        let cut = || overhang.powi(jump as i32);
        poisson[jump]
            * match (column == 0, row == size - 1) {
                (false, false) => 1.0,
                (true, true) => 1.0 - 2.0 * cut() + (2.0 * overhang - 1.0).max(0.0).powi(jump as i32),
                _ => 1.0 - cut(),
            }
    };
    let mut state = vec![0.0; size];
    state[half - 1] = 1.0;
    for _ in 0..count {
        let step = |row: usize| -> f64 {
            ((row + 1).saturating_sub(MAX_JUMP)..size.min(row + 2))
                .map(|column| entry(row, column) * state[column])
                .sum()
        };
        state = (0..size).map(step).collect();
    }
    state[half - 1] * (ln_factorial(count as u64) + n - n * n.ln()).exp()
}
