//! Builds of the command: today's, and that of release 0.1.0 to compare with.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, ensure};

use super::Bench;
use crate::repository;

/// The commit of release 0.1.0.
const RELEASE: &str = "34b0e6c";

/// Times a first build of each, into empty folders.
pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    let first_build_s = |source: &Path, folder: &str| -> anyhow::Result<f64> {
        succeed(cargo().arg("fetch").current_dir(source))?;
        let start = Instant::now();
        build(source, &bench.path(folder))?;
        Ok(start.elapsed().as_secs_f64())
    };
    let ours_s = first_build_s(&repository(""), "build")?;
    let release_s = first_build_s(&release_source()?, "build-0.1.0")?;
    bench.ratio("first release build of the command", ours_s, "0.1.0", release_s, Some(1.0));
    Ok(())
}

/// Builds today's `uwb` beside this program.
pub(super) fn current() -> anyhow::Result<PathBuf> {
    build(&repository(""), &target_folder()?)
}

/// Builds 0.1.0 from the repository's history. The build is kept for later runs.
pub(super) fn release() -> anyhow::Result<PathBuf> {
    let source = release_source()?;
    build(&source, &source.join("target"))
}

fn release_source() -> anyhow::Result<PathBuf> {
    let source = target_folder()?.join("uwb-0.1.0");
    let archive = source.with_file_name("uwb-0.1.0.tar");
    let mut git = Command::new("git");
    git.args(["archive", "--output"]).arg(&archive).arg(RELEASE).current_dir(repository(""));
    succeed(&mut git).context("this checkout lacks release 0.1.0: name its binary with --release-uwb")?;
    std::fs::create_dir_all(&source)?;
    // The files get the commit's time, so Cargo finds an earlier build of them fresh.
    succeed(Command::new("tar").arg("-xf").arg(&archive).current_dir(&source))?;
    std::fs::remove_file(archive)?;
    Ok(source)
}

fn build(source: &Path, target: &Path) -> anyhow::Result<PathBuf> {
    succeed(
        cargo().args(["build", "--release", "--bin", "uwb", "--target-dir"]).arg(target).current_dir(source),
    )?;
    Ok(target.join(format!("release/uwb{}", std::env::consts::EXE_SUFFIX)))
}

fn target_folder() -> anyhow::Result<PathBuf> {
    Ok(std::env::current_exe()?.ancestors().nth(2).context("xtask runs from no target folder")?.to_owned())
}

fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

fn succeed(command: &mut Command) -> anyhow::Result<()> {
    let status = command.status().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}
