//! Nakagami and gamma fits: both solve `ln a − ψ(a) = ln E[y] − E[ln y]`, for power or amplitude y.

use std::f64::consts::LN_2;

use crate::root::{Evaluation, falling_root};
use crate::special::{gamma_normaliser, ln_minus_digamma, shape_information};
use crate::{Distribution, Error, Fit, Sample};

pub(super) fn fit_nakagami(sample: &Sample) -> Result<Fit, Error> {
    let (gap, omega) = (sample.moments.power_log_gap, sample.scale * sample.scale);
    let free_m = shape(gap)?;
    let (m, on_bound) = (free_m.max(0.5), free_m < 0.5);
    let errors =
        [if on_bound { f64::NAN } else { shape_information(m).sqrt().recip() }, omega / m.sqrt(), 0.0];
    let fit = sample.finish(Distribution::nakagami(m, omega)?, gamma_normaliser(m) - m * gap + LN_2, errors);
    Ok(Fit { on_bound, ..fit })
}

pub(super) fn fit(sample: &Sample) -> Result<Fit, Error> {
    let moments = sample.moments;
    // The mean square is 1, so the squared mean is 1 less the variance.
    let gap = 0.5 * ((-moments.variance).ln_1p() + moments.power_log_gap);
    let a = shape(gap)?;
    let (scale, shape_variance) = (moments.mean * sample.scale / a, shape_information(a).recip());
    let errors = [shape_variance.sqrt(), scale * (1.0 / a + shape_variance / (a * a)).sqrt(), 0.0];
    Ok(sample.finish(Distribution::gamma(a, scale)?, gamma_normaliser(a) - a * gap, errors))
}

fn shape(gap: f64) -> Result<f64, Error> {
    // The root of the series' first two terms, 1/2a + 1/12a².
    let start = (1.0 + (1.0 + 4.0 * gap / 3.0).sqrt()) / (4.0 * gap);
    let root = falling_root(start.ln(), f64::NEG_INFINITY, |ln_a| {
        let a = ln_a.exp();
        let level = ln_minus_digamma(a);
        Evaluation { value: (level / gap).ln(), slope: -a * shape_information(a) / level, extra: a }
    });
    root.map(|(_, solved)| solved.extra).ok_or(Error::NoMaximum)
}
