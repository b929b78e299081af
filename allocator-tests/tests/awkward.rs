//! An allocator that refuses to align to a page, and grants any size without backing it.

#![cfg(target_os = "linux")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;

const OVERCOMMITTED: usize = 1 << 30;

struct Awkward;

#[global_allocator]
static ALLOCATOR: Awkward = Awkward;

// SAFETY: a request is refused, passed to `System`, or given pages of its own, which are aligned.
unsafe impl GlobalAlloc for Awkward {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() > 1024 {
            return ptr::null_mut();
        }
        if layout.size() < OVERCOMMITTED {
            // SAFETY: the caller's contract is that of `System`.
            return unsafe { System.alloc(layout) };
        }
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping overlaps nothing.
        match unsafe { libc::mmap(ptr::null_mut(), layout.size(), protection, flags, -1, 0) } {
            libc::MAP_FAILED => ptr::null_mut(),
            start => start.cast(),
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the size tells where the block came from.
        unsafe {
            match layout.size() {
                ..OVERCOMMITTED => System.dealloc(block, layout),
                size => _ = libc::munmap(block.cast(), size),
            }
        }
    }
}

#[test]
fn the_maps_work() {
    tidemap_allocator_tests::check_all(1_000_000);
}
