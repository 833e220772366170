//! `uwb extract paths` and `uwb body`.

use crate::support::Scratch;

const SMALL_TRUNK: &str = "body --width 0.16m --depth 0.14m --band 3GHz:4GHz --points 101";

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
    let results = scratch.json(&format!("{SMALL_TRUNK} --tissue conductor --threads 1 -o one"));
    scratch.succeed(&format!("{SMALL_TRUNK} --tissue conductor --threads 2 -o two"));
    assert_eq!(scratch.read("one/fdtd.npz"), scratch.read("two/fdtd.npz"));
    let receivers = results["fdtd"]["distance_m"].as_array().unwrap().len();
    assert_eq!(scratch.json("analyze one/fdtd.npz --only delay")["input"]["responses"], receivers);
}

#[test]
fn impossible_trunks_are_refused() {
    let scratch = Scratch::new();
    scratch.write("bad.toml", "high_frequency_permittivity = 0.5\nconductivity_s_per_m = 1\n");
    scratch.fail("body --tissue bad.toml", 1, &["bad.toml", "high_frequency_permittivity"]);
    scratch.fail("body --refinement 100", 1, &["too many cells"]);
    scratch.fail("body --no-fdtd --height 0.1m", 1, &["creeping rays need"]);
}
