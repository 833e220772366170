//! A test of whether the channel itself stops adding degrees of freedom.
//!
//! Few or dependent responses, noise and a short profile all slow the growth of the count. The
//! reference shares them all, being the measurement with each tap's responses turned round by a
//! random number of places, and its profile smoothed: a dense channel with uncorrelated taps.

use rand::RngExt;
use rayon::prelude::*;
use serde::Serialize;
use uwb_core::random::side_stream;
use uwb_core::{Complex64, Error, Progress};

use super::evidence::{Evidence, Taps};
use super::growth::linear_exponent;
use super::tones::{ToneCovariance, is_worth_mirroring};
use super::{MAIN_FRACTION, RESPONSES_PER_EIGENVALUE};
use crate::Spectrum;
use crate::linear::Precision;

/// The counts are compared over the whole band and over this part of it.
const NARROWER: usize = 3;
/// Taps either side over which the reference's profile is smoothed: what the narrower band leaves unresolved.
const SMOOTHING: usize = 2;
const REFERENCES: u64 = 4;
/// With a count of this much, references scatter by under 0.01 in their exponent, where it would
/// take 0.06 to matter. One of them is then enough.
const STEADY_COUNT: f64 = 100.0;
/// The stream of the references, apart from that of the simulated eigenvalues.
const PURPOSE: u64 = 1;
/// Standard deviations of the references by which the measured exponent has to fall short.
const SIGNIFICANT: f64 = 4.0;
/// With a smaller count, the taps are too few to show any trend.
const LEAST_COUNT: f64 = 7.0;
/// At least so many responses are used, if there are.
const FEWEST_RESPONSES: usize = 200;

/// The growth of the count from a third of the band to the whole, with a flat spectrum and net of noise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GrowthTest {
    /// The count grows as the bandwidth to this power.
    pub exponent: f64,
    /// The same for a dense, uncorrelated channel that is measured in the same way.
    pub reference_exponent: f64,
    /// Whether doubling the band gains under 85% of what it gains the reference, beyond chance.
    pub is_slower: bool,
}

impl GrowthTest {
    /// `count` is the measured count, which says how many responses it takes. `None` if the
    /// channel has too few taps above the noise.
    pub(super) fn of(
        evidence: &Evidence,
        count: usize,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<Option<Self>, Error> {
        let taps = evidence.taps(0..evidence.tones.points(), 0.0)?;
        let span = Vec::from_iter(taps.within(evidence.holds_channel));
        let power = Vec::from_iter(span.iter().map(|&tap| taps.power[tap]));
        let signal_share = 1.0 - taps.noise_power * span.len() as f64 / power.iter().sum::<f64>();
        if span.len() < 2 * NARROWER || signal_share.is_nan() || signal_share < 0.5 {
            return Ok(None);
        }
        let rows = taps.values.count().min(FEWEST_RESPONSES.max(RESPONSES_PER_EIGENVALUE / 2 * count));
        let precision = Precision::rough(rows.min(span.len()));
        let deviations = deviations(taps, &span, rows, power.iter().sum());
        let growth = |covariance: ToneCovariance| -> Result<Exponent, Error> {
            let widths = [span.len() / NARROWER, span.len()];
            let [narrow, wide] = widths.map(|width| {
                let spectrum = covariance.spectrum(width, precision, progress)?;
                Ok::<_, Error>(smooth_count(&spectrum, MAIN_FRACTION * signal_share))
            });
            let (narrow, wide) = (narrow?, wide?);
            Ok(Exponent {
                value: (wide / narrow).ln() / (widths[1] as f64 / widths[0] as f64).ln(),
                count: wide,
            })
        };

        let smoothed = |place: usize| {
            let near = &power[place.saturating_sub(SMOOTHING)..power.len().min(place + SMOOTHING + 1)];
            (near.iter().sum::<f64>() / near.len() as f64 / power[place].max(f64::MIN_POSITIVE)).sqrt()
        };
        let gains = Vec::from_iter((0..span.len()).map(smoothed));
        let reference = |index: u64| {
            let mut rng = side_stream(seed, index, PURPOSE);
            let turns = Vec::from_iter(gains.iter().map(|&gain| {
                (
                    rng.random_range(0..rows),
                    Complex64::from_polar(gain, rng.random_range(0.0..std::f64::consts::TAU)),
                )
            }));
            let covariance =
                |kept: usize| ToneCovariance::of_deviations(turned(&deviations, &turns, kept), span.len());
            // Mirrored taps vary twice as much in power, which only a large count averages out.
            growth(if count as f64 >= STEADY_COUNT && is_worth_mirroring(rows, span.len()) {
                covariance(rows / 2).mirrored(precision, progress)?
            } else {
                covariance(rows).formed(precision, progress)?
            })
        };
        let measured = || {
            growth(ToneCovariance::of_deviations(deviations.clone(), span.len()).formed(precision, progress)?)
        };
        let (measured, first) = rayon::join(measured, || reference(0));
        let (exponent, first) = (measured?.value, first?);
        let wanted = if first.count >= STEADY_COUNT { 1 } else { REFERENCES };
        let mut references = (1..wanted).into_par_iter().map(reference).collect::<Result<Vec<_>, _>>()?;
        references.insert(0, first);
        let mean_of =
            |part: &dyn Fn(&Exponent) -> f64| references.iter().map(part).sum::<f64>() / wanted as f64;
        let reference_exponent = mean_of(&|reference| reference.value);
        let scatter = mean_of(&|reference| (reference.value - reference_exponent).powi(2)).sqrt();
        let is_slower = reference_exponent - exponent > (1.0 - linear_exponent()).max(SIGNIFICANT * scatter);
        let is_telling = mean_of(&|reference| reference.count) >= LEAST_COUNT && exponent.is_finite();
        Ok(is_telling.then_some(Self { exponent, reference_exponent, is_slower }))
    }
}

/// The exponent of one ensemble, and its count over the whole band.
struct Exponent {
    value: f64,
    count: f64,
}

/// The taps of `span` in `rows` evenly spread responses, less their means and over the root of `energy`.
fn deviations(taps: Taps, span: &[usize], rows: usize, energy: f64) -> Vec<Complex64> {
    let (count, points) = (taps.values.count(), taps.values.points());
    let mut values = taps.values.into_vec();
    let (mut kept, mut sums) = (Vec::new(), vec![Complex64::ZERO; span.len()]);
    // In place: no row moves to a later one.
    for row in 0..rows {
        let source = &values[row * count / rows * points..];
        kept.clear();
        kept.extend(span.iter().map(|&tap| source[tap]));
        sums.iter_mut().zip(&kept).for_each(|(sum, value)| *sum += value);
        values[row * span.len()..][..span.len()].copy_from_slice(&kept);
    }
    values.truncate(rows * span.len());
    let (scale, means) = (energy.sqrt().recip(), Vec::from_iter(sums.iter().map(|sum| sum / rows as f64)));
    for row in values.chunks_exact_mut(span.len()) {
        row.iter_mut().zip(&means).for_each(|(value, mean)| *value = (*value - mean) * scale);
    }
    values
}

/// The first `kept` rows, once each column is turned round by its number of places and multiplied by its factor.
fn turned(values: &[Complex64], turns: &[(usize, Complex64)], kept: usize) -> Vec<Complex64> {
    /// Columns that are turned at a time: four cache lines of each row.
    const TILE: usize = 16;
    let (taps, rows) = (turns.len(), values.len() / turns.len());
    let mut result = vec![Complex64::ZERO; kept * taps];
    let mut tile = vec![[Complex64::ZERO; TILE]; rows];
    for (first, turns) in (0..).step_by(TILE).zip(turns.chunks(TILE)) {
        for (copy, row) in tile.iter_mut().zip(values.chunks_exact(taps)) {
            copy[..turns.len()].copy_from_slice(&row[first..][..turns.len()]);
        }
        for (index, row) in result.chunks_exact_mut(taps).enumerate() {
            for (column, (slot, &(places, factor))) in row[first..].iter_mut().zip(turns).enumerate() {
                let source = index + places;
                *slot = tile[if source < rows { source } else { source - rows }][column % TILE] * factor;
            }
        }
    }
    result
}

/// The eigenvalues that capture `fraction`, the last of them in part.
fn smooth_count(spectrum: &Spectrum, fraction: f64) -> f64 {
    let whole = spectrum.capturing(fraction).max(1) - 1;
    let shares = spectrum.as_slice();
    whole as f64 + (fraction - shares[..whole].iter().sum::<f64>()) / shares[whole]
}
