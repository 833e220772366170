//! The models of the standards: Saleh-Valenzuela, IEEE 802.15.4a and its body-area model.

mod comments;
mod presets;

pub(super) use presets::PRESETS;
use serde::{Deserialize, Serialize};
use uwb_cm802154a::{BodyArea, REFERENCE_HZ};
use uwb_core::random::Stream;
use uwb_core::render::Band;
use uwb_core::{Error, Note, Quantity, Ray};
use uwb_sv::Arrivals;

use super::kind::{Kind, PathGain, RayKind, Source};
use super::registration::Reader;
use super::{Model, Normalization};

const SALEH_VALENZUELA: &str = "saleh-valenzuela";
const IEEE_802154A: &str = "ieee-802154a";
const BODY_AREA: &str = "body-area";

pub(super) const KINDS: &[Reader] = &[
    Reader {
        key: SALEH_VALENZUELA,
        read: |document| {
            document.build(|p: ClusteredParameters| {
                Ok(Model::saleh_valenzuela(uwb_sv::Model::new(p.multipath)?, p.band_hz))
            })
        },
    },
    Reader {
        key: IEEE_802154A,
        read: |document| document.build(|p| uwb_cm802154a::Model::new(p).map(Model::from)),
    },
    Reader { key: BODY_AREA, read: |document| document.build(|p| BodyArea::new(p).map(Model::from)) },
];

impl Model {
    /// A Saleh-Valenzuela model that is simulated on `band` unless another is asked for.
    pub fn saleh_valenzuela(multipath: uwb_sv::Model, band: Band) -> Self {
        Self::of_kind(Clustered { multipath, band })
    }
}

impl From<uwb_cm802154a::Model> for Model {
    fn from(model: uwb_cm802154a::Model) -> Self {
        Self::of_kind(model)
    }
}

impl From<BodyArea> for Model {
    fn from(model: BodyArea) -> Self {
        Self::of_kind(model)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ClusteredParameters {
    band_hz: Band,
    multipath: uwb_sv::Parameters,
}

#[derive(Debug)]
struct Clustered {
    multipath: uwb_sv::Model,
    band: Band,
}

impl Kind for Clustered {
    fn key(&self) -> &'static str {
        SALEH_VALENZUELA
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(ClusteredParameters {
            band_hz: self.band,
            multipath: *self.multipath.parameters(),
        })
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        comments::KEYS
    }

    fn band(&self) -> Band {
        self.band
    }

    fn source(&self) -> Source<'_> {
        Source::Rays(self)
    }

    fn warnings(&self, band: Option<Band>, _distance_m: Option<f64>) -> Vec<Note> {
        multipath_warnings(self.multipath.parameters(), band)
    }
}

impl RayKind for Clustered {
    fn generate(&self, rng: &mut Stream, rays: &mut Vec<Ray>) {
        self.multipath.draw(rng, rays);
    }

    fn mean_energy(&self) -> Option<f64> {
        self.multipath.mean_energy()
    }
}

fn multipath_warnings(p: &uwb_sv::Parameters, band: Option<Band>) -> Vec<Note> {
    let mut warnings = Vec::new();
    for (name, rate) in [("cluster_rate_per_s", p.cluster_rate_per_s), ("ray_rate_per_s", p.ray_rate_per_s)] {
        if rate > 0.0 && rate < 1e3 {
            let message =
                format!("{name} is only {rate} a second; if that is per nanosecond, write {rate}e9.");
            warnings.push(Note::new("slow_rate", message));
        }
    }
    // A sweep from edge to edge is one tone wider than its band, hence the margin.
    if p.arrivals == Arrivals::Tapped
        && p.ray_rate_per_s > 0.0
        && let Some(band) = band.filter(|band| band.width_hz() > 1.01 * p.ray_rate_per_s)
    {
        let message = format!(
            "The model's taps are {} apart, so their response repeats within {band}; for this band, raise \
             ray_rate_per_s in a model file to {:e}.",
            Quantity(1.0 / p.ray_rate_per_s, "s"),
            band.width_hz().round()
        );
        warnings.push(Note::new("taps_too_sparse", message));
    }
    warnings
}

impl Kind for uwb_cm802154a::Model {
    fn key(&self) -> &'static str {
        IEEE_802154A
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(self.parameters())
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        comments::KEYS
    }

    fn band(&self) -> Band {
        self.parameters().band_hz
    }

    fn source(&self) -> Source<'_> {
        Source::Rays(self)
    }

    /// A path gain is that of a response of unit energy.
    fn normalization(&self) -> Normalization {
        if self.parameters().path_gain.is_some() { Normalization::Realization } else { Normalization::None }
    }

    fn warnings(&self, band: Option<Band>, distance_m: Option<f64>) -> Vec<Note> {
        [self.warnings(band, distance_m), multipath_warnings(&self.parameters().multipath, band)].concat()
    }
}

impl RayKind for uwb_cm802154a::Model {
    fn generate(&self, rng: &mut Stream, rays: &mut Vec<Ray>) {
        self.multipath().draw(rng, rays);
    }

    fn mean_energy(&self) -> Option<f64> {
        self.multipath().mean_energy()
    }

    fn frequency_law(&self) -> (f64, f64) {
        (self.parameters().frequency_exponent, REFERENCE_HZ)
    }

    fn path_gain(&self, distance_m: f64) -> Result<Option<PathGain>, Error> {
        let Some(law) = self.parameters().path_gain else { return Ok(None) };
        let median_db = self.path_gain_db(distance_m, REFERENCE_HZ)?;
        Ok(Some(PathGain { median_db, shadowing_db: law.shadowing_db, antenna_exponent: 1.0 }))
    }
}

impl Kind for BodyArea {
    fn key(&self) -> &'static str {
        BODY_AREA
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(self.parameters())
    }

    fn band(&self) -> Band {
        Band::new(2e9, 6e9).expect("the edges are in order")
    }

    fn source(&self) -> Source<'_> {
        Source::Rays(self)
    }

    /// Scaling each realisation would change the distribution that the tables give.
    fn normalization(&self) -> Normalization {
        Normalization::Ensemble
    }

    fn warnings(&self, band: Option<Band>, _distance_m: Option<f64>) -> Vec<Note> {
        let warning = |band| {
            let message =
                format!("The body-area model covers {}, so {band} is an extrapolation.", self.band());
            Note::new("outside_measured_band", message)
        };
        band.filter(|&band| !self.band().covers(band)).map(warning).into_iter().collect()
    }
}

impl RayKind for BodyArea {
    fn generate(&self, rng: &mut Stream, rays: &mut Vec<Ray>) {
        self.generate(rng, rays);
    }

    fn mean_energy(&self) -> Option<f64> {
        Some(self.mean_energy())
    }

    fn path_gain(&self, distance_m: f64) -> Result<Option<PathGain>, Error> {
        Ok(Some(PathGain {
            median_db: self.path_gain_db(distance_m)?,
            shadowing_db: 0.0,
            antenna_exponent: 0.0,
        }))
    }
}
