//! `uwb extract paths`, listed paths and `uwb body`.

use std::f64::consts::TAU;

use uwb_toolkit::core::Complex64;

use crate::support::{Scratch, number, repository, warns};

const SMALL_TORSO: &str = "body --width 0.16m --depth 0.14m --band 3GHz:4GHz --points 101";

#[test]
fn a_simulated_dispersive_path_is_found_again() {
    let scratch = Scratch::new();
    scratch.succeed("simulate fixtures/physics/one-path.toml -n 2 -o one.npz");
    let results = scratch.json("extract paths one.npz -o found.toml");
    let paths = results["responses"][1]["paths"].as_array().unwrap();
    assert_eq!(paths.len(), 1);
    for (key, expected) in [("delay_s", 20e-9), ("decay_s", 1.5e-9)] {
        // There is no noise.
        assert!((paths[0][key].as_f64().unwrap() / expected - 1.0).abs() < 1e-6);
    }
    assert!(scratch.path("found-report/rebuilt.svg").is_file());

    // The second half of the tones, about another centre, comes back from the model file.
    scratch.succeed("simulate found.toml -n 2 --band 6GHz:9GHz --points 601 -o again.npz");
    let (measured, again) = (scratch.responses("one.npz"), scratch.responses("again.npz"));
    assert_eq!(measured.points(), 1201);
    let errors = measured.row(1)[600..].iter().zip(again.row(1)).map(|(a, b)| (a / b - 1.0).norm());
    assert!(errors.fold(0.0, f64::max) < 1e-4);
}

#[test]
fn only_dirac_paths_make_a_ray_list() {
    let scratch = Scratch::new();
    scratch.succeed("simulate fixtures/physics/one-path.toml -n 1 -o one.npz");
    scratch.fail("extract paths one.npz --save-rays rays.csv", 2, &["--dirac"]);
    let results = scratch.json("extract paths one.npz --dirac --max-paths 3 --save-rays rays.csv");
    assert!(results["warnings"].to_string().contains("path_limit"));
    let rays = String::from_utf8(scratch.read("rays.csv")).unwrap();
    assert_eq!(rays.lines().filter(|line| line.starts_with("0,")).count(), 3);
}

#[test]
fn body_responses_are_analysed_and_do_not_depend_on_threads() {
    let scratch = Scratch::new();
    let results = scratch.json(&format!("{SMALL_TORSO} --tissue conductor --threads 1 -o one"));
    scratch.succeed(&format!("{SMALL_TORSO} --tissue conductor --threads 2 -o two"));
    assert_eq!(scratch.read("one/fdtd.npz"), scratch.read("two/fdtd.npz"));
    let receivers = results["fdtd"]["distance_m"].as_array().unwrap().len();
    assert_eq!(scratch.json("analyze one/fdtd.npz --only delay")["input"]["responses"], receivers);
}

#[test]
fn impossible_torsos_are_refused() {
    let scratch = Scratch::new();
    scratch.write("bad.toml", "high_frequency_permittivity = 0.5\nconductivity_s_per_m = 1\n");
    scratch.fail("body --tissue bad.toml", 1, &["bad.toml", "high_frequency_permittivity"]);
    scratch.fail("body --refinement 100", 1, &["too many cells"]);
    scratch.fail("body --no-fdtd --height 0.1m", 1, &["creeping rays need"]);
}

/// The file of a model of one path, 5 ns late, with these further keys.
fn one_path(keys: &str) -> String {
    "format_version = 1\nkind = \"interactions\"\n[parameters]\nband_hz = [3e9, 9e9]\n\
     [[parameters.paths]]\ndelay_s = 5e-9\ngain = 0.5\n"
        .to_owned()
        + keys
}

const WALL: &str = "reflections = [{ permittivity = 4.0, conductivity_s_per_m = 2.0, grazing_deg = 90.0, \
    polarization = \"tangential\" }]\n";

#[test]
fn a_listed_reflection_has_fresnels_coefficient() {
    let scratch = Scratch::new();
    scratch.write("wall.toml", one_path(WALL));
    scratch.succeed("simulate wall.toml -n 1 --points 7 -o wall.npz");
    for (tone, got) in (3..).zip(scratch.responses("wall.npz").row(0)) {
        let omega = TAU * 1e9 * f64::from(tone);
        let index = Complex64::new(4.0, -2.0 / (omega * 8.854_187_812_8e-12)).sqrt();
        let expected = (1.0 - index) / (1.0 + index) * Complex64::from_polar(0.5, -omega * 5e-9);
        assert!((got - expected).norm() < 1e-9, "{tone} GHz");
    }
}

#[test]
fn an_edge_tilts_the_spectrum_of_an_applied_pulse() {
    let scratch = Scratch::new();
    let edge = "edges = [{ distance_m = 3.0, source_deg = 90.0, observer_deg = 330.0, polarization = \"normal\" }]\n";
    scratch.write("edge.toml", one_path(edge));
    let mut energies = Vec::new();
    for band in ["3GHz:4GHz", "8GHz:9GHz"] {
        scratch.succeed(&format!(
            "apply edge.toml fixtures/standards/burst.csv --sample-period 1ns --band {band} -o out.npz "
        ));
        energies.push(scratch.responses("out.npz").row(0).iter().map(Complex64::norm_sqr).sum::<f64>());
    }
    // Deep in the shadow the diffracted power falls as 1/f. The burst's own spectrum moves the centres a little.
    assert!((energies[0] / energies[1] / (8.5 / 3.5) - 1.0).abs() < 0.05, "{energies:?}");
}

#[test]
fn impossible_paths_are_refused_with_their_line() {
    let scratch = Scratch::new();
    scratch.write("steep.toml", one_path(&WALL.replace("90.0", "120.0")));
    scratch.fail("simulate steep.toml -o out.npz", 1, &["line 8", "grazing_deg", "at most 90"]);
    let edge = "edges = [{ distance_m = 1.0, source_deg = 60.0, observer_deg = 240.0, polarization = \"normal\" }]\n";
    scratch.write("boundary.toml", one_path(edge));
    scratch.fail("simulate boundary.toml -o out.npz", 1, &["observer_deg", "shadow boundary"]);
}

const HEAD: &str =
    "body --3d --figure fixtures/physics/head.toml --band 3GHz:4GHz --points 51 --refinement 0.6";
const EVERY_KEY: &str = "fixtures/released/1-body/figures/every-key.toml";

#[test]
fn a_figure_states_its_cost_and_does_not_depend_on_threads() {
    let scratch = Scratch::new();
    let cost = scratch.json(&format!("{HEAD} --dry-run"));
    assert!(number(&cost["seconds"]) > 0.0 && scratch.names().is_empty());
    let results = scratch.json(&format!("{HEAD} --threads 1 -o one"));
    assert_eq!(results["run"]["cells"], cost["cells"]);
    let stated = String::from_utf8(scratch.run(&format!("{HEAD} --threads 2 -o two")).stderr).unwrap();
    assert!(stated.starts_with("FDTD on") && stated.contains("GB"), "{stated}");
    assert_eq!(scratch.read("one/fdtd.npz"), scratch.read("two/fdtd.npz"));
    assert_eq!(scratch.json("analyze one/rays.npz --only delay")["input"]["responses"], 2);
}

#[test]
fn stored_figures_open_and_their_antennas_follow_the_pose() {
    let scratch = Scratch::new();
    let standing = scratch
        .json("body --3d --no-fdtd --points 3 --figure fixtures/released/1-body/figures/standing.toml");
    assert_eq!(standing["receivers"].as_array().unwrap().len(), 13);
    let results = scratch.json(&format!("body --3d --no-fdtd --points 3 --figure {EVERY_KEY}"));
    // The torso's front is turned to the right; the forearm points forwards from the elbow.
    for (got, expected_m) in [
        (&results["transmitter_m"], [0.13, 0.0, 1.1]),
        (&results["receivers"][0]["position_m"], [0.22, 0.405, 1.1]),
        (&results["receivers"][1]["position_m"], [0.0, 0.0, 1.405]),
    ] {
        assert!((0..3).all(|axis| (number(&got[axis]) - expected_m[axis]).abs() < 1e-9), "{got}");
    }
}

#[test]
fn a_pattern_weights_each_ray_by_its_direction() {
    let scratch = Scratch::new();
    let plain = std::fs::read_to_string(repository().join("fixtures/physics/head.toml")).unwrap();
    // The shorter ray leaves at azimuth 90, and the longer at 270. A dipole has 1.76 dBi in both.
    let pattern =
        "[patterns.beam]\nazimuth_deg = [90, 270]\nelevation_deg = [0]\ngain_dbi = [[7.7609, -8.2391]]\n";
    scratch.write("beam.toml", plain.replace("[transmitter]", "[transmitter]\npattern = \"beam\"") + pattern);
    let gains_db = |figure: &str| {
        let results = scratch.json(&format!("body --3d --no-fdtd --points 3 --figure {figure}"));
        [0, 1].map(|ray| number(&results["receivers"][1]["routes"][ray]["gain_db"]))
    };
    let (before, after) = (gains_db("fixtures/physics/head.toml"), gains_db("beam.toml"));
    assert!((after[0] - before[0] - 6.0).abs() < 1e-3 && (after[1] - before[1] + 10.0).abs() < 1e-3);
    assert!(warns(
        &scratch.json(&HEAD.replace("fixtures/physics/head.toml", "beam.toml")),
        "pattern_rays_only"
    ));
}

#[test]
fn impossible_figures_are_refused() {
    let scratch = Scratch::new();
    let good = std::fs::read_to_string(repository().join(EVERY_KEY)).unwrap();
    for (from, to, phrases) in [
        ("twist_deg", "twist", &["line 14", "unknown key"][..]),
        ("format_version = 1", "format_version = 2", &["reads 1"]),
        ("on = \"forearm\"", "on = \"hand\"", &["fingertip", "hand", "upper-arm"]),
        ("joined_to = \"upper-arm\"", "joined_to = \"forearm\"", &["joined_to"]),
        ("height_m = 0.01", "height_m = 0.08", &["transmitter", "inside"]),
        ("width_m = 0.09", "width_m = nan", &["upper-arm", "width_m"]),
        ("\"around\"", "\"vertical\"", &["polarization", "vertical"]),
        ("[6, 6]", "[6]", &["patch", "gain_dbi"]),
    ] {
        scratch.write("bad.toml", good.replacen(from, to, 1));
        scratch.fail("body --3d --no-fdtd --figure bad.toml", 1, &[&["bad.toml"], phrases].concat());
    }
    scratch.fail("body --3d --refinement 50", 1, &["too many cells"]);
    scratch.fail("body --3d --width 0.3m", 2, &["--width"]);
    scratch.fail("body --dry-run", 2, &["--3d"]);
    let fat = scratch.json("body --3d --no-fdtd --points 3 --tissue fixtures/physics/fat.toml");
    assert!(
        warns(&fat, "body_translucent")
            && !warns(&scratch.json("body --3d --no-fdtd --points 3"), "body_translucent")
    );
}
