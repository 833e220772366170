//! Checked parameters, and the paths that they give on a map.

use std::f64::consts::{LN_10, TAU};

use rand::Rng;
use uwb_core::render::phasor;
use uwb_core::{
    Complex64, Error, Grid, MAX_POINTS, Note, Ray, Responses, SPEED_OF_LIGHT_M_PER_S, Sweeps, check,
};

use crate::map::{MAX_POSITIONS, MAX_SCATTERERS};
use crate::parameters::{PowerLaw, REFERENCE_LENGTH_M};
use crate::plane::{ORIGIN, Point, bounce_m, distance};
use crate::synthesis::MAX_VALUES;
use crate::{Component, Map, Parameters, Synthesizer, draw};

/// The outdoor model, with parameters that have been checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    parameters: Parameters,
    tones_hz: Grid,
}

impl Model {
    /// Checks the parameters.
    ///
    /// # Errors
    /// Names the first that is out of range.
    pub fn new(parameters: Parameters) -> Result<Self, Error> {
        let [low_hz, high_hz] = parameters.band_hz;
        check::that("band_hz", low_hz, low_hz >= 1.0, "at least 1 Hz")?;
        check::that("band_hz", high_hz, high_hz > low_hz && high_hz <= 1e15, "increasing, up to 1e15 Hz")?;
        check::at_least("tones", parameters.tones, 2)?;
        check::at_most("tones", parameters.tones as f64, MAX_POINTS)?;
        check::at_least("components", parameters.components.len(), 1)?;
        check_layout(&parameters)?;
        check_powers(&parameters)?;
        parameters.map.as_ref().map_or(Ok(()), Map::check)?;
        Ok(Self { tones_hz: Grid::spanning(low_hz, high_hz, parameters.tones)?, parameters })
    }

    /// The model of [`Parameters::gas_station`].
    pub fn gas_station() -> Self {
        Self::new(Parameters::gas_station()).expect("the published values are in range")
    }

    /// What it was made from.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// Its own tones.
    pub fn tones_hz(&self) -> Grid {
        self.tones_hz
    }

    /// The number of points on the route of each map.
    pub fn positions(&self) -> usize {
        self.parameters.map.as_ref().map_or(self.parameters.rail.positions, |map| map.route_m.len())
    }

    /// Draws a map, steps a) to d) of the paper, or returns the one that the parameters hold.
    pub fn map(&self, rng: &mut impl Rng) -> Map {
        self.parameters.map.clone().unwrap_or_else(|| draw::map(&self.parameters, rng))
    }

    /// Realisation `index` on the model's own tones: its map, and a sweep at each point of the route.
    ///
    /// A [`Synthesizer`] takes other tones, and is faster for many realisations.
    ///
    /// # Errors
    /// Fails for over 2²⁶ values.
    pub fn realize(&self, seed: u64, index: u64) -> Result<(Map, Sweeps), Error> {
        let tones = self.tones_hz.points();
        let values = check::at_most("values", self.positions() as f64 * tones as f64, MAX_VALUES)?;
        let mut rows = vec![Complex64::ZERO; values];
        let map = Synthesizer::new(self, self.tones_hz)?.realize(seed, index, &mut rows)?;
        Ok((map, Sweeps::new(self.tones_hz.to_vec(), Responses::new(rows, tones)?)?))
    }

    /// The line of sight and the scatterers' paths at any point, steps e) to g), in the order of the map.
    ///
    /// The line of sight is cluster 0, and the map's clusters count from 1. `f^−m` is not included.
    ///
    /// # Errors
    /// Fails if the map holds a value out of range.
    pub fn rays(&self, map: &Map, position_m: Point) -> Result<Vec<Ray>, Error> {
        map.check()?;
        position_m.iter().try_for_each(|&x| check::finite("position_m", x).map(drop))?;
        let mut rays = Vec::new();
        self.trace(map, position_m, &mut rays);
        Ok(rays)
    }

    pub(crate) fn has(&self, component: Component) -> bool {
        self.parameters.components.contains(&component)
    }

    pub(crate) fn trace(&self, map: &Map, position: Point, rays: &mut Vec<Ray>) {
        rays.clear();
        if self.has(Component::LineOfSight) {
            let direct_m = distance(ORIGIN, position);
            let gain = map.mask_at(position) * self.parameters.line_of_sight.at(direct_m).sqrt();
            rays.push(Ray::new(direct_m / SPEED_OF_LIGHT_M_PER_S, Complex64::from(gain), 0));
        }
        if !self.has(Component::Scatterers) {
            return;
        }
        let law = self.parameters.scatterers.path_loss;
        for (cluster, number) in map.clusters.iter().zip(1..) {
            let level = map.visibility(cluster, position) * law.gain.sqrt();
            rays.extend(cluster.scatterers.iter().map(|scatterer| {
                let path_m = bounce_m(scatterer.position_m, position);
                let ln_power = scatterer.power_db * (LN_10 / 10.0) - law.exponent * path_m.max(1.0).ln();
                let gain = phasor(-scatterer.phase_rad / TAU) * (level * (0.5 * ln_power).exp());
                Ray::new(path_m / SPEED_OF_LIGHT_M_PER_S, gain, number)
            }));
        }
    }

    /// Where the rail, or the route of the parameters' map, leaves what the paper measured.
    pub fn warnings(&self) -> Vec<Note> {
        let rail = self.parameters.rail;
        let ([near_m, far_m], length_m) = match &self.parameters.map {
            None => (rail.distance_m, rail.spacing_m * (rail.positions - 1) as f64),
            Some(map) => {
                let route = &map.route_m;
                let middle = [route[(route.len() - 1) / 2], route[route.len() / 2]];
                let middle_m = distance(ORIGIN, [0, 1].map(|axis| 0.5 * (middle[0][axis] + middle[1][axis])));
                ([middle_m; 2], map.travelled_m()[route.len() - 1])
            }
        };
        let mut notes = Vec::new();
        if let Some(outside_m) = [near_m, far_m].into_iter().find(|d| !(1.999..=19.001).contains(d)) {
            let message = format!(
                "The middle of the route is {outside_m:.2} m from the base station; the model was measured from 2 to 19 m."
            );
            notes.push(Note::new("distance_outside_model", message));
        }
        if length_m > REFERENCE_LENGTH_M + 1e-3 {
            let message = format!("The route is {length_m:.2} m long; the model was measured over 8.11 m.");
            notes.push(Note::new("route_too_long", message));
        }
        notes
    }
}

fn within(name: &'static str, got: f64, [low, high]: [f64; 2], words: &'static str) -> Result<f64, Error> {
    check::that(name, got, (low..=high).contains(&got), words)
}

fn check_layout(parameters: &Parameters) -> Result<(), Error> {
    let Parameters { rail, clusters, beams, shadows, .. } = parameters;
    let [near_m, far_m] = rail.distance_m;
    check::positive("distance_m", near_m)?;
    within("distance_m", far_m, [near_m, 1e4], "increasing, up to 10 km")?;
    check::at_least("positions", rail.positions, 1)?;
    check::at_most("positions", rail.positions as f64, MAX_POSITIONS)?;
    let longest_step_m = 1e4 / rail.positions as f64;
    within("spacing_m", rail.spacing_m, [1e-6, longest_step_m], "from 1 µm to what makes a rail of 10 km")?;
    check::finite("heading_rad", rail.heading_rad)?;
    within("mean_count", clusters.mean_count, [0.0, 1000.0], "from 0 to 1000")?;
    let delays_s = [far_m / SPEED_OF_LIGHT_M_PER_S, 1e-4];
    within("max_delay_s", clusters.max_delay_s, delays_s, "from the delay of the furthest rail to 100 µs")?;
    for (population, count) in [(clusters.base_station, 1.0), (clusters.other, clusters.mean_count.max(1.0))]
    {
        check::that("count_mean", population.count_mean, population.count_mean >= 1.0, "at least 1")?;
        let deviation = check::non_negative("count_variance", population.count_variance)?.sqrt();
        check::at_most("scatterers", count * (population.count_mean + deviation), MAX_SCATTERERS)?;
        within("kappa_m2", population.kappa_m2, [0.0, 1e6], "from 0 to 1e6")?;
    }
    within("ln_width_mean", beams.ln_width_mean, [-10.0, 10.0], "from -10 to 10")?;
    within("ln_width_variance", beams.ln_width_variance, [0.0, 100.0], "from 0 to 100")?;
    within("mean_count", shadows.mean_count, [0.0, 100.0], "from 0 to 100")?;
    check::positive("width_rad", shadows.width_rad)?;
    check::fraction("floor", shadows.floor).map(drop)
}

fn check_powers(parameters: &Parameters) -> Result<(), Error> {
    let Parameters { scatterers, diffuse, .. } = parameters;
    let check_exponent = |name, got| within(name, got, [-10.0, 10.0], "from -10 to 10");
    for PowerLaw { gain, exponent } in [parameters.line_of_sight, scatterers.path_loss, diffuse.power] {
        within("gain", gain, [0.0, 1e30], "from 0 to 1e30")?;
        check_exponent("exponent", exponent)?;
    }
    check_exponent("frequency_exponent", parameters.frequency_exponent)?;
    check_exponent("decay_exponent", diffuse.decay_exponent)?;
    within("mean_db", scatterers.mean_db, [-200.0, 200.0], "from -200 to 200")?;
    within("variance_db2", scatterers.variance_db2, [0.0, 2500.0], "from 0 to 2500")?;
    for (name, got) in [("tap_s", diffuse.tap_s), ("end_s", diffuse.end_s), ("decay_s", diffuse.decay_s)] {
        within(name, got, [1e-15, 1e-3], "from 1 fs to 1 ms")?;
    }
    within("first_shape", diffuse.first_shape, [0.2, 20.0], "from 0.2 to 20")?;
    check::non_negative("shape_rate_per_s", diffuse.shape_rate_per_s).map(drop)
}
