//! `uwb models`, `uwb simulate` and `uwb apply`.

use uwb_toolkit::core::Complex64;
use uwb_toolkit::io::read_array;

use crate::support::Scratch;

fn array(scratch: &Scratch, file: &str, name: &str) -> Vec<Complex64> {
    read_array(&scratch.path(file), Some(name)).unwrap().values
}

#[test]
fn a_printed_preset_simulates_as_the_preset_does() {
    let scratch = Scratch::new();
    assert!(scratch.succeed("models").contains("office-nlos"));
    let text = scratch.succeed("models 4a-cm3");
    scratch.write("same.toml", &text);
    scratch.succeed("simulate same.toml -n 3 -o file.npz");
    scratch.succeed("simulate office-los -n 3 -o preset.npz");
    assert_eq!(scratch.read("file.npz"), scratch.read("preset.npz"));

    scratch.write("edited.toml", text.replace("6.4e-9", "3e-9"));
    assert_eq!(scratch.json("simulate edited.toml -n 1")["model"], "4a-cm3 (edited)");
    scratch.write("bad.toml", text.replace("6.4e-9", "-1"));
    let line = 1 + text.lines().position(|line| line.contains("6.4e-9")).unwrap();
    scratch.fail("simulate bad.toml -o x.npz", 1, &["bad.toml", &format!("line {line}"), "ray_decay_s"]);
    assert!(!scratch.path("x.npz").exists());
}

#[test]
fn threads_change_no_byte_and_shards_join_exactly() {
    let scratch = Scratch::new();
    for (options, name) in [
        ("--channel 5 --snr -3dB --normalize ensemble", "ctf"),
        ("--sample-period 1ns", "cir"),
        ("--rays", "gain"),
    ] {
        let simulate = |more: &str| scratch.succeed(&format!("simulate 4a-cm1 --seed 42 {options} {more}"));
        simulate("-n 100 --threads 1 -o one.npz");
        simulate("-n 100 --threads 2 -o two.npz");
        assert_eq!(scratch.read("one.npz"), scratch.read("two.npz"));
        simulate("-n 10 -o head.npz");
        simulate("-n 90 --first 10 -o tail.mat");
        let joined = [array(&scratch, "head.npz", name), array(&scratch, "tail.mat", name)].concat();
        assert_eq!(joined, array(&scratch, "one.npz", name));
    }
}

#[test]
fn a_pulse_of_one_sample_is_the_ideal_pulse() {
    let scratch = Scratch::new();
    scratch.write("pulse.csv", "0\n0\n1\n0\n");
    let common = "simulate 3a-cm1 -n 2 --band 6:7GHz --sample-period 1ns --lead 4ns --points 90";
    scratch.succeed(&format!("{common} -o ideal.npz"));
    scratch.succeed(&format!("{common} --pulse pulse.csv -o own.npz"));
    let (ideal, own) = (array(&scratch, "ideal.npz", "cir"), array(&scratch, "own.npz", "cir"));
    assert!(own.len() == 180 && ideal.iter().zip(&own).all(|(a, b)| (a - b).norm() < 1e-9));
}

#[test]
fn an_impulse_comes_out_as_the_taps_of_the_same_realisation() {
    let scratch = Scratch::new();
    scratch.write("impulse.csv", "1\n0\n0\n0\n");
    let channel = "--sample-period 1ns --seed 5 --first 2 --distance 9m";
    scratch.succeed(&format!("simulate 4a-cm2 -n 1 {channel} -o taps.npz"));
    let results = scratch.json(&format!("apply 4a-cm2 impulse.csv {channel} -o out.npz"));
    let (taps, received) = (array(&scratch, "taps.npz", "cir"), array(&scratch, "out.npz", "signal"));
    assert_eq!((results["samples"].as_u64(), received.len()), (Some(taps.len() as u64 + 3), taps.len() + 3));
    assert!(taps.iter().zip(&received).all(|(a, b)| (a - b).norm() <= 1e-12 * a.norm()));

    // What `apply` writes says how it is sampled, and on what carrier.
    let again = scratch.json("apply 3a-cm1 out.npz --doppler 1kHz");
    assert_eq!(again["centre_hz"], 6e9);
    assert_eq!(again["steps"].as_array().unwrap().last().unwrap()["code"], "doppler");
    scratch.fail("apply 4a-cm2 impulse.csv -o x.npz", 1, &["--sample-period"]);
}

#[test]
fn mistakes_get_a_cause_and_the_right_exit_code() {
    let scratch = Scratch::new();
    scratch.fail("simulate cm3 -o x.npz", 1, &["neither a file nor a preset", "3a-cm3, 4a-cm3"]);
    scratch.fail("simulate 4a-cm1 -o x.txt", 1, &[".npz"]);
    scratch.fail("simulate 4a-cm1 --sample-period 1fs -o x.npz", 1, &["too many taps"]);
    scratch.fail("simulate 4a-cm1", 2, &["-o FILE"]);
    scratch.fail("simulate 4a-cm1 -n 0 -o x.npz", 2, &[]);
    scratch.fail("simulate 4a-cm1 --channel 16 -o x.npz", 2, &["0 to 15"]);
    scratch.fail("simulate 4a-cm1 --rays --snr 3 -o x.npz", 2, &["--rays"]);
    scratch.fail("simulate 4a-cm1 --rays --taps -o x.npz", 2, &["--rays"]);
    scratch.fail("simulate 4a-cm1 --pulse rrc:2 -o x.npz", 2, &["rrc:ROLL_OFF"]);
    scratch.fail("simulate 4a-cm1 --first 18446744073709551615 -o x.npz", 2, &["--first"]);
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 0);
}
