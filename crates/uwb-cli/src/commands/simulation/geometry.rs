//! The options of `uwb simulate` that only the outdoor geometry model has.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde::Serialize;
use uwb_report::Report;
use uwb_toolkit::RESULTS_FORMAT_VERSION;
use uwb_toolkit::core::Note;
use uwb_toolkit::core::random::stream;
use uwb_toolkit::gscm::{self, Component, Overview, Point};
use uwb_toolkit::io::{self, Batch};
use uwb_toolkit::model::{Model, Options};

use crate::console::{Usage, add_report};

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

#[derive(Serialize)]
struct Results<'a> {
    format_version: u32,
    model: &'a str,
    seed: u64,
    first: u64,
    warnings: Vec<Note>,
    #[serde(flatten)]
    overview: &'a Overview,
}

impl Arguments {
    /// The model as these options change it.
    pub(super) fn adjust(&self, model: Model) -> anyhow::Result<Model> {
        let Some(geometry) = model.geometry() else {
            if self.components.is_empty()
                && [&self.save_map, &self.route, &self.report].iter().all(|o| o.is_none())
            {
                return Ok(model);
            }
            let message = "--components, --save-map, --route and --report need a model such as gas-station";
            return Err(Usage(message.to_owned()).into());
        };
        let mut parameters = geometry.parameters().clone();
        if !self.components.is_empty() {
            let component = |part: &Part| match part {
                Part::LineOfSight => Component::LineOfSight,
                Part::Scatterers => Component::Scatterers,
                Part::Diffuse => Component::Diffuse,
            };
            parameters.components = self.components.iter().map(component).collect();
        }
        if let Some(path) = &self.route {
            let no_map =
                || Usage("--route needs a model that holds a map: write one with --save-map".to_owned());
            parameters.map.as_mut().ok_or_else(no_map)?.route_m = read_route(path)?;
        }
        Ok(model.with_geometry(gscm::Model::new(parameters)?))
    }

    /// Adds the files that these options ask for, once the realisations of `indices` have been simulated.
    pub(super) fn add_extras(
        &self,
        model: &Model,
        options: &Options,
        indices: Range<u64>,
        batch: &mut Batch,
    ) -> anyhow::Result<()> {
        let (Some(geometry), seed, first) = (model.geometry(), options.seed, indices.start) else {
            return Ok(());
        };
        if let Some(path) = &self.save_map {
            let mut parameters = geometry.parameters().clone();
            parameters.map = Some(geometry.map(&mut stream(seed, first)));
            let site = model.clone().with_geometry(gscm::Model::new(parameters)?);
            let description = format!("The map of {}, seed {seed}, realisation {first}", model.name());
            batch.add(path, site.named("outdoor-site", description).to_toml().as_bytes())?;
        }
        if let Some(folder) = &self.report {
            let overview = &Overview::new(geometry, seed, indices)?;
            let (format_version, warnings) = (RESULTS_FORMAT_VERSION, geometry.warnings());
            let results = Results { format_version, model: model.name(), seed, first, warnings, overview };
            add_report(batch, folder, &Report::of_outdoor_model(geometry, overview), &results)?;
        }
        Ok(())
    }
}

fn read_route(path: &Path) -> anyhow::Result<Vec<Point>> {
    let table = io::read_table(path)?;
    let columns = if table.header().is_empty() {
        table.numeric_columns()
    } else {
        let column = |name| table.column(name).context("a route has the columns x_m and y_m");
        vec![column("x_m")?, column("y_m")?]
    };
    ensure!(columns.len() == 2, "{}: a route has two columns, x_m and y_m", path.display());
    Ok(table.numbers(columns[0])?.into_iter().zip(table.numbers(columns[1])?).map(Point::from).collect())
}
