//! What a program needs beyond paths and whole files: memory, blocks, sources of errors, and stopping.

use std::error::Error as _;
use std::path::{Path, PathBuf};

use uwb_io::{
    Complex64, ErrorKind, Grid, Progress, Provenance, ReadOptions, Silent, WaveformHeader, WaveformReader,
    WaveformWriter, read, read_bytes, read_waveform, write_waveform,
};

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

#[test]
fn bytes_read_as_their_file_does_without_the_disk() {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folders = [here.join("tests/samples"), here.join("../../fixtures/layouts")];
    let options = ReadOptions::default();
    let mut compared = 0;
    for path in folders.iter().filter(|folder| folder.is_dir()).flat_map(|folder| files_in(folder)) {
        let name = Path::new("nowhere").join(path.file_name().unwrap());
        let has_second_file =
            ["sigmf", ".wfm."].iter().any(|part| name.to_str().unwrap().to_lowercase().contains(part));
        if has_second_file {
            continue;
        }
        let from_disk = read(std::slice::from_ref(&path), &options, &Silent);
        let from_memory = read_bytes(&name, &std::fs::read(&path).unwrap(), &options);
        let [from_disk, from_memory] = [from_disk, from_memory]
            .map(|read| read.map(|recording| recording.ensemble).map_err(|error| error.kind()));
        assert_eq!(from_disk, from_memory, "{}", path.display());
        compared += 1;
    }
    assert!(compared >= 5);
}

#[test]
fn an_error_keeps_its_source_and_names_fields() {
    let missing = read(&["nowhere/a.s2p".into()], &ReadOptions::default(), &Silent).unwrap_err();
    let source = missing.source().and_then(|source| source.downcast_ref::<std::io::Error>());
    assert_eq!(source.map(std::io::Error::kind), Some(std::io::ErrorKind::NotFound));

    let options = ReadOptions::default().with_sheet("A");
    let unused = read_bytes("a.s1p", b"# GHz S RI R 50\n3 .1 .2\n4 .3 .4\n", &options).unwrap_err();
    assert!(unused.to_string().contains("`sheet`") && !unused.to_string().contains("--"), "{unused}");
    assert!(format!("{unused:#}").contains("--sheet"));
}

#[test]
fn reading_stops_when_asked_even_if_bad_files_are_skipped() {
    struct Stop;
    impl Progress for Stop {
        fn begin(&self, _stage: &str, _total: u64) {}
        fn advance(&self, _units: u64) {}
        fn is_cancelled(&self) -> bool {
            true
        }
    }
    let stopped = read(&["a.s2p".into()], &ReadOptions::default().with_skip_bad(true), &Stop);
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
}

fn chirp(samples: usize) -> Vec<Complex64> {
    (0..samples).map(|index| Complex64::cis(1e-3 * (index * index) as f64)).collect()
}

#[test]
fn a_signal_written_in_pieces_reads_back_whole() {
    let folder = tempfile::tempdir().unwrap();
    let sent = chirp(100);
    for name in ["a.npz", "a.mat", "a.csv"] {
        let path = folder.path().join(name);
        let mut writer =
            WaveformWriter::create(&path, WaveformHeader::new(100, 1e-9), &Provenance::default()).unwrap();
        sent.chunks(33).for_each(|piece| writer.push(piece).unwrap());
        assert!(writer.push(&sent[..1]).is_err());
        writer.finish().unwrap();
        let read = read_waveform(&path, &ReadOptions::default()).unwrap();
        assert_eq!(read.samples, sent, "{name}");
        assert!((read.time_s.unwrap().last() - 99e-9).abs() < 1e-20);
    }
}

#[test]
fn the_blocks_of_a_long_array_join_to_the_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.npy");
    let sent = chirp(600_000);
    write_waveform(&path, &sent, Grid::new(0.0, 1.0, 1).unwrap(), None, &Provenance::default()).unwrap();
    let mut reader = WaveformReader::open(&path, &ReadOptions::default().with_sample_period_s(1e-9)).unwrap();
    let mut joined = Vec::new();
    let mut block = Vec::new();
    for index in 0..=reader.blocks() {
        reader.read_block(index, &mut block).unwrap();
        joined.extend_from_slice(&block);
    }
    assert!(reader.blocks() == 3 && joined == sent && reader.sample_period_s == Some(1e-9));

    let bytes = std::fs::read(&path).unwrap();
    std::fs::write(&path, &bytes[..bytes.len() - 16]).unwrap();
    assert!(WaveformReader::open(&path, &ReadOptions::default()).is_err());
}

/// The samples that the blocks give, or the error; and whether they stayed on the disk until then.
fn streamed(
    path: &Path,
    options: &ReadOptions,
) -> Result<(WaveformReader, Vec<uwb_io::Complex64>, bool), uwb_io::Error> {
    let mut reader = WaveformReader::open(path, options)?;
    let (mut joined, mut block) = (Vec::new(), Vec::new());
    for index in 0..reader.blocks() {
        reader.read_block(index, &mut block)?;
        joined.extend_from_slice(&block);
    }
    let data = if path.extension().unwrap() == "sigmf-meta" {
        path.with_extension("sigmf-data")
    } else {
        path.to_owned()
    };
    let bytes = std::fs::read(&data).unwrap();
    std::fs::write(&data, b"").unwrap();
    let is_on_disk = reader.read_block(1, &mut block).is_err();
    std::fs::write(&data, bytes).unwrap();
    Ok((reader, joined, is_on_disk))
}

fn assert_streams_as_it_reads(path: &Path, options: &ReadOptions) {
    let (whole, (reader, samples, is_on_disk)) =
        (read_waveform(path, options).unwrap(), streamed(path, options).unwrap());
    assert!(is_on_disk && samples == whole.samples, "{}", path.display());
    assert_eq!(
        (reader.is_complex, reader.centre_hz, reader.warnings),
        (whole.is_complex, whole.centre_hz, whole.warnings)
    );
    assert_eq!(
        Some((reader.start_s, reader.sample_period_s.unwrap())),
        whole.time_s.map(|time_s| (time_s.start(), time_s.step()))
    );
}

#[test]
fn a_long_archive_streams_as_it_reads_whole_and_a_damaged_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (path, sent) = (folder.path().join("long.npz"), chirp(600_000));
    let time_s = Grid::new(-3e-7, 1e-9 / 3.0, sent.len()).unwrap();
    write_waveform(&path, &sent, time_s, Some(4e9), &Provenance::default()).unwrap();
    for period_s in [None, Some(1e-9 / 3.0), Some(2e-9)] {
        let mut options = ReadOptions::default();
        options.sample_period_s = period_s;
        assert_streams_as_it_reads(&path, &options);
    }

    // Far beyond the head, first among the times and then among the samples.
    let bytes = std::fs::read(&path).unwrap();
    for place in [bytes.len() / 4, bytes.len() - 100_000] {
        let mut damaged = bytes.clone();
        damaged[place] ^= 1;
        std::fs::write(&path, damaged).unwrap();
        assert!(streamed(&path, &ReadOptions::default()).is_err());
    }
}

#[test]
fn a_long_recording_streams_as_it_reads_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.sigmf-meta");
    std::fs::write(
        path.with_extension("sigmf-data"),
        Vec::from_iter((0..1_200_000u32).map(|byte| (byte % 251) as u8)),
    )
    .unwrap();
    for datatype in ["cu8", "ci16_be", "ri8"] {
        let captures = r#"[{"core:frequency": 4e9}, {"core:sample_start": 290000, "core:frequency": 5e9}]"#;
        let global = format!(r#"{{"core:datatype": "{datatype}", "core:sample_rate": 1e9}}"#);
        std::fs::write(&path, format!(r#"{{"global": {global}, "captures": {captures}}}"#)).unwrap();
        assert_streams_as_it_reads(&path, &ReadOptions::default());
    }
}
