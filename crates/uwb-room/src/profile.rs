//! The mean profile of the multipath: exponentials joined end to end.

use crate::{DB_PER_LN, Dense};

/// The profile ends where it stays this far under its peak, in the logarithm: 70 dB.
const RANGE: f64 = 16.1;

/// `ln density = start + slope · (t − from_s)`, up to `to_s`.
#[derive(Clone, Copy, Debug)]
struct Segment {
    from_s: f64,
    to_s: f64,
    start: f64,
    slope_per_s: f64,
}

/// The density of the power against the time from the onset. Its integral is 1.
#[derive(Clone, Debug)]
pub(crate) struct Profile(Vec<Segment>);

impl Segment {
    fn energy(&self) -> f64 {
        let length_s = self.to_s - self.from_s;
        let rise = self.slope_per_s * length_s;
        // From the higher end, so that nothing overflows.
        let mean = if rise == 0.0 { 1.0 } else { -(-rise.abs()).exp_m1() / rise.abs() };
        (self.start + rise.max(0.0)).exp() * mean * length_s
    }
}

impl Profile {
    pub(crate) fn new(dense: &Dense, decay_s: f64) -> Self {
        let first = [0.0, dense.shape.first().map_or(0.0, |knot| knot[1])];
        let knots = std::iter::once(&first).chain(dense.shape.iter().filter(|knot| knot[0] > 0.0));
        let mut corners =
            Vec::from_iter(knots.map(|&[decays, db]| (decays * decay_s, db / DB_PER_LN - decays)));
        let peak = corners.iter().map(|corner| corner.1).fold(f64::MIN, f64::max);
        let (last_s, last) = corners[corners.len() - 1];
        if last > peak - RANGE {
            corners.push((last_s + (last - peak + RANGE) * decay_s, peak - RANGE));
        }
        let segment = |pair: &[(f64, f64)]| Segment {
            from_s: pair[0].0,
            to_s: pair[1].0,
            start: pair[0].1 - peak,
            slope_per_s: (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0),
        };
        let mut segments = Vec::from_iter(corners.windows(2).map(segment));
        let energy: f64 = segments.iter().map(Segment::energy).sum();
        segments.iter_mut().for_each(|segment| segment.start -= energy.ln());
        Self(segments)
    }

    pub(crate) fn length_s(&self) -> f64 {
        self.0.last().map_or(0.0, |segment| segment.to_s)
    }

    /// Replaces `powers` with the power in each of up to `most` cells, when the profile is stretched.
    pub(crate) fn cells(&self, cell_s: f64, stretch: f64, most: usize, powers: &mut Vec<f64>) {
        let step_s = cell_s / stretch;
        powers.clear();
        for segment in &self.0 {
            let end = ((segment.to_s / step_s - 0.5).ceil() as usize).min(most);
            let middle_s = (powers.len() as f64 + 0.5) * step_s;
            let first = step_s * (segment.start + segment.slope_per_s * (middle_s - segment.from_s)).exp();
            let ratio = (segment.slope_per_s * step_s).exp();
            let missing = end.saturating_sub(powers.len());
            powers.extend(std::iter::successors(Some(first), |power| Some(power * ratio)).take(missing));
        }
        // A profile that is short against a cell is sampled too coarsely to keep its integral.
        let total: f64 = powers.iter().sum();
        if total < f64::EPSILON && powers.len() < most || powers.is_empty() {
            *powers = vec![1.0];
        } else if powers.len() < most {
            powers.iter_mut().for_each(|power| *power /= total);
        }
    }
}
