//! A simulation, streamed to a file.

use std::ops::Range;
use std::path::Path;

use uwb_toolkit::io::{self, Batch, EnsembleWriter, Provenance, RayWriter};
use uwb_toolkit::model::{Axis, Model, Realization, Simulation, Summary};

use crate::console::Console;

/// The longest model file that is copied into what it simulates.
const MAX_RECORDED_BYTES: usize = 1 << 16;

/// A preset goes by its name, and any other model by its text, which then reproduces the file.
pub(super) fn provenance(model: &Model, seed: u64, first: u64) -> Provenance {
    let text = model.to_toml();
    let is_preset = Model::preset(model.name()).is_some_and(|preset| preset.to_toml() == text);
    let is_named = is_preset || text.len() > MAX_RECORDED_BYTES;
    Provenance::simulated(if is_named { model.name() } else { &text }, seed, first)
}

pub(super) fn write(
    path: &Path,
    simulation: &Simulation,
    indices: Range<u64>,
    provenance: &Provenance,
    batch: &mut Batch,
    console: &Console,
) -> anyhow::Result<Summary> {
    let axis = match simulation.axis() {
        Axis::Rays => return write_rays(path, simulation, indices, provenance, batch, console),
        Axis::Tones(tones_hz) => io::Axis::Frequency(tones_hz.to_vec()),
        Axis::Taps { delay_s, centre_hz } => io::Axis::Delay { delay_s, centre_hz },
    };
    let responses =
        usize::try_from(indices.end - indices.start)?.saturating_mul(simulation.responses_per_realization());
    if !simulation.has_phase() && matches!(axis, io::Axis::Frequency(_)) {
        // Only a whole ensemble can be written as magnitudes, so this one is not streamed.
        let ensemble = simulation.ensemble(indices.clone())?;
        let summary = simulation.run(indices, console, |_, _| anyhow::Ok(()))?;
        io::write_labelled(path, &ensemble, &simulation.truth(responses), provenance)?;
        return Ok(summary);
    }
    let labels = simulation.labels();
    let tables: Vec<_> = labels.iter().map(|(name, values)| (*name, 1, values.as_slice())).collect();
    let mut writer = EnsembleWriter::create_labelled(
        path,
        &axis,
        responses,
        provenance,
        &tables,
        &simulation.truth(responses),
    )?;
    let summary = simulation.run(indices, console, |_, realization| match realization {
        Realization::Responses(rows) => anyhow::Ok(writer.push(rows)?),
        Realization::Rays(_) => unreachable!("the axis is one of responses"),
    })?;
    writer.finish_into(batch)?;
    Ok(summary)
}

fn write_rays(
    path: &Path,
    simulation: &Simulation,
    indices: Range<u64>,
    provenance: &Provenance,
    batch: &mut Batch,
    console: &Console,
) -> anyhow::Result<Summary> {
    let mut writer = RayWriter::create(path, provenance)?;
    let summary = simulation.run(indices, console, |index, realization| match realization {
        Realization::Rays(rays) => anyhow::Ok(writer.push(index, rays)?),
        Realization::Responses(_) => unreachable!("the axis is that of rays"),
    })?;
    writer.finish_into(batch)?;
    Ok(summary)
}
