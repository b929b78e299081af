//! A `&'static T` that a constant can hold.

use std::ptr::NonNull;

/// Rust 1.85 lets a constant point to a static with atomics in it, but not refer to one.
pub(crate) struct StaticRef<T>(NonNull<T>);

impl<T> Clone for StaticRef<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for StaticRef<T> {}

impl<T> StaticRef<T> {
    #[inline]
    pub(crate) const fn new(target: &'static T) -> Self {
        // SAFETY: a reference is not null.
        Self(unsafe { NonNull::new_unchecked(std::ptr::from_ref(target).cast_mut()) })
    }

    #[inline]
    pub(crate) fn get(self) -> &'static T {
        // SAFETY: it was such a reference.
        unsafe { self.0.as_ref() }
    }
}
