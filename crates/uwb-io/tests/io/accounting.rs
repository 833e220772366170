//! Nothing is dropped unnamed, no option is ignored, every guess can be overruled, and unlike things stay apart.

use uwb_io::{FirstRow, Pairs, PhaseUnit, ReadOptions, Role, SampleType, Values};

use crate::{Folder, assert_refused, assert_sweeps, mentions, read, read_with, reals, warns};

type Setter = fn(&mut ReadOptions);

const SWEEP: &str = "# GHz S RI R 50\n3 .1 .2 .3 .4 0 0 0 0\n4 .1 .2 .5 .6 0 0 0 0\n";
const HERTZ: [f64; 2] = [3e9, 4e9];

#[test]
fn every_column_has_a_role_and_those_left_out_are_named() {
    let text = "n,x_m,f (GHz),S11 re,S11 im,S21 re,S21 im,drift\n0,1,3,9,9,1,2,0.1\n1,1,4,9,9,3,4,0.3\n";
    let recording = read("a.csv", text);
    let roles = Vec::from_iter(recording.sources[0].items.iter().map(|item| item.role));
    use Role::{Axis, Data, Label, LeftOut};
    assert_eq!(roles, [LeftOut, Label, Axis, LeftOut, LeftOut, Data, Data, LeftOut]);
    assert!(mentions(&recording, "drift") && !mentions(&recording, "S11"));
    assert!(recording.steps.iter().any(|step| step.message.contains("S11 re, S11 im")));
}

#[test]
fn an_option_that_has_no_effect_is_an_error() {
    let options: [(&str, Setter); 11] = [
        ("--axis", |options| options.axis = Some(1)),
        ("--axis-unit", |options| options.axis_unit = Some("MHz".into())),
        ("--values", |options| options.values = Some(Values::Power)),
        ("--phase-unit", |options| options.phase_unit = Some(PhaseUnit::Radians)),
        ("--pairs", |options| options.pairs = Some(Pairs::MagnitudePhase)),
        ("--columns", |options| options.columns = Some(vec!["f".into()])),
        ("--first-row", |options| options.first_row = Some(FirstRow::Names)),
        ("--sheet", |options| options.sheet = Some("a".into())),
        ("--first-path", |options| options.first_path = Some("a".into())),
        ("--frame-taps", |options| options.frame_taps = Some(7)),
        ("--sample-type", |options| options.sample_type = Some(SampleType::Int32)),
    ];
    for (name, set) in options {
        let message = format!("{:#}", read_with("a.s2p", SWEEP, set).unwrap_err());
        assert!(message.contains(&format!("{name} does not apply")), "{message}");
    }
}

#[test]
fn asking_for_s21_never_yields_s11() {
    let vector = crate::binary::npy("{'descr': '|i1', 'fortran_order': False, 'shape': (2,), }", &[1, 2]);
    for (name, content) in [
        ("a.s1p", "# RI\n3 1 0\n4 1 0".as_bytes()),
        ("a.csv", b"f (GHz),S11 (dB)\n3,-1\n4,-2"),
        ("a.csv", b"Meas Type,S11\nf (GHz),Log Mag (dB)\n3,-1\n4,-2"),
        ("a.csv", b"f (GHz),parameter,re,im\n3,S11,1,0\n4,S11,1,0"),
        ("a.npy", &vector),
    ] {
        let asked = read_with(name, content, |options| {
            options.parameter = Some("S21".into());
            options.band_hz = Some((3e9, 4e9));
        });
        assert!(
            asked.is_err_and(|error| error.to_string().contains("`parameter`")),
            "{}",
            String::from_utf8_lossy(content)
        );
    }
}

#[test]
fn every_guess_is_a_warning_that_an_option_overrules() {
    type Case = (&'static str, &'static str, Setter, [f64; 2], (f64, f64));
    let cases: [Case; 7] = [
        (
            "f,re,im\n3000,1,2\n4000,1,2",
            "unit_guessed",
            |options| options.axis_unit = Some("GHz".into()),
            [3e12, 4e12],
            (1.0, 2.0),
        ),
        (
            "f (GHz),mag,phase\n3,2,0\n4,2,0",
            "unit_guessed",
            |options| options.phase_unit = Some(PhaseUnit::Degrees),
            HERTZ,
            (2.0, 0.0),
        ),
        (
            "f (GHz),gain\n3,4\n4,4",
            "values_guessed",
            |options| options.values = Some(Values::Power),
            HERTZ,
            (2.0, 0.0),
        ),
        (
            "f (GHz),gain\n3,-20\n4,-20",
            "unit_guessed",
            |options| options.values = Some(Values::Loss),
            HERTZ,
            (10.0, 0.0),
        ),
        (
            "f (GHz),loss (dB)\n3,20\n4,20",
            "loss",
            |options| options.values = Some(Values::Decibels),
            HERTZ,
            (10.0, 0.0),
        ),
        (
            "3e9,-20,90\n4e9,-20,90",
            "columns_guessed",
            |options| options.pairs = Some(Pairs::RealImaginary),
            HERTZ,
            (-20.0, 90.0),
        ),
        (
            "f (GHz),dB,theta (deg)\n3,0,90\n4,0,450",
            "columns_guessed",
            |options| options.columns = Some(["f_GHz", "dB", "skip"].map(String::from).into()),
            HERTZ,
            (1.0, 0.0),
        ),
    ];
    for (text, code, set, frequency_hz, value) in cases {
        assert!(warns(&read("a.csv", text), code), "{text}");
        let overruled = read_with("a.csv", text, set).unwrap();
        assert!(overruled.warnings.is_empty(), "{text}: {:?}", overruled.warnings);
        assert_sweeps(&overruled, &frequency_hz, &[value; 2]);
    }
}

#[test]
fn a_unit_that_is_not_understood_is_an_error() {
    for title in ["Time (min)", "Freq [rad/ms]x", "Frequency (cm-1)", "delay / ticks"] {
        let text = format!("{title},re,im\n0,1,2\n1e-9,3,4\n");
        assert!(read_with("a.csv", text, |_| {}).is_err(), "{title}");
    }
    assert_refused("a.csv", "f (GHz),mag,phase (gon)\n3,1,2\n4,3,4\n", &["\"gon\"", "not understood"]);
    assert_sweeps(&read("a.csv", "f,S21\n3000 MHz,-20 dB\n4 GHz,0 dB\n"), &HERTZ, &[(0.1, 0.0), (1.0, 0.0)]);
}

#[test]
fn unlike_traces_are_not_joined() {
    for text in [
        "freq[Hz];re:Trc1_S21;im:Trc1_S21;re:Mem2[Trc1]_S21;im:Mem2[Trc1]_S21\n3e9;1;2;9;9\n4e9;3;4;9;9",
        "f (GHz),raw re,raw im,corrected re,corrected im\n3,9,9,1,2\n4,9,9,3,4",
        "f (GHz),parameter,re,im\n3,S11,9,9\n3,S21,1,2\n4,S11,9,9\n4,S21,3,4",
        "f (GHz),S21R,S21I,group delay (ns)\n3,1,2,7\n4,3,4,8",
        "f (GHz),h_r,h_i\n3,1,2\n4,3,4",
    ] {
        assert_sweeps(&read("a.csv", text), &HERTZ, &[(1.0, 2.0), (3.0, 4.0)]);
    }
    assert_refused(
        "a.csv",
        "! S11 and S21\nf (GHz),a (dB),b (dB),c (dB)\n3,-1,-2,-3\n4,-1,-2,-3",
        &["S11, S21", "--param"],
    );
    assert_refused("a.csv", "f (GHz),part,value\n3,re,1\n4,re,2\n3,im,3\n4,im,4", &["different parts"]);

    let folder = Folder::new();
    folder.add("a.s2p", SWEEP);
    folder.add("b.s1p", "# RI\n3 1 0\n4 1 0");
    assert!(
        folder
            .read(&ReadOptions::default())
            .unwrap_err()
            .to_string()
            .contains("a reflection is no second response")
    );
}

#[test]
fn a_phase_is_known_by_more_names_and_a_direction_is_none() {
    for title in ["S21 (dB),theta", "S21DB,S21A", "Gain (dB),Winkel (Grad)"] {
        assert_sweeps(
            &read("a.csv", format!("f (GHz),{title}\n3,-20,90\n4,0,180")),
            &HERTZ,
            &[(0.0, 0.1), (-1.0, 0.0)],
        );
    }
    for titles in ["0 deg,30 deg", "0°,30°", "az=0deg,az=30deg"] {
        assert_eq!(
            reals(&read("a.csv", format!("f (GHz),{titles}\n3,-20,0\n4,-40,-20"))),
            [0.1, 0.01, 1.0, 0.1],
            "{titles}"
        );
    }
}

#[test]
fn rows_sorted_by_frequency_first_need_a_label_to_agree() {
    let recording = read("a.csv", "f (GHz),pos,re,im\n3,1,1,0\n3,2,2,0\n4,1,3,0\n4,2,4,0");
    assert_eq!(
        (reals(&recording), recording.labels.numbers("pos").unwrap()),
        (vec![1.0, 3.0, 2.0, 4.0], &[1.0, 2.0][..])
    );
    let message = read_with("a.csv", "f (GHz),pos,re,im\n3,1,1,5\n3,2,2,6\n4,2,3,7\n4,1,4,8", |_| {})
        .unwrap_err()
        .to_string();
    assert!(
        message.contains(":4:") && !message.contains("corrupt") && !message.contains("merge_repeats"),
        "{message}"
    );
    let by_counter = read_with("a.csv", "frame,tap,re,im\n7,0,1,1\n7,1,2,1\n9,0,3,1\n9,1,4,1", |options| {
        options.sample_period_s = Some(1e-9)
    });
    assert_eq!(by_counter.unwrap().labels.numbers("frame").unwrap(), [7.0, 9.0]);
}

#[test]
fn a_bad_cell_stops_only_the_trace_that_it_is_in() {
    let text = "f (GHz),S11 (dB),S21 (dB)\n3,-1,-20\n4,oops,-40\n5,-1,0";
    assert_eq!(reals(&read("a.csv", text)), [0.1, 0.01, 1.0]);
    assert!(
        read_with("a.csv", text, |options| options.parameter = Some("S11".into()))
            .unwrap_err()
            .to_string()
            .contains(":3:")
    );
}

#[test]
fn traces_may_be_named_by_where_they_were_measured() {
    for titles in ["distance 1,distance 2", "T1,T2", "gain 1m (dB),gain 2m (dB)"] {
        let recording = read("a.csv", format!("f (GHz),{titles}\n3,-20,0\n4,-40,-20\n5,0,-2e1"));
        assert_eq!(reals(&recording), [0.1, 0.01, 1.0, 1.0, 0.1, 0.1], "{titles}");
    }
}

#[test]
fn a_setting_or_a_position_beside_a_sweep_is_a_label() {
    let recording = read("a.csv", "f (GHz),Tx power (dBm),Rx power (dBm)\n3,10,-20\n4,10,-40");
    assert!(
        reals(&recording) == [0.1, 0.01] && recording.labels.numbers("Tx power (dBm)").unwrap() == [10.0]
    );
    let row = |index: u32| {
        format!("{} {}e9 {} -{index}\n", 0.5 * f64::from(index / 4), 3 + index % 4, index * index)
    };
    let bare = read("a.txt", String::from_iter((0..8).map(row)));
    assert_eq!(
        (bare.ensemble.responses().count(), bare.labels.numbers("column 0").unwrap()),
        (2, &[0.0, 0.5][..])
    );
}

#[test]
fn every_spelling_of_a_parameter_keeps_the_reflection_out() {
    for titles in [
        "s_db 11,s_db 21",
        "S_{11},S_{21}",
        "\"b1/a1,1\"(DB),\"b2/a1,1\"(DB)",
        "dB(S(1:1,1:1)),dB(S(2:1,1:1))",
        "Reflection,Transmission",
    ] {
        assert_eq!(
            reals(&read("a.csv", format!("f (GHz),{titles}\n3,-1,-20\n4,-2,-40"))),
            [0.1, 0.01],
            "{titles}"
        );
    }
    assert_eq!(read("a.csv", "f (GHz),S1,S2,S11,S21\n3,1,2,3,4\n4,2,3,4,5").ensemble.responses().count(), 4);
}

#[test]
fn the_titles_of_blocks_say_what_they_hold() {
    for [other, wanted] in
        [["Raw data", "Corrected data"], ["Curvelabel = S1,1", "Curvelabel = S2,1"], ["# S11", "# S21"]]
    {
        let text = format!("{other}\nf (GHz);dB\n3;-1\n4;-2\n{wanted}\nf (GHz);dB\n3;-20\n4;-40\n");
        assert_eq!(reals(&read("a.txt", text)), [0.1, 0.01], "{wanted}");
    }
    let channels = "Channel,CH1\nTime,Volt\n0,1\n1e-9,2\nChannel,CH2\nTime,Volt\n0,3\n1e-9,-4\n";
    assert_eq!(
        reals(&read_with("a.csv", channels, |options| options.parameter = Some("CH2".into())).unwrap()),
        [3.0, -4.0]
    );
}

#[test]
fn frames_with_one_tap_to_a_line_stay_apart() {
    let taps = ["5,-1\n-7,2\n3,9\n", "4,-2\n-6,3\n2,8\n"];
    for (text, count) in [
        (format!("frame 1\n{}frame 2\n{}", taps[0], taps[1]), 2),
        (taps.join("\n"), 2),
        (taps.join("# a remark\n") + "1,1\n", 1),
    ] {
        let recording = read_with("a.txt", &text, |options| options.sample_period_s = Some(1e-9)).unwrap();
        assert_eq!(recording.ensemble.responses().count(), count, "{text}");
    }
}
