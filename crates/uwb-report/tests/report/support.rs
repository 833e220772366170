//! Results to make reports of.

use std::path::{Path, PathBuf};

use uwb_toolkit::Measurement;
use uwb_toolkit::analysis::{Analysis, Options, Section, analyze};
use uwb_toolkit::core::Silent;
use uwb_toolkit::io;

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)
}

pub(crate) fn measurement(name: &str) -> Measurement {
    io::read(&[fixture(name)], &Default::default(), &Silent).unwrap().into()
}

pub(crate) fn options(sections: &[Section]) -> Options {
    let mut options = Options::default();
    options.sections = sections.to_vec();
    options
}

pub(crate) fn analysis(sections: &[Section]) -> Analysis {
    analyze(measurement("room.npz"), &options(sections), &Silent).unwrap()
}
