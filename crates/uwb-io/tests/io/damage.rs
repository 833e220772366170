//! Cut and mutated files: an error or a result, never a panic.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use uwb_io::{Provenance, ReadOptions};

use crate::{Folder, binary, instruments, read_with, tables, writing};

/// The first three say their own length, so that any cut shows.
static SAMPLES: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(|| {
    let written = |name: &'static str| {
        let folder = Folder::new();
        uwb_io::write_ensemble(&folder.path(name), &writing::ensemble(2, 2, 3, 1), &Provenance::default())
            .unwrap();
        (name, std::fs::read(folder.path(name)).unwrap())
    };
    vec![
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
    ]
});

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
        let folder = Folder::new();
        folder.add("a.sigmf-data", [7; 32]);
        match uwb_io::read(&[folder.add(name, bytes)], &ReadOptions::default(), &uwb_io::Silent) {
            Ok(recording) => prop_assert!(recording.ensemble.responses().as_slice().iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(error.to_string().contains(name)),
        }
    }
}
