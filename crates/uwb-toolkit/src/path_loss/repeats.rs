//! Rows that measure one link again. Counted as links, they would narrow every interval by the
//! root of their number.

use std::collections::HashMap;
use std::convert::Infallible;
use std::str::FromStr;

use statrs::distribution::{ContinuousCDF, FisherSnedecor};
use uwb_sounding::path_loss::LogDistance;

use super::Link;

/// Which rows of a table are repeats of one link.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repeats {
    /// Those at one distance, between the same nodes, if they scatter less than the distances do about the law.
    #[default]
    ByScatter,
    /// Those at one distance.
    AtOneDistance,
    /// Those with one value in this column.
    Column(String),
    /// Every row is a link.
    None,
}

/// From `none` or `distance`; any other word names a column.
impl FromStr for Repeats {
    type Err = Infallible;

    fn from_str(word: &str) -> Result<Self, Infallible> {
        Ok(match word {
            "none" => Self::None,
            "distance" => Self::AtOneDistance,
            column => Self::Column(column.to_owned()),
        })
    }
}

/// What the scatter says of rows at one distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Independent,
    /// They share some of their shadowing, but less than half.
    Related,
    Repeats,
}

/// The indices of the rows of each key, in the order of first appearance.
pub(super) fn grouped(keys: impl Iterator<Item = String>) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let mut places = HashMap::new();
    for (row, key) in keys.enumerate() {
        let place = *places.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push(row);
    }
    groups
}

/// A one-way analysis of variance of the residuals about the law.
pub(super) fn judge(rows: &[Link], groups: &[Vec<usize>]) -> Verdict {
    /// Strict, for a table of independent links has to read as it is.
    const SIGNIFICANCE: f64 = 1e-3;
    /// The law has two parameters.
    const FITTED: usize = 2;
    let points = Vec::from_iter(rows.iter().map(|row| (row.distance_m, row.loss_db)));
    let can_be_judged = groups.len() > FITTED && rows.len() > groups.len();
    let Some(law) = LogDistance::fit(&points).ok().filter(|_| can_be_judged) else {
        return Verdict::Independent;
    };
    let mut between = 0.0;
    let mut within = 0.0;
    for group in groups {
        let link = merged(rows, group);
        between += group.len() as f64 * (link.loss_db - law.loss_db(link.distance_m)).powi(2);
        within += group.iter().map(|&row| (rows[row].loss_db - link.loss_db).powi(2)).sum::<f64>();
    }
    let freedom_between = (groups.len() - FITTED) as f64;
    let freedom_within = (rows.len() - groups.len()) as f64;
    let ratio = (between / freedom_between) / (within / freedom_within);
    // The ratio is expected to be 1 + n σ²(link) / σ²(repeat), with n rows to a link.
    let variance_ratio = (ratio - 1.0) * groups.len() as f64 / rows.len() as f64;
    let is_significant = || {
        FisherSnedecor::new(freedom_between, freedom_within)
            .is_ok_and(|chance| chance.sf(ratio) < SIGNIFICANCE)
    };
    match variance_ratio {
        _ if !ratio.is_finite() => Verdict::Repeats,
        _ if !is_significant() => Verdict::Independent,
        1.0.. => Verdict::Repeats,
        _ => Verdict::Related,
    }
}

/// One link at the rows' mean distance, with the mean of their decibels.
pub(super) fn merged(rows: &[Link], group: &[usize]) -> Link {
    let first = &rows[group[0]];
    let mean = |of: fn(&Link) -> f64| {
        of(first) + group.iter().map(|&row| of(&rows[row]) - of(first)).sum::<f64>() / group.len() as f64
    };
    let label = if group.len() > 1 {
        format!("{} and {} more", first.label, group.len() - 1)
    } else {
        first.label.clone()
    };
    Link::new(label, mean(|row| row.distance_m), mean(|row| row.loss_db))
}
