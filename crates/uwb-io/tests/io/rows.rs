//! Tables with one response to a row.

use uwb_io::{Complex64, Label, Pairs, Recording, Reported};

use crate::{mentions, read_with, reals, resaved, warns};

const TAPS: usize = 40;
const ROWS: usize = 3;

pub(crate) const PULSON: &str = "Timestamp, Config, NodeId\n1.0, Config, 100\n\
    Timestamp, MrmFullScanInfo, MessageId, ScanStartPs, ScanStopPs, ScanStepBins, Filtering, NumSamplesTotal, ScanData\n\
    2.0, MrmFullScanInfo, 0, 10000, 10183, 32, 1, 3, 5, -6, 7\n2.0, MrmFullScanInfo, 0, 10000, 10183, 32, 4, 3, 0, 1, -1\n\
    2.1, MrmFullScanInfo, 1, 10000, 10183, 32, 1, 3, 8, -9, 10\n";

fn tap(row: usize, index: usize) -> (i32, i32) {
    ((index as i32 * 37 + row as i32 * 61) % 101 - 50, (index as i32 * 53 + row as i32 * 29) % 97 - 48)
}

/// `TAPS` cells between `separator`s.
fn cells(separator: &str, cell: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..TAPS).map(cell)).join(separator)
}

/// A header and rows, in each of which `{}` stands for the taps as `cell` writes them.
fn table(header: &str, row: &str, separator: &str, cell: fn(i32, i32) -> String) -> String {
    let line = |index: usize| {
        let taps = cells(separator, |at| cell(tap(index, at).0, tap(index, at).1));
        row.replace("{}", &taps).replace('N', &(index + 1).to_string()) + "\n"
    };
    header.to_owned() + &String::from_iter((0..ROWS).map(line))
}

/// Layouts of the same complex taps.
pub(crate) fn layouts() -> Vec<String> {
    let names = cells(",", |index| format!("I{index},Q{index}"));
    let python: fn(i32, i32) -> String = |re, im| format!("({re}{im:+}j)");
    vec![
        table(&format!("id,{names},class\n"), "N,{},\"a, b\"", ",", |re, im| format!("{re},{im}")),
        table(&format!("# id {}\n", names.replace(',', " ")), "N {}", " ", |re, im| format!("{re}  {im}")),
        table(&format!(",{}\n", cells(",", |index| index.to_string())), "N,{}", ",", python),
        table(
            &format!("{}\n", cells(",", |index| format!("re{},im{}", suffix(index), suffix(index)))),
            "{}",
            ",",
            |re, im| format!("{re},{im}"),
        ),
        table("id,cir\n", "N,\"[{}]\"", ", ", python),
        table("id;cir;pose\n", "N;[{}];[1, 2, 3]", ", ", |re, im| format!("[{re}, {im}]")),
        table("id,cir\n", "N,\"[{}]\"", "\n ", |re, im| format!("{re}. {im:+}.j")),
        table("id,cir\n", "N,\"[{}]\"", ", ", |re, im| format!("np.complex128({re}{im:+}j)")),
        table("boot\n", "START|{}||FIN", "|", |re, im| format!("{re},{im},"))
            .replace("FI1", "END")
            .replace("FI2", "END")
            .replace("FI3", "END"),
        table("", "seq=N {}", " ", |re, im| format!("({re},{im})")),
        table("cir,id,\n", "\"[{}]\",7,N", ", ", python),
        table("", "<{}>", ",", |re, im| format!("{re}{im:+}i")),
        table("", "12:00:0N.123 -> {};", ",", |re, im| format!("{re}{im:+}i")),
        table("id,cir\n", "N,{}", ";", |re, im| format!("{re}{im:+}i")),
        table("", "CIR: {}", ",", |re, im| format!("{re}{im:+}i")),
    ]
}

/// As pandas tells columns of one name apart.
fn suffix(index: usize) -> String {
    if index == 0 { String::new() } else { format!(".{index}") }
}

fn taps_of(
    text: impl AsRef<[u8]>,
    set: impl FnOnce(&mut uwb_io::ReadOptions),
) -> Result<Recording, uwb_io::Error> {
    read_with("a.txt", text, |options| {
        options.sample_period_s = Some(1e-9);
        set(options);
    })
}

fn expected() -> Vec<Complex64> {
    (0..ROWS * TAPS)
        .map(|index| tap(index / TAPS, index % TAPS))
        .map(|(re, im)| Complex64::new(re.into(), im.into()))
        .collect()
}

#[test]
fn every_layout_of_rows_reads_the_same() {
    for text in layouts() {
        for bytes in resaved(&text) {
            let recording = taps_of(bytes, |_| {}).unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert!(
                recording.ensemble.responses().points() == TAPS
                    && recording.ensemble.responses().as_slice() == expected(),
                "{text}"
            );
        }
    }
    let labels = taps_of(&layouts()[0], |_| {}).unwrap().labels;
    assert_eq!(labels.numbers("ID").unwrap(), [1.0, 2.0, 3.0]);
    assert_eq!(labels.get("class").unwrap(), &Label::Text(vec!["a, b".to_owned(); ROWS]));
    assert_eq!(taps_of(&layouts()[10], |_| {}).unwrap().labels.numbers("id").unwrap(), [7.0; ROWS]);
    assert_eq!(taps_of(&layouts()[9], |_| {}).unwrap().labels.numbers("seq").unwrap(), [1.0, 2.0, 3.0]);
}

#[test]
fn options_say_what_bare_rows_are() {
    let text = table("", "N.5,{}", ",", |re, im| format!("{re},{im}"));
    let recording = taps_of(&text, |options| {
        options.columns = Some(vec!["range".into(), "cir...".into()]);
        options.pairs = Some(Pairs::RealImaginary);
    })
    .unwrap();
    assert_eq!(recording.ensemble.responses().as_slice(), expected());
    assert_eq!(recording.labels.reported(Reported::Range), Some("range"));
    let spanned =
        taps_of(table("time,room,CIR\n", "N,hall,{}", ",", |re, _| re.to_string()), |_| {}).unwrap();
    assert_eq!(reals(&spanned), Vec::from_iter(expected().iter().map(|tap| tap.re)));
}

#[test]
fn a_damaged_row_is_named_and_is_left_out_only_on_request() {
    let whole = layouts().remove(0);
    let second = whole.lines().nth(2).unwrap();
    for (damaged, phrase) in [
        (second[..60].to_owned(), "expected 82 columns"),
        (second.replacen(",11,", ",1x,", 1), "not a number"),
        (second.replacen(",11,", ",nan,", 1), "NaN"),
    ] {
        let text = whole.replace(second, &damaged);
        let message = taps_of(&text, |_| {}).unwrap_err().to_string();
        assert!(message.contains("a.txt:3:") && message.contains(phrase), "{message}");
        let recording = taps_of(&text, |options| options.skip_bad = true).unwrap();
        assert!(recording.labels.numbers("id").unwrap() == [1.0, 3.0] && mentions(&recording, "line 3"));
    }
    let reordered = whole.clone() + &whole.replace("I0,Q0", "Q0,I0");
    assert!(taps_of(reordered, |_| {}).unwrap_err().to_string().contains("a.txt:5:"));
    assert_eq!(taps_of(whole.repeat(2), |_| {}).unwrap().ensemble.responses().count(), 2 * ROWS);
    let summed = taps_of(format!("{whole}Mean{}\n", &second[1..]), |_| {}).unwrap();
    assert!(summed.ensemble.responses().count() == ROWS && mentions(&summed, "totals"));
    assert!(taps_of("id,cir\n1,\"[1 2 3 ... 7 8 9]\"\n", |_| {}).unwrap_err().to_string().contains("tolist"));
}

#[test]
fn the_first_path_index_is_used_only_where_it_fits_the_taps() {
    let with_index = |index: &str| {
        table(
            &format!("FP_IDX,RXPACC,{}\n", cells(",", |at| format!("CIR{at}"))),
            &format!("{index},10N,{{}}"),
            ",",
            |re, _| re.abs().to_string(),
        )
    };
    let frames = taps_of(with_index("N.25"), |_| {}).unwrap().frames;
    assert_eq!((frames[2].first_path_index, frames[2].accumulation_count), (Some(3.25), Some(103)));
    let cut = taps_of(with_index("74N"), |_| {}).unwrap();
    assert!(cut.frames[0].first_path_index.is_none() && warns(&cut, "first_path_unused"));
    let unused = taps_of(with_index("N"), |options| options.first_path = Some("none".into())).unwrap();
    assert_eq!(unused.frames[0].first_path_index, None);
}

#[test]
fn numbered_columns_beside_an_axis_are_responses_and_not_taps() {
    for (title, step) in [("delay (ns)", 1.0), ("", 1e-9)] {
        let row =
            |point: usize| format!("{},{}\n", point as f64 * step, cells(",", |at| (at + point).to_string()));
        let text =
            format!("{title},{}\n", cells(",", |at| format!("h{at}"))) + &String::from_iter((0..5).map(row));
        assert_eq!(crate::read("a.csv", text).ensemble.describe_axis(), "5 taps from 0 s to 4 ns");
    }
    let by_frequency = crate::read("a.csv", "site,3GHz,4GHz,5GHz\nhall,1+1j,2,3\n");
    assert_eq!(by_frequency.ensemble.describe_axis(), "3 tones from 3 GHz to 5 GHz");
}

#[test]
fn bare_rows_that_may_hold_more_than_taps_are_doubted() {
    let in_turn =
        table("", "I: {}", ",", |re, _| re.to_string()) + &table("", "Q: {}", ",", |_, im| im.to_string());
    assert!(taps_of(in_turn, |_| {}).unwrap_err().to_string().contains("different parts"));
    let with_two_labels = format!("7,-80{}\n", ",12".repeat(1016));
    assert!(mentions(&taps_of(with_two_labels, |_| {}).unwrap(), "2 numbers more"));
}

#[test]
fn filtered_scans_are_not_joined_with_raw_ones() {
    let raw = crate::read("a.csv", PULSON);
    assert!(reals(&raw) == [5.0, -6.0, 7.0, 8.0, -9.0, 10.0] && mentions(&raw, "motion"));
    assert_eq!(raw.labels.numbers("Timestamp").unwrap(), [2.0, 2.1]);
    assert_eq!(
        reals(&read_with("a.csv", PULSON, |options| options.parameter = Some("motion".into())).unwrap()),
        [0.0, 1.0, -1.0]
    );
    crate::assert_refused("a.csv", &PULSON[..PULSON.len() - 5], &[":6:", "declares 3 samples"]);
}
