//! Allocation that can fail, and table memory that really goes back to the system.

use crate::error::TryReserveError;
use crate::sync::hooks::{self, Work};
use std::alloc::{self, Layout};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// What blocks of at least `HUGE_PAGE` ask the system for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pages {
    /// Shorter page walks, which are much of a look-up in a large table.
    Huge,
    /// Shorter page faults.
    Small,
}

impl Pages {
    pub(crate) fn huge_if(huge: bool) -> Self {
        if huge { Self::Huge } else { Self::Small }
    }
}

/// Uninitialised memory from the global allocator.
pub(crate) struct Block {
    start: NonNull<u8>,
    layout: Layout,
}

// SAFETY: a block owns plain bytes and gives no access to them.
unsafe impl Send for Block {}

impl Block {
    /// Room for `count` items of `item`'s size and alignment.
    pub(crate) fn new(item: Layout, count: usize, pages: Pages) -> Result<Self, TryReserveError> {
        let layout = Self::layout(item, count)?;
        let start = allocate(layout)?;
        if layout.size() >= HUGE_PAGE {
            advise(start, layout.size(), Advice::Use(pages));
        }
        Ok(Self { start, layout })
    }

    fn layout(item: Layout, count: usize) -> Result<Layout, TryReserveError> {
        let size = item
            .size()
            .checked_mul(count)
            .ok_or(TryReserveError::CapacityOverflow)?;
        let huge = cfg!(target_os = "linux") && size >= HUGE_PAGE;
        let align = item.align().max(if huge { HUGE_PAGE } else { 64 });
        Layout::from_size_align(size, align).map_err(|_| TryReserveError::CapacityOverflow)
    }

    pub(crate) fn start(&self) -> NonNull<u8> {
        self.start
    }

    pub(crate) fn size(&self) -> usize {
        self.layout.size()
    }

    pub(crate) fn into_raw(self) -> NonNull<u8> {
        ManuallyDrop::new(self).start
    }

    /// # Safety
    /// `start` came from `into_raw` on a block made with `item` and `count`, and is used once.
    pub(crate) unsafe fn from_raw(start: NonNull<u8>, item: Layout, count: usize) -> Self {
        let layout = Self::layout(item, count).expect("the block was made with this layout");
        Self { start, layout }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        hooks::count(Work::Freed, self.size());
        // Allocators keep freed memory resident for as long as anything above it lives.
        advise(self.start, self.size(), Advice::Discard);
        // SAFETY: `allocate` returned `start` for this layout.
        unsafe { alloc::dealloc(self.start.as_ptr(), self.layout) };
    }
}

fn allocate(layout: Layout) -> Result<NonNull<u8>, TryReserveError> {
    assert!(layout.size() > 0);
    // SAFETY: the size is not zero.
    NonNull::new(unsafe { alloc::alloc(layout) }).ok_or(TryReserveError::AllocError { layout })
}

#[cfg_attr(not(all(target_os = "linux", not(miri))), allow(dead_code))]
enum Advice {
    Use(Pages),
    Discard,
}

#[cfg(all(target_os = "linux", not(miri)))]
fn advise(start: NonNull<u8>, size: usize, advice: Advice) {
    // Smaller blocks are not worth a system call.
    if size < 64 << 10 {
        return;
    }
    // SAFETY: `sysconf` has no precondition.
    let Ok(page @ 1..) = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }) else {
        return;
    };
    let skip = start.addr().get().wrapping_neg() % page;
    let length = size.saturating_sub(skip) / page * page;
    let advice = match advice {
        Advice::Use(Pages::Huge) => libc::MADV_HUGEPAGE,
        Advice::Use(Pages::Small) => libc::MADV_NOHUGEPAGE,
        Advice::Discard => libc::MADV_DONTNEED,
    };
    // SAFETY: the pages lie wholly inside a block whose contents nobody needs, as it is new or
    // about to be freed. A refusal changes nothing.
    unsafe { libc::madvise(start.as_ptr().wrapping_add(skip).cast(), length, advice) };
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn advise(_: NonNull<u8>, _: usize, _: Advice) {}

/// Asks the allocator for a whole table at once, and gives it back untouched.
///
/// A system that overcommits refuses one absurd request, but would grant the same memory segment
/// by segment and then kill the process for using it.
pub(crate) fn check_available(item: Layout, count: usize) -> Result<(), TryReserveError> {
    let layout = Block::layout(item, count)?;
    let start = std::hint::black_box(allocate(layout)?);
    // SAFETY: just allocated with this layout.
    unsafe { alloc::dealloc(start.as_ptr(), layout) };
    Ok(())
}

/// `Box::new` that reports failure.
pub(crate) fn try_box<T>(value: T) -> Result<Box<T>, TryReserveError> {
    let place = allocate(Layout::new::<T>())?.cast::<T>();
    // SAFETY: a fresh global allocation with the layout of `T`, which is what `Box` owns.
    unsafe {
        place.write(value);
        Ok(Box::from_raw(place.as_ptr()))
    }
}

/// A slice of `len` defaults, or the failure to allocate it.
pub(crate) fn try_slice<T: Default>(len: usize) -> Result<Box<[T]>, TryReserveError> {
    let mut items = Vec::new();
    items
        .try_reserve_exact(len)
        .map_err(|_| refused::<T>(len))?;
    items.resize_with(len, T::default);
    Ok(items.into_boxed_slice())
}

/// Makes room for one more item.
pub(crate) fn try_grow<T>(items: &mut Vec<T>) -> Result<(), TryReserveError> {
    items
        .try_reserve(1)
        .map_err(|_| refused::<T>(items.len() + 1))
}

fn refused<T>(len: usize) -> TryReserveError {
    Layout::array::<T>(len).map_or(TryReserveError::CapacityOverflow, |layout| {
        TryReserveError::AllocError { layout }
    })
}
