//! The parameters of a site, under the keys of a model file.

use serde::{Deserialize, Serialize};
use uwb_core::render::Band;
use uwb_core::{Error, check};

use crate::Sounder;

/// Levels beyond this would leave the range of `f64` once they are multiplied together.
const MOST_DB: f64 = 600.0;
const MOST_DEVIATION_DB: f64 = 40.0;
/// A hundred times what has been measured.
pub(crate) const MOST_DECAY_GROWTH: f64 = 100.0;
/// No radio channel is longer.
const LONGEST_S: f64 = 1.0;

/// A site: the channel, and apart from it the instrument that measured it.
///
/// A response is a direct path, fixed echoes and *multipath*: dense multipath and drawn echoes, which
/// share one mean profile.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Parameters {
    /// The band in which the model holds. It lies about 0 Hz if the carrier is unknown.
    pub band_hz: Band,
    /// κ: amplitudes go as `(f / f_c)^−κ` about the centre of the band.
    #[serde(default)]
    pub frequency_exponent: f64,
    /// For each: its delay after the direct path in seconds, its median power over that of the multipath in
    /// dB, and the deviations of the delay and of the power. Its phase is uniform.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fixed_echoes: Vec<[f64; 4]>,
    /// What varies from response to response.
    pub large_scale: LargeScale,
    /// The mean profile of the multipath.
    #[serde(default)]
    pub dense: Dense,
    /// Without them the multipath is Gaussian.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drawn_echoes: Option<DrawnEchoes>,
    /// Without them every response has the same profile, but for its decay time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clusters: Option<Clusters>,
    /// The level against distance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path_loss: Option<PathLoss>,
    /// The instrument.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sounder: Option<Sounder>,
}

/// The medians and deviations of four jointly normal values, which are drawn once for each response.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LargeScale {
    /// The energy `Σ |gain|²` of a response, at the centre of the band.
    #[serde(default)]
    pub level_db: f64,
    /// Its deviation.
    #[serde(default)]
    pub level_deviation_db: f64,
    /// The power of the direct path over the expected power of all others; `None` for no direct path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub k_factor_db: Option<f64>,
    /// Its deviation.
    #[serde(default)]
    pub k_factor_deviation_db: f64,
    /// The reverberation time T: the mean power of the multipath goes as `exp(−τ/T)`.
    pub decay_s: f64,
    /// The deviation of `10 log₁₀ T`. A response's whole profile stretches with its T.
    #[serde(default)]
    pub decay_deviation_db: f64,
    /// The delay of the direct path, or of where it would be. A draw under 0 is taken as 0.
    #[serde(default)]
    pub time_of_flight_s: f64,
    /// Its deviation.
    #[serde(default)]
    pub time_of_flight_deviation_s: f64,
    /// How the four vary together.
    #[serde(default)]
    pub correlations: Correlations,
}

/// The correlation coefficients of the large-scale parameters, each in the scale of its deviation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each name is the pair that it stands for")]
pub struct Correlations {
    pub level_k_factor: f64,
    pub level_decay: f64,
    pub level_time_of_flight: f64,
    pub k_factor_decay: f64,
    pub k_factor_time_of_flight: f64,
    pub decay_time_of_flight: f64,
}

/// The mean profile of the multipath: `exp(−t/T) · 10^(shape(t/T)/10)`, for t from the onset on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Dense {
    /// How long after the direct path it begins.
    pub onset_s: f64,
    /// Pairs of `t/T` and the departure from the exponential in dB, joined by straight lines. The
    /// first and the last departure hold beyond them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shape: Vec<[f64; 2]>,
}

/// Specular echoes at Poisson times, with lognormal powers under the profile of the multipath.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DrawnEchoes {
    /// Their share of the multipath's power. The rest is dense.
    pub share: f64,
    /// Their median rate at the onset.
    pub rate_per_s: f64,
    /// What `10 log₁₀` of the rate rises by in each of the first five reverberation times. It rises no further
    /// than to one echo a tap.
    #[serde(default)]
    pub rate_growth_db: f64,
    /// The deviation of `10 log₁₀` of the rate between responses. Fewer echoes are not stronger.
    #[serde(default)]
    pub rate_deviation_db: f64,
    /// As [`Clusters::duration_s`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration_s: Option<f64>,
    /// As [`Clusters::duration_shape`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration_shape: Option<u32>,
    /// The deviation of an echo's power about the profile.
    #[serde(default)]
    pub deviation_db: f64,
}

/// Clusters gather the multipath's power and leave its mean profile as it is. The first is at the onset.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Clusters {
    /// The share of the multipath's power that comes in clusters.
    pub share: f64,
    /// The rate of their Poisson arrivals.
    pub rate_per_s: f64,
    /// If they stop coming: the mean time until then, which has a gamma distribution. Late ones are
    /// stronger for being rarer, by up to 7 dB.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration_s: Option<f64>,
    /// The shape of that distribution, from 1 to 32; 2 if it is left out. The higher, the less the time varies.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration_shape: Option<u32>,
    /// The decay time of a cluster, relative to the mean profile.
    pub decay_s: f64,
    /// What that time gains for each second by which a cluster is later than the first. Its energy stays.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decay_growth: Option<f64>,
    /// Against the others, a cluster that starts at T has the energy `exp(−T / this)`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub energy_decay_s: Option<f64>,
    /// The deviation of a cluster's level.
    #[serde(default)]
    pub deviation_db: f64,
    /// The level of the first over that of the others. Under 0 it gives way to them sooner.
    #[serde(default)]
    pub first_db: f64,
    /// The decay time of the first, if it has its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_decay_s: Option<f64>,
}

/// `level = level_at_1m_db − 10 n log₁₀(d / 1 m) + shadowing_db · z`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PathLoss {
    /// The median level at one metre.
    pub level_at_1m_db: f64,
    /// n.
    pub exponent: f64,
    /// The deviation about the law.
    pub shadowing_db: f64,
    /// The least and the greatest distance that were measured.
    pub distances_m: [f64; 2],
}

impl PathLoss {
    /// A law with all of its fields.
    pub fn new(level_at_1m_db: f64, exponent: f64, shadowing_db: f64, distances_m: [f64; 2]) -> Self {
        Self { level_at_1m_db, exponent, shadowing_db, distances_m }
    }

    /// The median level at a distance.
    pub fn level_db(&self, distance_m: f64) -> f64 {
        self.level_at_1m_db - 10.0 * self.exponent * distance_m.log10()
    }
}

impl Correlations {
    /// The rows and columns of the coefficients, in the order of the fields.
    pub(crate) const PAIRS: [(usize, usize); 6] = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)];

    pub(crate) fn from_array(values: [f64; 6]) -> Self {
        Self {
            level_k_factor: values[0],
            level_decay: values[1],
            level_time_of_flight: values[2],
            k_factor_decay: values[3],
            k_factor_time_of_flight: values[4],
            decay_time_of_flight: values[5],
        }
    }

    /// Each with its key in a model file.
    pub fn named(&self) -> [(&'static str, f64); 6] {
        [
            ("level_k_factor", self.level_k_factor),
            ("level_decay", self.level_decay),
            ("level_time_of_flight", self.level_time_of_flight),
            ("k_factor_decay", self.k_factor_decay),
            ("k_factor_time_of_flight", self.k_factor_time_of_flight),
            ("decay_time_of_flight", self.decay_time_of_flight),
        ]
    }

    /// Of level, K-factor, decay time and time of flight.
    pub(crate) fn matrix(&self) -> Vec<Vec<f64>> {
        let mut matrix = vec![vec![1.0; 4]; 4];
        for ((row, column), (_, value)) in Self::PAIRS.into_iter().zip(self.named()) {
            matrix[row][column] = value;
            matrix[column][row] = value;
        }
        matrix
    }
}

pub(crate) fn level(name: &'static str, db: f64) -> Result<f64, Error> {
    check::that(name, db, db.abs() <= MOST_DB, "within ±600 dB")
}

pub(crate) fn deviation(name: &'static str, db: f64) -> Result<f64, Error> {
    check::that(name, db, (0.0..=MOST_DEVIATION_DB).contains(&db), "from 0 to 40 dB")
}

/// Of a quantity that the number of rays grows with.
fn narrow_deviation(name: &'static str, db: f64) -> Result<f64, Error> {
    check::that(name, db, (0.0..=5.0).contains(&db), "from 0 to 5 dB")
}

pub(crate) fn duration(name: &'static str, time_s: f64) -> Result<f64, Error> {
    check::that(name, time_s, (0.0..=LONGEST_S).contains(&time_s), "from 0 to 1 s")
}

/// Each unit of it is a term in a sum for every arrival.
fn duration_shape(shape: u32) -> Result<f64, Error> {
    check::that("duration_shape", shape.into(), (1..=32).contains(&shape), "from 1 to 32")
}

impl Parameters {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let exponent = self.frequency_exponent;
        check::that("frequency_exponent", exponent, exponent.abs() <= 20.0, "within ±20")?;
        let has_law = exponent == 0.0 || self.band_hz.low_hz() > 0.0;
        check::that("frequency_exponent", exponent, has_law, "0 for a band that reaches 0 Hz")?;
        self.large_scale.validate()?;
        self.dense.validate()?;
        for &[delay_s, power_db, delay_deviation_s, power_deviation_db] in &self.fixed_echoes {
            duration("fixed_echoes", delay_s)?;
            level("fixed_echoes", power_db)?;
            duration("fixed_echoes", delay_deviation_s)?;
            deviation("fixed_echoes", power_deviation_db)?;
        }
        if let Some(echoes) = self.drawn_echoes {
            check::fraction("share", echoes.share)?;
            check::positive("rate_per_s", echoes.rate_per_s)?;
            echoes.duration_s.map(|s| check::positive("duration_s", s)).transpose()?;
            echoes.duration_shape.map(duration_shape).transpose()?;
            let growth_db = echoes.rate_growth_db;
            check::that("rate_growth_db", growth_db, growth_db.abs() <= 20.0, "within ±20 dB")?;
            narrow_deviation("rate_deviation_db", echoes.rate_deviation_db)?;
            deviation("deviation_db", echoes.deviation_db)?;
        }
        if let Some(clusters) = self.clusters {
            check::fraction("share", clusters.share)?;
            check::positive("rate_per_s", clusters.rate_per_s)?;
            duration("decay_s", check::positive("decay_s", clusters.decay_s)?)?;
            deviation("deviation_db", clusters.deviation_db)?;
            let growth = clusters.decay_growth.unwrap_or(0.0);
            check::that(
                "decay_growth",
                growth,
                (0.0..=MOST_DECAY_GROWTH).contains(&growth),
                "from 0 to 100",
            )?;
            clusters.energy_decay_s.map(|s| check::positive("energy_decay_s", s)).transpose()?;
            clusters.first_decay_s.map(|s| check::positive("first_decay_s", s)).transpose()?;
            clusters.duration_s.map(|s| check::positive("duration_s", s)).transpose()?;
            clusters.duration_shape.map(duration_shape).transpose()?;
            level("first_db", clusters.first_db)?;
        }
        if let Some(law) = self.path_loss {
            level("level_at_1m_db", law.level_at_1m_db)?;
            check::that("exponent", law.exponent, law.exponent.abs() <= 100.0, "within ±100")?;
            deviation("shadowing_db", law.shadowing_db)?;
            law.distances_m.iter().try_for_each(|&m| check::positive("distances_m", m).map(drop))?;
        }
        self.sounder.as_ref().map_or(Ok(()), Sounder::validate)
    }
}

impl LargeScale {
    fn validate(&self) -> Result<(), Error> {
        level("level_db", self.level_db)?;
        deviation("level_deviation_db", self.level_deviation_db)?;
        self.k_factor_db.map(|db| level("k_factor_db", db)).transpose()?;
        deviation("k_factor_deviation_db", self.k_factor_deviation_db)?;
        duration("decay_s", check::positive("decay_s", self.decay_s)?)?;
        narrow_deviation("decay_deviation_db", self.decay_deviation_db)?;
        duration("time_of_flight_s", self.time_of_flight_s)?;
        duration("time_of_flight_deviation_s", self.time_of_flight_deviation_s)?;
        for (name, value) in self.correlations.named() {
            check::that(name, value, value.abs() < 1.0, "between -1 and 1")?;
        }
        Ok(())
    }
}

impl Dense {
    fn validate(&self) -> Result<(), Error> {
        duration("onset_s", self.onset_s)?;
        let mut earlier = f64::NEG_INFINITY;
        for &[decays, departure_db] in &self.shape {
            check::that(
                "shape",
                decays,
                decays > earlier && (0.0..=1e6).contains(&decays),
                "at times that rise from 0 on",
            )?;
            level("shape", departure_db)?;
            earlier = decays;
        }
        Ok(())
    }
}
