//! What a table needs only once it outgrows its first bucket.
//!
//! All but the store only steers work, and is `Relaxed`. Each stripe's own shape is the truth.

use super::store::Store;
use crate::error::TryReserveError;
use crate::raw::try_box;
use crate::sync::{Mutex, Padded, RelaxedUsize};

pub(super) struct Sizing {
    /// The length, less what the stripes have not reported.
    pub(super) estimate: Padded<RelaxedUsize>,
    /// The buckets that the stripes have between them.
    pub(super) buckets: RelaxedUsize,
    /// The buckets that the resize rule asks for.
    pub(super) target: RelaxedUsize,
    /// The buckets that `reserve` asked for.
    pub(super) floor: RelaxedUsize,
    /// The buckets that `capacity` last went by. It is ahead of the target while the estimate lags.
    pub(super) stated: RelaxedUsize,
    /// Counts round the stripes, handing them out to threads that help a resize.
    pub(super) turn: RelaxedUsize,
    /// The turn after the last one that achieved anything.
    pub(super) last_progress: RelaxedUsize,
    /// After a step that panicked or found no memory: the writes to let pass before the next try,
    /// and those of them that are still to come.
    pub(super) back_off: RelaxedUsize,
    pub(super) skip: RelaxedUsize,
    /// 1 if the last step that failed found no memory.
    pub(super) refused: RelaxedUsize,
    /// 1 if a walk has seen the table since the last write helped. Reads then leave it as it is.
    pub(super) paused: RelaxedUsize,
    /// How many starts for walks have been drawn.
    pub(super) draws: RelaxedUsize,
    pub(super) store: Mutex<Store>,
}

impl Sizing {
    pub(super) fn new() -> Result<Box<Self>, TryReserveError> {
        try_box(Self {
            estimate: Padded::default(),
            buckets: RelaxedUsize::new(1),
            target: RelaxedUsize::new(1),
            floor: RelaxedUsize::new(1),
            stated: RelaxedUsize::new(1),
            turn: RelaxedUsize::default(),
            last_progress: RelaxedUsize::default(),
            back_off: RelaxedUsize::default(),
            skip: RelaxedUsize::default(),
            refused: RelaxedUsize::default(),
            paused: RelaxedUsize::default(),
            draws: RelaxedUsize::default(),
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
