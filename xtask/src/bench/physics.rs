//! Dispersive paths and on-body propagation.

use uwb_toolkit::core::{Grid, Silent, random};
use uwb_toolkit::physics::body::{FdtdOptions, Geometry, Material, Tissue, Trunk};
use uwb_toolkit::physics::sage::{Estimator, Options};
use uwb_toolkit::physics::{DispersiveModel, DispersiveParameters, sweep};

use super::Bench;

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    let trunk = Trunk::new(Geometry::default(), Grid::spanning(5.5e9, 6e9, 51)?)?;
    let (muscle, mut size) = (Material::Tissue(Tissue::muscle()), (0, 0));
    let ours_s = bench.seconds(|| {
        let band = trunk.fdtd(&muscle, &[0.2, 0.4], FdtdOptions::default(), &Silent)?.bands[0];
        size = (band.cells, band.steps);
        Ok(())
    })?;
    let (cells, steps) = size;
    let numpy_s =
        bench.python_number(&format!("import fdtd; print(fdtd.step_seconds({cells}) * {steps})"))?;
    bench.ratio("FDTD, one band of the trunk", ours_s, "NumPy, from 100 steps", numpy_s, None);
    for (job, seconds) in [("FDTD cell updates", ours_s), ("the same in NumPy", numpy_s)] {
        bench.figure(job, (cells * steps) as f64 / seconds / 1e6, "million/s", None);
    }
    let trunk_s = bench.uwb_seconds("body --json --threads 2")?;
    bench.figure("twelve-band trunk on two threads", trunk_s, "s", Some(120.0));

    let (tones_hz, mut rng) = (Grid::spanning(3e9, 9e9, 1201)?, random::stream(0, 0));
    let mut measured =
        sweep(&DispersiveModel::new(DispersiveParameters::default())?.generate(&mut rng), tones_hz);
    measured.iter_mut().for_each(|value| *value += 1e-3 * random::complex_normal(&mut rng));
    let sage_s =
        bench.seconds(|| Ok(Estimator::new(tones_hz, 0.0, Options::default())?.estimate(&measured)?))?;
    bench.figure("SAGE, 100 dispersive paths on 1201 tones", 1e3 * sage_s, "ms", None);
    Ok(())
}
