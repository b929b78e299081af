//! The length, as counters that only grow, so that writers share none.
//!
//! An insertion is counted twice: as *begun* before its exchange, and as *inserted* after it. A
//! removal is counted after its exchange. So `begun - removed` is never below the length.
//!
//! # Orderings
//! Counts are raised with `Release` and read with `Acquire`, which keeps the passes of a sum in
//! order. The loom model `length::lock_free_len_never_runs_ahead` fails without either.

use crate::sync::{Acquire, AtomicUsize, Relaxed, Release};
use std::ops::RangeInclusive;

#[derive(Default)]
pub(super) struct Counts {
    pub(super) begun: AtomicUsize,
    pub(super) inserted: AtomicUsize,
    pub(super) removed: AtomicUsize,
}

/// Adds `change` to a counter, which is `exclusive` if no other thread can be writing it.
#[inline]
pub(super) fn add(counter: &AtomicUsize, change: isize, exclusive: bool) {
    if exclusive {
        counter.store(counter.load(Relaxed).wrapping_add_signed(change), Release);
    } else {
        counter.fetch_add(change as usize, Release);
    }
}

/// Sums over all of a map's counts. Each pass runs a clone of the iterator, so it must be lazy.
pub(super) struct Totals<I>(pub(super) I);

impl<'a, I: Iterator<Item = &'a Counts> + Clone> Totals<I> {
    fn sum(&self, counter: fn(&Counts) -> &AtomicUsize) -> usize {
        let values = self.0.clone().map(|counts| counter(counts).load(Acquire));
        values.fold(0, usize::wrapping_add)
    }

    /// The length lay in this range at some moment of the call, but for writes in flight.
    pub(super) fn len(&self) -> RangeInclusive<usize> {
        let before = self.sum(|counts| &counts.inserted);
        let removed = self.sum(|counts| &counts.removed);
        let after = self.sum(|counts| &counts.inserted);
        // A removal may be counted before the insertion that it undid.
        let net = |inserted: usize| (inserted.wrapping_sub(removed) as isize).max(0) as usize;
        net(before)..=net(after)
    }

    /// Each removal in the first pass has its insertion in the second, and so has a lasting key.
    pub(super) fn is_empty(&self) -> bool {
        let removed = self.sum(|counts| &counts.removed);
        self.sum(|counts| &counts.begun) == removed
    }

    /// A number that changes with each removal, and only then.
    pub(super) fn removals(&self) -> usize {
        self.sum(|counts| &counts.removed)
    }
}
