//! What the paper's figures 8 to 10 show of a model.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::delay::Moments;
use uwb_core::{Complex64, Error, ImpulseResponses, Progress, Silent, Window, check};

use crate::{Map, Model};

/// The most realisations that an overview looks at.
const MAX_MAPS: u64 = 200;

/// Some realisations on the model's own tones, through a Hann window.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Overview {
    /// The number of realisations that were looked at.
    pub realizations: usize,
    /// The map of the first.
    pub map: Map,
    /// Its impulse responses.
    #[serde(skip)]
    pub responses: ImpulseResponses,
    /// For every response with any power, over the taps within 30 dB of its strongest.
    pub rms_delay_spread_s: Vec<f64>,
}

impl Overview {
    /// Looks at the realisations of `indices`, or at the first 200 of them.
    ///
    /// # Errors
    /// Fails for no realisations, or over 2²⁶ values in one.
    pub fn new(model: &Model, seed: u64, indices: Range<u64>) -> Result<Self, Error> {
        Self::with_progress(model, seed, indices, &Silent)
    }

    /// As [`Overview::new`], with a listener.
    ///
    /// # Errors
    /// Also fails if `progress` cancels.
    pub fn with_progress(
        model: &Model,
        seed: u64,
        indices: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let count = indices.end.saturating_sub(indices.start).min(MAX_MAPS);
        let realizations = check::at_least("realisations", count as usize, 1)?;
        progress.begin("Drawing maps", count + 1);
        let realize = |index| -> Result<_, Error> {
            progress.check()?;
            let (map, sweeps) = model.realize(seed, index)?;
            progress.advance(1);
            Ok((map, sweeps.to_impulse_responses(Window::Hann)?))
        };
        let spreads =
            (indices.start..indices.start + count).into_par_iter().map(|i| Ok(spreads_s(&realize(i)?.1)));
        let rms_delay_spread_s = spreads.collect::<Result<Vec<_>, Error>>()?.concat();
        let (map, responses) = realize(indices.start)?;
        Ok(Self { realizations, map, responses, rms_delay_spread_s })
    }
}

fn spreads_s(cir: &ImpulseResponses) -> Vec<f64> {
    let spread_s = |taps: &[Complex64]| {
        let powers = taps.iter().map(Complex64::norm_sqr);
        let least = 1e-3 * powers.clone().fold(0.0, f64::max);
        Moments::of(cir.delay_s().iter().zip(powers).filter(|&(_, power)| power >= least))
    };
    cir.responses().rows().filter_map(spread_s).map(|moments| moments.rms_delay_spread_s).collect()
}
