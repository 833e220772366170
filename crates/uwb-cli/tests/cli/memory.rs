//! Jobs under a cap on memory.

#![cfg(target_os = "linux")]

use std::process::Command;

use crate::support::Scratch;

/// Under each cap the job succeeds or is refused with a remedy: under the first refused, and under the last not.
fn assert_never_aborts(scratch: &Scratch, line: &str, caps_megabytes: &[u32]) {
    let codes = caps_megabytes.iter().map(|megabytes| {
        let mut shell = Command::new("sh");
        let script = format!("ulimit -v {megabytes}000; exec \"$@\"");
        shell.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_uwb")]).current_dir(scratch.path(""));
        // With an arena for each thread, the C library takes 128 MB for a moment.
        shell.env("MALLOC_ARENA_MAX", "1");
        let output = shell.args(line.split(' ')).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        let has_remedy = message.contains("fewer") || message.contains("narrower");
        let is_refusal = output.status.code() == Some(1) && message.contains("of memory") && has_remedy;
        assert!(
            output.status.success() || is_refusal,
            "{line}, {megabytes} MB: {}: {message}",
            output.status
        );
        output.status.code()
    });
    let codes = Vec::from_iter(codes);
    assert_eq!((codes[0], codes[codes.len() - 1]), (Some(1), Some(0)), "{line}");
}

#[test]
fn a_job_too_large_for_memory_is_refused_with_a_remedy() {
    let scratch = Scratch::new();
    // 19 MB of values, which the analysis holds several times over.
    scratch.succeed("simulate 4a-cm1 -n 300 --points 4000 --snr 30dB -o area.npz");
    let line = "analyze area.npz --only delay,fading --json --threads 1";
    assert_never_aborts(&scratch, line, &[70, 100, 130, 160, 190, 600]);
}

#[test]
fn so_is_one_of_many_small_copies_or_of_few_long_responses() {
    let scratch = Scratch::new();
    scratch.succeed("simulate 4a-cm3 -n 50 --points 8010 --distance 5m --snr 30dB -o area.npz");
    assert_never_aborts(&scratch, "analyze area.npz -o report --threads 2", &[65, 75, 85, 100, 120, 600]);
    // The channels that the model is judged by take ten times as much as the measured ones.
    assert_never_aborts(&scratch, "extract taps area.npz --json --threads 2", &[130, 200, 600]);
}
