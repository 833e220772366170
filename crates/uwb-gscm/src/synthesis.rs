//! From a map to sweeps: step h) and eq. (18).

use std::fmt;
use std::sync::Arc;

use rand::{Rng, RngExt};
use rand_distr::Exp1;
use statrs::function::gamma::ln_gamma;
use uwb_core::fft::{Fft, Planner};
use uwb_core::random::{side_stream, stream};
use uwb_core::render::{SweepRenderer, phasor};
use uwb_core::{Complex64, Error, Grid, MAX_POINTS, Ray, Responses, SPEED_OF_LIGHT_M_PER_S, Sweeps, check};

use crate::plane::{ORIGIN, distance};
use crate::{Component, Map, Model};

/// The most values in the sweeps of one map: 1 GiB.
pub(crate) const MAX_VALUES: usize = 1 << 26;

/// `f^−m / F`, whose mean square over `band_hz` is 1.
pub(crate) fn frequency_law(band_hz: Grid, exponent: f64) -> impl Fn(f64) -> f64 {
    let law = move |hz: f64| (hz / band_hz.centre()).powf(-exponent);
    let norm = (band_hz.iter().map(|hz| law(hz).powi(2)).sum::<f64>() / band_hz.points() as f64).sqrt();
    move |hz| law(hz) / norm
}

/// A plan for the sweeps of one model on one set of tones. Clone it for each thread.
#[derive(Clone)]
pub struct Synthesizer {
    model: Model,
    tones_hz: Grid,
    gains: Vec<f64>,
    renderer: SweepRenderer,
    /// `1/β` and the logarithm of the Weibull scale for unit power, at each whole tap of excess delay.
    fading: Vec<[f64; 2]>,
    fft: Arc<dyn Fft<f64>>,
    rays: Vec<Ray>,
    taps: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Synthesizer {
    /// Plans for these tones, which need not be the model's own.
    ///
    /// # Errors
    /// Fails for a tone under 1 Hz, or a band so wide that the diffuse part needs over 2²⁴ taps.
    pub fn new(model: &Model, tones_hz: Grid) -> Result<Self, Error> {
        check::that("the first tone", tones_hz.start(), tones_hz.start() >= 1.0, "at least 1 Hz")?;
        let diffuse = model.parameters().diffuse;
        let taps = check::at_most("diffuse taps", diffuse.end_s * tones_hz.extent(), MAX_POINTS)?;
        let fading = (0..taps + 2).map(|tap| {
            let inverse_shape = diffuse.shape_at(tap as f64 / tones_hz.extent()).recip();
            [inverse_shape, -0.5 * ln_gamma(1.0 + 2.0 * inverse_shape)]
        });
        let law = frequency_law(model.tones_hz(), model.parameters().frequency_exponent);
        let fft = Planner::new().forward(tones_hz.points());
        Ok(Self {
            model: model.clone(),
            tones_hz,
            gains: tones_hz.iter().map(law).collect(),
            renderer: SweepRenderer::new(tones_hz),
            fading: fading.collect(),
            rays: Vec::new(),
            taps: vec![Complex64::ZERO; tones_hz.points()],
            scratch: vec![Complex64::ZERO; fft.get_inplace_scratch_len()],
            fft,
        })
    }

    /// One sweep for each point of the map's route. Only the diffuse part draws on `rng`.
    ///
    /// # Errors
    /// Fails if the map holds a value out of range, or for over 2²⁶ values.
    pub fn sweeps(&mut self, map: &Map, rng: &mut impl Rng) -> Result<Sweeps, Error> {
        let tones = self.tones_hz.points();
        let values = check::at_most("values", map.route_m.len() as f64 * tones as f64, MAX_VALUES)?;
        let mut rows = vec![Complex64::ZERO; values];
        self.render(map, rng, &mut rows)?;
        Sweeps::new(self.tones_hz.to_vec(), Responses::new(rows, tones)?)
    }

    /// Overwrites `rows`, sweep after sweep, with realisation `index`, and returns its map.
    ///
    /// The map is drawn from `random::stream(seed, index)`. The diffuse part has a stream of its own, so a
    /// model that holds this map gives the same sweeps.
    ///
    /// # Errors
    /// Fails unless `rows` has a value for each position and tone.
    pub fn realize(&mut self, seed: u64, index: u64, rows: &mut [Complex64]) -> Result<Map, Error> {
        let map = self.model.map(&mut stream(seed, index));
        self.render(&map, &mut side_stream(seed, index, 1), rows)?;
        Ok(map)
    }

    fn render(&mut self, map: &Map, rng: &mut impl Rng, rows: &mut [Complex64]) -> Result<(), Error> {
        map.check()?;
        let tones = self.tones_hz.points();
        check::length("values", rows.len(), map.route_m.len() * tones)?;
        for (&position, sweep) in map.route_m.iter().zip(rows.chunks_exact_mut(tones)) {
            self.model.trace(map, position, &mut self.rays);
            self.renderer.render(&self.rays, sweep)?;
            if self.model.has(Component::Diffuse) {
                self.draw_diffuse_taps(distance(ORIGIN, position), rng);
                self.fft.process_with_scratch(&mut self.taps, &mut self.scratch);
                sweep.iter_mut().zip(&self.taps).for_each(|(value, diffuse)| *value += diffuse);
            }
            sweep.iter_mut().zip(&self.gains).for_each(|(value, gain)| *value *= gain);
        }
        Ok(())
    }

    /// Each tap holds the power of the delays since the tap before, so that the total is the same on any
    /// tones. Taps beyond `1/Δf` alias, as when measured.
    fn draw_diffuse_taps(&mut self, distance_m: f64, rng: &mut impl Rng) {
        self.taps.fill(Complex64::ZERO);
        let (diffuse, taps_per_s) = (self.model.parameters().diffuse, self.tones_hz.extent());
        let (start, end) = (distance_m / SPEED_OF_LIGHT_M_PER_S * taps_per_s, diffuse.end_s * taps_per_s);
        if start >= end {
            return;
        }
        let decay_s = diffuse.decay_at_s(distance_m);
        let (first, last, rate) = (start as usize + 1, end.ceil() as usize, 1.0 / (decay_s * taps_per_s));
        let ln_total = (diffuse.power.at(distance_m) * decay_s / diffuse.tap_s).ln();
        let ln_share = |width: f64| (-(-rate * width).exp_m1()).ln();
        let (ln_whole_share, offset) = (ln_share(1.0), first as f64 - start);
        let mut slot = first % self.taps.len();
        for (tap, fading) in (first..=last).zip(self.fading.windows(2)) {
            let from = start.max((tap - 1) as f64);
            let is_cut = tap == first || tap == last;
            let ln_share = if is_cut { ln_share(end.min(tap as f64) - from) } else { ln_whole_share };
            let ln_power = ln_total + ln_share - rate * (from - start);
            let [inverse_shape, ln_scale] =
                [0, 1].map(|i| fading[0][i] + offset * (fading[1][i] - fading[0][i]));
            let ln_fading = ln_scale + inverse_shape * rng.sample::<f64, _>(Exp1).ln();
            let turns = f64::from(rng.random::<u32>()) / (1u64 << 32) as f64;
            self.taps[slot] += phasor(turns) * (0.5 * ln_power + ln_fading).exp();
            slot = if slot + 1 == self.taps.len() { 0 } else { slot + 1 };
        }
    }
}

impl fmt::Debug for Synthesizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Synthesizer").field("tones_hz", &self.tones_hz).finish_non_exhaustive()
    }
}
