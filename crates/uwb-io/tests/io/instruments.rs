//! Touchstone, CITI and DecaRanging.

use crate::{assert_refused, assert_sweeps, read, read_with, resaved, warns};

pub(crate) const CITI: &str = "CITIFILE A.01.00\nNAME X\nVAR FREQ MAG 2\nVAR Pos MAG 2\nDATA S[2,1] RI\n\
    SEG_LIST_BEGIN\nSEG 3e9 4e9 2\nSEG_LIST_END\nVAR_LIST_BEGIN\n1\n2\nVAR_LIST_END\nBEGIN\n1,0\n2,0\n3,0\n4,0\nEND\n";
pub(crate) const VERSION_2: &str = "[Version] 2.0\n# MHz S RI\n[Number of Ports] 3\n[Number of Frequencies] 1\n[Reference] 50\n50 50\n\
    [Matrix Format] Upper\n[Begin Information]\nx\n[End Information]\n[Network Data]\n3000 11 0 12 0 13 0\n22 0 23 0\n33 0\n[End]\n";
pub(crate) const LOG: &str = "File:x.log, created by DecaRanging\nMode: 2, Chan 5, Code 9\n\
    RX OK WInd(0735), HLP(0001.2500), PSC(0111)\nAccum Len 2\n1, 2\n3, -4\nRX E\0 WInd(0735), PSC(0375)\nAccum Len 2\n9, 9\n9, 9\n";

#[test]
fn a_one_port_file_reads_the_same_however_it_is_saved() {
    for bytes in resaved("! µs é\n  #  HZ  S  DB  R  50\n3e9 -20 90") {
        assert_sweeps(&read("a.S1P", bytes), &[3e9], &[(0.0, 0.1)]);
    }
    for (form, pair) in [("ri", "0 0,5"), ("MA", "0.5 90"), ("DB", "-6.020599913 90")] {
        assert_sweeps(&read("a.s1p", format!("# {form}\n3 {pair}")), &[3e9], &[(0.0, 0.5)]);
    }
}

#[test]
fn two_port_columns_run_down_unless_version_2_says_otherwise() {
    let text = "# GHz S RI R 50\n3 .1 .2 .3 .4 0 0 0 0";
    assert_sweeps(&read("a.s2p", text), &[3e9], &[(0.3, 0.4)]);
    assert!(warns(
        &read_with("a.s2p", text, |options| options.parameter = Some("s12".into())).unwrap(),
        "all_zero"
    ));
    assert_sweeps(&read("a.s2p", format!("{text}\n2 .7 .6 69 .4")), &[3e9], &[(0.3, 0.4)]);
    let by_rows =
        "[version] 2.0\n# ri\n[number of ports] 2\n[TWO-PORT DATA ORDER] 12_21\n3 11 0 12 0 21 0 22 0";
    assert_sweeps(&read("a.ts", by_rows), &[3e9], &[(21.0, 0.0)]);
}

#[test]
fn a_triangle_gives_both_halves_and_a_list_gives_several_responses() {
    let recording =
        read_with("a.ts", VERSION_2, |options| options.parameter = Some("S31,S32,S23,S33".into())).unwrap();
    assert_sweeps(&recording, &[3e9], &[(13.0, 0.0), (23.0, 0.0), (23.0, 0.0), (33.0, 0.0)]);
}

#[test]
fn a_bad_touchstone_file_names_its_line() {
    let row = |frequency: u32| format!("{frequency} 1 0 1 0 1 0 1 0\n");
    assert_refused(
        "a.s2p",
        format!("# RI\n{}4 1 0 1 0 1 0 1\n{}", row(3), row(5)),
        &[":3: expected 9 numbers", "found 8"],
    );
    assert_refused("a.s2p", format!("# RI\n{}4 1 0 1", row(3)), &[":3:", "found 4"]);
    assert_refused("a.s2p", format!("# RI\n{}{}", row(3), row(3)), &[":3: the frequency does not increase"]);
    assert_refused("a.s1p", "# RI\n3 1 x", &[":2: \"x\" is not a number"]);
    assert_refused("a.s1p", "# RI\n3 1 nan", &["NaN"]);
    assert_refused("a.s1p", "# furlongs\n3 1 0", &[":1:", "furlongs"]);
    assert_refused("a.s1p", "3 1 0", &["option line"]);
    assert_refused("a.ts", VERSION_2.replace("Frequencies] 1", "Frequencies] 2"), &["declares 2"]);
}

#[test]
fn long_touchstone_files_read_alike_whatever_breaks_their_runs_of_plain_rows() {
    let row = |point: usize| match point % 9 {
        0 => format!("{point}.5\t0 0 \n  -{point}.25E-1 +1e0 0 0 0 0\t\n"),
        4 => format!("{point}.5 0 0 -{point},25e-1 1 0 0 0 0 ! remark\n\n"),
        _ => format!("{point}.5 0 0 -{point}.2500000000e-01 1.00000000000000000000 0 0 0 0\n"),
    };
    let text = "# Hz S RI\n".to_owned() + &(1..=40).map(row).collect::<String>();
    let frequency_hz = Vec::from_iter((1..=40).map(|point| f64::from(point) + 0.5));
    let values = Vec::from_iter((1..=40).map(|point| (-0.1 * (f64::from(point) + 0.25), 1.0)));
    for bytes in resaved(&text) {
        assert_sweeps(&read("a.s2p", bytes), &frequency_hz, &values);
    }
    let place = format!(":{}:", text.lines().position(|line| line.starts_with("34.5")).unwrap() + 1);
    for (wrong, cause) in
        [("34.5 0 0 0", "found 10"), ("34.5 0-0", "not a number"), ("3.5 0 0", "does not increase")]
    {
        assert_refused("a.s2p", text.replace("34.5 0 0", wrong), &[&place, cause]);
    }
}

#[test]
fn a_second_citi_variable_becomes_responses() {
    for bytes in resaved(CITI) {
        assert_sweeps(&read("a.cti", bytes), &[3e9, 4e9], &[(1.0, 0.0), (3.0, 0.0), (2.0, 0.0), (4.0, 0.0)]);
    }
    assert_refused("a.cti", CITI.replace("4,0\nEND\n", ""), &[":13: this block has no END"]);
}

#[test]
fn a_log_keeps_its_good_frames_and_counts_the_others() {
    for bytes in resaved(LOG) {
        let recording = read("a.log", bytes);
        assert_eq!(recording.ensemble.describe_axis(), "2 taps from 0 s to 1.0016 ns about 6.4896 GHz");
        assert_eq!(
            recording.ensemble.responses().as_slice(),
            [(1.0, 2.0), (3.0, -4.0)].map(|(re, im)| uwb_io::Complex64::new(re, im))
        );
        assert_eq!(
            (recording.frames[0].first_path_index, recording.frames[0].accumulation_count),
            (Some(1.25), Some(111))
        );
        assert!(recording.steps[0].message.contains("left out 1 other"));
    }
    assert_refused("a.log", &LOG[..LOG.len() - 5], &[":8:", "has 1 taps"]);
}
