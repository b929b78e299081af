//! Moving the entries to a larger, smaller or just cleaner table, in steps that anyone can redo.
//!
//! Only the root migrates. A target that fills up meanwhile gets a next table of its own, takes
//! the overflow there, and migrates into it when it has become the root.
//!
//! # Orderings
//! `done` and `swept` are `AcqRel`: the thread that switches the root has then seen every slot
//! migrated, and passes that on to all who start from the new root.
//!
//! The loom models: `switch::the_last_task_sees_the_others_done` fails if `done` is weakened,
//! `switch::the_last_sweeper_sees_the_others_done` if the update of `swept` is, and
//! `switch::a_latecomer_passes_on_the_sweep` if its load is.

use super::core::{Census, Session};
use super::search::closing;
use super::slot::{Slot, State, Word};
use super::table::Table;
use crate::common::resize::Rule;
use crate::error::TryReserveError;
use crate::probe::{Probe, masked};
use crate::raw::prefetch;
use crate::sync::hooks::{self, Point, Work};
use crate::sync::{AcqRel, Acquire, Relaxed, SeqCst, TINY};
use std::ptr;

pub(crate) const RULE: Rule = Rule {
    entries: 1,
    per: 2,
    min: if TINY { 2 } else { 32 },
    max: 1 << (usize::BITS - 5),
};

/// The slots that one step migrates.
const CHUNK: usize = if TINY { 2 } else { 128 };

/// The tasks of a migration: to zero each segment of the target, then to migrate each chunk.
#[derive(Clone, Copy)]
pub(super) struct Tasks {
    segments: usize,
    chunks: usize,
}

impl Tasks {
    pub(super) fn new<T>(from: &Table<T>, to: &Table<T>) -> Self {
        // A lone segment is left to its first writer.
        let segments = if to.segments() > 1 { to.segments() } else { 0 };
        Self {
            segments,
            chunks: from.slots().div_ceil(CHUNK),
        }
    }

    pub(super) fn count(self) -> usize {
        self.segments + self.chunks
    }
}

impl<T, P: Probe> Session<'_, T, P> {
    fn wanted(&self, table: &Table<T>, census: &Census) -> usize {
        RULE.wanted(
            table.slots(),
            census.len.clone(),
            self.core.floor.load(Relaxed),
        )
    }

    fn begin(&self, table: &Table<T>, slots: usize, census: &Census) {
        self.offer(
            table,
            Table::new(slots, census.vacated, table.pages).unwrap_or_else(|error| error.fatal()),
        );
    }

    /// The table is counted first, so that no migration runs without operations helping it.
    fn offer(&self, table: &Table<T>, next: Box<Table<T>>) {
        self.core.ripe.chores.0.fetch_add(1, Relaxed);
        if !table.offer_next(next) {
            self.core.ripe.chores.0.fetch_sub(1, Relaxed);
        }
    }

    /// Applies the resize rule, and begins a migration if it or the tombstones ask for one.
    #[inline(never)]
    pub(super) fn review(&self) {
        let root = self.root();
        if root.next().is_some() {
            return;
        }
        // All threads together can add a few percent of the slots unnoticed.
        let share = root.slots() / (32 * self.core.roster.members().count());
        self.own().until_review.set(share.min(256));
        let census = self.core.census();
        // Halving once at a time leaves the target room for what is inserted meanwhile.
        let slots = self.wanted(root, &census).max(root.slots() / 2);
        let used = census
            .filled
            .wrapping_sub(root.vacated_before.load(Relaxed)) as isize;
        if slots != root.slots() || used > (root.slots() - root.slots() / 4) as isize {
            self.begin(root, slots, &census);
        }
    }

    /// The table after `table`, which is made if `table` is full and has none.
    #[cold]
    pub(super) fn next_table<'t>(&self, table: &'t Table<T>) -> &'t Table<T> {
        table.next().unwrap_or_else(|| {
            let census = self.core.census();
            self.begin(
                table,
                self.wanted(table, &census).max(table.slots()),
                &census,
            );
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
        let progress = &root.progress.0;
        let tasks @ Tasks { segments, chunks } = Tasks::new(root, target);
        let task = progress.claimed.fetch_add(1, Relaxed);
        hooks::pause(Point::Claimed);
        let complete = if task < tasks.count() {
            match task.checked_sub(segments) {
                Some(chunk) => self.migrate_chunk(root, chunk),
                // If memory is short, the first writer to the segment will ask again.
                None => drop(target.prepare(task)),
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
            self.switch(root);
        }
    }

    fn switch(&self, root: &Table<T>) {
        hooks::pause(Point::Switching);
        let (old, new) = (ptr::from_ref(root).cast_mut(), root.next_pointer());
        if let Ok(old) = self.core.root.compare_exchange(old, new, SeqCst, SeqCst) {
            hooks::pause(Point::Switched);
            // SAFETY: this thread unrooted it.
            unsafe { self.retire_table(old) };
            // Vacated slots of the old table may have been taken again since the new one was made.
            let (before, now) = (
                &root.next().expect("it is the root now").vacated_before,
                self.core.census().vacated,
            );
            if (now.wrapping_sub(before.load(Relaxed)) as isize) < 0 {
                before.store(now, Relaxed);
            }
            self.review();
        }
    }

    fn migrate_chunk(&self, table: &Table<T>, chunk: usize) {
        let indices = chunk * CHUNK..table.slots().min((chunk + 1) * CHUNK);
        hooks::count(Work::Visited, indices.len());
        if !TINY {
            // Each copy needs its entry's hash: overlap those misses.
            for entry in indices.clone().map(|index| table.load(index).entry()) {
                if !entry.is_null() {
                    prefetch(entry);
                }
            }
        }
        for slot in indices.map(|index| table.slot(index)) {
            let mut word = slot.load();
            loop {
                let next = match word.state() {
                    State::Empty => Word::SEALED,
                    State::Vacated => Word::TOMBSTONE,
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
    pub(super) unsafe fn copy(&self, table: &Table<T>, source: &Slot<T>, word: Word<T>) {
        hooks::pause(Point::Frozen);
        hooks::count(Work::Moved, 1);
        // SAFETY: an entry is not retired while a slot holds it frozen, so it outlives this pin.
        let Some(hash) = (unsafe { &*word.entry() }).hash() else {
            return;
        };
        let mut target = table;
        'placed: loop {
            target = target.next().unwrap_or_else(|| self.next_table(target));
            'sequence: for index in masked::<P>(hash.bits(), target.mask) {
                let slot = target.slot(index);
                let mut there = slot.load();
                while there.entry() != word.entry() {
                    let (from, to) = if there.ends_sequence() {
                        // Nobody changes the copy before the source is marked. So if it is
                        // unmarked now, no slot read so far ever had the entry, and any other
                        // copier must take this slot or find it taken: a late exchange fails, and
                        // cannot bring back a key that has been removed since. That is why a
                        // copy never takes a vacated slot, which can be vacated again.
                        if source.load().is_copied() {
                            return;
                        }
                        hooks::pause(Point::Placing);
                        (Word::EMPTY, word.thawed())
                    } else {
                        // SAFETY: the slot held `there` during this session.
                        match unsafe { closing(there, hash.tag()) } {
                            Some(closed) => (there, closed),
                            None => continue 'sequence,
                        }
                    };
                    there = slot.change(from, to).err().unwrap_or(to);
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
    pub(super) fn settle(&self) -> &Table<T> {
        loop {
            let root = self.root();
            if root.next().is_none() {
                return root;
            }
            self.help();
        }
    }

    /// Completes every migration that is running or due.
    pub(crate) fn finish(&self) {
        self.settle();
        self.review();
        self.settle();
    }

    /// Applies the resize rule to the exact length, and returns the limit that results.
    pub(crate) fn capacity(&self) -> usize {
        self.review();
        let newest = std::iter::successors(Some(self.root()), |table| table.next()).last();
        RULE.limit(self.wanted(newest.expect("there is a root"), &self.core.census()))
    }

    /// Grows to at least `slots`, a size that the rule allows, and stays there.
    pub(crate) fn reserve(&self, slots: usize) -> Result<(), TryReserveError> {
        let target = if self.settle().slots() < slots {
            let target = Table::new(slots, self.core.census().vacated, self.root().pages)?;
            (0..target.segments()).try_for_each(|segment| target.prepare(segment))?;
            Some(target)
        } else {
            None
        };
        self.core.floor.fetch_max(slots, Relaxed);
        let root = self.settle();
        if let Some(target) = target.filter(|_| root.slots() < slots) {
            self.offer(root, target);
        }
        // If another migration got in first, the rule now grows the table to the floor.
        self.finish();
        Ok(())
    }

    pub(crate) fn shrink_to_fit(&self) {
        self.core.floor.store(0, Relaxed);
        loop {
            let (root, census) = (self.settle(), self.core.census());
            let fit = RULE.fit(*census.len.end()).unwrap_or(RULE.max);
            // Each stage's target has room for what other threads can insert during that stage.
            let slots = fit.max(root.slots() / 16);
            if slots < root.slots() || census.vacated != root.vacated_before.load(Relaxed) {
                self.begin(root, slots, &census);
            }
            // A `reserve` on another thread would undo each further stage.
            if slots == fit || self.core.floor.load(Relaxed) > 0 {
                return self.finish();
            }
        }
    }
}
