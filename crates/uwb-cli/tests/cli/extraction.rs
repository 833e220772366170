//! `uwb extract room`, `uwb extract sv` and `uwb extract taps`.

use serde_json::Value;
use uwb_toolkit::core::{Complex64, Ensemble, Responses};
use uwb_toolkit::io::{self, Label, Labels, Provenance};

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

/// A scratch folder with `site.toml`: sweeps of 3 to 4 GHz, and these keys of `large_scale`.
fn site(large_scale: &str) -> Scratch {
    let scratch = Scratch::new();
    write_site(&scratch, "site.toml", large_scale);
    scratch
}

fn write_site(scratch: &Scratch, name: &str, large_scale: &str) {
    let head = "format_version = 1\nkind = 'room'\n[parameters]\nband_hz = [3e9, 4e9]\n\
        sounder = { domain = 'sweeps', points = 161, noise_db = -30.0 }\n[parameters.large_scale]\ntime_of_flight_s = 2e-8\n";
    scratch.write(name, format!("{head}{large_scale}"));
}

fn read(scratch: &Scratch, name: &str) -> io::Recording {
    io::read(&[scratch.path(name)], &Default::default(), &io::Silent).unwrap()
}

fn energies_db(responses: &Responses) -> Vec<f64> {
    responses.rows().map(|row| 10.0 * row.iter().map(Complex64::norm_sqr).sum::<f64>().log10()).collect()
}

fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

#[test]
fn a_small_area_gives_a_short_model_that_fits_on_any_number_of_threads() {
    let scratch = Scratch::new();
    let results = scratch.json("extract room fixtures/area.npz -o site.toml --threads 2");
    assert_eq!(scratch.json("extract room fixtures/area.npz --threads 1"), results);
    assert_eq!(results["comparison"]["verdict"], "fits");
    // What fixtures/scripts/area.py planted, within about four standard errors.
    for (key, truth, tolerance) in
        [("direct_share", 0.4, 0.05), ("decay_s", 7e-9, 0.3e-9), ("frequency_exponent", 1.0, 0.15)]
    {
        assert!((number(&results["intervals"][key]["value"]) - truth).abs() < tolerance, "{key}");
    }
    assert!(scratch.text("site.toml").lines().count() < 60);
    assert!(scratch.text("site-report/report.html").contains("reverberation time"));

    scratch.succeed("simulate site.toml --as-measured -n 400 -o again.npz");
    let again = read(&scratch, "again.npz").ensemble;
    assert_eq!(again.describe_axis(), "401 tones from 3.1 GHz to 5.1 GHz");
    // A loss of 62 dB on each of 401 tones.
    assert!((mean_and_deviation(&energies_db(again.responses())).0 + 62.0 - 26.03).abs() < 0.5);
}

#[test]
fn a_strong_direct_path_refuses_saleh_valenzuela_and_points_to_the_site_model() {
    let scratch = site("k_factor_db = 6.0\ndecay_s = 1e-8");
    scratch.succeed("simulate site.toml --as-measured -n 120 -o sweeps.npz");
    let results = scratch.json("extract sv sweeps.npz");
    assert_eq!(results["comparison"]["verdict"], "does_not_fit");
    assert_eq!(results["comparison"]["fitting_kind"], "room");
    assert!(number(&results["comparison"]["classifier"]["accuracy"]) > 0.9);
    assert!(!results["steps"].to_string().contains("stretched") && warns(&results, "poor_fit"));
}

#[test]
fn gaussian_taps_are_refused_for_a_mixture_of_places() {
    let scratch = site("k_factor_db = 6.0\ndecay_s = 4e-9");
    write_site(&scratch, "hall.toml", "decay_s = 1.5e-8");
    scratch.succeed("simulate site.toml --as-measured -n 60 -o office.npz");
    scratch.succeed("simulate hall.toml --as-measured -n 60 --seed 1 -o hall.npz");
    assert_eq!(scratch.json("extract taps hall.npz")["comparison"]["verdict"], "fits");
    assert!(warns(&scratch.json("extract taps office.npz hall.npz"), "poor_fit"));
}

#[test]
fn a_tap_model_draws_levels_that_vary() {
    let scratch = site("level_deviation_db = 6.0\ndecay_s = 1e-8");
    scratch.succeed("simulate site.toml --as-measured -n 200 -o sweeps.npz");
    let results = scratch.json("extract taps sweeps.npz -o taps.toml");
    assert_eq!(results["comparison"]["verdict"], "fits");
    scratch.succeed("simulate taps.toml -n 2000 -o again.npz");
    let deviation_db = |name: &str| mean_and_deviation(&energies_db(&scratch.responses(name))).1;
    // 2000 draws give a deviation to 0.1 dB.
    assert!((deviation_db("again.npz") - deviation_db("sweeps.npz")).abs() < 0.4);
}

#[test]
fn magnitudes_give_taps_with_drawn_phases_and_a_site_that_records_magnitudes() {
    let scratch = site("k_factor_db = 0.0\ndecay_s = 1e-8");
    scratch.write(
        "site.toml",
        scratch.text("site.toml").replace("'sweeps'", "'tap-magnitudes'").replace("-30.0", "-50.0"),
    );
    scratch.succeed("simulate site.toml --as-measured -n 100 -o profiles.npz");
    scratch.succeed("extract taps profiles.npz -o taps.toml");
    scratch.succeed("simulate taps.toml --sweeps -n 1000 -o sweeps.npz");
    // Zero phase would put 15 dB more into the centre tone than into the others.
    let power = scratch.responses("sweeps.npz").mean_power();
    assert!(power.iter().all(|tone| (tone / power[0]).ln().abs() < 0.25));

    assert_eq!(
        scratch.json("extract room profiles.npz")["parameters"]["sounder"]["domain"],
        "tap-magnitudes"
    );
    scratch.write("scalar.toml", scratch.text("site.toml").replace("tap-magnitudes", "sweep-magnitudes"));
    scratch.succeed("simulate scalar.toml --as-measured -o scalar.npz");
    assert!(matches!(read(&scratch, "scalar.npz").ensemble, Ensemble::Sweeps(sweeps) if !sweeps.has_phase()));
}

#[test]
fn distances_give_a_path_loss_law_that_simulate_follows() {
    let law = "[parameters.path_loss]\nlevel_at_1m_db = 10.0\nexponent = 2.5\nshadowing_db = 1.0\ndistances_m = [1.0, 9.0]";
    let scratch = site(&format!("k_factor_db = 3.0\ndecay_s = 8e-9\n{law}"));
    for metres in [1, 2, 4, 8] {
        scratch.succeed(&format!(
            "simulate site.toml --as-measured --distance {metres}m --seed {metres} -n 25 -o {metres}.npz"
        ));
    }
    let results = scratch.json("extract room 1.npz 2.npz 4.npz 8.npz -o found.toml");
    // 1.5 dB of scatter over 100 responses leaves n a standard error of 0.05.
    assert!((number(&results["path_loss"]["exponent"]["value"]) - 2.5).abs() < 0.2);

    let at_3_m = scratch.json("simulate found.toml --distance 3m -n 400 --rays -o rays.npz");
    assert!((10.0 * number(&at_3_m["mean_energy"]).log10() - 10.0 + 25.0 * 3f64.log10()).abs() < 0.8);
    let lists = io::read_rays(&scratch.path("rays.npz")).unwrap().unwrap();
    assert!(lists.iter().all(|rays| (rays[0].delay_s * 299_792_458.0 - 3.0).abs() < 1e-9));
    assert!(warns(&scratch.json("simulate found.toml --distance 30m -n 1"), "outside_measured_distances"));
}

#[test]
fn repeats_never_lie_in_both_halves() {
    let scratch = site("decay_s = 1e-8");
    scratch.succeed("simulate site.toml --as-measured -n 20 -o sweeps.npz");
    // Each channel comes three times, far apart in the order.
    let order = Vec::from_iter((0..60).map(|row| row % 20));
    let repeated = read(&scratch, "sweeps.npz").ensemble.select(&order).unwrap();
    let mut labels = Labels::default();
    labels.insert("room", Label::Numbers(order.iter().map(|&channel| (channel / 2) as f64).collect()));
    io::write_labelled(&scratch.path("repeats.npz"), &repeated, &labels, &Provenance::default()).unwrap();
    let split = |results: Value| {
        results["steps"].as_array().unwrap().iter().find(|step| step["code"] == "split").unwrap().to_string()
    };
    assert!(split(scratch.json("extract taps repeats.npz")).contains("10 of the 20 sets"));
    assert!(split(scratch.json("extract taps repeats.npz --link room")).contains("5 of the 10 links"));
    scratch.fail("extract room repeats.npz --link floor", 1, &["repeats.npz", "floor", "room"]);
}

#[test]
fn a_site_gives_shards_and_carries_a_waveform_within_its_band_only() {
    let scratch = site("k_factor_db = 0.0\ndecay_s = 5e-9");
    for how in ["--as-measured", "--band 3.2GHz:3.7GHz --taps"] {
        scratch.succeed(&format!("simulate site.toml {how} -n 6 -o all.npz"));
        scratch.succeed(&format!("simulate site.toml {how} -n 2 --first 4 -o last.npz"));
        assert_eq!(scratch.responses("all.npz").row(5), scratch.responses("last.npz").row(1));
    }
    scratch.succeed(
        "apply site.toml fixtures/standards/burst.csv --sample-period 2ns --doppler 30Hz -o received.npz",
    );
    scratch.fail("simulate site.toml --channel 5 -o x.npz", 1, &["3 GHz to 4 GHz"]);
    scratch.fail("simulate 4a-cm1 --as-measured -o x.npz", 1, &["extract room"]);
    scratch.fail("simulate site.toml --as-measured --points 64 -o x.npz", 2, &["--points"]);
    scratch.write("site.toml", scratch.text("site.toml").replace("5e-9", "-5e-9"));
    scratch.fail("simulate site.toml -o x.npz", 1, &["line 9", "decay_s"]);
}

#[test]
fn a_distance_is_stored_beside_each_simulated_response() {
    let scratch = Scratch::new();
    scratch.succeed("simulate 4a-cm1 --channel 5 --taps --distance 7.5m -n 3 -o taps.npz");
    assert_eq!(read(&scratch, "taps.npz").labels.numbers("distance_m").unwrap(), [7.5; 3]);
}
