//! FDTD and creeping rays against the exact series of a circular cylinder, and against each other.

use uwb_toolkit::core::{Complex64, Grid, Silent};
use uwb_toolkit::physics::Polarization::{self, Normal, Tangential};
use uwb_toolkit::physics::body::{FdtdOptions, Geometry, Material, Tissue, Trunk};

use super::worst;
use crate::validate::{Checks, Expect};

const SOURCE: &str = "exact series";
const LIMIT: Expect = Expect::AtMost(1.5);

type Rows = Vec<Vec<Complex64>>;

/// A torso with six receivers up to the middle of its back.
struct Case {
    torso: Trunk,
    distances_m: Vec<f64>,
}

impl Case {
    fn new(size_m: (f64, f64), polarization: Polarization, tones_hz: Grid) -> anyhow::Result<Self> {
        let mut geometry = Geometry::default();
        ((geometry.width_m, geometry.depth_m), geometry.polarization) = (size_m, polarization);
        let torso = Trunk::new(geometry, tones_hz)?;
        Ok(Self { distances_m: (1..=6).map(|i| torso.perimeter_m() * f64::from(i) / 12.0).collect(), torso })
    }

    fn exact(&self, material: &Material) -> anyhow::Result<Rows> {
        self.distances_m.iter().map(|&d| Ok(self.torso.exact_series(material, d)?)).collect()
    }

    fn utd(&self) -> anyhow::Result<Rows> {
        self.distances_m.iter().map(|&d| Ok(self.torso.creeping_rays(d)?)).collect()
    }

    fn fdtd(&self, material: &Material, refinement: f64) -> anyhow::Result<Rows> {
        let mut options = FdtdOptions::default();
        options.refinement = refinement;
        let solved = self.torso.fdtd(material, &self.distances_m, options, &Silent)?;
        Ok(solved.sweeps.responses().rows().map(<[_]>::to_vec).collect())
    }
}

/// Over every receiver and tone. None lies in a deep null: the two rays are equal only at the back,
/// where they add.
fn worst_db(got: &Rows, expected: &Rows) -> f64 {
    worst(
        got.iter()
            .flatten()
            .zip(expected.iter().flatten())
            .map(|(got, expected)| 20.0 * (got / expected).norm().log10()),
    )
}

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let (diameter_m, tones_hz) = if checks.thorough() {
        (0.27, Grid::spanning(3e9, 9e9, 49)?)
    } else {
        (0.22, Grid::spanning(3e9, 4e9, 9)?)
    };
    let materials = [("conductor", Material::Conductor), ("muscle", Material::Tissue(Tissue::muscle()))];
    for polarization in [Normal, Tangential] {
        let circle = Case::new((diameter_m, diameter_m), polarization, tones_hz)?;
        let error_db = worst_db(&circle.utd()?, &circle.exact(&Material::Conductor)?);
        checks.value(&format!("UTD, conductor, {polarization:?}: worst error, dB"), SOURCE, error_db, LIMIT);
        for (name, material) in &materials {
            let name = format!("FDTD, {name}, {polarization:?}");
            let error_db = worst_db(&circle.fdtd(material, 1.0)?, &circle.exact(material)?);
            checks.value(&format!("{name}: worst error, dB"), SOURCE, error_db, LIMIT);
            refinement(checks, &name, material, polarization)?;
        }
        let ellipse = Case::new((0.3, 0.24), polarization, tones_hz)?;
        let gap_db = worst_db(&ellipse.utd()?, &ellipse.fdtd(&Material::Conductor, 1.0)?);
        checks.value(
            &format!("UTD, conducting ellipse, {polarization:?}: worst gap, dB"),
            "FDTD",
            gap_db,
            LIMIT,
        );
    }
    Ok(())
}

/// On one tone, where the sub-band has the true material and only the grid's error is left.
fn refinement(
    checks: &mut Checks,
    name: &str,
    material: &Material,
    polarization: Polarization,
) -> anyhow::Result<()> {
    let case = Case::new((0.08, 0.08), polarization, Grid::new(3.25e9, 1.0, 1)?)?;
    let exact = case.exact(material)?.concat();
    let error = |refinement: f64| -> anyhow::Result<f64> {
        let solved = case.fdtd(material, refinement)?.concat();
        Ok(worst(solved.iter().zip(&exact).map(|(got, exact)| (got / exact - 1.0).norm())))
    };
    let [coarse, middle, fine] = [error(0.5)?, error(1.0)?, error(2.0)?];
    // A first-order scheme gives 0.5; where the outline cuts the cells adds scatter.
    let check = format!("{name}: error after halving the cell over before, worse of two");
    checks.value(&check, SOURCE, worst([middle / coarse, fine / middle]), Expect::AtMost(0.75));
    Ok(())
}
