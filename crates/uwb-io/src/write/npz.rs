//! `.npz` archives, stored without compression.
//!
//! The container is written here because an array's header has to be filled in after its data,
//! when the number of rays is known, and zip libraries cannot go back into an entry.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use crc32fast::Hasher;

use super::Extra;

/// The fixed length of an array's header.
const HEADER_BYTES: usize = 192;
/// Zip 4.5, which has 64-bit sizes.
const VERSION: u16 = 45;
/// 1 January 1980: the same data always give the same bytes.
const DATE: u16 = 0x21;

#[derive(Default)]
struct Entry {
    name: String,
    offset: u64,
    length: u64,
    checksum: u32,
}

pub(super) struct Npz {
    file: BufWriter<File>,
    entries: Vec<Entry>,
    open: Entry,
    checksum: Hasher,
}

/// The header of an `.npy` array; `descriptor` is such as `<c16`.
pub(super) fn array_header(descriptor: &str, shape: &[usize]) -> Vec<u8> {
    let sides: String = shape.iter().map(|side| format!("{side}, ")).collect();
    let dictionary =
        format!("{{'descr': '{descriptor}', 'fortran_order': False, 'shape': ({}), }}", sides.trim_end());
    let text = format!("{dictionary:width$}\n", width = HEADER_BYTES - 11);
    [b"\x93NUMPY\x01\x00", &(text.len() as u16).to_le_bytes()[..], text.as_bytes()].concat()
}

impl Entry {
    /// What the local and the central header share, up to the length of the name.
    fn common_fields(&self) -> Vec<u8> {
        let short = [VERSION, 0, 0, 0, DATE].map(u16::to_le_bytes).concat();
        [
            short,
            [self.checksum, u32::MAX, u32::MAX].map(u32::to_le_bytes).concat(),
            (self.name.len() as u16).to_le_bytes().to_vec(),
        ]
        .concat()
    }

    fn local_header(&self) -> Vec<u8> {
        let sizes = [self.length; 2].map(u64::to_le_bytes).concat();
        [b"PK\x03\x04", &self.common_fields()[..], &[20, 0], self.name.as_bytes(), &[1, 0, 16, 0], &sizes]
            .concat()
    }

    fn central_header(&self) -> Vec<u8> {
        let sizes = [self.length, self.length, self.offset].map(u64::to_le_bytes).concat();
        let fixed = [
            b"PK\x01\x02",
            &VERSION.to_le_bytes()[..],
            &self.common_fields(),
            &[28, 0],
            &[0; 10],
            &[0xff; 4],
        ]
        .concat();
        [&fixed, self.name.as_bytes(), &[1, 0, 24, 0], &sizes].concat()
    }
}

impl Npz {
    pub(super) fn new(file: BufWriter<File>) -> Self {
        Self { file, entries: Vec::new(), open: Entry::default(), checksum: Hasher::new() }
    }

    /// Starts an array, leaving room for its headers.
    pub(super) fn begin(&mut self, name: &str) -> io::Result<()> {
        self.open =
            Entry { name: format!("{name}.npy"), offset: self.file.stream_position()?, ..Entry::default() };
        self.checksum.reset();
        self.file.write_all(&vec![0; self.open.local_header().len() + HEADER_BYTES])
    }

    pub(super) fn end(&mut self, descriptor: &str, shape: &[usize]) -> io::Result<()> {
        let (mut entry, header, mut whole) =
            (std::mem::take(&mut self.open), array_header(descriptor, shape), Hasher::new());
        whole.update(&header);
        whole.combine(&self.checksum);
        (entry.checksum, entry.length) = (whole.finalize(), entry.length + HEADER_BYTES as u64);
        self.file.seek(SeekFrom::Start(entry.offset))?;
        self.file.write_all(&[entry.local_header(), header].concat())?;
        self.file.seek(SeekFrom::End(0))?;
        self.entries.push(entry);
        Ok(())
    }

    pub(super) fn add(&mut self, name: &str, extra: &Extra) -> io::Result<()> {
        let (descriptor, shape, bytes): (String, &[usize], Vec<u8>) = match extra {
            Extra::Whole(number) => ("<u8".to_owned(), &[], number.to_le_bytes().to_vec()),
            Extra::Text(text) => (
                format!("<U{}", text.chars().count()),
                &[],
                text.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
            ),
            Extra::Reals(shape, values) => ("<f8".to_owned(), shape, bytemuck::cast_slice(values).to_vec()),
            Extra::Texts(texts) => {
                let width = texts.iter().map(|text| text.chars().count()).fold(1, usize::max);
                let padded =
                    texts.iter().flat_map(|text| text.chars().chain(std::iter::repeat('\0')).take(width));
                let bytes = padded.flat_map(|letter| u32::from(letter).to_le_bytes()).collect();
                (format!("<U{width}"), &[texts.len()], bytes)
            }
        };
        self.begin(name)?;
        self.write_all(&bytes)?;
        self.end(&descriptor, shape)
    }

    pub(super) fn finish(mut self) -> io::Result<BufWriter<File>> {
        let directory: Vec<u8> = self.entries.iter().flat_map(Entry::central_header).collect();
        let (start, length, count) =
            (self.file.stream_position()?, directory.len() as u64, self.entries.len() as u64);
        let versions = [VERSION; 2].map(u16::to_le_bytes).concat();
        let end_64 = [
            b"PK\x06\x06",
            &44u64.to_le_bytes()[..],
            &versions,
            &[0, count, count, length, start].map(u64::to_le_bytes).concat(),
        ]
        .concat();
        let locator =
            [b"PK\x06\x07", &[0; 4][..], &(start + length).to_le_bytes(), &1u32.to_le_bytes()].concat();
        let short =
            [length, start].map(|value| u32::try_from(value).unwrap_or(u32::MAX).to_le_bytes()).concat();
        let end = [
            b"PK\x05\x06",
            &[0, 0, count as u16, count as u16].map(u16::to_le_bytes).concat()[..],
            &short,
            &[0; 2],
        ]
        .concat();
        self.file.write_all(&[directory, end_64, locator, end].concat())?;
        Ok(self.file)
    }
}

/// Writes into the open array.
impl Write for Npz {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_all(bytes)?;
        self.checksum.update(bytes);
        self.open.length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
