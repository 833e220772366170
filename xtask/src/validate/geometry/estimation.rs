//! Simulated rails go in, and the model has to come back.

use uwb_toolkit::core::{Complex64, Responses, Silent, Sweeps};
use uwb_toolkit::gscm::estimate::{Estimate, Options, Rail, from_rails};
use uwb_toolkit::gscm::{Map, Model, Parameters, Synthesizer};

use super::{apart_m, changed};
use crate::validate::checks::{Checks, Expect};

const SOURCE: &str = "the simulated model";

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let (model, rails) = (Model::gas_station(), if checks.thorough() { 32 } else { 5 });
    let (tones_hz, mut maps) = (model.tones_hz(), Vec::new());
    let mut values = vec![Complex64::ZERO; rails * 170 * 1601];
    for (index, rows) in values.chunks_exact_mut(170 * 1601).enumerate() {
        // Evenly spread distances, as a campaign would choose them.
        let placed = changed(|p| p.rail.distance_m = [2.0 + 17.0 * (index as f64 + 0.5) / rails as f64; 2])?;
        maps.push(Synthesizer::new(&placed, tones_hz)?.realize(5, index as u64, rows)?);
    }
    let sweeps = Sweeps::new(tones_hz.to_vec(), Responses::new(values, 1601)?)?;
    let estimate = from_rails(&sweeps, &maps[0].travelled_m(), &Options::default(), &Silent)?;
    let mut found = 0;
    for (map, rail) in maps.iter().zip(&estimate.rails) {
        found += strongest_found(&model, map, rail)?;
    }
    let name = format!("outdoor, {rails} rails: 20 strongest found within 10 cm");
    checks.value(&name, SOURCE, found as f64 / (20 * rails) as f64, Expect::AtLeast(0.9));
    let laplace = estimate.scatter_weights.map_or(f64::NAN, |weights| weights.laplace);
    checks.value(
        &format!("outdoor, {rails} rails: weight of Laplace scatter"),
        SOURCE,
        laplace,
        Expect::AtLeast(0.99),
    );
    parameters(checks, &estimate, model.parameters());
    Ok(())
}

fn strongest_found(model: &Model, map: &Map, rail: &Rail) -> anyhow::Result<usize> {
    let all = map.clusters.iter().flat_map(|cluster| &cluster.scatterers);
    let mut truth: Vec<_> = all.map(|scatterer| (0.0, scatterer.position_m)).collect();
    for &at in &map.route_m {
        truth
            .iter_mut()
            .zip(&model.rays(map, at)?[1..])
            .for_each(|((power, _), ray)| *power += ray.gain.norm_sqr());
    }
    truth.sort_by(|a, b| b.0.total_cmp(&a.0));
    // Only the 40 strongest detections may match, and each once, so that a crowd of weak ones scores nothing.
    let mut free: Vec<_> = rail.scatterers.iter().take(40).map(|found| found.position_m).collect();
    let mut claim =
        |point| free.iter().position(|&found| apart_m(found, point) <= 0.1).map(|index| free.remove(index));
    Ok(truth.iter().take(20).filter(|&&(_, point)| claim(point).is_some()).count())
}

type Value = (&'static str, fn(&Parameters) -> f64);

const LAWS: &[Value] = &[
    ("frequency exponent", |p| p.frequency_exponent),
    ("line-of-sight exponent", |p| p.line_of_sight.exponent),
    ("diffuse power exponent", |p| p.diffuse.power.exponent),
    ("diffuse power at 1 m", |p| p.diffuse.power.gain),
    ("diffuse decay at 1 m (s)", |p| p.diffuse.decay_s),
    ("diffuse decay exponent", |p| p.diffuse.decay_exponent),
    ("Weibull u", |p| p.diffuse.first_shape),
    ("Weibull v (1/s)", |p| p.diffuse.shape_rate_per_s),
];

/// A few rails leave these with a standard error that is not far under the tolerance.
const NEED_MANY_RAILS: &[Value] = &[
    ("scatterer exponent", |p| p.scatterers.path_loss.exponent),
    ("scatterer power variance (dB²)", |p| p.scatterers.variance_db2),
    ("shadow width (rad)", |p| p.shadows.width_rad),
];

fn parameters(checks: &mut Checks, estimate: &Estimate, truth: &Parameters) {
    let (prefix, further) = (
        format!("outdoor, {} rails", estimate.rails.len()),
        if checks.thorough() { NEED_MANY_RAILS } else { &[] },
    );
    // A parameter that kept its default would match for no merit.
    checks.holds(
        &format!("{prefix}: every parameter is estimated"),
        SOURCE,
        estimate.not_estimated.is_empty(),
    );
    for (name, value) in LAWS.iter().chain(further) {
        checks.value(
            &format!("{prefix}: {name}"),
            SOURCE,
            value(&estimate.parameters),
            Expect::Relative(value(truth), 0.15),
        );
    }
}
