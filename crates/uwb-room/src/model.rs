//! Drawing the rays of a site.

use rand::RngExt;
use uwb_core::matrix::Cholesky;
use uwb_core::random::{complex_normal, side_stream};
use uwb_core::render::phasor;
use uwb_core::{Complex64, Error, Ray, SPEED_OF_LIGHT_M_PER_S, check};

use crate::arrivals::{draw_echoes, gather};
use crate::lengthening::Lengthening;
use crate::parameters::level;
use crate::profile::Profile;
use crate::{DB_PER_LN, Parameters, normal, power_of};

/// Dense rays to a tap of the band. Above 1, the two edges of the band fade independently.
const CELLS_PER_TAP: f64 = 1.125;
/// The most rays of one kind in a response.
const MOST_RAYS: usize = 1 << 21;
/// Some seconds of work for one response.
const MOST_CLUSTER_TERMS: usize = (1 << 32) - 1;
/// A decay time or a rate is drawn within this many deviations, which bounds the length of a response.
pub(crate) const MOST_DEVIATIONS: f64 = 3.5;

/// Each part of a response has a stream of its own, so that editing one leaves the others as they were.
pub(crate) mod purpose {
    pub(crate) const DENSE: u64 = 1;
    pub(crate) const FIXED_ECHOES: u64 = 2;
    pub(crate) const DRAWN_ECHOES: u64 = 3;
    pub(crate) const CLUSTERS: u64 = 4;
    pub(crate) const FIRST_CLUSTER: u64 = 5;
    pub(crate) const ECHO_RATE: u64 = 6;
    pub(crate) const DURATION: u64 = 7;
}

/// A site with checked [`Parameters`].
#[derive(Clone, Debug)]
pub struct Model {
    parameters: Parameters,
    profile: Profile,
    correlations: Cholesky,
    distance_m: Option<f64>,
}

/// The large-scale parameters of one response.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditions {
    pub(crate) level_db: f64,
    k_factor: f64,
    /// Its decay time over the median.
    stretch: f64,
    pub(crate) time_of_flight_s: f64,
}

impl Model {
    /// Checks the parameters.
    ///
    /// # Errors
    /// Names the key of a value out of range. Also fails for correlations that contradict each other, and
    /// if a response could need over two million rays.
    pub fn new(parameters: Parameters) -> Result<Self, Error> {
        parameters.validate()?;
        let large = &parameters.large_scale;
        let correlations = Cholesky::of(&large.correlations.matrix()).ok_or_else(|| {
            Error::Unsuitable("the correlations contradict each other: bring them nearer to 0".to_owned())
        })?;
        let profile = Profile::new(&parameters.dense, large.decay_s);
        let longest_s = profile.length_s() * power_of(MOST_DEVIATIONS * large.decay_deviation_db);
        let rates_per_s = [
            Some(CELLS_PER_TAP * parameters.band_hz.width_hz()),
            parameters
                .drawn_echoes
                .map(|echoes| echoes.rate_per_s * power_of(MOST_DEVIATIONS * echoes.rate_deviation_db)),
            parameters.clusters.map(|clusters| clusters.rate_per_s),
        ];
        for rate_per_s in rates_per_s.into_iter().flatten() {
            check::at_most("rays in a response", rate_per_s * longest_s, MOST_RAYS)?;
        }
        // Clusters that differ are summed one by one.
        if let Some(clusters) =
            parameters.clusters.filter(|&clusters| Lengthening::of(clusters, 1.0).is_some())
        {
            let cells = CELLS_PER_TAP * parameters.band_hz.width_hz() * longest_s;
            let terms = cells * (clusters.rate_per_s * longest_s).min(cells);
            check::at_most("clusters times cells in a response", terms, MOST_CLUSTER_TERMS)?;
        }
        Ok(Self { parameters, profile, correlations, distance_m: None })
    }

    /// The parameters.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The links of one length: their time of flight is `d/c`, and their level is that of the path-loss
    /// law, if there is one. The K-factor and the decay time follow the level by their correlations.
    ///
    /// # Errors
    /// Fails unless the distance is positive and its level within ±600 dB.
    pub fn at_distance(&self, distance_m: f64) -> Result<Self, Error> {
        check::positive("the distance", distance_m)?;
        if let Some(law) = self.parameters.path_loss {
            level("the level at this distance", law.level_db(distance_m))?;
        }
        Ok(Self { distance_m: Some(distance_m), ..self.clone() })
    }

    /// Replaces `rays` with a response, in order of delay. Their gains are those at the centre of the band.
    ///
    /// Dense multipath comes as Gaussian rays on an even grid, which stand for it within the band only.
    pub fn generate(&self, rng: &mut impl RngExt, rays: &mut Vec<Ray>) {
        let conditions = self.draw(rng, rays);
        rays.iter_mut().for_each(|ray| ray.delay_s += conditions.time_of_flight_s);
        rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
    }

    /// The expected `Σ |gain|²`.
    pub fn mean_energy(&self) -> f64 {
        let large = &self.parameters.large_scale;
        match self.distance_m.zip(self.parameters.path_loss) {
            Some((distance_m, law)) => power_of(law.level_db(distance_m)) * lognormal_mean(law.shadowing_db),
            None => power_of(large.level_db) * lognormal_mean(large.level_deviation_db),
        }
    }

    /// The expected shares of the direct path, of the fixed and drawn echoes, and of the dense multipath,
    /// in a response of the median K-factor.
    pub fn power_shares(&self) -> [f64; 3] {
        power_shares(&self.parameters)
    }

    /// A response in no order, with delays from the direct path.
    pub(crate) fn draw(&self, rng: &mut impl RngExt, rays: &mut Vec<Ray>) -> Conditions {
        let conditions = self.conditions(&[(); 4].map(|()| normal(rng)));
        let key = rng.random();
        let mut dense = side_stream(key, 0, purpose::DENSE);
        self.draw_rays(
            conditions,
            key,
            std::iter::repeat_with(|| complex_normal(&mut dense)),
            f64::MAX,
            rays,
        );
        Conditions { time_of_flight_s: conditions.time_of_flight_s.max(0.0), ..conditions }
    }

    /// From four independent standard normal values.
    pub(crate) fn conditions(&self, normals: &[f64]) -> Conditions {
        let large = &self.parameters.large_scale;
        let mut normals = normals.to_vec();
        let mut level_db = large.level_db + large.level_deviation_db * normals[0];
        if let Some((distance_m, law)) = self.distance_m.zip(self.parameters.path_loss) {
            level_db = law.level_db(distance_m) + law.shadowing_db * normals[0];
            if large.level_deviation_db > 0.0 {
                let score = (level_db - large.level_db) / large.level_deviation_db;
                normals[0] = score.clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS);
            }
        }
        let scores = self.correlations.colour(&normals);
        let drawn_flight_s = large.time_of_flight_s + large.time_of_flight_deviation_s * scores[3];
        Conditions {
            level_db,
            k_factor: large
                .k_factor_db
                .map_or(0.0, |db| power_of(db + large.k_factor_deviation_db * scores[1])),
            stretch: power_of(large.decay_deviation_db * scores[2].clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS)),
            time_of_flight_s: self.distance_m.map_or(drawn_flight_s, |m| m / SPEED_OF_LIGHT_M_PER_S),
        }
    }

    /// The rays up to `horizon_s` after the direct path. `gaussians` gives the dense ones their gains, and
    /// `key` seeds the others.
    pub(crate) fn draw_rays(
        &self,
        conditions: Conditions,
        key: u64,
        gaussians: impl Iterator<Item = Complex64>,
        horizon_s: f64,
        rays: &mut Vec<Ray>,
    ) {
        let p = &self.parameters;
        let cell_s = self.cell_s();
        let mut powers = Vec::new();
        let cells = (((horizon_s - p.dense.onset_s) / cell_s) as usize).max(1);
        self.profile.cells(cell_s, conditions.stretch, cells, &mut powers);
        if let Some(clusters) = p.clusters {
            gather(clusters, cell_s, key, &mut powers);
        }

        // Powers are in units of the multipath's expected one, until all are scaled to the level.
        rays.clear();
        if conditions.k_factor > 0.0 {
            rays.push(Ray::new(0.0, (conditions.k_factor * (1.0 + fixed_power(p))).sqrt().into(), 0));
        }
        let mut rng = side_stream(key, 0, purpose::FIXED_ECHOES);
        for &[delay_s, power_db, delay_deviation_s, power_deviation_db] in &p.fixed_echoes {
            let amplitude = power_of(power_db + power_deviation_db * normal(&mut rng)).sqrt();
            let delay_s = (delay_s + delay_deviation_s * normal(&mut rng)).max(0.0);
            rays.push(Ray::new(delay_s, phasor(rng.random()) * amplitude, 0));
        }
        if let Some(echoes) = p.drawn_echoes {
            let decay_s = p.large_scale.decay_s * conditions.stretch;
            draw_echoes(echoes, &powers, cell_s, decay_s, key, |delay_s, gain| {
                rays.push(Ray::new(p.dense.onset_s + delay_s, gain, 0));
            });
        }
        let dense_share = 1.0 - p.drawn_echoes.map_or(0.0, |echoes| echoes.share);
        if dense_share > 0.0 || rays.is_empty() {
            rays.extend(powers.iter().zip(gaussians).enumerate().map(|(cell, (power, gaussian))| {
                let delay_s = p.dense.onset_s + (cell as f64 + 0.5) * cell_s;
                Ray::new(delay_s, gaussian * (dense_share.max(f64::EPSILON) * power).sqrt(), 0)
            }));
        }
        let energy: f64 = rays.iter().map(|ray| ray.gain.norm_sqr()).sum();
        let scale = power_of(0.5 * conditions.level_db) / energy.max(f64::MIN_POSITIVE).sqrt();
        rays.iter_mut().for_each(|ray| ray.gain *= scale);
    }

    fn cell_s(&self) -> f64 {
        (CELLS_PER_TAP * self.parameters.band_hz.width_hz()).recip()
    }
}

/// The expected power of the fixed echoes over that of the multipath.
fn fixed_power(p: &Parameters) -> f64 {
    p.fixed_echoes.iter().map(|echo| power_of(echo[1]) * lognormal_mean(echo[3])).sum()
}

/// Over the median.
pub(crate) fn lognormal_mean(deviation_db: f64) -> f64 {
    (0.5 * (deviation_db / DB_PER_LN).powi(2)).exp()
}

pub(crate) fn power_shares(p: &Parameters) -> [f64; 3] {
    let indirect = (1.0 + p.large_scale.k_factor_db.map_or(0.0, power_of)).recip();
    let dense = indirect * (1.0 - p.drawn_echoes.map_or(0.0, |echoes| echoes.share)) / (1.0 + fixed_power(p));
    [1.0 - indirect, indirect - dense, dense]
}
