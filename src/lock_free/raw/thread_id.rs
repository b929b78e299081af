//! Small numbers for threads, handed out and reused without a lock.
//!
//! # Orderings
//! A number is given up with `Release` and taken with `Acquire`, so its next holder sees all
//! that the last one did to the state that each map keeps under it.
//!
//! A new number is published in the same way. Weakening any of the four fails the loom model
//! `thread_id::two_threads_mint_or_hand_over`.

use crate::sync::{Acquire, AtomicBool, AtomicPtr, Relaxed, Release, Witness, per_thread};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr;

/// One number. Leases are never freed; there are as many as there have been threads at once.
#[repr(align(128))]
struct Lease {
    id: usize,
    older: Option<&'static Lease>,
    taken: AtomicBool,
    /// The holder's `ThreadId`s.
    copies: Cell<usize>,
    witness: Witness,
}

// SAFETY: only the thread that has taken a lease touches `copies`.
unsafe impl Sync for Lease {}

#[cfg(not(tidemap_loom))]
static NEWEST: AtomicPtr<Lease> = AtomicPtr::new(ptr::null_mut());

#[cfg(tidemap_loom)]
loom::lazy_static! {
    static ref NEWEST: AtomicPtr<Lease> = AtomicPtr::default();
}

per_thread! {
    static CURRENT: Cell<Option<&'static Lease>> = Cell::new(None);
}

per_thread! {
    static UNTIL_EXIT: Cell<Option<Kept>> = Cell::new(None);
}

per_thread! {
    static KEPT_ID: Cell<usize> = Cell::new(usize::MAX);
}

/// Keeps a thread's number until the thread ends.
struct Kept(ThreadId);

impl Kept {
    fn new(id: ThreadId) -> Self {
        let kept = Self(id);
        let _ = KEPT_ID.try_with(|id| id.set(kept.0.get()));
        kept
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        let _ = KEPT_ID.try_with(|id| id.set(usize::MAX));
    }
}

/// This thread's number. No other thread gets it while any `ThreadId` of it exists, so it stays
/// exclusive in thread-local destructors too, and for ever if one is forgotten.
pub(super) struct ThreadId(&'static Lease, PhantomData<*const ()>);

impl ThreadId {
    #[inline(always)]
    pub(super) fn current() -> Self {
        Self::of(
            CURRENT
                .try_with(Cell::get)
                .ok()
                .flatten()
                .unwrap_or_else(Self::lease),
        )
    }

    /// The number that this thread keeps until its destructors run, or one that no thread has.
    #[inline(always)]
    pub(super) fn peek() -> usize {
        KEPT_ID.try_with(Cell::get).unwrap_or(usize::MAX)
    }

    #[inline(always)]
    fn of(lease: &'static Lease) -> Self {
        lease.witness.write();
        lease.copies.set(lease.copies.get() + 1);
        Self(lease, PhantomData)
    }

    #[inline(always)]
    pub(super) fn get(&self) -> usize {
        self.0.id
    }

    #[cold]
    fn lease() -> &'static Lease {
        // Where `CURRENT` is destroyed first, the number that this thread keeps must not be replaced.
        let kept = UNTIL_EXIT.try_with(|kept| {
            let held = kept.take();
            let lease = held.as_ref().map(|held| held.0.0);
            kept.set(held);
            lease
        });
        if let Ok(Some(lease)) = kept {
            return lease;
        }
        let lease = Self::reuse().unwrap_or_else(Self::mint);
        // A thread that is past its destructors holds the number for this one operation only.
        let _ = CURRENT.try_with(|current| current.set(Some(lease)));
        let _ = UNTIL_EXIT.try_with(|kept| kept.set(Some(Kept::new(Self::of(lease)))));
        lease
    }

    fn newest() -> Option<&'static Lease> {
        // SAFETY: a published lease is never freed.
        unsafe { NEWEST.load(Acquire).as_ref() }
    }

    /// Takes the lowest number that is free, as low ones are the quickest to look up.
    fn reuse() -> Option<&'static Lease> {
        loop {
            let leases = std::iter::successors(Self::newest(), |lease| lease.older);
            let free = leases.filter(|lease| !lease.taken.load(Relaxed)).last()?;
            if !free.taken.swap(true, Acquire) {
                return Some(free);
            }
        }
    }

    fn mint() -> &'static Lease {
        loop {
            let older = Self::newest();
            let lease = Box::into_raw(Box::new(Lease {
                id: older.map_or(0, |older| older.id + 1),
                older,
                taken: AtomicBool::new(true),
                copies: Cell::new(0),
                witness: Witness::default(),
            }));
            let older = older.map_or(ptr::null(), ptr::from_ref).cast_mut();
            if NEWEST
                .compare_exchange(older, lease, Release, Relaxed)
                .is_ok()
            {
                // SAFETY: it is never freed now.
                return unsafe { &*lease };
            }
            // SAFETY: it was never shared.
            drop(unsafe { Box::from_raw(lease) });
        }
    }

    #[cold]
    fn give_up(lease: &Lease) {
        let _ = CURRENT.try_with(|current| current.set(None));
        lease.taken.store(false, Release);
    }
}

impl Drop for ThreadId {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.witness.write();
        let copies = self.0.copies.get() - 1;
        self.0.copies.set(copies);
        if copies == 0 {
            Self::give_up(self.0);
        }
    }
}
