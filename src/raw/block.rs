//! Memory for tables: not resident until it is used, and back with the system once it is dropped.
//!
//! A block has one of three sources. Its size and address tell which, so that a bare pointer is
//! enough to free it. With `align` the alignment that the block needs:
//!
//! | source | size | address |
//! |---|---|---|
//! | `Heap`: the global allocator | under `LARGE` | any multiple of `align` |
//! | `Mapped`: the kernel | `LARGE` or more | an even multiple |
//! | `Padded`: the allocator, when nothing can be mapped | `LARGE` or more | an odd multiple |
//!
//! A padded block is aligned by hand, and the word before it holds its offset in the allocation.
//! The allocator is thus asked for a word's alignment, for which it can hand out untouched zeros.

use super::fallible::allocate;
use super::mapping::{self, Pages};
use crate::error::TryReserveError;
use crate::sync::hooks::{self, Work};
use std::alloc::{self, Layout};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::ptr::NonNull;

/// Smaller blocks are not worth three system calls.
const LARGE: usize = 128 << 10;
const CACHE_LINE: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Heap,
    Mapped,
    Padded,
}

/// Owned bytes, aligned to a cache line at least.
pub(crate) struct Block {
    start: NonNull<u8>,
    layout: Layout,
}

// SAFETY: a block owns plain bytes and gives no access to them.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

impl Block {
    /// Uninitialised room for `count` items of `item`'s size and alignment.
    ///
    /// # Panics
    /// If that is no bytes at all.
    pub(crate) fn new(item: Layout, count: usize, pages: Pages) -> Result<Self, TryReserveError> {
        Self::obtain(array(item, count)?, pages, false)
    }

    /// As `new`, with every byte zero. A mapped block is not written to for that.
    pub(crate) fn zeroed(
        item: Layout,
        count: usize,
        pages: Pages,
    ) -> Result<Self, TryReserveError> {
        Self::obtain(array(item, count)?, pages, true)
    }

    fn obtain(layout: Layout, pages: Pages, zeroed: bool) -> Result<Self, TryReserveError> {
        let start = if layout.size() < LARGE {
            allocate(layout, zeroed)?
        } else if let Some(start) = mapping::map(layout.size(), 2 * layout.align(), pages) {
            start
        } else {
            allocate_padded(layout, zeroed)?
        };
        Ok(Self { start, layout })
    }

    fn source(&self) -> Source {
        if self.size() < LARGE {
            Source::Heap
        } else if self.start.addr().get() & self.layout.align() == 0 {
            Source::Mapped
        } else {
            Source::Padded
        }
    }

    pub(crate) fn start(&self) -> NonNull<u8> {
        self.start
    }

    pub(crate) fn size(&self) -> usize {
        self.layout.size()
    }

    /// Hints that `bytes` are about to be written, so that one system call can replace a fault for
    /// each page. The contents do not change, and other threads may be using them. Whatever part of
    /// the range lies beyond the block is ignored.
    pub(crate) fn populate(&self, bytes: Range<usize>) {
        let bytes = bytes.start..bytes.end.min(self.size());
        if self.source() == Source::Mapped && !bytes.is_empty() {
            // SAFETY: the block is mapped, and the range lies within it.
            unsafe { mapping::populate(self.start, bytes) };
        }
    }

    /// Gives the last `bytes`, a multiple of `HUGE_PAGE`, back to the system, if the block is mapped
    /// and has twice as many. Says whether it did. Dropping a large block then takes bounded steps.
    pub(crate) fn shorten(&mut self, bytes: usize) -> bool {
        let rest = self.size().saturating_sub(bytes);
        let whole_pages = (bytes | rest) % mapping::HUGE_PAGE == 0;
        if self.source() != Source::Mapped || rest < bytes || !whole_pages {
            return false;
        }
        hooks::count(Work::Freed, bytes);
        // SAFETY: the range is the end of the mapping, and no longer part of the block afterwards.
        unsafe { mapping::unmap_end(self.start.add(rest), bytes) };
        self.layout = Layout::from_size_align(rest, self.layout.align()).expect("it was larger");
        true
    }

    pub(crate) fn into_raw(self) -> NonNull<u8> {
        ManuallyDrop::new(self).start
    }

    /// # Safety
    /// `start` came from `into_raw` on a block made with `item` and `count`, and at most one of the
    /// blocks rebuilt from it is dropped, after the last use of any.
    pub(crate) unsafe fn from_raw(start: NonNull<u8>, item: Layout, count: usize) -> Self {
        let layout = array(item, count).expect("the block was made with this layout");
        Self { start, layout }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        hooks::count(Work::Freed, self.size());
        // SAFETY: each arm undoes the call that `obtain` made with this layout.
        unsafe {
            match self.source() {
                Source::Heap => alloc::dealloc(self.start.as_ptr(), self.layout),
                Source::Mapped => mapping::unmap(self.start, self.size()),
                Source::Padded => free_padded(self.start, self.layout),
            }
        }
    }
}

fn array(item: Layout, count: usize) -> Result<Layout, TryReserveError> {
    let size = item.size().checked_mul(count);
    size.and_then(|size| Layout::from_size_align(size, item.align().max(CACHE_LINE)).ok())
        .ok_or(TryReserveError::CapacityOverflow)
}

/// An allocation that holds a word, and after it `layout` at an odd multiple of its alignment.
fn padded(layout: Layout) -> Result<Layout, TryReserveError> {
    let size = layout.size().checked_add(2 * layout.align());
    size.and_then(|size| Layout::from_size_align(size, size_of::<usize>()).ok())
        .ok_or(TryReserveError::CapacityOverflow)
}

fn allocate_padded(layout: Layout, zeroed: bool) -> Result<NonNull<u8>, TryReserveError> {
    let first = allocate(padded(layout)?, zeroed)?;
    let period = 2 * layout.align();
    let offset = period - first.addr().get().wrapping_add(layout.align()) % period;
    // SAFETY: the offset is whole words, at least one and at most the padding.
    unsafe {
        let start = first.add(offset);
        start.cast::<usize>().sub(1).write(offset);
        Ok(start)
    }
}

/// # Safety
/// `allocate_padded` returned `start` for `layout`, and nothing uses the block any more.
unsafe fn free_padded(start: NonNull<u8>, layout: Layout) {
    let whole = padded(layout).expect("the block was made with this layout");
    // SAFETY: the word before the block leads back to the start of that allocation.
    unsafe {
        let offset = start.cast::<usize>().sub(1).read();
        alloc::dealloc(start.sub(offset).as_ptr(), whole);
    }
}

/// Fails if a whole table of `count` items could not be had. It touches no memory.
///
/// Untouched blocks are granted one by one far beyond what the machine holds, and the process is
/// killed for using them. So the total is first held against memory and swap, since an allocator
/// may overcommit too. Then the allocator is asked for it, so that a limit which the program keeps
/// there applies to reservations even though their blocks are mapped.
pub(crate) fn check_available(item: Layout, count: usize) -> Result<(), TryReserveError> {
    let layout = array(item, count)?;
    if layout.size() < LARGE {
        // The blocks themselves will come from the allocator, which can refuse them then.
        return Ok(());
    }
    if mapping::memory_and_swap().is_some_and(|most| layout.size() as u128 > most) {
        return Err(TryReserveError::AllocError { layout });
    }
    let whole = padded(layout)?;
    // The compiler may otherwise remove an unused allocation, and assume that it succeeded.
    let start = std::hint::black_box(allocate(whole, false)?);
    // SAFETY: just allocated with this layout.
    unsafe { alloc::dealloc(start.as_ptr(), whole) };
    Ok(())
}

#[cfg(test)]
mod tests;
