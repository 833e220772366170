//! The files of `fixtures/layouts`, each in the layout of some instrument or script.

use serde_json::Value;
use uwb_toolkit::core::{Complex64, Ensemble};
use uwb_toolkit::io::{self, Recording};

use crate::support::{Scratch, number, repository, warns};

const FOLDER: &str = "fixtures/layouts";
const H: [Complex64; 4] = [
    Complex64::new(0.03, 0.04),
    Complex64::new(-0.04, 0.03),
    Complex64::new(-0.03, -0.04),
    Complex64::new(0.04, -0.03),
];
const SWEEP: &str = "4 tones from 3 GHz to 6 GHz";
const MAGNITUDES: &str = "4 magnitude-only tones from 3 GHz to 6 GHz";
/// Six digits are written.
const ROUNDING: f64 = 2e-5;

/// The results of `convert` on a file with its options, and what it wrote.
fn converted(line: &str) -> (Value, Recording) {
    let scratch = Scratch::new();
    let results = scratch.json(&format!("convert {FOLDER}/{line} -o out.npz"));
    (results, io::read(&[scratch.path("out.npz")], &Default::default(), &io::Silent).unwrap())
}

fn results(command: &str, line: &str) -> Value {
    Scratch::new().json(&format!("{command} {FOLDER}/{line}"))
}

fn times(factors: &[f64]) -> Vec<Complex64> {
    factors.iter().flat_map(|factor| H.map(|h| h * factor)).collect()
}

fn reals(values: &[f64]) -> Vec<Complex64> {
    values.iter().map(Complex64::from).collect()
}

/// Checks the axis and the values, and that a warning holds `phrase` unless that is empty.
#[track_caller]
fn assert_converts(line: &str, axis: &str, expected: &[Complex64], phrase: &str) {
    let (results, recording) = converted(line);
    let values = recording.ensemble.responses().as_slice();
    assert_eq!((recording.ensemble.describe_axis().as_str(), values.len()), (axis, expected.len()), "{line}");
    assert!(
        values.iter().zip(expected).all(|(got, wanted)| (got - wanted).norm() <= ROUNDING * wanted.norm()),
        "{line}: {values:?}"
    );
    assert!(results["warnings"].to_string().contains(phrase), "{line}: {}", results["warnings"]);
}

#[test]
fn one_sweep_is_found_in_every_layout() {
    for (line, phrase) in [
        ("stacked-curves-s11-s21.txt", ""),
        ("stacked-curves-s11-s21.txt --param S21", ""),
        ("s-matrix-param-ignored.npz", ""),
        ("s-matrix-param-ignored.npz --param S21", ""),
        ("parameters-in-comment-mixed.csv", ""),
        ("phase-column-dropped.csv", ""),
        ("later-sheets-dropped.xlsx", "the sheet pos2, the sheet pos3"),
        ("r-i-columns-imaginary-as-real.csv", ""),
        ("stacked-traces-with-settings.csv", ""),
        ("formatted-data-pair.csv", "columns_guessed"),
        ("touchstone-extra-columns.s1p --param pair2", ""),
        ("touchstone-repeated-frequency.s2p --resample", "4 GHz"),
        ("frequency-as-unnamed-index.csv", ""),
        ("magnitude-and-phase-arrays.mat", ""),
    ] {
        assert_converts(line, SWEEP, &H, phrase);
    }
    assert_converts("xlsx-text-commas-beside-numbers.xlsx", "4 tones from 3.1 GHz to 3.85 GHz", &H, "");
    assert_converts(
        "touchstone-extra-columns.s1p",
        SWEEP,
        &[Complex64::new(0.492_404, 0.086_824); 4],
        "pair2",
    );
    assert_converts("citi-in-comment.s2p", "2 tones from 3 GHz to 4 GHz", &reals(&[0.1, 0.2]), "");
    let of_citi = [Complex64::from(0.01), Complex64::new(0.0, 0.01), Complex64::from(-0.01)];
    assert_converts("raw-and-data.cti", "3 tones from 3 GHz to 5 GHz", &of_citi, "RAW_DATA");
    assert_converts("raw-and-data.cti --var RAW_DATA", "3 tones from 3 GHz to 5 GHz", &reals(&[0.5; 3]), "");
    assert_converts("unknown-keyword.cti", "3 tones from 3 GHz to 5 GHz", &of_citi, "");
}

#[test]
fn several_sweeps_are_found_without_their_headers_and_positions() {
    let three = times(&[1.0, 2.0, 3.0]);
    assert_converts("numeric-header-as-response.csv --band 3GHz:6GHz", SWEEP, &three, "header_guessed");
    assert_converts("later-sheets-dropped.xlsx --sheet *", SWEEP, &three, "");
    assert_converts("hdf5-soft-link.h5", SWEEP, &three, "");
    assert_converts("hdf5-units-attribute.h5", "4 tones from 100 MHz to 350 MHz", &three, "");
    assert_converts("last-axis-re-im.npz", "4 taps from 0 s to 300 ps", &three, "columns_guessed");
    assert_converts("time-column-before-frequency.csv", SWEEP, &times(&[1.0, 1.0]), "");
    assert_converts(
        "angle-column-as-phase.csv",
        MAGNITUDES,
        &reals(&[[0.05; 4], [0.025_059; 4]].concat()),
        "",
    );
    assert_converts("position-column-as-trace.csv", MAGNITUDES, &reals(&[0.05; 8]), "");
    assert_eq!(converted("angle-column-as-phase.csv").1.labels.numbers("Phi [deg]").unwrap(), [0.0, 90.0]);
    for (line, phrase) in [
        ("named-ports-mixed.csv", ""),
        ("zero-filler-column.csv", "filler"),
        ("loss-read-as-gain.csv", "loss"),
        ("stacked-curves-plain-header.txt", ""),
    ] {
        assert_converts(line, MAGNITUDES, &reals(&[0.05; 4]), phrase);
    }
}

#[test]
fn captures_have_their_times_and_their_channels() {
    let first = reals(&H.map(|h| h.re));
    let second = reals(&H.map(|h| h.im));
    let both = [first.clone(), second.clone()].concat();
    assert_converts("unit-capital-nS.csv", "4 taps from 0 s to 3 ns", &first, "");
    assert_converts("scope-two-channels-as-complex.csv", "4 taps from 0 s to 300 ps", &both, "");
    assert_converts("scope-two-channels-as-complex.csv --param 2", "4 taps from 0 s to 300 ps", &second, "");
    assert_converts("scope-sample-number-as-frequency.csv", "4 taps from 200 ps to 500 ps", &both, "");
    assert_converts(
        "scope-sample-number-as-frequency.csv --sample-period 100ps",
        "4 taps from 200 ps to 500 ps",
        &both,
        "",
    );
    assert_converts("scope-start-increment.csv", "4 taps from -2 ns to -1.7 ns", &first, "");
    assert_converts("scope-settings-beside-data.csv", "8 taps from 0 s to 700 ps", &first.repeat(2), "");
    assert_converts("scope-second-header.csv", "4 taps from 0 s to 3 ms", &first, "");
    let profile = reals(&[1e-3, 5.011_87e-4, 1.995_26e-4, 1e-4]);
    assert_converts("profile-in-db-unlabelled.csv", "4 taps from 0 s to 30 ns", &profile, "unit_guessed");
}

#[test]
fn rows_are_responses() {
    let serial = Vec::from_iter(
        (0..40 * 32).map(|at| Complex64::new(f64::from(100 + at % 32), -f64::from(at % 32 + at / 32))),
    );
    assert_converts("serial_iq.txt --sample-period 1ns", "32 taps from 0 s to 31 ns", &serial, "");
    let Ensemble::ImpulseResponses(scans) = converted("pulson_mrm.csv").1.ensemble else { panic!() };
    assert!(
        scans.responses().is_real() && (scans.responses().count(), scans.responses().points()) == (10, 96)
    );
    assert!(scans.delay_s().start() == 1e-8 && (scans.delay_s().step() - 61.035e-12).abs() < 1e-15);

    let [columns, list] = ["rows_columns.csv", "rows_list.csv"]
        .map(|name| converted(&format!("{name} --sample-period 1.0016ns")).1);
    assert!(
        columns.ensemble == list.ensemble
            && columns.ensemble.responses().count() == 60
            && columns.ensemble.responses().points() == 1016
    );
    assert_eq!([&columns, &list].map(|recording| recording.frames[1].first_path_index), [Some(744.0); 2]);
    for name in ["rows_columns.csv", "rows_list.csv"] {
        assert_spread(&format!("{name} --sample-period 1.0016ns"), 11.9e-9, ESTIMATED);
    }
}

/// How far an estimate from 60 or 100 noisy responses may be from the planted delay spread.
const ESTIMATED: f64 = 0.06;

#[track_caller]
fn assert_spread(line: &str, expected_s: f64, tolerance: f64) -> f64 {
    let results = results("analyze", &format!("{line} --only delay"));
    let spreads_s =
        Vec::from_iter(results["delay"]["rms_delay_spread_s"].as_array().unwrap().iter().map(number));
    let mean_s = spreads_s.iter().sum::<f64>() / spreads_s.len() as f64;
    assert!((mean_s / expected_s - 1.0).abs() < tolerance, "{line}: {mean_s}");
    mean_s
}

#[test]
fn a_profile_gives_one_result_as_decibels_powers_or_magnitudes() {
    let of_magnitudes = assert_spread("pdp_magnitude.npy --sample-period 250ps", 6.86e-9, ESTIMATED);
    // They are stored in single precision.
    assert_spread("pdp_db.npy --sample-period 250ps", of_magnitudes, 1e-4);
    assert_spread("pdp_power.npy --sample-period 250ps --values power", of_magnitudes, 1e-4);
    assert!(warns(&converted("pdp_power.npy --sample-period 250ps").0, "values_guessed"));
    assert_spread("power-profile-as-amplitude.csv --raw", 5.5491e-9, ROUNDING);
}

#[test]
fn a_pulse_in_the_same_file_is_the_reference() {
    let line = format!("pulse_inside.mat --var CH1 --reference {FOLDER}/pulse_inside.mat");
    // Two digits are known.
    let found_s = assert_spread(&line, 4e-9, 0.0125);
    assert_spread(&format!("{line} --reference-var TX"), found_s, f64::EPSILON);
}

#[test]
fn hdf5_and_netcdf_follow_their_documents() {
    let whole = converted("user-block.h5").1.ensemble.responses().as_slice().to_vec();
    assert!(whole.len() == 5 * 32 && (whole[0] - Complex64::new(0.125_730_22, 0.513_052_13)).norm() < 1e-8);
    let axis = "32 tones from 3 GHz to 4 GHz";
    assert_converts("native-complex.h5", axis, &whole, "");
    assert_converts("szip-beside.h5", axis, &whole, "Left out e");
    assert_converts("null-reference.h5", axis, &whole, "Left out e");
    assert_converts("unfinished.nc", axis, &whole[..4 * 32], "never written");
    let thousandths = |part: f64| (part * 1e3).round() / 1e3;
    assert_converts(
        "packed.nc",
        axis,
        &Vec::from_iter(whole.iter().map(|h| Complex64::new(thousandths(h.re), thousandths(h.im)))),
        "",
    );
    assert_converts("dataset.sigmf-meta", "32 taps from 0 s to 31 ns", &whole[..32], "");
    let retuned = converted("retuned.sigmf-meta").0;
    assert!(warns(&retuned, "retuned") && warns(&retuned, "gap"));
}

#[test]
fn a_dump_of_another_layout_is_found_out() {
    for line in ["int32.bin", "int32.bin --sample-type int32"] {
        let (results, recording) = converted(line);
        let responses = recording.ensemble.responses();
        assert_eq!((responses.count(), responses.row(0)[0]), (2, Complex64::new(61.0, -37.0)));
        assert_eq!(warns(&results, "layout_guessed"), line == "int32.bin");
    }
    assert!(warns(&converted("dump-cut-by-one-byte.bin --frame-taps 2").0, "layout_guessed"));
}

#[test]
fn a_refusal_gives_the_true_cause() {
    for (line, phrase) in [
        ("dw3000-full-buffer.bin", "three bytes wide"),
        ("dump-cut-by-one-byte.bin --frame-taps 2 --dummy-bytes 1", "8 bytes are no whole number"),
        ("octave-text-frequencies-as-data.txt", "save -v7"),
        ("octave-text-frequencies-as-data.txt --band 3GHz:6GHz", "save -v7"),
        ("matlab-table-handle-as-data.mat --sample-period 1ns", "variable T: it is a MATLAB table"),
        ("y-parameters-by-ending.y2p", "it holds Y-parameters; export S-parameters"),
        ("touchstone-repeated-frequency.s2p", "--resample"),
    ] {
        let output = Scratch::new().run(&format!("convert {FOLDER}/{line} -o out.npz"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains(phrase) && !message.contains("corrupt"),
            "{line}: {message}"
        );
    }
}

#[test]
fn amplitudes_are_fitted_however_they_are_stored() {
    for (line, sigma, code) in [
        ("fit-power-as-amplitude.csv", 0.733_870, Some("powers")),
        ("fit-power-as-amplitude.csv --values power", 0.733_870, None),
        ("fit-db-array-as-linear.npz", 7.338_70, Some("decibels")),
        ("fit-numeric-header.csv --column 1", 0.733_870, Some("header_guessed")),
        ("fit-decimal-comma-no-header.csv", 0.733_870, None),
    ] {
        let results = results("fit", line);
        assert!(
            results["values"] == 10
                && (number(&results["fits"]["rayleigh"]["parameters"]["sigma"]) / sigma - 1.0).abs()
                    < ROUNDING,
            "{line}"
        );
        assert_eq!(results["warnings"][0]["code"].as_str(), code, "{line}");
    }
}

#[test]
fn path_loss_has_its_links_and_its_units() {
    for name in [
        "unit-word-ignored.csv",
        "underscore-decimal",
        "summary-row.csv",
        "line-break-in-cell.csv",
        "tx-column-chosen.csv",
        "from-mat.mat",
    ] {
        let results = results("pathloss", &format!("pathloss-{name}"));
        assert_eq!(results["links"].as_array().unwrap().len(), 5, "{name}");
        assert!(
            (number(&results["exponent"]["value"]) - 2.0).abs()
                + (number(&results["loss_at_1m_db"]["value"]) - 40.0).abs()
                < 1e-4,
            "{name}"
        );
        assert_eq!(results["from_levels"], name.starts_with("tx"));
    }
    let line = "pathloss_mm.csv --column RX_power --distance-column distance_GT";
    let as_metres = results("pathloss", line);
    assert!(
        as_metres["links"].as_array().unwrap().len() == 20
            && as_metres["warnings"].to_string().contains("kilometres")
    );
    assert!(
        (number(&as_metres["exponent"]["high"]) - number(&as_metres["exponent"]["value"]) - 0.54).abs()
            < 0.005
    );
    assert!(
        (number(&results("pathloss", &format!("{line} --distance-unit mm"))["loss_at_1m_db"]["value"])
            - 61.7)
            .abs()
            < 0.05
    );
    assert_eq!(results("pathloss", &format!("{line} --link none"))["links"].as_array().unwrap().len(), 2000);
}

#[test]
fn no_file_of_the_folder_goes_untried() {
    let tests = include_str!("layouts.rs");
    for entry in std::fs::read_dir(repository().join(FOLDER)).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let is_companion =
            ["README.md", "capture.dat"].contains(&name.as_str()) || name.ends_with("sigmf-data");
        assert!(is_companion || tests.contains(name.trim_start_matches("pathloss-")), "{name}");
    }
}
