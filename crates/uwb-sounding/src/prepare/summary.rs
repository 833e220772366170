//! Delay statistics of the mean profile, and how far the noise lets them be trusted.

use uwb_core::Complex64;
use uwb_core::delay::{Moments, coherence_bandwidth_hz};

use super::extent::Extent;
use super::tail::Tail;
use super::{MATERIAL_CHANGE, Prepared};
use crate::fourier::Fourier;
use crate::numeric::{db, mean, peak, set_in};

/// A single path shows a third of one over the bandwidth through a pulse; under half of that
/// cell, nothing more can be told.
const RESOLVED_CELLS: f64 = 0.5;
/// Where no tail shows, one with this decay is supposed just under the noise: that of a typical
/// room (IEEE 802.15.4a has 12 to 26 ns for homes and offices).
const TYPICAL_DECAY_S: f64 = 20e-9;
/// A tail that does show may decay this much more slowly under the noise.
const SLOWER: f64 = 1.25;
/// The frequency correlation is not judged where the pulse's own has fallen under this.
const LEAST_PULSE_CORRELATION: f64 = 0.5;
/// The parts of a profile with no floor, of which the quietest bounds the noise; a record with
/// fewer taps than this is all channel.
const QUIETEST_PART: usize = 16;
const FEWEST_TAPS: usize = 32;
/// Standard errors to a 95% bound.
const COVERAGE: f64 = 1.96;

/// The mean profile in brief.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProfileSummary {
    /// Its rms delay spread.
    pub rms_delay_spread_s: f64,
    /// Whether that is more than a single path would show.
    pub is_resolved: bool,
    /// Where the channel's own frequency correlation falls to 0.5, if it does within `widest_offset_hz`.
    pub coherence_bandwidth_50_hz: Option<f64>,
    /// Where it falls to 0.9.
    pub coherence_bandwidth_90_hz: Option<f64>,
    /// The widest frequency offset that the window and the pulse let be judged.
    pub widest_offset_hz: f64,
    /// `None` where noise is kept, or a threshold decides which taps count.
    pub reach: Option<Reach>,
}

/// How deep the delay statistics see.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reach {
    /// From the peak of the mean profile down to the weakest power that is counted.
    pub dynamic_range_db: f64,
    /// The delay of the last tap that is counted.
    pub last_delay_s: f64,
    /// The rms delay spread with nothing under the noise, and the noise at its 95% bound.
    pub least_spread_s: f64,
    /// The same with all that the noise may hide.
    pub greatest_spread_s: f64,
    /// Whether either lies over 15% from the figure.
    pub is_noise_limited: bool,
}

impl Prepared {
    /// Of the mean profile, with the responses at one time origin; `None` if it has no power.
    pub fn profile_summary(&self) -> Option<ProfileSummary> {
        if let Some(origins) = &self.origins {
            return origins.aligned.profile_summary();
        }
        let step_s = self.whole().delay_s().step();
        let Some(extent) = self.counted_extent() else {
            let net = self.net_profile();
            let spread_s = self.spread_s(net.iter().copied().enumerate())?;
            return Some(ProfileSummary {
                rms_delay_spread_s: spread_s,
                is_resolved: self.extent.is_none() || self.resolves(spread_s),
                coherence_bandwidth_50_hz: coherence_bandwidth_hz(&net, step_s, 0.5),
                coherence_bandwidth_90_hz: coherence_bandwidth_hz(&net, step_s, 0.9),
                widest_offset_hz: 0.5 / step_s,
                reach: None,
            });
        };
        let mut net = self.counted_profile(extent);
        net.extend(extent.continued(extent.tail));
        let spread_s = self.without_window_s(self.spread_s(net.iter().copied())?);
        let correlation = self.frequency_correlation(&net);
        let crossing_hz = |level: f64| {
            let pair = correlation.windows(2).find(|pair| pair[1].1 <= level)?;
            let ((near_hz, above), (far_hz, below)) = (pair[0], pair[1]);
            Some(near_hz + (far_hz - near_hz) * (above - level) / (above - below))
        };
        Some(ProfileSummary {
            rms_delay_spread_s: spread_s,
            is_resolved: self.resolves(spread_s),
            coherence_bandwidth_50_hz: crossing_hz(0.5).filter(|_| self.resolves(spread_s)),
            coherence_bandwidth_90_hz: crossing_hz(0.9).filter(|_| self.resolves(spread_s)),
            widest_offset_hz: correlation.last()?.0,
            reach: self.reach(extent, spread_s),
        })
    }

    /// The energy of the mean profile, net of noise.
    pub(crate) fn net_energy(&self) -> f64 {
        let Some(extent) = &self.extent else { return self.net_profile().iter().sum() };
        self.counted_profile(extent)
            .into_iter()
            .chain(extent.continued(extent.tail))
            .map(|(_, power)| power)
            .sum()
    }

    fn resolves(&self, spread_s: f64) -> bool {
        spread_s >= RESOLVED_CELLS * self.resolution_s()
    }

    fn moments(&self, taps: impl Iterator<Item = (usize, f64)> + Clone) -> Option<Moments> {
        let delay_s = self.whole().delay_s();
        Moments::of(taps.map(|(tap, power)| (delay_s.at(tap), power)))
    }

    fn spread_s(&self, taps: impl Iterator<Item = (usize, f64)> + Clone) -> Option<f64> {
        Some(self.moments(taps)?.rms_delay_spread_s)
    }

    /// Offsets in hertz, with the magnitude of the correlation over the pulse's own.
    fn frequency_correlation(&self, net: &[(usize, f64)]) -> Vec<(f64, f64)> {
        /// Offsets to an independent one: a line between them is within 0.1% of the curve.
        const OVERSAMPLING: usize = 16;
        let length = (OVERSAMPLING * self.profile.len()).next_power_of_two();
        let mut power = vec![Complex64::ZERO; length];
        net.iter().for_each(|&(tap, net)| power[tap] = net.into());
        let sums = Fourier::new(length).forward(power);
        let of_pulse = self.pulse.correlation();
        let offsets = (0..=length / 2).map(|lag| (lag, lag as f64 / length as f64));
        offsets
            .take_while(|&(_, cycles)| of_pulse(cycles) >= LEAST_PULSE_CORRELATION)
            .map(|(lag, cycles)| {
                (cycles / self.whole().delay_s().step(), (sums[lag] / sums[0]).norm() / of_pulse(cycles))
            })
            .collect()
    }

    fn reach(&self, extent: &Extent, spread_s: f64) -> Option<Reach> {
        let delay_s = self.whole().delay_s();
        let counted = self.counted_profile(extent);
        let seen = self.moments(counted.iter().copied())?;
        let noise_power = self.noise_power().unwrap_or(0.0);

        let unseen = Tail {
            from: extent.last() + 1,
            power: extent.faintest_power,
            decay_taps: TYPICAL_DECAY_S / delay_s.step(),
        };
        let hidden = match extent.tail {
            _ if self.floor.is_none() => None,
            // A decay within the pulse's own width is the skirt of the last path, and no tail.
            Some(tail) if tail.decay_taps > self.stride() => {
                Some(Tail { decay_taps: SLOWER * tail.decay_taps, ..tail })
            }
            _ => Some(Tail { power: unseen.power.min(2.0 * noise_power), ..unseen }),
        };
        let doubtful = set_in(&extent.is_doubtful).map(|tap| (tap, self.profile[tap] - noise_power));
        let hidden = extent.continued(hidden).filter(|(tap, _)| !extent.is_doubtful[*tap]);
        let most_s = self.spread_s(counted.iter().copied().chain(doubtful).chain(hidden))?;

        // How each tap's power moves the variance of delay.
        let weights = counted.iter().map(|&(tap, _)| {
            ((delay_s.at(tap) - seen.mean_excess_delay_s).powi(2) - seen.rms_delay_spread_s.powi(2))
                / seen.energy
        });
        let by_floor = extent.floor_error * weights.clone().sum::<f64>();
        let by_taps = noise_power
            * (weights.map(|weight| weight * weight).sum::<f64>() * self.correlation_length
                / extent.noise_powers.len() as f64)
                .sqrt();
        let margin = COVERAGE * by_floor.hypot(by_taps);
        let moved =
            |spread_s: f64, by: f64| self.without_window_s((spread_s * spread_s + by).max(0.0).sqrt());
        // With no floor in sight, the noise may be as strong as the quietest part of the profile.
        let parts = self.profile.chunks(self.profile.len().div_ceil(QUIETEST_PART)).map(mean);
        let unseen_noise =
            parts.reduce(f64::min).filter(|_| self.floor.is_none() && self.profile.len() >= FEWEST_TAPS);
        let least_s = unseen_noise.map_or(seen.rms_delay_spread_s, |noise| {
            let net = counted.iter().map(|(tap, power)| (*tap, power - noise));
            self.spread_s(net).filter(|_| mean(&self.profile) > 2.0 * noise).unwrap_or(0.0)
        });
        let least_spread_s = moved(least_s, -margin).min(spread_s);
        let greatest_spread_s = moved(most_s, margin).max(spread_s);
        let figure_s = spread_s.max(RESOLVED_CELLS * self.resolution_s());
        Some(Reach {
            dynamic_range_db: db(peak(&self.profile).1 / extent.faintest_power),
            last_delay_s: delay_s.at(extent.last()),
            least_spread_s,
            greatest_spread_s,
            is_noise_limited: greatest_spread_s > (1.0 + MATERIAL_CHANGE) * figure_s
                || spread_s - least_spread_s > MATERIAL_CHANGE * figure_s,
        })
    }
}
