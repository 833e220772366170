//! The statistics of one response that the fit matches. Delays are in taps from the origin.
//!
//! None is a delay spread, a count of paths or the share of the strongest: those judge the model.

use uwb_core::matrix::mean;

use super::origin::{Aligned, Cumulative, Span};
use super::peaks::Peaks;
use super::shape::{Shape, edges};
use crate::db_of;

/// The first four stand for the large-scale parameters.
pub(super) const LEVEL: usize = 0;
pub(super) const K_FACTOR: usize = 1;
pub(super) const DECAY: usize = 2;
pub(super) const FIRST_PATH: usize = 3;
/// Those whose distributions are matched too: two of these, the two times by which energy has
/// arrived, and the first two entropies.
const VARYING: [usize; 6] = [K_FACTOR, DECAY, 4, 5, 6, 7];

/// How closely a statistic is matched.
#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    /// A difference under this in one response tells more of the model's form than of its parameters.
    pub(super) least: f64,
    /// Whether it is of a part of the response, which may hold little of the energy.
    pub(super) is_detail: bool,
}

impl Tolerance {
    /// For a statistic that is carried along, and not matched.
    const NONE: Self = Self { least: 1e6, is_detail: false };
    const WHOLE: Self = Self { least: 0.04, is_detail: false };
    const CDF: Self = Self { least: 0.1, is_detail: false };
    const ZONE: Self = Self { least: 0.15, is_detail: true };
    const BIN: Self = Self { least: 0.3, is_detail: true };
    /// Of the root of a bin's share.
    const ROOT: Self = Self { least: 0.03, is_detail: true };
}

/// The lengths of the blocks over which clustering is looked for, in pulse widths.
const BLOCKS: [f64; 3] = [4.0, 16.0, 64.0];
/// The shares of the multipath's energy at which its zones end.
const ZONES: [f64; 3] = [0.6, 0.9, 0.99];
/// The shares of the multipath's energy whose times of arrival are matched.
const ARRIVED: [f64; 2] = [0.6, 0.9];
/// Entropies count what a tap has over this multiple of the noise.
const SHRINKAGE: f64 = 3.0;

struct Bin {
    middle: f64,
    clear: Vec<[f64; 2]>,
    width: f64,
}

pub(super) struct Observation {
    pub(super) features: Vec<f64>,
    /// For each fixed echo: its window's share in dB, and how far its energy leans to the later half.
    pub(super) echoes: Vec<[f64; 2]>,
}

pub(super) struct Features {
    width: f64,
    direct: [f64; 2],
    echoes: Vec<[f64; 3]>,
    bins: Vec<Bin>,
    /// Ranges of taps.
    zones: Vec<std::ops::Range<usize>>,
    /// The measured 20%, 50% and 80% points of [`VARYING`].
    quantiles: [[f64; 3]; VARYING.len()],
    pub(super) tolerances: Vec<Tolerance>,
}

impl Features {
    pub(super) fn new(aligned: &[Aligned], peaks: &Peaks, shape: &Shape, span: Span, width: f64) -> Self {
        let end = span.length as f64 - 1.0 - shape.onset;
        let mut edges = edges(end, 0.6, [1.5 * width, end / 6.0]);
        // Each corner gets an edge, and the time before the onset a bin.
        for &knot in &shape.knots {
            if knot < end && edges.iter().all(|edge| (edge - knot).abs() > width.max(0.1 * knot)) {
                edges.push(knot);
            }
        }
        edges.extend([-shape.onset, (-2.0 * width).max(-shape.onset)]);
        edges.sort_by(f64::total_cmp);
        let bin = |pair: &[f64]| {
            let clear = peaks.clear([pair[0] + shape.onset, pair[1] + shape.onset]);
            let width = clear.iter().map(|[from, to]| to - from).sum();
            Bin { middle: 0.5 * (pair[0] + pair[1]), clear, width }
        };
        let mut features = Self {
            width,
            direct: [-2.0 * width, peaks.direct.window[1]],
            echoes: peaks.echoes.iter().map(|echo| [echo.window[0], echo.delay, echo.window[1]]).collect(),
            bins: edges.windows(2).map(bin).filter(|bin| bin.width > 0.5 * width).collect(),
            zones: zones(peaks, shape, width),
            quantiles: [[0.0; 3]; VARYING.len()],
            tolerances: Vec::new(),
        };
        let rows = Vec::from_iter(aligned.iter().map(|one| features.with_tolerances(one, 0.0).0));
        features.quantiles = VARYING.map(|index| {
            let mut values = Vec::from_iter(rows.iter().map(|row| row[index].0));
            values.sort_by(f64::total_cmp);
            [0.2, 0.5, 0.8].map(|probability| uwb_core::quantile(&values, probability))
        });
        features.tolerances = rows[0].iter().map(|(_, tolerance)| *tolerance).collect();
        features
    }

    pub(super) fn observe(&self, aligned: &Aligned, first_path: f64) -> Observation {
        let (row, echoes) = self.with_tolerances(aligned, first_path);
        Observation { features: row.into_iter().map(|(value, _)| value).collect(), echoes }
    }

    fn with_tolerances(&self, aligned: &Aligned, first_path: f64) -> (Vec<(f64, Tolerance)>, Vec<[f64; 2]>) {
        let sums = Cumulative::new(aligned);
        let (noise, taps) = (aligned.noise, aligned.shares.len() as f64);
        // The deviation of the noise's energy over so many taps.
        let ripple = |taps: f64| noise * (taps * self.width).sqrt();
        let net = (1.0 - noise * taps).max(ripple(taps));
        let direct = sums.between(self.direct) + 0.1 * noise;
        let binned = Vec::from_iter(
            self.bins.iter().map(|bin| bin.clear.iter().map(|&part| sums.between(part)).sum::<f64>()),
        );
        let clear_of_noise =
            |(bin, share): (&Bin, &f64)| (share - noise * bin.width - ripple(bin.width)).max(0.0);
        let signals = Vec::from_iter(self.bins.iter().zip(&binned).map(clear_of_noise));

        // Weighted by amplitude, the mean delay depends less on single strong rays.
        let weights =
            || self.bins.iter().zip(&signals).map(|(bin, signal)| (bin, (signal * bin.width).sqrt()));
        let total = weights().map(|(_, weight)| weight).sum::<f64>() + f64::MIN_POSITIVE;
        let delay = weights().map(|(bin, weight)| weight * bin.middle.max(0.0)).sum::<f64>() / total;
        let mut row = vec![
            (db_of(net * aligned.energy), Tolerance::NONE),
            ((direct / ((net - direct).max(0.0) + ripple(taps) + 1e-4)).ln(), Tolerance::WHOLE),
            ((delay + self.width).ln(), Tolerance::WHOLE),
            (first_path, Tolerance::ZONE),
        ];
        row.extend(
            ARRIVED.map(|share| ((self.time_of(share, &signals) + self.width).ln(), Tolerance::WHOLE)),
        );
        row.extend(self.entropies(aligned).into_iter().map(|entropy| (entropy, Tolerance::WHOLE)));
        for (index, quantiles) in VARYING.into_iter().zip(self.quantiles) {
            let value = row[index].0;
            row.push(((value - quantiles[1]).abs(), Tolerance::WHOLE));
            // A smoothed distribution function, on which a few outliers have no hold.
            let softness = 0.12 * (quantiles[2] - quantiles[0]) + Tolerance::WHOLE.least;
            row.extend(
                quantiles
                    .map(|quantile| ((1.0 + ((value - quantile) / softness).exp()).recip(), Tolerance::CDF)),
            );
        }
        for ((bin, share), signal) in self.bins.iter().zip(&binned).zip(&signals) {
            row.push(((share / bin.width + 0.5 * noise).ln(), Tolerance::BIN));
            row.push(((signal / net).sqrt().min(1.0), Tolerance::ROOT));
        }
        for zone in &self.zones {
            row.extend(
                self.texture(&aligned.shares[zone.clone()], noise).map(|value| (value, Tolerance::ZONE)),
            );
        }
        let echo = |&[from, middle, to]: &[f64; 3]| {
            let [early, late] = [[from, middle], [middle, to]].map(|half| sums.between(half) + 0.1 * noise);
            [db_of(early + late), (late - early) / (late + early)]
        };
        let echoes = Vec::from_iter(self.echoes.iter().map(echo));
        let in_echoes: f64 = self.echoes.iter().map(|&[from, _, to]| sums.between([from, to])).sum();
        row.push(((in_echoes + noise).ln() * f64::from(!echoes.is_empty()), Tolerance::WHOLE));
        (row, echoes)
    }

    /// The time from the onset by which a share of the energy in the bins has arrived.
    fn time_of(&self, share: f64, energies: &[f64]) -> f64 {
        let mut missing = share * energies.iter().sum::<f64>();
        for (bin, &energy) in self.bins.iter().zip(energies) {
            if energy > missing {
                return (bin.middle + bin.width * (missing / energy - 0.5)).max(0.0);
            }
            missing -= energy;
        }
        0.0
    }

    /// Rényi entropies of the profile: of the orders 1/2, 2, 3/2 and 4, then of the first two in blocks.
    fn entropies(&self, aligned: &Aligned) -> Vec<f64> {
        let strongest = aligned.shares.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let shrinkage = (SHRINKAGE * aligned.noise).min(0.5 * strongest);
        let kept =
            Vec::from_iter(aligned.shares.iter().map(|share| (share - shrinkage).max(0.0) / strongest));
        let [mut roots, mut total, mut three_halves, mut squares, mut fourths] = [f64::MIN_POSITIVE; 5];
        for &power in &kept {
            let amplitude = power.sqrt();
            roots += amplitude;
            total += power;
            three_halves += power * amplitude;
            squares += power * power;
            fourths += (power * power).powi(2);
        }
        let entropy = |order: f64, sum: f64| (sum.ln() - order * total.ln()) / (1.0 - order);
        let mut entropies = vec![
            entropy(0.5, roots),
            entropy(2.0, squares),
            entropy(1.5, three_halves),
            entropy(4.0, fourths),
        ];
        for length in BLOCKS {
            let blocks = kept.chunks((length * self.width) as usize).map(|block| block.iter().sum::<f64>());
            let [roots, squares] =
                blocks.fold([f64::MIN_POSITIVE; 2], |[a, b], sum| [a + sum.sqrt(), b + sum * sum]);
            entropies.extend([entropy(0.5, roots), entropy(2.0, squares)]);
        }
        entropies
    }

    /// How uneven a zone is: its kurtosis, and the geometric mean of its taps and blocks over their mean.
    fn texture(&self, shares: &[f64], noise: f64) -> [f64; 4] {
        let level = mean(shares.iter().copied()) + 0.5 * noise;
        // The floor is above a window's sidelobes, and keeps a product of 16 terms in range.
        let floor = 0.5 * noise / level + 1e-4;
        let fullness = |length: usize| {
            let blocks = shares.chunks(length).map(|block| mean(block.iter().copied()) / level + floor);
            let blocks = Vec::from_iter(blocks);
            blocks.chunks(16).map(|run| run.iter().product::<f64>().ln()).sum::<f64>() / blocks.len() as f64
        };
        let kurtosis = mean(shares.iter().map(|share| (share / level + floor).powi(2))).ln();
        let [short, long] = [BLOCKS[0], BLOCKS[1]].map(|length| fullness((length * self.width) as usize));
        [kurtosis, fullness(1), short, long]
    }
}

fn zones(peaks: &Peaks, shape: &Shape, width: f64) -> Vec<std::ops::Range<usize>> {
    let taps = peaks.remainder.len();
    let mut first = ((peaks.origin + peaks.direct.shadow[1].max(shape.onset)).ceil() as usize).min(taps);
    let running = |sum: &mut f64, share: &f64| {
        *sum += share;
        Some(*sum)
    };
    let sums = Vec::from_iter(peaks.remainder[first..].iter().scan(0.0, running));
    let (start, total) = (first, sums.last().copied().unwrap_or(0.0));
    let zone = |share: f64| {
        let reached = start + sums.iter().position(|&sum| sum >= share * total).unwrap_or(0);
        let end = reached.max(first + (8.0 * width) as usize).min(taps);
        std::mem::replace(&mut first, end)..end
    };
    ZONES.into_iter().map(zone).filter(|zone| zone.len() >= 4).collect()
}
