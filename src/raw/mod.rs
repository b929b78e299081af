//! The memory and parking primitives that both concurrent maps build on.

#![allow(unsafe_code)]

#[cfg(not(tidemap_loom))]
pub(crate) mod barrier;
mod block;
mod fallible;
mod log2;
mod mapping;
mod once_box;
mod prefetch;
#[cfg(not(tidemap_loom))]
pub(crate) mod sleepers;
mod static_ref;

pub(crate) use block::{Block, check_available};
pub(crate) use fallible::{try_box, try_grow, try_slice};
pub(crate) use log2::log2;
pub(crate) use mapping::{HUGE_PAGE, Pages};
pub(crate) use once_box::OnceBox;
pub(crate) use prefetch::{prefetch, prefetch_write};
pub(crate) use static_ref::StaticRef;

/// Calls `step` until it returns `false`, and goes on doing so after a panic in it, so that one
/// `Drop` that panics does not leak the entries behind it.
pub(crate) fn exhaust(step: impl FnMut() -> bool) {
    struct Rest<F: FnMut() -> bool>(Option<F>);

    impl<F: FnMut() -> bool> Drop for Rest<F> {
        fn drop(&mut self) {
            while self.0.as_mut().is_some_and(|step| step()) {}
        }
    }

    let mut rest = Rest(Some(step));
    while rest.0.as_mut().is_some_and(|step| step()) {}
    rest.0 = None;
}
