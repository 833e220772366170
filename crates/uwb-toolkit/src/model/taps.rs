//! A model of one place: Gaussian taps with a measured mean and covariance.

use std::f64::consts::{LN_10, SQRT_2};

use rand::RngExt;
use serde::{Deserialize, Serialize};
use uwb_core::random::{Stream, complex_normal};
use uwb_core::render::{Band, phasor};
use uwb_core::{Complex64, Error, Grid, check};

use super::Model;
use super::kind::{Kind, Source, TapKind};
use super::registration::Reader;

const KEY: &str = "taps";

pub(super) const KINDS: &[Reader] =
    &[Reader { key: KEY, read: |document| document.build(|p| Taps::new(p).map(Model::from)) }];

/// `h = mean + Σ zₖ · componentₖ + √power · w`, with zₖ and each tap of w independent, complex
/// Gaussian and of unit power. Without components the taps are uncorrelated and Ricean. All are then
/// scaled by a lognormal level with a median of 0 dB.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Parameters {
    pub(crate) first_delay_s: f64,
    pub(crate) sample_period_s: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) centre_hz: Option<f64>,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) level_deviation_db: f64,
    /// Whether each tap's mean gets a uniform phase in each realisation.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) drawn_phases: bool,
    pub(crate) mean: Vec<Complex64>,
    pub(crate) power: Vec<f64>,
    #[serde(default)]
    pub(crate) components: Vec<Vec<Complex64>>,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

#[derive(Clone, Debug)]
pub(crate) struct Taps {
    parameters: Parameters,
    delay_s: Grid,
    band: Band,
}

impl Taps {
    pub(crate) fn new(parameters: Parameters) -> Result<Self, Error> {
        let Parameters { first_delay_s, sample_period_s, centre_hz, mean, power, components, .. } =
            &parameters;
        let deviation_db = parameters.level_deviation_db;
        check::that(
            "level_deviation_db",
            deviation_db,
            (0.0..=40.0).contains(&deviation_db),
            "from 0 to 40 dB",
        )?;
        let step_s = check::positive("sample_period_s", *sample_period_s)?;
        let delay_s = Grid::new(
            check::finite("first_delay_s", *first_delay_s)?,
            step_s,
            check::at_least("mean", mean.len(), 1)?,
        )?;
        check::length("power", power.len(), mean.len())?;
        power.iter().try_for_each(|&power| check::non_negative("power", power).map(drop))?;
        for (name, values) in
            components.iter().map(|component| ("components", component)).chain([("mean", mean)])
        {
            check::length(name, values.len(), mean.len())?;
            check::finite(name, values.iter().map(Complex64::norm_sqr).sum())?;
        }
        let band = Band::about(check::finite("centre_hz", centre_hz.unwrap_or(0.0))?, step_s.recip())?;
        Ok(Self { parameters, delay_s, band })
    }

    pub(crate) fn draw(&self, rng: &mut Stream, taps: &mut [Complex64]) {
        let Parameters { mean, power, components, .. } = &self.parameters;
        taps.iter_mut()
            .zip(mean.iter().zip(power))
            .for_each(|(tap, (mean, power))| *tap = mean + complex_normal(rng) * power.sqrt());
        for component in components {
            let weight = complex_normal(rng);
            taps.iter_mut().zip(component).for_each(|(tap, value)| *tap += weight * value);
        }
        if self.parameters.drawn_phases {
            taps.iter_mut().zip(mean).for_each(|(tap, mean)| *tap += mean * (phasor(rng.random()) - 1.0));
        }
        if self.parameters.level_deviation_db > 0.0 {
            let gain = (0.5 * self.level_deviation() * SQRT_2 * complex_normal(rng).re).exp();
            taps.iter_mut().for_each(|tap| *tap *= gain);
        }
    }

    /// Of the natural logarithm of the energy.
    fn level_deviation(&self) -> f64 {
        0.1 * LN_10 * self.parameters.level_deviation_db
    }
}

impl From<Taps> for Model {
    fn from(taps: Taps) -> Self {
        Self::of_kind(taps)
    }
}

impl Kind for Taps {
    fn key(&self) -> &'static str {
        KEY
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(&self.parameters)
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("level_deviation_db", "of a lognormal level for each realisation"),
            ("drawn_phases", "each tap's mean gets a uniform phase"),
            ("mean", "[re, im] of each tap"),
            ("power", "what each tap varies by on its own"),
            ("components", "each is scaled by one complex Gaussian weight of unit power"),
        ]
    }

    fn band(&self) -> Band {
        self.band
    }

    fn source(&self) -> Source<'_> {
        Source::Taps(self)
    }
}

impl TapKind for Taps {
    fn delay_s(&self) -> Grid {
        self.delay_s
    }

    fn has_carrier(&self) -> bool {
        self.parameters.centre_hz.is_some()
    }

    fn generate(&self, rng: &mut Stream, taps: &mut [Complex64]) {
        self.draw(rng, taps);
    }

    fn mean_energy(&self) -> Option<f64> {
        let Parameters { mean, power, components, .. } = &self.parameters;
        let shared: f64 = components.iter().flatten().chain(mean).map(Complex64::norm_sqr).sum();
        Some((power.iter().sum::<f64>() + shared) * (0.5 * self.level_deviation().powi(2)).exp())
    }
}
