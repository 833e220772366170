//! Builds two labelled sweeps, writes them for MATLAB, and reads a part of their band back from memory.

use std::f64::consts::TAU;

use uwb_io::{Complex64, Grid, Label, Labels, Provenance, ReadOptions, Responses, Sweeps};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let tones_hz = Grid::spanning(3e9, 5e9, 201)?;
    let one_path =
        |delay_s: f64| tones_hz.iter().map(move |hz| Complex64::from_polar(0.01, -TAU * hz * delay_s));
    let values = one_path(10e-9).chain(one_path(20e-9)).collect();
    let sweeps = Sweeps::new(tones_hz.to_vec(), Responses::new(values, tones_hz.points())?)?;
    let mut labels = Labels::default();
    labels.insert("distance_m", Label::Numbers(vec![3.0, 6.0]));

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("sweeps.mat");
    uwb_io::write_labelled(&path, &sweeps.into(), &labels, &Provenance::default())?;

    let options = ReadOptions::default().with_band_hz(3.5e9, 4.5e9);
    let recording = uwb_io::read_bytes("sweeps.mat", &std::fs::read(&path)?, &options)?;
    println!("{} × {}", recording.ensemble.responses().count(), recording.ensemble.describe_axis());
    println!("at {:?} m", recording.labels.numbers("distance_m")?);
    Ok(())
}
