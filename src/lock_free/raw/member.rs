//! What a map keeps for each thread that uses it.
//!
//! The map owns all of it, the epoch guard included, so an idle thread hides no garbage, and
//! dropping the map frees everything even after a forgotten pin.
//!
//! # Orderings
//! `retire` releases the unlinking of an entry to whichever thread takes the list and hands it to
//! the epoch, or the loom model `reclaim::reclaim_takes_the_garbage_of_another_thread` fails. No
//! model needs the `Acquire` in `take_retired`, but only because crossbeam-epoch fences right after
//! it.

use super::entry::{Entry, List, Retired};
use super::thread_id::ThreadId;
use crate::raw::OnceBox;
use crate::sync::{Acquire, AtomicPtr, AtomicUsize, Relaxed, Release, TINY, take_pointer};
use crossbeam_epoch::{Collector, Guard, LocalHandle};
use std::cell::{Cell, UnsafeCell};
use std::ptr;

/// The part that any thread may use.
#[repr(align(128))]
pub(super) struct Member<T> {
    /// Keys that this member has inserted and removed, ever. Only it writes them.
    pub(super) inserted: AtomicUsize,
    pub(super) removed: AtomicUsize,
    /// The insertions that took a vacated slot.
    pub(super) reused: AtomicUsize,
    /// What it has retired and not yet handed to the epoch. Only it pushes; anyone may take all.
    retired: AtomicPtr<Entry<T>>,
    own: Own<T>,
}

/// The part that only the holder of the member's `ThreadId` may use.
///
/// crossbeam-epoch's handle and guard are `!Send` because they count in plain cells, not because
/// they are tied to a thread. They pass to another thread only with the id, or when the map is
/// dropped, and both order all earlier use before the later.
pub(super) struct Own<T> {
    /// Dropped before the handle, as that is before the roster's collector.
    guard: UnsafeCell<Option<Guard>>,
    handle: LocalHandle,
    pins: Cell<usize>,
    /// Freed entries, kept for the next insertions.
    spare: UnsafeCell<List<T>>,
    spares: Cell<usize>,
    /// Entries retired since the last batch.
    pub(super) unsealed: Cell<usize>,
    /// Insertions and removals until the resize rule is applied again.
    pub(super) until_review: Cell<usize>,
    /// Whether this thread is dropping garbage further up its stack.
    pub(super) dropping: Cell<bool>,
}

impl<T> Member<T> {
    /// # Safety
    /// This thread holds the member's `ThreadId` for as long as it uses the result.
    #[inline(always)]
    pub(super) unsafe fn own(&self) -> &Own<T> {
        &self.own
    }

    /// # Safety
    /// This thread has just unlinked `entry`, for good.
    #[inline]
    pub(super) unsafe fn retire(&self, entry: *mut Entry<T>) {
        let mut first = self.retired.load(Relaxed);
        loop {
            // SAFETY: nobody can free the entry before it is in the list.
            unsafe { (*entry).link(first) };
            // Pairs with `take_retired`, which must see the links and the unlinking.
            match self
                .retired
                .compare_exchange(first, entry, Release, Relaxed)
            {
                Ok(_) => return,
                Err(now) => first = now,
            }
        }
    }

    /// # Safety
    /// The result is not dropped until every thread that is pinned now has unpinned.
    pub(super) unsafe fn take_retired(&self) -> Option<Retired<T>> {
        let first = self.retired.swap(ptr::null_mut(), Acquire);
        // SAFETY: the swap made the list ours.
        (!first.is_null()).then(|| unsafe { Retired::new(first) })
    }
}

impl<T> Drop for Member<T> {
    fn drop(&mut self) {
        // SAFETY: the map is being dropped, so no thread can see its entries.
        drop(unsafe { Retired::new(take_pointer(&mut self.retired)) });
    }
}

impl<T> Own<T> {
    /// A few batches' worth, within a few pages.
    const MAX_SPARES: usize = if TINY {
        1
    } else {
        (8 << 10) / size_of::<Entry<T>>()
    };

    #[inline(always)]
    pub(super) fn pin(&self) {
        if self.pins.replace(self.pins.get() + 1) == 0 {
            // SAFETY: with no pin outstanding there is no guard, and no borrow of one.
            unsafe { self.guard.get().write(Some(self.handle.pin())) };
        }
    }

    /// A pin that costs less than `pin`, for a caller that is sure to drop it.
    #[inline(always)]
    pub(super) fn pin_briefly(&self) -> Guard {
        self.handle.pin()
    }

    /// # Safety
    /// It ends one `pin`, and whatever was borrowed on the strength of that.
    #[inline(always)]
    pub(super) unsafe fn unpin(&self) {
        if self.pins.replace(self.pins.get() - 1) == 1 {
            // SAFETY: that was the last pin, so nothing borrows the guard.
            unsafe { *self.guard.get() = None };
        }
    }

    /// # Safety
    /// The result does not outlive a `pin`.
    pub(super) unsafe fn guard(&self) -> &Guard {
        // SAFETY: the guard stays in place while there is a pin.
        unsafe { &*self.guard.get() }
            .as_ref()
            .expect("the thread is pinned")
    }

    #[inline]
    pub(super) fn take_spare(&self) -> Option<Box<Entry<T>>> {
        // SAFETY: only this thread uses the list, and `pop` calls nothing that does.
        let entry = unsafe { (*self.spare.get()).pop() }?;
        self.spares.set(self.spares.get() - 1);
        Some(entry)
    }

    #[inline]
    pub(super) fn recycle(&self, entry: Box<Entry<T>>) {
        if self.spares.get() < Self::MAX_SPARES {
            self.spares.set(self.spares.get() + 1);
            // SAFETY: as in `take_spare`.
            unsafe { (*self.spare.get()).push(entry) };
        }
    }
}

const FIRST_TIER: usize = if TINY { 2 } else { 32 };

/// The members by thread id: a few inline, the rest in tiers that grow fourfold.
pub(super) struct Roster<T> {
    first: [OnceBox<Member<T>>; FIRST_TIER],
    more: OnceBox<Tier<T>>,
    /// One for each map, so that a long pin delays no other map's garbage.
    collector: Collector,
}

struct Tier<T> {
    members: Box<[OnceBox<Member<T>>]>,
    more: OnceBox<Tier<T>>,
}

impl<T> Roster<T> {
    pub(super) fn new() -> Self {
        Self {
            first: Default::default(),
            more: OnceBox::default(),
            collector: Collector::new(),
        }
    }

    #[inline(always)]
    pub(super) fn member(&self, id: &ThreadId) -> &Member<T> {
        let place = self
            .first
            .get(id.get())
            .unwrap_or_else(|| self.in_tiers(id.get()));
        place.get().unwrap_or_else(|| self.enrol(place))
    }

    /// The member of `id`, if it has one in the first tier.
    #[inline(always)]
    pub(super) fn enrolled(&self, id: usize) -> Option<&Member<T>> {
        self.first.get(id)?.get()
    }

    #[inline(never)]
    fn in_tiers(&self, id: usize) -> &OnceBox<Member<T>> {
        let (mut more, mut index, mut width) = (&self.more, id - FIRST_TIER, 4 * FIRST_TIER);
        loop {
            let tier = more.get().unwrap_or_else(|| {
                let members = (0..width).map(|_| OnceBox::default()).collect();
                more.fill(Box::new(Tier {
                    members,
                    more: OnceBox::default(),
                }))
            });
            if let Some(place) = tier.members.get(index) {
                return place;
            }
            (more, index, width) = (&tier.more, index - width, 4 * width);
        }
    }

    #[cold]
    fn enrol<'a>(&self, place: &'a OnceBox<Member<T>>) -> &'a Member<T> {
        place.fill(Box::new(Member {
            inserted: AtomicUsize::new(0),
            removed: AtomicUsize::new(0),
            reused: AtomicUsize::new(0),
            retired: AtomicPtr::default(),
            own: Own {
                guard: UnsafeCell::new(None),
                handle: self.collector.register(),
                pins: Cell::new(0),
                spare: UnsafeCell::default(),
                spares: Cell::new(0),
                unsealed: Cell::new(0),
                until_review: Cell::new(0),
                dropping: Cell::new(false),
            },
        }))
    }

    pub(super) fn members(&self) -> impl Iterator<Item = &Member<T>> {
        let tiers = std::iter::successors(self.more.get(), |tier| tier.more.get());
        self.first
            .iter()
            .chain(tiers.flat_map(|tier| &tier.members))
            .filter_map(OnceBox::get)
    }
}
