//! Small allocations that report failure instead of aborting.

use crate::error::TryReserveError;
use std::alloc::{self, Layout};
use std::ptr::NonNull;

/// Memory from the global allocator.
pub(super) fn allocate(layout: Layout, zeroed: bool) -> Result<NonNull<u8>, TryReserveError> {
    assert!(layout.size() > 0);
    // SAFETY: the size is not zero.
    let start = unsafe {
        match zeroed {
            true => alloc::alloc_zeroed(layout),
            false => alloc::alloc(layout),
        }
    };
    NonNull::new(start).ok_or(TryReserveError::AllocError { layout })
}

/// `Box::new` that reports failure.
pub(crate) fn try_box<T>(value: T) -> Result<Box<T>, TryReserveError> {
    let place = allocate(Layout::new::<T>(), false)?.cast::<T>();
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
