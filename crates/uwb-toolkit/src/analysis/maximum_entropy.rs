//! The maximum-entropy model of the sweeps.

use serde::Serialize;
use uwb_core::{Complex64, Error, Grid, Progress, Responses, check};
use uwb_eigen::maximum_entropy::{Autoregression, MAX_ORDER, autocorrelation, power_only_entropy_nat};

use super::channel::Channel;

/// Unless an order is given, none above this is tried.
const HIGHEST_TRIED: usize = 256;
/// Burg's method is given sweeps with up to this many values, which fix the entropy to 0.002 nat.
const MOST_VALUES: usize = 1 << 18;

/// The entropy that is left once the first lags of the autocorrelation are known.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct AtOrder {
    /// The number of lags.
    pub order: usize,
    /// The band that they span.
    pub bandwidth_hz: f64,
    /// Per tone, at unit mean power.
    pub entropy_nat: f64,
}

/// An autoregression over tones. Entropies are per tone, at unit mean power.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MaximumEntropy {
    /// The order of the model.
    pub order: usize,
    /// Its entropy.
    pub entropy_nat: f64,
    /// The entropy if only the power is known: `ln(πe)`.
    pub power_only_entropy_nat: f64,
    /// The entropy if the span of delays above the noise floor is known too.
    pub power_and_span_entropy_nat: Option<f64>,
    /// `a₁ …` in `H(i) + Σ aₖ H(i − k) = w(i)`.
    pub coefficients: Vec<Complex64>,
    /// The power of w.
    pub innovation_power: f64,
    /// `R(k)` for each order of `by_order`.
    pub autocorrelation: Vec<Complex64>,
    /// From order 0 to the highest that was tried.
    pub by_order: Vec<AtOrder>,
    /// Delays across the whole window.
    pub delay_s: Vec<f64>,
    /// The model's power on each, scaled as a tap's.
    pub delay_spectrum: Vec<f64>,
    #[serde(skip)]
    pub(crate) process: Autoregression,
    #[serde(skip)]
    pub(crate) tones_hz: Grid,
}

impl MaximumEntropy {
    pub(super) fn of(
        channel: &Channel,
        order: Option<usize>,
        is_raw: bool,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let (prepared, sweeps) = (channel.prepared()?, channel.sweeps()?);
        let (tones_hz, responses) = (sweeps.grid_hz()?, sweeps.responses());
        let tones = tones_hz.points();
        let asked = order.unwrap_or(0);
        check::that(
            "order",
            asked as f64,
            asked < tones && asked <= MAX_ORDER,
            "under the number of tones, and at most 4096",
        )?;
        let lags = autocorrelation(responses, HIGHEST_TRIED.min(tones / 2).max(asked))?;
        let (highest, values) = if is_raw {
            (Autoregression::fit(&lags)?, responses.as_slice().len())
        } else {
            let rows = super::spread_out(&Vec::from_iter(responses.rows()), MOST_VALUES.div_ceil(tones));
            let burg = Autoregression::burg_with_progress(
                &Responses::new(rows.concat(), tones)?,
                lags.len() - 1,
                progress,
            )?;
            // Repeats add no evidence for a higher order.
            let worth = channel.small_scale()?.independence().map_or(1.0, |all| all.effective_responses);
            (
                Autoregression::new(lags[0].re, burg.reflection().to_vec())?,
                rows.len().min(worth.ceil() as usize) * tones,
            )
        };
        let order = order.unwrap_or_else(|| highest.best_order(values));
        let process = highest.truncated(order);

        let entropies =
            highest.entropy_by_order_nat().into_iter().map(|entropy| entropy - highest.power().ln());
        let at_order = |(order, entropy_nat)| AtOrder {
            order,
            bandwidth_hz: order as f64 * tones_hz.step(),
            entropy_nat,
        };
        let by_order: Vec<AtOrder> = entropies.enumerate().map(at_order).collect();
        let with_span = |noise_power: f64| {
            let taps = prepared.profile().len() as f64;
            let floor = noise_power * taps / prepared.profile().iter().sum::<f64>();
            power_only_entropy_nat(1.0 - floor, prepared.kept().len() as f64 / taps, floor).ok()
        };
        Ok(Self {
            order,
            entropy_nat: by_order[order].entropy_nat,
            power_only_entropy_nat: by_order[0].entropy_nat,
            power_and_span_entropy_nat: prepared.noise_power().and_then(with_span),
            coefficients: process.coefficients(),
            innovation_power: process.innovation_power(),
            autocorrelation: lags,
            by_order,
            delay_s: Grid::new(0.0, tones_hz.extent().recip(), tones)?.to_vec(),
            delay_spectrum: process.delay_spectrum(tones).iter().map(|power| power / tones as f64).collect(),
            process,
            tones_hz,
        })
    }
}
