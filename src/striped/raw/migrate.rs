//! Doubling and halving in place, a few buckets at a time.
//!
//! ```text
//!            split already     not yet      new
//! doubling  | 0   1   2   |  3  4 .. 7  |  8  9  10 |     next: bucket 3 splits into 3 and 11
//! ```
//!
//! Halving runs the same steps backwards. One thread resizes at a time, and the others carry on.
//! A resize completes, or turns back, before the next begins, so at most two generations of tails
//! exist.

use super::directory::{RUN, Segments, Shape};
use super::fill::Refill;
use super::node::{Node, Slot};
use super::table::Table;
use super::tails::FreeList;
use crate::error::TryReserveError;
use crate::raw::check_available;
use crate::sync::hooks::{self, Point, Work};
use crate::sync::{Relaxed, Release, TINY};
use std::ops::RangeInclusive;
use std::ptr;

/// The pairs of buckets that one step splits or merges.
const STEP: usize = if TINY { 1 } else { RUN };

/// What only the resizing thread needs.
#[derive(Default)]
pub(super) struct Resizer {
    pub(super) segments: Segments,
    /// The buckets before and after the resize in progress.
    course: Option<(usize, usize)>,
    /// Tails of the new generation, set aside so that a move cannot fail half-way.
    spare: FreeList,
    /// Tries in a row that found a stripe held.
    thwarted: u32,
    /// After a step that panicked or found no memory: the writes to let pass before the next try,
    /// and those that have.
    back_off: u32,
    passed: u32,
}

/// Overlapping readers of one key could thwart every try, so after this many a writer waits.
const MAX_THWARTED: u32 = 64;

const MAX_BACK_OFF: u32 = 4095;

/// The arena that the chains of a table of `buckets`, a power of two, take their tails from.
fn generation(buckets: usize) -> usize {
    buckets.ilog2() as usize % 2
}

impl<T> Table<T> {
    /// The buckets that the table is heading for.
    #[inline]
    fn goal(&self) -> usize {
        self.target.load(Relaxed).max(self.floor.load(Relaxed))
    }

    /// How many entries a stripe may leave unreported. This keeps the estimate within about an
    /// eighth of the limit, and its cache line out of most writes.
    fn slack(&self, buckets: usize) -> u32 {
        let share = Self::RULE.limit(buckets) / self.directory.stripes_in(buckets);
        2 * ((share + 1) / 16).min(32) as u32
    }

    /// Adds a stripe's `change` to the estimate, and applies the resize rule to it.
    #[inline(never)]
    pub(super) fn report(&self, change: isize) {
        let least = self.estimate.0.fetch_add(change, Relaxed) + change;
        let buckets = self.buckets();
        let slack = self.slack(buckets) as isize * self.directory.stripes_in(buckets) as isize;
        self.review(least.max(0) as usize..=(least + slack).max(0) as usize);
    }

    fn review(&self, len: RangeInclusive<usize>) {
        let target = self.target.load(Relaxed);
        let wanted = Self::RULE.wanted(target, len, self.floor.load(Relaxed));
        if wanted != target {
            // A thread that loses this race has been overtaken by one with a count as good.
            let _ = self
                .target
                .compare_exchange(target, wanted, Relaxed, Relaxed);
        }
        if wanted != self.buckets() && !self.is_due() {
            self.due.store(true, Relaxed);
        }
    }

    /// Applies the resize rule to the exact length, and returns the limit that results.
    pub(crate) fn capacity(&self) -> usize {
        let len = self.len();
        self.review(len..=len);
        Self::RULE.limit(self.goal())
    }

    /// The buckets before and after the resize in progress.
    pub(crate) fn course(&self) -> Option<(usize, usize)> {
        self.resizer.lock().course
    }

    #[inline(always)]
    pub(crate) fn is_due(&self) -> bool {
        self.due.load(Relaxed)
    }

    /// Does one step of resizing, unless another thread is at it or holds a stripe that it needs.
    /// The caller holds no stripe.
    #[cold]
    pub(crate) fn help(&self, writing: bool, hash: &impl Fn(&T) -> u64) {
        // Chains would grow without bound behind a resize that makes no progress, so in a table
        // well past its limit a writer waits its turn.
        let limit = Self::RULE.limit(self.buckets()) as isize;
        let overloaded = writing
            && self.estimate.0.load(Relaxed) - limit > if TINY { limit + 1 } else { limit / 4 };
        let resizer = if overloaded {
            Some(self.resizer.lock())
        } else {
            self.resizer.try_lock()
        };
        let Some(mut resizer) = resizer else { return };
        // A key whose `Hash` keeps panicking must not take every operation down with it.
        if resizer.back_off > 0 {
            resizer.passed += u32::from(writing);
            if resizer.passed <= resizer.back_off {
                return;
            }
        }
        let wait = overloaded || (writing && resizer.thwarted >= MAX_THWARTED);
        // Without memory to grow into, chains just get longer, and a later step tries again.
        let _ = self.step(&mut resizer, wait, hash);
    }

    /// Resizes until the table has the size that the rule asks for.
    pub(crate) fn finish(&self, hash: &impl Fn(&T) -> u64) {
        self.capacity();
        while self.step(&mut self.resizer.lock(), true, hash) == Ok(true) {}
    }

    pub(crate) fn shrink_to_fit(&self, hash: &impl Fn(&T) -> u64) {
        self.floor.store(1, Relaxed);
        self.target.store(
            Self::RULE.fit(self.len()).unwrap_or(Self::RULE.max),
            Relaxed,
        );
        self.finish(hash);
    }

    /// Grows to at least `buckets`, a size that the rule allows, and stays there.
    pub(crate) fn reserve(
        &self,
        buckets: usize,
        hash: &impl Fn(&T) -> u64,
    ) -> Result<(), TryReserveError> {
        if let missing @ 1.. = buckets.saturating_sub(self.buckets()) {
            check_available(Node::<T>::HEAD, missing)?;
        }
        let (target, floor) = (
            self.target.load(Relaxed),
            self.floor.fetch_max(buckets, Relaxed),
        );
        loop {
            let mut resizer = self.resizer.lock();
            let shrinking = resizer.course.is_some_and(|(_, to)| to < buckets);
            // A `shrink_to_fit` on another thread may have lowered the floor again.
            if !shrinking && self.buckets() >= buckets.min(self.goal()) {
                return Ok(());
            }
            if let Err(error) = self.step(&mut resizer, true, hash) {
                if self
                    .floor
                    .compare_exchange(buckets, floor.min(buckets), Relaxed, Relaxed)
                    .is_ok()
                {
                    self.target.fetch_min(target, Relaxed);
                }
                return Err(error);
            }
        }
    }

    /// A bounded piece of whatever is due: moving entries, or freeing what they moved out of.
    /// Returns whether there was anything to do.
    fn step(
        &self,
        resizer: &mut Resizer,
        wait: bool,
        hash: &impl Fn(&T) -> u64,
    ) -> Result<bool, TryReserveError> {
        let mut buckets = self.buckets();
        let (from, to) = match resizer.course {
            // A doubling that is no longer wanted, perhaps for lack of memory, turns back. Its
            // buckets merge into the generation that the others never left.
            Some((from, to)) if to > from && self.goal() <= from => {
                resizer.spare = FreeList::default();
                *resizer.course.insert((to, from))
            }
            Some(course) => course,
            None => {
                let spent = self.arenas[1 - generation(buckets)].lock().release();
                let goal = self.goal();
                let busy = spent.is_some() || goal != buckets;
                if busy != self.is_due() {
                    self.due.store(busy, Relaxed);
                }
                if spent.is_some() || !busy {
                    return Ok(busy);
                }
                *resizer.course.insert((
                    buckets,
                    if goal > buckets {
                        buckets * 2
                    } else {
                        buckets / 2
                    },
                ))
            }
        };
        let start = buckets;
        // This stands if the step fails or panics.
        (resizer.back_off, resizer.passed) = ((2 * resizer.back_off + 1).min(MAX_BACK_OFF), 0);
        // No run crosses a multiple of `STEP`, so stopping at the next one bounds the step.
        while buckets != to && (buckets == start || buckets % STEP != 0) {
            if to > from {
                self.split_run(resizer, buckets, from, wait, hash)?;
            } else {
                self.merge_run(resizer, buckets, to, wait)?;
            }
            if std::mem::replace(&mut buckets, self.buckets()) == buckets {
                break;
            }
        }
        resizer.back_off = 0;
        resizer.thwarted = if buckets == start {
            resizer.thwarted.saturating_add(1)
        } else {
            0
        };
        if to < from {
            // SAFETY: no shape includes the buckets beyond, and whoever still aims at one finds that out
            // under its stripe's lock.
            unsafe { self.directory.trim(&mut resizer.segments, buckets) };
        }
        if buckets == to {
            resizer.course = None;
            resizer.spare = FreeList::default();
            self.report(0);
        }
        Ok(true)
    }

    /// Splits the next run of a table that doubles from `half`.
    fn split_run(
        &self,
        resizer: &mut Resizer,
        buckets: usize,
        half: usize,
        wait: bool,
        hash: &impl Fn(&T) -> u64,
    ) -> Result<(), TryReserveError> {
        let (low, run) = (buckets - half, self.directory.run_at(buckets - half));
        let new = generation(2 * half);
        self.directory.grow(&mut resizer.segments, buckets + run)?;
        for at in 0..run {
            self.prefetch((low + at) as u64, true);
            // SAFETY: no shape includes this bucket yet. Writing it before the stripes are locked
            // keeps the page fault from holding other threads up.
            unsafe { self.directory.head(buckets + at).init(new as u8) };
        }
        // SAFETY: the runs have memory and are write-locked while the closure runs. It sets
        // aside a tail for each that `adopt` will ask for.
        unsafe {
            self.reshape(low, buckets, buckets + run, 2 * half, wait, || {
                (low..low + run).for_each(|at| self.directory.head(at).prefetch_next());
                // Whatever can panic or fail comes first, and changes nothing.
                let mut tails = 0;
                for at in 0..run {
                    let (staying, leaving) = mark(self.directory.head(low + at), |entry| {
                        hash(entry) as usize & half != 0
                    });
                    tails += Node::<T>::tails_for(staying) + Node::<T>::tails_for(leaving);
                }
                resizer
                    .spare
                    .stock(tails, &self.arenas[new], Node::<T>::TAIL)?;
                for at in 0..run {
                    let (stay, leave) = (
                        self.directory.head(low + at),
                        self.directory.head(buckets + at),
                    );
                    let old_tails = detach(stay, new);
                    let mut upper = Refill::new(leave);
                    for lane in super::tags::Lanes(stay.header().leaving) {
                        upper.adopt(Slot { node: stay, lane }, || resizer.spare.pop());
                    }
                    let mut chains = [Refill::new(stay), upper];
                    for slot in old_tails {
                        let leaves = usize::from(slot.node.header().leaving >> slot.lane & 1);
                        chains[leaves].adopt(slot, || resizer.spare.pop());
                    }
                }
                Ok(())
            })
        }
    }

    /// Merges the last run of a table that halves to `half`.
    fn merge_run(
        &self,
        resizer: &mut Resizer,
        buckets: usize,
        half: usize,
        wait: bool,
    ) -> Result<(), TryReserveError> {
        let run = self.directory.run_at(buckets - half - 1);
        let high = buckets - run;
        let new = generation(half);
        // SAFETY: as in `split_run`.
        unsafe {
            self.reshape(high - half, high, high, half, wait, || {
                let pair = |at: usize| (self.directory.head(at - half), self.directory.head(at));
                let mut tails = 0;
                for (stay, leave) in (high..buckets).map(pair) {
                    let (staying, leaving) = (stay.slots().count(), leave.slots().count());
                    hooks::count(Work::Moved, staying + leaving);
                    tails += Node::<T>::tails_for(staying + leaving);
                }
                resizer
                    .spare
                    .stock(tails, &self.arenas[new], Node::<T>::TAIL)?;
                for (stay, leave) in (high..buckets).map(pair) {
                    let (old_tails, mut chain) = (detach(stay, new), Refill::new(stay));
                    for slot in old_tails.chain(leave.slots()) {
                        chain.adopt(slot, || resizer.spare.pop());
                    }
                }
                Ok(())
            })
        }
    }

    /// Locks the runs at `low` and `high`, has `relocate` move entries between them, and makes
    /// the table `buckets` long on its way to `to`. If a stripe is held and it is not to `wait`,
    /// it does nothing.
    ///
    /// # Safety
    /// The caller is the resizer, the directory includes both runs, and `relocate` leaves all
    /// their chains as the new shape needs them, in the generation of `to`.
    unsafe fn reshape(
        &self,
        low: usize,
        high: usize,
        buckets: usize,
        to: usize,
        wait: bool,
        relocate: impl FnOnce() -> Result<(), TryReserveError>,
    ) -> Result<(), TryReserveError> {
        hooks::count(Work::Visited, 2 * self.directory.run_at(low));
        // SAFETY: by the caller's promise.
        let (lower, upper) = unsafe {
            (
                self.directory.route(low).stripe,
                self.directory.route(high).stripe,
            )
        };
        // Whoever holds several stripes takes them in the order of their addresses.
        let stripes = if ptr::from_ref(lower) < ptr::from_ref(upper) {
            [lower, upper]
        } else {
            [upper, lower]
        };
        let mut guards = [None, None];
        let distinct = if ptr::eq(lower, upper) { 1 } else { 2 };
        for (guard, stripe) in guards.iter_mut().zip(stripes).take(distinct) {
            *guard = if wait {
                Some(stripe.lock.write())
            } else {
                stripe.lock.try_write()
            };
            if guard.is_none() {
                return Ok(());
            }
        }
        hooks::pause(Point::RunLocked);
        relocate()?;
        // A stripe that the smaller table no longer uses must not keep anything unreported.
        let upper_unused = high == buckets && self.directory.stripes_in(high + 1) > high;
        let mut change = 0;
        for (stripe, guard) in stripes.into_iter().zip(guards.iter_mut().flatten()) {
            guard.free[1 - generation(to)] = FreeList::default();
            let unused = upper_unused && ptr::eq(stripe, upper);
            change += stripe.set_slack(guard, if unused { 0 } else { self.slack(to) });
        }
        if change != 0 {
            self.estimate.0.fetch_add(change, Relaxed);
        }
        hooks::pause(Point::RunMoved);
        self.shape.store(Shape::new(buckets).0, Release);
        Ok(())
    }
}

/// Marks the entries of a chain that pass `leaves`. Returns how many stay and how many leave.
///
/// # Safety
/// The chain is write-locked.
unsafe fn mark<T>(head: Node<T>, leaves: impl Fn(&T) -> bool) -> (usize, usize) {
    let (mut all, mut leaving) = (0, 0);
    // SAFETY: by the caller's promise.
    unsafe {
        for node in head.chain() {
            let mut lanes = 0;
            for slot in node.occupied() {
                let leaves = leaves(slot.entry().as_ref());
                lanes |= u16::from(leaves) << slot.lane;
                leaving += usize::from(leaves);
                all += 1;
            }
            node.header_mut().leaving = lanes;
        }
    }
    hooks::count(Work::Moved, all);
    (all - leaving, leaving)
}

/// Cuts the tails off a chain, moves it to `generation`, and returns the slots that were cut off.
///
/// # Safety
/// The chain is write-locked until the caller has moved every one of those slots.
unsafe fn detach<T>(head: Node<T>, generation: usize) -> impl Iterator<Item = Slot<T>> {
    // SAFETY: by the caller's promise.
    unsafe {
        let header = head.header_mut();
        (header.generation, header.filter) = (generation as u8, 0);
        header
            .next
            .take()
            .into_iter()
            .flat_map(|tail| Node::at(tail).slots())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raw::Pages;
    use crate::striped::raw::Place;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    #[test]
    fn a_step_that_resumes_where_runs_lengthen_is_no_longer_than_any_other() {
        let table = Table::<u64>::new(1, Pages::Small).unwrap();
        table.reserve(64, &|&key| key).unwrap();
        match table.write(1).place(1, |_| false) {
            Place::Vacant(vacant) => vacant.insert(1),
            Place::Occupied(_) => unreachable!("nothing is wanted"),
        };
        let interrupted = || table.reserve(128, &|_| panic!("bucket 1 is not to split yet"));
        assert!(catch_unwind(AssertUnwindSafe(interrupted)).is_err());
        assert_eq!(table.buckets(), 65);

        let stepped = table.step(&mut table.resizer.lock(), true, &|&key| key);
        assert_eq!(stepped, Ok(true));
        assert!((66..=65 + STEP).contains(&table.buckets()));
    }
}
