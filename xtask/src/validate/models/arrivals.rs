//! Weibull rays, the gaps between arrivals, and cluster power against delay.

use rand::RngExt;
use statrs::distribution::{ContinuousCDF, Normal, Weibull};
use statrs::function::gamma::gamma;
use uwb_toolkit::core::random::side_stream;
use uwb_toolkit::core::{Complex64, Ray, Silent};
use uwb_toolkit::fit::goodness::kolmogorov_smirnov;
use uwb_toolkit::sv::extract::{ArrivalStatistics, GapDistribution, Procedure, from_rays};
use uwb_toolkit::sv::{Fading, Model, Parameters};

use super::{SEED, worst};
use crate::validate::checks::{Checks, Expect};

/// The planted lists, in nanoseconds: Λ, the β, λ₁ and λ₂ of the rays, Γ, γ, and the Weibull shape.
const CLUSTER_RATE: f64 = 0.04;
const MIXTURE: [f64; 3] = [0.2, 0.3, 2.0];
const CLUSTER_DECAY: f64 = 9.0;
const RAY_DECAY: f64 = 2.0;
const SHAPE: f64 = 1.3;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    weibull_rays(checks)?;
    planted_lists(checks)
}

/// The distribution of a Weibull amplitude of mean power 1.
fn weibull_cdf(shape: f64, amplitude: f64) -> f64 {
    Weibull::new(shape, gamma(1.0 + 2.0 / shape).powf(-0.5)).map_or(f64::NAN, |law| law.cdf(amplitude))
}

fn weibull_rays(checks: &mut Checks) -> anyhow::Result<()> {
    const NODES: u32 = 200;
    let normal = Normal::standard();
    let scores =
        Vec::from_iter((0..NODES).map(|node| normal.inverse_cdf((f64::from(node) + 0.5) / f64::from(NODES))));
    for (shape, log_deviation, rays) in [(0.7, 0.0, 5e4), (3.5, 0.0, 5e4), (1.6, 0.4, 1e4)] {
        // One cluster, too short to decay.
        let mut parameters = Parameters::classic(0.0, rays * 1e9, 1.0, 1e-3);
        parameters.cutoff_decays = 1e-6;
        parameters.fading = Fading::weibull(shape, log_deviation);
        let amplitudes =
            Vec::from_iter(Model::new(parameters)?.realization(SEED, 0).iter().map(|ray| ray.gain.norm()));
        let scores = if log_deviation > 0.0 { &scores[..] } else { &[0.0] };
        let cdf = |amplitude: f64| {
            let each =
                scores.iter().map(|score| weibull_cdf(shape * (log_deviation * score).exp(), amplitude));
            each.sum::<f64>() / scores.len() as f64
        };
        let check =
            format!("Weibull rays of shape {shape}, ln k varying by {log_deviation}: Kolmogorov-Smirnov p");
        checks.value(&check, "statrs", kolmogorov_smirnov(&amplitudes, cdf)?.p_value, Expect::AtLeast(1e-3));
    }
    Ok(())
}

/// By inverse distribution functions, sharing no code with the generator. Arrivals end after eight decay times.
fn planted(index: u64) -> Vec<Ray> {
    let mut rng = side_stream(SEED, index, 97);
    let mut exponential = move || -(1.0 - rng.random::<f64>()).ln();
    let [probability, first_rate, second_rate] = MIXTURE;
    let mut rays = Vec::new();
    let mut start = 0.0;
    for cluster in 0.. {
        let mut excess = 0.0;
        while excess < 8.0 * RAY_DECAY {
            let mean_amplitude = (-0.5 * (start / CLUSTER_DECAY + excess / RAY_DECAY)).exp();
            let gain = Complex64::from(mean_amplitude * exponential().powf(SHAPE.recip()));
            rays.push(Ray::new(1e-9 * (start + excess), gain, cluster));
            let rate = if (-exponential()).exp() < probability { first_rate } else { second_rate };
            excess += exponential() / rate;
        }
        start += exponential() / CLUSTER_RATE;
        if start > 8.0 * CLUSTER_DECAY {
            break;
        }
    }
    rays
}

fn planted_lists(checks: &mut Checks) -> anyhow::Result<()> {
    let lists = Vec::from_iter((0..3000).map(planted));
    let model = from_rays(&lists, &Procedure::default(), &Silent)?.model;
    let shape = if let Fading::Weibull { shape, .. } = model.parameters().fading { shape } else { f64::NAN };
    // Four standard errors of 200,000 rays, here and below.
    checks.value("Weibull shape from ray lists", "planted", shape, Expect::Relative(SHAPE, 0.008));

    let statistics = ArrivalStatistics::of_rays(&lists, &model, &Procedure::default(), &Silent)?;
    let [probability, first_rate, second_rate] = MIXTURE;
    let of_rays =
        |gap: f64| probability * (-first_rate * gap).exp() + (1.0 - probability) * (-second_rate * gap).exp();
    let of_clusters = |gap: f64| (-CLUSTER_RATE * gap).exp();
    let laws: [(_, _, &dyn Fn(f64) -> f64, _); 2] = [
        ("clusters", &statistics.cluster_gaps, &of_clusters, "Newcom eq. (2)"),
        ("rays", &statistics.ray_gaps, &of_rays, "Newcom eq. (4)"),
    ];
    for (name, gaps, law, source) in laws {
        // Kolmogorov's 0.1% point.
        let bound = 1.95 / (gaps.count as f64).sqrt();
        let check = format!("gaps between {name}: worst error of the measured and the model's distribution");
        checks.value(&check, source, distance(gaps, law), Expect::AtMost(bound));
    }

    let powers = &statistics.cluster_powers;
    let errors_db = [&powers.measured, &powers.model].into_iter().flat_map(|curve| {
        let expected_db = |delay_s: &f64| 10.0 * (-1e9 * delay_s / CLUSTER_DECAY).exp().log10();
        curve
            .delay_s
            .iter()
            .map(expected_db)
            .zip(&curve.power_db)
            .map(|(expected_db, db)| (db - expected_db).abs())
    });
    // A cluster's level has a deviation of 3.5 dB against the first's, and a group holds 860.
    checks.value(
        "cluster power against delay: worst error, dB",
        "Newcom eq. (5)",
        worst(errors_db),
        Expect::AtMost(0.5),
    );
    Ok(())
}

fn distance(gaps: &GapDistribution, law: &dyn Fn(f64) -> f64) -> f64 {
    let curves = [&gaps.measured, &gaps.model].into_iter();
    worst(
        curves.flat_map(|curve| {
            gaps.gap_s.iter().zip(curve).map(|(gap_s, got)| (got - law(1e9 * gap_s)).abs())
        }),
    )
}
