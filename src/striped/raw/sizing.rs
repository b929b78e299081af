//! What a table needs only once it outgrows its first bucket.
//!
//! All but the store is advice, and `Relaxed`. Each stripe's own shape is the truth.

use super::store::Store;
use crate::error::TryReserveError;
use crate::raw::try_box;
use crate::sync::{Advice, Mutex, Padded};

pub(super) struct Sizing {
    /// The length, less what the stripes have not reported.
    pub(super) estimate: Padded<Advice>,
    /// The buckets that the stripes have between them.
    pub(super) buckets: Advice,
    /// The buckets that the resize rule asks for.
    pub(super) target: Advice,
    /// The buckets that `reserve` asked for.
    pub(super) floor: Advice,
    /// The buckets that `capacity` last went by. It is ahead of the target while the estimate lags.
    pub(super) stated: Advice,
    /// Counts round the stripes, handing them out to threads that help a resize.
    pub(super) turn: Advice,
    /// The turn after the last one that achieved anything.
    pub(super) last_progress: Advice,
    /// After a step that panicked or found no memory: the writes to let pass before the next try,
    /// and those of them that are still to come.
    pub(super) back_off: Advice,
    pub(super) skip: Advice,
    /// 1 if the last step that failed found no memory.
    pub(super) refused: Advice,
    /// 1 if a walk has seen the table since the last write helped. Reads then leave it as it is.
    pub(super) paused: Advice,
    /// A hash in the bucket that walks begin with.
    pub(super) start: Advice,
    /// How many starts have been drawn.
    pub(super) draws: Advice,
    pub(super) store: Mutex<Store>,
}

impl Sizing {
    pub(super) fn new() -> Result<Box<Self>, TryReserveError> {
        try_box(Self {
            estimate: Padded::default(),
            buckets: Advice::new(1),
            target: Advice::new(1),
            floor: Advice::new(1),
            stated: Advice::new(1),
            turn: Advice::default(),
            last_progress: Advice::default(),
            back_off: Advice::default(),
            skip: Advice::default(),
            refused: Advice::default(),
            paused: Advice::default(),
            start: Advice::default(),
            draws: Advice::default(),
            store: Mutex::new(Store::new()?),
        })
    }

    /// The buckets that the table is heading for.
    pub(super) fn goal(&self) -> usize {
        self.target.get().max(self.floor.get())
    }

    /// A merge may be counted before the split that it undid.
    pub(super) fn buckets(&self) -> usize {
        (self.buckets.get() as isize).max(1) as usize
    }

    pub(super) fn least_len(&self) -> usize {
        (self.estimate.0.get() as isize).max(0) as usize
    }
}
