//! The numbers, sizes and shapes of clusters, and the shadows, over all rails.

use uwb_aic::Criterion;
use uwb_core::matrix::mean;
use uwb_core::{SPEED_OF_LIGHT_M_PER_S, quantile};

use super::scatter::{Offsets, Spread};
use super::search::{Unknown, largest, minimize, normal_survival};
use super::{Detection, NotEstimated, Rail, ScatterWeights};
use crate::parameters::{Clusters, Population, REFERENCE_LENGTH_M, Scatter, Shadows};
use crate::plane::{ORIGIN, bounce_m, distance};

/// A count is never scaled up for more than four fifths of its cluster.
const LEAST_SHARE_SEEN: f64 = 0.2;
/// The deviation that rounding to a whole number gives by itself.
const LEAST_COUNT_DEVIATION: f64 = 0.3;
/// The most that a model takes.
const MAX_SHADOWS: f64 = 100.0;

/// `stands_for` is the number of scatterers, detected or too weak, for each detected one.
pub(super) fn clusters(
    rails: &[&Rail],
    stands_for: impl Fn(&Detection, &Rail) -> f64,
    fitted: &mut Clusters,
    not_estimated: &mut NotEstimated,
) -> Option<ScatterWeights> {
    let others =
        || rails.iter().flat_map(|&rail| (1..rail.map.clusters.len()).map(move |index| (rail, index)));
    fitted.mean_count = others().count() as f64 / rails.len() as f64;
    if others().next().is_none() {
        not_estimated.push("clusters.max_delay_s");
    } else {
        let path_m =
            |(rail, index): (&Rail, usize)| bounce_m(rail.map.clusters[index].centre_m, rail.centre_m());
        fitted.max_delay_s = largest(others().map(path_m)) / SPEED_OF_LIGHT_M_PER_S;
    }
    let base = Vec::from_iter(rails.iter().map(|rail| offsets_from_base(rail)));
    let other = Vec::from_iter(others().map(|(rail, index)| offsets_from_centroid(rail, index)));
    let weights = choose_scatter([&base, &other], fitted, not_estimated);

    let spread = Spread { scatter: fitted.scatter, kappa_m2: fitted.base_station.kappa_m2 };
    let base_count = |rail: &&Rail| {
        let resolved: f64 =
            rail.members(0).filter(|found| found.is_resolved).map(|found| stands_for(found, rail)).sum();
        let share_seen = spread.share_outside(&rail.blind_zone.radii_m).max(LEAST_SHARE_SEEN);
        (resolved / share_seen).max(rail.members(0).count() as f64)
    };
    let keys = ["clusters.base_station.count_mean", "clusters.base_station.count_variance"];
    fit_counts(&Vec::from_iter(rails.iter().map(base_count)), &mut fitted.base_station, keys, not_estimated);
    let count =
        |(rail, index): (&Rail, usize)| rail.members(index).map(|found| stands_for(found, rail)).sum();
    let keys = ["clusters.other.count_mean", "clusters.other.count_variance"];
    fit_counts(&Vec::from_iter(others().map(count)), &mut fitted.other, keys, not_estimated);
    weights
}

fn offsets_from_base(rail: &Rail) -> Offsets<'_> {
    let resolved = rail.members(0).filter(|found| found.is_resolved);
    let lengths_m = resolved.map(|found| distance(ORIGIN, found.position_m)).collect();
    Offsets { lengths_m, blind_radii_m: &rail.blind_zone.radii_m }
}

/// With Bessel's correction, since the centroid comes from the same points.
fn offsets_from_centroid(rail: &Rail, cluster: usize) -> Offsets<'static> {
    let points = || rail.members(cluster).map(|found| found.position_m);
    let count = points().count() as f64;
    let centroid = [0, 1].map(|axis| mean(points().map(|point| point[axis])));
    let corrected = |point| distance(centroid, point) * (count / (count - 1.0)).sqrt();
    Offsets { lengths_m: points().filter(|_| count > 1.0).map(corrected).collect(), blind_radii_m: &[] }
}

/// One shape for the base station's clusters and for the others, with a κ for each.
fn choose_scatter(
    kinds: [&[Offsets]; 2],
    fitted: &mut Clusters,
    not_estimated: &mut NotEstimated,
) -> Option<ScatterWeights> {
    const SHAPES: [Scatter; 2] = [Scatter::Laplace, Scatter::Gaussian];
    let observations = kinds.iter().copied().flatten().map(|cluster| cluster.lengths_m.len()).sum();
    let fits = SHAPES.map(|scatter| kinds.map(|clusters| Spread::fit(scatter, clusters)));
    let scores = fits.map(|fits| {
        let log_likelihoods = fits.iter().flatten().map(|(_, log_likelihood)| log_likelihood);
        Criterion::Aic.score(log_likelihoods.clone().sum(), log_likelihoods.count(), observations)
    });
    let best = usize::from(scores[1] < scores[0]);
    fitted.scatter = SHAPES[best];
    let populations = [
        (&mut fitted.base_station, "clusters.base_station.kappa_m2"),
        (&mut fitted.other, "clusters.other.kappa_m2"),
    ];
    for ((population, key), fit) in populations.into_iter().zip(fits[best]) {
        match fit {
            Some((spread, _)) => population.kappa_m2 = spread.kappa_m2,
            None => not_estimated.push(key),
        }
    }
    let weights = uwb_aic::weights(&scores);
    fits[best]
        .iter()
        .any(Option::is_some)
        .then(|| ScatterWeights { laplace: weights[0], gaussian: weights[1] })
}

/// Maximum likelihood for a Gaussian of which only the values that round to 1 or more are seen.
fn fit_counts(
    counts: &[f64],
    fitted: &mut Population,
    [mean_key, variance_key]: [&'static str; 2],
    not_estimated: &mut NotEstimated,
) {
    if counts.is_empty() {
        return not_estimated.extend([mean_key, variance_key]);
    }
    fitted.count_mean = mean(counts.iter().copied()).max(1.0);
    if counts.len() == 1 {
        return not_estimated.push(variance_key);
    }
    let variance_about = |centre: f64| mean(counts.iter().map(|count| (count - centre).powi(2)));
    let negative_log_likelihood = |[centre, deviation]: [f64; 2]| {
        let share_seen = normal_survival((0.5 - centre) / deviation);
        (deviation * share_seen).ln() + 0.5 * variance_about(centre) / (deviation * deviation)
    };
    let deviation = variance_about(fitted.count_mean).sqrt();
    let step = 0.3 * deviation;
    let unknowns = [
        Unknown { start: fitted.count_mean, step, bounds: 1.0..=f64::MAX },
        Unknown { start: deviation, step, bounds: LEAST_COUNT_DEVIATION..=f64::MAX },
    ];
    let ([centre, deviation], _) = minimize(unknowns, negative_log_likelihood);
    fitted.count_mean = centre;
    fitted.count_variance = deviation * deviation;
}

pub(super) fn shadows(rails: &[&Rail], fitted: &mut Shadows, not_estimated: &mut NotEstimated) {
    let all = || rails.iter().flat_map(|rail| &rail.map.shadows);
    let length_m: f64 = rails.iter().filter_map(|rail| rail.map.travelled_m().pop()).sum();
    fitted.mean_count = (all().count() as f64 * REFERENCE_LENGTH_M / length_m).min(MAX_SHADOWS);
    if all().next().is_none() {
        return not_estimated.extend(["shadows.width_rad", "shadows.floor"]);
    }
    let median = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        quantile(&values, 0.5)
    };
    fitted.width_rad = median(all().map(|shadow| shadow.width_rad).collect());
    fitted.floor = median(all().map(|shadow| shadow.floor).collect());
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;
    use uwb_core::random::stream;

    use super::*;
    use crate::Parameters;

    #[test]
    fn counts_under_one_are_allowed_for() {
        let rng = &mut stream(25, 0);
        let drawn = (0..8000).map(|_| (10.0 + 12.0 * rng.sample::<f64, _>(StandardNormal)).round());
        let counts = Vec::from_iter(drawn.filter(|&count| count >= 1.0));
        let mut fitted = Parameters::gas_station().clusters.other;
        fit_counts(&counts, &mut fitted, ["mean", "variance"], &mut Vec::new());
        // Three standard errors. The counts' own mean is 14.5, and their deviation 9.
        assert!((fitted.count_mean - 10.0).abs() < 1.0 && (fitted.count_variance.sqrt() - 12.0).abs() < 0.7);
    }
}
