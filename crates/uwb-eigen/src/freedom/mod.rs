//! Degrees of freedom against bandwidth, after Schuster, Bölcskei and Durisi (2005) and Chaibi (2017).
//!
//! The responses are taken to frequency as they are, and each bandwidth is a centred block of tones.
//! [`study`] gives the figures of the taps as sampled; [`Study::judge`] then asks whether the
//! channel is their cause.

mod correlation;
mod evidence;
mod growth;
mod saturation;
mod scattering;
mod tones;

use rayon::prelude::*;
use serde::Serialize;
use uwb_core::{Error, ImpulseResponses, Progress, Silent, check, memory};

pub use correlation::TapCorrelation;
pub use evidence::Evidence;
pub use growth::{Growth, Trend};
pub use saturation::GrowthTest;
pub use scattering::{ScatteringTest, Verdict};

use crate::covariance::ensure_variation;
use crate::linear::Precision;
use crate::{Covariance, MAX_DIMENSION, ModelOrder, OrderCriteria, Spectrum};
use tones::ToneCovariance;

/// The energy fraction that the verdicts, the trends and the delay span use.
pub const MAIN_FRACTION: f64 = 0.9;
/// A sample covariance undercounts by between two thirds and all of count/responses; from a
/// sixth on, that is over a tenth.
const RESPONSES_PER_EIGENVALUE: usize = 6;

/// The settings of [`study`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Bandwidths, in equal steps up to the whole band: 12 by default, at most 256.
    pub steps: usize,
    /// Energy fractions to count eigenvalues at: 0.5, 0.9 and 0.99 by default. [`MAIN_FRACTION`] is always added.
    pub fractions: Vec<f64>,
    /// The seed of the simulated reference.
    pub seed: u64,
    /// The independent responses that the ensemble is worth; by default, as many as it has.
    pub effective_responses: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self { steps: 12, fractions: vec![0.5, MAIN_FRACTION, 0.99], seed: 0, effective_responses: None }
    }
}

impl Options {
    /// With this many bandwidths.
    #[must_use]
    pub fn with_steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// With these energy fractions.
    #[must_use]
    pub fn with_fractions(self, fractions: impl Into<Vec<f64>>) -> Self {
        Self { fractions: fractions.into(), ..self }
    }

    /// With this seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// For an ensemble that is worth this many independent responses.
    #[must_use]
    pub fn with_effective_responses(self, effective_responses: f64) -> Self {
        Self { effective_responses: Some(effective_responses), ..self }
    }
}

/// What one set of eigenvalues amounts to. Counts are in the order of [`Study::fractions`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// [`Spectrum::significant`] at each fraction.
    pub significant: Vec<usize>,
    /// [`Spectrum::capturing`] at each fraction.
    pub capturing: Vec<usize>,
    /// The entropy of the eigenvalues.
    pub entropy_nat: f64,
}

/// The results at one bandwidth.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AtBandwidth {
    /// The number of tones times their step.
    pub bandwidth_hz: f64,
    /// The number of tones.
    pub tones: usize,
    /// The channel's own counts.
    #[serde(flatten)]
    pub measured: Counts,
    /// The paper's reference: uncorrelated taps with this bandwidth's profile, mean removed.
    pub reference: Counts,
    /// An uncorrelated Gaussian channel with the full band's profile and as many independent responses.
    pub simulated: Counts,
    /// The order by AIC, MDL and Hannan-Quinn.
    pub model_order: ModelOrder,
    /// `k/W`, with k capturing [`MAIN_FRACTION`]: a rough span of delays, not the rms delay spread.
    pub delay_span_s: f64,
    /// The correlation magnitude of neighbouring taps, averaged with their power as weight.
    pub neighbour_correlation: f64,
    /// Whether more responses would give a count at least a tenth higher.
    pub limited_by_responses: bool,
}

/// How the degrees of freedom of an ensemble grow with bandwidth.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Study {
    /// The independent responses that the counts rest on.
    pub effective_responses: usize,
    /// One for each tap, over the whole band.
    pub eigenvalues: Spectrum,
    /// Their entropy.
    pub entropy_nat: f64,
    /// AIC, MDL and Hannan-Quinn against the order, over the whole band.
    pub order_criteria: OrderCriteria,
    /// The eigenvalues of the simulated uncorrelated channel.
    pub simulated_eigenvalues: Spectrum,
    /// Whether the scattering is correlated, by [`Study::judge`]. Before that, whether the entropy
    /// lies further under the simulated one than chance explains, as a spectrum or levels make it too.
    pub correlated: bool,
    /// The test behind it, once the study has been judged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scattering: Option<ScatteringTest>,
    /// The energy fractions, ascending.
    pub fractions: Vec<f64>,
    /// From the narrowest band to the whole.
    pub by_bandwidth: Vec<AtBandwidth>,
    /// Fits to the count at [`MAIN_FRACTION`]; `None` for under three bandwidths.
    pub growth: Option<Growth>,
    /// The correlation between taps.
    pub correlation: TapCorrelation,
    /// Where the rest is of the occupied band alone: the figures of all taps as they were sampled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub as_sampled: Option<Box<Study>>,
}

impl Study {
    /// The count of [`Counts::significant`] at [`MAIN_FRACTION`].
    pub fn main_count(&self, counts: &Counts) -> usize {
        counts.significant[self.fractions.partition_point(|&fraction| fraction < MAIN_FRACTION)]
    }

    /// Replaces `correlated` and the trend by tests against references that share the
    /// measurement's spectrum, noise and dependence. The figures stay.
    ///
    /// With no evidence, as from a static link, both verdicts are withheld.
    ///
    /// # Errors
    /// Fails if eigenvalues do not converge.
    pub fn judge(&mut self, evidence: Option<&Evidence>, seed: u64) -> Result<(), Error> {
        self.judge_with_progress(evidence, seed, &Silent)
    }

    /// The same, with a listener that can cancel it.
    ///
    /// # Errors
    /// As [`Study::judge`], and if `progress` cancels.
    pub fn judge_with_progress(
        &mut self,
        evidence: Option<&Evidence>,
        seed: u64,
        progress: &dyn Progress,
    ) -> Result<(), Error> {
        let count = self.by_bandwidth.last().map_or(0, |whole| self.main_count(&whole.measured)) + 1;
        let growing = evidence.filter(|_| self.growth.is_some());
        let (growth_test, test) = memory::join(
            2.0 * evidence.map_or(0.0, Evidence::working_bytes),
            || growing.map(|evidence| GrowthTest::of(evidence, count, seed, progress)).transpose(),
            || {
                evidence
                    .map_or(Ok(ScatteringTest::UNDECIDED), |evidence| ScatteringTest::of(evidence, progress))
            },
        );
        let (growth_test, test) = (growth_test?, test?);
        self.correlated = test.verdict == Verdict::Correlated;
        self.scattering = Some(test);
        match (&mut self.growth, growth_test) {
            (Some(growth), Some(test)) => growth.judge(test, self.effective_responses as f64 / count as f64),
            (Some(growth), None) => growth.trend = Trend::LimitedByResponses,
            (None, _) => {}
        }
        Ok(())
    }
}

/// Studies unwindowed impulse responses, best cut to the taps above the noise.
///
/// # Errors
/// Fails for under three responses or identical ones, for options out of range, if both responses
/// and taps exceed [`MAX_DIMENSION`], if memory is short, and if `progress` cancels.
pub fn study(cir: &ImpulseResponses, options: &Options, progress: &dyn Progress) -> Result<Study, Error> {
    let responses = cir.responses();
    let (count, taps) = (check::at_least("responses", responses.count(), 3)?, responses.points());
    check::at_most("responses and taps at once", count.min(taps) as f64, MAX_DIMENSION)?;
    let fractions = checked_fractions(options)?;
    let effective =
        options.effective_responses.map(|worth| check::positive("effective_responses", worth)).transpose()?;
    let effective = effective.map_or(count, |worth| (worth.round() as usize).clamp(3, count));
    let widths = widths(taps, options.steps)?;
    memory::ensure(
        "the study of eigenvalues",
        working_bytes(count, taps),
        "keep fewer taps, or a narrower band",
    )?;
    progress.begin("eigenvalues", 2 * widths.len() as u64);

    let covariance = (count > taps).then(|| Covariance::unless_cancelled(responses, progress)).transpose()?;
    let measured = match &covariance {
        Some(covariance) => ToneCovariance::of_taps(covariance),
        None => ToneCovariance::of_few(responses),
    };
    let profile = measured.taps(taps).power;
    let mean = covariance.as_ref().map_or_else(|| responses.mean(), |covariance| covariance.mean().to_vec());
    ensure_variation(profile.iter().sum(), &mean)?;

    // The widest go first, so that threads end together.
    let spectra_of = |tones: &ToneCovariance, precision: &(dyn Fn(usize) -> Precision + Sync)| {
        let spectrum = |&width: &usize| {
            tones.spectrum(width, precision(width), progress).inspect(|_| progress.advance(1))
        };
        let mut spectra =
            widths.par_iter().rev().with_max_len(1).map(spectrum).collect::<Result<Vec<_>, _>>()?;
        spectra.reverse();
        Ok::<_, Error>(spectra)
    };
    let rest = || -> Result<_, Error> {
        let correlation = TapCorrelation::of(cir, covariance)?;
        let precision = |width: usize| reference_precision(&profile, width, effective, &fractions);
        let simulated =
            ToneCovariance::uncorrelated(&profile, effective, options.seed, precision(taps), progress)?;
        Ok((correlation, spectra_of(&simulated, &precision)?))
    };
    let (spectra, rest) = rayon::join(|| spectra_of(&measured, &|_| Precision::Double), rest);
    let spectra = spectra?;
    let (correlation, simulated_spectra) = rest?;

    let counts = |spectrum: &Spectrum| Counts {
        significant: fractions.iter().map(|&fraction| spectrum.significant(fraction)).collect(),
        capturing: fractions.iter().map(|&fraction| spectrum.capturing(fraction)).collect(),
        entropy_nat: spectrum.entropy_nat(),
    };
    let at_bandwidth = |(step, &tones): (usize, &usize)| {
        let (spectrum, narrow_taps) = (&spectra[step], measured.taps(tones));
        let (bandwidth_hz, needed) =
            (tones as f64 / cir.delay_s().extent(), spectrum.capturing(MAIN_FRACTION));
        AtBandwidth {
            bandwidth_hz,
            tones,
            measured: counts(spectrum),
            neighbour_correlation: narrow_taps.neighbour_correlation,
            reference: counts(&Spectrum::of_powers(narrow_taps.power)),
            simulated: counts(&simulated_spectra[step]),
            model_order: spectrum.model_order(count, tones).among(effective as f64 / count as f64),
            delay_span_s: needed as f64 / bandwidth_hz,
            limited_by_responses: needed * RESPONSES_PER_EIGENVALUE >= effective,
        }
    };
    let by_bandwidth: Vec<AtBandwidth> = widths.par_iter().enumerate().map(at_bandwidth).collect();

    let (whole, simulated_whole) = (&spectra[widths.len() - 1], &simulated_spectra[widths.len() - 1]);
    let main_counts =
        by_bandwidth.iter().zip(&spectra).map(|(at, spectrum)| (at, spectrum.significant(MAIN_FRACTION)));
    Ok(Study {
        entropy_nat: whole.entropy_nat(),
        correlated: simulated_whole.entropy_nat() - whole.entropy_nat() > chance_gap_nat(effective),
        effective_responses: effective,
        scattering: None,
        as_sampled: None,
        growth: Growth::of(&main_counts.collect::<Vec<_>>()),
        eigenvalues: whole.clone(),
        order_criteria: whole.order_criteria(count, taps),
        simulated_eigenvalues: simulated_whole.clone(),
        fractions,
        by_bandwidth,
        correlation,
    })
}

/// The most that [`study`] holds: copies of the responses if they are few, and square matrices.
fn working_bytes(count: usize, taps: usize) -> f64 {
    let side = count.min(taps) as f64;
    let rows = if count > taps { 0.0 } else { 2.0 * side * taps as f64 };
    // Each thread has a triangle and its reduction.
    let squares = 2.0 + rayon::current_num_threads().min(8) as f64;
    (rows + squares * side * side) * size_of::<uwb_core::Complex64>() as f64
}

/// The simulated reference scatters by far more than single precision rounds. That does not hold
/// for a count very near the whole energy, or for the weak eigenvalues of the whole band, which are
/// results themselves.
fn reference_precision(profile: &[f64], width: usize, responses: usize, fractions: &[f64]) -> Precision {
    /// Three decades above the rounding.
    const FAINTEST: f64 = 1e-4;
    let strongest = profile.iter().copied().fold(0.0, f64::max);
    let has_weak_results =
        width == profile.len() && profile.iter().any(|&power| power < FAINTEST * strongest);
    if has_weak_results || fractions.iter().any(|fraction| 1.0 - fraction < 10.0 * FAINTEST) {
        return Precision::Double;
    }
    Precision::rough(width.min(responses))
}

/// An entropy varies by under `0.5/√N` between ensembles; and a gap under 0.1 nat, a tenth of
/// the degrees of freedom, matters to nobody.
fn chance_gap_nat(responses: usize) -> f64 {
    (1.5 / (responses as f64).sqrt()).max(0.1)
}

fn checked_fractions(options: &Options) -> Result<Vec<f64>, Error> {
    let checked =
        options.fractions.iter().chain([&MAIN_FRACTION]).map(|&s| check::fraction("an energy fraction", s));
    let mut fractions = checked.collect::<Result<Vec<f64>, Error>>()?;
    fractions.sort_by(f64::total_cmp);
    fractions.dedup();
    Ok(fractions)
}

/// The distinct numbers of tones, ascending up to all of them.
fn widths(tones: usize, steps: usize) -> Result<Vec<usize>, Error> {
    check::that("the number of bandwidths", steps as f64, (1..=256).contains(&steps), "from 1 to 256")?;
    let width = |step: usize| (((tones * step) as f64 / steps as f64).round_ties_even() as usize).max(1);
    let mut widths: Vec<usize> = (1..=steps).map(width).collect();
    widths.dedup();
    Ok(widths)
}
