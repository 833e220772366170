//! Dispersive paths and on-body propagation.

use std::process::Command;

use uwb_toolkit::core::{Grid, Silent, random};
use uwb_toolkit::physics::body::figure::{Antenna, Figure, Part, Scene};
use uwb_toolkit::physics::body::{FdtdOptions, Geometry, Material, Tissue, Trunk};
use uwb_toolkit::physics::sage::{Estimator, Options};
use uwb_toolkit::physics::{DispersiveModel, DispersiveParameters, sweep};

use super::Bench;

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    let torso = Trunk::new(Geometry::default(), Grid::spanning(5.5e9, 6e9, 51)?)?;
    let (muscle, mut size) = (Material::Tissue(Tissue::muscle()), (0, 0));
    let ours_s = bench.seconds(|| {
        let band = torso.fdtd(&muscle, &[0.2, 0.4], FdtdOptions::default(), &Silent)?.bands[0];
        size = (band.cells, band.steps);
        Ok(())
    })?;
    let (cells, steps) = size;
    let numpy_s =
        bench.python_number(&format!("import fdtd; print(fdtd.step_seconds({cells}) * {steps})"))?;
    bench.ratio("FDTD, one band of the torso", ours_s, "NumPy, from 100 steps", numpy_s, None);
    for (job, seconds) in [("FDTD cell updates", ours_s), ("the same in NumPy", numpy_s)] {
        bench.figure(job, (cells * steps) as f64 / seconds / 1e6, "million/s", None);
    }
    let torso_s = bench.uwb_seconds("body --json --threads 2")?;
    bench.figure("twelve-band torso on two threads", torso_s, "s", Some(120.0));

    three_dimensions(bench, &muscle)?;

    let (tones_hz, mut rng) = (Grid::spanning(3e9, 9e9, 1201)?, random::stream(0, 0));
    let mut measured =
        sweep(&DispersiveModel::new(DispersiveParameters::default())?.generate(&mut rng), tones_hz);
    measured.iter_mut().for_each(|value| *value += 1e-3 * random::complex_normal(&mut rng));
    let sage_s =
        bench.seconds(|| Ok(Estimator::new(tones_hz, 0.0, Options::default())?.estimate(&measured)?))?;
    bench.figure("SAGE, 100 dispersive paths on 1201 tones", 1e3 * sage_s, "ms", None);
    Ok(())
}

/// Our time includes meshing the skin and transforming the records.
fn three_dimensions(bench: &mut Bench, muscle: &Material) -> anyhow::Result<()> {
    let [from, to] = [0.0, 180.0].map(|around_deg| Antenna::new("head", 0.5, around_deg));
    let head = Figure::new(vec![Part::sphere("head", [0.0; 3], 0.16)], from, vec![to]);
    let scene = Scene::new(&head, muscle, Grid::spanning(3e9, 9e9, 601)?)?;
    let (plan, mut steps) = (scene.fdtd_plan(1.0)?, 0);
    let ours_s = bench.seconds(|| {
        steps = scene.fdtd(1.0, &Silent)?.steps;
        Ok(())
    })?;
    let updates = (plan.cells * steps) as f64;
    bench.figure("3-D FDTD cell updates", updates / ours_s / 1e6, "million/s", None);
    if Command::new("openEMS").output().is_ok() {
        let code = format!("import openems; print(openems.updates_per_s({:?}, {}))", plan.grid, plan.cell_m);
        let theirs_s = updates / bench.python_number(&code)?;
        bench.ratio("3-D FDTD of a head", ours_s, "openEMS, from 400 steps", theirs_s, Some(1.0));
    } else {
        eprintln!("openEMS is not installed, so its row is left out");
    }
    let rays_s = bench.uwb_seconds("body --3d --no-fdtd --json --threads 2")?;
    bench.figure("rays of the whole figure on two threads", rays_s, "s", Some(10.0));
    Ok(())
}
