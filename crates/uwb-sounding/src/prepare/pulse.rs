//! What a single path looks like, through the window and the sounder's band.

use std::f64::consts::{PI, TAU};

use uwb_core::Window;

use super::spectrum::EDGE_DB;
use crate::fourier::Band;
use crate::numeric::from_db;

/// The points on which the pulse's spectrum is tabulated.
const POINTS: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pulse {
    pub(super) window: Window,
    /// What the window spans.
    pub(crate) sampled: Band,
    /// What the signal fills.
    pub(crate) occupied: Band,
    /// Whether filters bound the signal on both sides, as they do a chip's or a scope's pulse.
    pub(super) is_filtered: bool,
}

impl Pulse {
    pub(super) fn new(window: Window, sampled: Band) -> Self {
        Self { window, sampled, occupied: sampled, is_filtered: false }
    }

    /// One over the occupied bandwidth, in taps.
    pub(crate) fn resolution(self) -> f64 {
        self.occupied.oversampling()
    }

    /// Whether a path spreads over several taps, so that fractions of a tap can be told.
    pub(crate) fn is_smooth(self) -> bool {
        self.window != Window::Rectangular || self.occupied.count < self.occupied.period
    }

    /// The resolution, if a filter's sidelobes are left for want of a window.
    pub(super) fn ringing(self) -> Option<f64> {
        (self.is_smooth() && self.window == Window::Rectangular).then(|| self.resolution())
    }

    /// What the window adds to the variance of delay, in squared taps.
    pub(super) fn window_variance(self) -> f64 {
        let weights = self.window.weights(POINTS).unwrap_or_default();
        let slopes: f64 = weights.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let power: f64 = weights.iter().map(|weight| weight * weight).sum();
        slopes / power * (self.sampled.oversampling() * (POINTS - 1) as f64 / TAU).powi(2)
    }

    /// A bound on the share of a path's power that the window leaves `taps` away: Hann's
    /// envelope. Zero within the main lobe, or with no window.
    pub(crate) fn sidelobe(self, taps: usize) -> f64 {
        // The path may lie half a cell nearer than its strongest tap.
        let cells = taps as f64 / self.sampled.oversampling() - 0.5;
        if self.window == Window::Rectangular || cells < 2.0 {
            return 0.0;
        }
        (PI * cells * (cells * cells - 1.0)).powi(-2)
    }

    /// The frequency correlation of a single path, against the offset in cycles a tap. A filter
    /// is taken as Gaussian: a measured spectrum would hold the channel's own ripple too.
    pub(super) fn correlation(self) -> impl Fn(f64) -> f64 {
        let mut amplitudes = self.window.weights(POINTS).unwrap_or_default();
        if self.is_filtered {
            let half_width = 0.5 * self.occupied.count as f64;
            let centre = (self.occupied.first - self.sampled.first) as f64 + half_width;
            for (point, amplitude) in amplitudes.iter_mut().enumerate() {
                let tone = (point as f64 + 0.5) * self.sampled.count as f64 / POINTS as f64;
                *amplitude *= from_db(0.5 * EDGE_DB * ((tone - centre) / half_width).powi(2));
            }
        }
        let overlap = |lag: usize| amplitudes[lag..].iter().zip(&amplitudes).map(|(a, b)| a * b).sum::<f64>();
        let table = Vec::from_iter((0..=POINTS).map(|lag| overlap(lag) / overlap(0)));
        let is_shaped = self.is_filtered || self.window != Window::Rectangular;
        move |cycles_per_tap| {
            let lag = cycles_per_tap * self.sampled.oversampling() * POINTS as f64;
            match table.get(lag as usize..lag as usize + 2) {
                _ if !is_shaped => 1.0,
                Some(&[below, above]) => below + lag.fract() * (above - below),
                _ => 0.0,
            }
        }
    }
}
