//! From unlinked to freed: the steps that take garbage through the states of `garbage`.
//!
//! A claimed record is a pin. Once the map has a collector, a record also has an epoch guard
//! before it touches a table, keeps it when it is released, and renews it only while it has lent
//! out nothing. The guard of an idle record would stop the epoch, so whoever collects claims such
//! records and flushes them. An idle or exited thread therefore holds nothing back.
//!
//! A pin collects when it begins: after its record has filled a batch, while batches are ready,
//! and otherwise once in many pins. Reads do so too. Each collection drops one batch, and so does
//! each batch that a long pin retires, so dropping keeps up with retiring.

use super::core::{BUSY_INTERVAL, Core, RecordData, Session};
use super::entry::Entry;
use super::garbage::{Batch, BatchBox};
use super::pool::Activity;
use super::table::Table;
use crate::sync::hooks::{self, Point, Work};
use crate::sync::{TINY, per_thread};
use std::cell::Cell;
use std::mem::{needs_drop, take};
use std::ptr::{self, NonNull};
use std::sync::atomic::{Ordering::SeqCst, fence};

/// The pins between a record's collections while no garbage is pending.
const QUIET_INTERVAL: u16 = 1024;

/// The idle records that one collection closes at most, and the nodes that a flush of the epoch frees.
const STEPS: usize = 8;

per_thread! {
    static DROPPING_FOR: Cell<usize> = Cell::new(0);
}

/// How far a collection goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    /// A bounded step, which leaves alone the records that are in use on and off.
    Step,
    /// It flushes every record that is idle just now.
    Full,
}

/// The other pins that an inspection met, from the least trouble to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Others {
    None,
    Guarded,
    /// One began before the map had a collector, or has not got its guard yet.
    Unguarded,
}

/// Counts down, and when the count is zero starts it again from `interval`.
fn is_due(count: &Cell<u8>, interval: usize) -> bool {
    let left = count.get().checked_sub(1);
    count.set(left.unwrap_or(interval.min(255) as u8));
    left.is_none()
}

impl<T, P> Core<T, P> {
    /// Takes everything from a record but its epoch guard and handle.
    pub(super) fn flush(&self, own: &RecordData<T>) {
        self.report(own);
        self.hand_over(own);
        self.free_spares(own);
        let supply = take(&mut own.stock.borrow_mut().supply);
        // SAFETY: it came from these slabs.
        unsafe { self.slabs.give_back(supply) };
    }

    pub(super) fn free_spares(&self, own: &RecordData<T>) {
        let spare = own.stock.borrow_mut().spare.take();
        // SAFETY: spare entries are empty, and the record's alone.
        spare.inspect(|spare| unsafe { self.slabs.free(&spare.value.entries) });
    }

    /// Flushes and unpins a record that was idle. Its next pin renews the guard.
    fn unpin(&self, own: &RecordData<T>) {
        self.flush(own);
        own.epoch
            .set(own.epoch.take().map(|(_, handle)| (None, handle)));
        own.round.set((self.round.get() as u32).wrapping_sub(1));
    }

    /// `unpin` for a record that closes. Dropping its handle keeps the epoch from visiting it.
    fn close(&self, own: &RecordData<T>) {
        self.unpin(own);
        if own.epoch.take().is_some() {
            self.garbage.dropped_handles().increase(1);
        }
    }
}

impl<T, P> Session<'_, T, P> {
    /// Enough entries to share the cost of a collection. An item with a `Drop` may own any amount
    /// of memory, so few of those are kept waiting.
    const BATCH: usize = match (8 << 10) / Entry::<T>::BYTES {
        _ if TINY => 2,
        ..4 => 4,
        16.. if needs_drop::<T>() => 16,
        128.. => 128,
        fitting => fitting,
    };

    /// An empty entry that this thread owns.
    #[inline]
    pub(super) fn allocate(&self) -> Entry<T> {
        let mut stock = self.own().stock.borrow_mut();
        let spare = stock
            .spare
            .as_mut()
            .and_then(|spare| spare.value.entries.pop());
        // SAFETY: the supply came from this map's slabs.
        let entry = spare.or_else(|| unsafe { stock.supply.take() });
        drop(stock);
        entry.unwrap_or_else(|| self.resupply())
    }

    #[cold]
    fn resupply(&self) -> Entry<T> {
        let supply = self.core.slabs.supply(self.core.pool.width());
        self.own().stock.borrow_mut().supply = supply.unwrap_or_else(|error| error.fatal());
        self.allocate()
    }

    /// # Safety
    /// This thread has just unlinked `entry`, for good.
    #[inline]
    pub(super) unsafe fn retire(&self, entry: Entry<T>) {
        let mut stock = self.own().stock.borrow_mut();
        let batch = stock.retired.get_or_insert_with(|| self.new_batch());
        batch.value.entries.push(entry);
        let full = batch.value.entries.len() == batch.value.entries.capacity();
        drop(stock);
        if full {
            self.retire_batch();
        }
    }

    /// Without a collector a collection is cheap, and batches are smaller.
    fn batch_size(&self) -> usize {
        match self.core.garbage.collector.get() {
            Some(_) => Self::BATCH,
            None => Self::BATCH.min(32),
        }
    }

    #[cold]
    fn new_batch(&self) -> BatchBox<T> {
        Batch::boxed(self.batch_size(), None)
    }

    #[cold]
    fn retire_batch(&self) {
        hooks::pause(Point::Retiring);
        self.core.hand_over(self.own());
        self.own().round.set(self.own().round.get().wrapping_sub(1));
        // A pin that retires one batch after another cannot collect, so it drops what is ready.
        if self.own().until_collection.replace(0) == 0 {
            self.drop_ready(Effort::Step);
        }
    }

    /// # Safety
    /// This thread has just unrooted `table`.
    pub(super) unsafe fn retire_table(&self, table: NonNull<Table<T>>) {
        let garbage = &self.core.garbage;
        // SAFETY: by the caller's promise, and the pin keeps it meanwhile.
        unsafe {
            garbage.table_bytes().increase(table.as_ref().heap_bytes());
            garbage.retire(Batch::boxed(0, Some(table)));
        }
        // The models of a migration would spend nearly all their time in this collection.
        if !cfg!(tidemap_loom) {
            self.own().until_collection.set(0);
        }
    }

    /// Brings the record's epoch guard up to date, if the map has a collector.
    ///
    /// # Safety
    /// Nothing that was reached under this record's claim is used again.
    pub(super) unsafe fn renew(&self) {
        let own = self.own();
        own.round.set(self.core.round.get() as u32);
        let register = || Some((None, self.core.garbage.collector.get()?.register()));
        let Some((mut guard, handle)) = own.epoch.take().or_else(register) else {
            return;
        };
        if let Some(guard) = &mut guard {
            guard.repin();
            // `repin` has no fence. Without one, this pin could count as later than an unlinking
            // and still read the slot as it was before.
            fence(SeqCst);
        } else {
            guard = Some(handle.pin());
            // SAFETY: the session has the claim.
            unsafe { self.record.set_guarded() };
        }
        own.epoch.set(Some((guard, handle)));
    }

    /// One bounded collection.
    ///
    /// # Safety
    /// As for `renew`.
    pub(super) unsafe fn collect(&self) {
        let (core, own) = (self.core, self.own());
        // While a backlog is being dropped, each pin comes here and has only that to do.
        if !core.garbage.has_ready() {
            // Records close slowly, as opening one again costs an epoch handle.
            if is_due(&own.until_narrowing, 32) && self.narrow(Effort::Step) {
                own.until_narrowing.set(0);
                return own.until_collection.set(0);
            }
            core.hand_over(own);
            // An inspection costs as much as there are records, so many records inspect seldom.
            if is_due(&own.until_inspection, core.pool.width() / 4) {
                // SAFETY: by the caller's promise.
                unsafe { self.advance(Effort::Step) };
            }
        }
        // Set first, in case a `Drop` panics.
        own.until_collection.set(0);
        let more = self.drop_ready(Effort::Step) && core.garbage.has_ready();
        own.until_collection.set(match core.garbage.is_pending() {
            _ if more => 0,
            true => BUSY_INTERVAL,
            false => QUIET_INTERVAL,
        });
    }

    /// Closes records that are no longer needed, and says whether there may be more.
    pub(super) fn narrow(&self, effort: Effort) -> bool {
        let (core, at_once) = (self.core, effort == Effort::Full);
        (0..STEPS).all(|_| {
            core.pool
                .narrow(self.record, at_once, |own| core.close(own))
        })
    }

    /// Inspects the other records, and flushes those that are idle.
    fn inspect(&self, effort: Effort) -> Others {
        let (mut others, mut flushes) = (Others::None, 0..STEPS + self.core.pool.width() / 2);
        for record in self.core.pool.others(self.record) {
            match record.inspect() {
                Activity::Pinned { guarded: true } => others = others.max(Others::Guarded),
                Activity::Pinned { guarded: false } => others = Others::Unguarded,
                Activity::Idle { clean: true, .. } => {}
                Activity::Idle { aged, .. } => {
                    let due = effort == Effort::Full || aged && flushes.next().is_some();
                    if let Some(claim) = due.then(|| record.try_claim()).flatten() {
                        self.core.unpin(claim.own());
                        claim.release_clean();
                    }
                }
            }
        }
        others
    }

    /// Moves the waiting and the deferred garbage one state on, as far as other pins allow. Says
    /// whether there were none.
    ///
    /// # Safety
    /// As for `renew`.
    pub(super) unsafe fn advance(&self, effort: Effort) -> bool {
        let (core, garbage) = (self.core, &self.core.garbage);
        // Taken first: an inspection says nothing about what is retired after it.
        let batches = garbage.take_waiting();
        hooks::pause(Point::Collecting);
        let others = self.inspect(effort);
        if batches.is_empty() && !garbage.wants_flush() {
            return others == Others::None;
        }
        if others != Others::None && garbage.collector.get().is_none() {
            garbage.collector.fill(Box::default());
        }
        // SAFETY: by the caller's promise.
        unsafe { self.renew() };
        let epoch = self.own().epoch.take();
        let guard = epoch.as_ref().and_then(|(guard, _)| guard.as_ref());
        // SAFETY: the inspection met every pin that is older than the batches.
        unsafe {
            match (others, guard) {
                (Others::None, _) => garbage.make_ready(batches),
                (Others::Guarded, Some(guard)) => garbage.defer(batches, guard),
                _ => garbage.keep_waiting(batches),
            }
        }
        if let Some(guard) = guard.filter(|_| garbage.wants_flush()) {
            guard.flush();
            let handles = garbage.dropped_handles().get();
            garbage
                .dropped_handles()
                .replace(handles, handles.saturating_sub(STEPS / 4));
        }
        self.own().epoch.set(epoch);
        if others != Others::None || garbage.wants_flush() {
            core.round.increase(1);
            // SAFETY: by the caller's promise.
            unsafe { self.renew() };
        }
        others == Others::None
    }

    /// Drops one ready batch, or frees a part of a ready table. Says whether it did.
    pub(super) fn drop_ready(&self, effort: Effort) -> bool {
        let (garbage, this_map) = (&self.core.garbage, ptr::from_ref(self.core).addr());
        // A `Drop` that uses a map must not start on the next batch, or a backlog would become a
        // recursion as deep. And during a panic, a second one would abort.
        let outer = DROPPING_FOR.try_with(Cell::get).unwrap_or(0);
        if outer == this_map || outer != 0 && effort == Effort::Step || std::thread::panicking() {
            return false;
        }
        let Some(mut batch) = garbage.pop_ready() else {
            return false;
        };
        hooks::pause(Point::Freeing);
        if let Some(table) = batch.value.table {
            // SAFETY: the batch is ready and popped, so its table is this thread's alone.
            unsafe {
                let before = table.as_ref().heap_bytes();
                if (*table.as_ptr()).free_part() {
                    garbage
                        .table_bytes()
                        .decrease(before - table.as_ref().heap_bytes());
                    garbage.push_ready(batch);
                } else {
                    garbage.table_bytes().decrease(before);
                    drop(Box::from_raw(table.as_ptr()));
                }
            }
            return true;
        }
        if needs_drop::<T>() {
            let _ = DROPPING_FOR.try_with(|map| map.set(this_map));
            let mut dropping = Dropping {
                core: self.core,
                batch: Some(batch),
                dropped: 0,
                outer,
            };
            batch = dropping.run();
        }
        hooks::count(Work::Dropped, batch.value.entries.len());
        garbage.entries.decrease(batch.value.entries.len());
        self.keep_as_spares(batch);
        true
    }

    /// Keeps a few batches' worth of empty entries for the next insertions, and frees the rest.
    fn keep_as_spares(&self, mut batch: BatchBox<T>) {
        let mut stock = self.own().stock.borrow_mut();
        let Some(spare) = &mut stock.spare else {
            return stock.spare = Some(batch);
        };
        let (spare, entries) = (&mut spare.value.entries, &mut batch.value.entries);
        if spare.len() < if TINY { 1 } else { 3 * Self::BATCH } {
            spare.append(entries);
        }
        // SAFETY: they are empty, and this thread's.
        unsafe { self.core.slabs.free(entries) };
        entries.clear();
        if entries.capacity() == self.batch_size() {
            stock.retired.get_or_insert(batch);
        }
    }
}

/// A ready batch whose items are being dropped. A panic puts the rest back.
struct Dropping<'a, T, P> {
    core: &'a Core<T, P>,
    batch: Option<BatchBox<T>>,
    dropped: usize,
    /// What `DROPPING_FOR` was before: the address of a map further up the stack, or 0.
    outer: usize,
}

impl<T, P> Dropping<'_, T, P> {
    fn run(&mut self) -> BatchBox<T> {
        for entry in self.batch.iter().flat_map(|batch| &batch.value.entries) {
            self.dropped += 1;
            // SAFETY: the entries of a ready batch are filled, and this thread's.
            drop(unsafe { entry.take() });
        }
        self.batch.take().expect("it runs once")
    }
}

impl<T, P> Drop for Dropping<'_, T, P> {
    fn drop(&mut self) {
        let _ = DROPPING_FOR.try_with(|map| map.set(self.outer));
        if let Some(mut batch) = self.batch.take() {
            self.core.garbage.entries.decrease(self.dropped);
            // SAFETY: the first entries are empty now, and the rest as ready as before.
            unsafe {
                self.core
                    .slabs
                    .free(batch.value.entries.drain(..self.dropped).as_slice());
                self.core.garbage.push_ready(batch);
            }
        }
    }
}
