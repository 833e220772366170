//! Analysers' and people's tables.

use uwb_io::{Ensemble, read_amplitudes, read_table};

use crate::{Folder, assert_refused, assert_sweeps, read, read_with, resaved, warns};

pub(crate) const PNA: &str =
    "!a\nBEGIN CH1_DATA\nFreq(Hz),\"b2/a1,1\"(DB),\"b2/a1,1\"(DEG)\n3e9,-20,0\n4e9,-20,90\nEND";

#[test]
fn every_layout_of_one_sweep_reads_the_same() {
    for text in [
        PNA,
        "! DATA Freq,S21\n! FREQ UNIT Hz\n! DATA UNIT ri\nBEGIN\n3000000000,0.1,0\n4000000000,0,0.1\nEND\n",
        "# Version 1.00\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S21;im:Trc2_S21;\n3e9;9;9;0,1;0;\n4e9;9;9;0;0,1;\n",
        "Room 3, May\nPoints,2\n\nFrequency (GHz),Magnitude,Phase (°)\n3,0.1,0\n,,\n4,0.1,90\nMean,0.1,45\n",
        "Freq\tS21\tS21\nMHz\tdB\trad\n3000\t-20\t0\n4000\t-20\t1.5707963268\n",
        "% f (GHz)  reS21  imS21\n  3   0.1   0\n  4   0   0.1\n",
        ",frequency_hz,H\n0,3000000000.0,(0.1+0j)\n1,4000000000.0,0.1j\n",
        "\"f [kHz]\",\"I\",\"Q\"\n\"4.000.000\",\"0\",\"0,1\"\n\"3.000.000\",\"0,1\",\"0\"\n",
        "sep=;\nf/GHz;S21\n3,0;0,1 + 0i\n4,0;0 + 0,1i\n",
        "3e9 0.1 0\n4e9 0 0.1\n",
    ] {
        for bytes in resaved(text) {
            assert_sweeps(&read("a.csv", bytes), &[3e9, 4e9], &[(0.1, 0.0), (0.0, 0.1)]);
        }
    }
}

#[test]
fn magnitudes_alone_have_no_phase() {
    let recording =
        read("a.csv", "AZ (deg);-25;0\nf (GHz);trans (dB);trans (dB)\n56;-20;-40\n57;0;-60\n58;-20;-20\n");
    assert_sweeps(&recording, &[56e9, 57e9, 58e9], &[0.1, 1.0, 0.1, 0.01, 0.001, 0.1].map(|x| (x, 0.0)));
    assert!(matches!(recording.ensemble, Ensemble::Sweeps(sweeps) if !sweeps.has_phase()));
}

#[test]
fn a_guess_is_never_silent() {
    assert!(warns(&read("a.csv", "freq,re,im\n3.1,1,0\n3.2,1,0"), "unit_guessed"));
    assert!(warns(&read("a.csv", "f (Hz),mag,phase\n3e9,1,0\n4e9,1,3"), "unit_guessed"));
    assert!(warns(&read("a.csv", "3e9,-40,170\n4e9,-41,-20"), "columns_guessed"));
    assert_refused("a.csv", "3e9,1,-2,3,4\n4e9,1,2,-3,4", &["name the columns"]);
    assert_refused("a.csv", "f (Hz);re;im\n3e9;0.5;1\n4e9;0,5;1", &[":3:", "decimal"]);
}

#[test]
fn a_bad_row_is_named_and_never_dropped() {
    for (row, phrase) in [
        ("4e9,1", "expected 3 columns"),
        ("4e9,x,1", "not a number"),
        ("4e9,,1", "empty"),
        ("4e9,1,nan", "NaN"),
        ("3e9,1,1", ""),
    ] {
        assert_refused(
            "a.csv",
            format!("f (Hz),re,im\n2e9,1,1\n3e9,1,1\n{row}\n5e9,1,1\n"),
            &[":4:", phrase],
        );
    }
    for first in ["", "#DIV/0!", "n/a", "about 1e9"] {
        assert_refused("a.csv", format!("f (Hz),re,im\n{first},1,1\n2e9,1,1\n3e9,1,1\n4e9,1,1"), &[":2:"]);
    }
    for (text, place) in [("x\nNA\n1\n2\n3", ":2:"), ("1\n#N/A\n2\n3", ":2:"), ("1\n2\n3\n#REF!", ":4:")] {
        let message = read_amplitudes(&Folder::new().add("a.csv", text), None).unwrap_err().to_string();
        assert!(message.contains(place), "{message}");
    }
    assert_refused("a.csv", "f (Hz),re,im\n2e9,1,1\n3e9,1,1\n4e", &[":4:"]);
    assert_refused("a.csv", "f (Hz),re,im\n2e9,1,1\n3e9,1,1\n4e9,1", &[":4:"]);
    assert_refused("a.csv", PNA.replace("\nEND", ""), &[":2: this block has no END"]);
}

#[test]
fn a_bare_matrix_takes_its_axis_from_the_options() {
    let text = "1+1i,2,3\n4,5,6\n";
    assert_refused("a.csv", text, &["--band", "--sample-period"]);
    let by_columns =
        read_with("a.csv", text, |options| (options.band_hz, options.axis) = (Some((3e9, 4e9)), Some(0)))
            .unwrap();
    assert_sweeps(
        &by_columns,
        &[3e9, 4e9],
        &[(1.0, 1.0), (4.0, 0.0), (2.0, 0.0), (5.0, 0.0), (3.0, 0.0), (6.0, 0.0)],
    );
}

#[test]
fn a_scope_capture_has_its_delays() {
    assert_eq!(
        read("a.csv", "Time (ns),Volt\n-1,0.5\n-0.5,-1\n0,2").ensemble.describe_axis(),
        "3 taps from -1 ns to 0 s"
    );
}

#[test]
fn plain_tables_keep_their_odd_values_and_lose_their_footers() {
    let folder = Folder::new();
    let table = read_table(
        &folder
            .add("a.csv", "name,Distance,RSSI(dBm)\nA 1,2,-70\nB,4,-inf\nC,8,-80\nDistance Mean,4.7\n\0\0"),
    )
    .unwrap();
    assert_eq!(
        table.numbers(table.column("rssi (dbm)").unwrap()).unwrap(),
        [-70.0, f64::NEG_INFINITY, -80.0]
    );
    assert_eq!(table.lines(), [2, 3, 4]);
    assert_eq!(read_amplitudes(&folder.path("a.csv"), Some("Distance")).unwrap().warnings[0].code, "footer");
    for text in ["amplitude\n0,5\n1\n2,25\n", ",x\n0,0.5\n1,1\n2,2.25", "0.5 1 2.25", "0.5\n1\n\n2.25"] {
        assert_eq!(
            read_amplitudes(&folder.add("b.csv", text), None).unwrap().values,
            [0.5, 1.0, 2.25],
            "{text}"
        );
    }
}
