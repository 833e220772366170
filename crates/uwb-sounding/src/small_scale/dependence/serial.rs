//! Correlation between responses against their distance in the order of recording.

use std::collections::BTreeMap;

use rayon::prelude::*;
use uwb_core::Complex64;

use super::features::{Features, PAIRS};
use super::{FALSE_ALARMS, FEWEST_ROWS, TIED};
use crate::fourier::Fourier;
use crate::numeric::{mean, median, spread_out, variance};

/// A distance at which responses correlate beyond chance.
#[derive(Clone, Copy)]
pub(super) struct Lag {
    pub(super) lag: usize,
    /// The squared correlation.
    pub(super) coherence: f64,
    /// The pairs that lie so far apart.
    pub(super) pairs: f64,
}

/// Of responses that were recorded at these ascending `places`.
pub(super) fn lags(features: &Features, places: &[usize]) -> Vec<Lag> {
    if places.len() < FEWEST_ROWS {
        return Vec::new();
    }
    let centred = features.centred();
    let mut found = BTreeMap::new();
    let (near, all) = rayon::join(|| in_any_phase(&centred, places), || in_phase(&centred, places));
    for lag in near.into_iter().chain(all) {
        let known: &mut Lag = found.entry(lag.lag).or_insert(lag);
        known.coherence = known.coherence.max(lag.coherence);
    }
    found.into_values().collect()
}

/// For near lags, where each response may have a phase of its own. That takes more responses, or
/// more taps, to tell.
fn in_any_phase(features: &Features, places: &[usize]) -> Vec<Lag> {
    const MOST_LAGS: usize = 64;
    /// Standard errors of a mean coherence, whose law is skewed; it is near enough normal from
    /// this many pairs on.
    const SIGNIFICANT: f64 = 4.5;
    const FEWEST_PAIRS: usize = 12;
    let unrelated = Vec::from_iter(features.sampled_coherences());
    let chance = mean(&unrelated);
    let scatter = variance(&unrelated).sqrt();
    let mut row_at = vec![None; places[places.len() - 1] + 1 + MOST_LAGS];
    places.iter().enumerate().for_each(|(row, &place)| row_at[place] = Some(row));
    let at_lag = |lag: usize| {
        let later = |(row, place): (usize, &usize)| Some((row, row_at[place + lag]?));
        let pairs = Vec::from_iter(places.iter().enumerate().filter_map(later));
        let coherences = Vec::from_iter(
            spread_out(pairs.len(), PAIRS).map(|pair| features.coherence(pairs[pair].0, pairs[pair].1)),
        );
        let error = scatter * (1.0 / coherences.len() as f64 + 1.0 / unrelated.len() as f64).sqrt();
        let excess = mean(&coherences) - chance;
        (pairs.len() >= FEWEST_PAIRS && excess > SIGNIFICANT * error).then(|| Lag {
            lag,
            coherence: excess / (1.0 - chance),
            pairs: pairs.len() as f64,
        })
    };
    (1..=MOST_LAGS).into_par_iter().filter_map(at_lag).collect()
}

/// For all lags, where the responses share a phase reference.
fn in_phase(features: &Features, places: &[usize]) -> Vec<Lag> {
    let count = places.len() as f64;
    let span = places[places.len() - 1] + 1;
    let length = (2 * span).next_power_of_two();
    let fourier = Fourier::new(length);
    // The autocorrelation of some series over the places, summed.
    let lagged_sums = |series: usize, value: &dyn Fn(usize, usize) -> Complex64| {
        let mut power = vec![Complex64::ZERO; length];
        for one in 0..series {
            let mut values = vec![Complex64::ZERO; length];
            places.iter().enumerate().for_each(|(row, &place)| values[place] = value(row, one));
            power
                .iter_mut()
                .zip(fourier.forward(values))
                .for_each(|(sum, bin)| *sum += bin.norm_sqr() / length as f64);
        }
        fourier.inverse(power)
    };
    let sums = lagged_sums(features.0[0].len(), &|row, tap| features.0[row][tap]);
    let pairs = Vec::from_iter(lagged_sums(1, &|_, _| Complex64::ONE).iter().map(|pairs| pairs.re.round()));
    // Removing the mean leaves independent responses a correlation of −1/(N − 1).
    let coherence = |lag: usize| (sums[lag] / pairs[lag] + 1.0 / (count - 1.0)).norm_sqr();
    let of_a_pair = median(features.sampled_coherences()) / 2f64.ln();
    let odds = (span as f64 / FALSE_ALARMS).ln();
    let found = |inflation: f64| -> Vec<Lag> {
        let chance = |lag: usize| of_a_pair * inflation.min(pairs[lag]) / pairs[lag];
        let lags = (1..span).filter(|&lag| pairs[lag] > 0.0 && coherence(lag) > odds * chance(lag));
        lags.map(|lag| Lag { lag, coherence: (coherence(lag) - chance(lag)).min(1.0), pairs: pairs[lag] })
            .collect()
    };
    // Dependence among the pairs of one lag widens chance, so the search is made twice.
    let first = found(1.0);
    let mut second =
        found(1.0 + first.iter().map(|lag| 2.0 * lag.coherence * lag.pairs / count).sum::<f64>());
    // The neighbours that showed the dependence are not put in doubt by it.
    let neighbours =
        first.iter().enumerate().take_while(|(place, lag)| lag.lag == place + 1 && lag.coherence > TIED);
    let neighbours = Vec::from_iter(neighbours.map(|(_, lag)| *lag));
    second.retain(|lag| lag.lag > neighbours.len());
    [neighbours, second].concat()
}
