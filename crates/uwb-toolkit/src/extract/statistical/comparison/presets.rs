//! The standard models, by how near they come to a measurement.

use serde::Serialize;
use uwb_core::Progress;
use uwb_sv::extract::Sounder;

use super::Statistics;
use super::statistics::of_response;
use crate::model::Model;

/// Channels drawn from each.
const DRAWS: usize = 100;

/// A standard model's distance from the measurement.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NearPreset {
    /// The preset.
    pub name: String,
    /// What it stands for.
    pub description: String,
    /// The rms of the log ratios of the three means in [`Statistics`]: 0.1 is about 10% off.
    pub distance: f64,
    /// Its mean rms delay spread through the same band and noise.
    pub mean_rms_delay_spread_s: f64,
}

/// Of the presets with rays, but for the twins of 2004 and the body. One that is lost in this noise is left out.
pub(in super::super) fn nearest_presets(
    sounder: &Sounder,
    held_out: &Statistics,
    seed: u64,
    progress: &dyn Progress,
) -> Vec<NearPreset> {
    let is_rival = |model: &Model| !model.name().ends_with("-2004") && model.kind() != "body-area";
    let models: Vec<Model> = Model::presets().map(|(model, _)| model).filter(is_rival).collect();
    progress.begin("presets", models.len() as u64);
    let near = |model: &Model| {
        progress.advance(1);
        let row = |power: &mut [f64]| of_response(power, sounder.tap_s(), &mut []);
        let rows = sounder.summarise_powers(DRAWS, model.ray_lists(seed)?, seed, row).ok()?;
        let statistics =
            Statistics::of_rows(rows.into_iter().flatten().collect(), &[], sounder.tap_s()).ok()?;
        Some(NearPreset {
            name: model.name().to_owned(),
            description: model.description().to_owned(),
            distance: statistics.distance(held_out),
            mean_rms_delay_spread_s: statistics.mean_rms_delay_spread_s,
        })
    };
    let mut presets: Vec<NearPreset> = models.iter().filter_map(near).collect();
    presets.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    presets
}
