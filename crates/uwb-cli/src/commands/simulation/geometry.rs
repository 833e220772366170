//! The options of `uwb simulate` that only the outdoor geometry model has.

use std::ops::Range;
use std::path::PathBuf;

use uwb_report::Report;
use uwb_toolkit::gscm::Component;
use uwb_toolkit::io::Batch;
use uwb_toolkit::model::{Model, read_route};

use crate::console::{Console, Usage};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Part {
    #[value(alias = "los")]
    LineOfSight,
    Scatterers,
    Diffuse,
}

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Outdoor geometry model")]
pub(super) struct Arguments {
    /// Simulate only these parts of the channel
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    components: Vec<Part>,
    /// Write a model file that holds the first realisation's map, to edit or to simulate again
    #[arg(long, value_name = "FILE")]
    save_map: Option<PathBuf>,
    /// Evaluate a saved map at the points of this table, with columns x_m and y_m
    #[arg(long, value_name = "FILE")]
    route: Option<PathBuf>,
    /// Write a page with the first map, its responses and the distribution of delay spread
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
}

impl Arguments {
    /// The model as these options change it.
    pub(super) fn adjust(&self, mut model: Model) -> anyhow::Result<Model> {
        let has_path = [&self.save_map, &self.route, &self.report].iter().any(|path| path.is_some());
        if model.geometry().is_none() && (has_path || !self.components.is_empty()) {
            let message = "--components, --save-map, --route and --report need a model such as gas-station";
            return Err(Usage(message.to_owned()).into());
        }
        if !self.components.is_empty() {
            let component = |part: &Part| match part {
                Part::LineOfSight => Component::LineOfSight,
                Part::Scatterers => Component::Scatterers,
                Part::Diffuse => Component::Diffuse,
            };
            model = model.with_components(&Vec::from_iter(self.components.iter().map(component)))?;
        }
        if let Some(path) = &self.route {
            model = model.with_route(read_route(path)?)?;
        }
        Ok(model)
    }

    /// Commits `batch` with the files that these options ask for, once `indices` have been simulated.
    pub(super) fn publish(
        &self,
        mut batch: Batch,
        model: &Model,
        seed: u64,
        indices: Range<u64>,
        console: &Console,
    ) -> anyhow::Result<()> {
        if let Some(path) = &self.save_map {
            batch.add(path, model.clone().with_map(seed, indices.start)?.to_toml().as_bytes())?;
        }
        if let Some((folder, geometry)) = self.report.as_ref().zip(model.geometry()) {
            let results = model.overview(seed, indices, console)?;
            return Ok(
                Report::of_outdoor_model(geometry, &results.overview).write_with(batch, folder, &results)?
            );
        }
        Ok(batch.commit()?)
    }
}
