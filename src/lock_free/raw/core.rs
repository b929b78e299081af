//! A map's shared state, and a thread's pinned access to it.
//!
//! # Orderings
//! The switch of the root releases the new table to every load of it; without that, the loom model
//! `switch::a_reader_follows_a_whole_doubling` fails. No model needs more than `Acquire` of the
//! load, which is `SeqCst` so that a whole search lies in the one total order. The census acquires
//! each count that a member releases, or `length::lock_free_len_never_runs_ahead` fails.

use super::entry::Entry;
use super::garbage::Ripe;
use super::member::{Member, Own, Roster};
use super::migrate::RULE;
use super::slot::State;
use super::table::Table;
use super::thread_id::ThreadId;
use crate::error::TryReserveError;
use crate::raw::{Pages, exhaust, try_box};
use crate::sync::{Acquire, AtomicPtr, AtomicUsize, Relaxed, SeqCst, take_pointer};
use crossbeam_epoch::Guard;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// A lock-free hash table of items `T`, probed by `P`. It knows hashes only through its callers.
pub(crate) struct Core<T, P> {
    /// The oldest table that may hold an entry.
    pub(super) root: AtomicPtr<Table<T>>,
    /// The slots that `reserve` asked for.
    pub(super) floor: AtomicUsize,
    /// Dropped before `ripe`: its collector then passes on all that it still holds.
    pub(super) roster: Roster<T>,
    pub(super) ripe: Arc<Ripe<T>>,
    owns: PhantomData<(*mut T, P)>,
}

// SAFETY: the core owns its items. `Own` says why its handles may change threads with it.
unsafe impl<T: Send, P> Send for Core<T, P> {}
// SAFETY: threads share items and drop each other's. Each uses only its own member's `Own`.
unsafe impl<T: Send + Sync, P> Sync for Core<T, P> {}

/// The members' counts, added up.
pub(super) struct Census {
    /// The length lay in this range at some moment of the count, but for writes in flight.
    pub(super) len: RangeInclusive<usize>,
    /// Insertions that took an empty slot, ever.
    pub(super) filled: usize,
    /// Removals whose slot was not taken again, ever.
    pub(super) vacated: usize,
}

impl<T, P> Core<T, P> {
    pub(crate) fn new(pages: Pages) -> Result<Box<Self>, TryReserveError> {
        let table = Table::new(RULE.min, 0, pages)?;
        try_box(Self {
            root: AtomicPtr::new(Box::into_raw(table)),

            floor: AtomicUsize::new(0),
            roster: Roster::new(),
            ripe: Arc::default(),
            owns: PhantomData,
        })
    }

    #[inline(always)]
    pub(crate) fn session(&self) -> Session<'_, T, P> {
        let id = ThreadId::current();
        let session = Session {
            core: self,
            member: self.roster.member(&id),
            _id: id,
        };
        session.own().pin();
        session
    }

    #[inline(always)]
    pub(super) fn has_chores(&self) -> bool {
        self.ripe.chores.0.load(Relaxed) != 0
    }

    /// # Safety
    /// This thread is pinned for as long as it uses the result.
    #[inline(always)]
    pub(super) unsafe fn root(&self) -> &Table<T> {
        // SAFETY: a table that is the root while a thread is pinned outlives the pin.
        unsafe { &*self.root.load(SeqCst) }
    }

    pub(super) fn census(&self) -> Census {
        // `Acquire` keeps the passes in order.
        let total = |count: fn(&Member<T>) -> &AtomicUsize| {
            self.roster.members().fold(0, |sum: usize, member| {
                sum.wrapping_add(count(member).load(Acquire))
            })
        };
        let before = total(|member| &member.inserted);
        let removed = total(|member| &member.removed);
        let inserted = total(|member| &member.inserted);
        // A removal may be counted before the insertion that it undid.
        let net = |inserted: usize| (inserted.wrapping_sub(removed) as isize).max(0) as usize;
        let reused = total(|member| &member.reused);
        Census {
            len: net(before)..=net(inserted),
            filled: inserted.wrapping_sub(reused),
            vacated: removed.wrapping_sub(reused),
        }
    }

    /// It errs low, so it is never absurd. A count that was interrupted is taken again.
    pub(crate) fn len(&self) -> usize {
        let mut len = self.census().len;
        for _ in 0..3 {
            if len.end().saturating_sub(*len.start()) <= 16 {
                break;
            }
            len = self.census().len;
        }
        *len.start()
    }
}

impl<T, P> Drop for Core<T, P> {
    fn drop(&mut self) {
        let own = |table: *mut Table<T>| {
            // SAFETY: the core owns the tables from its root on, and no session is left.
            (!table.is_null()).then(|| unsafe { Box::from_raw(table) })
        };
        let (mut table, mut index) = (own(take_pointer(&mut self.root)), 0);
        exhaust(|| {
            let Some(current) = &table else { return false };
            if index == current.slots() {
                (table, index) = (own(current.next_pointer()), 0);
                return true;
            }
            let word = current.load(index);
            index += 1;
            // Every operation completes the copies that it begins, so no slot is frozen now.
            if word.state() == State::Live {
                // SAFETY: a live slot owns its filled entry, and is not read again.
                drop(unsafe { Box::<Entry<T>>::from_raw(word.entry()).take() });
            }
            true
        });
    }
}

/// A thread's access to a [`Core`]. Nothing that it can reach is freed while it lives.
pub(crate) struct Session<'a, T, P> {
    pub(super) core: &'a Core<T, P>,
    pub(super) member: &'a Member<T>,
    _id: ThreadId,
}

impl<T, P> Session<'_, T, P> {
    #[inline(always)]
    pub(super) fn own(&self) -> &Own<T> {
        // SAFETY: the session holds the member's id, and cannot leave this thread.
        unsafe { self.member.own() }
    }

    pub(super) fn guard(&self) -> &Guard {
        // SAFETY: the session is a pin.
        unsafe { self.own().guard() }
    }

    #[inline(always)]
    pub(super) fn root(&self) -> &Table<T> {
        // SAFETY: the session is a pin.
        unsafe { self.core.root() }
    }
}

impl<T, P> Drop for Session<'_, T, P> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: `Core::session` pinned, and all that the session lent out borrows it.
        unsafe { self.own().unpin() };
    }
}
