//! Site, Saleh-Valenzuela and tap models from measurements.

mod intervals;
mod planted;
mod refusals;
mod resemblance;
mod sites;

use anyhow::Context;
use uwb_toolkit::core::{Ray, Silent};
use uwb_toolkit::model::{Domain, Model, Options, Realization, Simulation};
use uwb_toolkit::sv::extract::{Estimates, Procedure, from_rays, label_clusters};
use uwb_toolkit::sv::{Arrivals, Preset};

use super::reference::worst;
use super::{Checks, Expect};
use planted::{CENTRAL, Setting};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    labelled_rays(checks)?;
    cut_rays(checks)?;
    cluster_finder(checks);
    planted::run(checks)?;
    resemblance::run(checks)?;
    refusals::run(checks)?;
    intervals::run(checks)
}

fn worst_error(estimates: &Estimates, truth: Setting) -> f64 {
    worst(
        estimates
            .named()
            .iter()
            .zip(truth.in_seconds())
            .map(|((_, estimate), truth)| estimate.value / truth - 1.0),
    )
}

fn labelled_rays(checks: &mut Checks) -> anyhow::Result<()> {
    // Enough lists for a standard error under 3% on Λ.
    for (preset, count, truth) in [
        (Preset::Cm1, 1000, Setting([0.0233, 2.5, 7.1, 4.3])),
        (Preset::Cm2, 200, Setting([0.4, 0.5, 5.5, 6.7])),
        (Preset::Cm3, 200, Setting([0.0667, 2.1, 14.0, 7.9])),
        (Preset::Cm4, 100, Setting([0.0667, 2.1, 24.0, 12.0])),
    ] {
        let lists = Vec::from_iter((0..count).map(|index| preset.model().realization(1, index)));
        let found = from_rays(&lists, &Procedure::default(), &Silent)?;
        let sigma_error = found.fading_deviation_db.unwrap_or(f64::NAN) / 4.8 - 1.0;
        let error = worst([worst_error(&found.estimates, truth), sigma_error]);
        checks.value(
            &format!("802.15.3a {preset:?} rays: worst error of Λ, λ, Γ, γ, σ"),
            "the standard",
            error,
            Expect::AtMost(0.1),
        );
    }

    let mut options = Options::default();
    options.domain = Some(Domain::Rays);
    let mut lists = Vec::new();
    Simulation::new(&Model::preset("4a-cm1-2004").context("no preset")?, &options)?.run(
        0..2000,
        &Silent,
        |_, realization| {
            if let Realization::Rays(rays) = realization {
                lists.push(rays.to_vec());
            }
            anyhow::Ok(())
        },
    )?;
    let p = *from_rays(&lists, &Procedure::default(), &Silent)?.model.parameters();
    let Arrivals::Mixed { probability, second_rate_per_s } = p.arrivals else {
        anyhow::bail!("AIC chose a single ray rate")
    };
    let got = [
        p.cluster_rate_per_s,
        p.ray_rate_per_s,
        second_rate_per_s,
        probability,
        p.cluster_decay_s,
        p.ray_decay_s,
        p.mean_clusters.unwrap_or(f64::NAN),
    ];
    let error = worst(
        got.iter()
            .zip([0.047e9, 1.54e9, 0.15e9, 0.095, 22.61e-9, 12.53e-9, 3.0])
            .map(|(got, truth)| got / truth - 1.0),
    );
    checks.value(
        "802.15.4a CM1 rays: worst error of Λ, λ₁, λ₂, β, Γ, γ, L̄",
        "the standard",
        error,
        Expect::AtMost(0.1),
    );
    Ok(())
}

fn cut(count: u64, threshold_db: f64) -> Vec<Vec<Ray>> {
    let lists = (0..count).map(|index| {
        let mut rays = CENTRAL.rays(2, index);
        let least = worst(rays.iter().map(|ray| ray.gain.norm_sqr())) * 10f64.powf(-0.1 * threshold_db);
        rays.retain(|ray| ray.gain.norm_sqr() > least);
        rays
    });
    lists.collect()
}

fn cut_rays(checks: &mut Checks) -> anyhow::Result<()> {
    let found = from_rays(&cut(2000, 20.0), &Procedure::default(), &Silent)?;
    checks.value(
        "rays cut at 20 dB: worst error of Λ, λ, Γ, γ",
        "planted",
        worst_error(&found.estimates, CENTRAL),
        Expect::AtMost(0.1),
    );
    Ok(())
}

/// Of the clusters after the first that have a ray above the cut; a find is right within 1 ns.
fn cluster_finder(checks: &mut Checks) {
    let starts_s = |rays: &[Ray]| -> Vec<f64> {
        let firsts = rays
            .iter()
            .enumerate()
            .skip(1)
            .filter(|(index, ray)| rays[..*index].iter().all(|earlier| earlier.cluster != ray.cluster));
        firsts.map(|(_, ray)| ray.delay_s).collect()
    };
    let truth = cut(1000, 20.0);
    let mut found = truth.clone();
    label_clusters(&mut found, None);
    let share_matched = |of: &[Vec<Ray>], among: &[Vec<Ray>]| {
        let each = of.iter().zip(among).flat_map(|(own, other)| {
            let others_s = starts_s(other);
            starts_s(own)
                .into_iter()
                .map(move |start_s| others_s.iter().any(|other_s| (other_s - start_s).abs() <= 1e-9))
        });
        each.clone().filter(|&matched| matched).count() as f64 / each.count() as f64
    };
    // Floors under the figures in the docs, by three standard errors.
    checks.value(
        "cluster finder: precision",
        "planted",
        share_matched(&found, &truth),
        Expect::AtLeast(0.88),
    );
    checks.value("cluster finder: recall", "planted", share_matched(&truth, &found), Expect::AtLeast(0.69));
}
