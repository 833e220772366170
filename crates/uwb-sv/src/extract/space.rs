//! The parameters as a fit sees them, and the ranges that data can show.

use uwb_core::Error;

use super::results::{Estimates, Interval};
use crate::{Fading, Model, Parameters};

/// A model past this many rays a response is Gaussian on every tap, and more change nothing.
const MOST_RAYS: f64 = 20_000.0;
/// The lowest rate leaves this many arrivals in the span.
const FEWEST_ARRIVALS: f64 = 0.02;
/// The highest rates, in arrivals a unit of time.
const DENSEST_CLUSTERS: f64 = 1.0;
const DENSEST_RAYS: f64 = 8.0;
/// The shortest decay times, in units.
const SHORTEST_CLUSTER_DECAY: f64 = 1.0;
const SHORTEST_RAY_DECAY: f64 = 0.25;
/// The span has to hold this many decay times.
const DECAYS_IN_SPAN: f64 = 4.0;
const DEVIATIONS_DB: [f64; 2] = [1.0, 15.0];
/// The classic model ends after so many decay times of each kind.
const CUTOFF_DECAYS: f64 = 10.0;
/// What rounding may leave a point beyond a bound.
const ROUNDING: f64 = 1e-9;

/// The parameters in units of the shortest time that is resolved. A *point* holds their logarithms, in this order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scaled {
    pub(super) cluster_rate: f64,
    pub(super) ray_rate: f64,
    pub(super) cluster_decay: f64,
    pub(super) ray_decay: f64,
    /// Of lognormal rays; Rayleigh rays have none.
    pub(super) deviation_db: Option<f64>,
}

impl Scaled {
    pub(super) fn at(point: &[f64]) -> Self {
        Self {
            cluster_rate: point[0].exp(),
            ray_rate: point[1].exp(),
            cluster_decay: point[2].exp(),
            ray_decay: point[3].exp(),
            deviation_db: point.get(4).map(|ln_deviation| ln_deviation.exp()),
        }
    }

    pub(super) fn point(self) -> Vec<f64> {
        let values = [self.cluster_rate, self.ray_rate, self.cluster_decay, self.ray_decay];
        values.into_iter().chain(self.deviation_db).map(f64::ln).collect()
    }

    fn mean_clusters(self) -> f64 {
        1.0 + CUTOFF_DECAYS * self.cluster_rate * self.cluster_decay
    }

    fn mean_rays_in_cluster(self) -> f64 {
        1.0 + CUTOFF_DECAYS * self.ray_rate * self.ray_decay
    }

    pub(super) fn mean_rays(self) -> f64 {
        self.mean_clusters() * self.mean_rays_in_cluster()
    }
}

pub(super) struct ParameterSpace {
    unit_s: f64,
    lowest: Vec<f64>,
    highest: Vec<f64>,
}

impl ParameterSpace {
    /// For data that resolve `unit_s`, and hold excess delays of up to `span` such units.
    pub(super) fn new(unit_s: f64, span: f64) -> Self {
        let lowest = Scaled {
            cluster_rate: FEWEST_ARRIVALS / span,
            ray_rate: FEWEST_ARRIVALS / span,
            cluster_decay: SHORTEST_CLUSTER_DECAY,
            ray_decay: SHORTEST_RAY_DECAY,
            deviation_db: Some(DEVIATIONS_DB[0]),
        };
        let highest = Scaled {
            cluster_rate: DENSEST_CLUSTERS,
            ray_rate: DENSEST_RAYS,
            cluster_decay: span / DECAYS_IN_SPAN,
            ray_decay: span / DECAYS_IN_SPAN,
            deviation_db: Some(DEVIATIONS_DB[1]),
        };
        Self { unit_s, lowest: lowest.point(), highest: highest.point() }
    }

    pub(super) fn allows(&self, point: &[f64]) -> bool {
        let is_within = |((value, lowest), highest): ((&f64, &f64), &f64)| {
            (lowest - ROUNDING..=highest + ROUNDING).contains(value)
        };
        point.iter().zip(&self.lowest).zip(&self.highest).all(is_within)
            && Scaled::at(point).mean_rays() <= MOST_RAYS * (1.0 + ROUNDING)
    }

    /// The nearest point that is allowed. Too many rays are thinned where they are most.
    pub(super) fn confine(&self, point: &[f64]) -> Vec<f64> {
        let bounds = self.lowest.iter().zip(&self.highest);
        let clamped =
            point.iter().zip(bounds).map(|(value, (lowest, highest))| value.clamp(*lowest, *highest));
        let clamped = Vec::from_iter(clamped);
        let mut scaled = Scaled::at(&clamped);
        if scaled.mean_rays() <= MOST_RAYS * (1.0 + ROUNDING) {
            return clamped;
        }
        while scaled.mean_rays() > MOST_RAYS * (1.0 + 0.5 * ROUNDING) {
            let kept = (MOST_RAYS / scaled.mean_rays()).max(0.5);
            if scaled.mean_rays_in_cluster() > scaled.mean_clusters() {
                scaled.ray_rate *= kept;
            } else {
                scaled.cluster_rate *= kept;
            }
        }
        scaled.point()
    }

    /// The nearest point to a model, with Rayleigh rays.
    pub(super) fn point_of(&self, parameters: &Parameters) -> Vec<f64> {
        let scaled = Scaled {
            cluster_rate: parameters.cluster_rate_per_s * self.unit_s,
            ray_rate: parameters.ray_rate_per_s * self.unit_s,
            cluster_decay: parameters.cluster_decay_s / self.unit_s,
            ray_decay: parameters.ray_decay_s / self.unit_s,
            deviation_db: None,
        };
        self.confine(&scaled.point())
    }

    pub(super) fn model(&self, point: &[f64]) -> Result<Model, Error> {
        let scaled = Scaled::at(point);
        let mut parameters = Parameters::classic(
            scaled.cluster_rate / self.unit_s,
            scaled.ray_rate / self.unit_s,
            scaled.cluster_decay * self.unit_s,
            scaled.ray_decay * self.unit_s,
        );
        if let Some(deviation_db) = scaled.deviation_db {
            parameters.fading = Fading::Lognormal { deviation_db };
        }
        Model::new(parameters)
    }

    /// From the interval of each coordinate to seconds.
    pub(super) fn estimates(&self, intervals: &[Interval]) -> Estimates {
        Estimates::of([0, 1, 2, 3].map(|coordinate| intervals[coordinate])).stretched(self.unit_s)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn a_confined_point_is_allowed_and_an_allowed_one_stays() {
        let space = ParameterSpace::new(1e-9, 500.0);
        let mut rng = uwb_core::random::stream(1, 0);
        for _ in 0..1000 {
            let point = Vec::from_iter((0..4).map(|_| rng.random_range(-12.0..8.0)));
            let confined = space.confine(&point);
            assert!(space.allows(&confined), "{point:?}");
            assert_eq!(space.allows(&point), confined == point);
            let again = space.point_of(space.model(&confined).unwrap().parameters());
            assert!(again.iter().zip(confined).all(|(again, confined)| (again - confined).abs() < 1e-9));
        }
    }
}
