//! Whether a site model's responses resemble held-out ones, by eight statistics and a rule that share no code
//! with the fit or its verdict.

use anyhow::Context;
use uwb_toolkit::Measurement;
use uwb_toolkit::core::{Complex64, Ensemble, ImpulseResponses, Silent, Window, quantile};
use uwb_toolkit::extract::statistical::{Verdict, room};
use uwb_toolkit::fit::goodness::two_sample;
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::model::{Model, Options, Simulation};

use crate::validate::{Checks, Expect};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let read = |paths: &[std::path::PathBuf], options: &ReadOptions| {
        anyhow::Ok(Measurement::from(io::read(paths, options, &Silent)?))
    };
    for name in ["area.npz", "room.npz"] {
        judge(checks, name, &read(&[crate::repository("fixtures").join(name)], &ReadOptions::default())?)?;
    }
    for environment in (1..=9).filter(|&number| checks.thorough() || number == 5).collect::<Vec<_>>() {
        let name = format!("4a-cm{environment}");
        let mut options = Options::default();
        options.seed = checks.seed(1)?;
        options.snr_db = Some(30.0);
        let sweeps =
            Simulation::new(&Model::preset(&name).context("no preset")?, &options)?.ensemble(0..400)?;
        judge(checks, &name, &sweeps.into())?;
    }
    let Some(folder) = checks.measurements() else { return Ok(()) };
    let mut options = ReadOptions::default();
    options.band_hz = Some((55e9, 65e9));
    options.axis = Some(2);
    let sweeps = ["CTF.mat", "CTF2.mat"].map(|name| folder.join("vna-60ghz-mimo").join(name));
    judge(checks, "60 GHz sweeps", &read(&sweeps, &options)?)?;
    let mut options = ReadOptions::default();
    options.sample_period_s = Some(0.25e-9);
    judge(
        checks,
        "60 profiles",
        &read(&[folder.join("pdp-60-profiles/turin_obs_rows_0_59.npy")], &options)?,
    )?;
    let frames = read(&[folder.join("dw1000-labelled-rows/frames_iq.csv")], &ReadOptions::default())?;
    judge(checks, "24 DW1000 links", &frames)
}

/// Fits every other link, and compares with one response of each of the others.
fn judge(checks: &mut Checks, name: &str, measurement: &Measurement) -> anyhow::Result<()> {
    let links: Vec<Vec<usize>> = match measurement.labels.get("link") {
        Ok(label) => label.groups().into_iter().map(|(_, members)| members).collect(),
        Err(_) => (0..measurement.ensemble.responses().count()).map(|response| vec![response]).collect(),
    };
    let fitted = Vec::from_iter(links.iter().step_by(2).flatten().copied());
    let held_out = Vec::from_iter(links.iter().skip(1).step_by(2).map(|members| members[0]));
    let site = room(&measurement.select(&fitted)?, &Default::default(), &Silent)?;
    let mut options = Options::default();
    options.as_measured = true;
    let simulated = statistics(&Simulation::new(&site.model, &options)?.ensemble(0..1000)?)?;
    let measured = statistics(&measurement.ensemble.select(&held_out)?)?;
    let agreeing = measured.into_iter().zip(simulated).map(agrees).collect::<anyhow::Result<Vec<_>>>()?;
    let count = agreeing.iter().filter(|&&agrees| agrees).count();
    checks.value(
        &format!("{name}, room: of 8 statistics, those that agree"),
        "held-out half",
        count as f64,
        Expect::AtLeast(7.0),
    );
    let is_refused = matches!(site.comparison.verdict, Verdict::MeanOnly | Verdict::DoesNotFit);
    checks.holds(
        &format!("{name}, room: its own verdict does not refuse it"),
        "held-out quarter",
        !is_refused,
    );
    Ok(())
}

/// The medians within one unit and the 10% and 90% points within two, or the samples within chance at 1%.
fn agrees((mut measured, mut simulated): (Vec<f64>, Vec<f64>)) -> anyhow::Result<bool> {
    measured.sort_by(f64::total_cmp);
    simulated.sort_by(f64::total_cmp);
    let is_near =
        |(p, allowed): (f64, f64)| (quantile(&measured, p) - quantile(&simulated, p)).abs() <= allowed;
    Ok([(0.1, 2.0), (0.5, 1.0), (0.9, 2.0)].into_iter().all(is_near)
        || two_sample(&measured, &simulated)?.p_value > 0.01)
}

/// Each statistic over the responses, in units of 15% or 1.5 dB.
fn statistics(ensemble: &Ensemble) -> anyhow::Result<[Vec<f64>; 8]> {
    let cir: ImpulseResponses = match ensemble {
        Ensemble::Sweeps(sweeps) => sweeps.to_impulse_responses(Window::Hann)?,
        Ensemble::ImpulseResponses(cir) => cir.clone(),
    };
    let rows = Vec::from_iter(cir.responses().rows().map(of_response));
    Ok(std::array::from_fn(|index| rows.iter().map(|row| row[index]).collect()))
}

fn of_response(taps: &[Complex64]) -> [f64; 8] {
    let mut power = Vec::from_iter(taps.iter().map(Complex64::norm_sqr));
    let points = power.len();
    let strongest = (0..points).max_by(|&a, &b| power[a].total_cmp(&power[b])).unwrap_or(0);
    let (peak, energy) = (power[strongest], power.iter().sum::<f64>());
    power.rotate_left((strongest + points - points / 8) % points);
    let [[spread_10, taps_10], [spread_20, taps_20]] = [0.1, 0.01].map(|range| {
        let kept = || (0..points).filter(|&tap| power[tap] >= range * peak);
        let moment = |order: i32| kept().map(|tap| power[tap] * (tap as f64).powi(order)).sum::<f64>();
        let variance = moment(2) / moment(0) - (moment(1) / moment(0)).powi(2);
        [variance.max(0.0).sqrt(), kept().count() as f64]
    });
    power.sort_by(f64::total_cmp);
    let running = |sum: &mut f64, tap: &f64| Some(std::mem::replace(sum, *sum + tap));
    let needed = power.iter().rev().scan(0.0, running).take_while(|&before| before < 0.85 * energy).count();
    let ratio = |value: f64| value.ln_1p() / 1.15f64.ln();
    let level = |power: f64| 10.0 * power.log10() / 1.5;
    [
        level(energy),
        level(peak / energy),
        level(quantile(&power, 0.5) / energy),
        ratio(spread_10),
        ratio(taps_10),
        ratio(spread_20),
        ratio(taps_20),
        ratio(needed as f64),
    ]
}
