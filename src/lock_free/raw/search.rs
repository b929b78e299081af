//! Finding a key across the tables, and changing its slot.
//!
//! A key lives in the first table whose probe sequence has it. The search goes on to the next
//! table only if the sequence is sealed or full, or passes a copied slot that may have been the
//! key's. A writer that goes on seals the sequence first, so no one can insert the key behind it.

use super::core::Session;
use super::entry::{Entry, KeyHash};
use super::slot::{Slot, State, Word};
use super::table::Table;
use crate::hooks::{self, Point};
use crate::probe::{Probe, masked};
use crate::raw::prefetch;
use crate::sync::{AtomicUsize, Relaxed, Release};
use std::ptr;

/// A key's slot as it was: live, or the empty one where the key would go.
pub(crate) struct Place<'s, 'a, T, P> {
    session: &'s Session<'a, T, P>,
    slot: &'s Slot<T>,
    word: Word<T>,
    hash: KeyHash,
}

impl<'a, T, P: Probe> Session<'a, T, P> {
    /// The item with `hash` that passes `wanted`. It never retries and never waits.
    #[inline(always)]
    pub(crate) fn find(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Option<&T> {
        let root = self.root();
        if root.next().is_some() || self.has_ripe_table() {
            self.tend_tables();
        }
        let (mut table, tag) = (root, hash.tag());
        loop {
            let mut maybe_moved = false;
            for index in masked::<P>(hash.bits(), table.mask) {
                let word = table.load(index);
                if word.may_have(tag) {
                    if word.is_copied() {
                        maybe_moved = true;
                        continue;
                    }
                    // SAFETY: the slot was live or frozen during this session.
                    let item = unsafe { (*word.entry()).item() };
                    if wanted(item) {
                        return Some(item);
                    }
                } else if word.ends_sequence() {
                    if word.state() == State::Empty && !maybe_moved {
                        return None;
                    }
                    break;
                }
            }
            table = table.next()?;
        }
    }

    /// Starts loading the first slot of `hash`.
    #[inline(always)]
    pub(crate) fn prefetch_slot(&self, hash: KeyHash) {
        self.root().prefetch(hash.bits());
    }

    /// Starts loading the entry that `hash` probably has, once its first slots have arrived.
    #[inline(always)]
    pub(crate) fn prefetch_entry(&self, hash: KeyHash) {
        let table = self.root();
        let words = masked::<P>(hash.bits(), table.mask)
            .take(4)
            .map(|index| table.load(index));
        if let Some(word) = words
            .take_while(|word| !word.ends_sequence())
            .find(|word| word.may_have(hash.tag()))
        {
            prefetch(word.entry());
        }
    }

    /// The slot in which the item with `hash` that passes `wanted` can be changed or inserted.
    #[inline(always)]
    pub(crate) fn locate(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Place<'_, 'a, T, P> {
        let (root, tag) = (self.root(), hash.tag());
        let mut table = root;
        loop {
            let mut maybe_moved = false;
            for index in masked::<P>(hash.bits(), table.mask) {
                let slot = table.slot(index);
                let mut word = slot.load();
                if maybe_moved && word.state() == State::Empty {
                    word = slot
                        .change(word, Word::SEALED)
                        .err()
                        .unwrap_or(Word::SEALED);
                }
                if word.may_have(tag) {
                    if word.is_copied() {
                        maybe_moved = true;
                        continue;
                    }
                    // SAFETY: the slot was live or frozen during this session.
                    if !wanted(unsafe { (*word.entry()).item() }) {
                        continue;
                    }
                    if word.state() == State::Frozen {
                        // SAFETY: `slot`, of `table`, held `word` frozen during this session.
                        unsafe { self.copy(table, slot, word) };
                        break;
                    }
                    if !ptr::eq(table, root) {
                        // SAFETY: the slot was live during this session.
                        self.complete_arrival(root, table, unsafe { &*word.entry() });
                    }
                    return Place {
                        session: self,
                        slot,
                        word,
                        hash,
                    };
                } else if word.ends_sequence() {
                    if word.state() == State::Empty {
                        return Place {
                            session: self,
                            slot,
                            word,
                            hash,
                        };
                    }
                    break;
                }
            }
            table = self.next_table(table);
        }
    }

    /// Makes sure that no table from `root` to before `found_in` holds `entry` frozen, so that
    /// it may be replaced. Given a consistent `Hash` and `Eq`, the search has seen to that.
    #[cold]
    fn complete_arrival(&self, root: &Table<T>, found_in: &Table<T>, entry: &Entry<T>) {
        let Some(hash) = entry.hash() else { return };
        let tables = std::iter::successors(Some(root), |table| table.next());
        for table in tables.take_while(|table| !ptr::eq(*table, found_in)) {
            for index in masked::<P>(hash.bits(), table.mask) {
                let word = table.load(index);
                if word.state() == State::Frozen && ptr::eq(word.entry(), entry) {
                    // SAFETY: this slot of `table` held `word` frozen just now.
                    unsafe { self.copy(table, table.slot(index), word) };
                } else if word.ends_sequence() {
                    break;
                }
            }
        }
    }

    /// Counts an insertion or removal, and applies the resize rule when that is due.
    #[inline(always)]
    fn count(&self, counter: &AtomicUsize) {
        counter.store(counter.load(Relaxed).wrapping_add(1), Release);
        let until_review = &self.own().until_review;
        match until_review.get().checked_sub(1) {
            Some(left) => until_review.set(left),
            None => self.review(),
        }
    }

    /// The bounded share of upkeep that each successful write does.
    #[inline(always)]
    fn tend(&self) {
        if self.root().next().is_some() || self.has_ripe_table() {
            self.tend_tables();
        }
        if self.has_ripe_entries() {
            self.drop_batch();
        }
    }

    /// Reads do this too, so that a map whose writes stop does not stay in two tables.
    #[cold]
    fn tend_tables(&self) {
        if !self.free_segment() {
            self.help();
        }
    }
}

impl<'s, T, P: Probe> Place<'s, '_, T, P> {
    #[inline(always)]
    pub(crate) fn item(&self) -> Option<&'s T> {
        // SAFETY: the word is empty, or was live during the session.
        unsafe { self.word.entry().as_ref().map(|entry| entry.item()) }
    }

    /// Stores `item`, or hands it back if the slot has changed.
    #[inline(always)]
    pub(crate) fn put(self, item: T) -> Result<&'s T, T> {
        let Self {
            session,
            slot,
            word,
            hash,
        } = self;
        let old = word.entry();
        // A replacement inherits the hash that chose its slot, even if the key's has changed.
        // SAFETY: as in `item`.
        let Some(hash) = (unsafe { old.as_ref() }).map_or(Some(hash), Entry::hash) else {
            return Err(item);
        };
        let mut entry = session.own().take_spare().unwrap_or_else(Entry::shell);
        entry.fill(item);
        entry.set_hash(hash);
        let entry = Box::into_raw(entry);
        hooks::pause(Point::Located);
        if slot.change(word, Word::live(entry, hash.tag())).is_err() {
            // SAFETY: the entry is filled, and was never shared.
            let (item, entry) = unsafe { ((*entry).take(), Box::from_raw(entry)) };
            session.own().recycle(entry);
            return Err(item);
        }
        hooks::pause(Point::Changed);
        if old.is_null() {
            session.count(&session.member.inserted);
        } else {
            // SAFETY: the exchange unlinked it, and `locate` left no frozen slot with it.
            unsafe { session.retire(old) };
        }
        session.tend();
        // SAFETY: it was live during this session.
        Ok(unsafe { (*entry).item() })
    }

    /// Removes the item, if there was one. Returns `false` if the slot has changed.
    #[inline(always)]
    pub(crate) fn remove(self) -> bool {
        let Self {
            session,
            slot,
            word,
            ..
        } = self;
        if word.entry().is_null() {
            return true;
        }
        hooks::pause(Point::Located);
        if slot.change(word, Word::TOMBSTONE).is_err() {
            return false;
        }
        hooks::pause(Point::Changed);
        // SAFETY: as in `put`.
        unsafe { session.retire(word.entry()) };
        session.count(&session.member.removed);
        session.tend();
        true
    }
}
