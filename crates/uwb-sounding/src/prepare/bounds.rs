//! Where on the delay axis the channel begins and ends, and what lies outside it.

use std::ops::Range;

use uwb_core::delay::Moments;
use uwb_core::{Complex64, Note, Quantity, quantile};

use super::noise::{neighbourhood, neighbours};
use super::{MATERIAL_CHANGE, Prepared};
use crate::numeric::{db, energy, mean, peak, set_in, sorted, spread_out};

/// Leakage before delay 0 reaches into the last eighth of a periodic axis; echoes that late
/// would mean too coarse a frequency step.
const LAST_PART: usize = 8;
/// More of the energy than this is an echo, wherever it lies.
const LEAKAGE_SHARE: f64 = 0.02;
/// A profile that climbs this much from its lowest point is no longer decaying.
const RISE: f64 = 4.0;
/// A stray spike has less than this share of the energy.
const SPIKE_SHARE: f64 = 0.05;
/// It leads by more than a detour of 30 m, and by this many delay spreads of all that follows:
/// no blocked direct path has so long a silence behind it.
const SPIKE_LEAD_S: f64 = 100e-9;
const SPIKE_LEAD_SPREADS: f64 = 5.0;

#[derive(Clone, Debug)]
pub(super) struct Bounds {
    pub(super) taps: Range<usize>,
    /// The first tap within 20 dB of the profile's peak.
    pub(super) first_path: usize,
    /// The share of the energy that leaks before delay 0.
    pub(super) leakage_share: f64,
    pub(super) steps: Vec<Note>,
    pub(super) warnings: Vec<Note>,
}

impl Prepared {
    /// `is_plain` marks the taps that hold more than noise, however little.
    pub(super) fn bounds(&self, is_plain: &[bool]) -> Bounds {
        let (taps, delay_s) = (self.profile.len(), self.whole().delay_s());
        let noise_power = self.noise_power().unwrap_or(0.0);
        let net =
            self.profile.iter().zip(is_plain).map(|(power, &is)| if is { power - noise_power } else { 0.0 });
        let net = Net(net.collect());
        let (mut steps, mut warnings) = (Vec::new(), Vec::new());

        let end = self.wrapped_leakage(&net, is_plain).unwrap_or(taps);
        let least = peak(&self.profile).1 * uwb_core::first_path::SHARE_OF_PEAK;
        let mut start = 0;
        while let Some((spike, after)) = self.stray_spike(&net, start..end) {
            let message = format!(
                "A lone spike at {}, {:.0} dB under the peak, leads the channel by {}. It was taken for crosstalk or a \
                 wrapped echo, and left out. If it is the first path, --raw counts it.",
                Quantity(delay_s.at(spike), "s"),
                db(peak(&self.profile).1 / self.profile[spike]),
                Quantity((after - spike) as f64 * delay_s.step(), "s")
            );
            let past = (spike + after) / 2;
            // Before delay 0, only what could pass for the first path would have counted.
            let matters = self.profile[spike] > least
                || delay_s.at(spike) >= 0.0
                    && net.spread(start..end) > (1.0 + MATERIAL_CHANGE) * net.spread(past..end);
            if matters { &mut warnings } else { &mut steps }.push(Note::new("stray_spike", message));
            start = past;
        }
        let first_path =
            (start..end).find(|&tap| self.is_signal[tap] && self.profile[tap] > least).unwrap_or(start);
        let at_zero = (-delay_s.start() / delay_s.step()).max(0.0) as usize;
        let causal = at_zero.min(first_path.saturating_sub(neighbours(self.stride()))).max(start);

        let leakage_share =
            ((net.energy(start..causal) + net.energy(end..taps)) / net.energy(0..taps)).max(0.0);
        if net.spread(start..taps) > (1.0 + MATERIAL_CHANGE) * net.spread(causal..end) && end < taps {
            let message = format!(
                "Weak energy at the end of the delay axis, {:.0} dB under the total, was taken for leakage before delay 0 \
                 and left out. If it is a late echo, the delay spread is {:.3}: measure with a finer frequency step to tell.",
                -db(leakage_share),
                Quantity(net.spread(start..taps) * delay_s.step(), "s")
            );
            warnings.push(Note::new("precursor", message));
        }
        if set_in(&self.is_signal).any(|tap| (start..causal).contains(&tap) || tap >= end) {
            let message =
                format!("Left out what leaks before delay 0, {:.0} dB under the total.", -db(leakage_share));
            steps.push(Note::new("precursor", message));
        }
        Bounds { taps: causal..end, first_path, leakage_share, steps, warnings }
    }

    /// The tap from which the end of the axis belongs before delay 0.
    fn wrapped_leakage(&self, net: &Net, is_plain: &[bool]) -> Option<usize> {
        let taps = self.profile.len();
        let strongest = peak(&self.profile).0;
        let (first, last) = (set_in(is_plain).next()?, set_in(is_plain).next_back()?);
        // A record in time wraps only if it is a transform, which has its channel in the first half.
        let may_wrap = self.options.gate_s.is_none() && (self.is_periodic || first < taps / 2);
        if !may_wrap || last < taps - taps / LAST_PART {
            return None;
        }
        let later = Vec::from_iter(set_in(is_plain).filter(|&tap| tap >= strongest));
        let gap = later.windows(2).max_by_key(|pair| pair[1] - pair[0])?;
        let cut = if gap[1] - gap[0] > (taps - last).max(2 * neighbours(self.stride())) {
            gap[1]
        } else {
            let local = |tap: usize| mean(&self.profile[neighbourhood(tap, taps, self.stride())]);
            let late = taps - taps / LAST_PART;
            let crest = late + peak(&self.profile[late..]).0;
            let valley = (strongest.max(taps / 2)..crest).min_by(|&a, &b| local(a).total_cmp(&local(b)))?;
            Some(valley).filter(|&valley| local(crest) > RISE * local(valley))?
        };
        let is_weak = net.energy(cut..taps) < LEAKAGE_SHARE * net.energy(0..taps);
        (cut > taps / 2 && is_weak && !self.holds_a_response(cut..taps)).then_some(cut)
    }

    /// The strongest tap of a spike ahead of the channel, and the tap at which the channel begins.
    fn stray_spike(&self, net: &Net, within: Range<usize>) -> Option<(usize, usize)> {
        let strongest = peak(&self.profile).0;
        let step_s = self.whole().delay_s().step();
        let earlier = Vec::from_iter((within.start..=strongest).filter(|&tap| self.is_signal[tap]));
        let gap = earlier.windows(2).find(|pair| (pair[1] - pair[0]) as f64 * step_s > SPIKE_LEAD_S)?;
        let spike = within.start..gap[0] + 1;
        let is_stray = (gap[1] - gap[0]) as f64 > SPIKE_LEAD_SPREADS * net.spread(gap[1]..within.end)
            && net.energy(spike.clone()) < SPIKE_SHARE * net.energy(within)
            && !self.holds_a_response(spike.clone());
        is_stray.then(|| (spike.start + peak(&self.profile[spike]).0, gap[1]))
    }

    /// Whether these taps hold most of some response, as of a weak one that came at another time.
    /// Leakage may outweigh a weak response too, but is in all of them.
    fn holds_a_response(&self, taps: Range<usize>) -> bool {
        const SAMPLE: usize = 1024;
        /// The lower quartile of the energy on them, over its mean, if they are not in all.
        const RARE: f64 = 0.1;
        let responses = self.taps.windowed.responses();
        let rows = spread_out(responses.count(), SAMPLE).map(|index| responses.row(index));
        let within = |row: &[Complex64]| -> f64 {
            taps.clone().filter(|&tap| self.is_signal[tap]).map(|tap| row[tap].norm_sqr()).sum()
        };
        let energies = sorted(rows.clone().map(within));
        let is_rare = responses.count() < 4 || quantile(&energies, 0.25) < RARE * mean(&energies);
        is_rare && rows.into_iter().any(|row| within(row) > 0.5 * energy(row))
    }
}

/// A profile net of noise.
struct Net(Vec<f64>);

impl Net {
    fn energy(&self, taps: Range<usize>) -> f64 {
        self.0[taps].iter().sum()
    }

    /// In taps.
    fn spread(&self, taps: Range<usize>) -> f64 {
        Moments::of(taps.map(|tap| (tap as f64, self.0[tap])))
            .map_or(0.0, |moments| moments.rms_delay_spread_s)
    }
}
