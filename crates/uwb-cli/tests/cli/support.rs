//! A scratch folder to run `uwb` in.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;
use uwb_toolkit::core::{Complex64, Responses};
use uwb_toolkit::io;

pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub(crate) fn responses(&self, name: &str) -> Responses {
        io::read(&[self.path(name)], &Default::default(), &io::Silent).unwrap().ensemble.responses().clone()
    }

    /// The names in the folder, in order.
    pub(crate) fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    /// `uwb` with the words of `line`; one that starts with `fixtures/` is the repository's file.
    pub(crate) fn command(&self, line: &str) -> Command {
        let word =
            |word: &str| if word.starts_with("fixtures/") { repository().join(word) } else { word.into() };
        let mut command = Command::new(env!("CARGO_BIN_EXE_uwb"));
        command.args(line.split_whitespace().map(word)).current_dir(self.0.path());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// The standard output of a run that has to succeed.
    pub(crate) fn succeed(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "uwb {line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.succeed(&format!("{line} --json"))).unwrap()
    }

    /// Checks the exit code, and that the message holds each of `phrases`.
    pub(crate) fn fail(&self, line: &str, code: i32, phrases: &[&str]) {
        let output = self.run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "uwb {line}: {message}");
        for phrase in phrases {
            assert!(message.contains(phrase), "uwb {line}: no {phrase:?} in {message}");
        }
    }
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

pub(crate) fn warns(results: &Value, code: &str) -> bool {
    results["warnings"].as_array().unwrap().iter().any(|warning| warning["code"] == code)
}

/// A Touchstone file of paths `(delay_s, amplitude)`, on 200 tones 10 MHz apart: taps are 0.5 ns apart.
pub(crate) fn touchstone(paths: &[(f64, f64)]) -> String {
    let row = |tone: u32| {
        let hz = 3e9 + 1e7 * f64::from(tone);
        let h: Complex64 =
            paths.iter().map(|&(delay_s, gain)| Complex64::from_polar(gain, -TAU * hz * delay_s)).sum();
        format!("{hz} {} {}\n", h.re, h.im)
    };
    "# Hz S RI R 50\n".to_owned() + &(0..200).map(row).collect::<String>()
}
