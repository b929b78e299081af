//! An allocator under which an execution repeats exactly, and a use after free shows.
//!
//! loom replays a schedule from the start, and `StripedMap` orders its locks by address, so
//! addresses must repeat too. The maps' tables, stripes and entries are all aligned to a cache line
//! and loom's own data never is, so alignment picks out what goes in the arena. The arena reuses
//! nothing within an execution and fills what is freed with garbage, on which loom panics. At the
//! end, that garbage must be intact.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;

const SIZE: usize = 1 << 20;
const ALIGN: usize = 128;
const POISON: u8 = 0xDD;

struct State {
    start: Cell<*mut u8>,
    /// The bytes handed out, while an execution runs.
    used: Cell<Option<usize>>,
    /// The bytes that the last execution used.
    stale: Cell<usize>,
    live: Cell<usize>,
}

thread_local! {
    static STATE: State = const {
        State {
            start: Cell::new(ptr::null_mut()),
            used: Cell::new(None),
            stale: Cell::new(SIZE),
            live: Cell::new(0),
        }
    };
}

/// This thread's arena, for the length of one execution.
pub(super) struct Arena(());

impl Arena {
    pub(super) fn open() -> Self {
        STATE.with(|state| {
            if state.start.get().is_null() {
                let layout = Layout::from_size_align(SIZE, ALIGN).unwrap();
                // SAFETY: the size is not zero.
                state.start.set(unsafe { System.alloc(layout) });
                assert!(!state.start.get().is_null());
            }
            // SAFETY: these bytes are the arena's, and the execution that used them is over.
            unsafe { state.start.get().write_bytes(POISON, state.stale.get()) };
            state.used.set(Some(0));
        });
        Self(())
    }

    /// Checks that nothing is left.
    pub(super) fn close(self) {
        STATE.with(|state| {
            let used = state.used.take().expect("the arena is open");
            assert_eq!(state.live.get(), 0, "blocks outlived the map");
            // SAFETY: these bytes are the arena's. `open` gave them all a value, and no other thread
            // runs meanwhile.
            let bytes = unsafe { std::slice::from_raw_parts(state.start.get(), used) };
            let dirty = bytes
                .chunks(ALIGN)
                .filter(|line| **line != [POISON; ALIGN][..line.len()]);
            assert_eq!(dirty.count(), 0, "freed memory was written to");
            state.stale.set(used);
        })
    }
}

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: the arena hands out aligned, disjoint ranges. It starts over only after `close` has found
// all of them freed.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        STATE.with(|state| match state.used.get() {
            Some(used) if (64..=ALIGN).contains(&layout.align()) => {
                let at = used.next_multiple_of(layout.align());
                if at + layout.size() > SIZE {
                    return ptr::null_mut();
                }
                state.used.set(Some(at + layout.size()));
                state.live.set(state.live.get() + 1);
                state.start.get().wrapping_add(at)
            }
            // SAFETY: by the caller's promise.
            _ => unsafe { System.alloc(layout) },
        })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block is the caller's to give up.
        unsafe { std::hint::black_box(block).write_bytes(POISON, layout.size().min(SIZE)) };
        STATE.with(|state| {
            let start = state.start.get();
            if !start.is_null() && block.addr().wrapping_sub(start.addr()) < SIZE {
                state.live.set(state.live.get().wrapping_sub(1));
            } else {
                // SAFETY: what is not the arena's came from `System`.
                unsafe { System.dealloc(block, layout) };
            }
        });
    }
}
