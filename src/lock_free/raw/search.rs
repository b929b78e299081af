//! Finding a key across the tables, or the slot where it would go.
//!
//! A key lives in the first table whose probe sequence has it. The search goes on to the next
//! table only if the sequence is sealed or full, or passes a copied slot that may have been the
//! key's. A writer that goes on seals the sequence first, so no one can insert the key behind it.
//!
//! # Keys that share a tag
//! Mostly a sequence has one slot with the key's tag at most, and all who insert the key choose the
//! same slot. Otherwise they may choose different ones, and must not both succeed. So a writer:
//!
//! 1. *reserves* the first free slot with its tag, or else the empty one at the end;
//! 2. reads the sequence again. It starts over if an earlier slot has become free, and *passes*
//!    each other slot with its tag, which cancels any reservation of it;
//! 3. exchanges its reservation for its entry.
//!
//! Of two writers, the one that reserved later finds the other's entry or reservation in step 2.
//! Only later slots are cancelled, and writers that choose one slot share its reservation, so some
//! writer always succeeds. Freed slots are always used again, so a sequence has no more slots with
//! one tag than there have been such keys at once. A writer that goes on to the next table does
//! step 2 after sealing, as if its slot were the first.

use super::core::Session;
use super::entry::{Entry, KeyHash};
use super::slot::{State, Word};
use super::table::Table;
use crate::probe::{Probe, masked};
use crate::raw::prefetch;
use crate::sync::hooks::{self, Point};
use std::ptr;

/// A key's slot as it was: live, or the free one where the key would go.
pub(super) struct Found<'p, T> {
    pub(super) table: &'p Table<T>,
    pub(super) index: usize,
    pub(super) word: Word<T>,
    /// The entry of `word`.
    pub(super) entry: Option<Entry<T>>,
}

impl<'p, T> Found<'p, T> {
    #[inline]
    pub(super) fn item(&self) -> Option<&'p T> {
        // SAFETY: the slot was live during the pin.
        self.entry.map(|entry| unsafe { entry.item() })
    }
}

/// Where a writer's search of one table ends.
enum Step<'p, T> {
    Found(Found<'p, T>),
    NextTable,
    Again,
}

/// What a writer searches for, and in which table.
struct Query<'p, 'w, T, W> {
    root: &'p Table<T>,
    table: &'p Table<T>,
    hash: KeyHash,
    wanted: &'w W,
}

impl<'p, T, P: Probe> Session<'p, T, P> {
    /// The usual search: one table, and no other key with the same tag on the way. It gives up on
    /// anything else. Cache misses overlap only between operations that are this short.
    #[inline]
    pub(super) fn search_fast(
        &self,
        hash: KeyHash,
        wanted: impl Fn(&T) -> bool,
    ) -> Option<Found<'p, T>> {
        let table = self.root();
        if table.next().is_some() {
            return None;
        }
        let (index, word, entry) = table.first_match::<P>(hash)?;
        let found = Found {
            table,
            index,
            word,
            entry,
        };
        match found.item() {
            Some(item) if !wanted(item) => None,
            _ => Some(found),
        }
    }

    /// The item with `hash` that passes `wanted`. It never waits.
    #[inline]
    pub(crate) fn find(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Option<&'p T> {
        match self.search_fast(hash, &wanted) {
            Some(found) => found.item(),
            None => self.find_anywhere(hash, wanted),
        }
    }

    /// Reads help a migration too, so that a map whose writes stop does not stay in two tables.
    #[cold]
    #[inline(never)]
    fn find_anywhere(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Option<&'p T> {
        self.help();
        let (mut table, tag) = (self.root(), hash.tag());
        loop {
            let mut maybe_moved = false;
            for word in masked::<P>(hash.bits(), table.mask).map(|index| table.load(index)) {
                if word.ends_sequence() {
                    if word.state() == State::Empty && !maybe_moved {
                        return None;
                    }
                    break;
                }
                if word.tag().is_none_or(|own| own == tag) {
                    maybe_moved |= word.is_copied();
                    // SAFETY: the slot held `word` during the pin.
                    if let Some(item) = unsafe { word.item(hash) }.filter(|item| wanted(item)) {
                        return Some(item);
                    }
                }
            }
            table = table.next()?;
        }
    }

    /// Starts loading the first slot of `hash`.
    #[inline]
    pub(crate) fn prefetch_slot(&self, hash: KeyHash) {
        self.root()
            .chain()
            .for_each(|table| prefetch(table.slot(hash.bits())));
    }

    /// Starts loading the entry that `hash` probably has, once its first slots have arrived.
    #[inline]
    pub(crate) fn prefetch_entry(&self, hash: KeyHash) {
        if let Some((.., Some(entry))) = self.root().first_match::<P>(hash) {
            entry.prefetch_item();
        }
    }

    /// The slot in which the item with `hash` that passes `wanted` can be changed or inserted.
    #[inline(never)]
    pub(super) fn search_to_write(
        &self,
        hash: KeyHash,
        wanted: impl Fn(&T) -> bool,
    ) -> Found<'p, T> {
        self.help();
        let root = self.root();
        let mut query = Query {
            root,
            table: root,
            hash,
            wanted: &wanted,
        };
        loop {
            match self.search_table(&query) {
                Step::Found(found) => return found,
                Step::NextTable => query.table = self.next_table(query.table),
                Step::Again => {}
            }
        }
    }

    fn search_table<W: Fn(&T) -> bool>(&self, query: &Query<'p, '_, T, W>) -> Step<'p, T> {
        let (table, tag) = (query.table, query.hash.tag());
        let mut takes_keys = ptr::eq(table, query.root) || table.next().is_none();
        let (mut shared_tag, mut free, mut empty) = (false, None, None);
        for index in masked::<P>(query.hash.bits(), table.mask) {
            let word = table.load(index);
            if word.ends_sequence() {
                empty = (word != Word::SEALED).then_some((index, word));
                break;
            }
            // SAFETY: the slot held `word` during the pin.
            if !unsafe { word.has_tag(tag) } {
                continue;
            }
            if let Some(step) = self.compare(query, index, word) {
                return step;
            }
            if word.is_free() && !word.is_passed() && !shared_tag {
                return query.free_slot(index, word);
            }
            free = free.or(word.is_free().then_some((index, word)));
            takes_keys &= !word.is_copied();
            shared_tag = true;
        }
        if let Some(end) = empty.filter(|_| takes_keys) {
            let (index, word) = free.unwrap_or(end);
            if !shared_tag {
                return query.free_slot(index, word);
            } else if word.state() == State::Reserved {
                return self.pass_others(query, Some((index, word)));
            } else if let Some(ticket) = table.ticket() {
                let reserved = Word::reserved(tag, ticket);
                if table.slot(index).change(word, reserved).is_err() {
                    return Step::Again;
                }
                let vacated = &self.own().unreported_vacated;
                vacated.set(vacated.get().wrapping_add(free.is_none().into()));
                return self.pass_others(query, Some((index, reserved)));
            }
        }
        // A writer that has already chosen the empty slot must fail, or be found by the next try.
        if empty.is_some_and(|(index, word)| table.slot(index).change(word, Word::SEALED).is_err())
        {
            return Step::Again;
        }
        match shared_tag {
            true => self.pass_others(query, None),
            false => Step::NextTable,
        }
    }

    /// Step 2 of the protocol, for a writer that has `reserved` a slot or is leaving the table.
    fn pass_others<W: Fn(&T) -> bool>(
        &self,
        query: &Query<'p, '_, T, W>,
        reserved: Option<(usize, Word<T>)>,
    ) -> Step<'p, T> {
        hooks::pause(Point::Reserved);
        let (table, mut before_own) = (query.table, reserved.is_some());
        let leave = || reserved.map_or(Step::NextTable, |_| Step::Again);
        for index in masked::<P>(query.hash.bits(), table.mask) {
            if reserved.is_some_and(|(own, _)| own == index) {
                before_own = false;
                continue;
            }
            let mut word = table.load(index);
            if word.ends_sequence() {
                let staying = reserved.filter(|_| word != Word::SEALED);
                return staying.map_or_else(leave, |(index, word)| query.free_slot(index, word));
            }
            // SAFETY: the slot held `word` during the pin.
            while unsafe { word.has_tag(query.hash.tag()) } {
                if let Some(step) = self.compare(query, index, word) {
                    return step;
                }
                // Another writer of this key may be taking the earlier slot, or have moved on.
                if before_own && word.is_free() || reserved.is_some() && word.is_copied() {
                    return Step::Again;
                }
                if word.passed() == word {
                    break;
                }
                match table.slot(index).change(word, word.passed()) {
                    Ok(()) => break,
                    Err(now) => word = now,
                }
            }
        }
        leave()
    }

    /// Ends the search of this table if `word`, just read at `index`, has the wanted item.
    fn compare<W: Fn(&T) -> bool>(
        &self,
        query: &Query<'p, '_, T, W>,
        index: usize,
        word: Word<T>,
    ) -> Option<Step<'p, T>> {
        let table = query.table;
        // SAFETY: the slot held `word` during the pin.
        unsafe { word.item(query.hash) }.filter(|item| (query.wanted)(item))?;
        if word.state() == State::Frozen {
            // SAFETY: as above.
            unsafe { self.copy(table, table.slot(index), word) };
            return Some(Step::NextTable);
        }
        // SAFETY: the slot was live during the pin.
        unsafe { self.complete_copy(query.root, table, word.entry()?) };
        Some(Step::Found(Found {
            table,
            index,
            word,
            entry: word.entry(),
        }))
    }

    /// Makes sure that no table from `root` to before `found_in` holds `entry` frozen, so that
    /// it may be replaced. Given a consistent `Hash` and `Eq`, the search has seen to that.
    ///
    /// # Safety
    /// A slot held `entry` live during the pin.
    unsafe fn complete_copy(&self, root: &'p Table<T>, found_in: &Table<T>, entry: Entry<T>) {
        for table in root.chain().take_while(|table| !ptr::eq(*table, found_in)) {
            // SAFETY: by the caller's promise.
            for index in masked::<P>(unsafe { entry.hash() }.bits(), table.mask) {
                let word = table.load(index);
                if word.state() == State::Frozen && word.entry() == Some(entry) {
                    // SAFETY: this slot of `table` held `word` frozen just now.
                    unsafe { self.copy(table, table.slot(index), word) };
                } else if word.ends_sequence() {
                    break;
                }
            }
        }
    }
}

impl<'p, T, W> Query<'p, '_, T, W> {
    fn free_slot(&self, index: usize, word: Word<T>) -> Step<'p, T> {
        Step::Found(Found {
            table: self.table,
            index,
            word,
            entry: None,
        })
    }
}
