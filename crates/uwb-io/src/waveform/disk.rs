//! Long vectors that stay in their files: `.npy`, members of `.npz` that are not compressed, and SigMF.
//!
//! Whatever is unusual or wrong about a file gives `None`, and is left to the usual reader to say.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use uwb_core::Complex64;
use zip::{CompressionMethod, ZipArchive};

use super::{BLOCK_SAMPLES, HEAD_SAMPLES};
use crate::array::{Class, Scalar};
use crate::error::{Parsed, Problem};
use crate::formats::numpy::read_header;
use crate::formats::sigmf::Samples;
use crate::limits::element_count;
use crate::{Error, text};

/// The place and the type of more than a block of numbers in an open file.
#[derive(Debug)]
pub(super) struct Vector {
    path: PathBuf,
    file: File,
    offset: u64,
    pub(super) samples: usize,
    scalar: Scalar,
    pub(super) is_complex: bool,
    /// What stands for zero.
    zero: Complex64,
}

impl Vector {
    pub(super) fn of_npy(path: &Path) -> Option<Self> {
        Self::of_array(path, 0, std::fs::metadata(path).ok()?.len())
    }

    /// The archive's one signal, and its `time_s` if it has that. All else in it has to be small.
    pub(super) fn of_npz(path: &Path) -> Option<(Self, Option<Self>)> {
        let mut archive = ZipArchive::new(BufReader::new(text::open(path).ok()?.0)).ok()?;
        let (mut signal, mut times) = (None, None);
        for index in 0..archive.len() {
            let mut entry = archive.by_index(index).ok()?;
            if entry.size() < HEAD_SAMPLES as u64 {
                continue;
            }
            let start = entry.data_start().filter(|_| entry.compression() == CompressionMethod::Stored)?;
            let slot = if entry.name_raw() == b"time_s.npy" { &mut times } else { &mut signal };
            if slot.replace(Self::of_array(path, start, entry.size())?).is_some() {
                return None;
            }
            // Reading to the end is what makes an archive check its checksum.
            io::copy(&mut entry, &mut io::sink()).ok()?;
        }
        let signal = signal?;
        times
            .as_ref()
            .is_none_or(|times| times.samples == signal.samples && !times.is_complex)
            .then_some((signal, times))
    }

    pub(super) fn of_sigmf(path: &Path) -> Option<Self> {
        let Samples { path, scalar, is_complex, zero, channels: 1 } = Samples::of(path).ok()? else {
            return None;
        };
        let (file, length) = text::open(&path).ok()?;
        let size = (scalar.bytes << u8::from(is_complex)) as u64;
        let samples = usize::try_from(length / size).ok()?;
        let vector = Self { path, file, offset: 0, samples, scalar, is_complex, zero };
        (length.is_multiple_of(size) && samples > BLOCK_SAMPLES).then_some(vector)
    }

    /// The `.npy` array in these bytes of a file.
    fn of_array(path: &Path, start: u64, length: u64) -> Option<Self> {
        let (mut file, _) = text::open(path).ok()?;
        file.seek(SeekFrom::Start(start)).ok()?;
        let header = read_header(&mut file).ok()?;
        let samples = element_count(&header.shape).ok()?;
        let (letter, size) =
            header.descriptor.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
        let size: usize = size.parse().ok()?;
        let is_complex = letter == "c";
        let class = match letter {
            "f" | "c" => Class::Float,
            "i" => Class::Signed,
            "u" => Class::Unsigned,
            _ => return None,
        };
        let scalar = Scalar::new(class, size >> u8::from(is_complex), header.descriptor.starts_with('>'))?;
        let offset = file.stream_position().ok()?;
        let is_vector = header.shape.contains(&samples);
        let bytes = (samples as u64).checked_mul((scalar.bytes << u8::from(is_complex)) as u64);
        let is_whole = bytes == start.checked_add(length)?.checked_sub(offset);
        let vector =
            Self { path: path.to_owned(), file, offset, samples, scalar, is_complex, zero: Complex64::ZERO };
        (is_vector && is_whole && samples > BLOCK_SAMPLES).then_some(vector)
    }

    /// Replaces `samples` with `count` of them from `first` on.
    pub(super) fn read(
        &mut self,
        first: usize,
        count: usize,
        samples: &mut Vec<Complex64>,
    ) -> Result<(), Error> {
        let size = self.scalar.bytes << u8::from(self.is_complex);
        let mut bytes = vec![0; count * size];
        let mut fetch = || -> Parsed<()> {
            self.file.seek(SeekFrom::Start(self.offset + (first * size) as u64))?;
            Ok(self.file.read_exact(&mut bytes)?)
        };
        fetch().map_err(|problem: Problem| problem.in_file(&self.path))?;
        samples.clear();
        samples.extend(self.scalar.decode_all(&bytes, self.is_complex).map(|value| value - self.zero));
        Ok(())
    }

    /// Its first value and its step, if it rises evenly.
    pub(super) fn start_and_step(&mut self) -> Option<(f64, f64)> {
        /// Of a step, as for any axis.
        const TOLERANCE: f64 = 0.01;
        let mut block = Vec::new();
        let [first, last] =
            [0, self.samples - 1].map(|index| self.read(index, 1, &mut block).ok().map(|()| block[0].re));
        let first = first?;
        let step = Some((last? - first) / (self.samples - 1) as f64)
            .filter(|step| step.is_normal() && *step > 0.0)?;
        let time = |index: usize| first + index as f64 * step;
        for start in (0..self.samples).step_by(BLOCK_SAMPLES) {
            self.read(start, BLOCK_SAMPLES.min(self.samples - start), &mut block).ok()?;
            if !block
                .iter()
                .zip(start..)
                .all(|(value, index)| (value.re - time(index)).abs() <= TOLERANCE * step)
            {
                return None;
            }
        }
        Some((first, step))
    }
}
