//! The order in which a thread may wait for one stripe while it holds another.
//!
//! Stripes are ranked by their index, exclusive-ored with the table's *start* and read backwards.
//! That is also the order of a walk, which begins at the start. Removals move the start, so that
//! evicting the first entry again and again keeps the table even.
//!
//! ```text
//! | pins: 32 | start: 32 |
//! ```
//!
//! # Invariants
//! - A thread that waits while it holds a stripe has a pin.
//! - The start moves only while there is no pin. So all such threads go by one order.
//!
//! # Orderings
//! All `Relaxed`: the invariants need only the order of this one word's changes.

use super::holds::{MAX_STRIPES, Token};
use crate::sync::{AtomicU64, Relaxed};

const PIN: u64 = 1 << u32::BITS;

#[derive(Default)]
pub(in crate::striped) struct Order(AtomicU64);

impl Order {
    /// A hash in the bucket that walks begin with.
    pub(in crate::striped) fn start(&self) -> usize {
        self.0.load(Relaxed) as u32 as usize
    }

    /// Does nothing while there is a pin.
    pub(in crate::striped) fn move_start(&self, hash: usize) {
        let next = |word| (word < PIN).then_some(u64::from(hash as u32));
        let _ = self.0.fetch_update(Relaxed, Relaxed, next);
    }

    pub(in crate::striped) fn pin(&self) -> PinnedOrder<'_> {
        let start = self.0.fetch_add(PIN, Relaxed) as u32 as usize;
        PinnedOrder { order: self, start }
    }
}

/// Keeps the start where it is.
pub(in crate::striped) struct PinnedOrder<'a> {
    order: &'a Order,
    pub(in crate::striped) start: usize,
}

impl PinnedOrder<'_> {
    pub(super) fn rank(&self, stripe: Token) -> usize {
        ((stripe.0 as usize ^ self.start) % MAX_STRIPES).reverse_bits()
    }
}

impl Drop for PinnedOrder<'_> {
    fn drop(&mut self) {
        self.order.0.fetch_sub(PIN, Relaxed);
    }
}
