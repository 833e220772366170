//! `uwb extract sv` and `uwb extract taps`.

use crate::support::{Scratch, number, touchstone, warns};

const MODEL: &str = "format_version = 1\nkind = 'saleh-valenzuela'\n[parameters]\nband_hz = [3e9, 5e9]\n\
    [parameters.multipath]\ncluster_rate_per_s = 5e7\nray_rate_per_s = 5e8\ncluster_decay_s = 1e-8\nray_decay_s = 3e-9\n";
const TRUTH: [(&str, f64); 4] =
    [("cluster_rate_per_s", 5e7), ("ray_rate_per_s", 5e8), ("cluster_decay_s", 1e-8), ("ray_decay_s", 3e-9)];

fn simulated(options: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("true.toml", MODEL);
    scratch.succeed(&format!("simulate true.toml {options} -o room.npz"));
    scratch
}

fn assert_recovered(results: &serde_json::Value, tolerance: f64) {
    for (key, truth) in TRUTH {
        let ratio = number(&results["parameters"][key]) / truth;
        assert!((ratio - 1.0).abs() < tolerance, "{key} is {ratio} of the truth");
    }
}

fn mean_spread_s(scratch: &Scratch, file: &str) -> f64 {
    let results = scratch.json(&format!("analyze {file} --only delay"));
    let spreads = results["delay"]["rms_delay_spread_s"].as_array().unwrap();
    spreads.iter().map(number).sum::<f64>() / spreads.len() as f64
}

#[test]
fn sweeps_give_a_model_file_that_simulates_their_like_on_any_number_of_threads() {
    let scratch = simulated("-n 1000 --distance 3m --snr 35dB");
    let results = scratch.json("extract sv room.npz -o room.toml --threads 2");
    // Three standard errors of Λ, the least certain.
    assert_recovered(&results, 0.2);
    assert_eq!(results["comparison"]["verdict"], "fits");
    assert!(scratch.path("room-report/report.html").is_file());
    assert_eq!(scratch.json("extract sv room.npz --threads 1"), results);

    scratch.succeed("simulate room.toml -n 1000 --seed 1 --snr 35dB -o again.npz");
    // Each mean has a standard error of 2%, and the fit as much again.
    assert!((mean_spread_s(&scratch, "again.npz") / mean_spread_s(&scratch, "room.npz") - 1.0).abs() < 0.1);
}

#[test]
fn labelled_ray_lists_give_their_parameters() {
    // 2500 clusters leave Λ a standard error of 2%.
    assert_recovered(&simulated("-n 500 --rays").json("extract sv room.npz"), 0.07);
}

#[test]
fn a_dozen_sweeps_are_too_few_for_a_verdict() {
    let scratch = simulated("-n 12 --distance 3m --snr 35dB");
    assert_eq!(scratch.json("extract sv room.npz")["comparison"]["verdict"], "inconclusive");
    simulated("-n 7").fail("extract sv room.npz", 1, &["room.npz", "at least 8"]);
}

#[test]
fn clusters_that_overlap_leave_the_parameters_undetermined() {
    let scratch = Scratch::new();
    scratch.succeed("simulate 3a-cm2 -n 200 --band 3GHz:5GHz --distance 3m --snr 30dB -o room.npz");
    let results = scratch.json("extract sv room.npz");
    assert!(
        warns(&results, "clusters_overlap")
            && results["intervals"]["cluster_rate_per_s"]["determined"] == false
    );
}

#[test]
fn responses_of_a_single_tap_give_no_model() {
    let scratch = Scratch::new();
    let taps = |response: u32| {
        (0..40).map(move |tap| {
            format!("{response},{tap}e-9,{},{}\n", u32::from(tap == 9), u32::from(tap == 9) * response)
        })
    };
    scratch
        .write("a.csv", "response,delay_s,re,im\n".to_owned() + &(0..9).flat_map(taps).collect::<String>());
    scratch.fail("extract taps a.csv", 1, &["a.csv", "no multipath"]);
}

#[test]
fn a_table_of_cluster_starts_is_used_and_its_faults_name_their_line() {
    let scratch = simulated("-n 20 --rays");
    scratch.write("starts.csv", "start (ns)\n0\n15\n");
    let results = scratch.json("extract sv room.npz --clusters starts.csv");
    assert!(results["steps"].to_string().contains("given start times"));
    scratch.write("starts.csv", "response,start (ns)\n0,0\n20,15\n");
    scratch.fail("extract sv room.npz --clusters starts.csv", 1, &["starts.csv:3", "no response 20"]);
}

#[test]
fn two_fixed_paths_are_no_saleh_valenzuela_channel_but_make_a_tap_model() {
    let scratch = Scratch::new();
    for index in 0..200 {
        let echo = 0.6 + 0.1 * f64::from(index).sin();
        scratch.write(&format!("room/p{index}.s1p"), touchstone(&[(10e-9, 1.0), (40e-9, echo)]));
    }
    assert_ne!(scratch.json("extract sv room")["comparison"]["verdict"], "fits");

    let results = scratch.json("extract taps room -o taps.toml");
    assert_eq!(results["components"], 1);
    scratch.succeed("simulate taps.toml -n 500 -o again.npz");
    // The spreads vary by 6%, so their means by under 0.5%.
    assert!((mean_spread_s(&scratch, "again.npz") / mean_spread_s(&scratch, "room") - 1.0).abs() < 0.02);
}
