//! Where retired entries and tables wait.
//!
//! ```text
//!                full or flushed            others are pinned               their pins end
//! a record's batch ------------> waiting ---------------------> deferred --------------------> ready
//!                                   '------------------- nobody else is pinned -----------------^
//! ```
//!
//! Invariant: no pin that began before a batch's contents were unlinked exists once it is ready.
//!
//! Deferred batches are with crossbeam-epoch, which only moves them on, so it runs none of the
//! user's code. A map's collector is made when garbage first meets another thread's pin: with its
//! handles it takes several KiB, which a map that is never written and read at once does without.

use super::entry::Entry;
use super::stack::{Chain, Node, Stack};
use super::table::Table;
use crate::raw::OnceBox;
use crate::sync::RelaxedUsize;
use crossbeam_epoch::{Collector, Guard};
use std::ptr::NonNull;
use std::sync::Arc;

/// The chains that may be deferred at once. The epoch's queue takes 2 KiB for each, so behind a
/// long pin the rest stays waiting.
const MOST_DEFERRED: usize = 3;

/// Entries, or a table. Dropping it drops and frees neither.
pub(super) struct Batch<T> {
    pub(super) entries: Vec<Entry<T>>,
    /// A pointer, as a `Box` would claim a table that others still read.
    pub(super) table: Option<NonNull<Table<T>>>,
}

pub(super) type BatchBox<T> = Box<Node<Batch<T>>>;

impl<T> Batch<T> {
    pub(super) fn boxed(room: usize, table: Option<NonNull<Table<T>>>) -> BatchBox<T> {
        let entries = Vec::with_capacity(room);
        Box::new(Node::new(Self { entries, table }))
    }
}

/// What deferred functions share, and counters that seldom change.
struct Expiry<T> {
    ready: Stack<Batch<T>>,
    deferred: RelaxedUsize,
    dropped_handles: RelaxedUsize,
    table_bytes: RelaxedUsize,
    long_pins: RelaxedUsize,
}

pub(super) struct Garbage<T> {
    waiting: Stack<Batch<T>>,
    expiry: Arc<Expiry<T>>,
    pub(super) collector: OnceBox<Collector>,
    /// The entries that have been handed over and not yet dropped.
    pub(super) entries: RelaxedUsize,
}

impl<T> Garbage<T> {
    pub(super) fn new() -> Self {
        let collector = OnceBox::new();
        // Under loom a box must be used before it is shared.
        debug_assert!(collector.get().is_none());
        Self {
            waiting: Stack::default(),
            expiry: Arc::new(Expiry {
                ready: Stack::default(),
                deferred: RelaxedUsize::new(0),
                dropped_handles: RelaxedUsize::new(0),
                table_bytes: RelaxedUsize::new(0),
                long_pins: RelaxedUsize::new(0),
            }),
            collector,
            entries: RelaxedUsize::new(0),
        }
    }

    /// # Safety
    /// The batch's entries are filled. They and its table are unlinked for good, and in no other.
    pub(super) unsafe fn retire(&self, batch: BatchBox<T>) {
        self.entries.increase(batch.value.entries.len());
        // SAFETY: the box is given up.
        unsafe { self.waiting.push(Box::leak(batch).into()) };
    }

    pub(super) fn take_waiting(&self) -> Chain<Batch<T>> {
        self.waiting.take()
    }

    pub(super) fn keep_waiting(&self, batches: Chain<Batch<T>>) {
        self.waiting.put(batches);
    }

    /// # Safety
    /// Every pin that began before the batches were taken has ended, or has lent out nothing.
    pub(super) unsafe fn make_ready(&self, batches: Chain<Batch<T>>) {
        self.expiry.ready.put(batches);
    }

    /// # Safety
    /// Every pin that began before the batches were taken has ended, or has a guard from
    /// `self.collector`, as `guard` is.
    pub(super) unsafe fn defer(&self, batches: Chain<Batch<T>>, guard: &Guard) {
        if batches.is_empty() || self.expiry.deferred.get() >= MOST_DEFERRED {
            return self.keep_waiting(batches);
        }
        self.expiry.deferred.increase(1);
        let expiry = Arc::clone(&self.expiry);
        // SAFETY: the collector is the map's own, so the closure runs on a thread that may use
        // the map, and before the map is gone.
        unsafe {
            guard.defer_unchecked(move || {
                expiry.ready.put(batches);
                expiry.deferred.decrease(1);
            });
        }
    }

    /// Each handle that is dropped leaves a node in the epoch's queue, for a flush to free.
    pub(super) fn dropped_handles(&self) -> &RelaxedUsize {
        &self.expiry.dropped_handles
    }

    /// The bytes of the retired tables, for the statistics.
    pub(super) fn table_bytes(&self) -> &RelaxedUsize {
        &self.expiry.table_bytes
    }

    /// Counts a long pin that has ended, and returns how many did before.
    pub(super) fn count_long_pin(&self) -> usize {
        self.expiry.long_pins.add(1)
    }

    /// Whether the epoch has anything that a flush could move on.
    pub(super) fn wants_flush(&self) -> bool {
        self.expiry.deferred.get() > 0 || self.dropped_handles().get() > 0
    }

    /// Whether anything is short of ready.
    pub(super) fn is_pending(&self) -> bool {
        !self.waiting.is_empty() || self.wants_flush()
    }

    pub(super) fn has_ready(&self) -> bool {
        !self.expiry.ready.is_empty()
    }

    /// A batch that no thread can see any more.
    pub(super) fn pop_ready(&self) -> Option<BatchBox<T>> {
        // SAFETY: the stacks hold leaked boxes.
        self.expiry
            .ready
            .pop()
            .map(|node| unsafe { Box::from_raw(node.as_ptr()) })
    }

    /// # Safety
    /// The batch is what is left of one from `pop_ready`.
    pub(super) unsafe fn push_ready(&self, batch: BatchBox<T>) {
        // SAFETY: the box is given up.
        unsafe { self.expiry.ready.push(Box::leak(batch).into()) };
    }

    /// Makes everything ready. Every handle of the collector must have been dropped.
    pub(super) fn expire_all(&mut self) {
        drop(self.collector.take());
        self.expiry.ready.put(self.waiting.take());
    }
}
