//! Each random parameter against its distribution, with the paper's numbers written out again.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use statrs::distribution::{ContinuousCDF, DiscreteCDF, Normal, Poisson};
use statrs::function::gamma::gamma;
use uwb_toolkit::core::random::stream;
use uwb_toolkit::core::{SPEED_OF_LIGHT_M_PER_S, Window};
use uwb_toolkit::fit::goodness::kolmogorov_smirnov;
use uwb_toolkit::gscm::{Cluster, Component, Map, Model, Point, Synthesizer};

use super::{apart_m, changed};
use crate::validate::checks::{Checks, Expect};

const MAPS: u64 = 3000;
/// With some twenty tests, a right generator fails one on 0.2% of seeds.
const LEAST_P: f64 = 1e-4;

/// `ranks` are values put through their supposed distribution function.
fn uniform(checks: &mut Checks, name: &str, ranks: impl Iterator<Item = f64>) -> anyhow::Result<()> {
    let test = kolmogorov_smirnov(&ranks.collect::<Vec<_>>(), |rank| rank.clamp(0.0, 1.0))?;
    checks.value(
        &format!("outdoor: {name}, KS p"),
        "Santos, Table I",
        test.p_value,
        Expect::AtLeast(LEAST_P),
    );
    Ok(())
}

/// Spreads each count evenly over its step of the distribution function, which makes it uniform.
fn count_ranks(counts: impl Iterator<Item = usize>, cdf: impl Fn(u64) -> f64) -> impl Iterator<Item = f64> {
    let mut rng = stream(7, 0);
    counts.map(move |count| {
        let below = (count as u64).checked_sub(1).map_or(0.0, &cdf);
        below + rng.random::<f64>() * (cdf(count as u64) - below)
    })
}

fn turned(angle_rad: f64) -> f64 {
    (angle_rad + PI).rem_euclid(TAU) - PI
}

fn angle(from: Point, to: Point) -> f64 {
    (to[1] - from[1]).atan2(to[0] - from[0])
}

/// How far through the angles of the rail a direction is.
fn direction_rank(map: &Map, from: Point, direction_rad: f64) -> f64 {
    let [first, last] = [0, 169].map(|end| angle(from, map.route_m[end]));
    turned(direction_rad - first) / turned(last - first)
}

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let model = Model::gas_station();
    let maps: Vec<Map> = (0..MAPS).map(|index| model.map(&mut stream(1, index))).collect();
    layout(checks, &maps)?;
    let base: Vec<_> = maps.iter().map(|map| (map, &map.clusters[0])).collect();
    population(checks, "base-station cluster", &base, [115.0, 2190.0, 1.43])?;
    let others: Vec<_> =
        maps.iter().flat_map(|map| map.clusters[1..].iter().map(move |c| (map, c))).collect();
    population(checks, "other clusters", &others, [26.0, 479.0, 2.21])?;
    placement(checks, &others)?;
    diffuse(checks)
}

fn layout(checks: &mut Checks, maps: &[Map]) -> anyhow::Result<()> {
    uniform(checks, "distance", maps.iter().map(|map| (map.route_m[0][1] - 2.0) / 17.0))?;
    let (clusters, shadows) = (Poisson::new(3.25)?, Poisson::new(1.27)?);
    uniform(
        checks,
        "cluster count",
        count_ranks(maps.iter().map(|map| map.clusters.len() - 1), |k| clusters.cdf(k)),
    )?;
    uniform(
        checks,
        "shadow count",
        count_ranks(maps.iter().map(|map| map.shadows.len()), |k| shadows.cdf(k)),
    )?;
    let directions = maps
        .iter()
        .flat_map(|map| map.shadows.iter().map(|s| direction_rank(map, [0.0; 2], s.direction_rad)));
    uniform(checks, "shadow direction", directions)
}

fn population(
    checks: &mut Checks,
    name: &str,
    clusters: &[(&Map, &Cluster)],
    table: [f64; 3],
) -> anyhow::Result<()> {
    let [mean, variance, kappa_m2] = table;
    let (sizes, power_db) = (Normal::new(mean, variance.sqrt())?, Normal::new(17.66, 32.10f64.sqrt())?);
    let size_cdf = |count: u64| 1.0 - sizes.sf(count as f64 + 0.5) / sizes.sf(0.5);
    let counts = clusters.iter().map(|(_, cluster)| cluster.scatterers.len());
    uniform(checks, &format!("{name}, size"), count_ranks(counts, size_cdf))?;

    let some = || {
        clusters
            .iter()
            .flat_map(|&(_, cluster)| cluster.scatterers.iter().take(10).map(move |s| (cluster, s)))
    };
    // Along any direction, eq. (3) is a Laplace distribution of variance κ.
    for (axis, [x, y]) in [("x", [1.0, 0.0]), ("y", [0.0, 1.0]), ("diagonal", [0.6, 0.8])] {
        let ranks = some().map(|(cluster, s)| {
            let offset_m =
                x * (s.position_m[0] - cluster.centre_m[0]) + y * (s.position_m[1] - cluster.centre_m[1]);
            0.5 - 0.5 * offset_m.signum() * (-offset_m.abs() * (2.0 / kappa_m2).sqrt()).exp_m1()
        });
        uniform(checks, &format!("{name}, scatter in {axis}"), ranks)?;
    }
    uniform(checks, &format!("{name}, phase"), some().map(|(_, s)| s.phase_rad / TAU))?;
    let summed_db = clusters.iter().map(|(map, cluster)| {
        let seen = |&at: &Point| {
            cluster.beam.map_or(1.0, |beam| beam.amplitude(angle(cluster.centre_m, at)).powi(2))
        };
        cluster.scatterers[0].power_db + 10.0 * map.route_m.iter().map(seen).sum::<f64>().log10()
    });
    uniform(checks, &format!("{name}, power over the rail"), summed_db.map(|db| power_db.cdf(db)))
}

fn placement(checks: &mut Checks, clusters: &[(&Map, &Cluster)]) -> anyhow::Result<()> {
    let in_disc = || {
        clusters.iter().map(|(map, cluster)| {
            let (focus_m, major_m) = (0.5 * map.route_m[0][1], 64e-9 * SPEED_OF_LIGHT_M_PER_S);
            [
                cluster.centre_m[0] / (major_m.powi(2) - focus_m.powi(2)).sqrt(),
                (cluster.centre_m[1] - focus_m) / major_m,
            ]
        })
    };
    uniform(checks, "cluster centre, radius", in_disc().map(|point| apart_m([0.0; 2], point).powi(2)))?;
    uniform(checks, "cluster centre, angle", in_disc().map(|point| 0.5 + angle([0.0; 2], point) / TAU))?;
    let beams = || clusters.iter().filter_map(|&(map, cluster)| Some((map, cluster.centre_m, cluster.beam?)));
    uniform(
        checks,
        "beam direction",
        beams().map(|(map, centre, beam)| direction_rank(map, centre, beam.direction_rad)),
    )?;
    let ln_width = Normal::new(-0.33, 0.67f64.sqrt())?;
    uniform(checks, "beam width", beams().map(|(_, _, beam)| ln_width.cdf(beam.width_rad.ln())))
}

/// The taps are read back from sweeps, and judged by eqs. (8) to (12).
fn diffuse(checks: &mut Checks) -> anyhow::Result<()> {
    let model = changed(|p| (p.components, p.frequency_exponent) = (vec![Component::Diffuse], 0.0))?;
    let (mut synthesizer, mut rng) = (Synthesizer::new(&model, model.tones_hz())?, stream(2, 0));
    let (mut envelopes, mut phases) = ([Vec::new(), Vec::new()], Vec::new());
    for _ in 0..3 {
        let map = model.map(&mut rng);
        let cir = synthesizer.sweeps(&map, &mut rng)?.to_impulse_responses(Window::Rectangular)?;
        for (taps, &at) in cir.responses().rows().zip(&map.route_m) {
            let distance_m = apart_m([0.0; 2], at);
            for (tap, delay_s) in taps.iter().zip(cir.delay_s().iter()).step_by(7) {
                let excess_s = delay_s - distance_m / SPEED_OF_LIGHT_M_PER_S;
                if excess_s > cir.delay_s().step() {
                    let power = 1.65e-9
                        * distance_m.powf(-1.18)
                        * (-excess_s / (4.09e-8 * distance_m.powf(0.17))).exp();
                    let shape = 2.0 - 0.75 / (1.0 + excess_s).powf(3.7e7);
                    let exponential = (tap.norm_sqr() / power * gamma(1.0 + 2.0 / shape)).powf(0.5 * shape);
                    envelopes[usize::from(excess_s > 20e-9)].push(-(-exponential).exp_m1());
                    phases.push(0.5 + tap.arg() / TAU);
                }
            }
        }
    }
    let [early, late] = envelopes;
    uniform(checks, "diffuse envelope, first 20 ns", early.into_iter())?;
    uniform(checks, "diffuse envelope, later", late.into_iter())?;
    uniform(checks, "diffuse phase", phases.into_iter())
}
