//! Several files as one measurement.

use uwb_io::{ErrorKind, ReadOptions};

use crate::{Folder, assert_sweeps, warns};

fn sweep(value: u32) -> String {
    format!("# RI\n3 {value} 0\n4 {value} 0\n")
}

#[test]
fn a_folder_is_read_in_natural_order_without_its_notes() {
    let folder = Folder::new();
    for value in [10, 2, 1] {
        folder.add(&format!("p{value}.s1p"), sweep(value));
    }
    folder.add("positions.csv", "x,y\n1,2");
    folder.add("._p1.s1p", "junk");
    let recording = folder.read(&ReadOptions::default()).unwrap();
    assert_sweeps(&recording, &[3e9, 4e9], &[1.0, 1.0, 2.0, 2.0, 10.0, 10.0].map(|re| (re, 0.0)));
    assert!(warns(&recording, "files_left_out"));
    assert!(Folder::new().read(&ReadOptions::default()).unwrap_err().to_string().contains("is empty"));
}

#[test]
fn bad_files_stop_the_read_unless_they_are_to_be_skipped() {
    let folder = Folder::new();
    for (name, text) in [("a.s1p", "# RI\n3 1 0\n".to_owned()), ("b.s1p", sweep(2)), ("c.s1p", sweep(3))] {
        folder.add(name, text);
    }
    let mut options = ReadOptions::default();
    assert_eq!(folder.read(&options).unwrap_err().kind(), ErrorKind::Mismatch);
    folder.add("d.s1p", "");
    options.skip_bad = true;
    let recording = folder.read(&options).unwrap();
    assert_sweeps(&recording, &[3e9, 4e9], &[2.0, 2.0, 3.0, 3.0].map(|re| (re, 0.0)));
    assert!(
        ["a.s1p", "d.s1p"]
            .iter()
            .all(|name| recording.warnings.iter().any(|warning| warning.message.contains(name)))
    );
}

#[test]
fn magnitudes_and_phases_in_two_files_are_paired_by_name() {
    let folder = Folder::new();
    for (name, unit, value) in [
        ("p1_logmag", "dB", -20),
        ("p2_logmag", "dB", 0),
        ("p1_phase", "Degrees", 90),
        ("p2_phase", "Degrees", 180),
    ] {
        folder.add(
            &format!("{name}.csv"),
            format!("! DATA Freq,S21\n! FREQ UNIT Hz\n! DATA UNIT {unit}\nBEGIN\n3e9,{value}\nEND\n"),
        );
    }
    assert_sweeps(&folder.read(&ReadOptions::default()).unwrap(), &[3e9], &[(0.0, 0.1), (-1.0, 0.0)]);
    std::fs::remove_file(folder.path("p2_logmag.csv")).unwrap();
    assert!(
        folder
            .read(&ReadOptions::default())
            .unwrap_err()
            .to_string()
            .contains("p2_phase.csv: it holds only phases")
    );
}
