//! The outdoor geometry model.

use super::Bench;

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    let simulate = |maps: usize| format!("simulate gas-station -n {maps} --threads 1 -o rail.npz");
    let numpy_s = bench.python_number(
        "import baselines as b, numpy as np; print(b.cpu_seconds(lambda: b.outdoor_rail(np.random.default_rng(0))))",
    )?;
    let (few, many) = (bench.uwb_megabytes(&simulate(10))?, bench.uwb_megabytes(&simulate(100))?);
    let ours_s = bench.uwb_seconds(&simulate(1))?;
    bench.ratio("one gas-station map, whole process", ours_s, "NumPy", numpy_s, Some(50.0));
    bench.figure("gas-station, memory for 10 maps", few, "MB", None);
    bench.figure("gas-station, memory for 100 maps", many, "MB", Some((1.2 * few).ceil()));
    let extract_s = bench.uwb_seconds("extract gscm rail.npz --threads 1 --json")?;
    bench.figure("extract gscm, one rail", extract_s, "s", Some(60.0));
    let angles_s = bench.uwb_seconds("analyze rail.npz --only angles --threads 1 --json")?;
    bench.figure("angles of one rail", angles_s, "s", None);
    Ok(())
}
