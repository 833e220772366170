//! Paths with their own frequency response.

pub(super) mod interactions;

use uwb_core::render::Band;
use uwb_core::{Error, Grid, random};
use uwb_physics::{DispersiveModel, DispersiveParameters, sweep};

use super::Model;
use super::kind::{Kind, Sampler, Source, SweepKind};
use super::registration::{Preset, Reader};

const KEY: &str = "dispersive";
const LOW_HZ: f64 = 3e9;
const HIGH_HZ: f64 = 9e9;
/// The default tones span at least this delay, and at most a thousand times as much.
const LEAST_PERIOD_S: f64 = 200e-9;

pub(super) const KINDS: &[Reader] = &[Reader {
    key: KEY,
    read: |document| document.build(|p: DispersiveParameters| Ok(DispersiveModel::new(p)?.into())),
}];

pub(super) const PRESETS: &[Preset] = &[Preset {
    name: KEY,
    alias: None,
    description: "100 paths that each decay in about 1.5 ns (Newcom survey, 2006)",
    build: || DispersiveModel::new(DispersiveParameters::default()).expect("the defaults are valid").into(),
}];

impl From<DispersiveModel> for Model {
    fn from(model: DispersiveModel) -> Self {
        Self::of_kind(model)
    }
}

impl Kind for DispersiveModel {
    fn key(&self) -> &'static str {
        KEY
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(DispersiveModel::parameters(self))
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("delay_mean_s", "of a normal law whose negative draws are redrawn"),
            ("decay_mean_s", "likewise; the time constant of a path's amplitude"),
        ]
    }

    fn band(&self) -> Band {
        Band::new(LOW_HZ, HIGH_HZ).expect("the edges are in order")
    }

    fn source(&self) -> Source<'_> {
        Source::Sweeps(self)
    }
}

impl SweepKind for DispersiveModel {
    fn tones_hz(&self) -> Grid {
        let p = DispersiveModel::parameters(self);
        let latest_s =
            p.delay_mean_s + 6.0 * p.delay_deviation_s + 10.0 * (p.decay_mean_s + 4.0 * p.decay_deviation_s);
        let steps = (latest_s.clamp(LEAST_PERIOD_S, 1e3 * LEAST_PERIOD_S) * (HIGH_HZ - LOW_HZ)).round();
        Grid::spanning(LOW_HZ, HIGH_HZ, steps as usize + 1).expect("the count is within the limit")
    }

    fn mean_power(&self, tones_hz: Grid) -> Option<f64> {
        Some(DispersiveModel::mean_power(self, tones_hz))
    }

    fn sampler(&self, tones_hz: Grid) -> Result<Sampler<'_>, Error> {
        Ok(Box::new(move |seed, index, row| {
            row.copy_from_slice(&sweep(&self.generate(&mut random::stream(seed, index)), tones_hz));
            Ok(())
        }))
    }
}
