use pulp::Arch;
use rand::RngExt;
use uwb_core::{Grid, random};

use super::super::{Antenna, Figure, Floor, Part};
use super::*;
use crate::body::{Material, Tissue};

/// Two slanted limbs that cross, and a ball that dips into the floor.
fn tangle(seed: u64, material: &Material) -> Scene {
    let mut rng = random::stream(seed, 0);
    let mut limb = |name| {
        let mut part = Part::cylinder(name, [0.0, 0.0, 0.07], [0.04, 0.03, 0.06]);
        [part.raise_deg, part.towards_deg, part.twist_deg] =
            [60.0, 360.0, 360.0].map(|most| most * rng.random::<f64>());
        part
    };
    let parts = vec![limb("first"), limb("second"), Part::sphere("ball", [0.0, 0.06, 0.015], 0.04)];
    let mut high = Antenna::new("ball", 0.0, 0.0);
    high.height_m = 0.1;
    let mut figure = Figure::new(parts, high.clone(), vec![Antenna { height_m: 0.12, ..high }]);
    figure.floor = Some(Floor::new(5.0, 0.1));
    Scene::new(&figure, material, Grid::spanning(2e9, 5e9, 4).unwrap()).unwrap()
}

fn record(scene: &Scene, steps: usize, per_pass: usize, slabs: usize, arch: Arch) -> Vec<f32> {
    let mesh = scene.mesh_of(0.006).unwrap();
    let mut solver = scene.solver(&mesh, &Silent).unwrap();
    let mut drive = scene.pulse(mesh.cell_m);
    drive.resize(steps, 0.0);
    drive.chunks(per_pass).for_each(|drive| solver.pass(drive, slabs, arch, &Silent).unwrap());
    solver.records.remove(0)
}

#[test]
fn tiles_slabs_and_vectors_give_the_bits_of_a_plain_sweep() {
    let scene = tangle(0, &Material::Tissue(Tissue::muscle()));
    let plain = record(&scene, 200, 1, 1, Arch::Scalar);
    assert!(plain.iter().any(|value| value.abs() > 1e-4));
    assert_eq!(plain, record(&scene, 200, STEPS_PER_PASS, 2, Arch::new()));
}

#[test]
fn cut_cells_stay_stable_without_loss() {
    for seed in 1..4 {
        let record = record(&tangle(seed, &Material::Conductor), 2000, STEPS_PER_PASS, 1, Arch::new());
        let peak = |values: &[f32]| values.iter().map(|value| value.abs()).max_by(f32::total_cmp).unwrap();
        // An unstable cell doubles rounding errors every few steps.
        assert!(peak(&record[1800..]) < 1e-3 * peak(&record[..400]), "seed {seed}");
    }
}

#[test]
fn a_cancelled_run_stops() {
    struct Cancelled;
    impl Progress for Cancelled {
        fn begin(&self, _: &str, _: u64) {}
        fn advance(&self, _: u64) {}
        fn is_cancelled(&self) -> bool {
            true
        }
    }
    let scene = tangle(0, &Material::Conductor);
    assert_eq!(scene.fdtd(1.0, &Cancelled).unwrap_err(), Error::Cancelled);
    assert_eq!(scene.rays(&Cancelled).unwrap_err(), Error::Cancelled);
}
