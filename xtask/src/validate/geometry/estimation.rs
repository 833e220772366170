//! Simulated rails go in, and the model has to come back.

use uwb_toolkit::core::Silent;
use uwb_toolkit::extract::gscm::{Extraction, Options, extract};
use uwb_toolkit::extract::statistical::Verdict;
use uwb_toolkit::gscm::estimate::{Estimate, Rail};
use uwb_toolkit::gscm::{Family, Map, Model, Parameters};

use super::{Campaign, apart_m};
use crate::validate::checks::{Checks, Expect};

const SOURCE: &str = "the simulated model";
/// Scatterers on the line of sight leave its power at 1 m with a standard error of 13% from 32 rails. From
/// this many it is 6%, so that a miss by 15% says something.
const THOROUGH_RAILS: usize = 128;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let model = Model::gas_station();
    let rails = if checks.thorough() { THOROUGH_RAILS } else { 5 };
    let Campaign { maps, sweeps } = Campaign::simulate(model.parameters(), rails, 5)?;
    let extraction = extract(&sweeps.into(), &maps[0].travelled_m(), &Options::default(), &Silent)?;
    let estimate = &extraction.estimate;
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
    parameters(checks, estimate, model.parameters());
    diffuse_fading(checks, estimate);
    delay_spreads(checks, &extraction);
    Ok(())
}

/// The drawn shape is 1.33 in the first bin, and over 1.96 from 80 ns on.
fn diffuse_fading(checks: &mut Checks, estimate: &Estimate) {
    let bins = &estimate.diffuse_fading;
    let early = bins.iter().take_while(|bin| bin.excess_delay_s < 10e-9);
    let is_weibull = early.clone().count() > 0 && early.clone().all(|bin| bin.best == Family::Weibull);
    checks.holds("outdoor: Weibull ranks first on the diffuse part up to 10 ns", SOURCE, is_weibull);
    let late = bins.iter().filter(|bin| bin.excess_delay_s > 80e-9);
    let weights = Vec::from_iter(late.map(|bin| bin.families[&Family::Rayleigh].mean_weight));
    let weight = weights.iter().sum::<f64>() / weights.len() as f64;
    // A true Rayleigh shares the weight with the three families that contain it; a false one has none.
    checks.value("outdoor: weight of Rayleigh from 80 ns on", SOURCE, weight, Expect::AtLeast(0.2));
}

fn delay_spreads(checks: &mut Checks, extraction: &Extraction) {
    let ratio = extraction.replica.as_ref().map_or(f64::NAN, |replica| {
        replica.simulated.mean_rms_delay_spread_s / replica.measured.mean_rms_delay_spread_s
    });
    checks.value(
        "outdoor: delay spread of the found maps, over the sweeps'",
        SOURCE,
        ratio,
        Expect::Near(1.0, 0.05),
    );
    let comparison = extraction.comparison.as_ref();
    let verdict = comparison.map(|comparison| comparison.verdict);
    if checks.thorough() {
        let error = comparison.map_or(f64::NAN, |comparison| comparison.delay_spread_error);
        checks.value(
            "outdoor: error of drawn sites' delay spread",
            "held-out rails",
            error,
            Expect::Near(0.0, 0.15),
        );
        checks.holds("outdoor: the verdict is that the model fits", SOURCE, verdict == Some(Verdict::Fits));
    } else {
        checks.holds("outdoor: five rails give no verdict", SOURCE, verdict == Some(Verdict::Inconclusive));
    }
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
    ("line-of-sight power at 1 m", |p| p.line_of_sight.gain),
    ("scatterer power at 1 m", |p| p.scatterers.path_loss.gain),
    ("scatterer exponent", |p| p.scatterers.path_loss.exponent),
    ("scatterer power variance (dB²)", |p| p.scatterers.variance_db2),
    ("κ of the base station's cluster (m²)", |p| p.clusters.base_station.kappa_m2),
    ("κ of the other clusters (m²)", |p| p.clusters.other.kappa_m2),
    ("size of the base station's cluster", |p| p.clusters.base_station.count_mean),
    ("other clusters", |p| p.clusters.mean_count),
    ("median beam width (rad)", |p| p.beams.ln_width_mean.exp()),
    ("deviation of ln(beam width)", |p| p.beams.ln_width_variance.sqrt()),
    ("shadow width (rad)", |p| p.shadows.width_rad),
];

fn parameters(checks: &mut Checks, estimate: &Estimate, truth: &Parameters) {
    let prefix = format!("outdoor, {} rails", estimate.rails.len());
    let further = if checks.thorough() { NEED_MANY_RAILS } else { &[] };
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
