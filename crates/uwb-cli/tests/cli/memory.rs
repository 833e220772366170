//! Jobs under a cap on memory.

use std::process::Command;

use crate::support::Scratch;

#[test]
#[cfg(target_os = "linux")]
fn a_job_too_large_for_memory_is_refused_with_a_remedy() {
    let scratch = Scratch::new();
    // 19 MB of values, which the analysis holds several times over.
    scratch.succeed("simulate 4a-cm1 -n 300 --points 4000 --snr 30dB -o area.npz");
    let codes = [70, 100, 130, 160, 190, 600].map(|megabytes| {
        let mut shell = Command::new("sh");
        let script = format!("ulimit -v {megabytes}000; exec \"$@\"");
        shell.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_uwb")]).current_dir(scratch.path(""));
        // With an arena for each thread, the C library takes 128 MB for a moment.
        shell.env("MALLOC_ARENA_MAX", "1");
        let output = shell
            .args("analyze area.npz --only delay,fading --json --threads 1".split(' '))
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        let has_remedy = message.contains("fewer") || message.contains("narrower");
        let is_refusal = output.status.code() == Some(1) && message.contains("of memory") && has_remedy;
        assert!(output.status.success() || is_refusal, "{megabytes} MB: {}: {message}", output.status);
        output.status.code()
    });
    assert_eq!((codes[0], codes[5]), (Some(1), Some(0)));
}
