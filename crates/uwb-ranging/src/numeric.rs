//! Small pieces of numerical work that several modules need.

use std::f64::consts::TAU;

use uwb_core::quantile;

/// An even function of time, tabulated up to its reach and zero beyond.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    values: Vec<f64>,
    points_per_tap: f64,
}

impl Curve {
    /// Points in a resolution cell. Straight lines between them are right to 1e-5 of the peak.
    const POINTS_PER_CELL: f64 = 256.0;
    /// Nodes of the midpoint rule over a spectrum: several to each turn at the longest reach.
    const NODES: usize = 256;

    /// The inverse transform of an even spectrum that ends at `edge` cycles a tap, scaled to 1 at time 0.
    pub(crate) fn of_spectrum(spectrum: impl Fn(f64) -> f64, edge: f64, cell: f64, reach: f64) -> Self {
        let points_per_tap = Self::POINTS_PER_CELL / cell;
        let mut values = vec![0.0; (reach * points_per_tap).ceil() as usize + 1];
        for frequency in midpoints(0.0, edge, Self::NODES) {
            // cos(nθ) by its three-term recurrence.
            let cosine = (TAU * frequency / points_per_tap).cos();
            let mut term = spectrum(frequency);
            let mut previous = term * cosine;
            for value in &mut values {
                *value += term;
                (previous, term) = (term, 2.0 * cosine * term - previous);
            }
        }
        let peak = values[0];
        Self { values, points_per_tap }.map(|_, value| value / peak)
    }

    /// Each value replaced by a function of its time and itself.
    pub(crate) fn map(mut self, change: impl Fn(f64, f64) -> f64) -> Self {
        for (index, value) in self.values.iter_mut().enumerate() {
            *value = change(index as f64 / self.points_per_tap, *value);
        }
        self
    }

    #[inline]
    pub(crate) fn at(&self, time: f64) -> f64 {
        let place = time.abs() * self.points_per_tap;
        let index = place as u32;
        match self.values.get(index as usize..index as usize + 2) {
            Some(pair) => pair[0] + (pair[1] - pair[0]) * (place - f64::from(index)),
            None => 0.0,
        }
    }

    pub(crate) fn reach(&self) -> f64 {
        (self.values.len() - 1) as f64 / self.points_per_tap
    }

    /// The Fourier transform, at cycles a tap.
    pub(crate) fn spectrum(&self, frequency: f64) -> f64 {
        let step = self.reach() / Self::NODES as f64;
        let term = |time: f64| self.at(time) * (TAU * frequency * time).cos();
        2.0 * step * midpoints(0.0, self.reach(), Self::NODES).map(term).sum::<f64>()
    }

    /// `∫ value² dt`.
    pub(crate) fn energy(&self) -> f64 {
        (2.0 * self.values.iter().map(|value| value * value).sum::<f64>() - 1.0) / self.points_per_tap
    }

    /// The time at which the curve first falls to `level`.
    pub(crate) fn falls_to(&self, level: f64) -> f64 {
        let main_lobe = &self.values[..self.main_lobe_points()];
        main_lobe.partition_point(|&value| value > level) as f64 / self.points_per_tap
    }

    /// The highest sidelobe at each time or later.
    pub(crate) fn sidelobes(&self) -> Self {
        let mut values = vec![0.0; self.values.len()];
        let main_lobe = self.main_lobe_points();
        let mut highest = 0.0f64;
        for index in (0..values.len()).rev() {
            if index >= main_lobe {
                highest = highest.max(self.values[index].abs());
            }
            values[index] = highest;
        }
        Self { values, points_per_tap: self.points_per_tap }
    }

    fn main_lobe_points(&self) -> usize {
        1 + self.values.windows(2).take_while(|pair| pair[1].abs() <= pair[0].abs()).count()
    }
}

/// The middles of `count` equal parts of an interval.
pub(crate) fn midpoints(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |part| low + (high - low) * (part as f64 + 0.5) / count as f64)
}

/// The top of the parabola through three equally spaced heights: its offset from the middle one, in
/// steps and within one, and its height.
pub(crate) fn vertex(before: f64, at: f64, after: f64) -> (f64, f64) {
    let slope = 0.5 * (after - before);
    let bend = 2.0 * at - before - after;
    let offset = if bend > 0.0 { (slope / bend).clamp(-1.0, 1.0) } else { 0.0 };
    (offset, at + offset * (slope - 0.5 * bend * offset))
}

/// The place and the height of a maximum near `start`, by parabolas through points `steps` apart.
pub(crate) fn summit(height: impl Fn(f64) -> f64, start: f64, steps: &[f64]) -> (f64, f64) {
    steps.iter().fold((start, 0.0), |(place, _), step| {
        let (offset, top) = vertex(height(place - step), height(place), height(place + step));
        (place + offset * step, top)
    })
}

/// The index of the first of the largest values; 0 if there are none.
pub(crate) fn index_of_largest(values: &[f64]) -> usize {
    let top = largest(values);
    values.iter().position(|&value| value == top).unwrap_or(0)
}

/// Running results that are kept apart, so that the compiler can use vectors.
const LANES: usize = 8;

fn fold_lanes(values: &[f64], start: f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut lanes = [start; LANES];
    for chunk in chunks {
        lanes.iter_mut().zip(chunk).for_each(|(lane, &value)| *lane = join(*lane, value));
    }
    lanes.iter().chain(rest).fold(start, |all, &value| join(all, value))
}

pub(crate) fn largest(values: &[f64]) -> f64 {
    fold_lanes(values, f64::NEG_INFINITY, |top, value| if value > top { value } else { top })
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    fold_lanes(values, 0.0, |sum, value| sum + value) / values.len() as f64
}

/// NaN if there are no values.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(&sorted(values), 0.5)
}

pub(crate) fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// The taps of a record of `taps` that lie from `first` to `last`.
#[inline]
pub(crate) fn taps_within(first: f64, last: f64, taps: usize) -> std::ops::Range<usize> {
    let end = ((last + 1.0) as usize).min(taps);
    let below = first as usize;
    (below + usize::from((below as f64) < first)).min(end)..end
}

pub(crate) fn db(power: f64) -> f64 {
    10.0 * power.log10()
}
