//! An array of slots. Its memory is zero until it is touched, and is freed in bounded steps.
//!
//! # Orderings
//! `next` is `SeqCst`, like the slots. The loom model `switch::a_reader_follows_a_whole_doubling`
//! fails without its acquire or its release.

use super::entry::{Entry, KeyHash};
use super::slot::{Match, Slot, TICKETS, Word};
use super::summary::Summary;
use super::zeroed::Zeroed;
use crate::common::resize::Rule;
use crate::error::TryReserveError;
use crate::probe::{Probe, masked};
use crate::raw::{HUGE_PAGE, Pages, check_available, try_box};
use crate::sync::hooks::{self, Point, Work};
use crate::sync::{AtomicPtr, AtomicUsize, Relaxed, RelaxedUsize, SeqCst, TINY, Witness};
use std::alloc::Layout;
use std::ptr;

pub(crate) const RULE: Rule = Rule {
    entries: 1,
    per: 2,
    min: BLOCK,
    // A stored hash has 32 bits.
    max: 1 << if usize::BITS >= 64 { 32 } else { 27 },
};

/// The slots that a traversal reads together, and that one bit of a summary stands for.
pub(super) const BLOCK: usize = if TINY { 2 } else { 8 };

/// The smallest table that is worth a summary.
pub(super) const SUMMARISED: usize = if TINY { 16 } else { 512 };

/// The bytes that one step of a migration has the system make resident.
const PIECE: usize = 64 << 10;

/// Fails if the system cannot hold a table of `slots`.
pub(crate) fn check_size(slots: usize) -> Result<(), TryReserveError> {
    check_available(Layout::new::<Slot<()>>(), slots)
}

/// Dropping a table frees its slots, but neither their entries nor the next table.
#[cfg_attr(tidemap_loom, repr(align(64)))]
pub(super) struct Table<T> {
    pub(super) mask: usize,
    slots: Zeroed<Slot<T>>,
    /// Where entries go on to. Set once.
    next: AtomicPtr<Table<T>>,
    /// Only in a table that a reservation keeps from shrinking, as no other stays sparse.
    pub(super) summary: Option<Box<Summary>>,
    /// The map's count of vacated slots when this table was made: later ones may be its own.
    pub(super) vacated_before: RelaxedUsize,
    tickets: AtomicUsize,
    pub(super) progress: Progress,
    witness: Witness,
}

/// Where a table's slots are, to prefetch one without a pin. It may be stale, and is never followed.
///
/// The slots are aligned to 64 bytes, which leaves six bits for the shift that makes the mask.
#[derive(Default)]
pub(super) struct SlotsHint(RelaxedUsize);

impl SlotsHint {
    pub(super) fn set<T>(&self, table: &Table<T>) {
        let shift = table.mask.leading_zeros() as usize;
        self.0.set(table.slots.block.start().addr().get() | shift);
    }

    #[inline]
    pub(super) fn slot(&self, hash: KeyHash) -> *const usize {
        let hint = self.0.get();
        let index = hash.bits() & usize::MAX.wrapping_shr(hint as u32);
        ptr::without_provenance::<usize>(hint & !63).wrapping_add(index)
    }
}

/// How far the migration out of a table has come.
#[derive(Default)]
pub(super) struct Progress {
    /// Tasks handed out.
    pub(super) claimed: AtomicUsize,
    /// Tasks that their claimants have completed.
    pub(super) done: AtomicUsize,
    /// Leading chunks that are known to be migrated, whoever claimed them.
    pub(super) swept: AtomicUsize,
}

impl<T> Table<T> {
    /// An empty table of `slots`, a power of two.
    pub(super) fn new(
        slots: usize,
        reserved: bool,
        vacated_before: usize,
        pages: Pages,
    ) -> Result<Box<Self>, TryReserveError> {
        assert!(slots.is_power_of_two());
        let summary =
            (reserved && slots >= SUMMARISED).then(|| try_box(Summary::new(slots / BLOCK)?));
        try_box(Self {
            mask: slots - 1,
            slots: Zeroed::new(slots, pages)?,
            next: AtomicPtr::default(),
            summary: summary.transpose()?,
            vacated_before: RelaxedUsize::new(vacated_before),
            tickets: AtomicUsize::new(0),
            progress: Progress::default(),
            witness: Witness::default(),
        })
    }

    pub(super) fn slots(&self) -> usize {
        self.mask + 1
    }

    pub(super) fn blocks(&self) -> usize {
        self.slots() / BLOCK
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let summary = self.summary.as_deref().map_or(0, Summary::heap_bytes);
        size_of::<Self>() + self.slots.block.size() + summary
    }

    #[inline]
    pub(super) fn next(&self) -> Option<&Self> {
        // SAFETY: tables are retired in order, so the next outlives whoever can see this one.
        unsafe { self.next_pointer().as_ref() }
    }

    #[inline]
    pub(super) fn next_pointer(&self) -> *mut Self {
        self.next.load(SeqCst)
    }

    /// This table and those after it.
    pub(super) fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |table| table.next())
    }

    /// Makes `next` the next table, unless there is one.
    pub(super) fn offer_next(&self, next: Box<Self>) {
        hooks::pause(Point::TableMade);
        let next = Box::into_raw(next);
        let offered = self
            .next
            .compare_exchange(ptr::null_mut(), next, SeqCst, SeqCst);
        if offered.is_err() {
            // SAFETY: it was never shared.
            drop(unsafe { Box::from_raw(next) });
        }
    }

    /// A number for `Word::reserved` that this table has not given out before, while they last.
    pub(super) fn ticket(&self) -> Option<usize> {
        let limit = if TINY {
            TICKETS.min(16 * self.slots())
        } else {
            TICKETS
        };
        let next = |ticket| (ticket < limit).then_some(ticket + 1);
        self.tickets.fetch_update(Relaxed, Relaxed, next).ok()
    }

    /// The slot at `index`, taken modulo the size.
    #[inline]
    pub(super) fn slot(&self, index: usize) -> &Slot<T> {
        self.witness.read();
        // SAFETY: the mask is one less than the length.
        unsafe { self.slots.items().get_unchecked(index & self.mask) }
    }

    #[inline]
    pub(super) fn load(&self, index: usize) -> Word<T> {
        self.slot(index).load()
    }

    /// The first slot in the sequence of `hash` that has its tag or is empty: its index, its word
    /// and its entry. It gives up at anything unusual.
    #[inline]
    pub(super) fn first_match<P: Probe>(
        &self,
        hash: KeyHash,
    ) -> Option<(usize, Word<T>, Option<Entry<T>>)> {
        let (tag, mask, slots) = (hash.tag(), self.mask, self.slots.items());
        self.witness.read();
        hooks::count(Work::Probed, 1);
        // The first step is apart from the rest, as most searches need no other.
        let (home, mut rest) = (hash.bits() & mask, masked::<P>(hash.bits(), mask).skip(1));
        let mut index = home;
        loop {
            // SAFETY: the mask is one less than the length.
            let word = unsafe { slots.get_unchecked(index) }.load();
            match word.matches(tag) {
                Match::Live(entry) => return Some((index, word, Some(entry))),
                Match::Free => return Some((index, word, None)),
                Match::Other => {}
                Match::Unknown => return None,
            }
            hooks::count(Work::Probed, usize::from(P::LINEAR));
            index = match P::LINEAR {
                true => Some((index + 1) & mask).filter(|&next| next != home)?,
                false => rest.next()?,
            };
        }
    }

    /// To be called before an entry with `hash` is put in the free slot at `index`.
    #[inline]
    pub(super) fn mark<P: Probe>(&self, hash: KeyHash, index: usize) {
        if let Some(summary) = &self.summary {
            summary.mark(index / BLOCK);
            // Under linear probing a traversal finds an entry from the block of its first slot.
            let home = hash.bits() & self.mask;
            if P::LINEAR && home / BLOCK != index / BLOCK {
                summary.mark(home / BLOCK);
            }
        }
    }

    /// The blocks that may be in use among those whose low `bits` are `part`.
    pub(super) fn blocks_of(&self, part: usize, bits: u32) -> impl Iterator<Item = usize> + use<T> {
        let (blocks, bits) = (self.blocks(), bits.min(self.blocks().ilog2()));
        let part = part & ((1 << bits) - 1);
        let summary = self.summary.as_ref().filter(|_| 1 << bits < blocks);
        let marked = summary.and_then(|summary| summary.marked(part, bits));
        let all = part..if marked.is_some() { 0 } else { blocks };
        marked
            .unwrap_or_default()
            .into_iter()
            .chain(all.step_by(1 << bits))
    }

    /// The steps in which `populate` makes this table resident. A reserved one is left untouched.
    pub(super) fn pieces(&self) -> usize {
        match self.slots.block.size() / PIECE {
            pieces if pieces > 1 && self.summary.is_none() && !TINY => pieces,
            _ => 0,
        }
    }

    /// Spares each page two faults: one for the first load, and one for the exchange after it.
    pub(super) fn populate(&self, piece: usize) {
        hooks::count(Work::Zeroed, PIECE);
        self.slots
            .block
            .populate(piece * PIECE..(piece + 1) * PIECE);
    }

    /// Frees the end of a large table, and says whether there was more than can be dropped at once.
    ///
    /// # Safety
    /// No slot of the table is used again.
    pub(super) unsafe fn free_part(&mut self) -> bool {
        self.witness.write();
        self.slots.block.shorten(HUGE_PAGE)
    }
}
