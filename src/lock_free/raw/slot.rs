//! A slot: one word that holds a state, an entry's address and a tag from its hash.
//!
//! ```text
//!            insert               remove
//!     Empty --------> Live <----------------> Vacated
//!       |              |        insert           |
//!       |              | pass                    | pass
//!       |              v           remove        v          reserve
//!       |         Live, passed -----------> Vacated, passed -------> Reserved
//!       |              ^                                    <-------  |   ^
//!       |              '------------------ insert ----------  pass ---'   |
//!       '------------------------------- reserve -------------------------'
//!
//!     in a migration:  Empty -> Sealed    Live -> Frozen -> Copied    the rest -> Tombstone
//! ```
//!
//! Invariants:
//! - No slot becomes empty again, so all threads agree on where a probe sequence ends.
//! - A slot keeps its first tag until it is a tombstone. Only keys with that tag may take it.
//! - A key is put beyond a slot with its tag only after that slot is marked as *passed*, for good.
//!   So a search may stop at a vacated slot that has its tag and no mark, and take it.
//! - A passed slot is taken only from `Reserved`, whose ticket is unique in its table, so that an
//!   exchange which expects it fails if the slot has changed at all. `search` has that protocol.
//!
//! # Orderings
//! Every access is `SeqCst`. Acquire and release publish the entries and order the steps of a
//! copy. The single total order is for linearizability: two threads that each insert one key
//! and then look for the other's must not both miss.
//!
//! The loom models: `slot::a_reader_sees_a_whole_entry` fails without the acquire or the release,
//! `vacated::a_failed_mark_shows_a_whole_entry` without the acquire of a failed exchange, and
//! `slot::two_writers_do_not_both_miss_the_other` without the total order.

use super::entry::{Entry, Item, KeyHash, TAG_WIDTH};
use super::zeroed::Zeroable;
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

const TAG_SHIFT: u32 = usize::BITS - TAG_WIDTH;
const TAG_BITS: usize = usize::MAX << TAG_SHIFT;
/// The lowest bit of every tag. A reserved word lacks it, and has a ticket in place of an address.
const NOT_RESERVED: usize = 1 << TAG_SHIFT;

/// The tickets that fit in a word.
pub(super) const TICKETS: usize = 1 << (TAG_SHIFT - 3);

/// What a slot held at some moment.
pub(super) struct Word<T>(*mut Item<T>);

impl<T> Clone for Word<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Word<T> {}

impl<T> PartialEq for Word<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// Ends a probe sequence.
    Empty,
    /// Was empty. The sequence goes on in the next table.
    Sealed,
    /// Free for a key with the tag of the one that was removed from it.
    Vacated,
    /// Free, and about to be taken.
    Reserved,
    /// Was free when a migration came.
    Tombstone,
    /// Holds the key's current entry.
    Live,
    /// Being copied. The entry is still the key's current one, and cannot be replaced.
    Frozen,
    /// The entry went to the next table, and may have been freed since.
    Copied,
}

/// What a word means to the fast search for one tag.
pub(super) enum Match<T> {
    /// An entry with the tag, neither passed nor in a migration.
    Live(Entry<T>),
    /// Empty, or vacated by the tag and not passed: the key is nowhere further on.
    Free,
    /// A tombstone, or a slot with another tag.
    Other,
    /// It takes the full search.
    Unknown,
}

impl<T> Word<T> {
    pub(super) const EMPTY: Self = Self::bare(0);
    pub(super) const TOMBSTONE: Self = Self::bare(TOMBSTONE);
    pub(super) const SEALED: Self = Self::bare(SEALED);

    const fn bare(bits: usize) -> Self {
        Self(ptr::without_provenance_mut(bits))
    }

    pub(super) fn reserved(tag: usize, ticket: usize) -> Self {
        Self::bare(tag << TAG_SHIFT & !NOT_RESERVED | ticket << 3 | PASSED)
    }

    /// What takes this word's place when `entry` is stored in it. No platform promises that an
    /// address leaves its top bits free, so each one is checked.
    #[inline]
    pub(super) fn filled(self, entry: Entry<T>, tag: usize) -> Self {
        // The portable build mixes both kinds of word, as a system with large addresses would.
        let large =
            entry.0.addr().get() & TAG_BITS != 0 || (cfg!(tidemap_portable) && tag & 4 == 0);
        let bits = if large { UNTAGGED } else { tag << TAG_SHIFT } | self.0.addr() & PASSED;
        Self(entry.0.as_ptr().map_addr(|address| address | bits))
    }

    /// What takes this live word's place when its entry, which has `tag`, is removed.
    #[inline]
    pub(super) fn vacated(self, tag: usize) -> Self {
        Self::bare(tag << TAG_SHIFT | self.0.addr() & PASSED)
    }

    /// What a writer changes this word, which has its tag, to before it goes past.
    pub(super) fn passed(self) -> Self {
        match self.state() {
            State::Live | State::Vacated => self.marked(PASSED),
            State::Reserved => Self::bare(self.0.addr() & TAG_BITS | NOT_RESERVED | PASSED),
            _ => self,
        }
    }

    #[inline]
    pub(super) fn state(self) -> State {
        match (self.entry(), self.0.addr() & MARK) {
            (Some(_), FROZEN) => State::Frozen,
            (Some(_), COPIED) => State::Copied,
            (Some(_), _) => State::Live,
            (None, _) => match self.0.addr() {
                0 => State::Empty,
                TOMBSTONE => State::Tombstone,
                SEALED => State::Sealed,
                word if word & NOT_RESERVED == 0 => State::Reserved,
                _ => State::Vacated,
            },
        }
    }

    /// Tells the usual cases apart in the few instructions that they need.
    #[inline]
    pub(super) fn matches(self, tag: usize) -> Match<T> {
        let rest = self.0.map_addr(|word| word ^ tag << TAG_SHIFT);
        if rest.addr() & (TAG_BITS | FLAGS) == 0 {
            NonNull::new(rest).map_or(Match::Free, |item| Match::Live(Entry(item)))
        } else if self.0.is_null() {
            Match::Free
        } else if self.0.addr() & (FROZEN | UNTAGGED) == 0 && rest.addr() & TAG_BITS << 1 != 0 {
            Match::Other
        } else {
            Match::Unknown
        }
    }

    /// Whether a probe sequence stops here, in this table.
    #[inline]
    pub(super) fn ends_sequence(self) -> bool {
        self.0.addr() & !SEALED == 0
    }

    /// Whether it is vacated or reserved.
    pub(super) fn is_free(self) -> bool {
        matches!(self.state(), State::Vacated | State::Reserved)
    }

    /// For a word that is live or free.
    pub(super) fn is_passed(self) -> bool {
        self.0.addr() & PASSED != 0
    }

    #[inline]
    pub(super) fn is_copied(self) -> bool {
        self.0.addr() & MARK == COPIED
    }

    /// The tag, unless the address left no room for one. A word without either gives no key's tag.
    #[inline]
    pub(super) fn tag(self) -> Option<usize> {
        (self.0.addr() & UNTAGGED == 0).then_some(self.0.addr() >> TAG_SHIFT | 1)
    }

    /// Whether this slot has `tag`. A copied one that does not show its tag may have had any.
    ///
    /// # Safety
    /// A slot held the word during the current pin.
    #[inline]
    pub(super) unsafe fn has_tag(self, tag: usize) -> bool {
        // SAFETY: a live or frozen entry outlives the pin.
        let stored = || self.current().map(|entry| unsafe { entry.hash() }.tag());
        self.tag().or_else(stored).is_none_or(|own| own == tag)
    }

    /// The item of a live or frozen word that has the tag of `hash`. Without a tag to go by, it
    /// compares the whole hash, which costs less than the user's `Eq`.
    ///
    /// # Safety
    /// A slot held the word during a pin that lasts for `'p`.
    #[inline]
    pub(super) unsafe fn item<'p>(self, hash: KeyHash) -> Option<&'p T> {
        let entry = self.current()?;
        // SAFETY: an entry is retired only after it has left its slot, or that is marked copied.
        unsafe { (self.tag().is_some() || entry.hash() == hash).then(|| entry.item()) }
    }

    /// The entry of a live or frozen word.
    #[inline]
    pub(super) fn current(self) -> Option<Entry<T>> {
        self.entry().filter(|_| !self.is_copied())
    }

    /// The entry of a live, frozen or copied word.
    #[inline]
    pub(super) fn entry(self) -> Option<Entry<T>> {
        let address = self
            .0
            .map_addr(|word| match (word & UNTAGGED, word & NOT_RESERVED) {
                (0, 0) => 0,
                (0, _) => word & !FLAGS & !TAG_BITS,
                _ => word & !FLAGS,
            });
        NonNull::new(address).map(Entry)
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

#[repr(transparent)]
pub(super) struct Slot<T>(AtomicPtr<Item<T>>);

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self(AtomicPtr::default())
    }
}

// SAFETY: it is laid out as a pointer, and null is the empty slot.
unsafe impl<T> Zeroable for Slot<T> {}

impl<T> Slot<T> {
    #[inline]
    pub(super) fn load(&self) -> Word<T> {
        Word(self.0.load(SeqCst))
    }

    /// Changes the slot if it still holds `from`; otherwise returns what it holds.
    #[inline]
    pub(super) fn change(&self, from: Word<T>, to: Word<T>) -> Result<(), Word<T>> {
        self.0
            .compare_exchange(from.0, to.0, SeqCst, SeqCst)
            .map(drop)
            .map_err(Word)
    }
}
