//! What a new report removes from its folder, and what it leaves.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use tempfile::TempDir;
use uwb_report::{Report, write_folder};
use uwb_toolkit::analysis::Section;
use uwb_toolkit::io::Batch;

use crate::support::analysis;

static LONG: LazyLock<Report> =
    LazyLock::new(|| Report::of_analysis(&analysis(&[Section::Delay, Section::Capacity])));
static SHORT: LazyLock<Report> = LazyLock::new(|| Report::of_analysis(&analysis(&[Section::Delay])));

fn names(folder: &Path) -> BTreeSet<String> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

/// What the folder of this report holds, with these others.
fn names_of(report: &Report, others: &[&str]) -> BTreeSet<String> {
    let others = [others, &["results.json", ".uwb-report"]].concat();
    report.files().into_iter().map(|file| file.0).chain(others.into_iter().map(str::to_owned)).collect()
}

#[test]
fn stale_figures_go_and_all_else_stays() {
    let scratch = TempDir::new().unwrap();
    let folder = &scratch.path().join("new/deeper");
    let mut batch = Batch::default();
    batch.make_folder(folder).unwrap();
    batch.add(&folder.join("model.toml"), b"a model").unwrap();
    LONG.write_with(batch, folder, &1).unwrap();
    assert_eq!(names(folder), names_of(&LONG, &["model.toml"]));

    fs::copy(folder.join("energy.svg"), folder.join("for-my-paper.svg")).unwrap();
    fs::write(folder.join("notes.csv"), "mine").unwrap();
    let edited = fs::read_to_string(folder.join("energy.svg")).unwrap().replace("#0072b2", "#ff0000");
    fs::write(folder.join("energy.svg"), edited).unwrap();
    SHORT.write(folder, &[2]).unwrap();
    assert!(names_of(&LONG, &[]).contains("mutual-information.svg"));
    assert_eq!(
        names(folder),
        names_of(&SHORT, &["model.toml", "for-my-paper.svg", "notes.csv", "energy.svg"])
    );
    assert_eq!(fs::read_to_string(folder.join("results.json")).unwrap(), "[\n  2\n]\n");
}

#[test]
fn a_file_of_the_user_is_not_replaced() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("profile.csv"), "my measurement").unwrap();
    let message = SHORT.write(folder.path(), &1).unwrap_err().to_string();
    assert!(message.contains("profile.csv") && message.contains("another folder"), "{message}");
    assert_eq!(names(folder.path()), ["profile.csv".to_owned()].into());
    assert_eq!(fs::read_to_string(folder.path().join("profile.csv")).unwrap(), "my measurement");
}

#[test]
fn no_name_leads_out_of_the_folder() {
    let scratch = TempDir::new().unwrap();
    let folder = &scratch.path().join("report");
    let outside = scratch.path().join("outside.csv");
    write_folder(Batch::default(), folder, &[("inside.csv".to_owned(), b"1".to_vec())], b"1").unwrap();
    fs::write(&outside, "1").unwrap();
    let record = fs::read_to_string(folder.join(".uwb-report")).unwrap();
    fs::write(folder.join(".uwb-report"), record.replace("inside.csv", "../outside.csv")).unwrap();
    SHORT.write(folder, &1).unwrap();
    assert!(write_folder(Batch::default(), folder, &[("../outside.csv".to_owned(), vec![])], b"1").is_err());
    assert_eq!(fs::read(outside).unwrap(), b"1");
}

/// The layout of version 0.1.0, which kept no record.
#[test]
fn stale_figures_of_a_report_without_a_record_go_too() {
    let scratch = TempDir::new().unwrap();
    let folder = scratch.path();
    let drawing = |name: &str| format!(" xmlns=\"http://www.w3.org/2000/svg\"><text>{name}</text></svg>");
    let page = |figures: &[&str], link: &str| {
        let figures = String::from_iter(
            figures.iter().map(|name| format!("<svg viewBox=\"0 0 1 1\"{}", drawing(name))),
        );
        format!("{figures}{link}<footer>Made by uwb 0.1.0.</footer>")
    };
    let link = "<a href=\"part-1-report.html\">";
    fs::write(folder.join("report.html"), page(&["old", "edited", "profile"], link)).unwrap();
    fs::write(folder.join("part-1-report.html"), page(&["part-1-old"], "")).unwrap();
    for name in ["old", "edited", "profile", "part-1-old", "mine"] {
        fs::write(folder.join(format!("{name}.svg")), format!("<svg{}", drawing(name))).unwrap();
        fs::write(folder.join(format!("{name}.csv")), name).unwrap();
    }
    fs::write(folder.join("results.json"), "{}").unwrap();
    let later = SystemTime::now() + Duration::from_secs(60);
    File::options().write(true).open(folder.join("edited.csv")).unwrap().set_modified(later).unwrap();

    SHORT.write(folder, &1).unwrap();
    assert_eq!(names(folder), names_of(&SHORT, &["edited.csv", "mine.svg", "mine.csv"]));
}
