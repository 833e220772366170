//! The body-area model: correlated lognormal taps, and a gain that falls exponentially round the body.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};
use uwb_core::matrix::{Cholesky, dot};
use uwb_core::render::phasor;
use uwb_core::{Error, Ray, check};

use crate::path_gain::{deviation, level};

const MAX_TAPS: usize = 1024;
/// What rounding may leave of a pivot that is zero.
const ROUNDING: f64 = 1e-9;

/// A row of evenly spaced taps whose levels in decibels are jointly normal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TapCluster {
    /// The delay of the first tap.
    pub start_s: f64,
    /// The mean level of each tap; at most 1024.
    pub mean_db: Vec<f64>,
    /// The standard deviation of each level.
    pub deviation_db: Vec<f64>,
    /// The correlation matrix of the levels, row by row.
    pub correlation: Vec<Vec<f64>>,
}

impl TapCluster {
    /// A cluster from its tables.
    pub fn new(start_s: f64, mean_db: Vec<f64>, deviation_db: Vec<f64>, correlation: Vec<Vec<f64>>) -> Self {
        Self { start_s, mean_db, deviation_db, correlation }
    }

    /// Checks the tables, and returns the rows of the Cholesky factor of the correlation.
    fn factor(&self) -> Result<Vec<Vec<f64>>, Error> {
        check::that("start_s", self.start_s, (0.0..=1.0).contains(&self.start_s), "from 0 to 1 second")?;
        let taps = check::at_least("mean_db", self.mean_db.len(), 1)?;
        check::at_most("mean_db", taps as f64, MAX_TAPS)?;
        check::length("deviation_db", self.deviation_db.len(), taps)?;
        check::length("correlation", self.correlation.len(), taps)?;
        for ((&mean_db, &deviation_db), row) in
            self.mean_db.iter().zip(&self.deviation_db).zip(&self.correlation)
        {
            level("mean_db", mean_db)?;
            deviation("deviation_db", deviation_db)?;
            check::length("correlation", row.len(), taps)?;
        }
        for (tap, row) in self.correlation.iter().enumerate() {
            check::that("correlation", row[tap], row[tap] == 1.0, "1 on its diagonal")?;
            for (entry, mirrored_row) in row[..tap].iter().zip(&self.correlation) {
                let is_symmetric = (entry - mirrored_row[tap]).abs() <= ROUNDING;
                check::that("correlation", *entry, is_symmetric, "the same across its diagonal")?;
            }
        }
        let factor =
            Cholesky::semidefinite(&self.correlation, ROUNDING).map_err(|pivot| Error::Parameter {
                name: "correlation",
                requirement: "positive semidefinite, with no negative pivot",
                got: pivot,
            })?;
        Ok(factor.rows().to_vec())
    }
}

/// The parameters of a [`BodyArea`] model, not yet checked. The field names are the keys of a model file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BodyAreaParameters {
    /// γ; the standard has 107.8.
    pub loss_db_per_m: f64,
    /// d₀; the standard has 0.1.
    pub reference_distance_m: f64,
    /// G₀; the standard has −35.5.
    pub reference_gain_db: f64,
    /// The distance between the taps of a cluster.
    pub tap_spacing_s: f64,
    /// Independent clusters, such as the wave round the body and the echo from the ground.
    pub clusters: Vec<TapCluster>,
}

impl BodyAreaParameters {
    /// Your tap tables with the standard's path gain (Newcom survey, 2006, table 1). The standard's
    /// own tap tables are not part of this crate.
    pub fn new(tap_spacing_s: f64, clusters: Vec<TapCluster>) -> Self {
        Self {
            loss_db_per_m: 107.8,
            reference_distance_m: 0.1,
            reference_gain_db: -35.5,
            tap_spacing_s,
            clusters,
        }
    }
}

/// A body-area model whose parameters are known to be valid.
#[derive(Clone, Debug, PartialEq)]
pub struct BodyArea {
    parameters: BodyAreaParameters,
    factors: Vec<Vec<Vec<f64>>>,
}

impl BodyArea {
    /// Checks the parameters.
    ///
    /// # Errors
    /// Names a field that is out of range or of the wrong length, or a matrix that is no correlation.
    pub fn new(parameters: BodyAreaParameters) -> Result<Self, Error> {
        let p = &parameters;
        check::non_negative("loss_db_per_m", p.loss_db_per_m)?;
        check::non_negative("reference_distance_m", p.reference_distance_m)?;
        level("reference_gain_db", p.reference_gain_db)?;
        let is_a_time = p.tap_spacing_s > 0.0 && p.tap_spacing_s <= 1e-3;
        check::that("tap_spacing_s", p.tap_spacing_s, is_a_time, "above 0 and at most 0.001 seconds")?;
        check::at_least("clusters", p.clusters.len(), 1)?;
        let factors = p.clusters.iter().map(TapCluster::factor).collect::<Result<_, _>>()?;
        Ok(Self { parameters, factors })
    }

    /// What it was built from.
    pub fn parameters(&self) -> &BodyAreaParameters {
        &self.parameters
    }

    /// `G₀ − γ (d − d₀)`, eq. (18) of the Newcom survey, with d measured round the body.
    ///
    /// # Errors
    /// Fails unless the distance is positive.
    pub fn path_gain_db(&self, distance_m: f64) -> Result<f64, Error> {
        let beyond_m = check::positive("distance_m", distance_m)? - self.parameters.reference_distance_m;
        Ok(self.parameters.reference_gain_db - self.parameters.loss_db_per_m * beyond_m)
    }

    /// The expected `Σ |gain|²`.
    pub fn mean_energy(&self) -> f64 {
        let taps = self
            .parameters
            .clusters
            .iter()
            .flat_map(|cluster| cluster.mean_db.iter().zip(&cluster.deviation_db));
        taps.map(|(mean, deviation)| {
            10f64.powf(0.1 * mean + 0.005 * std::f64::consts::LN_10 * deviation * deviation)
        })
        .sum()
    }

    /// Replaces `rays` with a realisation, in order of delay and with uniform phases.
    pub fn generate(&self, rng: &mut impl Rng, rays: &mut Vec<Ray>) {
        rays.clear();
        let mut normals = Vec::new();
        for ((cluster, factor), number) in self.parameters.clusters.iter().zip(&self.factors).zip(0..) {
            normals.clear();
            for (tap, row) in factor.iter().enumerate() {
                normals.push(rng.sample(StandardNormal));
                let level_db = cluster.mean_db[tap] + cluster.deviation_db[tap] * dot(row, &normals);
                let delay_s = cluster.start_s + tap as f64 * self.parameters.tap_spacing_s;
                rays.push(Ray::new(delay_s, phasor(rng.random()) * 10f64.powf(level_db / 20.0), number));
            }
        }
        rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
    }
}
