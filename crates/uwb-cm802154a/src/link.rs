//! A channel from connector to connector, as taps.

use uwb_core::random::{complex_normal, side_stream, stream};
use uwb_core::render::{Sampling, TapRenderer};
use uwb_core::{Complex64, Error, Ray, SPEED_OF_LIGHT_M_PER_S};

use crate::{Model, REFERENCE_HZ};

/// The side stream of the shadowing. It is the one that `uwb simulate` takes, so the two give the same channels.
const SHADOWING: u64 = (1 << 32) + 1;

/// One realisation of a [`Link`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Taps {
    /// An amplitude for each delay of the sampling. Delay 0 is the moment of sending.
    pub values: Vec<Complex64>,
    /// The share of the rays' energy that arrives outside those delays, and is left out.
    pub energy_outside_window: f64,
}

/// A model at one distance, planned for one sampling. Clone it for each thread.
///
/// Each realisation is scaled to unit energy, delayed by the time of flight, and multiplied by
/// [the path gain](Model::path_gain_db) at each frequency and by its own shadowing.
#[derive(Clone, Debug)]
pub struct Link {
    multipath: uwb_sv::Model,
    flight_s: f64,
    /// At [`REFERENCE_HZ`].
    median_db: f64,
    shadowing_db: f64,
    renderer: TapRenderer,
    rays: Vec<Ray>,
}

impl Model {
    /// The taps of realisation `index` under `seed`, at a distance. For many, make one [`Link`].
    ///
    /// # Errors
    /// As [`Link::new`].
    pub fn taps(&self, sampling: &Sampling, distance_m: f64, seed: u64, index: u64) -> Result<Taps, Error> {
        Link::new(self, sampling, distance_m)?.taps(seed, index)
    }
}

impl Link {
    /// The frequency law is the model's, whatever that of `sampling`. [`Model::warnings`] tells whether the
    /// band and the distance were measured.
    ///
    /// # Errors
    /// Fails for a model without a path gain, a distance that is not positive, and as [`TapRenderer::new`].
    pub fn new(model: &Model, sampling: &Sampling, distance_m: f64) -> Result<Self, Error> {
        let median_db = model.path_gain_db(distance_m, REFERENCE_HZ)?;
        let mut sampling = sampling.clone();
        // The 1 is the receiving antenna's aperture.
        sampling.frequency_exponent = model.parameters().frequency_exponent + 1.0;
        sampling.reference_hz = REFERENCE_HZ;
        Ok(Self {
            multipath: *model.multipath(),
            flight_s: distance_m / SPEED_OF_LIGHT_M_PER_S,
            median_db,
            shadowing_db: model.parameters().path_gain.map_or(0.0, |law| law.shadowing_db),
            renderer: TapRenderer::new(&sampling)?,
            rays: Vec::new(),
        })
    }

    /// Realisation `index` under `seed`.
    ///
    /// # Errors
    /// Fails for a realisation without energy, which only extreme fading gives.
    pub fn taps(&mut self, seed: u64, index: u64) -> Result<Taps, Error> {
        self.multipath.draw(&mut stream(seed, index), &mut self.rays);
        let mut energy = 0.0;
        let mut outside = 0.0;
        for ray in &mut self.rays {
            ray.delay_s += self.flight_s;
            energy += ray.gain.norm_sqr();
            outside += if self.renderer.includes(ray.delay_s) { 0.0 } else { ray.gain.norm_sqr() };
        }
        uwb_core::check::positive("the energy of the realisation", energy)?;
        let normal = complex_normal(&mut side_stream(seed, index, SHADOWING)).re * std::f64::consts::SQRT_2;
        let scale = 10f64.powf((self.median_db + self.shadowing_db * normal) / 20.0) / energy.sqrt();

        let mut values = vec![Complex64::ZERO; self.renderer.sampling().delay_s.points()];
        self.renderer.render(&self.rays, &mut values)?;
        values.iter_mut().for_each(|value| *value *= scale);
        Ok(Taps { values, energy_outside_window: outside / energy })
    }
}
