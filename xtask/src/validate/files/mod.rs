//! The readers: on files that NumPy, SciPy, h5py and openpyxl wrote, and on other people's.

mod measured;
mod row_tables;

use uwb_toolkit::core::{Complex64, Ensemble, Silent};
use uwb_toolkit::io::{self, ReadOptions};

use super::reference::worst;
use super::{Checks, Expect};

pub(super) fn run(checks: &mut Checks) -> anyhow::Result<()> {
    let mut paths = std::fs::read_dir(crate::repository("fixtures/files"))?
        .map(|entry| Ok(entry?.path()))
        .collect::<anyhow::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        let recording = io::read(std::slice::from_ref(&path), &ReadOptions::default(), &Silent)?;
        let check =
            format!("{}, with no options: worst error", path.file_name().unwrap_or_default().display());
        checks.value(
            &check,
            "written by Python",
            distance_from_planted(&recording.ensemble),
            Expect::AtMost(1e-14),
        );
    }
    let Some(folder) = checks.measurements() else { return Ok(()) };
    measured::run(checks, &folder)?;
    row_tables::run(checks, &folder)
}

/// Every fixture holds `H = [1+2i 3+4i 5+6i; 7+8i 9+10i 11+12i]` at 3, 4 and 5 GHz.
fn distance_from_planted(ensemble: &Ensemble) -> f64 {
    match ensemble {
        Ensemble::Sweeps(sweeps)
            if sweeps.frequency_hz() == [3e9, 4e9, 5e9] && sweeps.responses().count() == 2 =>
        {
            let planted = (0..6).map(|k| Complex64::new(f64::from(2 * k + 1), f64::from(2 * k + 2)));
            worst(
                sweeps
                    .responses()
                    .as_slice()
                    .iter()
                    .zip(planted)
                    .map(|(got, planted)| (got - planted).norm()),
            )
        }
        _ => f64::NAN,
    }
}
