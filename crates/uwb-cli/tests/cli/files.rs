//! `uwb info`, `uwb convert` and `uwb prepare`.

use crate::support::{Scratch, touchstone, warns};

#[test]
fn a_folder_is_joined_in_natural_order_and_survives_every_format() {
    let scratch = Scratch::new();
    scratch.write("room/p10.s1p", touchstone(&[(30e-9, 0.25)]));
    scratch.write("room/p2.s1p", touchstone(&[(20e-9, 0.5)]));
    scratch.succeed("convert room --to time -o taps.mat");
    scratch.succeed("convert taps.mat -o taps.csv");
    scratch.succeed("convert taps.csv --to frequency -o back.npz");
    let (taps, sweeps) = (scratch.responses("taps.csv"), scratch.responses("room"));
    assert!((taps.row(0)[40].norm() - 0.5).abs() + (taps.row(1)[60].norm() - 0.25).abs() < 1e-12);
    let back = scratch.responses("back.npz");
    assert!(back.as_slice().iter().zip(sweeps.as_slice()).all(|(a, b)| (a - b).norm() < 1e-12));
    assert_eq!(scratch.json("info back.npz")["input"]["axis"], scratch.json("info room")["input"]["axis"]);
}

#[test]
fn a_cut_file_stops_the_run_unless_it_is_to_be_skipped() {
    let (scratch, sweep) = (Scratch::new(), touchstone(&[(20e-9, 0.5)]));
    scratch.write("room/a.s1p", &sweep);
    scratch.write("room/b.s1p", &sweep[..sweep.rfind(' ').unwrap()]);
    scratch.fail("convert room -o out.npz", 1, &["b.s1p:201"]);
    assert!(!scratch.path("out.npz").exists());
    let results = scratch.json("convert room --skip-bad -o out.npz");
    assert!(results["responses"] == 1 && results["warnings"].to_string().contains("b.s1p"));
}

#[test]
fn a_reference_takes_the_cables_out() {
    let scratch = Scratch::new();
    scratch.write("through.s1p", touchstone(&[(12e-9, 0.1)]));
    scratch.write("link.s1p", touchstone(&[(32e-9, 0.05)]));
    scratch.succeed("convert link.s1p --reference through.s1p --to time -o taps.npz");
    assert!((scratch.responses("taps.npz").row(0)[40].norm() - 0.5).abs() < 1e-12);
}

#[test]
fn a_background_takes_the_empty_room_out_but_not_from_a_chips_frames() {
    let scratch = Scratch::new();
    scratch.write("empty.s1p", touchstone(&[(10e-9, 1.0)]));
    scratch.write("person.s1p", touchstone(&[(10e-9, 1.0), (20e-9, 0.1)]));
    scratch.succeed("convert person.s1p --background empty.s1p --to time -o taps.npz");
    let taps = scratch.responses("taps.npz");
    assert!(taps.row(0)[20].norm() + (taps.row(0)[40].norm() - 0.1).abs() < 1e-12);
    let frames = "fixtures/released/1-labels/taps.npz";
    scratch.fail(&format!("convert {frames} --background {frames} -o out.npz"), 1, &["no clock or phase"]);
}

#[test]
fn prepared_responses_can_be_aligned() {
    let scratch = Scratch::new();
    scratch.write("room/a.s1p", touchstone(&[(20.2e-9, 1.0)]));
    scratch.write("room/b.s1p", touchstone(&[(31.6e-9, 1.0)]));
    scratch.succeed("prepare room --align -o taps.npz");
    let taps = scratch.responses("taps.npz");
    // First paths are placed to a hundredth of a tap.
    assert!(taps.row(0).iter().zip(taps.row(1)).all(|(a, b)| (a.norm() - b.norm()).abs() < 0.01));
}

#[test]
fn info_says_what_is_missing_without_failing() {
    let scratch = Scratch::new();
    scratch.write("bare.csv", "1+2i,3+4i,5+6i\n7+8i,9+1i,1+2i\n");
    let results = scratch.json("info bare.csv");
    assert!(results["input"].is_null() && warns(&results, "not_read"));
}
