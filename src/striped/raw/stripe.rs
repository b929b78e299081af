//! A lock stripe, and its share of the map's length.

use super::tails::FreeList;
use crate::sync::{AtomicUsize, Relaxed, RwLock};

/// One cache line: a write touches no other shared line than this and its bucket's.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct Stripe {
    pub(super) lock: RwLock<Guarded>,
    /// The entries in this stripe's buckets. Written under the write lock, read without it.
    len: AtomicUsize,
}

/// What a stripe's lock protects, beside its buckets.
#[derive(Default)]
pub(super) struct Guarded {
    /// Unused tails, by generation.
    pub(super) free: [FreeList; 2],
    /// Entries that the table's estimate does not count yet, from 0 to `2 * batch`.
    unreported: i32,
    batch: i32,
}

impl Stripe {
    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    /// Changes the length. Asking for `Guarded` proves that no other thread does so meanwhile.
    #[inline]
    pub(super) fn add(&self, _: &mut Guarded, entries: isize) {
        self.len
            .store(self.len().wrapping_add_signed(entries), Relaxed);
    }
}

impl Guarded {
    /// Notes one entry more or less, and returns what to add to the estimate if that is due.
    #[inline]
    pub(super) fn note(&mut self, entries: i32) -> Option<isize> {
        self.unreported += entries;
        (self.unreported as u32 > 2 * self.batch as u32).then(|| self.report(self.batch))
    }

    /// Returns to the middle of the range, so that the next report is `batch` changes away.
    fn report(&mut self, batch: i32) -> isize {
        self.batch = batch;
        (std::mem::replace(&mut self.unreported, batch) - batch) as isize
    }

    /// Adopts the batch of a new table size, and returns what to add to the estimate.
    pub(super) fn set_batch(&mut self, batch: i32) -> isize {
        if batch == self.batch {
            0
        } else {
            self.report(batch)
        }
    }
}
