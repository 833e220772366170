//! Distributions, fits and goodness-of-fit tests.

use anyhow::bail;
use rand::RngExt;
use rayon::prelude::*;
use serde_json::Value;
use uwb_toolkit::core::random::stream;
use uwb_toolkit::fit::density::KernelDensity;
use uwb_toolkit::fit::{Distribution, Family, Sample, goodness};

use super::reference::{absolute_error, items, load, number, numbers, relative_error, worst};
use super::{Checks, Expect};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let reference = load(&crate::repository("fixtures/analysis/fits.json"))?;
    distributions(checks, items(&reference["distributions"]))?;
    for group in items(&reference["awkward"]) {
        awkward(checks, group)?;
    }
    tests(checks, &reference["tests"])?;
    null_hypotheses(checks)
}

fn distribution(row: &Value) -> anyhow::Result<Distribution> {
    Ok(match (row["family"].as_str().unwrap_or("").parse()?, numbers(&row["parameters"]).as_slice()) {
        (Family::Rayleigh, &[sigma]) => Distribution::rayleigh(sigma),
        (Family::Rice, &[nu, sigma]) => Distribution::rice(nu, sigma),
        (Family::Nakagami, &[m, omega]) => Distribution::nakagami(m, omega),
        (Family::Lognormal, &[mu, sigma]) => Distribution::lognormal(mu, sigma),
        (Family::Weibull, &[shape, scale]) => Distribution::weibull(shape, scale),
        (Family::Gamma, &[shape, scale]) => Distribution::gamma(shape, scale),
        (Family::Weibull3, &[shape, scale, location]) => {
            Distribution::weibull(shape, scale)?.with_location(location)
        }
        (Family::Lognormal3, &[mu, sigma, location]) => {
            Distribution::lognormal(mu, sigma)?.with_location(location)
        }
        other => bail!("no such distribution: {other:?}"),
    }?)
}

fn distributions(checks: &mut Checks, rows: &[Value]) -> anyhow::Result<()> {
    let laws = rows.iter().map(|row| Ok((distribution(row)?, row))).collect::<anyhow::Result<Vec<_>>>()?;
    let mut check = |what: &str, limit: f64, error: &dyn Fn(&Distribution, &Value) -> f64| {
        let got = worst(laws.iter().map(|(law, row)| error(law, row)));
        checks.value(
            &format!("{what} of {} distributions, worst error", laws.len()),
            "SciPy",
            got,
            Expect::AtMost(limit),
        );
    };
    let each = |values: &Value, function: &dyn Fn(f64) -> f64| {
        Vec::from_iter(numbers(values).into_iter().map(function))
    };
    // SciPy's own forms cancel three to six digits at m = 500 and K = 1e5, and its moments are by quadrature.
    check("log-density", 1e-9, &|law, row| {
        absolute_error(each(&row["quantile"], &|x| law.ln_pdf(x)), &row["ln_pdf"])
    });
    check("CDF (relative)", 1e-8, &|law, row| {
        relative_error(each(&row["quantile"], &|x| law.cdf(x)), &row["probability"])
    });
    check("quantile (relative)", 1e-8, &|law, row| {
        relative_error(each(&row["probability"], &|p| law.quantile(p)), &row["quantile"])
    });
    check("moments (relative)", 1e-7, &|law, row| {
        let pairs = [(law.mean(), "mean"), (law.variance(), "variance"), (law.moment(3), "third_moment")];
        worst(pairs.map(|(got, key)| got / number(&row[key]) - 1.0))
    });
    Ok(())
}

fn awkward(checks: &mut Checks, group: &Value) -> anyhow::Result<()> {
    let mut errors = Vec::new();
    for case in items(&group["samples"]) {
        let sample = Sample::new(&numbers(&case["amplitudes"]))?;
        for (family, expected) in case["log_likelihood"].as_object().into_iter().flatten() {
            errors.push(sample.fit(family.parse()?)?.log_likelihood - number(expected));
        }
    }
    let check =
        format!("log-likelihood, {}: worst of {} fits", group["kind"].as_str().unwrap_or(""), errors.len());
    checks.value(&check, "brute-force maximum", worst(errors), Expect::AtMost(1e-6));
    Ok(())
}

fn tests(checks: &mut Checks, reference: &Value) -> anyhow::Result<()> {
    let [x, other, shifted, phases] =
        ["amplitudes", "other", "shifted", "phases"].map(|key| numbers(&reference[key]));
    let pair = |test: goodness::Test| [test.statistic, test.p_value];
    let mut errors = Vec::new();
    for case in items(&reference["kolmogorov_smirnov"]) {
        let law = Distribution::rayleigh(number(&case["sigma"]))?;
        let test = goodness::kolmogorov_smirnov(&x[..number(&case["count"]) as usize], |x| law.cdf(x))?;
        errors.push(relative_error(pair(test), &case["result"]));
    }
    errors.push(relative_error(pair(goodness::two_sample(&x, &other)?), &reference["two_sample"]));
    // Over 140 values SciPy's p-value is a series good to five digits.
    checks.value(
        "Kolmogorov-Smirnov statistic and p-value, worst relative error",
        "SciPy",
        worst(errors),
        Expect::AtMost(1e-4),
    );

    let sample = Sample::new(&x)?;
    let chi = goodness::chi_squared(&sample, &sample.fit(Family::Rayleigh)?.distribution)?;
    let error = relative_error([chi.statistic, chi.p_value_low, chi.p_value_high], &reference["chi_squared"]);
    checks.value("χ² statistic and both bounds, worst relative error", "SciPy", error, Expect::AtMost(1e-9));
    for (check, key, got) in [
        ("Kuiper's statistic", "kuiper", goodness::uniform_phase(&phases)?.statistic),
        ("kernel density", "density_at_2", KernelDensity::new(&x)?.at(2.0)),
        ("wrapped kernel density", "wrapped_density_at_1", KernelDensity::wrapped(&phases)?.at(1.0)),
    ] {
        checks.value(check, "SciPy", got, Expect::Near(number(&reference[key]), 1e-12));
    }
    for (family, key) in [(Family::Weibull3, "weibull3"), (Family::Lognormal3, "lognormal3")] {
        let got = Sample::new(&shifted)?.fit(family)?.log_likelihood;
        checks.value(
            &format!("{family} log-likelihood"),
            "SciPy, polished",
            got,
            Expect::Near(number(&reference[key]), 1e-6),
        );
    }
    Ok(())
}

/// Under a true hypothesis p-values are uniform; a test of that fails once in a thousand.
fn null_hypotheses(checks: &mut Checks) -> anyhow::Result<()> {
    const SAMPLES: u64 = 300;
    let mut uniform = |check: &str, p_values: Vec<f64>| -> anyhow::Result<()> {
        let got = goodness::kolmogorov_smirnov(&p_values, |p| p)?.p_value;
        checks.value(&format!("{check} are uniform under the null: p"), "theory", got, Expect::AtLeast(1e-3));
        Ok(())
    };
    for truth in
        [Distribution::rayleigh(1.0)?, Distribution::rice(2.5, 1.0)?, Distribution::weibull(1.4, 1.0)?]
    {
        let p_values = (0..SAMPLES).into_par_iter().map(|index| {
            let mut rng = stream(1, index);
            let sample = Sample::new(&Vec::from_iter((&mut rng).sample_iter(truth).take(50)))?;
            Ok(goodness::bootstrap(&sample, truth.family(), 99, &mut rng)?.p_value)
        });
        uniform(
            &format!("bootstrap p-values of {}", truth.family()),
            p_values.collect::<anyhow::Result<_>>()?,
        )?;
    }
    // Shapes and sizes are drawn, and each sample is judged as the analysis does: at a rounded shape.
    for family in [Family::Rice, Family::Nakagami, Family::Lognormal] {
        let p_values = (0..SAMPLES).into_par_iter().map(|index| {
            let mut rng = stream(3, index);
            let shape = 10f64.powf(rng.random_range(-0.5..1.5));
            let truth = match family {
                Family::Rice => Distribution::rice((2.0 * shape).sqrt(), 1.0)?,
                Family::Nakagami => Distribution::nakagami(0.5 + shape, 1.0)?,
                _ => Distribution::lognormal(0.0, shape.recip())?,
            };
            let count = rng.random_range(30..400);
            let sample = Sample::new(&Vec::from_iter((&mut rng).sample_iter(truth).take(count)))?;
            let fitted = sample.fit(family)?.distribution;
            let hypothesis = goodness::NullHypothesis::new(&fitted, count);
            let draws = Vec::from_iter((0..99).filter_map(|_| hypothesis.draw(&mut rng)));
            Ok(goodness::Test::against(goodness::distance(&sample, &fitted), &draws).p_value)
        });
        uniform(&format!("shared-bootstrap p-values of {family}"), p_values.collect::<anyhow::Result<_>>()?)?;
    }
    let p_values = (0..10 * SAMPLES).map(|index| {
        let phases = stream(2, index).random_iter::<f64>().take(50).map(|turn| turn * std::f64::consts::TAU);
        Ok(goodness::uniform_phase(&Vec::from_iter(phases))?.p_value)
    });
    uniform("p-values of uniform phase", p_values.collect::<anyhow::Result<_>>()?)
}
