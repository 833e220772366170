//! The Kolmogorov-Smirnov distance of a large sample, with no sorting and two values of the CDF.
//!
//! The density of `ln x` is summed into a table between the sample's extremes. Each amplitude's
//! level then falls into one of n equal bins, and the distance is greatest at the lowest or the
//! highest level of some bin (Gonzalez, Sahni and Franta).

use crate::kernels::{Block, LANES, dispatch};
use crate::{Distribution, Sample};

/// A smaller sample is sorted as fast.
pub(super) const FEWEST_VALUES: usize = 200;
/// The table has a cell for every two amplitudes, within these limits. Its error then stays under
/// 0.2% of the distance.
const CELLS: (usize, usize) = (512, 16384);

/// For a distribution that has no location, and fits the sample.
pub(super) fn distance(sample: &Sample, fitted: &Distribution) -> f64 {
    let count = sample.count();
    let (lowest, highest) = (sample.moments.log_min, sample.moments.log_max);
    let cells = (count / 2).clamp(CELLS.0, CELLS.1).next_multiple_of(LANES);
    let step = (highest - lowest) / cells as f64;
    let table = cdf_table(fitted, lowest + sample.scale.ln(), step, cells);

    // The amplitudes in each bin, and their lowest and highest level.
    let mut bins = vec![(0.0, f64::INFINITY, f64::NEG_INFINITY); count];
    let cells_per_log = step.recip();
    for log in sample.points.logs.iter().flat_map(|block| &block.0).take(count) {
        let place = (log - lowest) * cells_per_log;
        let cell = (place as u32 as usize).min(cells - 1);
        let level = table[cell] + (place - cell as f64) * (table[cell + 1] - table[cell]);
        let (held, low, high) = &mut bins[((level * count as f64) as u32 as usize).min(count - 1)];
        *held += 1.0;
        *low = if level < *low { level } else { *low };
        *high = if level > *high { level } else { *high };
    }
    let (mut before, mut largest) = (0.0, 0.0);
    for (held, low, high) in bins {
        // An empty bin has its extremes the wrong way round, at infinity.
        let under = if held > 0.0 { low * count as f64 - before } else { 0.0 };
        before += held;
        let over = if held > 0.0 { before - high * count as f64 } else { 0.0 };
        let gap = if under > over { under } else { over };
        largest = if gap > largest { gap } else { largest };
    }
    largest / count as f64
}

/// The CDF at the edges of `cells` equal steps of `ln x`, by the midpoint rule.
fn cdf_table(fitted: &Distribution, first_log: f64, step: f64, cells: usize) -> Vec<f64> {
    let mut table = vec![0.0; cells + 1];
    dispatch(
        #[inline(always)]
        |math| {
            let within_block = Block::from_fn(|lane| (lane as f64 + 0.5) * step);
            for (index, densities) in table[1..].as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                let logs = within_block + (first_log + (index * LANES) as f64 * step);
                *densities = fitted.relative_density_of_log(math, logs).0;
            }
        },
    );
    let mut total = 0.0;
    for entry in &mut table {
        total += *entry;
        *entry = total;
    }
    let low = fitted.cdf(first_log.exp());
    let scale = (fitted.cdf((first_log + cells as f64 * step).exp()) - low) / total;
    table.iter_mut().for_each(|entry| *entry = low + *entry * scale);
    table
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_table_gives_the_distance_that_sorting_does() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for case in 0..120 {
            let shape = 10f64.powf(rng.random_range(-1.0..3.0));
            let law = match case % 6 {
                0 => Distribution::rayleigh(shape),
                1 => Distribution::rice(shape, 1.0),
                2 => Distribution::nakagami(0.4 + shape, 1e-9),
                3 => Distribution::lognormal(3.0, 0.3 / shape),
                4 => Distribution::weibull(0.3 + shape, 7.0),
                _ => Distribution::gamma(shape, 1.0),
            };
            let law = law.unwrap();
            let count = 10f64.powf(rng.random_range(2.31..4.5)) as usize;
            let sample = Sample::new(&Vec::from_iter((&mut rng).sample_iter(law).take(count))).unwrap();
            let fitted = sample.fit(law.family()).unwrap().distribution;
            let ratio = distance(&sample, &fitted) / super::super::distance(&sample, &fitted);
            assert!((ratio - 1.0).abs() < 0.002, "{law:?}, {count}: {ratio}");
        }
    }
}
