//! Visiting the entries of one part of the table, under one stripe's lock.

use super::chain::Chain;
use super::cursor::{Cursor, Window};
use super::node::{Node, Slot};
use super::shape::Shape;
use super::stripe::Stripe;
use super::table::Table;
use super::tags::Lanes;
use crate::common::span::Span;
use crate::stats::{Migration, Stats, tally};
use crate::striped::lock::{Access, LockRef, ReadGuard, Wait, WriteGuard};
use crate::sync::Relaxed;
use std::ops::Range;

impl<T> Table<T> {
    /// The whole table, in parts of about one bucket, or of one entry if there are fewer of those.
    pub(crate) fn span(&self) -> Span {
        let parts = self
            .sizing
            .get()
            .map_or(1, |sizing| match sizing.buckets() {
                buckets if sizing.least_len() >= buckets / 2 => buckets,
                buckets => buckets.min(self.len().next_power_of_two()),
            });
        Span::whole(parts.ilog2())
    }

    /// Begins a walk, whose order is the same until the next write.
    pub(crate) fn walk(&self) -> Cursor {
        self.note_walk();
        self.cursor()
    }

    /// `walk` that takes each stripe whole. While the pin lasts, it may hold those that it has left.
    #[cfg(feature = "compat")]
    pub(in crate::striped) fn walk_by_stripe(
        &self,
    ) -> (Cursor, crate::striped::lock::PinnedOrder<'_>) {
        self.note_walk();
        let order = self.order.pin();
        (Cursor::by_stripe(order.start), order)
    }

    fn note_walk(&self) {
        if let Some(sizing) = self.sizing.get() {
            sizing.paused.set(1);
            if !self.walked.load(Relaxed) {
                self.walked.store(true, Relaxed);
            }
        }
    }

    fn cursor(&self) -> Cursor {
        Cursor::starting_at(self.span(), self.order.start())
    }

    /// Locks the next part with `acquire`, and returns `None` at the end. If `acquire` gives up, the
    /// part is left out.
    pub(super) fn visit<'a, G>(
        &'a self,
        cursor: &mut Cursor,
        writing: bool,
        acquire: impl Fn(LockRef<'a>) -> Option<G>,
    ) -> Option<Option<Visit<'a, T, G>>> {
        let hash = cursor.next(|later| self.prefetch(later, writing))?;
        let stripe_bits = |shape: Shape| shape.depth_of(hash).min(self.max_stripes().ilog2());
        let Some((index, stripe, guard)) = self.lock(hash, acquire) else {
            cursor.cover(hash, stripe_bits(self.route(hash).1.shape()), 0);
            return Some(None);
        };
        stripe.witness(writing);
        let shape = stripe.shape();
        let row = self.row_of(shape.bucket_of(hash));
        Some(Some(Visit {
            table: self,
            stripe,
            index,
            window: cursor.cover(hash, stripe_bits(shape), shape.depth_of(hash)),
            rows: row..self.rows(shape),
            first_row: row,
            stride: self.row_of(1 << cursor.bits()).max(1),
            bucket: 0,
            node: None,
            lanes: Lanes::default(),
            next: None,
            guard,
        }))
    }

    /// # Panics
    /// If this thread is writing the table.
    pub(in crate::striped) fn read_next(
        &self,
        cursor: &mut Cursor,
    ) -> Option<Visit<'_, T, ReadGuard<'_>>> {
        self.visit(cursor, false, |lock| ReadGuard::new(lock, Wait::Yes))?
    }

    /// `read_next` that is always allowed and never waits, and so may leave the part out.
    pub(in crate::striped) fn peek_next(
        &self,
        cursor: &mut Cursor,
    ) -> Option<Option<Visit<'_, T, ReadGuard<'_>>>> {
        self.visit(cursor, false, |lock| ReadGuard::nested(lock, Wait::No))
    }

    /// # Panics
    /// If this thread holds anything of the table.
    pub(in crate::striped) fn write_next(
        &self,
        cursor: &mut Cursor,
    ) -> Option<Visit<'_, T, WriteGuard<'_>>> {
        self.visit(cursor, true, |lock| WriteGuard::new(lock, Wait::Yes))?
    }

    /// Removes the entry that a walk would begin with, and returns it with a hash in its bucket.
    pub(crate) fn pop(&self) -> Option<(u64, T)> {
        self.check(Access::Write);
        let mut cursor = self.cursor();
        while let Some(mut visit) = self.write_next(&mut cursor) {
            visit.widen();
            if let Some(entry) = visit.take_next(&|_| 0, |_| true) {
                // SAFETY: the visit holds the stripe, and this is its bucket.
                let len = unsafe { self.directory.head(visit.bucket).slots() }.count();
                self.move_start(visit.bucket, len);
                return Some((visit.bucket as u64, entry));
            }
        }
        None
    }

    /// Fills in what the buckets show, one stripe at a time.
    pub(crate) fn survey(&self, stats: &mut Stats) {
        let mut cursor = Cursor::new(Span::whole(0));
        while let Some(visit) = self.read_next(&mut cursor) {
            // A stripe that has merged since the walk began counts at its first hash only.
            if visit.window.is_some() {
                continue;
            }
            let (shape, mut occupied) = (visit.stripe.shape(), 0);
            // SAFETY: the visit holds the stripe.
            unsafe {
                for bucket in self.occupied_buckets(visit.index) {
                    let length = self.directory.head(bucket).slots().count();
                    tally(&mut stats.histogram, length);
                    stats.entries += length;
                    stats.mean_miss +=
                        length as f64 / (1u64 << shape.depth_of(bucket as u64)) as f64;
                    occupied += 1;
                }
                stats.heap_bytes += visit.stripe.guarded().occupancy.heap_bytes();
            }
            stats.histogram.resize(stats.histogram.len().max(1), 0);
            stats.histogram[0] += self.rows(shape) - occupied;
            stats.buckets += self.rows(shape);
        }
        stats.capacity = self.capacity();
        stats.heap_bytes += self.shared_bytes();
        if let Some(sizing) = self.sizing.get() {
            stats.growth_refused = sizing.refused.get() == 1;
            stats.migration = migration(sizing.buckets(), sizing.goal());
        }
    }
}

/// The doubling or halving that a table of `buckets` is in, on its way to `goal`.
fn migration(buckets: usize, goal: usize) -> Option<Migration> {
    let (below, above) = (1 << buckets.ilog2(), buckets.next_power_of_two());
    let (from, to) = if goal > buckets {
        (below, 2 * below)
    } else {
        (above, above / 2)
    };
    let progress = buckets.abs_diff(from) as f64 / to.abs_diff(from) as f64;
    (buckets != goal).then_some(Migration { from, to, progress })
}

/// The entries of one part that one stripe has, under `G`.
pub(crate) struct Visit<'a, T, G> {
    table: &'a Table<T>,
    stripe: &'a Stripe,
    index: usize,
    /// The hashes to meet, if the bucket has others too.
    window: Option<Window>,
    /// The rows not yet begun. Those before `first_row` follow them.
    rows: Range<usize>,
    first_row: usize,
    /// The distance between the part's rows.
    stride: usize,
    /// The node in hand, with its bucket, its slots that are still to come and its successor. All
    /// are read before any entry is met, as removing a tail's last entry frees the tail.
    bucket: usize,
    node: Option<Node<T>>,
    lanes: Lanes,
    next: Option<Node<T>>,
    #[cfg_attr(not(feature = "compat"), allow(dead_code))]
    pub(super) guard: G,
}

impl<T, G> Visit<'_, T, G> {
    /// Takes in the whole of a bucket that is wider than the part, for a walk that removes what it meets.
    pub(super) fn widen(&mut self) {
        self.window = None;
    }

    /// The next occupied slot. None comes twice. `hash` is needed only in a window.
    #[inline]
    pub(super) fn next_slot(&mut self, hash: &impl Fn(&T) -> u64) -> Option<Slot<T>> {
        loop {
            let Some(lane) = self.lanes.next() else {
                self.next_node()?;
                continue;
            };
            let slot = Slot {
                node: self.node?,
                lane,
            };
            // SAFETY: the stripe is held, and the slot occupied and not yet lent to anybody.
            let own = || hash(unsafe { slot.entry().as_ref() });
            if (self.window.as_ref()).is_none_or(|window| window.contains(own())) {
                return Some(slot);
            }
        }
    }

    fn next_row(&mut self) -> Option<usize> {
        // SAFETY: the stripe is held.
        let occupancy = unsafe { &self.stripe.guarded().occupancy };
        loop {
            if let Some(row) = occupancy.next(self.rows.start, self.stride, self.rows.end) {
                self.rows.start = row + self.stride;
                if let Some(later) = self.rows.clone().nth(self.stride) {
                    let bucket = later * self.table.max_stripes() + self.index;
                    Node::<T>::prefetch_head(self.table.directory.guess_address(bucket), false);
                }
                return Some(row);
            }
            // Strides are powers of two.
            self.rows = self.first_row & (self.stride - 1)..std::mem::take(&mut self.first_row);
            if self.rows.is_empty() {
                return None;
            }
        }
    }

    fn next_node(&mut self) -> Option<()> {
        // SAFETY: the stripe is held, and has the rows below its count.
        unsafe {
            let node = match self.next {
                Some(tail) => tail,
                None => {
                    let row = self.next_row()?;
                    self.bucket = row * self.table.max_stripes() + self.index;
                    self.table.directory.head(self.bucket)
                }
            };
            (self.node, self.lanes, self.next) = (Some(node), node.lanes(), node.next());
        }
        Some(())
    }

    #[inline]
    pub(crate) fn next(&mut self, hash: &impl Fn(&T) -> u64) -> Option<&T> {
        // SAFETY: `self` holds the stripe for as long as the result borrows it.
        self.next_slot(hash)
            .map(|slot| unsafe { slot.entry().as_ref() })
    }
}

impl<T> Visit<'_, T, WriteGuard<'_>> {
    /// Removes and returns the next entry that passes `unwanted`.
    #[inline]
    pub(crate) fn take_next(
        &mut self,
        hash: &impl Fn(&T) -> u64,
        mut unwanted: impl FnMut(&mut T) -> bool,
    ) -> Option<T> {
        loop {
            let slot = self.next_slot(hash)?;
            // SAFETY: `self` holds the write lock, and the slot is an occupied one of this bucket.
            unsafe {
                if unwanted(slot.entry().as_mut()) {
                    return Some(Chain::new(self.table, self.stripe, self.bucket).remove(slot));
                }
            }
        }
    }
}

#[cfg(feature = "compat")]
impl<K, V> Visit<'_, (K, V), WriteGuard<'_>> {
    pub(super) fn next_place(
        &mut self,
        hash: &impl Fn(&(K, V)) -> u64,
    ) -> Option<super::chain::Occupied<'_, (K, V)>> {
        let slot = self.next_slot(hash)?;
        // SAFETY: as in `take_next`, and `self` is borrowed for as long as the result lives.
        unsafe {
            let chain = Chain::new(self.table, self.stripe, self.bucket);
            Some(super::chain::Occupied::new(chain, slot))
        }
    }
}
