//! An entry: one immutable allocation, from its insertion until it is freed.
//!
//! # Orderings
//! `link` releases and `hash` acquires, so who sees an entry retired also sees it gone from its
//! slots. Weakening either fails the loom model `copy::a_retired_entry_leads_to_its_successor`.

use crate::raw::exhaust;
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, Witness};
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

/// A key's hash as the table uses it: one bit short of a word.
#[derive(Clone, Copy)]
pub(crate) struct KeyHash(usize);

impl KeyHash {
    /// The shifts scatter the runs that an identity hasher makes of sequential keys, which
    /// linear probing would scan from end to end. They permute the low `n` bits for every `n`,
    /// linearly over GF(2), so every hash family keeps its guarantee.
    #[inline(always)]
    pub(crate) fn new(hash: u64) -> Self {
        let mut hash = hash as usize;
        hash ^= hash << 4;
        hash ^= hash << 8;
        hash ^= hash << 16;
        Self(hash)
    }

    #[inline(always)]
    pub(crate) fn bits(self) -> usize {
        self.0 & usize::MAX >> 1
    }

    /// The first slot in a table with `mask`.
    #[inline(always)]
    pub(super) fn home(self, mask: usize) -> usize {
        self.0 & mask
    }

    /// Sixteen bits that depend on the whole hash, and are never all zero.
    #[inline(always)]
    pub(super) fn tag(self) -> u16 {
        (((self.0 << 1) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 48) as u16 | 1
    }
}

#[repr(C, align(8))]
pub(super) struct Entry<T> {
    /// `hash << 1 | 1` until the entry is retired, then the link to the next retired one.
    /// Sharing the word keeps a pair of `u64` within 24 bytes.
    word: AtomicPtr<Entry<T>>,
    witness: Witness,
    item: MaybeUninit<T>,
}

impl<T> Entry<T> {
    /// An entry without an item. Dropping a box of one drops no item either.
    pub(super) fn shell() -> Box<Self> {
        let mut shell = Box::<Self>::new_uninit();
        let fields = shell.as_mut_ptr();
        // SAFETY: these are all the fields that need a value. Writing them one by one keeps a
        // large item from being copied.
        unsafe {
            (&raw mut (*fields).word).write(AtomicPtr::default());
            (&raw mut (*fields).witness).write(Witness::default());
            shell.assume_init()
        }
    }

    #[inline]
    pub(super) fn fill(&mut self, item: T) {
        self.witness.write();
        self.item.write(item);
    }

    /// # Safety
    /// The entry is filled.
    #[inline(always)]
    pub(super) unsafe fn item(&self) -> &T {
        self.witness.read();
        // SAFETY: by the caller's promise.
        unsafe { self.item.assume_init_ref() }
    }

    /// # Safety
    /// The entry is filled, and counts as empty afterwards.
    #[inline]
    pub(super) unsafe fn take(&mut self) -> T {
        self.witness.write();
        // SAFETY: by the caller's promise.
        unsafe { self.item.assume_init_read() }
    }

    /// The hash that the entry was placed by, or `None` once it is retired.
    #[inline]
    pub(super) fn hash(&self) -> Option<KeyHash> {
        let word = self.word.load(Acquire).addr();
        (word & 1 == 1).then_some(KeyHash(word >> 1))
    }

    /// Only before the entry is published.
    #[inline]
    pub(super) fn set_hash(&self, hash: KeyHash) {
        self.word
            .store(ptr::without_provenance_mut(hash.0 << 1 | 1), Relaxed);
    }

    #[inline]
    pub(super) fn link(&self, next: *mut Self) {
        self.word.store(next, Release);
    }
}

/// A list of entries that no slot holds, linked through their words.
pub(super) struct List<T>(*mut Entry<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(ptr::null_mut())
    }
}

impl<T> List<T> {
    #[inline]
    pub(super) fn push(&mut self, entry: Box<Entry<T>>) {
        entry.link(self.0);
        self.0 = Box::into_raw(entry);
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<Box<Entry<T>>> {
        // SAFETY: the list owns its entries, and has them to itself by now.
        let entry = unsafe { Box::from_raw(NonNull::new(self.0)?.as_ptr()) };
        self.0 = entry.word.load(Relaxed);
        Some(entry)
    }
}

impl<T> Drop for List<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}

/// A list of entries that still have their items.
pub(super) struct Retired<T>(List<T>);

impl<T> Retired<T> {
    /// # Safety
    /// `first` begins a list of filled entries, or is null. The result owns them, and is neither
    /// emptied nor dropped while a thread can still see one.
    pub(super) unsafe fn new(first: *mut Entry<T>) -> Self {
        Self(List(first))
    }

    /// Drops one item, after handing its entry to `recycle`. Returns `false` if there is none.
    #[inline]
    pub(super) fn drop_one(&mut self, recycle: impl FnOnce(Box<Entry<T>>)) -> bool {
        let Some(mut entry) = self.0.pop() else {
            return false;
        };
        // SAFETY: the entries of this list are filled.
        let _item = unsafe { entry.take() };
        recycle(entry);
        true
    }

    /// Hands over what is left, if anything is.
    pub(super) fn rest(&mut self) -> Option<Self> {
        (!self.0.0.is_null()).then(|| Self(std::mem::take(&mut self.0)))
    }
}

impl<T> Drop for Retired<T> {
    fn drop(&mut self) {
        exhaust(|| self.drop_one(drop));
    }
}
