//! NumPy and MAT files built byte by byte, chip dumps and SigMF.

use std::io::Write;

use uwb_io::{Complex64, ErrorKind, ReadOptions, read_array, read_waveform};

use crate::{Folder, assert_refused, read, read_with};

pub(crate) fn npy(dictionary: &str, data: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\x00", &(dictionary.len() as u16).to_le_bytes()[..], dictionary.as_bytes(), data].concat()
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

/// A big-endian matrix named `x`; `content` is a whole number of elements.
fn matrix(class: u32, shape: [u32; 2], content: &[u8]) -> Vec<u8> {
    let body = [
        words(&[6, 8, class, 0, 5, 8, shape[0], shape[1], 1 << 16 | 1]),
        b"x\0\0\0".to_vec(),
        content.to_vec(),
    ]
    .concat();
    [words(&[14, body.len() as u32]), body].concat()
}

fn mat(variable: &[u8]) -> Vec<u8> {
    [format!("{:124}", "MATLAB 5.0").as_bytes(), b"\x01\x00MI", variable].concat()
}

fn compressed(variable: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(variable).unwrap();
    let packed = encoder.finish().unwrap();
    [words(&[15, packed.len() as u32]), packed].concat()
}

/// `{[1 3; 2 4], [1 3; 2 4]}`, stored as bytes.
pub(crate) fn cell_file(is_compressed: bool) -> Vec<u8> {
    let cell = matrix(1, [1, 2], &matrix(6, [2, 2], &words(&[4 << 16 | 2, 0x0102_0304])).repeat(2));
    mat(&if is_compressed { compressed(&cell) } else { cell })
}

pub(crate) fn level_4_file() -> Vec<u8> {
    [words(&[1020, 1, 2, 1, 2]), b"x\0".to_vec(), words(&[1, 2, 3, 4])].concat()
}

fn reals(values: &[Complex64]) -> Vec<f64> {
    values.iter().map(|value| value.re).collect()
}

#[test]
fn any_axis_of_a_fortran_array_can_be_the_delay() {
    let bytes = npy("{'descr': '|i1', 'fortran_order': True, 'shape': (2, 3, 2), }", &Vec::from_iter(0..12));
    let along = |axis| {
        read_with("a.npy", &bytes, |options| {
            (options.sample_period_s, options.axis) = (Some(1e-9), Some(axis))
        })
    };
    assert_eq!(
        reals(along(1).unwrap().ensemble.responses().as_slice()),
        [0, 2, 4, 6, 8, 10, 1, 3, 5, 7, 9, 11].map(f64::from)
    );
    assert!(along(3).unwrap_err().to_string().contains("has no axis 3"));
    assert_refused("a.npy", &bytes, &["--band", "--sample-period", "--axis"]);
}

#[test]
fn big_endian_mat_files_read_as_matlab_shows_them() {
    let folder = Folder::new();
    for is_compressed in [false, true] {
        let array = read_array(&folder.add("a.mat", cell_file(is_compressed)), None).unwrap();
        assert_eq!((array.shape, reals(&array.values)), (vec![2, 2, 2], [1.0, 3.0, 2.0, 4.0].repeat(2)));
    }
    assert_eq!(
        read_array(&folder.add("b.mat", level_4_file()), None).unwrap().values,
        [Complex64::new(1.0, 3.0), Complex64::new(2.0, 4.0)]
    );
}

#[test]
fn files_past_the_limits_are_refused_before_any_work() {
    let kind = |name, bytes: Vec<u8>| read_with(name, bytes, |_| {}).unwrap_err().kind();
    assert_eq!(
        kind(
            "a.mat",
            mat(&(0..40).fold(Vec::new(), |inner: Vec<u8>, _| matrix(
                1,
                [1, !inner.is_empty() as u32],
                &inner
            )))
        ),
        ErrorKind::TooLarge
    );
    assert_eq!(kind("a.mat", mat(&compressed(&words(&[14, u32::MAX])))), ErrorKind::TooLarge);
    assert_eq!(
        kind("a.npy", npy("{'descr': '<f8', 'fortran_order': False, 'shape': (99999999999, 9), }", &[])),
        ErrorKind::Malformed
    );
}

#[test]
fn accumulator_dumps_show_their_chip_and_their_dummy_bytes() {
    let parts = || (0..2 * 1016 * 3).map(|index: i32| index * 7919 % 60_001 - 30_000);
    let dump = |gain: i32, width: usize, mask: i32, dummy: usize| -> Vec<u8> {
        let bytes: Vec<u8> =
            parts().flat_map(|part| ((part * gain) & mask).to_le_bytes().into_iter().take(width)).collect();
        bytes.chunks(2 * 1016 * width).flat_map(|frame| [&[0xaa][..dummy], frame].concat()).collect()
    };
    for (gain, width, mask, dummy) in [(1, 2, -1, 0), (1, 2, -1, 1), (4, 3, -1, 0), (4, 3, 0x3_ffff, 1)] {
        let recording = read("a.bin", dump(gain, width, mask, dummy));
        let got = recording.ensemble.responses().as_slice().iter().flat_map(|tap| [tap.re, tap.im]);
        assert!(
            got.eq(parts().map(|part| f64::from(part * gain))) && recording.frames.len() == 3,
            "{width}, {dummy}"
        );
    }
    assert_refused("a.bin", [1; 100], &["--frame-taps"]);
}

#[test]
fn a_sigmf_recording_has_its_rate_and_carrier() {
    let folder = Folder::new();
    let meta = r#"{"global": {"core:datatype": "ci16_be", "core:sample_rate": 1e9}, "captures": [{"core:frequency": 4e9}]}"#;
    let path = folder.add("a.sigmf-meta", meta);
    folder.add("a.sigmf-data", [0, 1, 0xff, 0xfe, 1, 0, 0, 0]);
    let waveform = read_waveform(&path, &ReadOptions::default()).unwrap();
    assert_eq!(waveform.samples, [Complex64::new(1.0, -2.0), Complex64::new(256.0, 0.0)]);
    assert_eq!((waveform.time_s.unwrap().step(), waveform.centre_hz), (1e-9, Some(4e9)));
    folder.add("a.sigmf-data", [0; 7]);
    assert!(
        read_waveform(&path, &ReadOptions::default()).unwrap_err().to_string().contains("within a sample")
    );
}
