//! What a full disk, a signal, a closed pipe or a request past a limit leaves behind.

use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{Scratch, repository, touchstone};

/// A limit on the size of files fails a write just as a full disk does.
fn assert_fails_when_full(scratch: &Scratch, line: &str, blamed: &str) {
    let mut shell = Command::new("sh");
    shell.args(["-c", "trap '' XFSZ; ulimit -f 64; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_uwb")]);
    let output = shell.args(line.split_whitespace()).current_dir(scratch.path("")).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains(blamed), "{line}: {message}");
}

#[test]
fn a_full_disk_leaves_old_files_and_no_new_ones() {
    let scratch = Scratch::new();
    scratch.write("room.npz", std::fs::read(repository().join("fixtures/room.npz")).unwrap());
    let old = ["old.csv", "old.mat", "old.npz", "old.toml", "old/report.html"];
    old.iter().for_each(|name| scratch.write(name, "old"));
    let before = scratch.names();
    for name in &old[..3] {
        assert_fails_when_full(&scratch, &format!("simulate 4a-cm1 -o {name}"), name);
        assert_fails_when_full(&scratch, &format!("simulate 4a-cm1 --rays -o {name}"), name);
    }
    assert_fails_when_full(&scratch, "analyze room.npz -o old", "old/");
    assert_fails_when_full(&scratch, "analyze room.npz -o new/deeper", "new/deeper/");
    // The model file fits, and its report does not.
    assert_fails_when_full(&scratch, "extract taps room.npz --uncorrelated -o old.toml", "old-report/");
    assert_eq!(scratch.names(), before);
    assert_eq!(std::fs::read_dir(scratch.path("old")).unwrap().count(), 1);
    assert!(old.iter().all(|name| scratch.text(name) == "old"));
}

#[test]
fn a_signal_leaves_the_old_file_and_no_new_one() {
    for signal in ["INT", "TERM"] {
        let scratch = Scratch::new();
        scratch.write("old.npz", "old");
        let line = "simulate 4a-cm8 --points 2 -n 100000000 -o old.npz";
        let mut child = scratch.command(line).stderr(Stdio::null()).spawn().unwrap();
        while scratch.names().len() < 2 && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(5));
        }
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert!(scratch.names() == ["old.npz"] && scratch.text("old.npz") == "old");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_hang_up_ends_a_run_unless_it_is_under_nohup() {
    // `env` resets the signal in case these tests themselves run under nohup.
    for (launcher, code, names) in
        [(&["nohup"][..], 0, &["new.npz"][..]), (&["env", "--default-signal=HUP"], 130, &[])]
    {
        let scratch = Scratch::new();
        let mut command = Command::new(launcher[0]);
        command.args(&launcher[1..]).arg(env!("CARGO_BIN_EXE_uwb")).current_dir(scratch.path(""));
        command.args("simulate 4a-cm8 --points 2 -n 3000 --threads 1 -o new.npz".split(' '));
        let mut child =
            command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while scratch.names().is_empty() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        Command::new("sh").args(["-c", &format!("kill -HUP {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(code));
        assert_eq!(scratch.names(), names);
    }
}

#[test]
fn a_closed_pipe_ends_quietly_with_the_report_whole() {
    let (scratch, (reader, writer)) = (Scratch::new(), std::io::pipe().unwrap());
    drop(reader);
    let mut command = scratch.command("analyze fixtures/room.npz --only delay --json -o out");
    let output = command.stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
    assert!(scratch.text("out/report.html").ends_with("</html>"));
}

#[test]
fn requests_past_a_limit_are_refused_with_the_limit() {
    let scratch = Scratch::new();
    scratch.write("a.s1p", touchstone(&[(20e-9, 1.0)]));
    scratch.write(
        "dense.toml",
        scratch.succeed("models sv-classic").replace("ray_rate_per_s = 2e8", "ray_rate_per_s = 2e15"),
    );
    scratch.fail("simulate 4a-cm1 --points 20000000 -o x.npz", 1, &["16777216"]);
    scratch.fail("simulate 4a-cm1 --taps --points 2000000 -o x.npz", 1, &["1048576"]);
    scratch.fail("simulate dense.toml -o x.npz", 1, &["dense.toml", "rays"]);
    scratch.fail("convert a.s1p --to time --points 20000000 -o x.npz", 1, &["16777216"]);
    assert_eq!(scratch.names(), ["a.s1p", "dense.toml"]);
}

#[test]
fn a_file_name_stays_text_on_the_page() {
    let scratch = Scratch::new();
    scratch.write("<script>.s1p", touchstone(&[(20e-9, 1.0), (30e-9, 0.5)]));
    scratch.succeed("analyze <script>.s1p");
    let page = scratch.text("uwb-report/report.html");
    assert!(page.contains("&lt;script&gt;.s1p") && !page.contains("<script"));
}

#[test]
fn a_link_to_a_file_that_is_yet_to_be_is_written_through() {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink("target.npz", scratch.path("link.npz")).unwrap();
    scratch.succeed("convert fixtures/layouts/unknown-keyword.cti -o link.npz");
    assert!(scratch.path("link.npz").is_symlink() && scratch.responses("target.npz").points() == 3);
}
