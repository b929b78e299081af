//! From unlinked to freed.
//!
//! ```text
//! member's list --a batch is full--> the epoch --grace period over--> ripe stack --> freed
//! ```
//!
//! The epoch only moves a batch to a ripe stack, so pinning runs none of the user's code. Each
//! write then frees one ripe batch, and each operation one segment of a ripe table. A write
//! retires one entry at most, so freeing always catches up.
//!
//! # Orderings
//! `ripened` is raised with `Release` and read by `reclaim` with `Acquire`. Weakening either fails
//! the loom model `ripe_stack::reclaim_finds_what_it_sees_counted`.

use super::core::{Core, Session};
use super::entry::{Entry, Retired};
use super::member::Member;
use super::stack::{Node, Stack};
use super::table::Table;
use crate::sync::hooks::{self, Point, Work};
use crate::sync::{Acquire, AtomicUsize, Padded, Relaxed, Release, TINY};
use std::cell::Cell;
use std::sync::Arc;

/// Tries at advancing the epoch that may pass without effect before `reclaim` gives up.
const PATIENCE: usize = if cfg!(tidemap_loom) { 3 } else { 64 };

pub(super) struct Ripe<T> {
    /// Migrations under way and ripe tables. It only tells operations when to help. A table that
    /// waits for a pin does not count, as nothing can be done about it.
    pub(super) chores: Padded<AtomicUsize>,
    entries: Padded<Stack<Retired<T>>>,
    tables: Padded<Stack<OldTable<T>>>,
    /// Batches and tables handed to the epoch, and those that it has passed on.
    sealed: AtomicUsize,
    ripened: AtomicUsize,
    /// The most that it has held at once since the last `reclaim`, if that was many.
    backlog: AtomicUsize,
}

impl<T> Default for Ripe<T> {
    fn default() -> Self {
        Self {
            chores: Padded::default(),
            entries: Padded::default(),
            tables: Padded::default(),
            sealed: AtomicUsize::new(0),
            ripened: AtomicUsize::new(0),
            backlog: AtomicUsize::new(0),
        }
    }
}

/// A retired table. It is a pointer, as a `Box` would claim a table that others still read.
struct OldTable<T> {
    table: *mut Table<T>,
    freed: usize,
}

impl<T> Drop for OldTable<T> {
    fn drop(&mut self) {
        // SAFETY: it owns the table, and is dropped only when ripe.
        drop(unsafe { Box::from_raw(self.table) });
    }
}

/// A batch that is being dropped. A panic puts the rest back, for a later write.
struct Dropping<'a, T> {
    batch: Retired<T>,
    ripe: &'a Ripe<T>,
    flag: &'a Cell<bool>,
}

impl<T> Drop for Dropping<'_, T> {
    fn drop(&mut self) {
        self.flag.set(false);
        if let Some(rest) = self.batch.rest() {
            self.ripe.entries.0.push(Node::new(rest));
        }
    }
}

impl<T, P> Session<'_, T, P> {
    /// Enough entries to share the cost of the epoch, and few enough to drop in one operation.
    const BATCH: usize = match size_of::<Entry<T>>() {
        _ if TINY => 2,
        ..=512 => 64,
        _ => 8,
    };

    /// # Safety
    /// This thread has just unlinked `entry`, for good.
    #[inline]
    pub(super) unsafe fn retire(&self, entry: *mut Entry<T>) {
        // SAFETY: by the caller's promise.
        unsafe { self.member.retire(entry) };
        let unsealed = &self.own().unsealed;
        unsealed.set((unsealed.get() + 1) % Self::BATCH);
        if unsealed.get() == 0 {
            self.seal(self.member);
        }
    }

    #[inline(never)]
    fn seal(&self, member: &Member<T>) {
        // SAFETY: the batch goes straight to the epoch.
        if let Some(batch) = unsafe { member.take_retired() } {
            self.ripen(batch, |ripe| &ripe.entries.0);
        }
    }

    /// # Safety
    /// This thread has just unrooted `table`.
    pub(super) unsafe fn retire_table(&self, table: *mut Table<T>) {
        self.core.ripe.chores.0.fetch_sub(1, Relaxed);
        self.ripen(OldTable { table, freed: 0 }, |ripe| {
            ripe.chores.0.fetch_add(1, Relaxed);
            &ripe.tables.0
        });
    }

    /// Puts `garbage` on the stack that `stack` then returns, once every thread that is pinned now has unpinned.
    fn ripen<G>(&self, garbage: G, stack: impl FnOnce(&Ripe<T>) -> &Stack<G>) {
        let (node, ripe) = (Node::new(garbage), Arc::clone(&self.core.ripe));
        hooks::pause(Point::Sealing);
        let held = ripe
            .sealed
            .fetch_add(1, Relaxed)
            .wrapping_sub(ripe.ripened.load(Relaxed)) as isize;
        if held > 16 {
            ripe.backlog.fetch_max(held as usize, Relaxed);
        }
        // SAFETY: the collector is the map's own, so the closure runs on a thread that may use
        // the map, and before the map is gone.
        unsafe {
            self.guard().defer_unchecked(move || {
                stack(&ripe).push(node);
                // Pairs with `reclaim`, which must find on the stack what it sees counted.
                ripe.ripened.fetch_add(1, Release);
            });
        }
        self.guard().flush();
    }

    /// The share of dropping that each write does.
    #[inline(always)]
    pub(super) fn drop_some(&self) {
        if !self.core.ripe.entries.0.is_empty() {
            self.drop_batch();
        }
    }

    /// Frees one segment of a ripe table, if there is one.
    pub(super) fn free_segment(&self) -> bool {
        let tables = &self.core.ripe.tables.0;
        // SAFETY: the guard is from the map's collector.
        let Some(mut old) = (unsafe { tables.pop(self.guard()) }) else {
            return false;
        };
        hooks::pause(Point::Freeing);
        // SAFETY: the table is ripe and popped, so it is this thread's alone.
        let table = unsafe { &mut *old.table };
        table.free_segment(old.freed);
        old.freed += 1;
        if old.freed < table.segments() {
            tables.push(Node::new(old));
        } else {
            self.core.ripe.chores.0.fetch_sub(1, Relaxed);
        }
        true
    }

    /// Drops one ripe batch, if there is one.
    #[inline(never)]
    fn drop_batch(&self) -> bool {
        let (own, ripe) = (self.own(), &*self.core.ripe);
        // A `Drop` that writes to the map must not start on the next batch, or a backlog would
        // become a recursion as deep. And during a panic, a second one would abort.
        if own.dropping.get() || std::thread::panicking() {
            return false;
        }
        // SAFETY: the guard is from the map's collector.
        let Some(batch) = (unsafe { ripe.entries.0.pop(self.guard()) }) else {
            return false;
        };
        own.dropping.set(true);
        let mut dropping = Dropping {
            batch,
            ripe,
            flag: &own.dropping,
        };
        hooks::pause(Point::Freeing);
        while dropping.batch.drop_one(|entry| own.recycle(entry)) {
            hooks::count(Work::Dropped, 1);
        }
        true
    }
}

impl<T, P> Core<T, P> {
    /// Frees everything retired so far, as far as pinned threads allow. It waits for none.
    pub(crate) fn reclaim(&self) {
        let session = self.session();
        self.roster
            .members()
            .for_each(|member| session.seal(member));
        drop(session);
        // The epoch moves one step at most while a thread is pinned, so each try pins anew.
        let advance = || self.session().guard().flush();
        // The epoch's queue takes 2 KiB a batch, and frees those through the same queue, eight at
        // a time. After a backlog they are in the way, and much memory.
        let backlog = self.ripe.backlog.load(Relaxed);
        let sealed = self.ripe.sealed.load(Relaxed);
        let waiting = || (sealed.wrapping_sub(self.ripe.ripened.load(Acquire)) as isize).max(0);
        let (mut left, mut vain_tries) = (waiting(), 0);
        while left > 0 && vain_tries < PATIENCE + backlog / 32 {
            hooks::pause(Point::Hurrying);
            advance();
            let before = std::mem::replace(&mut left, waiting());
            vain_tries = if left == before { vain_tries + 1 } else { 0 };
        }
        while self.session().free_segment() {}
        while self.session().drop_batch() {}
        if left == 0 && backlog > 0 {
            self.ripe.backlog.store(0, Relaxed);
            (0..backlog / 4 + 16).for_each(|_| advance());
        }
    }
}
