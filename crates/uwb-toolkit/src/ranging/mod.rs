//! What a channel does to a distance: ranges from measured responses, and a receiver tried on a model.
//!
//! ```
//! use uwb_toolkit::core::Silent;
//! use uwb_toolkit::core::render::Band;
//! use uwb_toolkit::model::{Domain, Model, Options, Simulation};
//! use uwb_toolkit::ranging;
//!
//! let taps = Options::default().with_domain(Domain::Taps).with_band(Band::channel(5)?);
//! let options = taps.with_distance_m(10.0).with_snr_db(20.0);
//! let home = Simulation::new(&Model::preset("residential-los").unwrap(), &options)?.ensemble(0..50)?;
//!
//! let options = ranging::Options::default().with_truth(ranging::Truth::Distance(10.0));
//! let ranges = ranging::range(home, &options, &Silent)?;
//! assert!(ranges.default_estimates().errors.unwrap().p50_m < 0.1);
//! # Ok::<(), uwb_toolkit::core::Error>(())
//! ```

mod chip;
mod classifier_file;
mod estimates;
mod measured;
mod sight;
mod study;
mod taps;
mod trials;
mod truth;

pub use classifier_file::{classifier_from_toml, classifier_to_toml};
pub use estimates::{Estimates, Group};
pub use measured::{Options, Ranges, range};
pub use sight::{Basis, Sight};
pub use study::{Outcome, Reference, Studies, Study, StudyOptions, studies, study};
pub use truth::{Comparison, DistanceBin, Truth};
pub use uwb_ranging::{
    Accuracy, Arrivals, Classifier, Errors, Estimator, Example, Feature, Features, Interval,
    Options as ReceiverOptions, Pulse, Receiver, Shape, Term, cross_validate,
};

fn with_default_estimator(options: &ReceiverOptions) -> ReceiverOptions {
    let mut options = options.clone();
    if !options.estimators.contains(&Estimator::DEFAULT) {
        options.estimators.push(Estimator::DEFAULT);
    }
    options
}

/// The median of the values; `None` if there are none.
fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    Errors::of(values).map(|summary| summary.median_m)
}

/// Numbers with the missing ones marked.
fn present(values: &[f64]) -> Vec<Option<f64>> {
    values.iter().map(|&value| value.is_finite().then_some(value)).collect()
}
