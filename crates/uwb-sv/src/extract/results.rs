//! What a fit gives.

use serde::Serialize;
use uwb_core::{Error, Note, quantile};

use crate::Model;

/// An interval whose ends are further apart than this factor determines nothing.
const WIDEST_USEFUL: f64 = 4.0;
/// A draw with no estimate counts as this far off, in the logarithm.
const FARTHEST: f64 = 10.0;

/// An estimate with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The estimate.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// False if the ends are over a factor of four apart, or the estimate is at the edge of what
    /// the band and the delay window can show.
    pub determined: bool,
}

impl Interval {
    /// From the 2.5% and 97.5% points of draws of its logarithm, less that of `value`.
    pub(super) fn about(value: f64, mut log_ratios: Vec<f64>, is_doubtful: bool) -> Self {
        for ratio in &mut log_ratios {
            *ratio = if ratio.is_nan() { FARTHEST } else { ratio.clamp(-FARTHEST, FARTHEST) };
        }
        log_ratios.sort_by(f64::total_cmp);
        let [low, high] = [0.025, 0.975].map(|probability| value * quantile(&log_ratios, probability).exp());
        Self { value, low, high, determined: !is_doubtful && high < WIDEST_USEFUL * low }
    }

    fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, low: self.low * factor, high: self.high * factor, ..self }
    }
}

/// The four parameters of the model.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimates {
    /// Λ.
    pub cluster_rate_per_s: Interval,
    /// λ; of a mixture, the mean rate.
    pub ray_rate_per_s: Interval,
    /// Γ.
    pub cluster_decay_s: Interval,
    /// γ.
    pub ray_decay_s: Interval,
}

impl Estimates {
    /// From Λ, λ, Γ and γ.
    pub(super) fn of(intervals: [Interval; 4]) -> Self {
        let [cluster_rate_per_s, ray_rate_per_s, cluster_decay_s, ray_decay_s] = intervals;
        Self { cluster_rate_per_s, ray_rate_per_s, cluster_decay_s, ray_decay_s }
    }

    /// With every time longer by `factor`.
    pub(super) fn stretched(self, factor: f64) -> Self {
        Self {
            cluster_rate_per_s: self.cluster_rate_per_s.times(factor.recip()),
            ray_rate_per_s: self.ray_rate_per_s.times(factor.recip()),
            cluster_decay_s: self.cluster_decay_s.times(factor),
            ray_decay_s: self.ray_decay_s.times(factor),
        }
    }

    pub(super) fn undetermined(self) -> Self {
        Self::of(self.named().map(|(_, interval)| Interval { determined: false, ..interval }))
    }

    /// Each with its key in a model file.
    pub fn named(&self) -> [(&'static str, Interval); 4] {
        [
            ("cluster_rate_per_s", self.cluster_rate_per_s),
            ("ray_rate_per_s", self.ray_rate_per_s),
            ("cluster_decay_s", self.cluster_decay_s),
            ("ray_decay_s", self.ray_decay_s),
        ]
    }
}

/// The Nakagami m of rays in a range of delays, about their fitted mean power.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NakagamiAtDelay {
    /// The median excess delay of those rays.
    pub delay_s: f64,
    /// The maximum-likelihood m.
    pub m: f64,
}

/// A fitted model, and what is known of its parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Extraction {
    /// The model.
    pub model: Model,
    /// Its four main parameters.
    pub estimates: Estimates,
    /// By the procedure: the deviation of ray levels about the double decay, clusters' included.
    pub fading_deviation_db: Option<f64>,
    /// By the procedure. Under a threshold, weak rays are missing and m reads high.
    pub nakagami: Vec<NakagamiAtDelay>,
    /// What was done.
    pub steps: Vec<Note>,
    /// What the data cannot determine, and whether the model's form is wrong.
    pub warnings: Vec<Note>,
}

impl Extraction {
    /// Makes every time of the classic model, and its intervals, longer by `factor`.
    ///
    /// # Errors
    /// Fails unless that leaves a valid model.
    #[deprecated(note = "a model that is stretched to meet one statistic no longer meets the others")]
    pub fn stretch(&mut self, factor: f64) -> Result<(), Error> {
        let mut parameters = *self.model.parameters();
        parameters.cluster_rate_per_s /= factor;
        parameters.ray_rate_per_s /= factor;
        parameters.cluster_decay_s *= factor;
        parameters.ray_decay_s *= factor;
        self.model = Model::new(parameters)?;
        self.estimates = self.estimates.stretched(factor);
        Ok(())
    }

    pub(super) fn new(model: Model, estimates: Estimates) -> Self {
        let undetermined = estimates.named().into_iter().filter(|(_, interval)| !interval.determined);
        let names = Vec::from_iter(undetermined.map(|(name, _)| name)).join(", ");
        let message = format!("These data do not determine {names}: other values reproduce them as well.");
        let warnings = Vec::from_iter((!names.is_empty()).then(|| Note::new("undetermined", message)));
        Self {
            model,
            estimates,
            fading_deviation_db: None,
            nakagami: Vec::new(),
            steps: Vec::new(),
            warnings,
        }
    }
}
