//! Whether an ensemble holds as many channels as it holds responses.

use serde::Serialize;
use uwb_core::{Complex64, Note, Responses};

use crate::RECOMMENDED_RESPONSES;
use crate::numeric::{energy, inner, mean};

/// Responses that share this much of their energy are one channel, measured again.
pub(crate) const STATIC_SIMILARITY: f64 = 0.85;
const SERIAL_CORRELATION: f64 = 0.5;
/// An ensemble worth less than this share of its responses has standard errors a fifth too small.
const DEPENDENT_SHARE: f64 = 0.7;
/// Of a long ensemble only this many pairs, evenly spread, are compared.
const MOST_PAIRS: usize = 200;

/// How alike the responses of an ensemble are.
///
/// [`SmallScale::independence`](crate::SmallScale::independence) allows for noise, direct paths and
/// repeats in any order; [`Independence::of`] does not.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Independence {
    /// The mean of `|⟨a, b⟩|² / (|a|² |b|²)` over pairs of responses: 1 for repeats
    /// of one channel, whatever their gain and phase.
    pub similarity: f64,
    /// The correlation of each response with the next, once the mean is removed.
    pub serial_correlation: f64,
    /// Whether the responses are repeats of one channel.
    pub is_static: bool,
    /// The independent responses that the ensemble is worth; 1 if static.
    pub effective_responses: f64,
    #[serde(skip)]
    responses: usize,
    /// The responses of which no two are tied, if that was surveyed.
    #[serde(skip)]
    separate: Option<usize>,
}

impl Independence {
    /// Judges responses in the order of their recording, as worth `N (1 − ρ)/(1 + ρ)`; `None` for a
    /// single one.
    pub fn of(responses: &Responses) -> Option<Self> {
        let count = responses.count();
        let stride = count.div_ceil(MOST_PAIRS);
        let apart = responses.rows().zip(responses.rows().skip(count.div_ceil(2))).step_by(stride);
        let shares = apart.map(|(a, b)| (inner(a, b).norm() / energy(a).sqrt() / energy(b).sqrt()).powi(2));
        let similarity = mean(&shares.filter(|share| share.is_finite()).collect::<Vec<_>>());

        let centre = responses.mean();
        let (mut carried, mut varying) = (Complex64::ZERO, 0.0);
        for (earlier, later) in responses.rows().zip(responses.rows().skip(1)).step_by(stride) {
            for ((a, b), centre) in earlier.iter().zip(later).zip(&centre) {
                carried += (b - centre) * (a - centre).conj();
                varying += 0.5 * ((a - centre).norm_sqr() + (b - centre).norm_sqr());
            }
        }
        // Removing the mean leaves independent responses a correlation of −1/(N − 1).
        let serial_correlation = if varying > 0.0 {
            (carried / varying + 1.0 / (count as f64 - 1.0)).norm().min(1.0)
        } else {
            1.0
        };
        // Responses of very few points are alike whatever the channel.
        let is_static = similarity > STATIC_SIMILARITY && responses.points() >= 4;
        let worth = count as f64 * (1.0 - serial_correlation) / (1.0 + serial_correlation);
        let effective_responses = if is_static { 1.0 } else { worth.max(1.0) };
        similarity.is_finite().then_some(Self {
            similarity,
            serial_correlation,
            is_static,
            effective_responses,
            responses: count,
            separate: None,
        })
    }

    pub(crate) fn surveyed(&mut self, similarity: f64, is_static: bool, separate: usize, effective: f64) {
        if similarity.is_finite() {
            self.similarity = similarity;
        }
        self.is_static = is_static;
        self.effective_responses = if is_static { 1.0 } else { effective };
        self.separate = Some(separate);
    }

    /// What a reader of fading statistics has to be told.
    pub fn warnings(&self) -> Vec<Note> {
        let mut warnings = Vec::new();
        if self.is_static {
            let message = format!(
                "The link is static: its responses share {:.0}% of their energy, so they are repeats of one channel. Fits and \
                 eigenvalues describe noise, drift and movement nearby, not the fading of the place. Move an antenna by half a wavelength or more between responses.",
                100.0 * self.similarity
            );
            warnings.push(Note::new("static_link", message));
        } else if let Some(separate) = self.separate {
            if self.effective_responses < DEPENDENT_SHARE * self.responses as f64 {
                let cause = match self.responses - separate {
                    0 => "neighbours correlate".to_owned(),
                    tied => format!("{tied} repeat another, or lie too close to it"),
                };
                let message = format!(
                    "The {} responses are worth about {:.0} independent ones: {cause}. Verdicts allow for that. Move an antenna \
                     by half a wavelength or more between responses.",
                    self.responses, self.effective_responses
                );
                warnings.push(Note::new("dependent_responses", message));
            }
        } else if self.serial_correlation > SERIAL_CORRELATION && self.responses >= 8 {
            let message = format!(
                "Successive responses are not independent (correlation {:.2}): the {} are worth about {:.0}, and standard errors \
                 and weights are too confident.",
                self.serial_correlation, self.responses, self.effective_responses
            );
            warnings.push(Note::new("dependent_responses", message));
        }
        if self.responses < RECOMMENDED_RESPONSES {
            let message = format!(
                "Too few responses for firm fading statistics: there are {}, and the IEEE 802.15.4a procedure asks for \
                 {RECOMMENDED_RESPONSES} in an area. Give more files, or a folder.",
                self.responses
            );
            warnings.push(Note::new("few_responses", message));
        }
        warnings
    }
}
