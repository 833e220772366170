//! The system's allocator, which also asks Linux for huge pages behind large blocks, as NumPy does.
//!
//! Faults on small pages take a quarter of a short analysis. This is the workspace's only `unsafe`; the
//! libraries and their tests run on the plain allocator.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// The least block that is sure to hold a whole huge page of 2 MiB.
const LARGE_BYTES: usize = 4 << 20;
const PAGE_BYTES: usize = 4 << 10;

pub(crate) struct HugePages;

/// Returns `block`. A system that has no huge pages, or larger ordinary ones, refuses, which does no harm.
fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
    if bytes >= LARGE_BYTES && !block.is_null() {
        // The whole of the first page: a mapping that is split in two can no longer grow in place.
        let ahead = block.addr() % PAGE_BYTES;
        // SAFETY: these pages are mapped, and this advice changes neither their content nor their access.
        unsafe {
            nix::libc::madvise(block.wrapping_sub(ahead).cast(), ahead + bytes, nix::libc::MADV_HUGEPAGE)
        };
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
