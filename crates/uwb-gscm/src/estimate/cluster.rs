//! Clustering by power-weighted K-means, as Santos et al. (2010) do after Czink et al. The number of clusters
//! is that of the least Bayesian information criterion.

use std::f64::consts::TAU;

use rand::RngExt;
use uwb_core::matrix::mean;
use uwb_core::quantile;
use uwb_core::random::{Stream, stream};

use crate::plane::{ORIGIN, Point, distance};

const MAX_CLUSTERS: usize = 12;
/// There is at most one cluster, besides the base station's, for each this many points.
const POINTS_PER_CLUSTER: usize = 3;
const RESTARTS: u64 = 16;
/// K-means settles in far fewer.
const MAX_ITERATIONS: usize = 50;
/// The density, per square metre, of points that belong to no cluster: one in a hundred, on 40 m by 40 m.
const STRAY_DENSITY: f64 = 0.01 / 1600.0;
/// The least scale of a cluster, lest one point have an infinite likelihood.
const LEAST_SCALE_M: f64 = 0.25;
/// A cluster's two coordinates, its scale and its share of the points.
const PARAMETERS_PER_CLUSTER: f64 = 4.0;

pub(super) struct Partition {
    /// The first is the base station. The others are the medians of their members' coordinates.
    pub(super) centres: Vec<Point>,
    /// Each point's cluster.
    pub(super) labels: Vec<usize>,
}

pub(super) fn partition(points: &[Point], powers: &[f64]) -> Partition {
    let trials = (1..=MAX_CLUSTERS.min(1 + points.len() / POINTS_PER_CLUSTER)).flat_map(|count| {
        let start = move |restart| k_means_plus_plus(points, count, &mut stream(0, restart));
        (0..RESTARTS).map(move |restart| k_means(points, powers, start(restart)))
    });
    let scored = trials.map(|centres| (information_criterion(points, &centres), centres));
    let mut centres = scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(vec![ORIGIN], |best| best.1);
    let labels = assign(points, &centres);
    let mut is_used = (0..).map(|cluster| cluster == 0 || labels.contains(&cluster));
    centres.retain(|_| is_used.next() == Some(true));
    let labels = assign(points, &centres);
    // Power says nothing of where the centre is, and one strong member would pull a weighted mean to itself.
    for (cluster, centre) in centres.iter_mut().enumerate().skip(1) {
        *centre = [0, 1].map(|axis| {
            let mut values = Vec::from_iter(members(points, &labels, cluster).map(|point| point[axis]));
            values.sort_by(f64::total_cmp);
            quantile(&values, 0.5)
        });
    }
    Partition { centres, labels }
}

fn members(points: &[Point], labels: &[usize], cluster: usize) -> impl Iterator<Item = Point> {
    points.iter().zip(labels).filter(move |(_, label)| **label == cluster).map(|(point, _)| *point)
}

/// The nearest centre, and the distance to it.
fn nearest(point: Point, centres: &[Point]) -> (usize, f64) {
    let distances = centres.iter().map(|&centre| distance(point, centre)).enumerate();
    distances.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
}

fn assign(points: &[Point], centres: &[Point]) -> Vec<usize> {
    points.iter().map(|&point| nearest(point, centres).0).collect()
}

/// Starting centres, each drawn by its squared distance from those before (Arthur and Vassilvitskii, 2007).
fn k_means_plus_plus(points: &[Point], count: usize, rng: &mut Stream) -> Vec<Point> {
    let mut centres = vec![ORIGIN];
    for _ in 1..count {
        let odds = Vec::from_iter(points.iter().map(|&point| nearest(point, &centres).1.powi(2)));
        let mut left = rng.random::<f64>() * odds.iter().sum::<f64>();
        let chosen = odds.iter().position(|odds| {
            left -= odds;
            left <= 0.0
        });
        centres.push(points[chosen.unwrap_or(0)]);
    }
    centres
}

/// Lloyd's iteration, with the first centre held.
fn k_means(points: &[Point], powers: &[f64], mut centres: Vec<Point>) -> Vec<Point> {
    for _ in 0..MAX_ITERATIONS {
        let mut sums = vec![(ORIGIN, 0.0); centres.len()];
        for (&point, power) in points.iter().zip(powers) {
            let (moment, total) = &mut sums[nearest(point, &centres).0];
            *moment = [0, 1].map(|axis| moment[axis] + power * point[axis]);
            *total += power;
        }
        let before = centres.clone();
        for (centre, (moment, total)) in centres.iter_mut().zip(sums).skip(1) {
            if total > 0.0 {
                *centre = moment.map(|moment| moment / total);
            }
        }
        if centres == before {
            break;
        }
    }
    centres
}

/// One cluster of the mixture. Its density falls exponentially with distance, so that heavy tails are not
/// split off.
struct Component {
    centre: Point,
    scale_m: f64,
    peak_density: f64,
}

fn information_criterion(points: &[Point], centres: &[Point]) -> f64 {
    let labels = assign(points, centres);
    let total = points.len() as f64;
    let component = |cluster: usize| {
        let own = || members(points, &labels, cluster);
        let centre =
            if cluster == 0 { ORIGIN } else { [0, 1].map(|axis| mean(own().map(|point| point[axis]))) };
        // The mean distance is twice the scale.
        let scale_m = (0.5 * mean(own().map(|point| distance(point, centre)))).max(LEAST_SCALE_M);
        Component { centre, scale_m, peak_density: own().count() as f64 / (total * TAU * scale_m * scale_m) }
    };
    let mixture = Vec::from_iter((0..centres.len()).map(component).filter(|one| one.peak_density > 0.0));
    let density = |&point: &Point| -> f64 {
        mixture.iter().map(|one| one.peak_density * (-distance(point, one.centre) / one.scale_m).exp()).sum()
    };
    let log_likelihood: f64 = points.iter().map(|point| (STRAY_DENSITY + density(point)).ln()).sum();
    -2.0 * log_likelihood + PARAMETERS_PER_CLUSTER * centres.len() as f64 * total.max(1.0).ln()
}

#[cfg(test)]
mod tests {
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn separate_groups_are_found_and_one_group_is_not_split() {
        let rng = &mut stream(22, 0);
        for centres in [&[ORIGIN][..], &[ORIGIN, [12.0, 3.0], [-8.0, 10.0]]] {
            let scattered = |centre: &Point| centre.map(|x| x + rng.sample::<f64, _>(StandardNormal));
            let points = Vec::from_iter(centres.iter().cycle().take(40 * centres.len()).map(scattered));
            let found = partition(&points, &vec![1.0; points.len()]);
            assert_eq!(found.centres.len(), centres.len());
            for (label, centre) in found.labels.iter().zip(centres.iter().cycle()) {
                // Four standard errors of the median of 40.
                assert!(distance(found.centres[*label], *centre) < 0.8);
            }
        }
    }
}
