//! The outdoor geometry-based model.

use std::any::Any;
use std::sync::Arc;

use uwb_core::render::Band;
use uwb_core::{Error, Grid, Note};
use uwb_gscm::{Map, Synthesizer};

use super::Model;
use super::kind::{Kind, Sampler, Source, SweepKind};
use super::registration::{Preset, Reader};

const KEY: &str = "gscm";

pub(super) const KINDS: &[Reader] =
    &[Reader { key: KEY, read: |document| document.build(|p| uwb_gscm::Model::new(p).map(Model::from)) }];

pub(super) const PRESETS: &[Preset] = &[Preset {
    name: "gas-station",
    alias: None,
    description: "Outdoor, along a rail 2 to 19 m from a base station (Santos 2010)",
    build: || uwb_gscm::Model::gas_station().into(),
}];

const COMMENTS: &[(&str, &str)] = &[
    ("frequency_exponent", "amplitude falls as f^-m"),
    ("distance_m", "of the rail's centre, uniform between these"),
    ("heading_rad", "0 is broadside to the base station"),
    ("gain", "power at 1 m"),
    ("mean_count", "Poisson"),
    ("max_delay_s", "bounds the ellipse of cluster centres"),
    ("scatter", "laplace or gaussian"),
    ("count_mean", "Gaussian, rounded, drawn again if under 1"),
    ("kappa_m2", "variance of each coordinate"),
    ("mean_db", "over the path loss, summed over 170 positions"),
    ("shape", "gaussian or raised-cosine"),
    ("floor", "amplitude left in the middle"),
    ("tap_s", "the tap width to which the power refers"),
    ("decay_s", "at 1 m"),
    ("first_shape", "Weibull shape at the line of sight"),
    ("route_m", "x and y; the base station is at the origin"),
];

impl From<uwb_gscm::Model> for Model {
    fn from(model: uwb_gscm::Model) -> Self {
        Self::of_kind(model)
    }
}

impl Model {
    /// The outdoor geometry model inside, if it is of that kind.
    pub fn geometry(&self) -> Option<&uwb_gscm::Model> {
        (&*self.kind as &dyn Any).downcast_ref()
    }

    /// That geometry model, with this one's name, description and normalisation.
    #[must_use]
    pub fn with_geometry(self, geometry: uwb_gscm::Model) -> Self {
        Self { kind: Arc::new(geometry), ..self }
    }
}

impl Kind for uwb_gscm::Model {
    fn key(&self) -> &'static str {
        KEY
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(self.parameters())
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        COMMENTS
    }

    fn band(&self) -> Band {
        let [low_hz, high_hz] = self.parameters().band_hz;
        Band::new(low_hz, high_hz).expect("the model has checked its band")
    }

    fn source(&self) -> Source<'_> {
        Source::Sweeps(self)
    }

    fn warnings(&self, band: Option<Band>, _distance_m: Option<f64>) -> Vec<Note> {
        let outside = band.filter(|&band| !self.band().covers(band)).map(|band| {
            Note::new("outside_measured_band", format!("{band} reaches outside the model's {}.", self.band()))
        });
        self.warnings().into_iter().chain(outside).collect()
    }
}

impl SweepKind for uwb_gscm::Model {
    fn tones_hz(&self) -> Grid {
        self.tones_hz()
    }

    fn responses_per_realization(&self) -> usize {
        self.positions()
    }

    fn labels(&self) -> Vec<(&'static str, Vec<f64>)> {
        let rail = self.parameters().rail;
        match &self.parameters().map {
            Some(map) => route_labels(map),
            None => vec![("position_m", (0..rail.positions).map(|n| n as f64 * rail.spacing_m).collect())],
        }
    }

    fn sampler(&self, tones_hz: Grid) -> Result<Sampler<'_>, Error> {
        let mut synthesizer = Synthesizer::new(self, tones_hz)?;
        Ok(Box::new(move |seed, index, rows| synthesizer.realize(seed, index, rows).map(drop)))
    }
}

/// Only a straight route has `position_m`, which extraction takes for the positions on a rail.
fn route_labels(map: &Map) -> Vec<(&'static str, Vec<f64>)> {
    let (route, travelled_m) = (&map.route_m, map.travelled_m());
    let last = route.len() - 1;
    let chord_m = (route[last][0] - route[0][0]).hypot(route[last][1] - route[0][1]);
    let is_straight = travelled_m[last] <= chord_m * (1.0 + 1e-9);
    let axes =
        [("x_m", 0), ("y_m", 1)].map(|(name, axis)| (name, route.iter().map(|point| point[axis]).collect()));
    axes.into_iter().chain(is_straight.then_some(("position_m", travelled_m))).collect()
}
