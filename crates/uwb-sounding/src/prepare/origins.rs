//! Responses that arrive at different times: a moving antenna, a route, or a drifting trigger.
//!
//! First paths alone cannot tell: they fade, and a weak one is missed. So each response is moved
//! to where the mean profile makes it likeliest, and the moves stand only if the ensemble is
//! then likelier by more than it takes to state them.

use std::ops::Range;

use rayon::prelude::*;
use uwb_core::{Complex64, Error, quantile};

use super::Prepared;
use crate::fourier::Fourier;
use crate::numeric::{from_db, mean, median, sorted, spread_out, vertex};

/// Fewer responses give no profile to judge by.
const FEWEST_RESPONSES: usize = 8;
/// The responses that the profile is made from, and the most values that they may hold.
const SAMPLE: usize = 128;
const MOST_VALUES: usize = 1 << 22;
/// Steps to a resolution cell at which moves are tried.
const STEPS_PER_CELL: f64 = 4.0;
/// Resolution cells either side over which the profile is smoothed.
const SMOOTHING_CELLS: usize = 6;
/// Standard errors by which a tap has to stand out of the smoothed profile to keep its own power.
const STANDS_OUT: f64 = 3.5;
/// What lies this far under the profile's mean is a window's skirt, and says nothing of the origin.
const LEAST_DB: f64 = -45.0;
const ITERATIONS: usize = 3;
/// Origins that lie within this share of a cell are one, whatever the likelihood says.
const LEAST_RANGE_CELLS: f64 = 0.5;

/// The time origin of each response, where they differ.
#[derive(Clone, Debug)]
pub(crate) struct Origins {
    /// The taps by which each comes later than the median one.
    pub(crate) late_taps: Vec<f64>,
    /// The responses at one origin.
    pub(crate) aligned: Prepared,
    /// The taps on which the first paths were measured. A rare one does not show in the mean profile.
    pub(super) first_paths: Range<usize>,
}

/// Powers on a grid that is `factor` times as fine as the taps.
struct FineGrid<'a> {
    prepared: &'a Prepared,
    factor: usize,
    coarse: Fourier,
    fine: Fourier,
}

impl Prepared {
    /// These responses, or the same moved to one origin if theirs differ.
    pub(crate) fn at_one_origin(&self) -> &Self {
        self.origins.as_ref().map_or(self, |origins| &origins.aligned)
    }

    /// Where on this axis a delay of the aligned responses lay, in one that is `late_taps` late.
    pub(super) fn as_measured_s(&self, aligned_s: f64, late_taps: f64) -> f64 {
        let delay_s = self.whole().delay_s();
        let edge_s = delay_s.start() - 0.5 * delay_s.step();
        edge_s + (aligned_s + late_taps * delay_s.step() - edge_s).rem_euclid(delay_s.extent())
    }

    /// `None` if the responses share an origin, as far as can be told.
    pub(super) fn find_origins(&self) -> Result<Option<Origins>, Error> {
        let Some(late_taps) = self.lateness() else { return Ok(None) };
        let mut taps = self.taps.copied()?;
        taps.delay(&Vec::from_iter(late_taps.iter().map(|late| -late)), self.pulse.sampled);
        let aligned = self.with_taps(taps)?;
        let delay_s = self.whole().delay_s();
        let firsts = aligned.first_paths_s().into_iter().zip(&late_taps);
        let firsts = sorted(firsts.filter_map(|(first_s, &late)| {
            Some((self.as_measured_s(first_s?, late) - delay_s.start()) / delay_s.step())
        }));
        let tap = |place: Option<&f64>| {
            place.map_or(self.kept().start, |tap| (tap.round() as usize).min(delay_s.points() - 1))
        };
        let first_paths = tap(firsts.first())..tap(firsts.last()) + 1;
        Ok(Some(Origins { late_taps, aligned, first_paths }))
    }

    fn lateness(&self) -> Option<Vec<f64>> {
        let responses = self.taps.windowed.responses();
        let grid = FineGrid::new(self);
        let most = (MOST_VALUES / grid.points()).clamp(FEWEST_RESPONSES, SAMPLE);
        let sample = Vec::from_iter(spread_out(responses.count(), most));
        let arrivals = sample.iter().zip(self.arrival_positions(&sample));
        let (sample, firsts): (Vec<usize>, Vec<f64>) =
            arrivals.filter_map(|(index, at)| Some((*index, at?))).unzip();
        if sample.len() < FEWEST_RESPONSES || central_range(&firsts) < self.pulse.resolution() {
            return None;
        }
        let powers: Vec<Vec<f64>> = sample.par_iter().map(|&index| grid.power(index)).collect();
        let spectra: Vec<Vec<Complex64>> = powers.par_iter().map(|power| grid.transformed(power)).collect();
        let mut lags = centred(Vec::from_iter(firsts.iter().map(|first| first * grid.factor as f64)));
        for _ in 0..ITERATIONS {
            let weights = grid.weights(&mean_of(&powers, &lags), powers.len());
            lags = centred(spectra.par_iter().map(|spectrum| grid.likeliest(spectrum, &weights)).collect());
        }

        let aligned = mean_of(&powers, &lags);
        let unmoved = mean_of(&powers, &vec![0.0; powers.len()]);
        let cell = grid.factor as f64 * self.pulse.resolution();
        let gain_nat = (grid.cost(&unmoved, powers.len()) - grid.cost(&aligned, powers.len()))
            / (grid.factor as f64 * self.correlation_length.max(self.pulse.resolution()));
        let cells = central_range(&lags) / cell;
        // The ripple that smoothing leaves in the profile lets each response gain this by chance.
        let by_chance = (grid.points() as f64 / cell / (2 * SMOOTHING_CELLS * powers.len()) as f64).sqrt();
        if cells < LEAST_RANGE_CELLS || gain_nat <= 1.0 + cells.ln_1p() + by_chance {
            return None;
        }
        let weights = grid.weights(&aligned, powers.len());
        let lag_of = |index: usize| grid.likeliest(&grid.transformed(&grid.power(index)), &weights);
        let lags = centred((0..responses.count()).into_par_iter().map(lag_of).collect());
        Some(
            lags.iter()
                .map(|lag| if grid.is_fractional() { lag / grid.factor as f64 } else { lag.round() })
                .collect(),
        )
    }
}

impl<'a> FineGrid<'a> {
    fn new(prepared: &'a Prepared) -> Self {
        let is_fractional = prepared.has_phase && prepared.pulse.is_smooth();
        let factor =
            if is_fractional { (STEPS_PER_CELL / prepared.pulse.resolution()).ceil() as usize } else { 1 };
        let taps = prepared.profile.len();
        Self { prepared, factor, coarse: Fourier::new(taps), fine: Fourier::new(factor * taps) }
    }

    /// Taps that no pulse joins can be moved by whole taps only.
    fn is_fractional(&self) -> bool {
        self.prepared.has_phase && self.prepared.pulse.is_smooth()
    }

    fn points(&self) -> usize {
        self.factor * self.prepared.profile.len()
    }

    /// Of one response, at a mean of 1.
    fn power(&self, index: usize) -> Vec<f64> {
        let band = self.prepared.pulse.sampled.widened();
        let bins = self.coarse.forward(self.prepared.taps.windowed.responses().row(index).iter().copied());
        let padded =
            band.bins().map(|bin| bins[bin]).chain(std::iter::repeat(Complex64::ZERO)).take(self.points());
        let mut power = Vec::from_iter(self.fine.inverse(padded).iter().map(Complex64::norm_sqr));
        // Leakage keeps its place whenever the channel arrives, and would hold every response there.
        let inside =
            self.prepared.extent.as_ref().map_or(0..band.period, |extent| extent.bounds.taps.clone());
        let noise_power = self.prepared.noise_of(index) * (band.period * band.period) as f64;
        power[..inside.start * self.factor].fill(noise_power);
        power[inside.end * self.factor..].fill(noise_power);
        let scale = mean(&power).max(f64::MIN_POSITIVE);
        power.iter().map(|power| power / scale).collect()
    }

    fn transformed(&self, values: &[f64]) -> Vec<Complex64> {
        self.fine.forward(values.iter().map(Complex64::from))
    }

    /// The mean of `count` responses without its chance ripple, which they would otherwise fit.
    fn smoothed(&self, profile: &[f64], count: usize) -> Vec<f64> {
        let points = profile.len();
        let stride = (self.factor as f64 * self.prepared.pulse.resolution()).round().max(1.0) as usize;
        let reach = SMOOTHING_CELLS;
        let least = mean(profile) * from_db(LEAST_DB);
        let smooth = |point: usize| {
            let near = (0..=2 * reach)
                .map(|cell| profile[(point + cell * stride + reach * stride * (points - 1)) % points]);
            let local = median(near);
            let stands_out = (profile[point] / local).ln().abs() > STANDS_OUT / (count as f64).sqrt();
            if stands_out { profile[point] } else { local }.max(least)
        };
        (0..points).map(smooth).collect()
    }

    /// The transform of one over the smoothed profile.
    fn weights(&self, profile: &[f64], count: usize) -> Vec<Complex64> {
        self.transformed(&Vec::from_iter(self.smoothed(profile, count).iter().map(|power| power.recip())))
    }

    /// The negative log-likelihood of a response, on average, if taps are Gaussian with this profile.
    fn cost(&self, profile: &[f64], count: usize) -> f64 {
        self.smoothed(profile, count)
            .iter()
            .zip(profile)
            .map(|(model, power)| model.ln() + power / model)
            .sum()
    }

    /// The lag with the least `Σ power / profile`, from the transforms of both.
    fn likeliest(&self, spectrum: &[Complex64], weights: &[Complex64]) -> f64 {
        let points = self.points();
        let costs =
            self.fine.inverse(spectrum.iter().zip(weights).map(|(power, weight)| power * weight.conj()));
        let best = (0..points).min_by(|&a, &b| costs[a].re.total_cmp(&costs[b].re)).unwrap_or(0);
        let between =
            vertex(costs[(best + points - 1) % points].re, costs[best].re, costs[(best + 1) % points].re);
        let lag = best as f64 + if self.is_fractional() { between } else { 0.0 };
        if 2 * best > points { lag - points as f64 } else { lag }
    }
}

/// The mean of the rows, each moved earlier by its lag.
fn mean_of(rows: &[Vec<f64>], lags: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; rows[0].len()];
    for (row, lag) in rows.iter().zip(lags) {
        let (early, late) = row.split_at(lag.round().rem_euclid(row.len() as f64) as usize);
        sums.iter_mut()
            .zip(late.iter().chain(early))
            .for_each(|(sum, power)| *sum += power / rows.len() as f64);
    }
    sums
}

/// Less their median, rounded so that whole lags stay whole.
fn centred(lags: Vec<f64>) -> Vec<f64> {
    let centre = median(lags.iter().copied()).round();
    lags.iter().map(|lag| lag - centre).collect()
}

/// From the 10% to the 90% quantile.
fn central_range(values: &[f64]) -> f64 {
    let values = sorted(values.iter().copied());
    quantile(&values, 0.9) - quantile(&values, 0.1)
}
