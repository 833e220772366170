//! How much a file may ask for.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::ErrorKind;
use crate::error::{Parsed, Problem};

const MIB: u64 = 1 << 20;
/// The most memory that one file may take, and so the largest file.
pub(crate) const MAX_BYTES: u64 = 16 * 1024 * MIB;
pub(crate) const MAX_TEXT_BYTES: u64 = 2048 * MIB;
/// Structs, cells and groups within each other.
pub(crate) const MAX_DEPTH: usize = 32;
pub(crate) const MAX_DIMENSIONS: usize = 32;
/// Any file may unpack to this much, and beyond it to `MAX_EXPANSION` times its own size.
const FREE_BYTES: u64 = 256 * MIB;
const MAX_EXPANSION: u64 = 200;
const REMEDY_FOR_MEMORY: &str = "read fewer or smaller files at a time, or use a machine with more memory";

/// The memory that the rest of a file may take.
pub(crate) struct Budget(u64);

impl Budget {
    pub(crate) fn for_file(length: u64) -> Self {
        Self(length.saturating_mul(MAX_EXPANSION).saturating_add(FREE_BYTES).min(MAX_BYTES))
    }

    pub(crate) fn spend(&mut self, count: usize, bytes_each: usize) -> Parsed<()> {
        let left = self.0.checked_sub((count as u64).saturating_mul(bytes_each as u64));
        self.0 = left.ok_or_else(|| {
            too_large("the content would unpack to more than 256 MiB plus 200 times the file's size, or to more than 16 GiB")
        })?;
        make_room(count.saturating_mul(bytes_each))
    }

    /// Gives back what was spent on something that is not kept.
    pub(crate) fn refund(&mut self, bytes: usize) {
        self.0 += bytes as u64;
    }

    /// An empty vector with room for `count` values.
    pub(crate) fn vector<T>(&mut self, count: usize) -> Parsed<Vec<T>> {
        self.spend(count, size_of::<T>())?;
        let mut vector = Vec::new();
        vector.try_reserve_exact(count).map_err(|_| no_memory())?;
        Ok(vector)
    }

    /// `count` zeros, which take no memory until they are touched.
    pub(crate) fn zeros<T: bytemuck::Zeroable>(&mut self, count: usize) -> Parsed<Vec<T>> {
        self.spend(count, size_of::<T>())?;
        bytemuck::try_zeroed_vec(count).map_err(|()| no_memory())
    }
}

/// Passes if the process has memory for `bytes` more. Small requests, as for a row or for one
/// sweep of a folder, are counted up, and memory is asked about once they amount to something.
pub(crate) fn make_room(bytes: usize) -> Parsed<()> {
    const STRIDE_BYTES: u64 = 8 * MIB;
    static REQUESTED: AtomicU64 = AtomicU64::new(0);
    let bytes = bytes as u64;
    if bytes < STRIDE_BYTES - REQUESTED.fetch_add(bytes, Ordering::Relaxed) % STRIDE_BYTES {
        return Ok(());
    }
    match uwb_core::memory::ensure("", bytes.max(STRIDE_BYTES) as f64, "") {
        Err(uwb_core::Error::OutOfMemory { needed_bytes, available_bytes, .. }) => {
            let [needed, available] =
                [needed_bytes, available_bytes].map(|bytes| uwb_core::Quantity(bytes, "B"));
            let cause =
                format!("reading needs about {needed:.3} more of memory, and {available:.3} are available");
            Err(Problem::new(ErrorKind::TooLarge, cause, REMEDY_FOR_MEMORY))
        }
        _ => Ok(()),
    }
}

pub(crate) fn no_memory() -> Problem {
    Problem::new(ErrorKind::TooLarge, "there is not enough memory for the content", REMEDY_FOR_MEMORY)
}

pub(crate) fn too_large(cause: &str) -> Problem {
    Problem::new(ErrorKind::TooLarge, cause, "if the file is sound, split it or save it uncompressed")
}

pub(crate) fn deeper(depth: usize) -> Parsed<usize> {
    if depth < MAX_DEPTH {
        return Ok(depth + 1);
    }
    Err(Problem::new(
        ErrorKind::TooLarge,
        format!("the content is nested more than {MAX_DEPTH} deep"),
        "save the array by itself",
    ))
}

/// The number of elements in a shape.
pub(crate) fn element_count(shape: &[usize]) -> Parsed<usize> {
    let count = shape.iter().try_fold(1usize, |count, &side| count.checked_mul(side.max(1)));
    match count.filter(|_| shape.len() <= MAX_DIMENSIONS) {
        Some(count) => Ok(if shape.contains(&0) { 0 } else { count }),
        None => Err(Problem::corrupt("an array has an impossible shape")),
    }
}

/// Runs another crate's parser, which has not promised never to panic on a corrupt file.
#[cfg(any(feature = "hdf5", feature = "xlsx"))]
pub(crate) fn guarded<T>(parse: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err(Problem::corrupt("its structure makes no sense")))
}
