//! The model of a site.

use uwb_core::random::Stream;
use uwb_core::render::Band;
use uwb_core::{Error, Note, Quantity, Ray, SPEED_OF_LIGHT_M_PER_S};

use super::Model;
use super::kind::{Kind, RayKind, Source};
use super::registration::Reader;

const KEY: &str = "room";

pub(super) const KINDS: &[Reader] =
    &[Reader { key: KEY, read: |document| document.build(|p| uwb_room::Model::new(p).map(Model::from)) }];

const COMMENTS: &[(&str, &str)] = &[
    ("band_hz", "the model holds here only"),
    ("frequency_exponent", "amplitudes go as (f / centre)^-this"),
    (
        "fixed_echoes",
        "[delay_s after the direct path, power_db over the multipath, and the deviation of each]",
    ),
    ("level_db", "the median energy of a response"),
    ("k_factor_db", "direct power over all other; leave out for none"),
    ("decay_s", "power falls as exp(-t / this)"),
    ("decay_deviation_db", "of 10 log10 of the decay time"),
    ("onset_s", "after the direct path"),
    ("shape", "[decay times from the onset, dB over the exponential]"),
    ("share", "of the multipath's power"),
    ("rate_growth_db", "in each reverberation time"),
    ("duration_shape", "of the duration's gamma distribution"),
    ("decay_growth", "what a cluster's decay time gains, over its delay"),
    ("energy_decay_s", "a cluster's energy falls as exp(-its delay / this)"),
    ("first_db", "the first cluster over the others"),
    ("exponent", "the level falls by 10 n log10(d / 1 m)"),
    ("domain", "only --as-measured uses the sounder"),
    ("trigger_s", "where the direct path lies, and its deviation"),
    ("gain_control_db", "the recorded level, and its deviation"),
    ("spectrum_db", "at the middles of equal parts of the band"),
    ("noise_db", "on a tone or tap"),
    ("noise_slope", "dB of noise for each dB of level"),
];

#[derive(Debug)]
struct Room {
    site: uwb_room::Model,
    /// The site's own time of flight at a given distance. The simulation adds that, as for every kind.
    flight_s: f64,
}

impl From<uwb_room::Model> for Model {
    fn from(site: uwb_room::Model) -> Self {
        Self::of_kind(Room { site, flight_s: 0.0 })
    }
}

impl Model {
    /// A site's links of one length, and any other model as it is.
    pub(super) fn at_distance(&self, distance_m: Option<f64>) -> Result<Self, Error> {
        let (Some(site), Some(distance_m)) = (self.kind.site(), distance_m) else { return Ok(self.clone()) };
        let room =
            Room { site: site.at_distance(distance_m)?, flight_s: distance_m / SPEED_OF_LIGHT_M_PER_S };
        Ok(Self { kind: std::sync::Arc::new(room), ..self.clone() })
    }
}

impl Kind for Room {
    fn key(&self) -> &'static str {
        KEY
    }

    fn parameters(&self) -> Result<toml::Table, toml::ser::Error> {
        toml::Table::try_from(self.site.parameters())
    }

    fn comments(&self) -> &'static [(&'static str, &'static str)] {
        COMMENTS
    }

    fn band(&self) -> Band {
        self.site.parameters().band_hz
    }

    fn source(&self) -> Source<'_> {
        Source::Rays(self)
    }

    fn warnings(&self, _band: Option<Band>, distance_m: Option<f64>) -> Vec<Note> {
        let Some((law, distance_m)) = self.site.parameters().path_loss.zip(distance_m) else {
            return Vec::new();
        };
        let [least_m, most_m] = law.distances_m;
        let [least, most, asked] = [least_m, most_m, distance_m].map(|m| Quantity(m, "m"));
        let message =
            format!("The site was measured from {least} to {most}, so {asked} is an extrapolation.");
        Vec::from_iter(
            (!(least_m..=most_m).contains(&distance_m))
                .then(|| Note::new("outside_measured_distances", message)),
        )
    }

    fn site(&self) -> Option<&uwb_room::Model> {
        Some(&self.site)
    }
}

impl RayKind for Room {
    fn generate(&self, rng: &mut Stream, rays: &mut Vec<Ray>) {
        self.site.generate(rng, rays);
        rays.iter_mut().for_each(|ray| ray.delay_s -= self.flight_s);
    }

    fn mean_energy(&self) -> Option<f64> {
        Some(self.site.mean_energy())
    }

    fn frequency_law(&self) -> (f64, f64) {
        match self.site.parameters().frequency_exponent {
            0.0 => (0.0, 1.0),
            exponent => (exponent, self.band().centre_hz()),
        }
    }
}
