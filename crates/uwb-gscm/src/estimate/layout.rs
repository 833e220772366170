//! The statistics of clusters, beams and shadows, over all rails.

use std::f64::consts::{PI, SQRT_2, TAU};

use spec_math::cephes64::k0e;
use statrs::function::erf::erfc;
use uwb_aic::Criterion;
use uwb_core::SPEED_OF_LIGHT_M_PER_S;

use super::laws::Kept;
use super::search::{mean, minimize, range};
use super::{Rail, ScatterWeights};
use crate::parameters::{Beams, Clusters, Population, REFERENCE_LENGTH_M, Scatter, Shadows};
use crate::plane::{ORIGIN, bounce_m, distance};

/// Fewer scatterers than this say nothing of a cluster's shape.
const MIN_OFFSETS: usize = 5;

/// The unbiased variance, if there are two values.
fn variance(values: &[f64]) -> Option<f64> {
    let centre = mean(values.iter().copied());
    (values.len() > 1)
        .then(|| values.iter().map(|x| (x - centre).powi(2)).sum::<f64>() / (values.len() - 1) as f64)
}

pub(super) fn clusters(rails: &[Rail], fitted: &mut Clusters, kept: &mut Kept) -> Option<ScatterWeights> {
    // For the base station's clusters and for the others: their sizes, and each member's squared offset.
    let (mut counts, mut squares): ([Vec<f64>; 2], [Vec<f64>; 2]) = Default::default();
    let mut paths_m = Vec::new();
    for rail in rails {
        let middle = rail.map.route_m[rail.map.route_m.len() / 2];
        for (index, cluster) in rail.map.clusters.iter().enumerate() {
            let members = rail.members(index).map(|scatterer| scatterer.position_m);
            let count = members.clone().count() as f64;
            counts[index.min(1)].push(count);
            if index == 0 {
                squares[0].extend(members.map(|point| distance(ORIGIN, point).powi(2)));
                continue;
            }
            paths_m.push(bounce_m(cluster.centre_m, middle));
            let centroid = [0, 1].map(|axis| mean(members.clone().map(|point| point[axis])));
            let offsets = members.filter(|_| count > 1.0).map(|point| distance(centroid, point));
            squares[1].extend(offsets.map(|offset_m| offset_m * offset_m * count / (count - 1.0)));
        }
    }
    fitted.mean_count = counts[1].len() as f64 / rails.len() as f64;
    if paths_m.is_empty() {
        kept.push("clusters.max_delay_s");
    } else {
        fitted.max_delay_s = range(paths_m)[1] / SPEED_OF_LIGHT_M_PER_S;
    }
    count(
        &counts[0],
        &mut fitted.base_station,
        ["clusters.base_station.count_mean", "clusters.base_station.count_variance"],
        kept,
    );
    count(
        &counts[1],
        &mut fitted.other,
        ["clusters.other.count_mean", "clusters.other.count_variance"],
        kept,
    );
    scatter(&squares, fitted, kept)
}

/// Maximum likelihood for a Gaussian of which only the counts from 1 on are seen.
fn count(counts: &[f64], fitted: &mut Population, keys: [&'static str; 2], kept: &mut Kept) {
    if counts.is_empty() {
        return kept.extend(keys);
    }
    fitted.count_mean = mean(counts.iter().copied()).max(1.0);
    let Some(deviation) = variance(counts).map(f64::sqrt) else { return kept.push(keys[1]) };
    let cost = |x: &[f64]| {
        let ln_norm = (x[1] * erfc((0.5 - x[0]) / (x[1] * SQRT_2))).ln();
        let misfit = mean(counts.iter().map(|count| 0.5 * ((count - x[0]) / x[1]).powi(2)));
        if x[0] >= 1.0 && x[1] >= 0.3 { ln_norm + misfit } else { f64::INFINITY }
    };
    let (best, _) = minimize(&[fitted.count_mean, deviation.max(0.3)], &[0.3 * deviation; 2], cost);
    (fitted.count_mean, fitted.count_variance) = (best[0], best[1] * best[1]);
}

/// κ and the log-likelihood.
fn fit_scatter(scatter: Scatter, squares: &[f64]) -> (f64, f64) {
    // Positions are known to a centimetre at best, and Laplace's density is infinite at the centre.
    let squares = || squares.iter().map(|square| square.max(1e-4));
    let ln_density = |square: f64, kappa: f64| match scatter {
        Scatter::Gaussian => -0.5 * square / kappa - (TAU * kappa).ln(),
        Scatter::Laplace => {
            let x = (2.0 * square / kappa).sqrt();
            (k0e(x) / (PI * kappa)).ln() - x
        }
    };
    let cost = |x: &[f64]| -squares().map(|square| ln_density(square, x[0].exp())).sum::<f64>();
    let (best, lowest) = minimize(&[(0.5 * mean(squares())).ln()], &[0.3], cost);
    (best[0].exp(), -lowest)
}

fn scatter(squares: &[Vec<f64>; 2], fitted: &mut Clusters, kept: &mut Kept) -> Option<ScatterWeights> {
    let fits = [Scatter::Laplace, Scatter::Gaussian]
        .map(|scatter| squares.each_ref().map(|s| (s.len() >= MIN_OFFSETS).then(|| fit_scatter(scatter, s))));
    let scores = fits.map(|fits| {
        let used = fits.iter().flatten();
        Criterion::Aic.score(
            used.clone().map(|fit| fit.1).sum(),
            used.count(),
            squares[0].len() + squares[1].len(),
        )
    });
    let best = usize::from(scores[1] < scores[0]);
    fitted.scatter = [Scatter::Laplace, Scatter::Gaussian][best];
    let populations = [
        (&mut fitted.base_station, "clusters.base_station.kappa_m2"),
        (&mut fitted.other, "clusters.other.kappa_m2"),
    ];
    for ((population, key), fit) in populations.into_iter().zip(fits[best]) {
        match fit {
            Some((kappa_m2, _)) => population.kappa_m2 = kappa_m2,
            None => kept.push(key),
        }
    }
    let weights = uwb_aic::weights(&scores);
    fits[0].iter().any(Option::is_some).then(|| ScatterWeights { laplace: weights[0], gaussian: weights[1] })
}

pub(super) fn beams(rails: &[Rail], fitted: &mut Beams, kept: &mut Kept) {
    let beams = rails.iter().flat_map(|rail| &rail.map.clusters).filter_map(|cluster| cluster.beam);
    let ln_widths: Vec<f64> = beams.map(|beam| beam.width_rad.ln()).collect();
    if ln_widths.is_empty() {
        return kept.push("beams");
    }
    fitted.ln_width_mean = mean(ln_widths.iter().copied());
    match variance(&ln_widths) {
        Some(variance) => fitted.ln_width_variance = variance,
        None => kept.push("beams.ln_width_variance"),
    }
}

pub(super) fn shadows(rails: &[Rail], fitted: &mut Shadows, kept: &mut Kept) {
    let all = || rails.iter().flat_map(|rail| &rail.map.shadows);
    let length_m: f64 = rails.iter().filter_map(|rail| rail.map.travelled_m().pop()).sum();
    fitted.mean_count = (all().count() as f64 * REFERENCE_LENGTH_M / length_m).min(100.0);
    let median = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        uwb_core::quantile(&values, 0.5)
    };
    if all().next().is_none() {
        return kept.extend(["shadows.width_rad", "shadows.floor"]);
    }
    fitted.width_rad = median(all().map(|shadow| shadow.width_rad).collect());
    fitted.floor = median(all().map(|shadow| shadow.floor).collect());
}
