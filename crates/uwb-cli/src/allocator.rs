//! The C library's allocator, with Linux asked for huge pages behind it, as NumPy asks for its arrays.
//!
//! Faults on small pages take up to a quarter of a short run. This is the workspace's only `unsafe`; the
//! libraries and their tests run on the plain allocator.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use nix::libc;

const PAGE_BYTES: usize = 4 << 10;
/// The least block that is sure to hold a whole huge page of 2 MiB.
const LARGE_BYTES: usize = 4 << 20;
/// The heap grows by this much at a time, so that huge pages fit into it.
const HEAP_STEP_BYTES: i32 = 16 << 20;
/// Smaller blocks come from the heap, which keeps twice as much when it is freed. The library moves to these
/// two values by itself once it has seen such a block, but not after its step has been set.
const MAPPED_BYTES: i32 = 32 << 20;
/// With less memory than this, what the heap keeps could be missed.
const PLENTY_BYTES: u64 = 2 << 30;

/// Where the heap starts, or 0 if it is left alone; and where it ended when it was last advised.
static HEAP_START: AtomicUsize = AtomicUsize::new(0);
static HEAP_END: AtomicUsize = AtomicUsize::new(0);

pub(crate) struct HugePages;

/// Brings smaller blocks into huge pages too. Call it before any thread starts.
pub(crate) fn enlarge_heap() {
    if uwb_toolkit::core::memory::available_bytes().is_some_and(|bytes| bytes >= PLENTY_BYTES) {
        // SAFETY: these only set thresholds, and no other thread is allocating.
        unsafe {
            libc::mallopt(libc::M_TOP_PAD, HEAP_STEP_BYTES);
            libc::mallopt(libc::M_MMAP_THRESHOLD, MAPPED_BYTES);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * MAPPED_BYTES);
        }
        HEAP_START.store(heap_end(), Relaxed);
        HEAP_END.store(heap_end(), Relaxed);
    }
}

fn heap_end() -> usize {
    // SAFETY: with no increment it only reads the break.
    unsafe { libc::sbrk(0) }.addr()
}

/// A system that has no huge pages refuses, as any does for a range that is gone. Neither does harm.
fn advise(start: usize, end: usize) {
    // The whole of the first page: a mapping that is split in two can no longer grow in place.
    let start = start - start % PAGE_BYTES;
    // SAFETY: this advice changes neither the content of pages nor access to them.
    unsafe {
        libc::madvise(std::ptr::without_provenance_mut(start), end.saturating_sub(start), libc::MADV_HUGEPAGE)
    };
}

/// Returns `block`.
fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    if bytes < PAGE_BYTES || block.is_null() {
        return block;
    }
    if bytes >= LARGE_BYTES {
        advise(block.addr(), block.addr() + bytes);
    }
    let start = HEAP_START.load(Relaxed);
    if start != 0 && HEAP_END.load(Relaxed) != heap_end() {
        HEAP_END.store(heap_end(), Relaxed);
        advise(start, heap_end());
    }
    block
}

// SAFETY: each method hands its arguments, with the caller's guarantees, to `System`, and returns its result.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
