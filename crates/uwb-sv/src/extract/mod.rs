//! From measurements to Λ, λ, Γ and γ.
//!
//! [`Sounder::fit`] is for band-limited, noisy responses, in which rays are not resolved: it matches
//! the statistics of the model, seen through the same band and noise, to those measured.
//! [`from_rays`] and [`Sounder::follow_procedure`] take Chong's way in the IEEE 802.15.4a measurement
//! procedure (2004): clusters, arrival gaps and superimposed decays.
//!
//! ```
//! use uwb_sv::{Preset, extract};
//!
//! let lists: Vec<_> = (0..200).map(|index| Preset::Cm1.model().realization(1, index)).collect();
//! let extraction = extract::from_rays(&lists, &extract::Procedure::default(), &extract::Silent)?;
//! assert!((extraction.model.parameters().ray_decay_s / 4.3e-9 - 1.0).abs() < 0.02);
//! # Ok::<(), uwb_sv::Error>(())
//! ```

mod clusters;
mod features;
mod gaps;
mod matching;
mod procedure;
mod profile;
mod regression;
mod simulated;
mod sounder;
mod spectrum;
mod surface;

use serde::Serialize;
use uwb_core::matrix::mean;
use uwb_core::{Error, Note};
pub use uwb_core::{Progress, Silent};

pub use clusters::label_clusters;
pub use procedure::{Procedure, from_rays};
pub use sounder::Sounder;

use crate::Model;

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
    fn about(value: f64, mut log_ratios: Vec<f64>, at_edge: bool) -> Self {
        log_ratios.iter_mut().for_each(|ratio| {
            *ratio = if ratio.is_nan() { f64::INFINITY } else { *ratio }.clamp(-10.0, 10.0)
        });
        log_ratios.sort_by(f64::total_cmp);
        let [low, high] =
            [0.025, 0.975].map(|probability| value * uwb_core::quantile(&log_ratios, probability).exp());
        Self { value, low, high, determined: !at_edge && high < 4.0 * low }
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
    fn of(intervals: &[Interval]) -> Self {
        Self {
            cluster_rate_per_s: intervals[0],
            ray_rate_per_s: intervals[1],
            cluster_decay_s: intervals[2],
            ray_decay_s: intervals[3],
        }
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
        let (mut p, e) = (*self.model.parameters(), &mut self.estimates);
        (p.cluster_rate_per_s, p.ray_rate_per_s) = (p.cluster_rate_per_s / factor, p.ray_rate_per_s / factor);
        (p.cluster_decay_s, p.ray_decay_s) = (p.cluster_decay_s * factor, p.ray_decay_s * factor);
        self.model = Model::new(p)?;
        (e.cluster_rate_per_s, e.ray_rate_per_s) =
            (e.cluster_rate_per_s.times(factor.recip()), e.ray_rate_per_s.times(factor.recip()));
        (e.cluster_decay_s, e.ray_decay_s) = (e.cluster_decay_s.times(factor), e.ray_decay_s.times(factor));
        Ok(())
    }

    fn new(model: Model, estimates: Estimates) -> Self {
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

/// Resamples of each bootstrap.
const RESAMPLES: usize = 400;
