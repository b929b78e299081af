//! What a map owns, and a pinned thread's access to it.
//!
//! # Orderings
//! The switch of the root releases the new table to every load of it; without that, the loom model
//! `switch::a_reader_follows_a_whole_doubling` fails. The load is `SeqCst` so that a whole search
//! lies in the one total order.

use super::counts::{Counts, Totals};
use super::entry::{Entry, KeyHash};
use super::garbage::{BatchBox, Garbage};
use super::pool::{Claim, Pool, Record};
use super::slab::{Slabs, Supply};
use super::table::{BLOCK, RULE, SlotsHint, Table};
use crate::error::TryReserveError;
use crate::raw::{Pages, exhaust, prefetch, prefetch_write, try_box};
use crate::sync::hooks::{self, Work};
use crate::sync::{AtomicPtr, RelaxedUsize, SeqCst, take_pointer};
use crossbeam_epoch::{Guard, LocalHandle};
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::needs_drop;

/// The pins between a record's collections while garbage is pending, and before its first.
pub(super) const BUSY_INTERVAL: u16 = if cfg!(tidemap_loom) { 1000 } else { 128 };

/// A lock-free hash table of items `T`, probed by `P`. It knows hashes only through its callers.
///
/// What every operation reads comes first, and what writers change now and then 128 bytes on.
#[repr(C, align(128))]
pub(crate) struct Core<T, P> {
    /// The oldest table that may hold an entry.
    pub(super) root: AtomicPtr<Table<T>>,
    /// Raised to have each record renew its epoch guard when it is next claimed.
    pub(super) round: RelaxedUsize,
    pub(super) root_hint: SlotsHint,
    pub(super) pool: Pool<RecordData<T>>,
    /// The slots that `reserve` asked for.
    pub(super) floor: RelaxedUsize,
    /// The length, and the slots ever vacated and not taken again, as far as records have reported.
    pub(super) reported_len: RelaxedUsize,
    pub(super) reported_vacated: RelaxedUsize,
    /// For the records that do not count for themselves.
    pub(super) counts: Counts,
    pub(super) garbage: Garbage<T>,
    pub(super) slabs: Slabs<T>,
    pub(super) growth_refused: RelaxedUsize,
    owns: PhantomData<(*mut T, P)>,
}

// SAFETY: the core owns its items. `RecordData` says why its epoch handles may change threads with it.
unsafe impl<T: Send, P> Send for Core<T, P> {}
// SAFETY: threads share items and drop each other's. Each uses only the records that it claims.
unsafe impl<T: Send + Sync, P> Sync for Core<T, P> {}

/// The part of a record that only its claimant uses.
pub(super) struct RecordData<T> {
    /// The guard stays between claims, which spares each pin a second locked instruction.
    ///
    /// Both types are `!Send` because they count in plain cells, not because they are tied to a
    /// thread, and a claim orders all earlier use before the later. crossbeam-epoch does not
    /// promise that, so Cargo.toml names the one version whose source was read for it.
    pub(super) epoch: Cell<Option<(Option<Guard>, LocalHandle)>>,
    pub(super) stock: RefCell<Stock<T>>,
    /// The core's round when the guard was renewed, less the batches retired since.
    pub(super) round: Cell<u32>,
    /// Claims until the next look for garbage.
    pub(super) until_collection: Cell<u16>,
    /// Collections that are still to leave the other records alone.
    pub(super) until_inspection: Cell<u8>,
    /// Collections until the next try at closing records.
    pub(super) until_narrowing: Cell<u8>,
    /// A removal has emptied a map whose slabs are worth freeing.
    pub(super) emptied: Cell<bool>,
    /// Insertions and removals until the resize rule is applied again, and what they add up to.
    pub(super) until_review: Cell<u16>,
    pub(super) unreported_len: Cell<i16>,
    pub(super) unreported_vacated: Cell<i16>,
}

/// The entries that a record holds.
pub(super) struct Stock<T> {
    /// Unlinked, and not yet handed over.
    pub(super) retired: Option<BatchBox<T>>,
    /// Empty, for the next insertions.
    pub(super) spare: Option<BatchBox<T>>,
    pub(super) supply: Supply,
}

impl<T> Default for RecordData<T> {
    fn default() -> Self {
        Self {
            epoch: Cell::new(None),
            stock: RefCell::new(Stock {
                retired: None,
                spare: None,
                supply: Supply::default(),
            }),
            round: Cell::new(0),
            until_collection: Cell::new(BUSY_INTERVAL),
            until_inspection: Cell::new(0),
            until_narrowing: Cell::new(0),
            emptied: Cell::new(false),
            until_review: Cell::new(0),
            unreported_len: Cell::new(0),
            unreported_vacated: Cell::new(0),
        }
    }
}

impl<T, P> Core<T, P> {
    pub(crate) fn new(pages: Pages) -> Result<Box<Self>, TryReserveError> {
        let (pool, table) = (Pool::new()?, Table::new(RULE.min, false, 0, pages)?);
        let root_hint = SlotsHint::default();
        root_hint.set(&table);
        try_box(Self {
            root_hint,
            root: AtomicPtr::new(Box::into_raw(table)),
            round: RelaxedUsize::new(0),
            pool,
            floor: RelaxedUsize::new(0),
            reported_len: RelaxedUsize::new(0),
            reported_vacated: RelaxedUsize::new(0),
            counts: Counts::default(),
            garbage: Garbage::new(),
            slabs: Slabs::new(pages),
            growth_refused: RelaxedUsize::new(0),
            owns: PhantomData,
        })
    }

    pub(super) fn totals(&self) -> Totals<impl Iterator<Item = &Counts> + Clone> {
        Totals(self.pool.counts().chain([&self.counts]))
    }

    /// It errs low, so it is never absurd. A count that was interrupted is taken again.
    pub(crate) fn len(&self) -> usize {
        let mut len = self.totals().len();
        for _ in 0..3 {
            if len.end().saturating_sub(*len.start()) <= 16 {
                break;
            }
            len = self.totals().len();
        }
        *len.start()
    }

    /// Starts loading the first slot of `hash`. A pin's locked instruction waits for the previous
    /// operation's cache misses, so only what is asked for before the pin overlaps with those.
    #[inline]
    pub(crate) fn expect_read(&self, hash: KeyHash) {
        prefetch(self.root_hint.slot(hash));
    }

    /// `expect_read`, for a write that is likely to happen.
    #[inline]
    pub(crate) fn expect_write(&self, hash: KeyHash) {
        prefetch_write(self.root_hint.slot(hash));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.totals().is_empty()
    }

    /// Adds what a record has counted since its last report to the estimates.
    pub(super) fn report(&self, own: &RecordData<T>) {
        let changes = [
            (&self.reported_len, own.unreported_len.take() as usize),
            (
                &self.reported_vacated,
                own.unreported_vacated.take() as usize,
            ),
        ];
        for (estimate, change) in changes.into_iter().filter(|change| change.1 != 0) {
            estimate.increase(change);
        }
    }

    /// Hands over the entries that a record has retired.
    pub(super) fn hand_over(&self, own: &RecordData<T>) {
        let batch = own.stock.borrow_mut().retired.take();
        if let Some(batch) = batch.filter(|batch| !batch.value.entries.is_empty()) {
            // SAFETY: `Session::retire` took only such entries.
            unsafe { self.garbage.retire(batch) };
        }
    }
}

impl<T, P> Drop for Core<T, P> {
    fn drop(&mut self) {
        let garbage = &self.garbage;
        self.pool.clear(|own| {
            if let Some(batch) = own.stock.borrow_mut().retired.take() {
                // SAFETY: `Session::retire` took only such entries.
                unsafe { garbage.retire(batch) };
            }
        });
        self.garbage.expire_all();
        // SAFETY: the core owns these tables, and no session is left.
        let own =
            |table: *mut Table<T>| (!table.is_null()).then(|| unsafe { Box::from_raw(table) });
        let retired = std::iter::from_fn(|| self.garbage.pop_ready()).flat_map(|batch| {
            drop(batch.value.table.map(|table| own(table.as_ptr())));
            batch.value.entries
        });
        let root = own(take_pointer(&mut self.root));
        let tables = std::iter::successors(root, |table| own(table.next_pointer()));
        let mut entries = retired.chain(tables.flat_map(entries_to_drop));
        // SAFETY: each is filled, and was in one batch or live slot.
        let take = |entry: Entry<T>| unsafe { entry.take() };
        exhaust(|| entries.next().map(take).is_some());
    }
}

/// The entries of a table that no thread uses, unless they need no drop. Every operation completes
/// the copies that it begins, so no slot is frozen.
fn entries_to_drop<T>(table: Box<Table<T>>) -> impl Iterator<Item = Entry<T>> {
    let blocks = needs_drop::<T>().then(|| table.blocks_of(0, 0));
    let indices = blocks
        .into_iter()
        .flatten()
        .flat_map(|block| block * BLOCK..(block + 1) * BLOCK);
    indices.filter_map(move |index| {
        hooks::count(Work::Scanned, 1);
        if let Some(ahead) = table.load(index + BLOCK).current() {
            ahead.prefetch_item();
        }
        table.load(index).current()
    })
}

/// One thread's use of a claimed record. Nothing that it can reach is freed during `'p`.
pub(crate) struct Session<'p, T, P> {
    pub(super) core: &'p Core<T, P>,
    pub(super) record: &'p Record<RecordData<T>>,
    /// The record's claim, if the pin is another record's.
    pub(super) claim: Option<Claim<'p, RecordData<T>>>,
}

impl<'p, T, P> Session<'p, T, P> {
    #[inline]
    pub(super) fn own(&self) -> &RecordData<T> {
        // SAFETY: the session holds or borrows the claim, and cannot leave this thread.
        unsafe { self.record.own() }
    }

    #[inline]
    pub(super) fn root(&self) -> &'p Table<T> {
        // SAFETY: a table that is the root during a pin outlives the pin.
        unsafe { &*self.core.root.load(SeqCst) }
    }
}
