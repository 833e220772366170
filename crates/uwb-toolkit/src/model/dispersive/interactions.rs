//! Listed paths, each distorted by its reflections and edges.

use serde::{Deserialize, Serialize};
use uwb_core::render::Band;
use uwb_core::{Complex64, Error, Grid, SPEED_OF_LIGHT_M_PER_S, check};
use uwb_physics::Polarization;
use uwb_physics::interaction::{Diffraction, Interaction, Reflection, compose};

use super::super::Model;
use super::super::kind::{Kind, Sampler, Source, SweepKind};
use super::super::registration::Reader;
use super::LEAST_PERIOD_S;

const KEY: &str = "interactions";
/// The default tones span this many times the latest delay, which leaves room for the slow tail of an edge.
const PERIODS: f64 = 4.0;

pub(in super::super) const KINDS: &[Reader] = &[Reader { key: KEY, read: |document| document.build(build) }];

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Parameters {
    band_hz: Band,
    paths: Vec<ListedPath>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ListedPath {
    delay_s: f64,
    gain: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    reflections: Vec<Wall>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    edges: Vec<Edge>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Wall {
    permittivity: f64,
    conductivity_s_per_m: f64,
    grazing_deg: f64,
    #[serde(alias = "polarisation")]
    polarization: Polarization,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Edge {
    distance_m: f64,
    source_deg: f64,
    observer_deg: f64,
    #[serde(alias = "polarisation")]
    polarization: Polarization,
}

impl Wall {
    fn interaction(&self) -> Result<Interaction, Error> {
        let angle = self.grazing_deg;
        check::that("grazing_deg", angle, angle > 0.0 && angle <= 90.0, "above 0 and at most 90")?;
        Reflection::new(self.permittivity, self.conductivity_s_per_m, angle.to_radians(), self.polarization)
            .map(Interaction::Reflection)
    }
}

impl Edge {
    fn interaction(&self) -> Result<Interaction, Error> {
        check::positive("distance_m", self.distance_m)?;
        let (source, observer) = (self.source_deg, self.observer_deg);
        for (name, angle) in [("source_deg", source), ("observer_deg", observer)] {
            check::that(name, angle, (0.0..=360.0).contains(&angle), "from 0 to 360")?;
        }
        let on_boundary = |_| Error::Parameter {
            name: "observer_deg",
            requirement: "to one side of a shadow boundary",
            got: observer,
        };
        Diffraction::new(self.distance_m, source.to_radians(), observer.to_radians(), self.polarization)
            .map(Interaction::Diffraction)
            .map_err(on_boundary)
    }
}

impl ListedPath {
    fn interactions(&self) -> Result<Vec<Interaction>, Error> {
        let delay_s = check::non_negative("delay_s", self.delay_s)?;
        let gain = check::that("gain", self.gain, self.gain.abs() <= 1e100, "finite")?;
        let steps =
            self.reflections.iter().map(Wall::interaction).chain(self.edges.iter().map(Edge::interaction));
        steps.chain([Ok(Interaction::Travel { delay_s, gain })]).collect()
    }

    fn arrival_s(&self) -> f64 {
        self.delay_s + self.edges.iter().map(|edge| edge.distance_m / SPEED_OF_LIGHT_M_PER_S).sum::<f64>()
    }
}

#[derive(Debug)]
struct Interactions {
    parameters: Parameters,
    paths: Vec<Vec<Interaction>>,
    tones_hz: Grid,
}

fn build(parameters: Parameters) -> Result<Model, Error> {
    check::at_least("paths", parameters.paths.len(), 1)?;
    let paths: Vec<_> = parameters.paths.iter().map(ListedPath::interactions).collect::<Result<_, _>>()?;
    let (low_hz, high_hz) = (parameters.band_hz.low_hz(), parameters.band_hz.high_hz());
    check::that("band_hz", low_hz, low_hz > 0.0, "above 0")?;
    let latest_s = parameters.paths.iter().map(ListedPath::arrival_s).fold(0.0, f64::max);
    let steps = ((PERIODS * latest_s).max(LEAST_PERIOD_S) * (high_hz - low_hz)).round().max(1.0);
    let points = check::at_most("tones for the latest path", steps + 1.0, uwb_core::MAX_POINTS)?;
    Ok(Model::of_kind(Interactions { parameters, paths, tones_hz: Grid::spanning(low_hz, high_hz, points)? }))
}

impl Kind for Interactions {
    fn key(&self) -> &'static str {
        KEY
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(&self.parameters)
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("delay_s", "each edge adds its distance_m over c"),
            ("gain", "of the amplitude, before the reflections and edges"),
            ("grazing_deg", "from the surface"),
            ("source_deg", "both angles count from the same face of the half-plane"),
        ]
    }

    fn band(&self) -> Band {
        self.parameters.band_hz
    }

    fn source(&self) -> Source<'_> {
        Source::Sweeps(self)
    }
}

impl SweepKind for Interactions {
    fn tones_hz(&self) -> Grid {
        self.tones_hz
    }

    fn mean_power(&self, tones_hz: Grid) -> Option<f64> {
        let sweep = compose(&self.paths, tones_hz).ok()?;
        Some(sweep.iter().map(Complex64::norm_sqr).sum::<f64>() / sweep.len() as f64)
    }

    fn sampler(&self, tones_hz: Grid) -> Result<Sampler<'_>, Error> {
        let sweep = compose(&self.paths, tones_hz)?;
        Ok(Box::new(move |_seed, _index, row| {
            row.copy_from_slice(&sweep);
            Ok(())
        }))
    }
}
