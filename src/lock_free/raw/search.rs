//! Finding a key across the tables, and changing its slot.
//!
//! A key lives in the first table whose probe sequence has it. The search goes on to the next
//! table only if the sequence is sealed or full, or passes a copied slot that may have been the
//! key's. A writer that goes on seals the sequence first, so no one can insert the key behind it.

use super::core::{Core, Session};
use super::entry::{Entry, KeyHash};
use super::slot::{Slot, State, Word};
use super::table::Table;
use super::thread_id::ThreadId;
use crate::probe::{Probe, masked};
use crate::raw::{prefetch, prefetch_write};
use crate::sync::hooks::{self, Point};
use crate::sync::{AtomicUsize, Relaxed, Release};
use std::ptr;

/// A key's slot as it was: live, or the free one where the key would go.
struct Sighting<'p, T> {
    slot: &'p Slot<T>,
    word: Word<T>,
    item: Option<&'p T>,
}

/// A sighting that a session can act on.
pub(crate) struct Place<'s, 'a, T, P> {
    session: &'s Session<'a, T, P>,
    sighting: Sighting<'s, T>,
    hash: KeyHash,
}

impl<T, P: Probe> Core<T, P> {
    /// The usual search: one table, and no other key with the same tag on the way. It gives up on
    /// anything else. Cache misses overlap only between operations that are this short.
    ///
    /// # Safety
    /// This thread is pinned for as long as it uses the result.
    #[inline(always)]
    unsafe fn skim(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Option<Sighting<'_, T>> {
        if self.has_chores() {
            return None;
        }
        // SAFETY: by the caller's promise.
        let table = unsafe { self.root() };
        let (slot, word, entry) = table.skim::<P>(hash)?;
        // SAFETY: the slot was live during the pin.
        let item = entry.map(|entry| unsafe { entry.as_ref().item() });
        item.is_none_or(wanted)
            .then_some(Sighting { slot, word, item })
    }

    /// Shows `look` the item with `hash` that passes `wanted`, under a pin of its own.
    #[inline(always)]
    pub(crate) fn read<R>(
        &self,
        hash: KeyHash,
        wanted: impl Fn(&T) -> bool,
        look: impl FnOnce(&T) -> R,
    ) -> Option<R> {
        if let Some(member) = self.roster.enrolled(ThreadId::peek()) {
            // SAFETY: this thread keeps its id until its destructors run, so beyond this call.
            let _pin = unsafe { member.own() }.pin_briefly();
            // SAFETY: just pinned.
            if let Some(sighting) = unsafe { self.skim(hash, &wanted) } {
                return sighting.item.map(look);
            }
        }
        self.read_in_session(hash, wanted, look)
    }

    #[cold]
    #[inline(never)]
    fn read_in_session<R>(
        &self,
        hash: KeyHash,
        wanted: impl Fn(&T) -> bool,
        look: impl FnOnce(&T) -> R,
    ) -> Option<R> {
        self.session().find_anywhere(hash, wanted).map(look)
    }
}

impl<'a, T, P: Probe> Session<'a, T, P> {
    /// The item with `hash` that passes `wanted`. It never waits.
    #[inline(always)]
    pub(crate) fn find(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Option<&T> {
        // SAFETY: the session is a pin.
        match unsafe { self.core.skim(hash, &wanted) } {
            Some(sighting) => sighting.item,
            None => self.find_anywhere(hash, wanted),
        }
    }

    #[inline(never)]
    fn find_anywhere(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Option<&T> {
        self.tend_tables();
        let (mut table, tag) = (self.root(), hash.tag());
        loop {
            let mut maybe_moved = false;
            for index in masked::<P>(hash.bits(), table.mask) {
                let word = table.load(index);
                if word.may_have(tag) {
                    maybe_moved |= word.is_copied();
                    // SAFETY: the slot held `word` during this session.
                    if let Some(item) = unsafe { current(word) }.filter(|item| wanted(item)) {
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

    /// Starts taking ownership of the first slot of `hash`, for a write that is likely to happen.
    #[inline(always)]
    pub(crate) fn expect_write(&self, hash: KeyHash) {
        if let Some(slot) = self.root().existing(hash.bits()) {
            prefetch_write(slot);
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
        // SAFETY: the session is a pin.
        let sighting = unsafe { self.core.skim(hash, &wanted) };
        let sighting = sighting.unwrap_or_else(|| self.locate_anywhere(hash, wanted));
        Place {
            session: self,
            sighting,
            hash,
        }
    }

    #[inline(never)]
    fn locate_anywhere(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Sighting<'_, T> {
        self.tend_tables();
        let (root, tag) = (self.root(), hash.tag());
        let mut table = root;
        loop {
            let mut maybe_moved = false;
            'sequence: for slot in
                masked::<P>(hash.bits(), table.mask).map(|index| table.slot(index))
            {
                let mut word = slot.load();
                while word.may_have(tag) || word.ends_sequence() {
                    // SAFETY: the slot held `word` during this session.
                    let item = unsafe { current(word) };
                    let item = item.filter(|item| wanted(item));
                    let next = match word.state() {
                        State::Live if item.is_some() => {
                            // SAFETY: the slot was live during this session.
                            self.complete_arrival(root, table, unsafe { &*word.entry() });
                            return Sighting { slot, word, item };
                        }
                        State::Frozen if item.is_some() => {
                            // SAFETY: `slot`, of `table`, held `word` frozen during this session.
                            unsafe { self.copy(table, slot, word) };
                            break 'sequence;
                        }
                        State::Sealed => break 'sequence,
                        State::Empty if maybe_moved => Word::SEALED,
                        State::Empty | State::Vacated if !maybe_moved => {
                            return Sighting { slot, word, item };
                        }
                        _ => {
                            maybe_moved |= word.is_copied();
                            // SAFETY: the slot held `word` during this session.
                            match unsafe { closing(word, tag) } {
                                Some(closed) => closed,
                                None => continue 'sequence,
                            }
                        }
                    };
                    match slot.change(word, next) {
                        Ok(()) if next.ends_sequence() => break 'sequence,
                        Ok(()) => continue 'sequence,
                        Err(now) => word = now,
                    }
                }
            }
            table = self.next_table(table);
        }
    }

    /// Makes sure that no table from `root` to before `found_in` holds `entry` frozen, so that
    /// it may be replaced. Given a consistent `Hash` and `Eq`, the search has seen to that.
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
        increment(counter);
        let until_review = &self.own().until_review;
        match until_review.get().checked_sub(1) {
            Some(left) => until_review.set(left),
            None => self.review(),
        }
    }

    /// A bounded share of any migration, or of freeing the table that one left. Reads do it too,
    /// so that a map whose writes stop does not stay in two tables.
    fn tend_tables(&self) {
        if self.core.has_chores() && !self.free_segment() {
            self.help();
        }
    }
}

impl<'s, T, P: Probe> Place<'s, '_, T, P> {
    #[inline(always)]
    pub(crate) fn item(&self) -> Option<&'s T> {
        self.sighting.item
    }

    /// The hash that chose the slot. An item's may not be its key's any more, if `Hash` is
    /// inconsistent. Returns `None` if the item has been retired.
    #[inline(always)]
    fn hash(&self) -> Option<KeyHash> {
        // SAFETY: the word has no entry, or was live during the session.
        unsafe { self.sighting.word.entry().as_ref() }.map_or(Some(self.hash), Entry::hash)
    }

    /// Stores `item`, or hands it back if the slot has changed.
    #[inline(always)]
    pub(crate) fn put(self, item: T) -> Result<&'s T, T> {
        let Some(hash) = self.hash() else {
            return Err(item);
        };
        let (
            session,
            Sighting {
                slot,
                word,
                item: old,
            },
        ) = (self.session, self.sighting);
        let mut entry = session.own().take_spare().unwrap_or_else(Entry::shell);
        entry.fill(item);
        entry.set_hash(hash);
        let entry = Box::into_raw(entry);
        hooks::pause(Point::Located);
        if slot.change(word, word.refilled(entry, hash.tag())).is_err() {
            // SAFETY: the entry is filled, and was never shared.
            let (item, entry) = unsafe { ((*entry).take(), Box::from_raw(entry)) };
            session.own().recycle(entry);
            return Err(item);
        }
        hooks::pause(Point::Changed);
        if old.is_some() {
            // SAFETY: the exchange unlinked it, and `locate` left no frozen slot with it.
            unsafe { session.retire(word.entry()) };
        } else {
            if !word.ends_sequence() {
                increment(&session.member.reused);
            }
            session.count(&session.member.inserted);
        }
        session.drop_some();
        // SAFETY: it was live during this session.
        Ok(unsafe { (*entry).item() })
    }

    /// Removes the item, if there was one. Returns `false` if the slot has changed.
    #[inline(always)]
    pub(crate) fn remove(self) -> bool {
        let Some(hash) = self.hash() else {
            return false;
        };
        let (session, Sighting { slot, word, item }) = (self.session, self.sighting);
        if item.is_none() {
            return true;
        }
        hooks::pause(Point::Located);
        if slot.change(word, word.emptied(hash.tag())).is_err() {
            return false;
        }
        hooks::pause(Point::Changed);
        // SAFETY: as in `put`.
        unsafe { session.retire(word.entry()) };
        session.count(&session.member.removed);
        session.drop_some();
        true
    }
}

/// For a counter that only this thread writes. `Release` pairs with the census.
#[inline(always)]
fn increment(counter: &AtomicUsize) {
    counter.store(counter.load(Relaxed).wrapping_add(1), Release);
}

/// The item of a live or frozen word.
///
/// # Safety
/// A slot held `word` during a pin that lasts for `'p`.
unsafe fn current<'p, T>(word: Word<T>) -> Option<&'p T> {
    if word.is_copied() {
        return None;
    }
    // SAFETY: an entry is retired only after it has left its slot, or that is marked copied.
    unsafe { word.entry().as_ref().map(|entry| entry.item()) }
}

/// What a writer with `tag` must change `word` to before it goes past, if anything.
///
/// # Safety
/// A slot held `word` during the current pin.
#[inline]
pub(super) unsafe fn closing<T>(word: Word<T>, tag: u16) -> Option<Word<T>> {
    let closed = word.may_have(tag).then(|| word.closed())??;
    let theirs = word.tag().or_else(|| {
        // SAFETY: a word without a tag has an entry, and one that can be closed is live.
        unsafe { &*word.entry() }.hash().map(KeyHash::tag)
    });
    // If the entry is retired, the exchange will fail and show what the slot holds now.
    theirs.is_none_or(|theirs| theirs == tag).then_some(closed)
}
