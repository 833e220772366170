//! Power-weighted K-means, with the number of clusters chosen by the Bayesian information criterion.

use std::f64::consts::TAU;

use rand::RngExt;
use uwb_core::random::{Stream, stream};

use super::search::mean;
use crate::plane::{ORIGIN, Point, distance};

const MAX_CLUSTERS: usize = 12;
const RESTARTS: u64 = 16;
/// The density, per square metre, of points that belong to no cluster: one in a hundred, on 40 m by 40 m.
const STRAY_DENSITY: f64 = 0.01 / 1600.0;

/// The centres, of which the first stays at the base station, and each point's cluster.
pub(super) fn partition(points: &[Point], powers: &[f64]) -> (Vec<Point>, Vec<usize>) {
    let trials = (1..=MAX_CLUSTERS.min(1 + points.len() / 3)).flat_map(|count| {
        (0..RESTARTS)
            .map(move |restart| k_means(points, powers, spread_out(points, count, &mut stream(0, restart))))
    });
    let scored = trials.map(|centres| (criterion(points, &centres), centres));
    let mut centres = scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(vec![ORIGIN], |best| best.1);
    let labels = assign(points, &centres);
    let mut used = (0..).map(|cluster| cluster == 0 || labels.contains(&cluster));
    centres.retain(|_| used.next() == Some(true));
    let labels = assign(points, &centres);
    (centres, labels)
}

fn nearest(point: Point, centres: &[Point]) -> (usize, f64) {
    let distances = centres.iter().map(|&centre| distance(point, centre)).enumerate();
    distances.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
}

fn assign(points: &[Point], centres: &[Point]) -> Vec<usize> {
    points.iter().map(|&point| nearest(point, centres).0).collect()
}

/// The k-means++ start.
fn spread_out(points: &[Point], count: usize, rng: &mut Stream) -> Vec<Point> {
    let mut centres = vec![ORIGIN];
    for _ in 1..count {
        let odds: Vec<f64> = points.iter().map(|&point| nearest(point, &centres).1.powi(2)).collect();
        let mut left = rng.random::<f64>() * odds.iter().sum::<f64>();
        let chosen = odds.iter().position(|odds| {
            left -= odds;
            left <= 0.0
        });
        centres.push(points[chosen.unwrap_or(0)]);
    }
    centres
}

fn k_means(points: &[Point], powers: &[f64], mut centres: Vec<Point>) -> Vec<Point> {
    for _ in 0..50 {
        let mut sums = vec![[0.0; 3]; centres.len()];
        for (&point, power) in points.iter().zip(powers) {
            let sum = &mut sums[nearest(point, &centres).0];
            *sum = [sum[0] + power * point[0], sum[1] + power * point[1], sum[2] + power];
        }
        let before = centres.clone();
        for (centre, [x, y, total]) in centres.iter_mut().zip(sums).skip(1).filter(|(_, sum)| sum[2] > 0.0) {
            *centre = [x / total, y / total];
        }
        if centres == before {
            break;
        }
    }
    centres
}

/// Of a mixture whose densities fall exponentially with distance, so that heavy tails are not split off.
fn criterion(points: &[Point], centres: &[Point]) -> f64 {
    let (labels, total) = (assign(points, centres), points.len() as f64);
    let component = |cluster: usize| {
        let members =
            || points.iter().zip(&labels).filter(move |(_, label)| **label == cluster).map(|(p, _)| *p);
        let centre =
            if cluster == 0 { ORIGIN } else { [0, 1].map(|axis| mean(members().map(|point| point[axis]))) };
        let scale_m = (0.5 * mean(members().map(|point| distance(point, centre)))).max(0.25);
        (centre, scale_m, members().count() as f64 / (total * TAU * scale_m * scale_m))
    };
    let components: Vec<_> = (0..centres.len()).map(component).filter(|(_, _, peak)| *peak > 0.0).collect();
    let density = |&point: &Point| -> f64 {
        components
            .iter()
            .map(|&(centre, scale_m, peak)| peak * (-distance(point, centre) / scale_m).exp())
            .sum()
    };
    let log_likelihood: f64 = points.iter().map(|point| (STRAY_DENSITY + density(point)).ln()).sum();
    -2.0 * log_likelihood + 4.0 * centres.len() as f64 * total.max(1.0).ln()
}
