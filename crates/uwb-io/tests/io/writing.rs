//! What is written comes back, and what fails leaves nothing.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use uwb_core::random::{complex_normal, stream};
use uwb_core::{ImpulseResponses, Responses, Sweeps};
use uwb_io::{
    Axis, Complex64, Ensemble, EnsembleWriter, Grid, Provenance, Ray, RayWriter, ReadOptions, Silent,
};

use crate::{Folder, assert_refused};

const ENDINGS: [&str; 3] = ["npz", "mat", "csv"];

pub(crate) fn ensemble(kind: usize, count: usize, points: usize, seed: u64) -> Ensemble {
    let mut rng = stream(seed, 0);
    let responses =
        Responses::new((0..count * points).map(|_| complex_normal(&mut rng) * 1e-7).collect(), points)
            .unwrap();
    let uneven_hz = (0..points).map(|k| 3.1e9 + (k * k) as f64 * 1e6).collect();
    match kind {
        0 => Sweeps::new(uneven_hz, responses).unwrap().into(),
        1 => Sweeps::new(uneven_hz, responses).unwrap().without_phase().into(),
        // A step that binary floats hold exactly, so that the axis comes back to the bit.
        _ => ImpulseResponses::new(
            Grid::new(0.0, 2f64.powi(-30), points.max(2)).unwrap(),
            Some(4e9),
            Responses::new(responses.as_slice().repeat(points.max(2) / points), points.max(2)).unwrap(),
        )
        .unwrap()
        .into(),
    }
}

#[test]
fn a_mat_file_larger_than_one_block_keeps_its_order() {
    let (folder, written) = (Folder::new(), ensemble(0, 2300, 1000, 1));
    uwb_io::write_ensemble(&folder.path("a.mat"), &written, &Provenance::default()).unwrap();
    assert!(folder.read(&ReadOptions::default()).unwrap().ensemble == written);
}

#[test]
fn rays_and_waveforms_come_back() {
    let folder = Folder::new();
    let lists = [
        vec![Ray::new(0.0, Complex64::I, 0), Ray::new(1.5e-9, Complex64::new(-0.1, 0.2), 1)],
        vec![Ray::new(2e-9, Complex64::ONE, 0)],
    ];
    for (ending, first) in ENDINGS.into_iter().flat_map(|ending| [(ending, 7), (ending, 1 << 40)]) {
        let path = folder.path(&format!("a.{ending}"));
        let mut writer = RayWriter::create(&path, &Provenance::default()).unwrap();
        (first..).zip(&lists).for_each(|(index, rays)| writer.push(index, rays).unwrap());
        writer.finish().unwrap();
        assert_eq!(uwb_io::read_rays(&path).unwrap().unwrap(), lists);

        let (samples, time_s) =
            ([1.0, -2.0, 0.5].map(Complex64::from), Grid::new(-1.0 / 1024.0, 1.0 / 1024.0, 3).unwrap());
        uwb_io::write_waveform(&path, &samples, time_s, None, &Provenance::default()).unwrap();
        let waveform = uwb_io::read_waveform(&path, &ReadOptions::default()).unwrap();
        assert_eq!((waveform.samples, waveform.is_complex), (samples.to_vec(), false));
        assert_eq!(waveform.time_s.map(Grid::step), Some(time_s.step()), "{ending}");
    }
}

#[test]
fn an_unfinished_file_costs_nothing() {
    let folder = Folder::new();
    for ending in ENDINGS {
        let path = folder.add(&format!("a.{ending}"), "old");
        let mut writer =
            EnsembleWriter::create(&path, &Axis::Frequency(vec![1e9]), 2, &Provenance::default(), &[])
                .unwrap();
        writer.push(&[Complex64::ONE]).unwrap();
        assert!(writer.finish().is_err());
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
    }
    let too_large = EnsembleWriter::create(
        &folder.path("b.mat"),
        &Axis::Frequency(vec![1e9]),
        1 << 28,
        &Provenance::default(),
        &[],
    );
    assert!(too_large.is_err_and(|error| error.to_string().contains("2 GiB")));
    std::fs::create_dir(folder.path("taken")).unwrap();
    let mut batch = uwb_io::Batch::default();
    batch.make_folder(&folder.path("new/deeper")).unwrap();
    batch.add(&folder.path("new/deeper/b.csv"), b"new").unwrap();
    batch.add(&folder.path("a.csv"), b"new").unwrap();
    assert!(batch.add(&folder.path("taken"), b"").is_err());
    drop(batch);
    assert_eq!(std::fs::read(folder.path("a.csv")).unwrap(), b"old");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[test]
fn a_newer_layout_is_refused_and_a_models_name_stays_text() {
    assert_refused("a.csv", "# format_version: 2\nfrequency_hz,re,im\n1e9,1,0", &["newer"]);
    let folder = Folder::new();
    uwb_io::write_ensemble(
        &folder.path("a.csv"),
        &ensemble(0, 1, 2, 1),
        &Provenance::simulated("x,=1+1\n=2", 0, 0),
    )
    .unwrap();
    let text = std::fs::read_to_string(folder.path("a.csv")).unwrap();
    assert!(text.split([',', '\n']).all(|cell| !cell.starts_with('=')), "{text}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_ensemble_comes_back_exactly(kind in 0usize..3, count in 1usize..6, points in 1usize..9, ending in 0usize..3, seed: u64) {
        let (folder, written, provenance) = (Folder::new(), ensemble(kind, count, points, seed), Provenance::simulated("name = \"µ\"\nk = 2", seed, 3));
        let path = folder.path(&format!("a.{}", ENDINGS[ending]));
        uwb_io::write_ensemble(&path, &written, &provenance).unwrap();
        let recording = uwb_io::read(&[path], &ReadOptions::default(), &Silent).unwrap();
        prop_assert_eq!((recording.ensemble, recording.provenance, recording.warnings), (written, provenance, Vec::new()));
    }
}
