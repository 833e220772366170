//! Labels on their way through the commands.

use uwb_toolkit::io::{self, Label, Recording};

use crate::support::{Scratch, repository, touchstone};

const ROWS: &str = "fixtures/layouts/rows_columns.csv --sample-period 1.0016ns";

fn read(path: std::path::PathBuf) -> Recording {
    io::read(&[path], &Default::default(), &io::Silent).unwrap()
}

#[test]
fn labels_survive_every_format_and_stay_text() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "re,FP_IDX,\"x (m), east\",note,cir0,cir1,cir2\n1,1.5,0.25,=1+1,1,2j,3\n2,0.5,,\"say \"\"µ\"\", twice\",4,5,6\n3,1,7,,7,8,9\n");
    scratch.succeed("convert a.csv --sample-period 1ns -o a.npz");
    scratch.succeed("convert a.npz -o a.mat");
    scratch.succeed("convert a.mat -o b.csv");
    assert!(scratch.text("b.csv").contains("\"'=1+1\""));
    for name in ["a.npz", "a.mat", "b.csv"] {
        let recording = read(scratch.path(name));
        let labels = serde_json::to_string(&recording.labels).unwrap();
        let expected = r#"{"re":[1.0,2.0,3.0],"FP_IDX":[1.5,0.5,1.0],"x (m), east":[0.25,null,7.0],"note":["=1+1","say \"µ\", twice",""]}"#;
        assert_eq!((labels.as_str(), recording.frames[1].first_path_index), (expected, Some(0.5)), "{name}");
        assert_eq!(recording.ensemble, read(scratch.path("a.npz")).ensemble);
    }
}

#[test]
fn stored_labels_still_open() {
    for name in ["taps.npz", "taps.mat", "taps.csv"] {
        let recording = read(repository().join("fixtures/released/1-labels").join(name));
        assert_eq!(
            recording.labels.get("class").unwrap(),
            &Label::Text(vec!["LOS".into(), "=NLOS, far".into()])
        );
        assert_eq!(recording.labels.numbers("range (m)").unwrap(), [2.5, 7.25]);
        assert_eq!(recording.frames[1].first_path_index, Some(1.5));
    }
}

#[test]
fn prepared_frames_are_not_aligned_twice() {
    let scratch = Scratch::new();
    scratch.succeed(&format!("prepare {ROWS} -o aligned.npz"));
    let recording = read(scratch.path("aligned.npz"));
    assert!(recording.frames.is_empty() && recording.labels.numbers("FP_IDX_as_logged").unwrap()[0] == 748.0);
}

#[test]
fn a_label_gives_a_page_for_each_of_its_values() {
    let scratch = Scratch::new();
    let results = scratch.json(&format!("analyze {ROWS} --group-by nlos --only delay -o out"));
    let areas = results["areas"].as_array().unwrap();
    assert_eq!(Vec::from_iter(areas.iter().map(|area| area["name"].as_str().unwrap())), ["0", "1"]);
    assert!(
        areas[1]["analysis"]["input"]["responses"] == 30
            && areas[1]["analysis"]["input"]["labels"]["RANGE"][0] == 2.1
    );
    let pages = std::fs::read_dir(scratch.path("out"))
        .unwrap()
        .filter(|entry| entry.as_ref().unwrap().path().extension().is_some_and(|ending| ending == "html"));
    assert_eq!(pages.count(), 3);
    scratch.fail(&format!("analyze {ROWS} --group-by class"), 1, &["\"class\"", "NLOS, RANGE"]);
}

#[test]
fn subfolders_are_read_on_request_and_can_be_the_groups() {
    let scratch = Scratch::new();
    for name in ["site/hall/1.s1p", "site/hall/2.s1p", "site/office/1.s1p"] {
        scratch.write(name, touchstone(&[(10e-9, 1.0), (20e-9, 0.5)]));
    }
    scratch.fail("info site", 1, &["--subfolders"]);
    let results = scratch.json("analyze site --subfolders --group-by folder --only delay");
    assert_eq!(
        [0, 1].map(|area| results["areas"][area]["analysis"]["input"]["responses"].as_u64()),
        [Some(2), Some(1)]
    );
}

#[test]
fn info_gives_each_part_its_role_and_the_reason() {
    let scratch = Scratch::new();
    let items = scratch.json(&format!("info {ROWS}"))["files"][0]["items"].clone();
    assert!(
        items[0]["name"] == "CIR0 to CIR1015" && items[0]["role"] == "data" && items[1]["role"] == "label"
    );
    let text = scratch.succeed("info fixtures/layouts/raw-and-data.cti");
    assert!(
        text.lines().any(|line| line.contains("RAW_DATA")
            && line.contains("left out")
            && line.contains("uncorrected")),
        "{text}"
    );
}
