//! A lock stripe, and its share of the map's length.

use super::tails::FreeList;
use crate::sync::{AtomicUsize, Relaxed, RwLock};

/// One cache line: a write touches no other shared line than this and its bucket's.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct Stripe {
    pub(super) lock: RwLock<Guarded>,
    /// Insertions less removals under this stripe, wrapping. A resize moves entries and not their
    /// counts, so only the sum over all stripes means anything, and a resize never disturbs it.
    /// Written under the write lock, read without it.
    count: AtomicUsize,
}

/// What a stripe's lock protects, beside its buckets.
#[derive(Default)]
pub(super) struct Guarded {
    /// Unused tails, by generation.
    pub(super) free: [FreeList; 2],
    /// The part of the count that the table's estimate includes: up to `slack` less.
    reported: u32,
    slack: u32,
}

impl Stripe {
    #[inline]
    pub(super) fn count(&self) -> usize {
        self.count.load(Relaxed)
    }

    /// Counts one entry more or less, and returns what to add to the estimate if that is due.
    #[inline(always)]
    pub(super) fn add(&self, guarded: &mut Guarded, entries: isize) -> Option<isize> {
        let count = self.count().wrapping_add_signed(entries);
        self.count.store(count, Relaxed);
        ((count as u32).wrapping_sub(guarded.reported) > guarded.slack)
            .then(|| guarded.report(count))
    }

    /// Adopts the slack of a new table size, and returns what to add to the estimate.
    pub(super) fn set_slack(&self, guarded: &mut Guarded, slack: u32) -> isize {
        let same = std::mem::replace(&mut guarded.slack, slack) == slack;
        if same {
            0
        } else {
            guarded.report(self.count())
        }
    }
}

impl Guarded {
    /// Leaves half the slack unreported, so that the next report is as far off in both directions.
    #[inline]
    fn report(&mut self, count: usize) -> isize {
        let reported = (count as u32).wrapping_sub(self.slack / 2);
        reported.wrapping_sub(std::mem::replace(&mut self.reported, reported)) as i32 as isize
    }
}
