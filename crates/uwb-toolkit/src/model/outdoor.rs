//! What only the outdoor geometry model can do: its parts alone, a fixed map, a route, and an overview.

use std::ops::Range;
use std::path::Path;

use serde::Serialize;
use uwb_core::random::stream;
use uwb_core::{Note, Progress};
use uwb_gscm::{Component, Overview, Parameters, Point};

use super::Model;
use crate::{Error, RESULTS_FORMAT_VERSION};

/// The first map of a run, and the delay spreads of all.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OutdoorOverview {
    format_version: u32,
    /// The model's name.
    pub model: String,
    /// The seed.
    pub seed: u64,
    /// The index of the first realisation.
    pub first: u64,
    /// Those of the model.
    pub warnings: Vec<Note>,
    /// The figures.
    #[serde(flatten)]
    pub overview: Overview,
}

impl Model {
    /// The geometry model with only these parts of the channel.
    ///
    /// # Errors
    /// Fails for a model of another kind, or for no part.
    pub fn with_components(self, components: &[Component]) -> Result<Self, Error> {
        let mut parameters = self.outdoor()?.parameters().clone();
        parameters.components = components.to_vec();
        self.with_parameters(parameters)
    }

    /// The model that holds the map of realisation `index`, to edit or to simulate again.
    ///
    /// # Errors
    /// Fails for a model of another kind.
    pub fn with_map(self, seed: u64, index: u64) -> Result<Self, Error> {
        let geometry = self.outdoor()?;
        let mut parameters = geometry.parameters().clone();
        parameters.map = Some(geometry.map(&mut stream(seed, index)));
        let description = format!("The map of {}, seed {seed}, realisation {index}", self.name);
        Ok(self.with_parameters(parameters)?.named("outdoor-site", description))
    }

    /// The model's map, evaluated at these points.
    ///
    /// # Errors
    /// Fails for a model that holds no map, or for points that the map does not allow.
    pub fn with_route(self, route_m: Vec<Point>) -> Result<Self, Error> {
        let mut parameters = self.outdoor()?.parameters().clone();
        let no_map = || Error::usage("`route_m` needs a model that holds a map: make one with `with_map`");
        parameters.map.as_mut().ok_or_else(no_map)?.route_m = route_m;
        self.with_parameters(parameters)
    }

    /// The overview of the realisations of `indices`.
    ///
    /// # Errors
    /// Fails for a model of another kind, and as [`Overview::with_progress`].
    pub fn overview(
        &self,
        seed: u64,
        indices: Range<u64>,
        progress: &dyn Progress,
    ) -> Result<OutdoorOverview, Error> {
        let geometry = self.outdoor()?;
        Ok(OutdoorOverview {
            format_version: RESULTS_FORMAT_VERSION,
            model: self.name.clone(),
            seed,
            first: indices.start,
            warnings: geometry.warnings(),
            overview: Overview::with_progress(geometry, seed, indices, progress)?,
        })
    }

    fn outdoor(&self) -> Result<&uwb_gscm::Model, Error> {
        self.geometry()
            .ok_or_else(|| Error::usage("components, maps and routes need a model such as gas-station"))
    }

    fn with_parameters(self, parameters: Parameters) -> Result<Self, Error> {
        Ok(self.with_geometry(uwb_gscm::Model::new(parameters)?))
    }
}

/// The points of a table with the columns `x_m` and `y_m`, or with just two unnamed ones.
///
/// # Errors
/// Fails if the table cannot be read or lacks those columns.
pub fn read_route(path: &Path) -> Result<Vec<Point>, Error> {
    let table = uwb_io::read_table(path)?;
    let columns = if table.header().is_empty() {
        table.numeric_columns()
    } else {
        let named = ["x_m", "y_m"].iter().map(|name| table.column(name)).collect::<Result<Vec<_>, _>>();
        named.map_err(|error| Error::from(error).about("a route has the columns x_m and y_m"))?
    };
    let [x, y] = columns[..] else {
        return Err(Error::unsuitable("a route has two columns, x_m and y_m").about(path.display()));
    };
    Ok(table.numbers(x)?.into_iter().zip(table.numbers(y)?).map(Point::from).collect())
}
