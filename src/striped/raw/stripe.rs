//! A lock, the shape of the buckets under it, and its share of the map's length.

use super::occupancy::Occupancy;
use super::shape::Shape;
use super::tails::FreeList;
use crate::striped::lock::Lock;
use crate::sync::{Acquire, AtomicU32, AtomicUsize, Relaxed, Release, Witness};
use std::cell::{Cell, UnsafeCell};

/// One cache line: a write touches no other shared line than this and its bucket's.
///
/// Its unsafe methods require its write lock, but for `guarded`, which takes either lock.
#[repr(align(64))]
pub(super) struct Stripe {
    pub(super) lock: Lock,
    /// Stored under the write lock, which orders it. Read without, it is a guess.
    shape: AtomicUsize,
    /// Insertions less removals under this stripe, wrapping. A resize moves entries and not their
    /// counts, so only the sum over all stripes means anything, and a resize never disturbs it.
    count: AtomicUsize,
    /// Removals, wrapping. Each is counted here first.
    removals: AtomicU32,
    /// The part of `count` that the table's estimate lacks: from 0 to `slack`.
    unreported: Cell<i8>,
    slack: Cell<u8>,
    guarded: UnsafeCell<Guarded>,
    /// Stands for all that the lock protects.
    witness: Witness,
}

// SAFETY: the cells are reached only through unsafe methods, whose callers hold the lock.
unsafe impl Sync for Stripe {}

/// What a stripe's lock protects, beside its buckets.
#[derive(Default)]
pub(super) struct Guarded {
    /// Unused tails for the buckets of even and of odd depth.
    pub(super) free: [FreeList; 2],
    pub(super) occupancy: Occupancy,
}

impl Default for Stripe {
    fn default() -> Self {
        Self::new(Shape::DORMANT, 0)
    }
}

impl Stripe {
    pub(super) fn new(shape: Shape, slack: u8) -> Self {
        Self {
            lock: Lock::default(),
            shape: AtomicUsize::new(shape.0),
            count: AtomicUsize::new(0),
            removals: AtomicU32::new(0),
            unreported: Cell::new(0),
            slack: Cell::new(slack),
            guarded: UnsafeCell::default(),
            witness: Witness::default(),
        }
    }

    #[inline]
    pub(super) fn shape(&self) -> Shape {
        Shape(self.shape.load(Relaxed))
    }

    pub(super) unsafe fn set_shape(&self, shape: Shape) {
        self.shape.store(shape.0, Relaxed);
    }

    /// Shows loom that the caller uses the stripe's buckets.
    #[inline]
    pub(super) fn witness(&self, writing: bool) {
        if writing {
            self.witness.write()
        } else {
            self.witness.read()
        }
    }

    #[inline]
    pub(super) unsafe fn guarded(&self) -> &Guarded {
        self.witness(false);
        // SAFETY: the caller's lock keeps other writers out.
        unsafe { &*self.guarded.get() }
    }

    /// The caller must also be done with the result before it asks again.
    #[inline]
    #[allow(clippy::mut_from_ref)]
    pub(super) unsafe fn guarded_mut(&self) -> &mut Guarded {
        self.witness(true);
        // SAFETY: the caller's write lock keeps everyone else out.
        unsafe { &mut *self.guarded.get() }
    }

    /// Whoever sees a removal in the count sees it in `removals`.
    #[inline]
    pub(super) fn count(&self) -> usize {
        self.count.load(Acquire)
    }

    /// Whoever sees a removal here sees the insertion that it undid, under whichever stripe.
    pub(super) fn removals(&self) -> u32 {
        self.removals.load(Acquire)
    }

    /// Counts one entry more or less, and returns whether a report is due.
    #[inline]
    pub(super) unsafe fn add(&self, entries: i8) -> bool {
        if entries < 0 {
            (self.removals).store(self.removals.load(Relaxed).wrapping_add(1), Release);
        }
        let count = self.count.load(Relaxed).wrapping_add_signed(entries.into());
        self.count.store(count, Release);
        self.unreported.set(self.unreported.get() + entries);
        self.unreported.get() as u8 > self.slack.get()
    }

    /// Adopts `slack`, and returns what to add to the estimate. Half the slack stays unreported,
    /// so that the next report is as far off in both directions.
    pub(super) unsafe fn report(&self, slack: u8) -> isize {
        let kept = (slack / 2) as i8;
        self.slack.set(slack);
        isize::from(self.unreported.replace(kept)) - isize::from(kept)
    }

    pub(super) unsafe fn slack(&self) -> u8 {
        self.slack.get()
    }
}

#[cfg(all(not(tidemap_loom), target_os = "linux"))]
const _: () = assert!(size_of::<Stripe>() == 64);
