//! Finding clusters among rays, and sharing out the rays of those that overlap.
//!
//! Within a cluster `ln P + t/γ` is level, and a new cluster lifts it.

use uwb_core::Ray;

use super::mean;

/// A lift has to explain this many variances of the fading, beyond `2 ln n` for the search.
const PENALTY: f64 = 2.0;
/// The lists on which decay times are tried.
const TRIAL_LISTS: usize = 100;

pub(super) fn ln_power(ray: &Ray) -> f64 {
    ray.gain.norm_sqr().max(f64::MIN_POSITIVE).ln()
}

/// Sorts each list by delay and labels its rays with their clusters: those that start at the given
/// times, or else those found with one decay time for all lists. Returns that decay time.
pub fn label_clusters(lists: &mut [Vec<Ray>], starts_s: Option<&[Vec<f64>]>) -> f64 {
    lists.iter_mut().for_each(|rays| rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s)));
    let finder = Finder::trained(lists);
    for (index, rays) in lists.iter_mut().enumerate() {
        finder.label(rays, starts_s.and_then(|starts_s| starts_s.get(index)).map(Vec::as_slice), 0.0);
    }
    finder.decay_s
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Finder {
    decay_s: f64,
    /// Of `ln P` about a cluster's decay.
    variance: f64,
}

impl Finder {
    /// Takes the decay time under which few clusters explain sorted lists best.
    pub(super) fn trained(lists: &[Vec<Ray>]) -> Self {
        let lists = &lists[..lists.len().min(TRIAL_LISTS)];
        let mut jumps: Vec<f64> = lists
            .iter()
            .flat_map(|rays| rays.windows(2))
            .map(|pair| (ln_power(&pair[1]) - ln_power(&pair[0])).abs())
            .collect();
        jumps.sort_by(f64::total_cmp);
        // The median jump between neighbours is 0.954 deviations, whatever the few new clusters do.
        let variance = (uwb_core::quantile(&jumps, 0.5) / 0.954).powi(2).max(0.05);
        let span_s = lists
            .iter()
            .filter_map(|rays| Some(rays.last()?.delay_s - rays.first()?.delay_s))
            .fold(1e-12, f64::max);
        let cost = |finder: &Self| lists.iter().map(|rays| finder.segment(rays).1).sum::<f64>();
        let trials = (0..36)
            .map(|step| Self { decay_s: span_s * 0.84f64.powi(step), variance })
            .map(|finder| (finder, cost(&finder)));
        trials
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(Self { decay_s: span_s, variance }, |(finder, _)| finder)
    }

    /// A given start counts from `slack_s` before it, since peaks are picked a little off.
    pub(super) fn label(self, rays: &mut [Ray], starts_s: Option<&[f64]>, slack_s: f64) {
        let mut firsts = match starts_s {
            Some(starts_s) => starts_s
                .iter()
                .map(|start_s| rays.partition_point(|ray| ray.delay_s < start_s - slack_s))
                .chain([0])
                .collect(),
            None => self.segment(rays).0,
        };
        firsts.sort_unstable();
        firsts.dedup();
        firsts.retain(|&first| first < rays.len());
        let ends = firsts.iter().skip(1).copied().chain([rays.len()]);
        let levels: Vec<f64> = firsts
            .iter()
            .zip(ends)
            .map(|(&first, end)| mean(rays[first..end].iter().map(|ray| self.level(ray))))
            .collect();
        // A ray goes to an earlier cluster if it lies on that one's decay, well under the latest's.
        for (index, ray) in rays.iter_mut().enumerate() {
            let latest = firsts.partition_point(|&first| first <= index) - 1;
            let misfit = |cluster: &usize| {
                (self.level(ray) - levels[*cluster]).powi(2)
                    + if *cluster < latest { 4.0 * self.variance } else { 0.0 }
            };
            let earliest = if firsts[latest] == index { latest } else { latest.saturating_sub(3) };
            ray.cluster =
                (earliest..=latest).min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(latest) as u32;
        }
    }

    fn level(self, ray: &Ray) -> f64 {
        ln_power(ray) + ray.delay_s / self.decay_s
    }

    /// The first ray of each cluster by binary segmentation, and the penalised misfit.
    fn segment(self, rays: &[Ray]) -> (Vec<usize>, f64) {
        let origin = rays.first().map_or(0.0, |ray| self.level(ray));
        let levels: Vec<f64> = rays.iter().map(|ray| self.level(ray) - origin).collect();
        let penalty = self.variance * (PENALTY + 2.0 * (rays.len().max(1) as f64).ln());
        let (mut firsts, mut cost, mut open) =
            (Vec::new(), 0.0, Vec::from_iter((!rays.is_empty()).then_some(0..rays.len())));
        while let Some(run) = open.pop() {
            let (count, total) = (run.len() as f64, levels[run.clone()].iter().sum::<f64>());
            let (mut before, mut best) = (0.0, (0, penalty));
            for (left, level) in (1..run.len()).zip(&levels[run.clone()]) {
                before += level;
                let (n, lift) =
                    (left as f64, (total - before) / (count - left as f64) - before / left as f64);
                let gain = lift.max(0.0).powi(2) * n * (count - n) / count;
                if gain > best.1 {
                    best = (left, gain);
                }
            }
            if best.0 > 0 {
                open.extend([run.start..run.start + best.0, run.start + best.0..run.end]);
            } else {
                firsts.push(run.start);
                cost +=
                    penalty + levels[run].iter().map(|level| (level - total / count).powi(2)).sum::<f64>();
            }
        }
        (firsts, cost)
    }
}
