//! A random map: steps a) to d).

use std::f64::consts::TAU;

use rand::{Rng, RngExt};
use rand_distr::{Exp1, Poisson, StandardNormal};
use uwb_core::SPEED_OF_LIGHT_M_PER_S;

use crate::parameters::{REFERENCE_LENGTH_M, REFERENCE_POSITIONS, Scatter};
use crate::plane::{ORIGIN, Point, bearing, wrapped};
use crate::{Beam, Cluster, Map, Parameters, Scatterer, Shadow};

pub(crate) fn map(parameters: &Parameters, rng: &mut impl Rng) -> Map {
    let Parameters { rail, clusters, beams, shadows, .. } = parameters;
    let distance_m = rail.distance_m[0] + rng.random::<f64>() * (rail.distance_m[1] - rail.distance_m[0]);
    let (sine, cosine) = rail.heading_rad.sin_cos();
    let line = |count: usize, step_m: f64| -> Vec<Point> {
        let along_m = (0..count).map(|index| step_m * (index as f64 - 0.5 * (count - 1) as f64));
        along_m.map(|along_m| [along_m * cosine, distance_m + along_m * sine]).collect()
    };
    // Beams and shadows are drawn for the paper's rail at least, so that sampling it otherwise changes no map.
    let length_m = REFERENCE_LENGTH_M.max(rail.spacing_m * (rail.positions - 1) as f64);
    let reference = line(REFERENCE_POSITIONS, length_m / (REFERENCE_POSITIONS - 1) as f64);

    let mut map = Map { route_m: line(rail.positions, rail.spacing_m), ..Map::default() };
    map.clusters.push(cluster(parameters, ORIGIN, None, &reference, rng));
    for _ in 0..poisson(clusters.mean_count, rng) {
        let centre_m = in_ellipse(distance_m, clusters.max_delay_s, rng);
        let direction_rad = towards(centre_m, &reference, rng);
        let width_rad = normal(beams.ln_width_mean, beams.ln_width_variance, rng).exp();
        let beam = Beam { shape: beams.shape, direction_rad, width_rad };
        map.clusters.push(cluster(parameters, centre_m, Some(beam), &reference, rng));
    }
    for _ in 0..poisson(shadows.mean_count * length_m / REFERENCE_LENGTH_M, rng) {
        let direction_rad = towards(ORIGIN, &reference, rng);
        map.shadows.push(Shadow { direction_rad, width_rad: shadows.width_rad, floor: shadows.floor });
    }
    map
}

fn cluster(
    parameters: &Parameters,
    centre_m: Point,
    beam: Option<Beam>,
    reference: &[Point],
    rng: &mut impl Rng,
) -> Cluster {
    let Parameters { clusters, scatterers: power, .. } = parameters;
    let population = if beam.is_some() { clusters.other } else { clusters.base_station };
    let count = loop {
        let count = normal(population.count_mean, population.count_variance, rng).round();
        if count >= 1.0 {
            break count as usize;
        }
    };
    // V_norm² of eq. (13). A beam that falls between two positions is not made up for.
    let norm = (REFERENCE_POSITIONS as f64 * beam.map_or(1.0, |beam| beam.mean_power(centre_m, reference)))
        .max(1e-3);
    let scatterer = |_| {
        let mixing: f64 = if clusters.scatter == Scatter::Laplace { rng.sample(Exp1) } else { 1.0 };
        Scatterer {
            position_m: centre_m.map(|centre| normal(centre, mixing * population.kappa_m2, rng)),
            power_db: normal(power.mean_db, power.variance_db2, rng) - 10.0 * norm.log10(),
            phase_rad: TAU * rng.random::<f64>(),
        }
    };
    Cluster { centre_m, beam, scatterers: (0..count).map(scatterer).collect() }
}

/// Uniform in the ellipse whose foci are the origin and `(0, distance_m)`.
fn in_ellipse(distance_m: f64, max_delay_s: f64, rng: &mut impl Rng) -> Point {
    let major_m = 0.5 * max_delay_s * SPEED_OF_LIGHT_M_PER_S;
    let minor_m = (major_m.powi(2) - 0.25 * distance_m.powi(2)).max(0.0).sqrt();
    let (radius, angle) = (rng.random::<f64>().sqrt(), TAU * rng.random::<f64>());
    [minor_m * radius * angle.cos(), 0.5 * distance_m + major_m * radius * angle.sin()]
}

/// Uniform over the angles under which a straight rail is seen.
fn towards(from: Point, rail: &[Point], rng: &mut impl Rng) -> f64 {
    let (first, last) = (bearing(from, rail[0]), bearing(from, rail[rail.len() - 1]));
    wrapped(first + rng.random::<f64>() * wrapped(last - first))
}

fn normal(mean: f64, variance: f64, rng: &mut impl Rng) -> f64 {
    mean + variance.sqrt() * rng.sample::<f64, _>(StandardNormal)
}

/// `Poisson::new` refuses a mean of 0.
fn poisson(mean: f64, rng: &mut impl Rng) -> usize {
    Poisson::new(mean).map_or(0, |counts| rng.sample(counts) as usize)
}
