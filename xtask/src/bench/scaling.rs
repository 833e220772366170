//! Every command at a usual size and at ten times that, under a
//! cap on memory.

use std::fmt::Write;

use super::Bench;

/// On address space: a small laptop's share.
const CAP_MEGABYTES: f64 = 1000.0;

/// Responses and points: the IEEE procedure's area on a common analyser setting, then ten times each.
const SIZES: [(usize, usize); 3] = [(50, 801), (500, 801), (50, 8010)];

/// About half way round the torso.
const RECEIVERS_SPAN_M: f64 = 0.4;

/// `{n}` and `{k}` stand for the responses and the points, `{rails}` for a rail to fifty responses, and `{spacing}` for
/// that of as many receivers round the body. The first lines make the inputs of the others.
const LINES: &[(&str, &str)] = &[
    ("simulate", "simulate 4a-cm3 -n {n} --points {k} --distance 5m --snr 30dB -o area.npz"),
    ("convert to CSV", "convert area.npz -o area.csv"),
    ("info of that CSV", "info area.csv"),
    ("convert to taps", "convert area.npz --to time -o taps.mat"),
    ("prepare", "prepare area.npz --align -o prepared.npz"),
    ("analyze", "analyze area.npz -o report"),
    (
        "analyze, the other sections",
        "analyze area.npz --only tests,tones,density,maxent,doppler --interval 1ms -o report",
    ),
    ("fit", "fit amplitudes.csv --json"),
    ("pathloss", "pathloss area.npz area.npz area.npz --distances 1m,2m,4m --json"),
    ("range", "range area.npz --json"),
    ("apply", "apply 4a-cm1 amplitudes.csv --sample-period 1ns --channel 5 -o received.npz"),
    ("apply, to what that gave", "apply 4a-cm1 received.npz --channel 5 -o again.npz"),
    ("extract taps", "extract taps area.npz -o model.toml --json"),
    ("extract room", "extract room area.npz -o model.toml --json"),
    ("extract sv", "extract sv area.npz -o model.toml --json"),
    ("extract paths", "extract paths area.npz --max-paths 10 -o model.toml --json"),
    ("simulate rails", "simulate gas-station -n {rails} --points {k} -o rails.npz"),
    ("extract gscm", "extract gscm rails.npz -o model.toml --json"),
    ("analyze, angles", "analyze rails.npz --only angles --json"),
    ("body, one band", "body --band 3GHz:3.5GHz --points {k} --spacing {spacing} --json"),
    ("body, rays of the figure", "body --3d --no-fdtd --points {k} --json"),
    ("plan", "plan --band 3GHz:6GHz --points {k} --per-area {n} --json"),
    ("models", "models --json"),
];

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    let mut usages = vec![Vec::new(); LINES.len()];
    for (responses, points) in SIZES {
        write_amplitudes(bench, responses * points)?;
        for ((_, line), usages) in LINES.iter().zip(&mut usages) {
            let values = [
                ("{n}", responses.to_string()),
                ("{k}", points.to_string()),
                ("{rails}", (responses / SIZES[0].0).to_string()),
                ("{spacing}", format!("{}m", RECEIVERS_SPAN_M / responses as f64)),
            ];
            let line =
                values.iter().fold((*line).to_owned(), |line, (name, value)| line.replace(name, value));
            usages.push(bench.uwb_usage(&format!("{line} --threads 2"), Some(CAP_MEGABYTES))?);
        }
    }
    for ((job, _), usages) in LINES.iter().zip(usages) {
        bench.growth(job, &usages);
    }
    Ok(())
}

/// One column of positive values, which serves as a sample and as a waveform.
fn write_amplitudes(bench: &Bench, count: usize) -> anyhow::Result<()> {
    use uwb_toolkit::core::random::{complex_normal, stream};
    let (mut rng, mut text) = (stream(0, 0), String::from("amplitude\n"));
    (0..count).try_for_each(|_| writeln!(text, "{:.6}", complex_normal(&mut rng).norm()))?;
    Ok(std::fs::write(bench.path("amplitudes.csv"), text)?)
}
