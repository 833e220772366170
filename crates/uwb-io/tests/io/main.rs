//! Tests of the public interface, on small synthetic files.

mod accounting;
mod binary;
mod containers;
mod damage;
mod folders;
mod instruments;
mod layouts;
mod rows;
mod scopes;
mod tables;
mod writing;

use std::path::PathBuf;

use tempfile::TempDir;
use uwb_io::{Complex64, Ensemble, Error, ReadOptions, Recording, Silent};

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn add(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    fn read(&self, options: &ReadOptions) -> Result<Recording, Error> {
        uwb_io::read(&[self.path("")], options, &Silent)
    }
}

fn read_with(
    name: &str,
    content: impl AsRef<[u8]>,
    set: impl FnOnce(&mut ReadOptions),
) -> Result<Recording, Error> {
    let (folder, mut options) = (Folder::new(), ReadOptions::default());
    set(&mut options);
    uwb_io::read(&[folder.add(name, content)], &options, &Silent)
}

fn read(name: &str, content: impl AsRef<[u8]>) -> Recording {
    read_with(name, content, |_| {}).unwrap()
}

#[track_caller]
fn assert_refused(name: &str, content: impl AsRef<[u8]>, phrases: &[&str]) {
    let error = read_with(name, content, |_| {}).unwrap_err();
    assert!(!error.to_string().contains(" --"), "{error}");
    let message = format!("{error:#}");
    assert!(phrases.iter().chain([&name]).all(|phrase| message.contains(phrase)), "{message}");
}

/// To the ten digits that the files here are written with.
#[track_caller]
fn assert_sweeps(recording: &Recording, frequency_hz: &[f64], expected: &[(f64, f64)]) {
    let Ensemble::Sweeps(sweeps) = &recording.ensemble else { panic!("no sweeps") };
    let values = sweeps.responses().as_slice();
    assert_eq!((sweeps.frequency_hz(), values.len()), (frequency_hz, expected.len()));
    assert!(
        values.iter().zip(expected).all(|(got, &(re, im))| (got - Complex64::new(re, im)).norm() < 1e-9),
        "{values:?}"
    );
}

fn warns(recording: &Recording, code: &str) -> bool {
    recording.warnings.iter().any(|warning| warning.code == code)
}

fn mentions(recording: &Recording, phrase: &str) -> bool {
    recording.warnings.iter().any(|warning| warning.message.contains(phrase))
}

/// The real parts, to the twelve digits that survive decibels.
fn reals(recording: &Recording) -> Vec<f64> {
    let values = recording.ensemble.responses().as_slice();
    values.iter().map(|value| format!("{:.11e}", value.re).parse().unwrap()).collect()
}

/// The text as Windows, old Macs and other locales save it.
fn resaved(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}").encode_utf16().flat_map(to_bytes).collect()
    };
    vec![
        text.into(),
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("\n{text}\n\n\x1a").into(),
        text.chars().map(|letter| letter as u8).collect(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
    ]
}
