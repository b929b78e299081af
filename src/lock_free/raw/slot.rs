//! A slot: one word that holds a state, an entry's address and sixteen bits of its hash.
//!
//! ```text
//!             insert              remove
//!     Empty ----------> Live <--------------> Vacated
//!       |               |  |      insert         |
//!       |               |  v                     v
//!       |               | passed -----------> Tombstone
//!       v               v  v      remove
//!     Sealed           Frozen ----> Copied            (this row in a migration only)
//! ```
//!
//! No slot ever becomes empty again, so all threads agree on where a probe sequence ends.
//!
//! A vacated slot keeps its tag, and a key with that tag may take it: otherwise a key that comes
//! and goes would lengthen its own sequence each time. For that key to be absent, none with its
//! tag may lie further on. So a writer that goes past a slot with its own tag first *closes* it:
//! a vacated slot becomes a tombstone, and a live one is marked as passed, to become one later.
//!
//! # Orderings
//! Every access is `SeqCst`. Acquire and release publish the entries and order the steps of a
//! copy. The single total order is for linearizability: two threads that each insert one key
//! and then look for the other's must not both miss.
//!
//! The loom models: `slot::a_reader_sees_a_whole_entry` fails without the acquire or the release,
//! `vacated::a_failed_mark_shows_a_whole_entry` without the acquire of a failed exchange, and
//! `slot::two_writers_do_not_both_miss_the_other` without the total order.

use super::entry::Entry;
use crate::sync::{AtomicPtr, SeqCst};
use std::ptr::{self, NonNull};

const PASSED: usize = 1;
const FROZEN: usize = 2;
const COPIED: usize = 3;
const MARK: usize = 3;
/// The address fills the word, and there is no tag.
const UNTAGGED: usize = 4;
const FLAGS: usize = 7;

const TOMBSTONE: usize = 1;
const SEALED: usize = 2;

const TAG_SHIFT: u32 = usize::BITS - 16;
const TAG_BITS: usize = usize::MAX << TAG_SHIFT;

/// What a slot held at some moment.
pub(super) struct Word<T>(*mut Entry<T>);

impl<T> Clone for Word<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Word<T> {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// Ends a probe sequence.
    Empty,
    /// Was empty when a migration passed. The sequence goes on in the next table.
    Sealed,
    /// Free for a key with the tag of the one that was removed from it.
    Vacated,
    Tombstone,
    /// Holds the key's current entry, whether passed or not.
    Live,
    /// Being copied. The entry is still the key's current one, and cannot be replaced.
    Frozen,
    /// The entry went to the next table, and may have been freed since.
    Copied,
}

pub(super) enum Glance<T> {
    /// An entry with the tag, neither passed nor in a migration.
    Live(NonNull<Entry<T>>),
    /// Empty, or vacated by the tag: the key is nowhere further on.
    Free,
    /// A tombstone, or a live or vacated slot with another tag.
    Other,
    Unusual,
}

impl<T> Word<T> {
    pub(super) const EMPTY: Self = Self(ptr::null_mut());
    pub(super) const TOMBSTONE: Self = Self(ptr::without_provenance_mut(TOMBSTONE));
    pub(super) const SEALED: Self = Self(ptr::without_provenance_mut(SEALED));

    /// No platform promises that an address leaves its top bits free, so each one is checked.
    #[inline]
    fn live(entry: *mut Entry<T>, tag: u16) -> Self {
        // The portable build mixes both kinds of word, as a system with large addresses would.
        let crowded = entry.addr() & TAG_BITS != 0 || (cfg!(tidemap_portable) && tag & 2 == 0);
        Self(entry.map_addr(|address| {
            address
                | if crowded {
                    UNTAGGED
                } else {
                    usize::from(tag) << TAG_SHIFT
                }
        }))
    }

    /// What takes this word's place when `entry` is stored in it.
    #[inline]
    pub(super) fn refilled(self, entry: *mut Entry<T>, tag: u16) -> Self {
        Self::live(entry, tag).marked(self.0.addr() & PASSED)
    }

    /// What takes this live word's place when its entry, which has `tag`, is removed.
    #[inline]
    pub(super) fn emptied(self, tag: u16) -> Self {
        let vacated = Self(ptr::without_provenance_mut(usize::from(tag) << TAG_SHIFT));
        if self.0.addr() & PASSED == 0 {
            vacated
        } else {
            Self::TOMBSTONE
        }
    }

    /// For a word that has a tag or an entry: what closes it, unless it is closed.
    #[inline]
    pub(super) fn closed(self) -> Option<Self> {
        let closed = if self.entry().is_null() {
            Self::TOMBSTONE
        } else {
            self.marked(PASSED)
        };
        (self.0.addr() & MARK == 0).then_some(closed)
    }

    #[inline(always)]
    pub(super) fn state(self) -> State {
        match (self.entry().is_null(), self.0.addr() & MARK) {
            (true, TOMBSTONE) => State::Tombstone,
            (true, SEALED) => State::Sealed,
            (true, _) if self.0.is_null() => State::Empty,
            (true, _) => State::Vacated,
            (false, FROZEN) => State::Frozen,
            (false, COPIED) => State::Copied,
            (false, _) => State::Live,
        }
    }

    /// What this word means to a search for `tag`, in the few instructions that the usual cases need.
    #[inline(always)]
    pub(super) fn glance(self, tag: u16) -> Glance<T> {
        let rest = self.0.map_addr(|word| word ^ usize::from(tag) << TAG_SHIFT);
        if rest.addr() & (TAG_BITS | FLAGS) == 0 {
            NonNull::new(rest).map_or(Glance::Free, Glance::Live)
        } else if self.0.is_null() {
            Glance::Free
        } else if self.0.addr() & (FROZEN | UNTAGGED) == 0 && rest.addr() & TAG_BITS != 0 {
            Glance::Other
        } else {
            Glance::Unusual
        }
    }

    /// Whether a probe sequence stops here, in this table.
    #[inline(always)]
    pub(super) fn ends_sequence(self) -> bool {
        self.0.addr() & !SEALED == 0
    }

    /// For a word that has an entry.
    #[inline(always)]
    pub(super) fn is_copied(self) -> bool {
        self.0.addr() & MARK == COPIED
    }

    /// Whether this word has, or had, an entry that may have `tag`.
    #[inline(always)]
    pub(super) fn may_have(self, tag: u16) -> bool {
        self.0.addr() >> TAG_SHIFT == usize::from(tag) || self.0.addr() & UNTAGGED != 0
    }

    pub(super) fn tag(self) -> Option<u16> {
        (self.0.addr() & UNTAGGED == 0).then_some((self.0.addr() >> TAG_SHIFT) as u16)
    }

    /// The entry's address. It is null in the states that have none.
    #[inline(always)]
    pub(super) fn entry(self) -> *mut Entry<T> {
        self.0
            .map_addr(|word| word & !FLAGS & if word & UNTAGGED == 0 { !TAG_BITS } else { !0 })
    }

    fn marked(self, flag: usize) -> Self {
        Self(self.0.map_addr(|word| word & !MARK | flag))
    }

    pub(super) fn frozen(self) -> Self {
        self.marked(FROZEN)
    }

    pub(super) fn copied(self) -> Self {
        self.marked(COPIED)
    }

    pub(super) fn thawed(self) -> Self {
        self.marked(0)
    }
}

pub(super) struct Slot<T>(AtomicPtr<Entry<T>>);

impl<T> Slot<T> {
    pub(super) fn empty() -> Self {
        Self(AtomicPtr::default())
    }

    #[inline(always)]
    pub(super) fn load(&self) -> Word<T> {
        Word(self.0.load(SeqCst))
    }

    /// Changes the slot if it still holds `from`; otherwise returns what it holds.
    #[inline(always)]
    pub(super) fn change(&self, from: Word<T>, to: Word<T>) -> Result<(), Word<T>> {
        self.0
            .compare_exchange(from.0, to.0, SeqCst, SeqCst)
            .map(drop)
            .map_err(Word)
    }
}
