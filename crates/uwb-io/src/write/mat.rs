//! MAT files of level 5, stored without compression.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use uwb_core::Complex64;

use super::Extra;
use crate::ErrorKind;
use crate::error::{Parsed, Problem};

/// MATLAB loads no larger variable from this format.
const MAX_VARIABLE_BYTES: usize = (1 << 31) - 1024;
/// Responses are gathered up to this size, and then written column by column.
const BLOCK_BYTES: usize = 32 << 20;

/// A MATLAB class, with the element type and the bytes of its numbers.
#[derive(Clone, Copy)]
pub(super) struct Class(u32, u32, usize);

pub(super) const DOUBLE: Class = Class(6, 9, 8);
const UINT64: Class = Class(15, 13, 8);
const CHAR: Class = Class(4, 17, 2);
const CELL: Class = Class(1, 14, 0);

pub(super) fn start(file: &mut impl Write) -> io::Result<()> {
    file.write_all(format!("{:116}", "MATLAB 5.0 MAT-file, Platform: any, Created by: uwb").as_bytes())?;
    file.write_all(b"\0\0\0\0\0\0\0\0\x00\x01IM")
}

pub(super) fn ensure_room(bytes: usize) -> Parsed<()> {
    if bytes <= MAX_VARIABLE_BYTES {
        return Ok(());
    }
    Err(Problem::new(
        ErrorKind::TooLarge,
        "a variable in a .mat file holds at most 2 GiB",
        "write .npz, or several files",
    ))
}

fn tag(kind: u32, length: usize) -> Vec<u8> {
    [kind, length as u32].map(u32::to_le_bytes).concat()
}

fn element(kind: u32, bytes: &[u8]) -> Vec<u8> {
    [&tag(kind, bytes.len()), bytes, &[0; 8][..bytes.len().next_multiple_of(8) - bytes.len()]].concat()
}

/// Everything ahead of a variable's numbers, which come as one part or as a real and an imaginary one.
pub(super) fn variable_header(name: &str, class: Class, shape: &[usize], parts: usize) -> Vec<u8> {
    let flags = [class.0 | if parts == 2 { 0x800 } else { 0 }, 0].map(u32::to_le_bytes).concat();
    let sides: Vec<u8> = shape.iter().flat_map(|&side| (side as u32).to_le_bytes()).collect();
    let description = [element(6, &flags), element(5, &sides), element(1, name.as_bytes())].concat();
    let part_bytes = 8 + (shape.iter().product::<usize>() * class.2).next_multiple_of(8);
    [tag(14, description.len() + parts * part_bytes), description].concat()
}

/// What stands ahead of each part of `count` doubles.
pub(super) fn part_header(count: usize) -> Vec<u8> {
    tag(DOUBLE.1, count * DOUBLE.2)
}

pub(super) fn add(file: &mut dyn Write, name: &str, extra: &Extra) -> io::Result<()> {
    let (class, shape, bytes): (Class, Vec<usize>, Vec<u8>) = match extra {
        Extra::Whole(number) => (UINT64, vec![1, 1], number.to_le_bytes().to_vec()),
        Extra::Text(text) => (
            CHAR,
            vec![1, text.encode_utf16().count()],
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        Extra::Texts(texts) => {
            let mut cells = variable_header(name, CELL, &[1, texts.len()], 0).split_off(8);
            texts.iter().try_for_each(|text| add(&mut cells, "", &Extra::Text(text.clone())))?;
            return file.write_all(&[tag(CELL.1, cells.len()), cells].concat());
        }
        Extra::Reals(shape, values) => {
            let (rows, columns) =
                if let [rows, columns] = shape[..] { (rows, columns) } else { (1, values.len()) };
            let by_column =
                (0..columns).flat_map(|column| (0..rows).map(move |row| values[row * columns + column]));
            (DOUBLE, vec![rows, columns], by_column.flat_map(f64::to_le_bytes).collect())
        }
    };
    file.write_all(&[variable_header(name, class, &shape, 1), element(class.1, &bytes)].concat())
}

/// A matrix that arrives row by row, though MATLAB stores it column by column.
pub(super) struct Matrix {
    file: BufWriter<File>,
    /// Where the numbers of each part start.
    parts: Vec<u64>,
    rows: usize,
    columns: usize,
    rows_written: usize,
    block: Vec<Complex64>,
}

impl Matrix {
    pub(super) fn begin(
        mut file: BufWriter<File>,
        name: &str,
        [rows, columns]: [usize; 2],
        is_complex: bool,
    ) -> Parsed<Self> {
        let count = 1 + usize::from(is_complex);
        ensure_room(rows.saturating_mul(columns).saturating_mul(8 * count))?;
        file.write_all(&variable_header(name, DOUBLE, &[rows, columns], count))?;
        let mut parts = Vec::new();
        for _ in 0..count {
            file.write_all(&part_header(rows * columns))?;
            parts.push(file.stream_position()?);
            file.seek(SeekFrom::Current((8 * rows * columns) as i64))?;
        }
        Ok(Self { file, parts, rows, columns, rows_written: 0, block: Vec::new() })
    }

    /// One row that arrives in pieces. It lies in the file just as one column would.
    pub(super) fn begin_row(
        file: BufWriter<File>,
        name: &str,
        length: usize,
        is_complex: bool,
    ) -> Parsed<Self> {
        Ok(Self { rows: length, columns: 1, ..Self::begin(file, name, [1, length], is_complex)? })
    }

    pub(super) fn push(&mut self, rows: &[Complex64]) -> io::Result<()> {
        for row in rows.chunks(self.columns) {
            self.block.extend_from_slice(row);
            if size_of_val(self.block.as_slice()) >= BLOCK_BYTES {
                self.write_block()?;
            }
        }
        Ok(())
    }

    pub(super) fn end(mut self) -> io::Result<BufWriter<File>> {
        self.write_block()?;
        self.file.seek(SeekFrom::End(0))?;
        Ok(self.file)
    }

    fn write_block(&mut self) -> io::Result<()> {
        let height = self.block.len() / self.columns;
        let mut run: Vec<f64> = Vec::with_capacity(height);
        for (part, start) in self.parts.iter().enumerate() {
            for column in 0..self.columns {
                run.clear();
                run.extend(
                    self.block
                        .iter()
                        .skip(column)
                        .step_by(self.columns)
                        .map(|value| if part == 0 { value.re } else { value.im }),
                );
                // When one block holds all rows, the columns follow each other.
                if column == 0 || height < self.rows {
                    self.file
                        .seek(SeekFrom::Start(start + 8 * (column * self.rows + self.rows_written) as u64))?;
                }
                self.file.write_all(bytemuck::cast_slice(&run))?;
            }
        }
        self.rows_written += height;
        self.block.clear();
        Ok(())
    }
}
