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
