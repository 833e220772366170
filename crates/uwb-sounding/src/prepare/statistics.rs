//! Delay statistics of each response, net of noise.

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::Complex64;
use uwb_core::delay::{Moments, PathCounts};
use uwb_core::vector::powers_into;

use super::extent::Extent;
use super::first_path::{Arrival, FirstPath};
use super::noise::Floor;
use super::pooling::pool;
use super::{Noise, Prepared};
use crate::numeric::{energy, from_db, peak, set_in};

/// With fewer taps outside the kept ones, a response's own noise is too uncertain to use.
const FEWEST_NOISE_TAPS: usize = 64;
/// Responses that are asked whether a lone tap recurs.
const WITNESSES: usize = 16;
/// A spread under this share of a tap is the rounding of a single tap's.
const ROUNDING: f64 = 1e-6;

/// The delay statistics of one response.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DelayStatistics {
    /// Mean excess delay, from the first path (from the first tap under [`Noise::Keep`]), and rms spread.
    pub moments: Moments,
    /// The numbers of significant taps.
    pub paths: PathCounts,
    /// The first path.
    pub first_path: FirstPath,
}

/// What one response shows by itself.
struct Visible {
    index: usize,
    /// The first tap of the whole axis after any spike of its own.
    onset: usize,
    statistics: DelayStatistics,
}

impl Prepared {
    /// The statistics of each response; `None` for one with nothing above its noise.
    ///
    /// Where noise is removed and no threshold is set, the moments take in every tap on which the
    /// ensemble shows the channel, and the window's own spread is taken out.
    pub fn delay_statistics(&self) -> Vec<Option<DelayStatistics>> {
        if let Some(origins) = &self.origins {
            let mut all = origins.aligned.delay_statistics();
            for (one, &late_taps) in all.iter_mut().zip(&origins.late_taps) {
                if let Some(one) = one {
                    one.first_path.delay_s = self.as_measured_s(one.first_path.delay_s, late_taps);
                }
            }
            return all;
        }
        let count = self.taps.windowed.responses().count();
        let mut found: Vec<Visible> =
            (0..count).into_par_iter().filter_map(|index| self.visible(index)).collect();
        if let Some(extent) = self.counted_extent() {
            self.complete(&mut found, extent);
        }
        let mut all = vec![None; count];
        found.iter().for_each(|one| all[one.index] = Some(one.statistics));
        all
    }

    /// The mean power of each kept tap: net of noise, and zero where there is only noise or the
    /// threshold cuts.
    pub fn net_profile(&self) -> Vec<f64> {
        let profile = &self.profile[self.kept()];
        let least = self.threshold(profile);
        let net = |(&power, &is_signal): (&f64, &bool)| match self.options.noise {
            _ if power < least => 0.0,
            Noise::Remove if is_signal => power - self.noise_power().unwrap_or(0.0),
            Noise::Remove => 0.0,
            Noise::Keep => power,
        };
        profile.iter().zip(self.is_signal()).map(net).collect()
    }

    /// The extent, unless a threshold has been asked to decide which taps count.
    pub(super) fn counted_extent(&self) -> Option<&Extent> {
        self.extent.as_ref().filter(|_| self.options.threshold_db.is_none())
    }

    /// The delay of each response's first path, as its statistics have it.
    pub(super) fn first_paths_s(&self) -> Vec<Option<f64>> {
        let responses = (0..self.taps.windowed.responses().count()).into_par_iter();
        responses.map(|index| Some(self.visible(index)?.statistics.first_path.delay_s)).collect()
    }

    /// Where the first paths of these responses lie, in taps of the whole axis.
    pub(super) fn arrival_positions(&self, responses: &[usize]) -> Vec<Option<f64>> {
        let from = self.extent.as_ref().map_or(0, |extent| extent.bounds.taps.start);
        let position = |&index: &usize| {
            let power: Vec<f64> =
                self.taps.windowed.responses().row(index)[from..].iter().map(Complex64::norm_sqr).collect();
            Some(from as f64 + self.arrival(index, from, &power)?.position)
        };
        responses.par_iter().map(position).collect()
    }

    /// Replaces the moments of what each response shows by those of all that the ensemble does.
    ///
    /// Power less noise is unbiased on any tap, but in a weak response the noise of a long tail
    /// swamps the result. So each result is drawn toward the others', as far as its noise warrants.
    fn complete(&self, found: &mut [Visible], extent: &Extent) {
        let delay_s = self.whole().delay_s();
        let counted = self.counted_profile(extent);
        let Some(ensemble) = Moments::of(counted.iter().map(|&(tap, power)| (delay_s.at(tap), power))) else {
            return;
        };
        // The continued tail enters as its moments: two equal paths that have the same.
        let tail = Moments::of(extent.continued(extent.tail).map(|(tap, power)| (delay_s.at(tap), power)));
        let tail = Vec::from_iter(tail.iter().flat_map(|tail| {
            [-1.0, 1.0].map(|side| {
                (
                    tail.mean_excess_delay_s + side * tail.rms_delay_spread_s,
                    0.5 * tail.energy / ensemble.energy,
                )
            })
        }));
        // About the ensemble's centre, so that a doubtful energy moves the result least.
        let offsets_s =
            Vec::from_iter(counted.iter().map(|&(tap, _)| delay_s.at(tap) - ensemble.mean_excess_delay_s));
        let tail_moments =
            raw_moments(tail.iter().map(|(at_s, share)| (at_s - ensemble.mean_excess_delay_s, *share)));
        let whole = |one: &Visible| -> Moments {
            let row = self.taps.windowed.responses().row(one.index);
            let noise_power = extent.noise_powers[one.index];
            let first = counted.partition_point(|(tap, _)| *tap < one.onset);
            let net = counted[first..].iter().map(|&(tap, _)| row[tap].norm_sqr() - noise_power);
            let own_moments = raw_moments(offsets_s[first..].iter().copied().zip(net));
            let mut moments = one.statistics.moments;
            moments.energy = own_moments[0].max(0.5 * moments.energy);
            let moment = |order: usize| {
                (own_moments[order] / moments.energy + tail_moments[order]) / (1.0 + tail_moments[0])
            };
            let offset_s = moment(1);
            let variance = moment(2) - offset_s * offset_s;
            moments.mean_excess_delay_s =
                ensemble.mean_excess_delay_s + offset_s - one.statistics.first_path.delay_s;
            // Noise can make the variance negative, and the sign has to survive until the pooling.
            moments.rms_delay_spread_s = variance.abs().sqrt().copysign(variance);
            moments
        };
        let whole: Vec<Moments> = found.par_iter().map(whole).collect();

        let pooled = |value: fn(&Moments) -> f64, weight: &dyn Fn(f64) -> f64| {
            let squares = counted
                .iter()
                .map(|&(tap, power)| (weight(delay_s.at(tap) - ensemble.mean_excess_delay_s).powi(2), power));
            let on_noise: f64 = squares.clone().map(|(square, _)| square).sum();
            let on_signal =
                squares.map(|(square, power)| square * power).sum::<f64>().max(0.0) / ensemble.energy;
            let errors = Vec::from_iter(found.iter().zip(&whole).map(|(one, whole)| {
                let noise = extent.noise_powers[one.index] / whole.energy;
                self.correlation_length * noise * (noise * on_noise + 2.0 * on_signal)
            }));
            let visible = Vec::from_iter(found.iter().map(|one| value(&one.statistics.moments)));
            pool(&Vec::from_iter(whole.iter().map(value)), &visible, &errors)
        };
        let means_s = pooled(|moments| moments.mean_excess_delay_s, &|offset_s| offset_s);
        let variances =
            pooled(|moments| moments.rms_delay_spread_s * moments.rms_delay_spread_s.abs(), &|offset_s| {
                offset_s * offset_s - ensemble.rms_delay_spread_s.powi(2)
            });
        for (index, one) in found.iter_mut().enumerate() {
            let moments = &mut one.statistics.moments;
            moments.energy = whole[index].energy;
            if variances[index] > 0.0 {
                moments.mean_excess_delay_s = means_s[index];
                moments.rms_delay_spread_s = variances[index].sqrt();
            }
            moments.rms_delay_spread_s = self.without_window_s(moments.rms_delay_spread_s);
        }
    }

    /// The counted taps, with their mean power net of noise.
    pub(super) fn counted_profile(&self, extent: &Extent) -> Vec<(usize, f64)> {
        let noise_power = self.noise_power().unwrap_or(0.0);
        set_in(&extent.is_counted).map(|tap| (tap, self.profile[tap] - noise_power)).collect()
    }

    /// A delay spread less the window's own.
    pub(super) fn without_window_s(&self, spread_s: f64) -> f64 {
        (spread_s * spread_s - self.window_variance_s2).max(0.0).sqrt()
    }

    fn visible(&self, index: usize) -> Option<Visible> {
        let (kept, whole_s) = (self.kept(), self.taps.windowed.delay_s());
        let delay_s = uwb_core::Grid::new(whole_s.at(kept.start), whole_s.step(), kept.len()).ok()?;
        let row = self.taps.windowed.responses().row(index);
        let mut power = Vec::new();
        powers_into(&row[kept.clone()], &mut power);
        let arrival = self.arrival(index, kept.start, &power)?;
        let first_path = arrival.describe(&power, &row[kept.start..], delay_s);

        let (origin_s, noise_power) = match self.options.noise {
            Noise::Keep => (delay_s.start(), 0.0),
            Noise::Remove => {
                power[..arrival.onset].fill(0.0);
                (first_path.delay_s, self.noise_of(index))
            }
        };
        if noise_power > 0.0 {
            let floor = Floor { power: noise_power, looks: 1.0, stride: self.stride() };
            let busy: Vec<bool> = floor.busy_neighbourhoods(&power).collect();
            let least = floor.threshold(1);
            power.iter_mut().zip(busy).filter(|(p, busy)| !busy && **p <= least).for_each(|(p, _)| *p = 0.0);
        }
        let least = self.threshold(&power);
        power.iter_mut().for_each(|p| *p = if *p < least { 0.0 } else { *p });
        let net = Vec::from_iter(power.iter().map(|&p| if p > 0.0 { p - noise_power } else { 0.0 }));
        let mut moments = Moments::of_taps(&net, delay_s.start() - origin_s, delay_s.step())?;
        if moments.rms_delay_spread_s < ROUNDING * delay_s.step() {
            moments.rms_delay_spread_s = 0.0;
        }
        let onset = if arrival.onset == 0 { 0 } else { kept.start + arrival.onset };
        Some(Visible {
            index,
            onset,
            statistics: DelayStatistics { moments, paths: PathCounts::of(&power), first_path },
        })
    }

    /// The arrival in `power`, which is that of response `index` from tap `first` on.
    fn arrival(&self, index: usize, first: usize, power: &[f64]) -> Option<Arrival> {
        let (responses, delay_s) = (self.taps.windowed.responses(), self.taps.windowed.delay_s());
        if self.first_path_reported {
            return Some(Arrival::reported(power, -delay_s.at(first) / delay_s.step()));
        }
        let recurs = |tap: usize, level: f64| {
            let others = (0..responses.count())
                .step_by(responses.count().div_ceil(WITNESSES))
                .filter(|&other| other != index);
            3 * others.clone().filter(|&other| responses.row(other)[first + tap].norm_sqr() > level).count()
                > others.count()
        };
        let detect = |noise_power: f64| {
            Arrival::detect(&responses.row(index)[first..], power, noise_power, self.pulse.ringing(), recurs)
        };
        // Raw statistics exist for any response that is not all zero.
        detect(self.noise_of(index)).or_else(|| (self.options.noise == Noise::Keep).then(|| detect(0.0))?)
    }

    /// The noise power of one response, which gain control or normalising may have made its own.
    pub(crate) fn noise_of(&self, index: usize) -> f64 {
        if let Some(extent) = &self.extent {
            return extent.noise_powers[index];
        }
        let Some(floor) = self.floor else { return 0.0 };
        let (row, kept) = (self.taps.windowed.responses().row(index), self.kept());
        if row.len() - kept.len() < FEWEST_NOISE_TAPS {
            return floor.power;
        }
        // As a share of the mean over the same taps, so that what is left of the tail cancels.
        let typical: f64 = self.profile[..kept.start].iter().chain(&self.profile[kept.end..]).sum();
        let own = energy(&row[..kept.start]) + energy(&row[kept.end..]);
        if typical > 0.0 { floor.power * own / typical } else { floor.power }
    }

    fn threshold(&self, power: &[f64]) -> f64 {
        self.options.threshold_db.map_or(0.0, |threshold_db| peak(power).1 * from_db(-threshold_db))
    }
}

/// `Σ P`, `Σ P τ` and `Σ P τ²` of pairs `(τ, P)`.
fn raw_moments(taps: impl Iterator<Item = (f64, f64)>) -> [f64; 3] {
    taps.fold([0.0; 3], |sums, (delay_s, power)| {
        [sums[0] + power, sums[1] + power * delay_s, sums[2] + power * delay_s * delay_s]
    })
}
