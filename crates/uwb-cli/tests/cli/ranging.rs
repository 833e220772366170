//! `uwb range`.

use std::f64::consts::TAU;

use serde_json::Value;
use uwb_toolkit::core::random::{complex_normal, stream};
use uwb_toolkit::core::{Complex64, SPEED_OF_LIGHT_M_PER_S};

use crate::support::{Scratch, number, touchstone, warns};

const TAP_M: f64 = 1e-9 * SPEED_OF_LIGHT_M_PER_S;
/// The synthetic chip marks a path this many taps ahead of its peak.
const CHIP_LEAD: f64 = 1.2;

fn numbers(values: &Value) -> Vec<f64> {
    values.as_array().unwrap().iter().map(number).collect()
}

/// A synthetic row table of 12 links with 5 frames each, on taps of 1 ns. On the odd links the direct
/// path is weak, and the chip has locked on to an echo 6 taps later. Its index counts from `cut` taps
/// ahead of the row.
fn chip_table(cut: f64) -> String {
    let taps = Vec::from_iter((0..160).map(|tap| format!("I{tap},Q{tap}"))).join(",");
    let mut text = format!("LINK,KIND,NLOS,TRUE_RANGE_MM,RANGE_M,FP_IDX,{taps}\n");
    for frame in 0..60 {
        let link = frame % 12;
        let is_blocked = link % 2 == 1;
        let mut room = stream(1, link);
        let mut paths =
            if is_blocked { vec![(0.0, 0.3.into()), (6.0, 1.0.into())] } else { vec![(0.0, Complex64::ONE)] };
        paths.extend((12..60).map(|lag| (f64::from(lag), 0.08 * complex_normal(&mut room))));
        let first = 60.0 + 0.013 * frame as f64;
        let late = if is_blocked { 6.0 } else { 0.0 };
        let truth_m = 2.0 + link as f64;
        let kind = if is_blocked { "=wall<b>" } else { "open" };
        let index = cut + first + late - CHIP_LEAD;
        text += &format!("{link},{kind},{},{},{},{index}", link % 2, 1e3 * truth_m, truth_m + late * TAP_M);
        let mut noise = stream(2, frame);
        for tap in 0..160 {
            let pulse =
                |(lag, gain): &(f64, Complex64)| gain * (-0.5 * (f64::from(tap) - first - lag).powi(2)).exp();
            let value =
                1e4 * (paths.iter().map(pulse).sum::<Complex64>() + 0.003 * complex_normal(&mut noise));
            text += &format!(",{:.0},{:.0}", value.re, value.im);
        }
        text.push('\n');
    }
    text
}

const ON_THE_TABLE: &str = "range chip.csv --sample-period 1ns --truth TRUE_RANGE_MM";

#[test]
fn a_chip_that_locked_on_to_an_echo_is_corrected() {
    let scratch = Scratch::new();
    scratch.write("chip.csv", chip_table(0.0));
    let results = scratch.json(&format!("{ON_THE_TABLE} --label NLOS --link LINK -o out"));
    let ours = &results["estimators"]["search_back"];
    assert_eq!(results["range_m"], ours["range_m"]);
    assert!(number(&ours["errors"]["p99_m"]) < 0.02, "{}", ours["errors"]);
    assert!((number(&ours["chip_offset_s"]) - CHIP_LEAD * 1e-9).abs() < 0.02e-9);
    assert!((number(&results["chip"]["by_label"][1]["bias_m"]) - 6.0 * TAP_M).abs() < 1e-9);
    assert!(number(&results["truth"]["excess_over_chip_m"]["high"]) < 0.0);
    assert_eq!(results["nlos"]["balanced_accuracy"], 1.0);
    assert!(!warns(&results, "repeated_links"));
    assert!(scratch.text("out/report.html").contains("Ours beat them"));
    let table = scratch.text("out/ranges.csv");
    assert!(table.starts_with("response,range_m,true_range_m,error_m,") && table.lines().count() == 61);

    let literal = scratch.json(&format!("{ON_THE_TABLE} --chip-offset 0ns"));
    assert!(
        (number(&literal["estimators"]["search_back"]["errors"]["bias_m"]) - CHIP_LEAD * TAP_M).abs() < 0.01
    );
}

#[test]
fn rows_that_were_cut_out_of_longer_frames_are_warned_of() {
    let scratch = Scratch::new();
    scratch.write("chip.csv", chip_table(700.0));
    assert!(warns(&scratch.json(ON_THE_TABLE), "cut_frames"));
}

#[test]
fn labels_say_which_class_is_which_or_only_group_the_errors() {
    let scratch = Scratch::new();
    scratch.write("chip.csv", chip_table(0.0));
    let unknown = scratch.json(&format!("{ON_THE_TABLE} --label KIND -o out"));
    assert!(warns(&unknown, "no_line_of_sight") && unknown["nlos"].get("balanced_accuracy").is_none());
    assert!(
        !scratch.text("out/report.html").contains("<b>") && scratch.text("out/ranges.csv").contains("'=wall")
    );
    let named = scratch.json(&format!("{ON_THE_TABLE} --label KIND --los open"));
    assert!(warns(&named, "repeated_links") && named["nlos"]["basis"] == "held_out_responses");
    scratch.fail(&format!("{ON_THE_TABLE} --label KIND --los clear"), 1, &["never \"clear\"", "\"open\""]);
    scratch.fail(&format!("{ON_THE_TABLE} --link ROOM"), 1, &["chip.csv", "ROOM", "LINK"]);
    scratch.fail(&format!("{ON_THE_TABLE} --label KIND --save-classifier c.toml"), 1, &["no classifier"]);
    assert_eq!(scratch.names(), ["chip.csv", "out"]);
}

#[test]
fn a_saved_classifier_gives_the_same_probabilities_and_a_released_one_opens() {
    let scratch = Scratch::new();
    scratch.write("chip.csv", chip_table(0.0));
    let trained = scratch.json(&format!("{ON_THE_TABLE} --label NLOS --link LINK --save-classifier c.toml"));
    let applied = scratch.json(&format!("{ON_THE_TABLE} --classifier c.toml"));
    assert_eq!(trained["nlos"]["classifier"], applied["nlos"]["classifier"]);
    let released = scratch
        .json(&format!("{ON_THE_TABLE} --classifier fixtures/released/1-ranging/classifiers/nlos.toml"));
    for results in [applied, released] {
        let probabilities = numbers(&results["nlos"]["probability"]);
        assert!(
            probabilities
                .iter()
                .zip(0..)
                .all(|(probability, frame)| (*probability > 0.5) == (frame % 2 == 1))
        );
    }
    scratch.write("bad.toml", scratch.text("c.toml").replace("kurtosis", "curtosis"));
    scratch.fail(&format!("{ON_THE_TABLE} --classifier bad.toml"), 1, &["bad.toml", "line 9", "curtosis"]);
    scratch.fail(
        &format!("{ON_THE_TABLE} --classifier fixtures/physics/one-path.toml"),
        1,
        &["no classifier"],
    );
}

#[test]
fn sweeps_count_from_the_moment_of_sending() {
    let scratch = Scratch::new();
    // The first lies so near delay 0 that its rise wraps round.
    for (name, first_s) in [("a.s1p", 0.1e-9), ("b.s1p", 21.37e-9)] {
        scratch.write(name, touchstone(&[(first_s, 0.2), (first_s + 9e-9, 1.0)]));
        let range_m = number(&scratch.json(&format!("range {name}"))["range_m"][0]);
        assert!((range_m - first_s * SPEED_OF_LIGHT_M_PER_S).abs() < 0.003, "{name}: {range_m}");
    }
}

#[test]
fn an_echo_at_the_end_of_the_period_is_no_first_path() {
    let scratch = Scratch::new();
    scratch.write("a.s1p", touchstone(&[(20e-9, 1.0), (97e-9, 0.2)]));
    let results = scratch.json("range a.s1p");
    assert!((number(&results["range_m"][0]) - 20.0 * TAP_M).abs() < 0.003 && warns(&results, "early_peak"));
}

#[test]
fn a_capture_with_its_carrier_is_ranged_on_its_envelope() {
    let scratch = Scratch::new();
    let mut rng = stream(3, 0);
    let sample = |index: u32| {
        let time_s = f64::from(index) * 50e-12;
        let pulse = |(delay_s, gain): (f64, f64)| {
            gain * (-0.5 * ((time_s - delay_s) / 0.5e-9).powi(2)).exp() * (TAU * 4e9 * time_s).cos()
        };
        format!(
            "{time_s:e},{}\n",
            pulse((40.03e-9, 0.3)) + pulse((47e-9, 1.0)) + 0.01 * complex_normal(&mut rng).re
        )
    };
    scratch.write("scope.csv", "time_s,volts\n".to_owned() + &(0..2000).map(sample).collect::<String>());
    assert!((number(&scratch.json("range scope.csv")["range_m"][0]) - 40.03 * TAP_M).abs() < 0.01);
}

#[test]
fn a_simulated_file_brings_its_truth() {
    let scratch = Scratch::new();
    for sampling in ["--taps", "--sweeps", "--pulse rrc"] {
        scratch.succeed(&format!(
            "simulate residential-los -n 40 --channel 5 --distance 6m --snr 25dB {sampling} -o s.npz"
        ));
        let results = scratch.json("range s.npz --truth distance_m");
        assert_eq!(numbers(&results["truth"]["range_m"]), [6.0; 40]);
        assert!(number(&results["estimators"]["search_back"]["errors"]["p50_m"]) < 0.1, "{sampling}");
    }
}

#[test]
fn a_model_of_one_path_meets_the_bound_and_a_dense_one_does_not() {
    let scratch = Scratch::new();
    scratch.write("one.s1p", touchstone(&[(0.0, 1.0)]));
    scratch.succeed("extract paths one.s1p --dirac -o one.toml");
    let line = "--channel 2 --distance 10m --snr 0dB:30dB:15dB -n 400";
    let one = scratch.json(&format!("range one.toml {line} -o out"));
    assert_eq!(numbers(&one["snr_db"]), [0.0, 15.0, 30.0]);
    // c / (2π · 499.2 MHz / √12 · √2000).
    assert!((number(&one["bound_m"][2]) - 0.007_404).abs() < 1e-6);
    let outcomes = &one["estimators"]["search_back"];
    assert!((0.85..1.2).contains(&(number(&outcomes[2]["rms_m"]) / 0.007_404)), "{outcomes}");
    assert!(outcomes[0]["missed_share"] == 1.0 && outcomes[2]["missed_share"] == 0.0);
    assert!(scratch.path("out/rms-error.svg").exists());

    let dense = scratch.json("range office-nlos --channel 2 --distance 10m --snr 40dB -n 60 --threads 2");
    let missed = |name: &str| number(&dense["estimators"][name][0]["missed_share"]);
    assert!(missed("strongest") > 0.5 && missed("search_back") < 0.5 * missed("strongest"));
    assert_eq!(
        dense,
        scratch.json("range office-nlos --channel 2 --distance 10m --snr 40dB -n 60 --threads 1")
    );
}

#[test]
fn several_models_get_one_figure_and_a_page_each() {
    let scratch = Scratch::new();
    let line = "--channel 2 --snr 20dB:40dB -n 10";
    let both = scratch.json(&format!("range office-los outdoor-los {line} -o out"));
    assert_eq!(both["studies"][1], scratch.json(&format!("range outdoor-los {line}")));
    assert!(
        scratch.text("out/rms-error.csv").contains("4a-cm5")
            && scratch.path("out/part-2-report.html").exists()
    );
}

#[test]
fn a_site_is_ranged_against_its_direct_path_with_or_without_a_distance() {
    let scratch = Scratch::new();
    scratch.succeed("extract room fixtures/area.npz -o site.toml");
    for (distance, reference) in [("--distance 5m", "time_of_flight"), ("", "first_ray")] {
        let results = scratch.json(&format!("range site.toml {distance} --snr 50dB -n 50"));
        let outcome = &results["estimators"]["search_back"][0];
        assert!(results["reference"] == reference && number(&outcome["p50_m"]) < 0.15, "{outcome}");
        assert!(number(&outcome["missed_share"]) + number(&outcome["early_share"]) < 0.2, "{outcome}");
    }
}

#[test]
fn a_model_without_a_time_of_flight_says_so() {
    let results =
        Scratch::new().json("range fixtures/released/1/extracted-taps.toml --distance 10m --snr 60dB -n 20");
    assert!(warns(&results, "no_time_of_flight") && results["reference"] == "noiseless_first_path");
}

#[test]
fn options_that_cannot_take_effect_are_refused() {
    let scratch = Scratch::new();
    scratch.write("a.s1p", touchstone(&[(5e-9, 1.0)]));
    scratch.fail("range a.s1p --snr 10dB", 2, &["--snr applies to a model"]);
    scratch.fail("range office-los --cable-delay 1ns", 2, &["--cable-delay applies to measurements"]);
    scratch.fail("range office-los a.s1p", 2, &["not both"]);
    scratch.fail("range office-los --snr 30dB:0dB", 2, &["lower end"]);
    scratch.fail("range office", 1, &["office-los"]);
    scratch.fail("range a.s1p --chip-offset 1ns", 1, &["no range of a chip"]);
    scratch.fail("range a.s1p --false-alarm 2", 1, &["false-alarm rate"]);
    assert_eq!(scratch.names(), ["a.s1p"]);
}
