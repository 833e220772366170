//! Clusters that last the longer the later they come, as measured in factory halls (IEEE 802.15.4a, CM7).
//!
//! One that starts at T adds `exp(−T/Γ) · (γ₀/γ) · exp(−(t − T)/γ)` at t, with `γ = γ₀ + k T`. Times are in cells.

use crate::Clusters;
use crate::arrivals::flushed;

/// The expected sum is taken at nodes that lie this much further apart each time. Its error is then about 1%.
const NODE_GROWTH: usize = 8;

pub(crate) struct Lengthening {
    /// γ₀.
    first_decay: f64,
    /// k.
    growth: f64,
    /// 1/Γ.
    weakening: f64,
}

impl Lengthening {
    /// `None` if all clusters are alike.
    pub(crate) fn of(clusters: Clusters, cell_s: f64) -> Option<Self> {
        (clusters.decay_growth.is_some() || clusters.energy_decay_s.is_some()).then(|| Self {
            first_decay: clusters.decay_s / cell_s,
            growth: clusters.decay_growth.unwrap_or(0.0),
            weakening: clusters.energy_decay_s.map_or(0.0, |decay_s| cell_s / decay_s),
        })
    }

    fn decay(&self, start: f64) -> f64 {
        self.first_decay + self.growth * start
    }

    /// The logarithm of a cluster's power at its start.
    fn log_peak(&self, start: f64) -> f64 {
        (self.first_decay / self.decay(start)).ln() - self.weakening * start
    }

    /// The sum of the clusters, from the level of those that start in each cell.
    pub(crate) fn sum(&self, levels: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; levels.len()];
        for (start, level) in levels.iter().enumerate().filter(|(_, level)| **level > 0.0) {
            let kept = (-self.decay(start as f64).recip()).exp();
            let mut power = level * self.log_peak(start as f64).exp();
            for sum in &mut sums[start..] {
                *sum += power;
                power = flushed(power * kept);
                if power == 0.0 {
                    break;
                }
            }
        }
        sums
    }

    /// The mean of [`Self::sum`], if `per_cell(start)` clusters start in each cell after the first.
    pub(crate) fn expected(&self, cells: usize, per_cell: impl Fn(f64) -> f64) -> Vec<f64> {
        let next = |&node: &usize| (node < cells).then(|| node + 1 + node / NODE_GROWTH);
        let nodes = Vec::from_iter(std::iter::successors(Some(1), next).map(|node| node as f64));
        let log_peaks =
            Vec::from_iter(nodes.iter().map(|&start| per_cell(start).ln() + self.log_peak(start)));
        let at_node = |last: usize| {
            let log_term =
                |node: usize| log_peaks[node] - (nodes[last] - nodes[node]) / self.decay(nodes[node]);
            let between = |node: usize| {
                geometric_sum(log_term(node), log_term(node + 1), nodes[node + 1] - nodes[node])
            };
            ((0..last).map(between).sum::<f64>() + log_peaks[last].exp()).max(f64::MIN_POSITIVE)
        };
        let at_nodes = Vec::from_iter((0..nodes.len()).map(at_node));
        let mut expected = vec![0.0];
        for (ends, values) in nodes.windows(2).zip(at_nodes.windows(2)) {
            let ratio = (values[1] / values[0]).powf((ends[1] - ends[0]).recip());
            let run = std::iter::successors(Some(values[0]), |value| Some(value * ratio));
            expected.extend(run.take((ends[1] - ends[0]) as usize));
        }
        expected.truncate(cells);
        expected
    }
}

/// Of `terms` values whose logarithm goes evenly from `first` to just short of `end`.
fn geometric_sum(first: f64, end: f64, terms: f64) -> f64 {
    let step = (end - first) / terms;
    if step.abs() < 1e-9 { terms * first.exp() } else { (end.exp() - first.exp()) / step.exp_m1() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_expected_sum_is_the_direct_sum_over_every_start() {
        for (first_decay, growth, weakening) in [(4.4, 0.93, 0.011), (30.0, 0.0, 0.01), (8.0, 0.2, 0.0)] {
            let law = Lengthening { first_decay, growth, weakening };
            let per_cell = |start: f64| 0.01 * (-start / 500.0).exp();
            let levels = Vec::from_iter((0..1500).map(|start| f64::from(start > 0) * per_cell(start.into())));
            let expected = law.expected(levels.len(), per_cell);
            assert_eq!(expected.len(), levels.len());
            for (direct, expected) in law.sum(&levels).iter().zip(expected) {
                // Twice the error that the nodes are spaced for.
                assert!((expected - direct).abs() <= 0.02 * direct, "{expected} against {direct}");
            }
        }
    }
}
