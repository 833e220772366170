//! The verdict on an outdoor model: withheld from no true one, and given to no false one.

use rand::RngExt;
use uwb_toolkit::core::random::stream;
use uwb_toolkit::core::render::direct_sum;
use uwb_toolkit::core::{Complex64, Ray, Silent, Window};
use uwb_toolkit::extract::gscm::{Options, extract};
use uwb_toolkit::extract::statistical::Verdict;

use super::{Campaign, changed};
use crate::validate::checks::Checks;

/// On half as many, chance could explain what the planted fault does.
const RAILS: usize = 32;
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

    // Late echoes that jump about as no scatterer's do. None is the strongest tap, or the direct path is lost.
    let rng = &mut stream(7, 0);
    let tones_hz = sweeps.frequency_hz().to_vec();
    let cir = sweeps.to_impulse_responses(Window::Hann)?;
    for (sweep, taps) in sweeps.values_mut().chunks_exact_mut(tones_hz.len()).zip(cir.responses().rows()) {
        let gain = Complex64::from(0.7 * taps.iter().map(|tap| tap.norm()).fold(0.0, f64::max));
        let echoes = [150e-9, 160e-9, 170e-9, 180e-9]
            .map(|from_s: f64| Ray::new(from_s + 8e-9 * rng.random::<f64>(), gain, 0));
        sweep.iter_mut().zip(direct_sum(&echoes, &tones_hz)).for_each(|(value, echo)| *value += echo);
    }
    checks.holds(
        "outdoor, short rails: with wandering echoes it is refused",
        "a planted fault",
        is_refused(&sweeps)?,
    );
    Ok(())
}
