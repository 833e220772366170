//! False alarms on noise alone.

use uwb_core::Complex64;
use uwb_core::random::{complex_normal, stream};
use uwb_ranging::{Estimator, Options};

use crate::frames::{arrivals, magnitudes};

const FRAMES: usize = 6000;
const RATE: f64 = 0.05;

/// Noise behind a filter of these weights, at a level of its own in each frame.
fn noise(taps: usize, weights: &[f64]) -> Vec<Vec<Complex64>> {
    let row = |index: usize| {
        let mut rng = stream(3, index as u64);
        let white = Vec::from_iter(
            (1..taps + weights.len()).map(|_| complex_normal(&mut rng) * (1 + index % 7) as f64),
        );
        white
            .windows(weights.len())
            .map(|run| run.iter().zip(weights).map(|(value, weight)| value * weight).sum())
            .collect()
    };
    (0..FRAMES).map(row).collect()
}

#[test]
fn false_alarms_come_at_the_stated_rate_for_any_length_colour_and_kind_of_value() {
    let mut options = Options::default();
    options.false_alarm = RATE;
    for (taps, weights) in
        [(96, &[1.0][..]), (400, &[1.0]), (400, &[0.6, 1.0, 0.6]), (400, &[0.3, 0.7, 1.0, 1.0, 0.7, 0.3])]
    {
        let complex = noise(taps, weights);
        let real = complex.iter().map(|row| row.iter().map(|tap| tap.re.into()).collect()).collect();
        for (kind, rows) in [("magnitudes", magnitudes(&complex)), ("real", real), ("complex", complex)] {
            let alarms = arrivals(&rows, &options)
                .iter()
                .filter(|found| found.delay_s(Estimator::DEFAULT).is_some())
                .count();
            let ratio = alarms as f64 / (RATE * FRAMES as f64);
            // 300 alarms have a standard error of 6%, and the formula is asymptotic in the level.
            assert!((0.7..1.3).contains(&ratio), "{taps} {kind} taps behind {weights:?}: {ratio}");
        }
    }
}
