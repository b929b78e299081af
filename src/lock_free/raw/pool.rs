//! The records that pins claim. Their number follows a map's pins at once, whatever threads use it.
//!
//! ```text
//!            claim                 inspect              inspect: claim and flush
//!   Claimed <-------> Idle -----------------> Idle, aged -------------------------> Idle, clean
//!    |   ^   release                                        (each idle state can be claimed)
//!    v   | the pool widens
//!   Closed: beyond the pool's width, where it looks claimed
//! ```
//!
//! Invariants:
//! - Whoever sets `CLAIMED` has the record's `own` to itself until it clears the bit.
//! - Every record from `width` on is closed or not yet made. Only the claimant of the last open
//!   record lowers `width`, and whoever raises it has thereby claimed the record that opens.
//! - Records are freed only with the map.
//!
//! A thread remembers which record it had, and so mostly has a cache line to itself.
//!
//! # Orderings
//! A release is `Release` and a claim `Acquire`, which hands over `own`. An inspection is a
//! read-modify-write with `AcqRel`, of the width and of each state. If it finds a record idle, it
//! has seen the end of that record's last pin, and the next pin sees all that came before the
//! inspection. The loom models in `pool::` and `reclaim::` fail if any of these is weakened.

use super::counts::Counts;
use crate::error::TryReserveError;
use crate::raw::try_slice;
use crate::sync::hooks::{self, Work};
use crate::sync::{AcqRel, Acquire, AtomicPtr, AtomicUsize, Relaxed, Release, SeqCst, TINY};
use crate::sync::{Witness, per_thread, take_pointer};
use std::cell::Cell;
use std::ptr::{self, NonNull};

const CLAIMED: usize = 1;
/// The record has an epoch guard.
const GUARDED: usize = 2;
/// Nobody has released it since it was last inspected.
const AGED: usize = 4;
/// It holds neither a guard nor any entry.
const CLEAN: usize = 8;

/// Tier `t` has `4^t` records, so a pool has 1.4 million at most.
const TIERS: usize = 11;

/// The records that count for themselves. The rest share counters, which bounds the cost of `len`.
const COUNTING: usize = if TINY { 2 } else { 85 };

/// The records that a claim tries before it widens the pool: the first few, and then some at random.
/// A pool so stays within about twice the pins that it has at once.
const FIRST_TRIES: usize = 8;
const RANDOM_TRIES: usize = 32;

/// Seeds those draws. The same draws each time would find the same records taken.
static SEED: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

/// The pools for which a thread can remember its record.
const REMEMBERED: usize = if cfg!(tidemap_loom) { 1 } else { 32 };

/// The serial number of the newest pool. It orders nothing. At its limit it stays, and pools with
/// that number are not remembered.
static SERIAL: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

per_thread! {
    static LAST_CLAIMED: [Cell<(usize, NonNull<()>)>; REMEMBERED] =
        [const { Cell::new((0, NonNull::dangling())) }; REMEMBERED];
}

/// The tier of the record at `index`, and its place there.
fn position(index: usize) -> (usize, usize) {
    let tier = (3 * index + 1).ilog2() as usize / 2;
    (tier, index - (1 << (2 * tier)) / 3)
}

#[repr(align(128))]
pub(super) struct Record<O> {
    state: AtomicUsize,
    pub(super) counts: Counts,
    pub(super) counts_for_itself: bool,
    /// What the state becomes when the record is released.
    idle: Cell<u8>,
    witness: Witness,
    own: O,
}

impl<O: Default> Default for Record<O> {
    fn default() -> Self {
        Self {
            state: AtomicUsize::new(CLAIMED),
            counts: Counts::default(),
            counts_for_itself: false,
            idle: Cell::new(0),
            witness: Witness::default(),
            own: O::default(),
        }
    }
}

impl<O> Record<O> {
    #[inline]
    pub(super) fn try_claim(&self) -> Option<Claim<'_, O>> {
        (self.state.fetch_or(CLAIMED, Acquire) & CLAIMED == 0).then(|| Claim(self))
    }

    #[inline]
    fn release(&self, state: usize) {
        let ordering = Release;
        // loom lets a later load read an inspection that a plain store has overwritten.
        if cfg!(tidemap_loom) {
            self.state.swap(state, ordering);
        } else {
            self.state.store(state, ordering);
        }
    }

    /// # Safety
    /// This thread has the record's claim for as long as it uses the result.
    #[inline]
    pub(super) unsafe fn own(&self) -> &O {
        self.witness.write();
        &self.own
    }

    /// Says that the record has an epoch guard from now on.
    ///
    /// # Safety
    /// This thread has the record's claim.
    pub(super) unsafe fn set_guarded(&self) {
        self.idle.set(GUARDED as u8);
        self.state.fetch_or(GUARDED, Release);
    }

    /// Says what the record is doing, and ages it.
    pub(super) fn inspect(&self) -> Activity {
        hooks::count(Work::Inspected, 1);
        let state = self.state.fetch_or(AGED, AcqRel);
        match state & CLAIMED {
            0 => Activity::Idle {
                aged: state & AGED != 0,
                clean: state & CLEAN != 0,
            },
            _ => Activity::Pinned {
                guarded: state & GUARDED != 0,
            },
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Activity {
    Idle { aged: bool, clean: bool },
    Pinned { guarded: bool },
}

/// The right to a record's `own`. Dropping it releases the record.
pub(super) struct Claim<'a, O>(&'a Record<O>);

impl<'a, O> Claim<'a, O> {
    #[inline]
    pub(super) fn record(&self) -> &'a Record<O> {
        self.0
    }

    pub(super) fn own(&self) -> &O {
        // SAFETY: the result borrows the claim.
        unsafe { self.0.own() }
    }

    /// Releases a record that has been flushed, and has no guard any more.
    pub(super) fn release_clean(self) {
        self.0.idle.set(0);
        self.0.release(AGED | CLEAN);
        std::mem::forget(self);
    }
}

impl<O> Drop for Claim<'_, O> {
    #[inline]
    fn drop(&mut self) {
        self.0.release(self.0.idle.get().into());
    }
}

#[repr(C)]
pub(super) struct Pool<O> {
    serial: usize,
    tiers: [AtomicPtr<Record<O>>; TIERS],
    width: AtomicUsize,
}

impl<O: Default> Pool<O> {
    /// A pool with one idle record.
    pub(super) fn new() -> Result<Self, TryReserveError> {
        let older = SERIAL.fetch_update(Relaxed, Relaxed, |serial| serial.checked_add(1));
        let pool = Self {
            serial: older.map_or(usize::MAX, |older| older + 1),
            tiers: Default::default(),
            width: AtomicUsize::new(1),
        };
        Claim(pool.make(0)?).release_clean();
        Ok(pool)
    }

    /// Claims a record. It never waits for one.
    #[inline]
    pub(super) fn claim(&self) -> Claim<'_, O> {
        self.claim_last().unwrap_or_else(|| self.claim_another())
    }

    /// Claims the record that this thread had last, if that is idle.
    #[inline]
    pub(super) fn claim_last(&self) -> Option<Claim<'_, O>> {
        let last = LAST_CLAIMED.try_with(|last| last[self.serial % REMEMBERED].get());
        let (_, record) = last.ok().filter(|last| last.0 == self.serial)?;
        // SAFETY: no other pool has had this serial number, so the record is one of this pool's.
        unsafe { record.cast::<Record<O>>().as_ref() }.try_claim()
    }

    #[cold]
    fn claim_another(&self) -> Claim<'_, O> {
        loop {
            let width = self.width.load(Acquire);
            for index in candidates(width) {
                hooks::count(Work::Inspected, 1);
                let idle = self
                    .at(index)
                    .filter(|record| record.state.load(Relaxed) & CLAIMED == 0);
                if let Some(claim) = idle.and_then(Record::try_claim) {
                    self.remember(index);
                    return claim;
                }
            }
            let record = self.make(width).unwrap_or_else(|error| error.fatal());
            if self
                .width
                .compare_exchange(width, width + 1, AcqRel, Relaxed)
                .is_ok()
            {
                self.remember(width);
                return Claim(record);
            }
        }
    }

    /// The record at `index`, whose tier is allocated if need be.
    fn make(&self, index: usize) -> Result<&Record<O>, TryReserveError> {
        let tier = position(index).0;
        assert!(
            tier < TIERS,
            "a LockFreeMap has {index} pins: they are being forgotten"
        );
        if self.at(index).is_none() {
            let mut records = try_slice::<Record<O>>(1 << (2 * tier))?;
            for (record, index) in records.iter_mut().zip(index..) {
                record.counts_for_itself = index < COUNTING;
            }
            let records = Box::into_raw(records);
            let place = &self.tiers[tier];
            if place
                .compare_exchange(ptr::null_mut(), records.cast(), SeqCst, SeqCst)
                .is_err()
            {
                // SAFETY: it was never shared.
                drop(unsafe { Box::from_raw(records) });
            }
        }
        Ok(self.at(index).expect("one thread has published the tier"))
    }
}

/// The records to try. If a pool is wide, many pins are held, and a full search would be slow.
fn candidates(width: usize) -> impl Iterator<Item = usize> {
    let draws = (width > FIRST_TRIES)
        .then_some(())
        .into_iter()
        .flat_map(|()| {
            let seed = SEED.fetch_add(RANDOM_TRIES, Relaxed);
            (0..RANDOM_TRIES).map(move |n| seed.wrapping_add(n) as u64)
        });
    let scattered = draws.map(move |draw| {
        let random = draw.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        ((random * width as u64) >> 32) as usize
    });
    (0..width.min(FIRST_TRIES)).chain(scattered)
}

impl<O> Pool<O> {
    fn remember(&self, index: usize) {
        if let Some(record) = self.at(index).filter(|_| self.serial < usize::MAX) {
            let pair = (self.serial, NonNull::from(record).cast());
            let _ = LAST_CLAIMED.try_with(|last| last[self.serial % REMEMBERED].set(pair));
        }
    }

    fn at(&self, index: usize) -> Option<&Record<O>> {
        let (tier, place) = position(index);
        let first = self.tiers.get(tier)?.load(SeqCst);
        // SAFETY: the place lies within its tier, which lasts as long as the pool.
        (!first.is_null()).then(|| unsafe { &*first.add(place) })
    }

    /// About how many pins the map has had at once of late.
    pub(super) fn width(&self) -> usize {
        self.width.load(Relaxed)
    }

    /// Every open record but `mine`. A record that opens later sees all that came before the call.
    pub(super) fn others(&self, mine: &Record<O>) -> impl Iterator<Item = &Record<O>> {
        let open = 0..self.width.fetch_add(0, AcqRel);
        open.filter_map(|index| self.at(index))
            .filter(move |record| !ptr::eq(*record, mine))
    }

    /// Closes the last record if it has been idle for a while, or `at_once` if it is idle now, after
    /// `empty` has taken all that it holds. Returns whether it did.
    pub(super) fn narrow(&self, mine: &Record<O>, at_once: bool, empty: impl FnOnce(&O)) -> bool {
        let width = self.width.load(Acquire);
        let Some(last) = self.at(width - 1).filter(|_| width > 1) else {
            return false;
        };
        let unused = |record: &Record<O>| matches!(record.inspect(), Activity::Idle { aged, .. } if aged || at_once);
        if ptr::eq(last, mine) {
            // This thread moves down, if it can, and leaves the record to a later call.
            let mut lower = candidates(width - 1);
            if let Some(index) = lower.find(|&index| self.at(index).is_some_and(unused)) {
                self.remember(index);
            }
            return false;
        }
        let Some(claim) = unused(last).then(|| last.try_claim()).flatten() else {
            return false;
        };
        empty(claim.own());
        last.idle.set(0);
        last.state.fetch_and(CLAIMED, Relaxed);
        // If another record has opened above it, this one stays open.
        let closed = self
            .width
            .compare_exchange(width, width - 1, AcqRel, Relaxed)
            .is_ok();
        match closed {
            true => std::mem::forget(claim),
            false => claim.release_clean(),
        }
        closed
    }

    /// The counts of the records that count for themselves, closed ones too.
    pub(super) fn counts(&self) -> impl Iterator<Item = &Counts> + Clone {
        (0..COUNTING).map_while(|index| Some(&self.at(index)?.counts))
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let tiers = self
            .tiers
            .iter()
            .filter(|tier| !tier.load(Relaxed).is_null());
        (1 << (2 * tiers.count())) / 3 * size_of::<Record<O>>()
    }

    /// Frees the records, and shows `last_use` what each held.
    pub(super) fn clear(&mut self, mut last_use: impl FnMut(&O)) {
        for (tier, first) in self.tiers.iter_mut().map(take_pointer).enumerate() {
            if !first.is_null() {
                let records = ptr::slice_from_raw_parts_mut(first, 1 << (2 * tier));
                // SAFETY: `make` gave up this box, and `&mut self` ends every claim.
                let records = unsafe { Box::from_raw(records) };
                records.iter().for_each(|record| last_use(&record.own));
            }
        }
    }
}

impl<O> Drop for Pool<O> {
    fn drop(&mut self) {
        self.clear(|_| {});
    }
}
