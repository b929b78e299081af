//! Changing the slot that a search has found: one compare-and-swap, and the bookkeeping around it.

use super::core::Session;
use super::counts::{self, Counts};
use super::entry::{Entry, KeyHash};
use super::search::Found;
use crate::probe::Probe;
use crate::sync::AtomicUsize;
use crate::sync::hooks::{self, Point};

/// A key's slot, to be changed unless another write has changed it first.
pub(crate) struct Place<'s, 'p, T, P> {
    session: &'s Session<'p, T, P>,
    found: Found<'p, T>,
    hash: KeyHash,
}

impl<'p, T, P: Probe> Session<'p, T, P> {
    /// The slot in which the item with `hash` that passes `wanted` can be changed or inserted.
    #[inline]
    pub(crate) fn locate(&self, hash: KeyHash, wanted: impl Fn(&T) -> bool) -> Place<'_, 'p, T, P> {
        let found = self.search_fast(hash, &wanted);
        Place {
            session: self,
            found: found.unwrap_or_else(|| self.search_to_write(hash, wanted)),
            hash,
        }
    }

    #[inline]
    fn count(&self, counter: fn(&Counts) -> &AtomicUsize, change: isize) {
        match self.record.counts_for_itself {
            true => counts::add(counter(&self.record.counts), change, true),
            false => counts::add(counter(&self.core.counts), change, false),
        }
    }

    /// Notes a change of the length and of the vacated slots, and applies the resize rule when due.
    #[inline]
    fn note(&self, len: i16, vacated: i16) {
        let own = self.own();
        own.unreported_len.set(own.unreported_len.get() + len);
        own.unreported_vacated
            .set(own.unreported_vacated.get().wrapping_add(vacated));
        match own.until_review.get().checked_sub(1) {
            Some(left) => own.until_review.set(left),
            None => self.review(len > 0),
        }
    }

    /// Takes back an entry whose exchange failed.
    ///
    /// # Safety
    /// It is filled, and was never shared.
    #[cold]
    unsafe fn take_back(&self, entry: Entry<T>) -> T {
        // SAFETY: by the caller's promise.
        unsafe {
            let item = entry.take();
            self.core.slabs.free(&[entry]);
            item
        }
    }
}

impl<'p, T, P: Probe> Place<'_, 'p, T, P> {
    #[inline]
    pub(crate) fn item(&self) -> Option<&'p T> {
        self.found.item()
    }

    /// Stores `item`, or hands it back if the slot has changed.
    // Left to itself the compiler calls it, and passes the place through memory.
    #[inline(always)]
    pub(crate) fn put(self, item: T) -> Result<&'p T, T> {
        let (session, found) = (self.session, &self.found);
        let (table, index, word) = (found.table, found.index, found.word);
        let (entry, old) = (session.allocate(), self.found.entry);
        // SAFETY: the entry is this thread's.
        unsafe { entry.fill(self.hash, item) };
        if old.is_none() {
            // Whoever can see the entry must find it in the summary, and the map not empty.
            table.mark::<P>(self.hash, index);
            session.count(|counts| &counts.begun, 1);
        }
        hooks::pause(Point::Located);
        if table
            .slot(index)
            .change(word, word.filled(entry, self.hash.tag()))
            .is_err()
        {
            session.count(|counts| &counts.begun, -isize::from(old.is_none()));
            // SAFETY: the exchange failed.
            return Err(unsafe { session.take_back(entry) });
        }
        hooks::pause(Point::Changed);
        if let Some(old) = old {
            // SAFETY: the exchange unlinked it, and the search left no frozen slot with it.
            unsafe { session.retire(old) };
        } else {
            session.count(|counts| &counts.inserted, 1);
            session.note(1, -i16::from(!word.ends_sequence()));
        }
        // SAFETY: it was live during the pin.
        Ok(unsafe { entry.item() })
    }

    /// Removes the item, if there was one. Returns `false` if the slot has changed.
    #[inline]
    pub(crate) fn remove(self) -> bool {
        let (session, found) = (self.session, &self.found);
        let (table, index, word) = (found.table, found.index, found.word);
        let Some(entry) = self.found.entry else {
            return true;
        };
        hooks::pause(Point::Located);
        if table
            .slot(index)
            .change(word, word.vacated(self.hash.tag()))
            .is_err()
        {
            return false;
        }
        hooks::pause(Point::Changed);
        session.count(|counts| &counts.removed, 1);
        session.note(-1, 1);
        // SAFETY: as in `put`.
        unsafe { session.retire(entry) };
        true
    }
}
