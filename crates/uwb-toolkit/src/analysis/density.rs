//! Magnitude and phase without a family: kernel densities, after Chaibi (2017), section 2.

use std::f64::consts::PI;

use serde::Serialize;
use uwb_core::{Complex64, Error, Grid, quantile};
use uwb_fit::density::KernelDensity;
use uwb_fit::goodness::uniform_phase;
use uwb_sounding::SmallScale;

use super::SIGNIFICANCE;
use super::channel::{Channel, judged_taps};
use super::fading::{pooled, sorted_amplitudes, unsuitable};

const CURVE_POINTS: usize = 181;

/// Kuiper's test of uniform phase on each tap above the noise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PhaseTests {
    /// The taps.
    pub delay_s: Vec<f64>,
    /// The p-value on each.
    pub p_value: Vec<f64>,
    /// The fraction of them above [`SIGNIFICANCE`]. A tap with a mean, as a Ricean one has, fails.
    pub pass_rate: f64,
}

/// Densities of the transfer function, pooled over tones and responses.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Density {
    /// Linear magnitudes, up to a little over the 99.9% quantile.
    pub magnitude: Vec<f64>,
    /// The density at each.
    pub magnitude_density: Vec<f64>,
    /// Phases from −π to π; empty for sweeps without phase.
    pub phase_rad: Vec<f64>,
    /// The density at each: `1/2π` if uniform.
    pub phase_density: Vec<f64>,
    /// `None` without phase, or for under eight responses.
    pub uniform_phase: Option<PhaseTests>,
}

impl Density {
    pub(super) fn of(channel: &Channel) -> Result<Self, Error> {
        let sweeps = channel.small_scale_sweeps()?;
        let amplitudes = sorted_amplitudes(pooled(sweeps.responses()));
        let estimate = KernelDensity::new(&amplitudes).map_err(unsuitable)?;
        let magnitude =
            Grid::spanning(0.0, quantile(&amplitudes, 0.999) + 3.0 * estimate.width(), CURVE_POINTS)?;
        let mut density = Self {
            magnitude: magnitude.to_vec(),
            magnitude_density: magnitude.iter().map(|x| estimate.at(x)).collect(),
            phase_rad: Vec::new(),
            phase_density: Vec::new(),
            uniform_phase: channel.small_scale().ok().and_then(PhaseTests::of),
        };
        if sweeps.has_phase() {
            let estimate = KernelDensity::wrapped(&phases(pooled(sweeps.responses()))).map_err(unsuitable)?;
            density.phase_rad = Grid::spanning(-PI, PI, CURVE_POINTS)?.to_vec();
            density.phase_density = density.phase_rad.iter().map(|&phase| estimate.at(phase)).collect();
        }
        Ok(density)
    }
}

impl PhaseTests {
    fn of(view: &SmallScale) -> Option<Self> {
        let cir = view.for_fading().taps();
        let test = |tap| {
            Some((cir.delay_s().at(tap), uniform_phase(&phases(cir.responses().column(tap))).ok()?.p_value))
        };
        let (delay_s, p_value): (Vec<f64>, Vec<f64>) = judged_taps(view).into_iter().filter_map(test).unzip();
        let pass_rate = p_value.iter().filter(|&&p| p > SIGNIFICANCE).count() as f64 / p_value.len() as f64;
        (!p_value.is_empty()).then_some(Self { delay_s, p_value, pass_rate })
    }
}

/// An exact zero has no phase.
fn phases(values: impl Iterator<Item = Complex64>) -> Vec<f64> {
    values.filter(|&value| value != Complex64::ZERO).map(Complex64::arg).collect()
}
