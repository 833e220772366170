//! Any bytes, in a file that ends as `UWB_FUZZ_ENDING` says, give finite data or an error.
//!
//! For `sigmf-meta`, the bytes after the first zero go to the data file.

#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use uwb_io::{ReadOptions, Silent};

static PATH: LazyLock<PathBuf> = LazyLock::new(|| {
    let ending = std::env::var("UWB_FUZZ_ENDING").expect("set UWB_FUZZ_ENDING, to s2p for example");
    tempfile::tempdir().unwrap().keep().join("input").with_extension(ending)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut content = bytes;
    if PATH.ends_with("input.sigmf-meta") {
        let mut parts = bytes.splitn(2, |&byte| byte == 0);
        content = parts.next().unwrap_or_default();
        std::fs::write(PATH.with_extension("sigmf-data"), parts.next().unwrap_or_default()).unwrap();
    }
    std::fs::write(&*PATH, content).unwrap();

    let mut options = ReadOptions::default();
    match bytes.len() % 4 {
        0 => options.band_hz = Some((3e9, 5e9)),
        1 => (options.sample_period_s, options.frame_taps) = (Some(1e-9), Some(4)),
        2 => options.axis = Some(0),
        _ => {}
    }
    if let Ok(recording) = uwb_io::read(std::slice::from_ref(&PATH), &options, &Silent) {
        assert!(recording.ensemble.responses().as_slice().iter().all(|value| value.is_finite()));
    }
    match bytes.len() % 5 {
        0 => drop(uwb_io::read_waveform(&PATH, &options)),
        1 => drop(uwb_io::read_rays(&PATH)),
        2 => drop(uwb_io::read_amplitudes(&PATH, None)),
        3 => drop(uwb_io::read_array(&PATH, None)),
        _ => drop(uwb_io::inventory(&PATH, &options)),
    }
});
