//! An array of slots, in segments so that it is zeroed and freed in bounded steps.
//!
//! # Orderings
//! A segment is published with `Release` and found with `Acquire`, which shows its zeroes. Both
//! are `SeqCst` like the slots, for which a missing segment stands in. So is `next`: a walk that
//! finds it null relies on its own pin having come before every step of the migration.
//!
//! The loom models: `segment::a_reader_sees_no_segment_or_a_zeroed_one` fails if a segment's
//! ordering is weakened. For `next`, `switch::a_reader_follows_a_whole_doubling` fails without the
//! acquire or the release, and `iteration::lock_free_walk_under_an_old_pin` without `SeqCst`.

use super::entry::{Entry, KeyHash};
use super::slot::{Glance, Slot, Word};
use crate::error::TryReserveError;
use crate::probe::{Probe, masked};
use crate::raw::{Block, HUGE_PAGE, Pages, check_available, prefetch, try_box, try_slice};
use crate::sync::hooks::{self, Point, Work};
use crate::sync::{AtomicPtr, AtomicUsize, Padded, SeqCst, TINY, Witness, take_pointer};
use std::alloc::Layout;
use std::ptr::{self, NonNull};

const SEGMENT: usize = if cfg!(tidemap_loom) {
    8
} else if TINY {
    64
} else {
    HUGE_PAGE / size_of::<usize>()
};
const SLOT: Layout = Layout::new::<Slot<()>>();

/// Fails if the system cannot hold a table of `slots`.
pub(crate) fn check_size(slots: usize) -> Result<(), TryReserveError> {
    check_available(SLOT, slots)
}

type Skimmed<'a, T> = (&'a Slot<T>, Word<T>, Option<NonNull<Entry<T>>>);

/// Dropping a table frees its slots, but neither their entries nor the next table.
pub(super) struct Table<T> {
    pub(super) mask: usize,
    /// A null segment is one of empty slots.
    segments: Box<[AtomicPtr<Slot<T>>]>,
    /// Where entries go on to. Set once.
    next: AtomicPtr<Table<T>>,
    /// The map's count of vacated slots when this table was made: later ones may be its tombstones.
    pub(super) vacated_before: AtomicUsize,
    pub(super) progress: Padded<Progress>,
    pub(super) pages: Pages,
    witness: Witness,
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
    /// A table of `slots`, a power of two, with no segment yet.
    pub(super) fn new(
        slots: usize,
        vacated_before: usize,
        pages: Pages,
    ) -> Result<Box<Self>, TryReserveError> {
        assert!(slots.is_power_of_two());
        try_box(Self {
            mask: slots - 1,
            segments: try_slice(slots.div_ceil(SEGMENT))?,
            next: AtomicPtr::default(),
            vacated_before: AtomicUsize::new(vacated_before),
            pages,
            progress: Padded::default(),
            witness: Witness::default(),
        })
    }

    pub(super) fn slots(&self) -> usize {
        self.mask + 1
    }

    pub(super) fn segments(&self) -> usize {
        self.segments.len()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let present = self
            .segments
            .iter()
            .filter(|segment| !segment.load(SeqCst).is_null());
        size_of::<Self>()
            + size_of_val(&*self.segments)
            + present.count() * self.slots().min(SEGMENT) * SLOT.size()
    }

    #[inline(always)]
    pub(super) fn next(&self) -> Option<&Self> {
        // SAFETY: tables are retired in order, so the next outlives whoever can see this one.
        unsafe { self.next.load(SeqCst).as_ref() }
    }

    /// Makes `next` the next table unless there is one, and says whether it did.
    pub(super) fn offer_next(&self, next: Box<Self>) -> bool {
        hooks::pause(Point::TableMade);
        let next = Box::into_raw(next);
        let taken = self
            .next
            .compare_exchange(ptr::null_mut(), next, SeqCst, SeqCst)
            .is_ok();
        if !taken {
            // SAFETY: it was never shared.
            drop(unsafe { Box::from_raw(next) });
        }
        taken
    }

    pub(super) fn next_pointer(&self) -> *mut Self {
        self.next.load(SeqCst)
    }

    /// The slot at `index`, taken modulo the size, if its segment exists.
    #[inline(always)]
    fn address(&self, index: usize) -> Option<NonNull<Slot<T>>> {
        self.witness.read();
        let index = index & self.mask;
        // SAFETY: the index is within the table.
        unsafe {
            let segment = NonNull::new(self.segments.get_unchecked(index / SEGMENT).load(SeqCst))?;
            Some(segment.add(index % SEGMENT))
        }
    }

    #[inline(always)]
    pub(super) fn existing(&self, index: usize) -> Option<&Slot<T>> {
        // SAFETY: a published segment is initialised.
        self.address(index).map(|slot| unsafe { slot.as_ref() })
    }

    /// The first slot in the sequence of `hash` that has its tag or is empty, with its word and
    /// entry. It gives up at anything unusual, and where a linear sequence leaves its segment.
    #[inline(always)]
    pub(super) fn skim<P: Probe>(&self, hash: KeyHash) -> Option<Skimmed<'_, T>> {
        let (tag, home) = (hash.tag(), hash.home(self.mask));
        hooks::count(Work::Probed, usize::from(P::LINEAR));
        let mut rest = masked::<P>(hash.bits(), self.mask).skip(1);
        let (mut index, mut slot) = (home, self.address(home)?.as_ptr().cast_const());
        loop {
            // SAFETY: it points into a segment of this table.
            let current = unsafe { &*slot };
            let word = current.load();
            match word.glance(tag) {
                Glance::Live(entry) => return Some((current, word, Some(entry))),
                Glance::Free => return Some((current, word, None)),
                Glance::Other => {}
                Glance::Unusual => return None,
            }
            if P::LINEAR {
                hooks::count(Work::Probed, 1);
                index += 1;
                if index & self.mask & (SEGMENT - 1) == 0 {
                    return None;
                }
                slot = slot.wrapping_add(1);
            } else {
                slot = self.existing(rest.next()?)?;
            }
        }
    }

    #[inline(always)]
    pub(super) fn load(&self, index: usize) -> Word<T> {
        self.existing(index).map_or(Word::EMPTY, Slot::load)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, index: usize) {
        if let Some(slot) = self.existing(index) {
            prefetch(slot);
        }
    }

    /// The slot at `index`, for writing.
    #[inline(always)]
    pub(super) fn slot(&self, index: usize) -> &Slot<T> {
        loop {
            match self.existing(index) {
                Some(slot) => return slot,
                None => self
                    .prepare((index & self.mask) / SEGMENT)
                    .unwrap_or_else(|error| error.fatal()),
            }
        }
    }

    /// Allocates and zeroes a segment, unless it exists.
    #[cold]
    pub(super) fn prepare(&self, segment: usize) -> Result<(), TryReserveError> {
        let place = &self.segments[segment];
        if place.load(SeqCst).is_null() {
            let slots = self.slots().min(SEGMENT);
            let block = Block::new(SLOT, slots, self.pages)?;
            let first = block.start().cast::<Slot<T>>();
            for at in 0..slots {
                // SAFETY: the block has room for `slots`, and is not shared yet.
                unsafe { first.add(at).write(Slot::empty()) };
            }
            hooks::count(Work::Zeroed, block.size());
            hooks::pause(Point::SegmentMade);
            if place
                .compare_exchange(ptr::null_mut(), first.as_ptr(), SeqCst, SeqCst)
                .is_ok()
            {
                block.into_raw();
            }
        }
        Ok(())
    }

    /// Frees one segment of a table that nobody can see any more.
    pub(super) fn free_segment(&mut self, segment: usize) {
        self.witness.write();
        if let Some(first) = NonNull::new(take_pointer(&mut self.segments[segment])) {
            // SAFETY: `prepare` gave this block up, with this many slots.
            drop(unsafe { Block::from_raw(first.cast(), SLOT, self.slots().min(SEGMENT)) });
        }
    }
}

impl<T> Drop for Table<T> {
    fn drop(&mut self) {
        (0..self.segments()).for_each(|segment| self.free_segment(segment));
    }
}
