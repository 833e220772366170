//! The rail as a tapered linear array, and its beam pattern.

use std::f64::consts::TAU;

use uwb_core::render::phasor;
use uwb_core::{Complex64, Error, Grid, Quantity, SPEED_OF_LIGHT_M_PER_S, check};

/// Fewer elements than this form no beam.
const MIN_ELEMENTS: usize = 4;
/// A longer rail is cut into subarrays, since its beam would be narrower than the grid of angles, and the
/// waves across it not plane. In wavelengths at the highest frequency.
const MAX_WAVELENGTHS: f64 = 64.0;
/// The points of the tabulated patterns: at least 16 to a lobe of the longest subarray.
const TABLE_POINTS: usize = 4096;
/// The most sub-bands over which the pattern is averaged.
const MAX_SUB_BANDS: usize = 1024;

/// One position of a subarray.
pub(super) struct Element {
    /// Its place among the responses of a rail.
    pub(super) index: usize,
    /// From the middle of the subarray.
    pub(super) offset_m: f64,
    /// The weights of a subarray sum to 1.
    pub(super) weight: f64,
}

pub(super) struct Aperture {
    /// They overlap by half or more.
    pub(super) subarrays: Vec<Vec<Element>>,
    /// The median step between neighbours.
    pub(super) spacing_m: f64,
    /// The length of the longest subarray.
    pub(super) length_m: f64,
}

impl Aperture {
    pub(super) fn new(positions_m: &[f64], highest_hz: f64) -> Result<Self, Error> {
        let count = check::at_least("positions on a rail", positions_m.len(), MIN_ELEMENTS)?;
        positions_m.iter().try_for_each(|&position_m| check::finite("a position", position_m).map(drop))?;
        let mut sorted = Vec::from_iter(positions_m.iter().copied().enumerate());
        sorted.sort_by(|a, b| a.1.total_cmp(&b.1));
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].1 == pair[1].1) {
            let cause = format!("two sweeps of one rail are at {} m: give each position once", pair[0].1);
            return Err(Error::Unsuitable(cause));
        }
        let mut steps_m = Vec::from_iter(sorted.windows(2).map(|pair| pair[1].1 - pair[0].1));
        steps_m.sort_by(f64::total_cmp);
        let spacing_m = uwb_core::quantile(&steps_m, 0.5);

        let longest_m = MAX_WAVELENGTHS * SPEED_OF_LIGHT_M_PER_S / highest_hz;
        let size = ((longest_m / spacing_m) as usize).saturating_add(1).clamp(MIN_ELEMENTS, count);
        let hops = (2 * (count - size)).div_ceil(size);
        let parts = (0..=hops).map(|hop| &sorted[hop * (count - size) / hops.max(1)..][..size]);
        let length_m = parts.clone().map(|part| part[size - 1].1 - part[0].1).fold(0.0, f64::max);
        if length_m > 2.0 * longest_m {
            return Err(Error::Unsuitable(format!(
                "{size} neighbouring positions span {}, which is too far to form a beam at {}: check their unit",
                Quantity(length_m, "m"),
                Quantity(highest_hz, "Hz")
            )));
        }
        Ok(Self { subarrays: parts.map(tapered).collect(), spacing_m, length_m })
    }

    /// The pattern for a path whose power is spread over `tones_hz` as `spectrum` is.
    pub(super) fn pattern(&self, tones_hz: Grid, spectrum: &[f64]) -> Pattern {
        // At one frequency the pattern depends on the product of frequency and offset alone.
        let at_highest = Pattern::tabulate(|offset| {
            let turns_per_m = offset * tones_hz.last() / SPEED_OF_LIGHT_M_PER_S;
            let term = |element: &Element| phasor(turns_per_m * element.offset_m) * element.weight;
            let gain = |subarray: &Vec<Element>| subarray.iter().map(term).sum::<Complex64>().norm_sqr();
            self.subarrays.iter().map(gain).sum::<f64>() / self.subarrays.len() as f64
        });
        let width = spectrum.len().div_ceil(MAX_SUB_BANDS);
        let total: f64 = spectrum.iter().sum();
        let sub_bands = Vec::from_iter(spectrum.chunks(width).enumerate().map(|(index, powers)| {
            let middle_hz = tones_hz.at(index * width + powers.len() / 2);
            (middle_hz / tones_hz.last(), powers.iter().sum::<f64>() / total)
        }));
        Pattern::tabulate(|offset| {
            sub_bands.iter().map(|(ratio, share)| share * at_highest.at(ratio * offset)).sum()
        })
    }
}

/// A Hamming taper, times the length of rail for which each position stands.
fn tapered(part: &[(usize, f64)]) -> Vec<Element> {
    let last = part.len() - 1;
    let middle_m = 0.5 * (part[0].1 + part[last].1);
    let length_m = part[last].1 - part[0].1;
    let element = |(place, &(index, position_m)): (usize, &(usize, f64))| {
        let [before, after] = [place.saturating_sub(1), last.min(place + 1)];
        let cell_m = (part[after].1 - part[before].1) / (after - before) as f64;
        let offset_m = position_m - middle_m;
        Element { index, offset_m, weight: cell_m * (0.54 + 0.46 * (TAU * offset_m / length_m).cos()) }
    };
    let mut elements = Vec::from_iter(part.iter().enumerate().map(element));
    let total: f64 = elements.iter().map(|element| element.weight).sum();
    elements.iter_mut().for_each(|element| element.weight /= total);
    elements
}

/// The power gain against the offset between the sines of a path's angle and of the beam's, from 0 to 2.
pub(super) struct Pattern(Vec<f64>);

impl Pattern {
    const STEP: f64 = 2.0 / TABLE_POINTS as f64;

    fn tabulate(gain: impl Fn(f64) -> f64) -> Self {
        Self((0..=TABLE_POINTS).map(|index| gain(index as f64 * Self::STEP)).collect())
    }

    pub(super) fn at(&self, offset: f64) -> f64 {
        let place = offset.abs() / Self::STEP;
        let below = (place as usize).min(TABLE_POINTS - 1);
        self.0[below] + (place - below as f64) * (self.0[below + 1] - self.0[below])
    }

    /// The full width at half power of the broadside beam; π if it never falls so far.
    pub(super) fn beamwidth_rad(&self) -> f64 {
        let crossing = self.0.windows(2).enumerate().find(|(_, pair)| pair[1] < 0.5);
        let offset = crossing
            .map_or(1.0, |(index, pair)| (index as f64 + (pair[0] - 0.5) / (pair[0] - pair[1])) * Self::STEP);
        2.0 * offset.min(1.0).asin()
    }
}
