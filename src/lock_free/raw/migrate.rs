//! Moving the entries to a larger, smaller or just cleaner table, in steps that anyone can redo.
//!
//! ```text
//! one table --a next table is offered--> migrating --every chunk is done--> the root is switched
//! ```
//!
//! Invariants:
//! - Only the root migrates. A target that proves too small, because the map was refilled after
//!   its size was chosen, gets a next table of its own. It then takes no new key: whoever would
//!   fill an empty slot seals it and goes on. So its sequences stay short.
//! - An entry is placed in one slot of the later tables, and nobody changes that slot before the
//!   source is marked as copied.
//!
//! # Orderings
//! `done` and `swept` are `AcqRel`: the thread that switches the root has then seen every slot
//! migrated, and passes that on to all who start from the new root.
//!
//! The loom models: `switch::the_last_task_sees_the_others_done` fails if `done` is weakened,
//! `switch::the_last_sweeper_sees_the_others_done` if the update of `swept` is, and
//! `switch::a_latecomer_passes_on_the_sweep` if its load is.

use super::core::Session;
use super::slot::{Slot, State, Word};
use super::table::{RULE, SUMMARISED, Table};
use crate::error::TryReserveError;
use crate::probe::{Probe, masked};
use crate::sync::hooks::{self, Point, Work};
use crate::sync::{AcqRel, Acquire, Relaxed, SeqCst, TINY};
use std::ops::RangeInclusive;
use std::ptr::{self, NonNull};

/// The slots that one step migrates.
const CHUNK: usize = if TINY { 2 } else { 128 };

/// The tasks of a migration: to make each piece of the target resident, then to migrate each chunk.
#[derive(Clone, Copy)]
pub(super) struct Tasks {
    pieces: usize,
    chunks: usize,
}

impl Tasks {
    pub(super) fn new<T>(from: &Table<T>, to: &Table<T>) -> Self {
        Self {
            pieces: to.pieces(),
            chunks: from.slots().div_ceil(CHUNK),
        }
    }

    pub(super) fn count(self) -> usize {
        self.pieces + self.chunks
    }
}

/// The places of the bits that are set.
fn ones(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(place)
    })
}

/// A table that is due and cannot be had.
type Refused = Result<(), TryReserveError>;

impl<'p, T, P: Probe> Session<'p, T, P> {
    fn wanted(&self, table: &Table<T>, len: RangeInclusive<usize>) -> usize {
        RULE.wanted(table.slots(), len, self.core.floor.get())
    }

    fn estimated_len(&self) -> usize {
        (self.core.reported_len.get() as isize).max(0) as usize
    }

    /// About how many slots of `table` are free but not empty.
    fn vacated(&self, table: &Table<T>) -> usize {
        let ever = self.core.reported_vacated.get();
        (ever.wrapping_sub(table.vacated_before.get()) as isize).max(0) as usize
    }

    /// Whether three quarters of `table` would be in use with `len` entries.
    fn is_crowded(&self, table: &Table<T>, len: usize) -> bool {
        len + self.vacated(table) > table.slots() - table.slots() / 4
    }

    fn new_table(&self, slots: usize, floor: usize) -> Result<Box<Table<T>>, TryReserveError> {
        let vacated = self.core.reported_vacated.get();
        Table::new(slots, slots <= floor, vacated, self.core.slabs.pages)
    }

    fn begin(&self, table: &Table<T>, slots: usize) -> Refused {
        let next = self.new_table(slots, self.core.floor.get());
        let refused = next.is_err() && slots >= table.slots();
        self.core.growth_refused.set(refused.into());
        next.map(|next| table.offer_next(next))
    }

    /// The size of the table that should follow `table`, the newest, if one should.
    fn due(&self, table: &Table<T>, len: RangeInclusive<usize>) -> Option<usize> {
        let (slots, least) = (table.slots(), *len.start());
        let wanted = self.wanted(table, len);
        let crowded = self.is_crowded(table, least);
        if !ptr::eq(table, self.root()) {
            return crowded.then_some(wanted.max(slots));
        }
        // A reservation that came after the table was made keeps it sparse without a summary.
        let unsummarised = table.summary.is_none()
            && (SUMMARISED..=self.core.floor.get()).contains(&slots)
            && least < slots / 16;
        // Halving once at a time leaves the target room for what is inserted meanwhile.
        (wanted != slots || crowded || unsummarised).then_some(wanted.max(slots / 2))
    }

    /// Applies the resize rule to the newest table. Only if the estimate asks for a new table is
    /// the length counted.
    fn resize_if_due(&self, len: RangeInclusive<usize>) -> Refused {
        let table = self.root().chain().last().expect("there is a root");
        match self
            .due(table, len)
            .and_then(|_| self.due(table, self.core.totals().len()))
        {
            Some(slots) => self.begin(table, slots),
            None => {
                self.core.growth_refused.set(0);
                Ok(())
            }
        }
    }

    fn resize_by_estimate(&self) -> Refused {
        let len = self.estimated_len();
        self.resize_if_due(len..=len)
    }

    /// What an insertion or removal does now and then: report its record's counts and apply the
    /// resize rule. An insertion fails, as std's does, if seven eighths of the slots are in use and
    /// no table can be had.
    #[cold]
    pub(super) fn review(&self, inserting: bool) {
        let (core, own, root) = (self.core, self.own(), self.root());
        core.report(own);
        let (len, limit) = (self.estimated_len(), RULE.limit(root.slots()));
        let unnoticed = match core.pool.width() {
            // Reports cost a lone record little, so it keeps to the rule exactly.
            1 => (root.slots() / 32)
                .min(limit.abs_diff(len))
                .min(len.abs_diff(limit / 4)),
            // All records together can add a few percent of the slots unnoticed.
            records => root.slots() / (32 * records),
        };
        own.until_review.set(unnoticed.min(256) as u16);
        // A borrowed record would leave this to a later call, which does not expect a `Drop` to run.
        own.emptied
            .set(len == 0 && !inserting && self.claim.is_none() && core.slabs.bytes() >= 32 << 10);
        if inserting && len > RULE.max / 8 * 5 {
            TryReserveError::CapacityOverflow.fatal();
        }
        if let Err(error) = self.resize_by_estimate() {
            if inserting && len + self.vacated(root) > root.slots() - root.slots() / 8 {
                error.fatal();
            }
        }
    }

    /// The table after `table`, which is made if `table` is full and has none.
    #[cold]
    pub(super) fn next_table(&self, table: &'p Table<T>) -> &'p Table<T> {
        table.next().unwrap_or_else(|| {
            let slots = self
                .wanted(table, self.core.totals().len())
                .max(table.slots());
            self.begin(table, slots)
                .unwrap_or_else(|error| error.fatal());
            table.next().expect("one offer succeeded")
        })
    }

    /// Does one step of the root's migration, if it has one.
    ///
    /// Once all tasks are claimed, a second pass redoes the chunks in order, so that none
    /// depends on its claimant.
    pub(super) fn help(&self) {
        let root = self.root();
        let Some(target) = root.next() else { return };
        // The target's size may have been chosen long ago, by a thread that stalled before its offer.
        if target.next().is_some() || self.is_crowded(target, self.estimated_len()) {
            let _ = self.resize_by_estimate();
        }
        let progress = &root.progress;
        let tasks @ Tasks { pieces, chunks } = Tasks::new(root, target);
        let task = progress.claimed.fetch_add(1, Relaxed);
        hooks::pause(Point::Claimed);
        let complete = if task < tasks.count() {
            match task.checked_sub(pieces) {
                Some(chunk) => self.migrate_chunk(root, chunk),
                None => target.populate(task),
            }
            progress.done.fetch_add(1, AcqRel) + 1 == tasks.count()
        } else {
            let chunk = progress.swept.load(Acquire);
            if chunk < chunks {
                self.migrate_chunk(root, chunk);
                progress.swept.fetch_max(chunk + 1, AcqRel);
            }
            chunk + 1 >= chunks
        };
        if complete {
            self.switch(root, target);
        }
    }

    fn switch(&self, root: &Table<T>, target: &Table<T>) {
        hooks::pause(Point::Switching);
        let (old, new) = (ptr::from_ref(root).cast_mut(), root.next_pointer());
        if let Ok(old) = self.core.root.compare_exchange(old, new, SeqCst, SeqCst) {
            self.core.root_hint.set(target);
            hooks::pause(Point::Switched);
            // SAFETY: this thread unrooted it, and a root is not null.
            unsafe { self.retire_table(NonNull::new_unchecked(old)) };
            self.core.report(self.own());
            self.own().until_review.set(0);
            // Vacated slots of the old table may have been taken again since the new one was made.
            if self.vacated(target) == 0 {
                target.vacated_before.set(self.core.reported_vacated.get());
            }
            if target.slots() < root.slots() {
                self.core.free_spares(self.own());
            }
            let _ = self.resize_by_estimate();
        }
    }

    fn migrate_chunk(&self, table: &'p Table<T>, chunk: usize) {
        let indices = chunk * CHUNK..table.slots().min((chunk + 1) * CHUNK);
        hooks::count(Work::Visited, indices.len());
        let slot_at = |place: usize| table.slot(indices.start + place);
        let mut left = u128::MAX >> (128 - indices.len());
        if !cfg!(tidemap_loom) {
            // Sorting the slots first spares a mispredicted branch for each. The copies' hashes
            // arrive while the empty slots are sealed.
            let is_empty = |place| u128::from(slot_at(place).load() == Word::EMPTY);
            let empty = (0..indices.len()).rfold(0, |bits, place| bits << 1 | is_empty(place));
            left &= !empty;
            let entries = ones(left).filter_map(|place| slot_at(place).load().entry());
            entries.for_each(|entry| entry.prefetch_hash());
            for place in ones(empty) {
                if slot_at(place).change(Word::EMPTY, Word::SEALED).is_err() {
                    left |= 1 << place;
                }
            }
        }
        for slot in ones(left).map(slot_at) {
            let mut word = slot.load();
            loop {
                let next = match word.state() {
                    State::Empty => Word::SEALED,
                    State::Vacated | State::Reserved => Word::TOMBSTONE,
                    State::Live => word.frozen(),
                    // SAFETY: `slot`, of `table`, held `word` frozen just now.
                    State::Frozen => break unsafe { self.copy(table, slot, word) },
                    State::Sealed | State::Tombstone | State::Copied => break,
                };
                word = slot.change(word, next).err().unwrap_or(next);
            }
        }
    }

    /// Completes the copy of a frozen slot. Any number of threads may, at any pace.
    ///
    /// # Safety
    /// `source` is a slot of `table`, and held the frozen `word` during this session.
    #[inline]
    pub(super) unsafe fn copy(&self, table: &'p Table<T>, source: &Slot<T>, word: Word<T>) {
        hooks::pause(Point::Frozen);
        hooks::count(Work::Moved, 1);
        // SAFETY: an entry is not retired while a slot holds it frozen, so it outlives this pin.
        let hash = unsafe { word.entry().expect("a frozen slot has an entry").hash() };
        let mut target = table;
        'placed: loop {
            target = target.next().unwrap_or_else(|| self.next_table(target));
            'sequence: for index in masked::<P>(hash.bits(), target.mask) {
                let slot = target.slot(index);
                let mut there = slot.load();
                while there.entry() != word.entry() {
                    let to = if there == Word::SEALED {
                        break 'sequence;
                    } else if there.ends_sequence() {
                        // Nobody changes the copy before the source is marked. So if it is
                        // unmarked now, no slot read so far ever had the entry, and any other
                        // copier must take this slot or find it taken: a late exchange fails, and
                        // cannot bring back a key that has been removed since. That is why a
                        // copy never takes a vacated slot, which can be vacated again.
                        if source.load().is_copied() {
                            return;
                        }
                        hooks::pause(Point::Placing);
                        target.mark::<P>(hash, index);
                        target.next().map_or(word.thawed(), |_| Word::SEALED)
                    // SAFETY: the slot held `there` during this session.
                    } else if unsafe { there.has_tag(hash.tag()) } && there.passed() != there {
                        there.passed()
                    } else {
                        continue 'sequence;
                    };
                    there = slot.change(there, to).err().unwrap_or(to);
                }
                break 'placed;
            }
            if source.load().is_copied() {
                return;
            }
        }
        hooks::pause(Point::Placed);
        let _ = source.change(word, word.copied());
    }

    /// Helps until the root has no migration, and returns it. It then holds every entry.
    pub(super) fn only_table(&self) -> &'p Table<T> {
        loop {
            let root = self.root();
            if root.next().is_none() {
                return root;
            }
            self.help();
        }
    }

    /// Completes every migration that is running or due, as far as memory allows.
    pub(crate) fn finish(&self) {
        self.core.report(self.own());
        loop {
            let slots = self.only_table().slots();
            let _ = self.resize_if_due(self.core.totals().len());
            // Only halvings come one after another.
            if self.only_table().slots() >= slots {
                return;
            }
        }
    }

    /// The load limit of the table that the rule asks for, or of this one if that was refused.
    pub(crate) fn capacity(&self) -> usize {
        let newest = self.root().chain().last().expect("there is a root");
        RULE.limit(match self.core.growth_refused.get() != 0 {
            true => newest.slots(),
            false => self.wanted(newest, self.core.totals().len()),
        })
    }

    /// Grows to at least `slots`, a size that the rule allows, and stays there.
    pub(crate) fn reserve(&self, slots: usize) -> Refused {
        self.core.report(self.own());
        let target = (self.root().chain()).any(|table| table.slots() < slots);
        let target = target.then(|| self.new_table(slots, slots)).transpose()?;
        self.core.floor.raise(slots);
        let root = self.only_table();
        if let Some(target) = target.filter(|_| root.slots() < slots) {
            self.core.growth_refused.set(0);
            root.offer_next(target);
        }
        // If another migration got in first, the rule now grows the table to the floor.
        self.finish();
        Ok(())
    }

    pub(crate) fn shrink_to_fit(&self) {
        self.core.floor.set(0);
        self.core.report(self.own());
        loop {
            let root = self.only_table();
            let fit = RULE
                .fit(*self.core.totals().len().end())
                .unwrap_or(RULE.max);
            // Each stage's target has room for what other threads can insert during that stage.
            let slots = fit.max(root.slots() / 16);
            let due = slots < root.slots() || self.vacated(root) > 0;
            let refused = due && self.begin(root, slots).is_err();
            // A `reserve` on another thread would undo each further stage.
            if refused || slots == fit || self.core.floor.get() > 0 {
                return self.finish();
            }
        }
    }
}
