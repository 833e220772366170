//! Analyses a file, and writes its report as the HTML of a notebook's cell.
//!
//! `cargo run --release -p uwb-report --example notebook -- fixtures/area.npz cell.html`

use std::path::PathBuf;

use uwb_report::Report;
use uwb_toolkit::analysis::analyze;
use uwb_toolkit::core::Silent;
use uwb_toolkit::io;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let paths = Vec::from_iter(std::env::args_os().skip(1).map(PathBuf::from));
    let Ok([input, output]) = <[PathBuf; 2]>::try_from(paths) else {
        return Err("give a file of responses, and the HTML file to write".into());
    };
    let analysis = analyze(io::read(&[input], &Default::default(), &Silent)?, &Default::default(), &Silent)?;
    let cell = Report::of_analysis(&analysis).notebook_html();
    Ok(std::fs::write(output, format!("<!DOCTYPE html><meta charset=\"utf-8\">{cell}"))?)
}
