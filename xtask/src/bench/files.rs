//! A folder of Touchstone files, and a table with one response to a row.

use std::fmt::Write;
use std::io::Write as _;

use uwb_toolkit::core::Complex64;
use uwb_toolkit::core::random::{complex_normal, stream};

use super::Bench;

const FILES: u64 = 2000;

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    touchstone_folder(bench)?;
    row_table(bench)
}

/// The size and the layout of the eWINE set.
fn row_table(bench: &mut Bench) -> anyhow::Result<()> {
    const ROWS: u64 = 42_000;
    const LABELS: usize = 15;
    const TAPS: usize = 1016;
    let mut file = std::io::BufWriter::new(std::fs::File::create(bench.path("rows.csv"))?);
    let labels = (b'A'..).take(LABELS).map(|letter| char::from(letter).to_string());
    writeln!(file, "{}", Vec::from_iter(labels.chain((0..TAPS).map(|tap| format!("CIR{tap}")))).join(","))?;
    for row in 0..ROWS {
        let mut rng = stream(1, row);
        let cells =
            (0..LABELS + TAPS).map(|_| ((200.0 * complex_normal(&mut rng).norm()) as u32).to_string());
        writeln!(file, "{}", Vec::from_iter(cells).join(","))?;
    }
    file.flush()?;
    let line = "info rows.csv --sample-period 1ns --threads 1";
    let ours_s = bench.uwb_seconds(line)?;
    let theirs_s = bench.python_number(
        "import pandas, baselines as b; print(b.cpu_seconds(lambda: pandas.read_csv('rows.csv')))",
    )?;
    bench.ratio(
        "a table of 42,000 rows and 1031 columns, whole process",
        ours_s,
        "pandas.read_csv",
        theirs_s,
        Some(1.0),
    );
    // An ensemble holds every tap as a complex number.
    let values_megabytes =
        ROWS as f64 * (TAPS * size_of::<Complex64>() + LABELS * size_of::<f64>()) as f64 / 1e6;
    let megabytes = bench.uwb_megabytes(line)?;
    bench.figure("its peak memory", megabytes, "MB", Some((1.5 * values_megabytes).round()));
    Ok(std::fs::remove_file(bench.path("rows.csv"))?)
}

fn touchstone_folder(bench: &mut Bench) -> anyhow::Result<()> {
    std::fs::create_dir(bench.path("sweeps"))?;
    for index in 0..FILES {
        let (mut rng, mut text) = (stream(0, index), String::from("! Synthetic\n# Hz S RI R 50\n"));
        for tone in 0..1601 {
            write!(text, "{}", 3.1e9 + f64::from(tone) * 4.6875e6)?;
            (0..4)
                .map(|_| complex_normal(&mut rng) * 0.01)
                .try_for_each(|s| write!(text, " {:.9e} {:.9e}", s.re, s.im))?;
            text.push('\n');
        }
        std::fs::write(bench.path(&format!("sweeps/p{index}.s2p")), text)?;
    }
    let ours_s = bench.uwb_seconds("info sweeps --threads 1")?;
    let load = "[skrf.Network(f'sweeps/p{i}.s2p').s[:, 1, 0] for i in range(200)]";
    let theirs_s = bench.python_number(&format!(
        "import skrf, baselines as b; print(b.cpu_seconds(lambda: {load}) * {FILES} / 200)"
    ))?;
    bench.ratio(
        "2000 Touchstone files of 1601 points, whole process",
        ours_s,
        "scikit-rf, from 200 files",
        theirs_s,
        Some(20.0),
    );
    Ok(std::fs::remove_dir_all(bench.path("sweeps"))?)
}
