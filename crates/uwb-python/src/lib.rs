//! `uwb._native`: the compiled half of the Python package. It converts arguments and results, and
//! holds no mathematics. Signatures, docstrings and conveniences are in `python/uwb`.
#![cfg(feature = "extension")]

mod data;
mod errors;
mod jobs;
mod keywords;
mod model;
mod outcome;
mod runtime;
mod simulation;

#[pyo3::pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::errors::respell;
    #[pymodule_export]
    use crate::jobs::analysis::{
        analyze, analyze_areas, fit_file, fit_sample, fit_taps, plan, read_manifest,
    };
    #[pymodule_export]
    use crate::jobs::body::{body_3d, body_presets, standing_figure, torso};
    #[pymodule_export]
    use crate::jobs::distance::{
        path_loss_of_files, path_loss_of_losses, path_loss_of_responses, range, study,
    };
    #[pymodule_export]
    use crate::jobs::extraction::{extract, extract_from_rays};
    #[pymodule_export]
    use crate::jobs::files::{
        even_grid, info, read, read_bytes, render_rays, transform, validate, write, write_rays,
    };
    #[pymodule_export]
    use crate::model::{Model, catalogue, write_text};
    #[pymodule_export]
    use crate::outcome::{Outcome, write_report};
    #[pymodule_export]
    use crate::simulation::{Simulation, apply};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `uwb` command, which takes over the process, and returns its exit code.
    #[pyfunction]
    fn run_command(py: Python<'_>, line: Vec<OsString>) -> u8 {
        py.detach(|| uwb_cli::run(line))
    }
}
