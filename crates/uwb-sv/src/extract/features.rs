//! The statistics of one response that a simulated fit matches. None depends on its level or its
//! time of flight, and none is a delay spread or a count of paths: those judge the model.

use uwb_core::Ray;

use super::sounder::Seen;

/// Taps ahead of the origin that a first path's flank can reach.
const FLANK: usize = 2;
/// Noise passes this multiple of its power on one tap in 300 000.
const ABOVE_NOISE: f64 = 12.6;
/// The first bin holds the first path whole.
const FIRST_EDGE: f64 = 5.0;
const MOST_BINS: usize = 12;
const BLOCKS: [usize; 3] = [1, 6, 36];

/// The first tap within 20 dB of the strongest and above the noise.
pub(super) fn origin(seen: &Seen) -> usize {
    let strongest = seen.power.iter().copied().fold(0.0, f64::max);
    let level = (0.01 * strongest).max(ABOVE_NOISE * seen.noise_power).min(strongest);
    seen.power.iter().position(|&power| power >= level).unwrap_or(0)
}

/// The local maxima above the noise, as rays at interpolated delays.
pub(super) fn peaks(seen: &Seen, span: usize, tap_s: f64) -> Vec<Ray> {
    let first = origin(seen).saturating_sub(1);
    let runs = seen.power[first..].windows(3).take(span).zip(first + 1..);
    let maxima = runs
        .filter(|(run, _)| run[1] > run[0] && run[1] >= run[2] && run[1] > ABOVE_NOISE * seen.noise_power);
    let ray = |(run, tap): (&[f64], usize)| {
        let [before, at, after] = [run[0], run[1], run[2]].map(f64::sqrt);
        let offset = 0.5 * (after - before) / (2.0 * at - before - after);
        Ray::new(seen.start_s + (tap as f64 + offset) * tap_s, at.into(), 0)
    };
    maxima.map(ray).collect()
}

/// Bins of excess delay that widen geometrically.
pub(super) struct Features {
    /// In taps from the flank.
    pub(super) edges: Vec<usize>,
}

impl Features {
    pub(super) fn new(span: usize) -> Self {
        let ratio = (span as f64 / FIRST_EDGE).powf(1.0 / MOST_BINS as f64).max(1.3);
        let later = std::iter::successors(Some(FIRST_EDGE), |edge| Some(edge * ratio))
            .map(|edge| edge.round() as usize);
        let edges = [0]
            .into_iter()
            .chain(later.take_while(|&edge| (edge as f64) < 0.9 * span as f64))
            .chain([span])
            .collect();
        Self { edges }
    }

    /// The powers from the flank on, scaled to sum to 1, and the noise on that scale.
    pub(super) fn aligned(&self, seen: &Seen) -> (Vec<f64>, f64) {
        let (first, span) =
            ((origin(seen) + seen.power.len() - FLANK) % seen.power.len(), self.edges[self.edges.len() - 1]);
        let mut power: Vec<f64> = seen.power[first..].iter().chain(&seen.power).take(span).copied().collect();
        let scale = power.iter().sum::<f64>().max(f64::MIN_POSITIVE).recip();
        power.iter_mut().for_each(|power| *power *= scale);
        (power, seen.noise_power * scale)
    }

    pub(super) fn of(&self, seen: &Seen) -> Vec<f64> {
        let (power, noise) = self.aligned(seen);
        // Rényi entropies tell over how many taps, and blocks of taps, the energy is spread.
        let kept = Vec::from_iter(power.iter().map(|power| (power - 4.0 * noise).max(0.0)));
        let total = kept.iter().sum::<f64>() + 1e-6;
        let mut row = Vec::new();
        for length in BLOCKS {
            let shares = || kept.chunks(length).map(|block| block.iter().sum::<f64>() / total);
            row.push(shares().map(f64::sqrt).sum::<f64>().max(1.0).ln());
            row.push((shares().map(|share| share * share).sum::<f64>() + 1e-6).ln());
        }
        // A floor well above the noise leaves the logarithms blind to errors in its estimate.
        let floor = 4.0 * noise + 1e-6;
        for bin in self.edges.windows(2).map(|edges| &power[edges[0]..edges[1]]) {
            // The mean tells of the strongest cluster in the bin, and the mean logarithm of how full it is.
            row.push((super::mean(bin.iter().copied()) + floor).ln());
            let products =
                bin.chunks(16).map(|taps| taps.iter().map(|power| power + floor).product::<f64>().ln());
            row.push(products.sum::<f64>() / bin.len() as f64);
        }
        row
    }
}
