//! Three-parameter fits, by profiling the likelihood over the location.
//!
//! It grows without bound as the location nears the smallest amplitude, so only an interior
//! maximum counts.

use argmin::core::{CostFunction, Executor};
use argmin::solver::brent::BrentOpt;

use crate::error::at_least;
use crate::{Error, Family, Fit, Sample};

/// The gap from the location up to the smallest amplitude is scanned from e⁻¹⁴ to e⁷ deviations.
const LOG_GAPS: std::ops::RangeInclusive<i32> = -28..=14;
const LOG_GAP_STEP: f64 = 0.5;

struct Profile<'a> {
    sorted: &'a [f64],
    deviation: f64,
    base: Family,
}

impl Profile<'_> {
    fn gap(&self, log_gap: f64) -> f64 {
        self.deviation * log_gap.exp()
    }

    /// The two-parameter fit with the location that far under the smallest amplitude.
    fn at(&self, log_gap: f64) -> Result<Fit, Error> {
        let gap = self.gap(log_gap);
        let shifted: Vec<f64> = self.sorted.iter().map(|x| x - self.sorted[0] + gap).collect();
        Sample::new(&shifted)?.fit(self.base)
    }
}

impl CostFunction for &Profile<'_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, log_gap: &f64) -> Result<f64, argmin::core::Error> {
        Ok(-self.at(*log_gap)?.log_likelihood)
    }
}

pub(super) fn fit(sample: &Sample, base: Family) -> Result<Fit, Error> {
    at_least(sample.count(), 5)?;
    let sorted = sample.sorted();
    let profile = Profile { sorted: &sorted, deviation: sample.scale * sample.moments.variance.sqrt(), base };
    let log_gap = interior_maximum(&profile)?;
    let (fit, gap) = (profile.at(log_gap)?, profile.gap(log_gap));

    // The location's error comes from the profile's curvature, and it carries the others along.
    const STEP: f64 = 0.02;
    let (below, above) = (profile.at(log_gap - STEP)?, profile.at(log_gap + STEP)?);
    let log_gap_error =
        STEP / (2.0 * fit.log_likelihood - below.log_likelihood - above.log_likelihood).sqrt();
    let mut errors = [fit.errors[0], fit.errors[1], gap * log_gap_error];
    let pairs = below.distribution.parameters().zip(above.distribution.parameters());
    for (error, ((_, low), (_, high))) in errors.iter_mut().zip(pairs) {
        *error = error.hypot((high - low) / (2.0 * STEP) * log_gap_error);
    }
    Ok(Fit { distribution: fit.distribution.with_location(sorted[0] - gap)?, errors, ..fit })
}

fn interior_maximum(profile: &Profile) -> Result<f64, Error> {
    let log_gaps = LOG_GAPS.map(|step| f64::from(step) * LOG_GAP_STEP);
    let scan =
        log_gaps.map(|at| Ok((at, profile.at(at)?.log_likelihood))).collect::<Result<Vec<_>, Error>>()?;
    let peaks = scan.windows(3).filter(|run| run[1].1 > run[0].1 && run[1].1 >= run[2].1);
    let run = peaks.max_by(|a, b| a[1].1.total_cmp(&b[1].1)).ok_or(Error::NoMaximum)?;
    let solver = BrentOpt::new(run[0].0, run[2].0).set_tolerance(1e-8, 1e-6);
    let solved = Executor::new(profile, solver).configure(|state| state.max_iters(100)).run();
    solved.ok().and_then(|solved| solved.state.best_param).ok_or(Error::NoMaximum)
}
