//! `uwb body`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::body::{Curve, Options, simulate, tissue_from_toml};
use uwb_toolkit::io::{self, Axis, Batch, EnsembleWriter, Provenance};
use uwb_toolkit::physics::Polarization;
use uwb_toolkit::physics::body::{FdtdOptions, Material, Tissue};

use crate::console::Console;
use crate::units;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Field {
    /// The electric field points out of the skin (TE)
    #[value(alias = "te")]
    Normal,
    /// The electric field lies along the trunk's axis (TM)
    #[value(alias = "tm")]
    Tangential,
}

/// Simulate propagation around a two-dimensional trunk, by FDTD and creeping rays
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  uwb body -o trunk\n  uwb body --band 3GHz:5GHz --polarization tangential --tissue fat.toml"
)]
pub(crate) struct Arguments {
    /// The folder for report.html, results.json, and the responses fdtd.npz and utd.npz [default: uwb-report]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The trunk from side to side [default: 0.3m]
    #[arg(long, value_name = "LENGTH", value_parser = units::length_m)]
    width: Option<f64>,
    /// The trunk from front to back [default: 0.24m]
    #[arg(long, value_name = "LENGTH", value_parser = units::length_m)]
    depth: Option<f64>,
    /// From the skin to each antenna [default: 5mm]
    #[arg(long, value_name = "LENGTH", value_parser = units::length_m)]
    height: Option<f64>,
    /// The most that lies between receivers [default: 25mm]
    #[arg(long, value_name = "LENGTH", value_parser = units::length_m)]
    spacing: Option<f64>,
    /// The direction of the electric field
    #[arg(long, alias = "polarisation", value_enum, default_value = "normal")]
    polarization: Field,
    /// What FDTD fills the trunk with: muscle, conductor, or a TOML file of Cole-Cole constants
    #[arg(long, value_name = "TISSUE", default_value = "muscle")]
    tissue: PathBuf,
    /// The first and the last tone [default: 3GHz:9GHz]
    #[arg(long, value_name = "F1:F2", value_parser = units::band_hz)]
    band: Option<(f64, f64)>,
    /// The number of tones [default: 601]
    #[arg(long, value_name = "K")]
    points: Option<usize>,
    /// The most that one FDTD run spans [default: 500MHz]
    #[arg(long, value_name = "WIDTH", value_parser = units::frequency_hz)]
    sub_band: Option<f64>,
    /// Divide the FDTD cell by this; the time grows as its cube [default: 1]
    #[arg(long, value_name = "FACTOR")]
    refinement: Option<f64>,
    /// Compute the creeping rays alone
    #[arg(long, conflicts_with_all = ["tissue", "sub_band", "refinement"])]
    no_fdtd: bool,
}

fn add_responses(batch: &mut Batch, path: &Path, curve: &Curve) -> anyhow::Result<()> {
    let (axis, responses) = (Axis::Frequency(curve.sweeps.frequency_hz().to_vec()), curve.sweeps.responses());
    let tables = [("distance_m", 1, curve.distance_m.as_slice())];
    let mut writer = EnsembleWriter::create(path, &axis, responses.count(), &Provenance::default(), &tables)?;
    writer.push(responses.as_slice())?;
    Ok(writer.finish_into(batch)?)
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        let body = simulate(&self.options()?, console)?;
        console.warn(&body.warnings);
        console.publish_with(Batch::default(), self.output.as_deref(), &body, |folder, batch| {
            for (name, curve) in [("fdtd.npz", &body.fdtd), ("utd.npz", &body.utd)] {
                curve.iter().try_for_each(|curve| add_responses(batch, &folder.join(name), curve))?;
            }
            Ok(Report::of_body(&body))
        })
    }

    fn options(&self) -> anyhow::Result<Options> {
        let (mut options, mut fdtd) = (Options::default(), FdtdOptions::default());
        let geometry = &mut options.geometry;
        geometry.width_m = self.width.unwrap_or(geometry.width_m);
        geometry.depth_m = self.depth.unwrap_or(geometry.depth_m);
        geometry.height_m = self.height.unwrap_or(geometry.height_m);
        geometry.polarization = match self.polarization {
            Field::Normal => Polarization::Normal,
            Field::Tangential => Polarization::Tangential,
        };
        options.material = material(&self.tissue)?;
        options.band_hz = self.band.unwrap_or(options.band_hz);
        options.points = self.points.unwrap_or(options.points);
        options.spacing_m = self.spacing.unwrap_or(options.spacing_m);
        fdtd.sub_band_hz = self.sub_band.unwrap_or(fdtd.sub_band_hz);
        fdtd.refinement = self.refinement.unwrap_or(fdtd.refinement);
        options.fdtd = (!self.no_fdtd).then_some(fdtd);
        Ok(options)
    }
}

fn material(name: &Path) -> anyhow::Result<Material> {
    Ok(match name.to_str() {
        Some("muscle") => Material::Tissue(Tissue::muscle()),
        Some("conductor") => Material::Conductor,
        _ => {
            let text = io::read_text(name).context("--tissue takes muscle, conductor or a TOML file")?;
            Material::Tissue(tissue_from_toml(&text).with_context(|| name.display().to_string())?)
        }
    })
}
