//! Shared numbers that steer work and protect nothing.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A number for which any stale value is safe. It orders no memory, so loom need not follow it.
#[derive(Default)]
pub(crate) struct RelaxedUsize(AtomicUsize);

impl RelaxedUsize {
    pub(crate) fn new(value: usize) -> Self {
        Self(AtomicUsize::new(value))
    }

    #[inline]
    pub(crate) fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Leaves the cache line alone if it has that value.
    #[inline]
    pub(crate) fn set(&self, value: usize) {
        if self.get() != value {
            self.0.store(value, Relaxed);
        }
    }

    /// Wraps, and returns the value before.
    #[inline]
    pub(crate) fn add(&self, change: isize) -> usize {
        self.0.fetch_add(change as usize, Relaxed)
    }

    /// `add` for an amount that may not fit an `isize`.
    pub(crate) fn increase(&self, amount: usize) {
        self.0.fetch_add(amount, Relaxed);
    }

    pub(crate) fn decrease(&self, amount: usize) {
        self.0.fetch_sub(amount, Relaxed);
    }

    /// Returns the value before.
    pub(crate) fn raise(&self, least: usize) -> usize {
        self.0.fetch_max(least, Relaxed)
    }

    /// Returns whether it was `old`, and so is now `new`.
    pub(crate) fn replace(&self, old: usize, new: usize) -> bool {
        self.0.compare_exchange(old, new, Relaxed, Relaxed).is_ok()
    }
}
