//! Campaigns with random settings: do the intervals cover, and is the true model left unrefused?

use std::collections::BTreeMap;
use std::ops::Range;

use anyhow::Context;
use rand::RngExt;
use uwb_toolkit::core::random::{complex_normal, side_stream};
use uwb_toolkit::core::{Grid, ImpulseResponses, Responses, Silent, quantile};
use uwb_toolkit::extract::statistical::{Comparison, Verdict, room, saleh_valenzuela, taps};
use uwb_toolkit::room::{Model, Parameters, Recorder};

use super::planted::Setting;
use super::sites;
use crate::validate::{Checks, Expect};

const SEED: u64 = 1;
const CAMPAIGNS: u64 = 100;
/// Without `--thorough`.
const FEW_CAMPAIGNS: u64 = 4;
/// The lower end of a K-factor that may be none at all.
const NO_DIRECT_PATH_DB: f64 = -35.0;

#[derive(Default)]
struct Study {
    /// For each parameter and campaign: whether the interval holds the truth, and its width.
    intervals: BTreeMap<&'static str, Vec<(bool, f64)>>,
    refusals: Vec<bool>,
}

impl Study {
    fn add(&mut self, name: &'static str, truth: f64, [low, high]: [f64; 2]) {
        self.intervals.entry(name).or_default().push(((low..=high).contains(&truth), high - low));
    }

    fn add_verdict(&mut self, comparison: &Comparison) {
        self.refusals.push(matches!(comparison.verdict, Verdict::MeanOnly | Verdict::DoesNotFit));
    }

    /// `widest` has the median width beyond which a parameter's intervals would be of little use.
    fn report(self, checks: &mut Checks, kind: &str, widest: &[(&str, f64)]) {
        let covered = share(self.intervals.values().flatten().map(|interval| interval.0).collect());
        let check =
            format!("{kind}, {} random campaigns: coverage of the 95% intervals", self.refusals.len());
        // A few campaigns give a dozen intervals or more, of which a quarter miss once in a hundred runs.
        checks.value(
            &check,
            "planted",
            covered,
            if checks.thorough() { Expect::Near(0.945, 0.045) } else { Expect::AtLeast(0.75) },
        );
        if !checks.thorough() {
            return;
        }
        for (name, intervals) in &self.intervals {
            // Four standard errors under 95%.
            let covered = share(intervals.iter().map(|interval| interval.0).collect());
            checks.value(&format!("{kind}, {name}: coverage"), "planted", covered, Expect::AtLeast(0.86));
            let mut widths = Vec::from_iter(intervals.iter().map(|interval| interval.1));
            widths.sort_by(f64::total_cmp);
            for (_, most) in widest.iter().filter(|(known, _)| known == name) {
                checks.value(
                    &format!("{kind}, {name}: median width"),
                    "planted",
                    quantile(&widths, 0.5),
                    Expect::AtMost(*most),
                );
            }
        }
        self.report_refusals(checks, kind);
    }

    fn report_refusals(self, checks: &mut Checks, kind: &str) {
        checks.value(
            &format!("{kind}: true models that are refused"),
            "planted",
            share(self.refusals),
            Expect::AtMost(0.05),
        );
    }
}

fn share(flags: Vec<bool>) -> f64 {
    flags.iter().filter(|&&flag| flag).count() as f64 / flags.len() as f64
}

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    if checks.thorough() {
        of_taps(checks, CAMPAIGNS)?;
    }
    let campaigns = if checks.thorough() { CAMPAIGNS } else { FEW_CAMPAIGNS };
    of_sites(checks, campaigns)?;
    of_clusters(checks, campaigns)
}

/// A steady path over Rayleigh taps, under a level that varies.
fn of_taps(checks: &mut Checks, campaigns: u64) -> anyhow::Result<()> {
    const TAPS: usize = 128;
    let mut study = Study::default();
    for campaign in 0..campaigns {
        let mut rng = side_stream(checks.seed(SEED)?, campaign, 3);
        let [decay, steady, spread, count] =
            [3.0..15.0, 0.0..4.0, 0.0..0.7, 30.0..300.0].map(|range: Range<f64>| rng.random_range(range));
        let mut values = Vec::new();
        for _ in 0..count as usize {
            let gain = (spread * complex_normal(&mut rng).re).exp();
            values.extend((0..TAPS).map(|tap| {
                let amplitude = if tap < 20 { 0.0 } else { (-0.5 * (tap - 20) as f64 / decay).exp() };
                let channel = complex_normal(&mut rng) * amplitude + if tap == 20 { steady } else { 0.0 };
                gain * channel + complex_normal(&mut rng) * 0.02
            }));
        }
        let cir = ImpulseResponses::new(Grid::new(0.0, 1e-9, TAPS)?, None, Responses::new(values, TAPS)?)?;
        study.add_verdict(&taps(&cir.into(), &Default::default(), &Silent)?.comparison);
    }
    study.report_refusals(checks, "taps");
    Ok(())
}

fn of_sites(checks: &mut Checks, campaigns: u64) -> anyhow::Result<()> {
    let mut study = Study::default();
    for campaign in 0..campaigns {
        let mut rng = side_stream(checks.seed(SEED)?, campaign, 1);
        let (text, count) = sites::random(&mut rng);
        let mut file: BTreeMap<String, Parameters> = toml::from_str(&text)?;
        let truth = Model::new(file.remove("parameters").context("no parameters")?)?;
        let site = room(
            &Recorder::new(&truth)?.ensemble(rng.random(), count)?.into(),
            &Default::default(),
            &Silent,
        )?;
        let (p, [direct, specular, dense]) = (truth.parameters(), truth.power_shares());
        let large = p.large_scale;
        for (name, interval) in site.intervals.named() {
            // Times are in units of the true decay time, and of a tap.
            let (truth, unit) = match name {
                "k_factor_db" => (large.k_factor_db.unwrap_or(NO_DIRECT_PATH_DB), 1.0),
                "k_factor_deviation_db" => (large.k_factor_deviation_db, 1.0),
                "decay_s" => (large.decay_s, large.decay_s),
                "decay_deviation_db" => (large.decay_deviation_db, 1.0),
                "direct_share" => (direct, 1.0),
                "specular_share" => (specular, 1.0),
                "dense_share" => (dense, 1.0),
                "level_db" => (large.level_db, 1.0),
                "level_deviation_db" => (large.level_deviation_db, 1.0),
                "time_of_flight_s" => (large.time_of_flight_s, p.band_hz.width_hz().recip()),
                "frequency_exponent" => (p.frequency_exponent, 1.0),
                other => anyhow::bail!("no truth for {other}"),
            };
            study.add(name, truth / unit, [interval.low / unit, interval.high / unit]);
        }
        study.add_verdict(&site.comparison);
    }
    study.report(
        checks,
        "room",
        &[("k_factor_db", 3.0), ("decay_s", 0.2), ("specular_share", 0.25), ("dense_share", 0.25)],
    );
    Ok(())
}

fn of_clusters(checks: &mut Checks, campaigns: u64) -> anyhow::Result<()> {
    let mut study = Study::default();
    for campaign in 0..campaigns {
        let mut rng = side_stream(checks.seed(SEED)?, campaign, 2);
        let mut between = |low: f64, high: f64| low * (high / low).powf(rng.random());
        // In nanoseconds, on a band of 2 GHz and a window of 200 ns.
        let cluster_decay = between(8.0, 20.0);
        let ray_decay = cluster_decay * between(0.15, 0.5);
        let setting = Setting([between(0.04, 1.0) / ray_decay, between(0.4, 2.5), cluster_decay, ray_decay]);
        let (count, noise) = (between(30.0, 400.0) as u64, between(1e-5, 1e-3));
        let sweeps = setting.sweeps(count, 401, 2e9, noise, rng.random())?;
        let found = saleh_valenzuela(&sweeps.into(), &Default::default(), &Silent)?;
        for ((name, interval), truth) in found.intervals.named().into_iter().zip(setting.in_seconds()) {
            study.add(name, truth.ln(), [interval.low.ln(), interval.high.ln()]);
        }
        study.add_verdict(&found.comparison);
    }
    // In the logarithm: a factor of three, and of one and a half.
    let widest = [
        ("cluster_rate_per_s", 1.1),
        ("ray_rate_per_s", 1.1),
        ("cluster_decay_s", 0.4),
        ("ray_decay_s", 0.4),
    ];
    study.report(checks, "sv", &widest);
    Ok(())
}
