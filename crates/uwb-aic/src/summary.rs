//! Rankings averaged over taps.

use std::collections::BTreeMap;

use serde::Serialize;
use uwb_fit::Family;

use crate::Ranking;

/// How one family did over many taps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FamilySummary {
    /// The fraction of taps where it ranks first.
    pub share_best: f64,
    /// Its mean weight, counting 0 where it has no fit.
    pub mean_weight: f64,
}

/// Each family's record over the rankings in which any family was fitted.
///
/// Leave out taps that hold only noise: they are Rayleigh whatever the channel is.
pub fn summarize<'a>(rankings: impl IntoIterator<Item = &'a Ranking>) -> BTreeMap<Family, FamilySummary> {
    let mut totals: BTreeMap<Family, FamilySummary> = BTreeMap::new();
    let mut count = 0.0;
    for ranking in rankings.into_iter().filter(|ranking| ranking.best.is_some()) {
        count += 1.0;
        for (&family, ranked) in &ranking.fits {
            let total = totals.entry(family).or_default();
            total.share_best += f64::from(ranking.best == Some(family));
            total.mean_weight += ranked.weight;
        }
    }
    for total in totals.values_mut() {
        total.share_best /= count;
        total.mean_weight /= count;
    }
    totals
}
