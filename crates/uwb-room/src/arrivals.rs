//! What arrives at random times: drawn echoes and clusters. Places are in cells from the onset.

use rand::RngExt;
use rand_distr::Exp1;
use uwb_core::Complex64;
use uwb_core::random::side_stream;
use uwb_core::render::phasor;

use crate::lengthening::Lengthening;
use crate::model::{MOST_DEVIATIONS, lognormal_mean, purpose};
use crate::{Clusters, DB_PER_LN, DrawnEchoes, normal, power_of};

/// The reverberation times over which the rate of the drawn echoes changes.
const GROWTH_DECAYS: f64 = 5.0;
/// Late arrivals are stronger for being rarer, which keeps the mean profile, down to this share of the first
/// rate. Beyond that a few responses would have late echoes that no measurement has shown.
const RAREST: f64 = 0.2;
/// Of a duration's gamma distribution, where a model gives none.
const DURATION_SHAPE: u32 = 2;

/// Gives `add` the delay from the onset and the gain of each drawn echo under a response's profile.
pub(crate) fn draw_echoes(
    echoes: DrawnEchoes,
    powers: &[f64],
    cell_s: f64,
    decay_s: f64,
    key: u64,
    mut add: impl FnMut(f64, Complex64),
) {
    let first = echoes.rate_per_s * cell_s;
    let decay = decay_s / cell_s;
    let per_cell = |place: f64| {
        (first * power_of(echoes.rate_growth_db * (place / decay).min(GROWTH_DECAYS))).min(first.max(1.0))
    };
    let score = normal(&mut side_stream(key, 0, purpose::ECHO_RATE)).clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS);
    let own = power_of(echoes.rate_deviation_db * score);
    let share = echoes.share / lognormal_mean(echoes.rate_deviation_db);
    let duration = Duration::new(echoes.duration_s, echoes.duration_shape, cell_s, key);
    poisson(
        |place| own * per_cell(place),
        powers.len().min(duration.cells),
        key,
        purpose::DRAWN_ECHOES,
        |place, score, turns| {
            let power = powers[place as usize] * share * shadowing(echoes.deviation_db, score)
                / (per_cell(place) * duration.survival(place)).max(RAREST * first);
            add(place * cell_s, phasor(turns) * power.sqrt());
        },
    );
}

/// A lognormal power of mean 1, from a standard normal score.
fn shadowing(deviation_db: f64, score: f64) -> f64 {
    let deviation = deviation_db / DB_PER_LN;
    (deviation * (score - 0.5 * deviation)).exp()
}

/// How long arrivals go on in one response.
struct Duration {
    cells: usize,
    /// The exponential stages that it is the sum of.
    shape: u32,
    /// The rate of each; 0 if arrivals never stop.
    per_cell: f64,
}

impl Duration {
    fn new(mean_s: Option<f64>, shape: Option<u32>, cell_s: f64, key: u64) -> Self {
        let shape = shape.unwrap_or(DURATION_SHAPE);
        let Some(mean_s) = mean_s else { return Self { cells: usize::MAX, shape, per_cell: 0.0 } };
        let mut rng = side_stream(key, 0, purpose::DURATION);
        let per_cell = f64::from(shape) * cell_s / mean_s;
        let stages: f64 = (0..shape).map(|_| rng.sample::<f64, _>(Exp1)).sum();
        Self { cells: (stages / per_cell) as usize, shape, per_cell }
    }

    /// The share of responses that still have arrivals.
    fn survival(&self, place: f64) -> f64 {
        let stages = self.per_cell * place;
        if stages == 0.0 {
            return 1.0;
        }
        let series = (1..self.shape).rev().fold(1.0, |sum, order| 1.0 + sum * (stages / f64::from(order)));
        series * (-stages).exp()
    }
}

/// A Poisson process over `cells`, with a monotonic rate. `arrive` gets each place, in no order, with a
/// standard normal and a uniform value.
///
/// A higher rate only adds arrivals, and more cells only later ones, so trial models differ by little
/// more than their parameters: each block of cells has its own stream, and fills up to the rate.
fn poisson(
    per_cell: impl Fn(f64) -> f64,
    cells: usize,
    key: u64,
    purpose: u64,
    mut arrive: impl FnMut(f64, f64, f64),
) {
    const FIRST_BLOCK: usize = 64;
    let mut first = 0;
    while first < cells {
        let length = (first / 4).max(FIRST_BLOCK);
        let ends = [first, first + length].map(|place| per_cell(place as f64));
        let mut rng = side_stream(key, first as u64, purpose);
        let mut filled = rng.sample::<f64, _>(Exp1) / length as f64;
        while filled < ends[0].max(ends[1]) {
            let place = first as f64 + rng.random::<f64>() * length as f64;
            let marks = (normal(&mut rng), rng.random());
            if place < cells as f64 && (filled < ends[0].min(ends[1]) || filled < per_cell(place)) {
                arrive(place, marks.0, marks.1);
            }
            filled += rng.sample::<f64, _>(Exp1) / length as f64;
        }
        first += length;
    }
}

/// Multiplies the powers by the sum of the clusters' decays over its expected value.
pub(crate) fn gather(clusters: Clusters, cell_s: f64, key: u64, powers: &mut [f64]) {
    let per_cell = clusters.rate_per_s * cell_s;
    let mut starts = vec![0.0; powers.len()];
    let duration = Duration::new(clusters.duration_s, clusters.duration_shape, cell_s, key);
    poisson(
        |_| per_cell,
        duration.cells.min(powers.len() - 1),
        key,
        purpose::CLUSTERS,
        |place, score, _| {
            starts[place as usize + 1] += shadowing(clusters.deviation_db, score);
        },
    );
    let kept = (-cell_s / clusters.decay_s).exp();
    let first_kept = clusters.first_decay_s.map_or(kept, |decay_s| (-cell_s / decay_s).exp());
    let first_level =
        shadowing(clusters.deviation_db, normal(&mut side_stream(key, 0, purpose::FIRST_CLUSTER)));
    let mut first = power_of(clusters.first_db);
    let mut gathered = |power: &mut f64, later: f64, expected: f64| {
        let expected = (first + expected).max(f64::MIN_POSITIVE);
        *power *= 1.0 - clusters.share + clusters.share * (first * first_level + later) / expected;
        first = flushed(first * first_kept);
    };
    let arriving_at = |place: f64| per_cell * duration.survival(place).max(RAREST);
    if let Some(law) = Lengthening::of(clusters, cell_s) {
        let sums = law.sum(&starts).into_iter().zip(law.expected(powers.len(), arriving_at));
        powers.iter_mut().zip(sums).for_each(|(power, (later, expected))| gathered(power, later, expected));
        return;
    }
    let mut later = 0.0;
    let mut expected = 0.0;
    let mut arriving = per_cell;
    for (cell, (power, start)) in powers.iter_mut().zip(starts).enumerate() {
        later = flushed(later * kept) + start;
        gathered(power, later, expected);
        // The survival changes slowly, and its exponential would be most of this loop's work.
        if cell.is_multiple_of(8) {
            arriving = arriving_at(cell as f64);
        }
        expected = expected * kept + arriving;
    }
}

/// Arithmetic on subnormal numbers is a hundred times slower.
pub(crate) fn flushed(value: f64) -> f64 {
    if value < 1e-100 { 0.0 } else { value }
}
