//! Sweeps from an autoregression in frequency.

use serde::{Deserialize, Serialize};
use uwb_core::random::stream;
use uwb_core::render::Band;
use uwb_core::{Complex64, Error, Grid};
use uwb_eigen::maximum_entropy::Autoregression;

use super::Model;
use super::kind::{Kind, Sampler, Source, SweepKind};
use super::registration::Reader;
use crate::analysis::MaximumEntropy;

const KEY: &str = "autoregression";

pub(super) const KINDS: &[Reader] = &[Reader {
    key: KEY,
    read: |document| {
        document.build(|p: Parameters| {
            let tones_hz = Grid::spanning(p.band_hz.low_hz(), p.band_hz.high_hz(), p.points)?;
            Ok(Model::of_kind(OverTones {
                process: Autoregression::new(p.power, p.reflection)?,
                band: p.band_hz,
                tones_hz,
            }))
        })
    },
}];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Parameters {
    band_hz: Band,
    points: usize,
    power: f64,
    reflection: Vec<Complex64>,
}

#[derive(Debug)]
struct OverTones {
    process: Autoregression,
    band: Band,
    tones_hz: Grid,
}

impl MaximumEntropy {
    /// The autoregression as a model to simulate, on the measured tone step.
    ///
    /// # Errors
    /// Fails for frequencies beyond any band.
    pub fn model(&self) -> Result<Model, Error> {
        let band = Band::new(self.tones_hz.start(), self.tones_hz.last())?;
        Ok(Model::of_kind(OverTones { process: self.process.clone(), band, tones_hz: self.tones_hz }))
    }
}

impl Kind for OverTones {
    fn key(&self) -> &'static str {
        KEY
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        let (power, reflection) = (self.process.power(), self.process.reflection().to_vec());
        toml::Table::try_from(Parameters {
            band_hz: self.band,
            points: self.tones_hz.points(),
            power,
            reflection,
        })
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("power", "the mean of |H|² on a tone"),
            ("reflection", "[re, im] of each reflection coefficient, of magnitude under 1"),
        ]
    }

    fn band(&self) -> Band {
        self.band
    }

    fn source(&self) -> Source<'_> {
        Source::Sweeps(self)
    }
}

impl SweepKind for OverTones {
    fn tones_hz(&self) -> Grid {
        self.tones_hz
    }

    fn has_fixed_step(&self) -> bool {
        true
    }

    fn mean_power(&self, _tones_hz: Grid) -> Option<f64> {
        Some(self.process.power())
    }

    fn sampler(&self, _tones_hz: Grid) -> Result<Sampler<'_>, Error> {
        Ok(Box::new(|seed, index, sweep| {
            self.process.draw(&mut stream(seed, index), sweep);
            Ok(())
        }))
    }
}
