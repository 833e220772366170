//! The per-tap fits and the eigenvalues, at the size of Schuster's second campaign.

use super::Bench;

const SETUP: &str = "import numpy as np, baselines as b; cir = b.lobby(np.random.default_rng(0))";

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    bench.python_number(&format!(
        "{SETUP}; np.savez('lobby.npz', cir=cir, delay_s=np.arange(701) / 3e9); print(0)"
    ))?;
    let analyze = |options: &str| format!("analyze lobby.npz --raw --json {options}");

    let fits_s = bench.uwb_seconds(&analyze("--only fading --threads 1"))?;
    let scipy_s = bench.python_number(&format!(
        "{SETUP}; print(b.cpu_seconds(lambda: b.fit_taps(cir[:, :50])) * 701 / 50)"
    ))?;
    bench.ratio(
        "five fits on 2722 × 701 taps, whole process",
        fits_s,
        "SciPy, from 50 taps",
        scipy_s,
        Some(200.0),
    );
    let two_threads_s = bench.uwb_seconds(&analyze("--only fading --threads 2"))?;
    bench.ratio("the same on two threads", two_threads_s, "one thread", fits_s, Some(1.6));

    let eigen_s = bench.uwb_seconds(&analyze("--only eigen --threads 1"))?;
    let numpy_s = bench
        .python_number(&format!("{SETUP}; print(b.cpu_seconds(lambda: b.eigenvalues_by_bandwidth(cir)))"))?;
    bench.ratio("eigenvalues at 12 bandwidths, whole process", eigen_s, "NumPy", numpy_s, Some(1.5));

    let megabytes = bench.uwb_megabytes("analyze lobby.npz -o lobby")?;
    bench.figure("full analysis of 2722 × 701, peak memory", megabytes, "MB", Some(300.0));

    bench.uwb_seconds("simulate 4a-cm3 -n 3 --points 40000 --snr 30dB -o long.npz")?;
    let line = "analyze long.npz -o long --threads 1";
    bench.against_release("default analysis of 3 sweeps of 40,000 tones", line, Some(10.0))
}
