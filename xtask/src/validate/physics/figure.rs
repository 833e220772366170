//! FDTD and rays in three dimensions: against the exact series of a sphere, closed forms, and each other.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use uwb_toolkit::core::random::{Stream, stream};
use uwb_toolkit::core::{Complex64, Grid, SPEED_OF_LIGHT_M_PER_S, Silent};
use uwb_toolkit::physics::Polarization;
use uwb_toolkit::physics::body::figure::{Antenna, Figure, Floor, Orientation, Part, RouteKind, Scene};
use uwb_toolkit::physics::body::{Material, Tissue};
use uwb_toolkit::physics::interaction::Reflection;

use super::worst;
use crate::validate::{Checks, Expect};

const SERIES: &str = "exact series";
/// How far under the free-space level a tone is still compared.
const DEPTH_DB: f64 = 40.0;
const SEED: u64 = 1;
const ORIENTATIONS: [Orientation; 3] = [Orientation::Normal, Orientation::Along, Orientation::Around];

type Rows = Vec<Vec<Complex64>>;

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    series(checks)?;
    for (name, material) in [("conductor", Material::Conductor), ("muscle", muscle())] {
        fdtd_on_sphere(checks, name, &material)?;
        rays_on_spheres(checks, name, &material)?;
        if checks.thorough() || material != Material::Conductor {
            torso(checks, name, &material)?;
        }
    }
    floor(checks)?;
    limb(checks)?;
    reciprocity(checks)
}

fn muscle() -> Material {
    Material::Tissue(Tissue::muscle())
}

fn antenna(on: &str, along: f64, around_deg: f64, height_m: f64, polarization: Orientation) -> Antenna {
    let mut antenna = Antenna::new(on, along, around_deg);
    (antenna.height_m, antenna.polarization) = (height_m, polarization);
    antenna
}

fn ball(diameter_m: f64, transmitter: Antenna, receivers: Vec<Antenna>) -> Figure {
    Figure::new(vec![Part::sphere("ball", [0.0; 3], diameter_m)], transmitter, receivers)
}

/// One of the three pure orientations, or any other.
fn random_orientation(rng: &mut Stream) -> Orientation {
    let slanted = Orientation::Slanted(std::array::from_fn(|_| rng.random_range(-1.0..1.0)));
    ORIENTATIONS.get(rng.random_range(0..4)).copied().unwrap_or(slanted)
}

fn fdtd(scene: &Scene, refinement: f64) -> anyhow::Result<Rows> {
    Ok(scene.fdtd(refinement, &Silent)?.sweeps.responses().rows().map(<[_]>::to_vec).collect())
}

fn decibels(ratio: Complex64) -> f64 {
    20.0 * ratio.norm().log10()
}

fn mean_gap_db(got: &[Complex64], expected: &[Complex64]) -> f64 {
    let energy = |sweep: &[Complex64]| sweep.iter().map(Complex64::norm_sqr).sum::<f64>();
    10.0 * (energy(got) / energy(expected)).log10()
}

/// Two short dipoles side by side and far apart.
fn free_space(distance_m: f64, hz: f64) -> Complex64 {
    let wavelength_m = SPEED_OF_LIGHT_M_PER_S / hz;
    Complex64::from_polar(1.5 * wavelength_m / (4.0 * PI * distance_m), -TAU * distance_m / wavelength_m)
}

fn distance_m(scene: &Scene, receiver: usize) -> f64 {
    scene.receivers_m()[receiver]
        .iter()
        .zip(scene.transmitter_m())
        .map(|(to, from)| to - from)
        .fold(0.0, f64::hypot)
}

/// The errors at the tones where the exact field is within [`DEPTH_DB`] of that of free space.
fn errors_db(scene: &Scene, tones_hz: Grid, receiver: usize, got: &[Complex64]) -> anyhow::Result<Vec<f64>> {
    let distance_m = distance_m(scene, receiver);
    let tones = scene.exact_series(receiver)?.into_iter().zip(got).zip(tones_hz.iter());
    let compared = tones.filter(|&((exact, _), hz)| decibels(exact / free_space(distance_m, hz)) > -DEPTH_DB);
    Ok(compared.map(|((exact, got), _)| decibels(got / exact)).collect())
}

/// The series itself, where its value is known without it.
fn series(checks: &mut Checks) -> anyhow::Result<()> {
    let tones_hz = Grid::new(6e9, 1.0, 1)?;
    // A dipole 1 mm over a ball of 3 m sees a plane, and so its own image.
    let near = |around_deg| antenna("ball", 0.5, around_deg, 0.001, Orientation::Normal);
    let scene = Scene::new(&ball(3.0, near(0.0), vec![near(1.0)]), &Material::Conductor, tones_hz)?;
    let distance_m = distance_m(&scene, 0);
    let near_field = Complex64::new(0.0, TAU * 6e9 / SPEED_OF_LIGHT_M_PER_S * distance_m).inv();
    let imaged = 2.0 * free_space(distance_m, 6e9) * (1.0 + near_field + near_field * near_field);
    let error = (scene.exact_series(0)?[0] / imaged - 1.0).norm();
    // The curvature leaves 0.44 ξ^1.5 = 1.2%, and the heights under 0.5%.
    checks.value(
        "sphere's series, almost flat: relative error",
        "image of a dipole",
        error,
        Expect::AtMost(0.02),
    );
    Ok(())
}

fn fdtd_on_sphere(checks: &mut Checks, name: &str, material: &Material) -> anyhow::Result<()> {
    let (diameters_m, tones_hz, sources) = if checks.thorough() {
        (&[0.19, 0.3][..], Grid::spanning(3e9, 9e9, 61)?, &[Orientation::Normal, Orientation::Around][..])
    } else {
        (&[0.12][..], Grid::spanning(3e9, 6e9, 13)?, &[Orientation::Slanted([1.0, 1.0, 1.0])][..])
    };
    let mut rng = stream(SEED, 0);
    let mut errors = Vec::new();
    for (&diameter_m, &source) in
        diameters_m.iter().flat_map(|size| sources.iter().map(move |source| (size, source)))
    {
        // From 15° away to the far pole, along a circle that is askew to the grid.
        let (along, around_deg) = (rng.random_range(0.3..0.7), rng.random_range(0.0..360.0));
        let receiver = |step: u32, polarization| {
            let share = f64::from(step) / 24.0;
            antenna(
                "ball",
                along + share * (1.0 - 2.0 * along),
                around_deg + 180.0 * share,
                0.005,
                polarization,
            )
        };
        let receivers =
            (2..=24).flat_map(|step| ORIENTATIONS.map(|polarization| receiver(step, polarization)));
        let scene =
            Scene::new(&ball(diameter_m, receiver(0, source), receivers.collect()), material, tones_hz)?;
        for (index, row) in fdtd(&scene, 1.0)?.iter().enumerate() {
            errors.extend(errors_db(&scene, tones_hz, index, row)?);
        }
    }
    let check = format!("3-D FDTD, sphere of {name}: worst of {} tones, dB", errors.len());
    checks.value(&check, SERIES, worst(errors), Expect::AtMost(2.0));
    Ok(())
}

/// Random spheres, heights, places and orientations. Where the rays say that they hold they must, and they must
/// not be so modest as to be of no use.
fn rays_on_spheres(checks: &mut Checks, name: &str, material: &Material) -> anyhow::Result<()> {
    let trials = if checks.thorough() { 3000 } else { 100 };
    let tones_hz = Grid::spanning(3e9, 9e9, 7)?;
    let (mut claimed, mut disowned) = (Vec::new(), Vec::new());
    for trial in 0..trials {
        let mut rng = stream(SEED, 1000 + trial);
        let diameter_m = rng.random_range(0.08..0.5);
        let [from, to] = [0.0, rng.random_range(3.0..180.0)].map(|around_deg| {
            antenna("ball", 0.5, around_deg, rng.random_range(0.002..0.015), random_orientation(&mut rng))
        });
        let scene = Scene::new(&ball(diameter_m, from, vec![to]), material, tones_hz)?;
        let traced = scene.rays(&Silent)?.remove(0);
        let errors = errors_db(&scene, tones_hz, 0, &traced.response)?;
        let group = if traced.doubt.is_none() { &mut claimed } else { &mut disowned };
        group.extend((!errors.is_empty()).then(|| worst(errors)));
    }
    let rays = format!("3-D rays, spheres of {name}");
    let share = claimed.len() as f64 / trials as f64;
    checks.value(
        &format!("{rays}: worst tone where they hold, dB"),
        SERIES,
        worst(claimed),
        Expect::AtMost(2.0),
    );
    checks.value(
        &format!("{rays}: share of {trials} links where they hold"),
        SERIES,
        share,
        Expect::AtLeast(0.05),
    );
    checks.value(
        &format!("{rays}: worst tone where they are rough, dB"),
        SERIES,
        worst(disowned),
        Expect::AtLeast(2.0),
    );
    Ok(())
}

/// Geodesics of every pitch on an elliptic cylinder.
fn torso(checks: &mut Checks, name: &str, material: &Material) -> anyhow::Result<()> {
    let (tones_hz, refinement, sources) = match (checks.thorough(), material) {
        (false, _) => (Grid::spanning(3e9, 4.5e9, 16)?, 0.75, &ORIENTATIONS[..1]),
        (true, Material::Conductor) => (Grid::spanning(3e9, 9e9, 61)?, 0.75, &ORIENTATIONS[..]),
        (true, _) => (Grid::spanning(3e9, 9e9, 61)?, 0.75, &ORIENTATIONS[..1]),
    };
    let mut rng = stream(SEED, 1);
    let mut gaps_db = Vec::new();
    for &source in sources {
        let mut place = |polarization, along: f64, around_deg: f64| {
            antenna("torso", along, around_deg + rng.random_range(-8.0..8.0), 0.008, polarization)
        };
        let transmitter = place(source, 0.5, 0.0);
        let mut receivers = Vec::new();
        for (along, step) in
            [0.2, 0.5, 0.7].into_iter().flat_map(|along| (1..=9).map(move |step| (along, step)))
        {
            receivers
                .extend(ORIENTATIONS.map(|polarization| place(polarization, along, 20.0 * f64::from(step))));
        }
        let figure =
            Figure::new(vec![Part::cylinder("torso", [0.0; 3], [0.32, 0.22, 0.6])], transmitter, receivers);
        let scene = Scene::new(&figure, material, tones_hz)?;
        let pairs = scene.rays(&Silent)?.into_iter().zip(fdtd(&scene, refinement)?);
        gaps_db.extend(
            pairs
                .filter(|(rays, _)| rays.doubt.is_none())
                .map(|(rays, fdtd)| mean_gap_db(&rays.response, &fdtd)),
        );
    }
    let check =
        format!("3-D rays, torso of {name}: worst path loss of {} where they hold, dB", gaps_db.len());
    checks.value(&check, "FDTD", worst(gaps_db), Expect::AtMost(3.0));
    Ok(())
}

/// Two level dipoles in line over the floor. The ball that they stand on lies in their null.
fn floor(checks: &mut Checks) -> anyhow::Result<()> {
    let (tones_hz, height_m) = (Grid::spanning(2e9, 4e9, 11)?, if checks.thorough() { 1.2 } else { 0.5 });
    let on_ball = |height_m| antenna("ball", 0.5, 0.0, height_m, Orientation::Normal);
    let mut figure = Figure::new(
        vec![Part::sphere("ball", [0.0, 0.0, height_m], 0.04)],
        on_ball(0.06),
        vec![on_ball(0.16)],
    );
    let without = Scene::new(&figure, &Material::Conductor, tones_hz)?;
    figure.floor = Some(Floor::new(5.3, 0.15));
    let scene = Scene::new(&figure, &Material::Conductor, tones_hz)?;

    let grazing_rad = (2.0 * height_m).atan2(0.1);
    let fresnel = Reflection::new(5.3, 0.15, grazing_rad, Polarization::Normal)?;
    let patterns = -grazing_rad.sin().powi(2);
    let image =
        |hz: f64| Ok(patterns * fresnel.coefficient(hz)? * free_space((2.0 * height_m).hypot(0.1), hz));
    let expected: Vec<Complex64> = tones_hz.iter().map(image).collect::<anyhow::Result<_>>()?;
    let echo = |with: &[Complex64], without: &[Complex64]| {
        Vec::from_iter(with.iter().zip(without).map(|(a, b)| a - b))
    };
    let by_rays = echo(&scene.rays(&Silent)?[0].response, &without.rays(&Silent)?[0].response);
    let error = worst(by_rays.iter().zip(&expected).map(|(got, expected)| (got / expected - 1.0).norm()));
    checks.value(
        "3-D rays, the floor's echo: relative error",
        "Fresnel's image",
        error,
        Expect::AtMost(1e-3),
    );

    // The two grids are not aligned, so the echo is parted from the direct wave by its delay.
    let fine_hz = Grid::spanning(2e9, 4e9, 101)?;
    let sweep = fdtd(&Scene::new(&figure, &Material::Conductor, fine_hz)?, 1.0)?.remove(0);
    let (mut sum, mut weights) = (Complex64::ZERO, 0.0);
    for (tone, (value, hz)) in sweep.iter().zip(fine_hz.iter()).enumerate() {
        let weight = (PI * tone as f64 / 100.0).sin().powi(4);
        sum += value / image(hz)? * weight;
        weights += weight;
    }
    // The ball scatters a little of the echo, and the absorbing layers are met almost at grazing.
    checks.value(
        "3-D FDTD, the floor's echo: error, dB",
        "Fresnel's image",
        decibels(sum / weights),
        Expect::Near(0.0, 1.0),
    );
    Ok(())
}

/// A reflection from a curved surface, with antennas well clear of it.
fn limb(checks: &mut Checks) -> anyhow::Result<()> {
    let tones_hz = Grid::spanning(6e9, 9e9, 4)?;
    let mut errors = Vec::new();
    for (polarization, around_deg) in
        [Orientation::Along, Orientation::Around].into_iter().flat_map(|p| [(p, 20.0), (p, 50.0)])
    {
        let aloft = |around_deg| antenna("ball", 0.5, around_deg, 0.4, polarization);
        let scene = Scene::new(&ball(0.3, aloft(0.0), vec![aloft(around_deg)]), &muscle(), tones_hz)?;
        let traced = scene.rays(&Silent)?.remove(0);
        let reflected = traced.routes.iter().find(|route| route.kind == RouteKind::Reflected);
        let size = reflected.map_or(0.0, |route| 10f64.powf(route.gain_db / 20.0));
        errors.extend(
            traced
                .response
                .iter()
                .zip(scene.exact_series(0)?)
                .map(|(got, exact)| (got - exact).norm() / size),
        );
    }
    // Geometrical optics leaves terms in 1/(ka), 5%, and the rays that creep round the back.
    checks.value(
        "3-D rays, echo of a sphere: error over the echo",
        SERIES,
        worst(errors),
        Expect::AtMost(0.15),
    );
    Ok(())
}

/// A chest and a raised wrist over a floor, with slanted antennas.
fn reciprocity(checks: &mut Checks) -> anyhow::Result<()> {
    let mut arm = Part::cylinder("arm", [0.11, 0.0, 0.27], [0.06, 0.05, 0.16]);
    (arm.raise_deg, arm.towards_deg) = (35.0, 40.0);
    let parts = vec![Part::cylinder("torso", [0.0, 0.0, 0.3], [0.16, 0.13, 0.2]), arm];
    let chest = antenna("torso", 0.4, -30.0, 0.012, Orientation::Slanted([1.0, 0.5, 0.3]));
    let wrist = antenna("arm", 0.8, 60.0, 0.01, Orientation::Slanted([0.6, -1.0, 0.4]));
    let (mut by_fdtd, mut by_rays) = (Vec::new(), Vec::new());
    for (from, to) in [(&chest, &wrist), (&wrist, &chest)] {
        let mut figure = Figure::new(parts.clone(), from.clone(), vec![to.clone()]);
        figure.floor = Some(Floor::new(5.3, 0.15));
        let scene = Scene::new(&figure, &muscle(), Grid::spanning(2e9, 4e9, 11)?)?;
        by_fdtd.extend(fdtd(&scene, 0.75)?);
        by_rays.push(scene.rays(&Silent)?.remove(0).response);
    }
    // Single precision and the absorbing layers, or the searches for the points of tangency, leave this much.
    for (method, rows) in [("FDTD", by_fdtd), ("rays", by_rays)] {
        let change = worst(rows[0].iter().zip(&rows[1]).map(|(there, back)| (there / back - 1.0).norm()));
        checks.value(
            &format!("3-D {method}, source and receiver swapped: relative change"),
            "reciprocity",
            change,
            Expect::AtMost(1e-3),
        );
    }
    Ok(())
}
