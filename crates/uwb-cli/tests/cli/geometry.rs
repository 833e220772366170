//! The outdoor geometry model.

use crate::support::{Scratch, number, warns};

/// The preset on a short rail with few tones, as `small.toml`.
fn with_small_model() -> Scratch {
    let scratch = Scratch::new();
    let model = scratch.succeed("models gas-station").replace("positions = 170", "positions = 48");
    scratch.write("small.toml", model.replace("tones = 1601", "tones = 801"));
    scratch
}

#[test]
fn a_simulated_rail_gives_a_model_that_simulates() {
    let scratch = with_small_model();
    scratch.succeed("simulate small.toml -n 2 -o rail.npz");
    let results = scratch.json("extract gscm rail.npz -o site.toml --report site");
    assert_eq!(results["rails"].as_array().unwrap().len(), 2);
    assert!((results["parameters"]["frequency_exponent"].as_f64().unwrap() - 0.95).abs() < 0.1);
    assert_eq!(results["comparison"]["verdict"], "inconclusive", "two rails are too few to judge by");
    assert!(warns(&results, "maps_differ"), "on so few tones the channel outlasts the record");
    for figure in ["map-0", "delay-spread-cdf", "replica-delay-spread"] {
        assert!(scratch.path(&format!("site/{figure}.svg")).exists(), "{figure}");
    }
    assert_eq!(scratch.json("simulate site.toml -n 2")["responses"], 96);
    assert_eq!(scratch.json("simulate site/rail-1.toml -n 1")["responses"], 48);
    scratch.fail("extract gscm rail.npz --spacing 0.048m --per-rail 50", 1, &["rail.npz", "whole rails"]);
}

#[test]
fn the_found_maps_give_the_delay_spread_of_a_record_that_holds_the_channel() {
    let scratch = with_small_model();
    scratch.write("long.toml", scratch.text("small.toml").replace("tones = 801", "tones = 1601"));
    scratch.succeed("simulate long.toml -n 2 -o rail.npz");
    let results = scratch.json("extract gscm rail.npz --report site");
    let [measured, simulated] =
        ["measured", "simulated"].map(|set| number(&results["replica"][set]["mean_rms_delay_spread_s"]));
    // The diffuse part is drawn afresh, which moves the mean of 96 by about 1%.
    assert!((simulated / measured - 1.0).abs() < 0.05, "{simulated} against {measured}");
    assert!(!warns(&results, "maps_differ") && scratch.path("site/diffuse-weights.svg").exists());
}

#[test]
fn a_saved_map_gives_the_same_channel_and_takes_a_route() {
    let scratch = with_small_model();
    let drawn = scratch.json("simulate small.toml -n 1 --seed 4 --first 3 --save-map map.toml --report page");
    assert_eq!(
        drawn["mean_energy"],
        scratch.json("simulate map.toml -n 1 --seed 4 --first 3")["mean_energy"]
    );
    assert!(
        ["map", "responses", "delay-spread"]
            .iter()
            .all(|name| scratch.path(&format!("page/{name}.svg")).exists())
    );

    scratch.write("route.csv", "x_m,y_m\n0,25\n5,25\n5,30\n");
    let driven = scratch.json("simulate map.toml -n 1 --route route.csv -o drive.npz");
    assert_eq!((&driven["responses"], driven["warnings"].as_array().unwrap().len()), (&3.into(), 2));
    scratch.fail("extract gscm drive.npz", 1, &["straight rail", "--spacing"]);
    scratch.fail("simulate gas-station --route route.csv --json", 2, &["--save-map"]);
    scratch.fail("simulate 4a-cm1 --components diffuse --json", 2, &["gas-station"]);
}

#[test]
fn a_bad_value_in_a_model_file_names_its_line() {
    let scratch = Scratch::new();
    scratch.write("bad.toml", scratch.succeed("models gas-station").replace("floor = 0.062", "floor = 2.0"));
    scratch.fail("simulate bad.toml --json", 1, &["bad.toml", "floor must be from 0 to 1"]);
}
