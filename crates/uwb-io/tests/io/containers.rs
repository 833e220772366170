//! Arrays that hold more than responses, HDF5 as other programs write it, and workbooks.

use std::io::{Cursor, Write};

use uwb_io::{Complex64, Pairs, ReadOptions, Recording};

use crate::{assert_sweeps, binary, mentions, read, read_with, reals, warns};

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let stored =
            zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(*name, stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// An archive of real arrays, each with its shape in Python's words.
fn npz(arrays: &[(&str, &str, &[f64])]) -> Vec<u8> {
    let member = |(name, shape, values): &(&str, &str, &[f64])| {
        let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}");
        (format!("{name}.npy"), binary::npy(&header, bytemuck::cast_slice(values)))
    };
    let members = Vec::from_iter(arrays.iter().map(member));
    zipped(&Vec::from_iter(members.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice()))))
}

const FREQUENCIES: (&str, &str, &[f64]) = ("f", "(3,)", &[3e9, 4e9, 5e9]);

fn with_variable(bytes: &[u8], variable: &str) -> Result<Recording, uwb_io::Error> {
    read_with("a.npz", bytes, |options| options.variable = Some(variable.into()))
}

#[test]
fn several_variables_are_joined_only_on_request() {
    let bytes = npz(&[FREQUENCIES, ("h10", "(3,)", &[7.0, 8.0, 9.0]), ("h2", "(3,)", &[1.0, 2.0, 3.0])]);
    assert!(read_with("a.npz", &bytes, |_| {}).unwrap_err().to_string().contains("`variable='H*'`"));
    let joined = with_variable(&bytes, "h*").unwrap();
    assert_eq!(
        (reals(&joined), joined.labels.get("variable").unwrap().text(1)),
        (vec![1.0, 2.0, 3.0, 7.0, 8.0, 9.0], "h10".to_owned())
    );
    assert!(with_variable(&bytes, "h2,h3").is_err());
    let paired = read_with("a.npz", &bytes, |options| {
        options.variable = Some("h2,h10".into());
        options.pairs = Some(Pairs::RealImaginary);
    });
    assert_eq!(paired.unwrap().ensemble.responses().as_slice()[0], Complex64::new(1.0, 7.0));
}

#[test]
fn a_matrix_of_s_parameters_gives_s21_whichever_way_it_lies() {
    let by_frequency = Vec::from_iter(
        (0..12).map(|index| f64::from([11, 12, 21, 22][index % 4]) + 100.0 * (index / 4) as f64),
    );
    let by_port = Vec::from_iter((0..12).map(|index| by_frequency[index % 3 * 4 + index / 3]));
    for array in [("s", "(3, 2, 2)", &by_frequency[..]), ("Parameters", "(2, 2, 3)", &by_port)] {
        let bytes = npz(&[FREQUENCIES, array]);
        assert_eq!(reals(&read("a.npz", &bytes)), [21.0, 121.0, 221.0]);
        let pick = |name: &str| read_with("a.npz", &bytes, |options| options.parameter = Some(name.into()));
        assert_eq!(reals(&pick("S12").unwrap()), [12.0, 112.0, 212.0]);
        assert!(pick("S31").unwrap_err().to_string().contains("2 ports"));
    }
    assert_eq!(
        read("a.npz", npz(&[FREQUENCIES, ("H", "(2, 2, 3)", &by_port)])).ensemble.responses().count(),
        4
    );
}

#[test]
fn vectors_beside_an_array_are_labels_or_are_named() {
    let recording = read(
        "a.npz",
        npz(&[
            FREQUENCIES,
            ("H", "(2, 3)", &[1.0; 6]),
            ("los", "(2,)", &[0.0, 1.0]),
            ("other", "(4,)", &[1.0; 4]),
        ]),
    );
    assert!(recording.labels.numbers("los").unwrap() == [0.0, 1.0] && mentions(&recording, "other"));
    let only_axis = read_with("a.npz", npz(&[FREQUENCIES]), |options| options.band_hz = Some((3e9, 5e9)));
    assert!(only_axis.unwrap_err().to_string().contains("only the axis"));
}

#[test]
fn an_array_with_its_axis_first_is_a_table() {
    let rows = [3e9, 1.0, -2.0, 4e9, 3.0, 4.0, 5e9, 5.0, 6.0, 6e9, 7.0, 8.0];
    let recording = read("a.npz", npz(&[("data", "(4, 3)", &rows)]));
    assert_sweeps(&recording, &[3e9, 4e9, 5e9, 6e9], &[(1.0, -2.0), (3.0, 4.0), (5.0, 6.0), (7.0, 8.0)]);
    assert!(warns(&recording, "columns_guessed"));
}

/// Each holds `H = [1+2i 3+4i 5+6i; 7+8i 9+10i 11+12i]` at 3, 4 and 5 GHz.
#[cfg(feature = "hdf5")]
pub(crate) const HDF5_SAMPLES: [(&str, &[u8]); 5] = [
    ("octave.h5", include_bytes!("../samples/octave.h5")),
    ("sparse-beside.mat", include_bytes!("../samples/sparse-beside.mat")),
    ("chunked.h5", include_bytes!("../samples/chunked.h5")),
    ("latest-beside.h5", include_bytes!("../samples/latest-beside.h5")),
    ("native-complex.h5", include_bytes!("../samples/native-complex.h5")),
];

#[cfg(feature = "hdf5")]
#[test]
fn hdf5_of_other_programs_needs_no_options_and_names_what_it_cannot_read() {
    let planted = Vec::from_iter((0..6).map(|k| (f64::from(2 * k + 1), f64::from(2 * k + 2))));
    for (name, bytes) in HDF5_SAMPLES {
        let recording = read(name, bytes);
        assert_sweeps(&recording, &[3e9, 4e9, 5e9], &planted);
        assert_eq!(
            mentions(&recording, "Left out other"),
            name.contains("beside"),
            "{name}: {:?}",
            recording.warnings
        );
        assert!(read_with(name, &bytes[..bytes.len() - 1], |_| {}).is_err(), "{name}");
    }
    let (name, bytes) = HDF5_SAMPLES[1];
    let pick = |variable: &str| {
        read_with(name, bytes, |options| options.variable = Some(variable.into())).unwrap_err().to_string()
    };
    assert!(pick("other").contains("sparse") && pick("other.data").contains("no numeric variable"));
}

/// The XML of a sheet of these rows.
#[cfg(feature = "xlsx")]
pub(crate) fn sheet(text: &str) -> String {
    let cell = |cell: &str| match cell.parse::<f64>() {
        Ok(_) => format!("<c><v>{cell}</v></c>"),
        Err(_) => format!("<c t=\"inlineStr\"><is><t>{cell}</t></is></c>"),
    };
    let row = |(index, line): (usize, &str)| {
        format!("<row r=\"{}\">{}</row>", index + 1, String::from_iter(line.split(';').map(cell)))
    };
    format!(
        "<worksheet><sheetData>{}</sheetData></worksheet>",
        String::from_iter(text.lines().enumerate().map(row))
    )
}

#[cfg(feature = "xlsx")]
pub(crate) fn workbook(sheets: &[(&str, &[u8])]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |write: &dyn Fn(usize, &str) -> String| {
        String::from_iter(sheets.iter().enumerate().map(|(index, (name, _))| write(index, name)))
    };
    let list = each(&|index, name| format!("<sheet name=\"{name}\" sheetId=\"{index}\" r:id=\"r{index}\"/>"));
    let list = format!("<workbook xmlns:r=\"{RELATIONS}\"><sheets>{list}</sheets></workbook>");
    let links = each(&|index, _| {
        format!(
            "<Relationship Id=\"r{index}\" Type=\"{RELATIONS}/worksheet\" Target=\"worksheets/{index}.xml\"/>"
        )
    });
    let links = format!("<Relationships>{links}</Relationships>");
    let root = format!(
        "<Relationships><Relationship Id=\"r\" Type=\"{RELATIONS}/officeDocument\" Target=\"xl/workbook.xml\"/></Relationships>"
    );
    let paths = Vec::from_iter((0..sheets.len()).map(|index| format!("xl/worksheets/{index}.xml")));
    let mut members = vec![
        ("_rels/.rels", root.as_bytes()),
        ("xl/workbook.xml", list.as_bytes()),
        ("xl/_rels/workbook.xml.rels", links.as_bytes()),
    ];
    members.extend(paths.iter().zip(sheets).map(|(path, (_, xml))| (path.as_str(), *xml)));
    zipped(&members)
}

#[cfg(feature = "xlsx")]
#[test]
fn sheets_are_picked_by_their_content_their_parameter_or_their_name() {
    let book = |sheets: &[(&str, &str)]| {
        let xml = Vec::from_iter(sheets.iter().map(|(_, text)| sheet(text)));
        workbook(&Vec::from_iter(sheets.iter().zip(&xml).map(|((name, _), xml)| (*name, xml.as_bytes()))))
    };
    let all = |options: &mut ReadOptions| options.sheet = Some("*".into());
    let [loud, quiet] = ["f (GHz);dB\n3;0\n4;0", "f (GHz);dB\n3;-20\n4;-20"];
    for sheets in [[("setup", "points;2\npower;10"), ("data", quiet)], [("S11", loud), ("S21", quiet)]] {
        let recording = read("a.xlsx", book(&sheets));
        assert!(reals(&recording) == [0.1, 0.1] && mentions(&recording, sheets[0].0));
    }
    assert!(
        read_with("a.xlsx", book(&[("S11", loud), ("S21", quiet)]), all)
            .unwrap_err()
            .to_string()
            .contains("reflection")
    );
    let halves =
        read_with("a.xlsx", book(&[("magnitude", quiet), ("phase", "f (GHz);deg\n3;90\n4;180")]), all)
            .unwrap();
    assert_sweeps(&halves, &[3e9, 4e9], &[(0.0, 0.1), (-0.1, 0.0)]);
    let rows = read_with("a.xlsx", book(&[("a", "room;cir0;cir1;cir2\nhall;1;-2;3.5")]), |options| {
        options.sample_period_s = Some(1e-9)
    });
    assert_eq!(reals(&rows.unwrap()), [1.0, -2.0, 3.5]);
}
