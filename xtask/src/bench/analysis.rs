//! The analysis, at the size of Schuster's second campaign and on very long sweeps.

use uwb_toolkit::aic::Candidates;
use uwb_toolkit::core::Silent;
use uwb_toolkit::io;

use super::Bench;

const SETUP: &str = "import numpy as np, baselines as b; cir = b.lobby(np.random.default_rng(0))";

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    bench.python_number(&format!(
        "{SETUP}; np.savez('lobby.npz', cir=cir, delay_s=np.arange(701) / 3e9); print(0)"
    ))?;
    fits(bench)?;
    sections(bench)?;
    limits(bench)?;

    let megabytes = bench.uwb_megabytes("analyze lobby.npz -o lobby")?;
    bench.figure("default analysis of 2722 × 701, peak memory", megabytes, "MB", Some(300.0));

    bench.uwb_seconds("simulate 4a-cm3 -n 3 --points 40000 --snr 30dB -o long.npz")?;
    let line = "analyze long.npz -o long --threads 1";
    bench.against_release("default analysis of 3 sweeps of 40,000 tones", line, Some(10.0))
}

fn fits(bench: &mut Bench) -> anyhow::Result<()> {
    const SCIPY: &str = "SciPy, from 50 taps";
    let scipy_s = bench.python_number(&format!(
        "{SETUP}; print(b.cpu_seconds(lambda: b.fit_taps(cir[:, :50])) * 701 / 50)"
    ))?;
    let line = "analyze lobby.npz --raw --json --only fading --threads 1";
    let process_s = bench.uwb_seconds(line)?;
    bench.ratio("five fits on 2722 × 701 taps, whole process", process_s, SCIPY, scipy_s, Some(400.0));
    bench.ratio("the same in release 0.1.0", bench.release_seconds(line)?, SCIPY, scipy_s, None);

    let ensemble = io::read(&[bench.path("lobby.npz")], &Default::default(), &Silent)?.ensemble;
    let taps = ensemble.responses();
    let library_s = bench
        .seconds(|| Ok(Candidates::default().rank_columns(taps.as_slice(), taps.points(), &Silent)?))?;
    bench.ratio("the same on a matrix in memory, library", library_s, SCIPY, scipy_s, Some(300.0));
    Ok(())
}

fn sections(bench: &mut Bench) -> anyhow::Result<()> {
    const NUMPY: &str = "NumPy's eigenvalues";
    let numpy_s = bench
        .python_number(&format!("{SETUP}; print(b.cpu_seconds(lambda: b.eigenvalues_by_bandwidth(cir)))"))?;
    let seconds = |options: &str| bench.uwb_seconds(&format!("analyze lobby.npz {options}"));
    let eigen_s = seconds("--raw --json --only eigen --threads 1")?;
    let tests_s = seconds("--json --only tests --threads 1")?;
    let default_s = seconds("-o lobby --threads 1")?;
    let two_threads_s = seconds("-o lobby --threads 2")?;
    let released = |options: &str| bench.release_seconds(&format!("analyze lobby.npz {options} --threads 1"));
    let released_eigen_s = released("--raw --json --only eigen")?;
    let released_default_s = released("-o lobby-0.1.0")?;
    bench.ratio("eigenvalues at 12 bandwidths, whole process", eigen_s, NUMPY, numpy_s, Some(4.0));
    bench.ratio("the same in release 0.1.0", released_eigen_s, NUMPY, numpy_s, None);
    bench.ratio("fit tests on 48 taps, whole process", tests_s, NUMPY, numpy_s, Some(1.5));
    bench.ratio("default analysis with its report", default_s, NUMPY, numpy_s, Some(2.5));
    bench.ratio("the same in release 0.1.0", released_default_s, NUMPY, numpy_s, None);
    bench.ratio("today's on two threads", two_threads_s, "one thread", default_s, Some(1.7));
    Ok(())
}

/// What this machine allows, whatever the code does.
fn limits(bench: &mut Bench) -> anyhow::Result<()> {
    for (job, call, unit) in [
        ("limit: reading that file into fresh memory", "reading_ms('lobby.npz')", "ms"),
        ("limit: one pass over its values", "pass_ms('lobby.npz')", "ms"),
        ("limit: a product of large matrices in OpenBLAS", "product_gflop_per_s()", "Gflop/s"),
    ] {
        let value = bench.python_number(&format!("import limits; print(limits.{call})"))?;
        bench.figure(job, value, unit, None);
    }
    Ok(())
}
