//! AIC, MDL and Hannan-Quinn against the order.

use anyhow::Context;
use uwb_toolkit::analysis::Section;
use uwb_toolkit::core::Ensemble;
use uwb_toolkit::eigen::{OrderCriteria, Spectrum};

use super::{analysed, raw_options, read};
use crate::repository;
use crate::validate::reference::{load, relative_error, worst};
use crate::validate::{Checks, Expect};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    closed_form(checks)?;
    from_likelihoods(checks)
}

fn named(criteria: &OrderCriteria) -> [(&'static str, &[f64]); 3] {
    [("aic", &criteria.aic), ("mdl", &criteria.mdl), ("hannan_quinn", &criteria.hannan_quinn)]
}

/// Eigenvalues 8, 1, 1 have the means 10/3 and 2, and leave no misfit from order 1 on.
fn closed_form(checks: &mut Checks) -> anyhow::Result<()> {
    let criteria = Spectrum::new(vec![8.0, 1.0, 1.0])?.order_criteria(100, 3);
    let misfit = 300.0 * (5.0f64 / 3.0).ln();
    let ln_100 = 100f64.ln();
    let expected = [
        [2.0 * misfit, 10.0, 16.0],
        [misfit, 2.5 * ln_100, 4.0 * ln_100],
        [misfit, 2.5 * ln_100.ln(), 4.0 * ln_100.ln()],
    ];
    let got = named(&criteria).map(|(_, curve)| curve).concat();
    let errors = expected.concat().into_iter().enumerate().map(|(index, value)| got[index] - value);
    checks.value(
        "order criteria of the eigenvalues 8, 1, 1, worst error",
        "closed form",
        worst(errors),
        Expect::AtMost(1e-11),
    );
    Ok(())
}

/// The reference takes each order's covariance model, and its Gaussian likelihood from matrices.
fn from_likelihoods(checks: &mut Checks) -> anyhow::Result<()> {
    /// The smallest eigenvalues are a millionth of the largest, and lose as many digits.
    const ROUNDING: f64 = 1e-8;
    let expected = load(&repository("fixtures/analysis/order-criteria.json"))?;
    let room = read(&[repository("fixtures/room.npz")], &Default::default())?.ensemble;
    let Ensemble::Sweeps(sweeps) = &room else { anyhow::bail!("room.npz holds no sweeps") };
    let cases = [
        ("narrow", Ensemble::from(sweeps.sub_band(3.1e9, 3.4e9)?)),
        ("few", room.select(&Vec::from_iter(0..24))?),
    ];
    for (case, ensemble) in cases {
        let study = analysed(ensemble, &raw_options(&[Section::Eigen]))?.eigen.context("no eigen")?;
        for (name, curve) in named(&study.order_criteria) {
            checks.value(
                &format!("room, {case}: {name} against the order, worst relative error"),
                "NumPy, by determinants",
                relative_error(curve.iter().copied(), &expected[case][name]),
                Expect::AtMost(ROUNDING),
            );
        }
    }
    Ok(())
}
