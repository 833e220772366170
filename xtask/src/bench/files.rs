//! A folder of Touchstone files.

use std::fmt::Write;

use uwb_toolkit::core::random::{complex_normal, stream};

use super::Bench;

const FILES: u64 = 2000;

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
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
        Some(10.0),
    );
    Ok(std::fs::remove_dir_all(bench.path("sweeps"))?)
}
