//! A model of one place: Gaussian taps with a measured mean and covariance.

use serde::{Deserialize, Serialize};
use uwb_core::random::{Stream, complex_normal};
use uwb_core::render::Band;
use uwb_core::{Complex64, Error, Grid, check};

use super::Model;
use super::kind::{Kind, Source, TapKind};
use super::registry::Reader;

const KEY: &str = "taps";

pub(super) const KINDS: &[Reader] =
    &[Reader { key: KEY, read: |document| document.build(|p| Taps::new(p).map(Model::from)) }];

/// `h = mean + Σ zₖ · componentₖ + √power · w`, with zₖ and each tap of w independent, complex
/// Gaussian and of unit power. Without components the taps are uncorrelated and Ricean.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Parameters {
    pub(crate) first_delay_s: f64,
    pub(crate) sample_period_s: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) centre_hz: Option<f64>,
    pub(crate) mean: Vec<Complex64>,
    pub(crate) power: Vec<f64>,
    #[serde(default)]
    pub(crate) components: Vec<Vec<Complex64>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Taps {
    parameters: Parameters,
    delay_s: Grid,
    band: Band,
}

impl Taps {
    pub(crate) fn new(parameters: Parameters) -> Result<Self, Error> {
        let Parameters { first_delay_s, sample_period_s, centre_hz, mean, power, components } = &parameters;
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
        Some(
            power.iter().sum::<f64>()
                + components.iter().flatten().chain(mean).map(Complex64::norm_sqr).sum::<f64>(),
        )
    }
}
