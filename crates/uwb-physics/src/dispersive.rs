//! Paths that are delayed, decaying exponentials, and their statistical model.

use std::f64::consts::TAU;

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};
use uwb_core::random::complex_normal;
use uwb_core::render::phasor;
use uwb_core::{Complex64, Error, Grid, Ray, check};

const MAX_PATHS: usize = 100_000;

/// A path that contributes `gain · exp(−j2πfτ) / (1 + j2π(f − f_c)γ)`, with f_c the centre tone.
///
/// In complex baseband it is `g · exp(−(t − τ)/γ)` from t = τ on, with `g = gain · exp(−j2πf_c τ)/γ`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Path {
    /// τ, the onset.
    pub delay_s: f64,
    /// The amplitude gain at the centre tone.
    pub gain: Complex64,
    /// γ, the time constant of the amplitude; 0 for a Dirac path.
    pub decay_s: f64,
}

impl Path {
    /// A path with all of its fields.
    pub const fn new(delay_s: f64, gain: Complex64, decay_s: f64) -> Self {
        Self { delay_s, gain, decay_s }
    }

    /// The Dirac ray of the same delay and gain, in cluster 0.
    pub const fn without_decay(self) -> Ray {
        Ray::new(self.delay_s, self.gain, 0)
    }
}

/// The transfer function of `paths` at each tone.
pub fn sweep(paths: &[Path], tones_hz: Grid) -> Vec<Complex64> {
    sweep_about(paths, tones_hz, tones_hz.centre())
}

/// The same for paths that were found on other tones, whose centre was `centre_hz`.
pub fn sweep_about(paths: &[Path], tones_hz: Grid, centre_hz: f64) -> Vec<Complex64> {
    let frequency_hz = tones_hz.to_vec();
    let mut values = vec![Complex64::ZERO; frequency_hz.len()];
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for path in paths {
                for (value, hz) in values.iter_mut().zip(&frequency_hz) {
                    let shape = one_pole(TAU * (hz - centre_hz) * path.decay_s);
                    *value += path.gain * phasor(-hz * path.delay_s) * shape;
                }
            }
        },
    );
    values
}

/// `1/(1 + jx)`.
#[inline(always)]
pub(crate) fn one_pole(x: f64) -> Complex64 {
    Complex64::new(1.0, -x) * (1.0 / (1.0 + x * x))
}

/// The statistics of eqs. (31) and (32) of the Newcom survey (2006): normal delays, decays and gains.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DispersiveParameters {
    /// L, at most 100,000.
    pub paths: usize,
    /// The mean of the normal law of the delays. Negative draws are redrawn.
    pub delay_mean_s: f64,
    /// Its standard deviation.
    pub delay_deviation_s: f64,
    /// The mean of the normal law of the decays. Negative draws are redrawn.
    pub decay_mean_s: f64,
    /// Its standard deviation.
    pub decay_deviation_s: f64,
}

impl Default for DispersiveParameters {
    /// The survey's 100 paths and mean decay of 1.5 ns. It gives no other figure: the rest are ours.
    fn default() -> Self {
        Self {
            paths: 100,
            delay_mean_s: 0.0,
            delay_deviation_s: 15e-9,
            decay_mean_s: 1.5e-9,
            decay_deviation_s: 0.5e-9,
        }
    }
}

/// A generator of dispersive paths whose parameters are known to be valid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DispersiveModel(DispersiveParameters);

impl DispersiveModel {
    /// Checks the parameters.
    ///
    /// # Errors
    /// Names a field that is out of range.
    pub fn new(parameters: DispersiveParameters) -> Result<Self, Error> {
        check::at_least("paths", parameters.paths, 1)?;
        check::at_most("paths", parameters.paths as f64, MAX_PATHS)?;
        for (name, time_s) in [
            ("delay_mean_s", parameters.delay_mean_s),
            ("delay_deviation_s", parameters.delay_deviation_s),
            ("decay_mean_s", parameters.decay_mean_s),
            ("decay_deviation_s", parameters.decay_deviation_s),
        ] {
            check::that(name, time_s, (0.0..=1e-3).contains(&time_s), "from 0 to 0.001 seconds")?;
        }
        check::that(
            "decay_mean_s",
            parameters.decay_mean_s,
            parameters.decay_mean_s >= 1e-15,
            "1 fs or more",
        )?;
        Ok(Self(parameters))
    }

    /// What it was built from.
    pub fn parameters(&self) -> &DispersiveParameters {
        &self.0
    }

    /// A realisation, in order of delay. The heights g are complex normal, with a variance that gives
    /// the gains an expected `Σ |gain|²` of 1.
    pub fn generate(&self, rng: &mut impl Rng) -> Vec<Path> {
        let p = &self.0;
        let scale_per_s = (p.paths as f64 * self.mean_square_decay_s2()).sqrt().recip();
        let mut paths: Vec<Path> = (0..p.paths)
            .map(|_| {
                let delay_s = non_negative_normal(rng, p.delay_mean_s, p.delay_deviation_s);
                let decay_s = non_negative_normal(rng, p.decay_mean_s, p.decay_deviation_s);
                Path::new(delay_s, complex_normal(rng) * (decay_s * scale_per_s), decay_s)
            })
            .collect();
        paths.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
        paths
    }

    /// The expected mean of `|H|²` over these tones, by the midpoint rule over the decays.
    pub fn mean_power(&self, tones_hz: Grid) -> f64 {
        const NODES: u32 = 400;
        let (mean_s, deviation_s) = (self.0.decay_mean_s, self.0.decay_deviation_s);
        let lowest = -(mean_s / deviation_s).min(8.0);
        let (mut passed, mut total) = (0.0, 0.0);
        for node in 0..NODES {
            let z = lowest + (8.0 - lowest) * (f64::from(node) + 0.5) / f64::from(NODES);
            let decay_s = mean_s + z * deviation_s;
            let weight = decay_s.powi(2) * (-0.5 * z * z).exp();
            let shape = |hz: f64| one_pole(TAU * (hz - tones_hz.centre()) * decay_s).re;
            passed += weight * tones_hz.iter().map(shape).sum::<f64>();
            total += weight * tones_hz.points() as f64;
        }
        passed / total
    }

    /// The second moment of a normal law that is cut at 0.
    fn mean_square_decay_s2(&self) -> f64 {
        let (mean, deviation) = (self.0.decay_mean_s, self.0.decay_deviation_s);
        let z = (mean / deviation).min(40.0);
        let hazard = (-0.5 * z * z).exp() / TAU.sqrt() / spec_math::cephes64::ndtr(z);
        mean * mean + deviation * deviation + mean * deviation * hazard
    }
}

/// The mean is not negative, so at least every other draw is kept.
fn non_negative_normal(rng: &mut impl Rng, mean: f64, deviation: f64) -> f64 {
    loop {
        let value = mean + deviation * rng.sample::<f64, _>(StandardNormal);
        if value >= 0.0 {
            return value;
        }
    }
}
