//! An array of atomics that costs nothing to make, as its memory is zero until it is touched.

use crate::error::TryReserveError;
use crate::raw::{Block, Pages};
use crate::sync::AtomicUsize;
use std::alloc::Layout;
use std::marker::PhantomData;

/// # Safety
/// Outside loom, zero bytes are the default value. It needs no drop.
pub(super) unsafe trait Zeroable: Default {}

// SAFETY: it is laid out as a `usize`.
unsafe impl Zeroable for AtomicUsize {}

pub(super) struct Zeroed<A> {
    pub(super) block: Block,
    items: PhantomData<A>,
}

impl<A: Zeroable> Zeroed<A> {
    pub(super) fn new(len: usize, pages: Pages) -> Result<Self, TryReserveError> {
        let block = Block::zeroed(Layout::new::<A>(), len, pages)?;
        if cfg!(tidemap_loom) {
            let first = block.start().cast::<A>();
            // SAFETY: the block has room for `len`, and is not shared yet.
            (0..len).for_each(|at| unsafe { first.add(at).write(A::default()) });
        }
        let items = PhantomData;
        Ok(Self { block, items })
    }

    #[inline]
    pub(super) fn items(&self) -> &[A] {
        let len = self.block.size() / size_of::<A>();
        // SAFETY: `new` left a value in each place.
        unsafe { std::slice::from_raw_parts(self.block.start().cast().as_ptr(), len) }
    }
}
