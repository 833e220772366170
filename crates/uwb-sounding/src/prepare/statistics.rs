//! Delay statistics of each response, net of noise.

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::Complex64;
use uwb_core::delay::{Moments, PathCounts};

use super::first_path::{Arrival, FirstPath};
use super::noise::Floor;
use super::{Noise, Prepared};
use crate::numeric::{energy, from_db, peak};

/// With fewer taps outside the kept ones, a response's own noise is too uncertain to use.
const FEWEST_NOISE_TAPS: usize = 64;
/// Responses that are asked whether a lone tap recurs.
const WITNESSES: usize = 16;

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

impl Prepared {
    /// The statistics of each response; `None` for one with nothing above its noise.
    pub fn delay_statistics(&self) -> Vec<Option<DelayStatistics>> {
        (0..self.taps.windowed.responses().count())
            .into_par_iter()
            .map(|index| self.statistics_of(index))
            .collect()
    }

    /// The mean power of each kept tap as the delay statistics see it: net of noise, and zero
    /// where there is only noise or the threshold cuts.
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

    /// Where each first path lies, in taps of the whole axis.
    pub(super) fn arrival_positions(&self) -> Vec<Option<f64>> {
        let position = |index: usize| {
            let power: Vec<f64> =
                self.taps.windowed.responses().row(index).iter().map(Complex64::norm_sqr).collect();
            Some(self.arrival(index, 0, &power)?.position)
        };
        (0..self.taps.windowed.responses().count()).into_par_iter().map(position).collect()
    }

    fn statistics_of(&self, index: usize) -> Option<DelayStatistics> {
        let (kept, whole_s) = (self.kept(), self.taps.windowed.delay_s());
        let delay_s = uwb_core::Grid::new(whole_s.at(kept.start), whole_s.step(), kept.len()).ok()?;
        let row = self.taps.windowed.responses().row(index);
        let mut power: Vec<f64> = row[kept.clone()].iter().map(Complex64::norm_sqr).collect();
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
            let floor = Floor { power: noise_power, looks: 1.0 };
            let busy: Vec<bool> = floor.busy_neighbourhoods(&power).collect();
            let quiet = power.iter_mut().zip(busy).filter(|(p, busy)| !busy && **p <= floor.tap_threshold());
            quiet.for_each(|(p, _)| *p = 0.0);
        }
        let least = self.threshold(&power);
        power.iter_mut().filter(|p| **p < least).for_each(|p| *p = 0.0);
        let net = delay_s
            .iter()
            .zip(&power)
            .filter(|(_, p)| **p > 0.0)
            .map(|(tap_s, p)| (tap_s - origin_s, p - noise_power));
        Some(DelayStatistics { moments: Moments::of(net)?, paths: PathCounts::of(&power), first_path })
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
        let (taps, noise_power) = (&responses.row(index)[first..], self.noise_of(index));
        // Raw statistics exist for any response that is not all zero.
        let regardless =
            || (self.options.noise == Noise::Keep).then(|| Arrival::detect(taps, power, 0.0, recurs))?;
        Arrival::detect(taps, power, noise_power, recurs).or_else(regardless)
    }

    /// The noise power of one response, which gain control or normalising may have made its own.
    fn noise_of(&self, index: usize) -> f64 {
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
