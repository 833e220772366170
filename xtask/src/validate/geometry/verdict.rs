//! The verdict on an outdoor model: withheld from no true one, and given to no false one.

use rand::RngExt;
use uwb_toolkit::core::random::stream;
use uwb_toolkit::core::render::direct_sum;
use uwb_toolkit::core::{Complex64, Ray, Silent};
use uwb_toolkit::extract::gscm::{Options, extract};
use uwb_toolkit::extract::statistical::Verdict;

use super::{Campaign, changed};
use crate::validate::checks::Checks;

/// The fewest on which a model can be found to fit.
const RAILS: usize = 16;
/// The fewest, since the search takes its time by the position.
const POSITIONS: usize = 16;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let model = changed(|p| p.rail.positions = POSITIONS)?;
    let Campaign { maps, mut sweeps } = Campaign::simulate(model.parameters(), RAILS, 6)?;
    let positions_m = maps[0].travelled_m();
    let is_refused = |sweeps: &uwb_toolkit::core::Sweeps| -> anyhow::Result<bool> {
        let extraction = extract(&sweeps.clone().into(), &positions_m, &Options::default(), &Silent)?;
        let comparison = extraction.comparison.ok_or_else(|| anyhow::anyhow!("no verdict"))?;
        Ok(matches!(comparison.verdict, Verdict::DoesNotFit | Verdict::MeanOnly))
    };
    checks.holds(
        "outdoor, short rails: the fit to a true model is not refused",
        "the simulated model",
        !is_refused(&sweeps)?,
    );

    // A late echo with as much power as all the rest, which jumps about as no scatterer's does.
    let rng = &mut stream(7, 0);
    let tones_hz = sweeps.frequency_hz().to_vec();
    for sweep in sweeps.values_mut().chunks_exact_mut(tones_hz.len()) {
        let power = sweep.iter().map(Complex64::norm_sqr).sum::<f64>() / sweep.len() as f64;
        let echo = Ray::new(rng.random_range(150e-9..170e-9), power.sqrt().into(), 0);
        sweep.iter_mut().zip(direct_sum(&[echo], &tones_hz)).for_each(|(value, echo)| *value += echo);
    }
    checks.holds(
        "outdoor, short rails: with a wandering echo it is refused",
        "a planted fault",
        is_refused(&sweeps)?,
    );
    Ok(())
}
