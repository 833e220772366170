//! `uwb body`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use uwb_report::Report;
use uwb_toolkit::body::figure::{self, Cost};
use uwb_toolkit::body::{Options, material, presets, simulate};
use uwb_toolkit::core::Sweeps;
use uwb_toolkit::io::{self, Axis, Batch, EnsembleWriter, Provenance};
use uwb_toolkit::physics::Polarization;
use uwb_toolkit::physics::body::{FdtdOptions, Material, Tissue};

use crate::console::{Console, Usage};
use crate::units;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Field {
    /// The electric field points out of the skin (TE)
    #[value(alias = "te")]
    Normal,
    /// The electric field lies along the torso's axis (TM)
    #[value(alias = "tm")]
    Tangential,
}

/// Simulate propagation around a torso or a whole posed figure, by FDTD and creeping rays
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  uwb body -o torso\n  uwb body --band 3GHz:5GHz --polarization tangential --tissue fat.toml\n  uwb body --3d --no-fdtd -o standing\n  uwb body --3d --figure standing/figure.toml -o posed"
)]
pub(crate) struct Arguments {
    /// The folder for report.html, results.json, and the responses fdtd.npz and utd.npz (with --3d: rays.npz, and figure.toml) [default: uwb-report]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Simulate a whole figure in three dimensions, in place of a torso in two
    #[arg(long = "3d", conflicts_with_all = ["width", "depth", "height", "spacing", "polarization", "sub_band"])]
    three_dimensions: bool,
    /// The figure, its pose and its antennas: edit the figure.toml of an earlier run [default: a person standing]
    #[arg(long, value_name = "FILE", requires = "three_dimensions")]
    figure: Option<PathBuf>,
    /// State the time and memory that FDTD would take, and stop
    #[arg(long, requires = "three_dimensions", conflicts_with_all = ["no_fdtd", "output"])]
    dry_run: bool,
    /// Fit body-front.toml, body-side.toml and body-back.toml to FDTD runs of this many random people
    #[arg(
        long,
        value_name = "BUILDS",
        requires = "three_dimensions",
        conflicts_with_all = ["figure", "tissue", "band", "points", "refinement", "no_fdtd"]
    )]
    derive: Option<usize>,
    /// What those people are drawn from [default: 0]
    #[arg(long, requires = "derive")]
    seed: Option<u64>,
    /// The torso from side to side [default: 0.3m]
    #[arg(long, value_name = "LENGTH", value_parser = units::length_m)]
    width: Option<f64>,
    /// The torso from front to back [default: 0.24m]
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
    /// What the body is made of: muscle, conductor, or a TOML file of Cole-Cole constants [default: muscle]
    #[arg(long, value_name = "TISSUE")]
    tissue: Option<PathBuf>,
    /// The first and the last tone [default: 3GHz:9GHz]
    #[arg(long, value_name = "F1:F2", value_parser = units::band_hz)]
    band: Option<(f64, f64)>,
    /// The number of tones [default: 601]
    #[arg(long, value_name = "K")]
    points: Option<usize>,
    /// The most that one FDTD run spans [default: 500MHz]
    #[arg(long, value_name = "WIDTH", value_parser = units::frequency_hz)]
    sub_band: Option<f64>,
    /// Divide the FDTD cell by this; the time grows as its cube, or with --3d as its fourth power [default: 1]
    #[arg(long, value_name = "FACTOR")]
    refinement: Option<f64>,
    /// Compute the rays alone
    #[arg(long, conflicts_with_all = ["sub_band", "refinement"])]
    no_fdtd: bool,
}

/// Writes sweeps with named columns that have a value for each.
fn add_responses(
    batch: &mut Batch,
    path: &Path,
    sweeps: &Sweeps,
    columns: &[(&str, Vec<f64>)],
) -> anyhow::Result<()> {
    let (axis, responses) = (Axis::Frequency(sweeps.frequency_hz().to_vec()), sweeps.responses());
    let tables: Vec<_> = columns.iter().map(|(name, values)| (*name, 1, values.as_slice())).collect();
    let mut writer = EnsembleWriter::create(path, &axis, responses.count(), &Provenance::default(), &tables)?;
    writer.push(responses.as_slice())?;
    Ok(writer.finish_into(batch)?)
}

impl Arguments {
    pub(super) fn run(&self, console: &Console) -> anyhow::Result<()> {
        match self.derive {
            Some(builds) => self.derive(builds, console),
            None if self.three_dimensions => self.figure(console),
            None => self.torso(console),
        }
    }

    fn torso(&self, console: &Console) -> anyhow::Result<()> {
        if self.no_fdtd && self.tissue.is_some() {
            let cause = "--tissue cannot be used with --no-fdtd: in two dimensions the rays take a conductor";
            return Err(Usage(cause.to_owned()).into());
        }
        let body = simulate(&self.options()?, console)?;
        console.warn(&body.warnings);
        console.publish_with(Batch::default(), self.output.as_deref(), &body, |folder, batch| {
            for (name, curve) in [("fdtd.npz", &body.fdtd), ("utd.npz", &body.utd)] {
                let Some(curve) = curve else { continue };
                add_responses(
                    batch,
                    &folder.join(name),
                    &curve.sweeps,
                    &[("distance_m", curve.distance_m.clone())],
                )?;
            }
            Ok(Report::of_body(&body))
        })
    }

    fn figure(&self, console: &Console) -> anyhow::Result<()> {
        let mut options = figure::Options::default().with_material(self.material()?).with_fdtd(!self.no_fdtd);
        let mut text = figure::STANDING.to_owned();
        if let Some(path) = &self.figure {
            text = io::read_text(path)?;
            options.figure = figure::from_toml(&text).with_context(|| path.display().to_string())?;
        }
        options.band_hz = self.band.unwrap_or(options.band_hz);
        options.points = self.points.unwrap_or(options.points);
        options.refinement = self.refinement.unwrap_or(options.refinement);
        if options.fdtd && !self.announce(figure::cost(&options)?, console)? {
            return Ok(());
        }
        let links = figure::simulate(&options, console)?;
        console.warn(&links.warnings);
        console.publish_with(Batch::default(), self.output.as_deref(), &links, |folder, batch| {
            for (name, found) in [("fdtd.npz", &links.fdtd), ("rays.npz", &links.rays)] {
                let Some(found) = found else { continue };
                let column =
                    |value: &dyn Fn(usize) -> f64| found.receiver.iter().copied().map(value).collect();
                let columns = [
                    ("receiver", column(&|index| index as f64)),
                    ("distance_m", column(&|index| links.receivers[index].distance_m)),
                ];
                add_responses(batch, &folder.join(name), &found.sweeps, &columns)?;
            }
            // The figure may have been read from this very file, and edited again during a long run.
            let copy = folder.join("figure.toml");
            let source = self.figure.as_deref().and_then(|path| path.canonicalize().ok());
            if source.is_none() || source != copy.canonicalize().ok() {
                batch.add(&copy, text.as_bytes())?;
            }
            Ok(Report::of_figure(&links))
        })
    }

    fn derive(&self, builds: usize, console: &Console) -> anyhow::Result<()> {
        let seed = self.seed.unwrap_or(0);
        if !self.announce(presets::cost(builds, seed)?, console)? {
            return Ok(());
        }
        let derived = presets::derive(builds, seed, console)?;
        console.warn(&derived.warnings);
        console.publish_with(Batch::default(), self.output.as_deref(), &derived, |folder, batch| {
            for preset in &derived.presets {
                batch
                    .add(&folder.join(format!("{}.toml", preset.name)), preset.model.to_toml().as_bytes())?;
            }
            let column = |value: fn(&presets::Sample) -> f64| derived.samples.iter().map(value).collect();
            let columns = [
                ("build", column(|sample| sample.build as f64)),
                ("distance_m", column(|sample| sample.distance_m)),
            ];
            add_responses(batch, &folder.join("fdtd.npz"), &derived.sweeps, &columns)?;
            Ok(Report::of_body_presets(&derived))
        })
    }

    /// States what a run will take, and returns whether to go on with it.
    fn announce(&self, cost: Cost, console: &Console) -> anyhow::Result<bool> {
        if self.dry_run {
            console.show(&cost, || format!("{cost}."))?;
        } else {
            // Nobody can be told if standard error is closed.
            let _ = writeln!(std::io::stderr(), "{cost}.");
        }
        Ok(!self.dry_run)
    }

    fn material(&self) -> anyhow::Result<Material> {
        Ok(self.tissue.as_deref().map_or_else(|| Ok(Material::Tissue(Tissue::muscle())), material)?)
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
        options.material = self.material()?;
        options.band_hz = self.band.unwrap_or(options.band_hz);
        options.points = self.points.unwrap_or(options.points);
        options.spacing_m = self.spacing.unwrap_or(options.spacing_m);
        fdtd.sub_band_hz = self.sub_band.unwrap_or(fdtd.sub_band_hz);
        fdtd.refinement = self.refinement.unwrap_or(fdtd.refinement);
        options.fdtd = (!self.no_fdtd).then_some(fdtd);
        Ok(options)
    }
}
