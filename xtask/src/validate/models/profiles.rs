//! Mean power against delay, frequency and distance, compared with closed forms.

use uwb_toolkit::cm802154a::{Edition, Environment, Grid, Pulse, Sampling};
use uwb_toolkit::core::render::Band;
use uwb_toolkit::model::{Options, Simulation};
use uwb_toolkit::sv;

use super::{SEED, mean_and_error, preset, worst};
use crate::validate::checks::{Checks, Expect};

const BINS: usize = 12;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let classic = sv::Preset::Classic.model();
    let lognormal = {
        let mut parameters = *sv::Preset::Cm1.model().parameters();
        parameters.energy_deviation_db = None;
        sv::Model::new(parameters)?
    };
    // A lognormal level of median 0 dB has this mean.
    let shadowing = (0.5 * (0.339_411 * std::f64::consts::LN_10).powi(2)).exp();
    let office = *Environment::OfficeNlos.model(Edition::Report).multipath();
    let profiles: [(_, _, _, &dyn Fn(f64) -> f64); 3] = [
        ("sv-classic", classic, 25.0, &|t| clustered_energy_until(t, 1.0 / 300.0, 0.2, 60.0, 20.0)),
        ("3a-cm1 before scaling", lognormal, 3.0, &|t| {
            shadowing * clustered_energy_until(t, 0.0233, 2.5, 7.1, 4.3)
        }),
        ("4a-cm4", office, 5.1001, &soft_energy_until),
    ];
    for (name, model, bin_ns, energy_until) in profiles {
        let check = format!("{name} mean profile, worst of {BINS} bins in standard errors");
        checks.value(
            &check,
            "closed form",
            profile_distance(&model, bin_ns, energy_until),
            Expect::AtMost(4.0),
        );
    }
    path_gain(checks)?;
    link(checks)
}

/// The expected energy before `t`, with all in nanoseconds: the first ray, the rest of its cluster,
/// the first rays of later clusters, and the rest of those.
fn clustered_energy_until(
    t: f64,
    cluster_rate: f64,
    ray_rate: f64,
    cluster_decay: f64,
    ray_decay: f64,
) -> f64 {
    let area = |decay: f64| decay * (1.0 - (-t / decay).exp());
    let both = cluster_rate * ray_rate * cluster_decay * ray_decay / (cluster_decay - ray_decay);
    f64::from(t > 0.0)
        + ray_rate * area(ray_decay)
        + cluster_rate * area(cluster_decay)
        + both * (area(cluster_decay) - area(ray_decay))
}

/// The same for the report's CM4: eq. (15) of the Newcom survey on taps a third of a nanosecond apart.
fn soft_energy_until(t: f64) -> f64 {
    let (depth, rise, decay) = (0.86, 15.21, 11.84);
    let unit_area = (decay + rise) / (decay * (decay + rise * (1.0 - depth)));
    let taps = (0..).map(|tap| f64::from(tap) / 3.0).take_while(|&delay| delay < t);
    taps.map(|delay| unit_area * (1.0 - depth * (-delay / rise).exp()) * (-delay / decay).exp()).sum()
}

fn profile_distance(model: &sv::Model, bin_ns: f64, energy_until: &dyn Fn(f64) -> f64) -> f64 {
    const COUNT: usize = 10_000;
    let mut energies = vec![vec![0.0; COUNT]; BINS];
    for index in 0..COUNT {
        for ray in model.realization(SEED, index as u64) {
            if let Some(bin) = energies.get_mut((1e9 * ray.delay_s / bin_ns) as usize) {
                bin[index] += ray.gain.norm_sqr();
            }
        }
    }
    worst(energies.iter().zip(0..).map(|(energy, bin)| {
        let (mean, error) = mean_and_error(energy);
        (mean - (energy_until(f64::from(bin + 1) * bin_ns) - energy_until(f64::from(bin) * bin_ns))).abs()
            / error
    }))
}

fn path_gain(checks: &mut Checks) -> anyhow::Result<()> {
    let mut options = Options::default();
    (options.seed, options.distance_m) = (SEED, Some(10.0));
    (options.band, options.points) = (Some(Band::new(2.5e9, 10e9)?), Some(4));
    let sweeps = Simulation::new(&preset("4a-cm1")?, &options)?.ensemble(0..20_000)?;
    let power = sweeps.responses().mean_power();
    // PL₀, a decade of distance, the antenna, and the mean of 2.22 dB of lognormal shadowing.
    let at_5_ghz_db = -43.9 - 17.9 - 3.0 + 2.22 * 2.22 * std::f64::consts::LN_10 / 20.0;
    for (tone, ghz) in [(0, 2.5), (1, 5.0), (3, 10.0f64)] {
        let expected_db = at_5_ghz_db - 20.0 * (1.12 + 1.0) * (ghz / 5.0).log10();
        let check = format!("4a-cm1 mean gain at 10 m and {ghz} GHz, dB");
        // A tone's power has a deviation of 1.3 times its mean: four standard errors are 0.16 dB.
        checks.value(
            &check,
            "the report's path gain",
            10.0 * power[tone].log10(),
            Expect::Near(expected_db, 0.16),
        );
    }
    Ok(())
}

/// The one call of `uwb-cm802154a` against the toolkit, whose path gain has just been checked.
fn link(checks: &mut Checks) -> anyhow::Result<()> {
    let band = Band::channel(5)?;
    let delay_s = Grid::new(0.0, 1.0 / band.width_hz(), 128)?;
    let mut options = Options::default();
    options.seed = SEED;
    options.distance_m = Some(12.0);
    options.band = Some(band);
    options.points = Some(delay_s.points());
    options.sample_period_s = Some(delay_s.step());
    options.lead_s = Some(0.0);
    let expected = Simulation::new(&preset("4a-cm2")?, &options)?.ensemble(3..4)?;
    let expected = expected.responses().row(0);
    let model = Environment::ResidentialNlos.model(Edition::Report);
    let taps = model.taps(&Sampling::new(delay_s, band, Pulse::Ideal), 12.0, SEED, 3)?.values;
    let error = worst(taps.iter().zip(expected).map(|(a, b)| (a - b).norm()))
        / worst(expected.iter().map(|tap| tap.norm()));
    checks.value(
        "uwb-cm802154a taps at 12 m, worst relative error",
        "uwb simulate",
        error,
        Expect::AtMost(1e-12),
    );
    Ok(())
}
