//! Where each thread announces the one lock that it holds.
//!
//! A lock's word has 32 bits for readers. The first slots have a bit each and the others share
//! the rest. A thread takes the lowest free slot and gives it up when it exits.
//!
//! # Orderings
//! Every store to a slot is `Release`, so whatever a writer finds there follows the reads that
//! came before. `USED` is `SeqCst`, as a reader whose bit is shared may never write a lock's word.

use crate::sync::{Acquire, AtomicBool, AtomicU64, AtomicUsize, Relaxed, Release, SeqCst};
use crate::sync::{Sleepers, TINY, seq_cst_order};

const OWN_BITS: usize = if TINY { 2 } else { 16 };
const SHARED_BITS: usize = if TINY { 1 } else { 16 };
const SLOTS: usize = if TINY { 4 } else { 512 };

#[derive(Default)]
#[cfg_attr(not(tidemap_loom), repr(align(128)))]
pub(super) struct Slot {
    /// The lock that the thread holds or is about to, or zero.
    token: AtomicU64,
    /// Writers that wait for the token to change.
    sleepers: Sleepers,
    taken: AtomicBool,
}

#[cfg(not(tidemap_loom))]
mod shared {
    use super::*;

    pub(super) static ALL: [Slot; SLOTS] = [const { holding(0) }; SLOTS];
    pub(super) static BUSY: Slot = holding(u64::MAX);
    /// How many slots have ever been taken.
    pub(super) static USED: AtomicUsize = AtomicUsize::new(0);

    const fn holding(token: u64) -> Slot {
        Slot {
            token: AtomicU64::new(token),
            sleepers: Sleepers::new(),
            taken: AtomicBool::new(false),
        }
    }

    impl Slot {
        /// A slot that is never idle.
        pub(in super::super) const fn busy() -> &'static Self {
            &BUSY
        }
    }
}

#[cfg(tidemap_loom)]
mod shared {
    use super::*;

    // loom drops its statics before the first thread's locals, which point to a slot.
    loom::lazy_static! {
        pub(super) static ref ALL: &'static [Slot; SLOTS] = Box::leak(Box::default());
        static ref BUSY: &'static Slot = Box::leak(Box::new(Slot {
            token: AtomicU64::new(u64::MAX),
            ..Slot::default()
        }));
        pub(super) static ref USED: AtomicUsize = AtomicUsize::new(0);
    }

    impl Slot {
        pub(in super::super) fn busy() -> &'static Self {
            &BUSY
        }
    }
}

use shared::{ALL, USED};

/// A slot that a thread has taken.
pub(super) struct Taken {
    pub(super) slot: &'static Slot,
    pub(super) bit: u32,
    /// Whether other slots have the same bit.
    pub(super) shared: bool,
}

pub(super) fn take() -> Option<Taken> {
    let wins = |slot: &Slot| !slot.taken.load(Relaxed) && !slot.taken.swap(true, Acquire);
    let index = ALL.iter().position(wins)?;
    USED.fetch_max(index + 1, SeqCst);
    let shared = index >= OWN_BITS;
    if shared {
        seq_cst_order();
    }
    let bit = index
        .checked_sub(OWN_BITS)
        .map_or(index, |later| OWN_BITS + later % SHARED_BITS);
    Some(Taken {
        slot: &ALL[index],
        bit: 1 << bit,
        shared,
    })
}

pub(super) fn used() -> usize {
    USED.load(SeqCst)
}

/// The slots that `bits` stand for.
pub(super) fn of(mut bits: u32) -> impl Iterator<Item = &'static Slot> {
    let next_bit = move || {
        let bit = std::num::NonZero::new(bits)?.trailing_zeros();
        bits &= bits - 1;
        Some(bit as usize)
    };
    std::iter::from_fn(next_bit).flat_map(|bit| {
        let end = if bit < OWN_BITS { bit + 1 } else { used() };
        (bit..end).step_by(SHARED_BITS).map(|index| &ALL[index])
    })
}

impl Slot {
    /// What the slot holds, for its own thread.
    #[inline]
    pub(super) fn own_token(&self) -> u64 {
        self.token.load(Relaxed)
    }

    #[inline]
    pub(super) fn announce(&self, token: u64) {
        self.token.store(token, Release);
    }

    /// Announces ahead of this thread's next `SeqCst` load, at the price of a locked instruction.
    #[inline]
    pub(super) fn announce_with_fence(&self, token: u64) {
        self.token.store(token, SeqCst);
        seq_cst_order();
    }

    /// Ends a read, or an attempt at one.
    #[inline]
    pub(super) fn withdraw(&self) {
        self.announce(0);
        self.sleepers.wake();
    }

    pub(super) fn announces(&self, token: u64) -> bool {
        self.token.load(SeqCst) == token
    }

    pub(super) fn sleep_while_it_announces(&self, token: u64) {
        self.sleepers.sleep_until(|| !self.announces(token));
    }

    pub(super) fn give_up(&self) {
        self.taken.store(false, Release);
    }
}
