//! `uwb analyze` and `uwb fit`.

use uwb_toolkit::core::SPEED_OF_LIGHT_M_PER_S;

use crate::support::{Scratch, number, touchstone, warns};

#[test]
fn two_equal_paths_have_half_their_gap_as_delay_spread() {
    let scratch = Scratch::new();
    scratch.write("a.s1p", touchstone(&[(20e-9, 1.0), (30e-9, 1.0)]));
    let results = scratch.json("analyze a.s1p --raw --only delay");
    // Both lie on taps, so only rounding is left.
    assert!((number(&results["delay"]["rms_delay_spread_s"][0]) / 5e-9 - 1.0).abs() < 1e-9);
    assert_eq!(scratch.names(), ["a.s1p"], "--json alone writes nothing");
}

#[test]
fn every_section_gives_the_same_bytes_on_one_thread_and_two() {
    let scratch = Scratch::new();
    let line = "analyze fixtures/room.npz --only all --interval 1ms --tested 4 --bootstrap 19";
    scratch.succeed(&format!("{line} --threads 1 -o one"));
    scratch.succeed(&format!("{line} --threads 2 -o two"));
    for name in ["results.json", "report.html", "autoregression.toml"] {
        assert!(scratch.read(&format!("one/{name}")) == scratch.read(&format!("two/{name}")), "{name}");
    }
    let results: serde_json::Value = serde_json::from_slice(&scratch.read("one/results.json")).unwrap();
    assert!(!warns(&results, "section_skipped"));
    assert_eq!(scratch.json("simulate one/autoregression.toml -n 2")["points"], 401);
}

#[test]
fn bad_input_is_told_its_cause_and_the_option_that_helps() {
    let scratch = Scratch::new();
    let sweep = |rows: &str| format!("# GHz S RI R 50\n{rows}");
    scratch.write("a.s1p", sweep("3 .1 .2\n4 .3 .1\n5 .1 .1\n"));
    scratch.write("wider.s1p", sweep("3 .1 .2\n4.5 .3 .1\n6 .1 .1\n"));
    scratch.write("uneven.s1p", sweep("3 .1 .2\n4 .3 .1\n6 .1 .1\n"));
    scratch.write("nan.s1p", sweep("3 .1 .2\n4 nan .1\n"));
    scratch.write("bare.csv", "1+2i,3+4i,5+6i\n7+8i,9+1i,1+2i\n");
    std::fs::create_dir(scratch.path("empty")).unwrap();
    let before = scratch.names();
    scratch.fail("analyze a.s1p --only fading", 1, &["a.s1p", "too few responses", "more files"]);
    scratch.fail("analyze nan.s1p", 1, &["nan.s1p", "point 1", "NaN", "--skip-bad"]);
    scratch.fail("analyze a.s1p wider.s1p", 1, &["wider.s1p", "grids differ", "--band"]);
    scratch.fail("analyze uneven.s1p", 1, &["uneven.s1p", "--resample"]);
    scratch.fail("analyze empty", 1, &["empty", "no data files"]);
    scratch.fail("analyze bare.csv", 1, &["bare.csv", "--band", "--sample-period"]);
    scratch.fail("analyze a.s1p --only fadding", 2, &["fading"]);
    assert_eq!(scratch.names(), before);
}

#[test]
fn a_pulse_that_leaves_part_of_the_band_empty_is_warned_of() {
    let scratch = Scratch::new();
    for (period, is_warned_of) in [("1ns", true), ("2.003ns", false)] {
        scratch.succeed(&format!("simulate 4a-cm2 -n 40 --channel 5 --sample-period {period} -o taps.npz"));
        assert_eq!(
            warns(&scratch.json("analyze taps.npz --only capacity"), "band_partly_empty"),
            is_warned_of
        );
    }
}

#[test]
fn magnitudes_alone_are_ranked_by_tone() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "f (GHz);a (dB);b (dB);c (dB);d (dB)\n56;-80;-83;-77;-90\n57;-81;-86;-79;-75\n");
    let results = scratch.json("analyze a.csv");
    assert_eq!(results["tones"]["tones"].as_array().unwrap().len(), 2);
    assert!(results["delay"].is_null() && results["warnings"].to_string().contains("without phase"));
}

#[test]
fn one_column_is_ranked_as_scipy_ranks_it() {
    let scratch = Scratch::new();
    scratch.write("x.txt", "0.42\n0.61\n0.75\n0.83\n0.94\n0\n1.02\n1.10\n1.21\n1.37\n1.58\n");
    let results = scratch.json("fit x.txt");
    assert_eq!((&results["best"], &results["zeros"]), (&"weibull".into(), &1.into()));
    // The reference has six decimals.
    assert!((number(&results["fits"]["rice"]["weight"]) - 0.226972).abs() < 1e-6);
    scratch.write("db.txt", "0.4\n-3\n0.7\n0.2\n");
    scratch.fail("fit db.txt", 1, &["db.txt:2", "not dB"]);
}

/// Sixteen sweeps up to 5 GHz, 2.5 cm apart, of a path that arrives earlier at later positions: from +30°.
fn with_rail() -> Scratch {
    let scratch = Scratch::new();
    for position in 0..16 {
        let lead_s = 0.5 * 0.025 * f64::from(position) / SPEED_OF_LIGHT_M_PER_S;
        scratch.write(&format!("rail/{position}.s1p"), touchstone(&[(30e-9 - lead_s, 1.0)]));
    }
    scratch
}

fn strongest_angle_deg(results: &serde_json::Value) -> f64 {
    number(&results["angles"]["peaks"][0]["angle_rad"]).to_degrees()
}

#[test]
fn a_rail_gives_the_direction_from_sweeps_or_taps_in_any_order() {
    let scratch = with_rail();
    scratch.succeed("convert rail --to time --window rectangular -o taps.npz");
    scratch.write("back.csv", String::from_iter((0..16).map(|n| format!("{}\n", -0.025 * f64::from(n)))));
    for (arguments, expected_deg) in [
        ("rail --spacing 2.5cm", 30.0),
        ("rail --spacing 2.5cm --per-rail 8 --align", 30.0),
        ("taps.npz --spacing 2.5cm", 30.0),
        ("rail --positions back.csv", -30.0),
    ] {
        let results = scratch.json(&format!("analyze {arguments} --only angles"));
        // A tenth of the grid's step.
        assert!((strongest_angle_deg(&results) - expected_deg).abs() < 0.05, "{arguments}");
        assert!(!warns(&results, "spatial_aliasing"), "{arguments}");
    }
    assert!(warns(&scratch.json("analyze rail --only angles --spacing 5cm"), "spatial_aliasing"));
    scratch.succeed("analyze rail --spacing 2.5cm -o page");
    assert!(scratch.path("page/delay-angle-spectrum.svg").exists());
}

#[test]
fn angles_need_positions_that_match_and_a_wavelength() {
    let scratch = with_rail();
    scratch.fail("analyze rail --only angles", 1, &["rail", "positions", "--spacing"]);
    assert!(warns(&scratch.json("analyze rail --only delay,angles"), "section_skipped"));
    scratch.fail("analyze rail --only angles --spacing 2.5cm --per-rail 5", 1, &["whole rails"]);
    scratch.fail("analyze rail --only angles --spacing 25m", 1, &["check their unit"]);
    scratch.write("taps.csv", "1+2i,3+4i,5+6i,1i,2,3,1,1,2i,1\n".repeat(4));
    scratch.fail(
        "analyze taps.csv --sample-period 1ns --axis 1 --only angles --spacing 1cm",
        1,
        &["carrier"],
    );
}
