//! The presets against what the committees' programs and tables give.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use anyhow::Context;
use serde::Deserialize;
use uwb_toolkit::core::delay::{Moments, PathCounts};
use uwb_toolkit::core::render::{Band, Pulse, Signal};
use uwb_toolkit::core::{Complex64, Grid, Ray, Silent, Window};
use uwb_toolkit::fit::goodness::two_sample;
use uwb_toolkit::model::{Domain, Model, Normalization, Options, Realization, Simulation};

use super::{SEED, mean_and_error, preset, worst};
use crate::repository;
use crate::validate::checks::{Checks, Expect};

/// Some sixty tests pass this together 99 times in 100.
const LEAST_P_VALUE: f64 = 1e-4;
/// Standard errors; as rare as that p-value.
const MOST_ERRORS: f64 = 4.0;

/// The values of each named statistic.
type Columns = BTreeMap<String, Vec<f64>>;

#[derive(Deserialize)]
struct Reference {
    model: String,
    source: String,
    statistic: String,
    n: f64,
    mean: f64,
    deviation: f64,
}

impl Reference {
    /// Our mean, and the standard error of its difference from this one.
    fn compare(&self, ours: &Columns) -> anyhow::Result<(f64, f64)> {
        let (mean, error) = mean_and_error(ours.get(&self.statistic).context("unknown statistic")?);
        Ok((mean, error.hypot(self.deviation / self.n.sqrt()).max(1e-9)))
    }
}

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let count = if checks.thorough() { 20_000 } else { 1000 };
    let references: Vec<Reference> = csv::Reader::from_path(repository("fixtures/standards/statistics.csv"))?
        .deserialize()
        .collect::<Result<_, _>>()?;
    let older = (1..=4).map(|number| (format!("3a-cm{number}"), ""));
    for (file, suffix) in older.chain((1..=9).map(|number| (format!("4a-cm{number}"), "-2004"))) {
        against_program(checks, &file, &format!("{file}{suffix}"), 2 * count)?;
    }
    for name in (1..=4).map(|number| format!("3a-cm{number}")) {
        let ours = sampled_statistics(&preset(&name)?, count)?;
        for reference in references.iter().filter(|reference| reference.model == name) {
            let (mean, error) = reference.compare(&ours)?;
            let check = format!("{name} sampled, mean {}", reference.statistic);
            checks.value(
                &check,
                "committee's program",
                mean,
                Expect::Near(reference.mean, MOST_ERRORS * error),
            );
        }
    }
    against_report(checks, &references, count)
}

fn against_program(checks: &mut Checks, file: &str, name: &str, count: u64) -> anyhow::Result<()> {
    let mut theirs = Columns::new();
    for row in csv::Reader::from_path(repository(&format!("fixtures/standards/{file}.csv")))?.deserialize() {
        let row: BTreeMap<String, f64> = row?;
        row.into_iter().for_each(|(statistic, value)| theirs.entry(statistic).or_default().push(value));
    }
    let mut p_values = Vec::new();
    for (statistic, ours) in ray_statistics(&preset(name)?, count)? {
        // The files have six decimals, and ties have to stay ties.
        let rounded: Vec<f64> = ours.iter().map(|value| (value * 1e6).round() / 1e6).collect();
        p_values.push(two_sample(&rounded, theirs.get(&statistic).context("missing column")?)?.p_value);
    }
    let least = -worst(p_values.iter().map(|p| -p));
    let check = format!("{name} rays, least p of {} Kolmogorov-Smirnov tests", p_values.len());
    checks.value(&check, "committee's program", least, Expect::AtLeast(LEAST_P_VALUE));
    Ok(())
}

fn against_report(checks: &mut Checks, references: &[Reference], count: u64) -> anyhow::Result<()> {
    const PRINTED_RATE: (&str, &str) = ("cluster_rate_per_s = 4.48e7", "cluster_rate_per_s = 4.8e6");
    const DECIBELS: (&str, &str) = ("log_scale = \"ln\"", "log_scale = \"db\"");
    let readings = (1..=9).map(|number| (number, "m_in_ln")).chain([(1, "m_in_db"), (9, "m_in_db")]);
    for (number, source) in readings {
        let name = format!("4a-cm{number}");
        let (edits, remark): (&[_], _) = match (number, source) {
            (5, _) => (&[PRINTED_RATE], " with Λ as printed"),
            (_, "m_in_db") => (&[DECIBELS], " with m in dB"),
            _ => (&[], ""),
        };
        let ours = ray_statistics(&edited(&name, edits)?, count)?;
        let mut distances = Vec::new();
        for reference in references.iter().filter(|r| r.model == name && r.source == source) {
            let (mean, error) = reference.compare(&ours)?;
            distances.push((mean - reference.mean).abs() / error);
        }
        let check = format!("{name}{remark}, worst of {} means in standard errors", distances.len());
        checks.value(&check, "the report, implemented apart", worst(distances), Expect::AtMost(MOST_ERRORS));
    }

    let (spread_ns, error) =
        mean_and_error(&ray_statistics(&preset("4a-cm5")?, count)?["rms_delay_spread_ns"]);
    // The figure is quoted to the nanosecond.
    let expect = Expect::Near(29.0, 0.5 + MOST_ERRORS * error);
    checks.value("4a-cm5 rms delay spread, ns", "Santos et al. 2010", spread_ns, expect);

    let cut_short =
        edited("4a-cm7", &[("\"cutoff\"", "\"next-cluster\""), ("first_ray_m", "# first_ray_m")])?;
    let (spread_ns, error) = mean_and_error(&ray_statistics(&cut_short, count)?["rms_delay_spread_ns"]);
    let check = "4a-cm7 with clusters that end at the next, rms delay spread, ns";
    checks.value(
        check,
        "the report, implemented apart",
        spread_ns,
        Expect::Near(8.2, 0.1 + MOST_ERRORS * error),
    );
    Ok(())
}

/// A preset whose model file has been edited.
fn edited(name: &str, edits: &[(&str, &str)]) -> anyhow::Result<Model> {
    let text = edits.iter().fold(preset(name)?.to_toml(), |text, (old, new)| text.replace(old, new));
    Ok(Model::from_toml(&text)?)
}

fn record(columns: &mut Columns, moments: Option<Moments>, others: &[(&str, f64)]) -> anyhow::Result<()> {
    let moments = moments.context("a realisation has no energy")?;
    let shared = [
        ("mean_excess_delay_ns", 1e9 * moments.mean_excess_delay_s),
        ("rms_delay_spread_ns", 1e9 * moments.rms_delay_spread_s),
        ("energy_db", 10.0 * moments.energy.log10()),
    ];
    shared
        .iter()
        .chain(others)
        .for_each(|&(name, value)| columns.entry(name.to_owned()).or_default().push(value));
    Ok(())
}

fn ray_statistics(model: &Model, count: u64) -> anyhow::Result<Columns> {
    let mut options = Options::default();
    (options.seed, options.domain, options.normalization) =
        (SEED, Some(Domain::Rays), Some(Normalization::None));
    let mut columns = Columns::new();
    Simulation::new(model, &options)?.run(0..count, &Silent, |_, realization| {
        let rays: &[Ray] = if let Realization::Rays(rays) = realization { rays } else { &[] };
        let first_ns = rays.first().map_or(f64::NAN, |ray| 1e9 * ray.delay_s);
        record(
            &mut columns,
            Moments::of_rays(rays),
            &[("n_rays", rays.len() as f64), ("first_arrival_ns", first_ns)],
        )
    })?;
    Ok(columns)
}

/// Real taps at 0.167 ns from delay 0, through the program's own filter.
fn sampled_statistics(model: &Model, count: u64) -> anyhow::Result<Columns> {
    const STEP_S: f64 = 0.167e-9;
    let mut options = Options::default();
    (options.seed, options.sample_period_s, options.lead_s) = (SEED, Some(STEP_S), Some(0.0));
    (options.band, options.signal) = (Some(Band::new(0.0, 0.5 / STEP_S)?), Signal::Passband);
    options.pulse = program_filter(STEP_S)?;
    let first_arrivals_ns =
        ray_statistics(model, count)?.remove("first_arrival_ns").context("no arrivals")?;
    let mut columns = Columns::new();
    Simulation::new(model, &options)?.run(0..count, &Silent, |index, realization| {
        let taps: &[Complex64] = if let Realization::Responses(taps) = realization { taps } else { &[] };
        let power: Vec<f64> = taps.iter().map(Complex64::norm_sqr).collect();
        let first_s = 1e-9 * first_arrivals_ns[index as usize];
        let moments =
            Moments::of(power.iter().enumerate().map(|(tap, &p)| (tap as f64 * STEP_S - first_s, p)));
        let counts = PathCounts::of(&power);
        let counts = [
            ("np_10db", counts.within_10_db),
            ("np_20db", counts.within_20_db),
            ("np_85pct", counts.for_85_percent),
        ];
        record(&mut columns, moments, &counts.map(|(name, count)| (name, count as f64)))
    })?;
    Ok(columns)
}

/// A sinc of ten samples a side under a Kaiser window of β = 5, with a gain of 1 at 0 Hz.
fn program_filter(step_s: f64) -> anyhow::Result<Pulse> {
    let samples = Grid::spanning(-10.0, 10.0, 41)?;
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    let window = Window::Kaiser { beta: 5.0 }.weights(samples.points())?;
    let shape: Vec<f64> = samples.iter().zip(window).map(|(x, weight)| sinc(x) * weight).collect();
    let area = shape.iter().sum::<f64>() * samples.step();
    let time_s = Grid::new(samples.start() * step_s, samples.step() * step_s, samples.points())?;
    Ok(Pulse::Samples { time_s, values: shape.iter().map(|value| (value / area).into()).collect() })
}
