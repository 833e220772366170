//! Cut and mutated files: an error or a result, never a panic.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use uwb_io::{Provenance, ReadOptions};

use crate::{Folder, binary, containers, instruments, read_with, rows, scopes, tables, writing};

/// The first three say their own length, so that any cut shows.
static SAMPLES: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(|| {
    let written = |name: &'static str| {
        let folder = Folder::new();
        uwb_io::write_ensemble(&folder.path(name), &writing::ensemble(2, 2, 3, 1), &Provenance::default())
            .unwrap();
        (name, std::fs::read(folder.path(name)).unwrap())
    };
    let mut samples = vec![
        written("a.npz"),
        ("a.mat", binary::cell_file(true)),
        ("a.npy", binary::npy("{'descr': '>i2', 'fortran_order': True, 'shape': (2, 2), }", &[1; 8])),
        written("a.mat"),
        written("a.csv"),
        ("a.mat", binary::cell_file(false)),
        ("a.mat", binary::level_4_file()),
        ("a.ts", instruments::VERSION_2.into()),
        ("a.s2p", "# GHz S MA R 50\n3 1 2 3 4 5 6 7 8\n4 1 2 3 4 5 6 7 8\n2 1 2 3 4\n".into()),
        ("a.cti", instruments::CITI.into()),
        ("a.log", instruments::LOG.into()),
        ("a.csv", tables::PNA.into()),
        ("a.csv", "Title\nf (GHz);S21\n3,0;0,1+2i\n4,0;1.000,5-0,1i\nMean;2".into()),
        ("a.bin", vec![3; 1016 * 4]),
        (
            "a.sigmf-meta",
            r#"{"global":{"core:datatype":"ci16_le","core:sample_rate":1e9,"core:num_channels":2}}"#.into(),
        ),
        ("a.csv", rows::PULSON.into()),
    ];
    samples.extend(rows::layouts().into_iter().map(|text| ("a.txt", text.into())));
    samples.extend(scopes::EXPORTS.map(|(text, _)| ("a.csv", text.into())));
    #[cfg(feature = "hdf5")]
    samples.extend(containers::HDF5_SAMPLES.map(|(name, bytes)| (name, bytes.into())));
    #[cfg(feature = "xlsx")]
    {
        let sheet = containers::sheet("f (GHz);re;im\n3;0,5;1\n4;2;-3");
        samples.push(("a.xlsx", containers::workbook(&[("a", sheet.as_bytes())])));
        samples.push((SHEET, sheet.into()));
    }
    samples
});

/// This sample is packed after it is damaged, or a checksum would find every change.
#[cfg(feature = "xlsx")]
const SHEET: &str = "sheet.xlsx";

#[test]
fn a_cut_binary_file_is_always_an_error() {
    for (name, bytes) in &SAMPLES[..3] {
        let read =
            |length: usize| read_with(name, &bytes[..length], |options| options.sample_period_s = Some(1e-9));
        assert!(read(bytes.len()).is_ok());
        (0..bytes.len()).for_each(|length| {
            assert!(read(length).is_err_and(|error| error.path().ends_with(name)), "{name} cut to {length}")
        });
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn damage_gives_finite_data_or_names_the_file(sample: Index, cut: Option<Index>, changes in prop::collection::vec(any::<(Index, u8)>(), 0..4)) {
        let (name, mut bytes) = sample.get(&SAMPLES).clone();
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        bytes.truncate(cut.map_or(bytes.len(), |cut| cut.index(bytes.len())));
        #[cfg(feature = "xlsx")]
        if name == SHEET {
            bytes = containers::workbook(&[("a", &bytes)]);
        }
        let mut options = ReadOptions::default();
        options.sample_period_s = name.ends_with(".txt").then_some(1e-9);
        let folder = Folder::new();
        folder.add("a.sigmf-data", [7; 32]);
        match uwb_io::read(&[folder.add(name, bytes)], &options, &uwb_io::Silent) {
            Ok(recording) => prop_assert!(recording.ensemble.responses().as_slice().iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(error.to_string().contains(name)),
        }
    }
}
