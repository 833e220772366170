//! Any bytes, in a file that ends as `UWB_FUZZ_ENDING` says, give finite data or an error.
//!
//! For `sigmf-meta`, the bytes after the first zero go to the data file. For `xlsx` they are the XML of a
//! sheet, since a checksum would stop any change to a whole workbook; `xlsm` takes whole ones.

#![no_main]

use std::io::{Cursor, Write};
use std::path::PathBuf;
use std::sync::LazyLock;

use uwb_io::{Pairs, ReadOptions, Silent, Values};

static PATH: LazyLock<PathBuf> = LazyLock::new(|| {
    let ending = std::env::var("UWB_FUZZ_ENDING").expect("set UWB_FUZZ_ENDING, to s2p for example");
    tempfile::tempdir().unwrap().keep().join("input").with_extension(ending)
});

fn workbook(sheet: &[u8]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |kind: &str, target: &str| {
        format!(r#"<Relationships><Relationship Id="r" Type="{RELATIONS}/{kind}" Target="{target}"/></Relationships>"#)
    };
    let list = format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets><sheet name="a" r:id="r"/></sheets></workbook>"#);
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", list.as_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/a.xml").as_bytes()),
        ("xl/worksheets/a.xml", sheet),
    ] {
        let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(name, stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The reader turns a panic in hdf5-pure or calamine into an error, so only one elsewhere is a finding.
fn allow_guarded_panics() {
    let abort = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |location| location.file());
        if !file.contains("hdf5-pure") && !file.contains("calamine") {
            abort(panic);
        }
    }));
}

libfuzzer_sys::fuzz_target!(init: allow_guarded_panics(), |bytes: &[u8]| {
    let packed = PATH.ends_with("input.xlsx").then(|| workbook(bytes));
    let mut content = packed.as_deref().unwrap_or(bytes);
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
    match bytes.len() % 11 {
        0 => options.pairs = Some(Pairs::RealImaginary),
        1 => options.values = Some(Values::Power),
        2 => options.parameter = Some("S21".to_owned()),
        3 => options.axis = Some(1),
        4 => (options.merge_repeats, options.skip_bad) = (true, true),
        _ => {}
    }
    if let Ok(recording) = uwb_io::read(std::slice::from_ref(&PATH), &options, &Silent) {
        assert!(recording.ensemble.responses().as_slice().iter().all(|value| value.is_finite()));
        assert!(recording.labels.iter().all(|(_, label)| label.len() == recording.ensemble.responses().count()));
    }
    match bytes.len() % 7 {
        0 => drop(uwb_io::read_waveform(&PATH, &options)),
        1 => drop(uwb_io::read_rays(&PATH)),
        2 => drop(uwb_io::read_amplitudes(&PATH, None)),
        3 => drop(uwb_io::read_array(&PATH, None)),
        4 => drop(uwb_io::read_columns(&PATH, &ReadOptions::default())),
        5 => drop(uwb_io::inventory(&PATH, &options)),
        _ => {}
    }
});
