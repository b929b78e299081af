//! A box that is filled once, without waiting.
//!
//! # Orderings
//! Filling the box releases its contents to every load that finds it full. Both are `SeqCst`, as a
//! look-up that finds a map's box empty reports a miss, which must be linearizable.
//!
//! Weakening either fails the loom model `once_box::a_reader_sees_no_table_or_a_whole_one`. A loser
//! that does not acquire fails `once_box::striped_first_writes_share_a_table`.

use crate::sync::{AtomicPtr, SeqCst, null_pointer};
use std::marker::PhantomData;
use std::ptr;

/// Threads that race to fill it each bring a value, and the losers drop theirs.
pub(crate) struct OnceBox<T> {
    value: AtomicPtr<T>,
    owns: PhantomData<*mut T>,
}

// SAFETY: it owns a `T`, as a `Box` does.
unsafe impl<T: Send> Send for OnceBox<T> {}
// SAFETY: threads share the `T`, and one may fill in what another drops.
unsafe impl<T: Send + Sync> Sync for OnceBox<T> {}

impl<T> Default for OnceBox<T> {
    fn default() -> Self {
        Self {
            value: AtomicPtr::default(),
            owns: PhantomData,
        }
    }
}

impl<T> OnceBox<T> {
    pub(crate) const fn new() -> Self {
        Self {
            value: null_pointer(),
            owns: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: once set, the pointer is a box that lives as long as `self`.
        unsafe { self.value.load(SeqCst).as_ref() }
    }

    pub(crate) fn take(&mut self) -> Option<Box<T>> {
        let value = crate::sync::take_pointer(&mut self.value);
        // SAFETY: it came from `Box::into_raw`, and `&mut self` ends every borrow of it.
        (!value.is_null()).then(|| unsafe { Box::from_raw(value) })
    }

    /// Stores `value` unless the box is full, and returns what it then holds.
    #[cold]
    pub(crate) fn fill(&self, value: Box<T>) -> &T {
        let mine = Box::into_raw(value);
        let held = match self
            .value
            .compare_exchange(ptr::null_mut(), mine, SeqCst, SeqCst)
        {
            Ok(_) => mine,
            Err(theirs) => {
                // SAFETY: `mine` was never shared.
                drop(unsafe { Box::from_raw(mine) });
                theirs
            }
        };
        // SAFETY: as in `get`.
        unsafe { &*held }
    }
}

impl<T> Drop for OnceBox<T> {
    fn drop(&mut self) {
        self.take();
    }
}
