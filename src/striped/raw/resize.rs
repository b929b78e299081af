//! Who takes which step of a resize.
//!
//! ```text
//!           the goal changes, or an operation
//!           finds its stripe out of step
//!  at rest ----------------------------------> due: each operation takes the next few stripes
//!     ^                                         |   in turn, and steps those that are free
//!     '-- all are at the goal, or a whole ------'
//!         round achieved nothing; the hint moves
//! ```
//!
//! Any number of threads help at once, and none waits for a stripe other than that of its own key.
//! So a stripe that is held for long falls behind alone, and catches up later.

use super::chain::Intent;
use super::migrate::Step;
use super::node::Node;
use super::sizing::Sizing;
use super::table::Table;
use crate::error::TryReserveError;
use crate::raw::check_available;
use crate::striped::lock::{Access, Scope, Wait};
use crate::sync::{Relaxed, TINY};

/// The stripes that one operation steps.
const TURNS: usize = if TINY { 1 } else { 16 };

const MAX_BACK_OFF: usize = 4095;

/// An insertion fails in a table that holds this many times its limit and is refused memory.
const MAX_OVERLOAD: usize = 4;

/// Steps in progress. Dropping it counts them, in a panic too.
struct Steps<'a> {
    sizing: &'a Sizing,
    buckets: isize,
    any: bool,
    /// The turn of a step that has not returned.
    unfinished: Option<usize>,
}

impl<'a> Steps<'a> {
    fn new(sizing: &'a Sizing) -> Self {
        Self {
            sizing,
            buckets: 0,
            any: false,
            unfinished: None,
        }
    }

    /// Returns whether `step` did anything.
    #[inline]
    fn take(
        &mut self,
        turn: usize,
        step: impl FnOnce() -> Result<Step, TryReserveError>,
    ) -> Result<bool, TryReserveError> {
        self.unfinished = Some(turn);
        let step = step().inspect_err(|_| self.sizing.refused.set(1))?;
        self.unfinished = None;
        let Step::Taken(buckets) = step else {
            return Ok(false);
        };
        (self.buckets, self.any) = (self.buckets + buckets, true);
        Ok(true)
    }
}

impl Drop for Steps<'_> {
    fn drop(&mut self) {
        let sizing = self.sizing;
        if self.buckets != 0 {
            sizing.buckets.add(self.buckets);
        }
        // A key whose `Hash` keeps panicking must neither take every operation down with it nor
        // keep the stripes after its own from their turn.
        if let Some(turn) = self.unfinished {
            let back_off = (2 * sizing.back_off.get() + 1).min(MAX_BACK_OFF);
            sizing.back_off.set(back_off);
            sizing.skip.set(back_off);
            sizing.turn.set(turn.wrapping_add(1));
            sizing.last_progress.set(turn.wrapping_add(1));
        }
    }
}

impl<T> Table<T> {
    /// Helps a resize for a write to `own`, a hash, that holds no lock now.
    #[cold]
    pub(crate) fn help_writing(
        &self,
        own: u64,
        intent: Intent,
        wait: Wait,
        hash: &impl Fn(&T) -> u64,
    ) {
        let sizing = self.sizing();
        sizing.paused.set(0);
        let overloaded = intent == Intent::Insert
            && sizing.refused.get() == 1
            && sizing.least_len() / MAX_OVERLOAD >= Self::RULE.limit(sizing.buckets());
        if let (skip @ 1.., false) = (sizing.skip.get(), overloaded) {
            return sizing.skip.set(skip - 1);
        }
        let _scope = Scope::enter(self.token, Access::Write);
        let helped = self.take_turns(sizing, hash).and_then(|()| {
            // Overlapping readers can keep a stripe from ever being free, so its writers wait.
            let (index, stripe) = self.route(own);
            let (buckets, goal) = (stripe.shape().buckets(), sizing.goal());
            if buckets < goal && (buckets < self.hint().buckets() || buckets <= goal / 4) {
                let step = || self.step(sizing, index, goal, wait, hash);
                Steps::new(sizing).take(sizing.turn.get(), step)?;
            }
            Ok(())
        });
        if let (Err(error), true) = (helped, overloaded) {
            error.fatal();
        }
    }

    /// Helps a resize ahead of a read of `own`, so that a map whose writes stop does not stay half
    /// split. It never waits.
    pub(crate) fn help_reading(&self, own: u64, hash: &impl Fn(&T) -> u64) {
        let Some(sizing) = self.sizing.get() else {
            return;
        };
        let in_step = !self.is_due() && self.route(own).1.shape() == self.hint();
        if in_step
            || sizing.paused.get() == 1
            || sizing.back_off.get() > 0
            || !self.allows(Access::Write)
        {
            return;
        }
        self.ask_for_help(sizing);
        let _scope = Scope::enter(self.token, Access::Write);
        // Without memory, the chains just stay long.
        let _ = self.take_turns(sizing, hash);
    }

    /// A bounded piece of whatever is due: moving entries, and freeing what they moved out of.
    fn take_turns(
        &self,
        sizing: &Sizing,
        hash: &impl Fn(&T) -> u64,
    ) -> Result<(), TryReserveError> {
        let goal = sizing.goal();
        // The later stripes of a table that was once larger are dormant.
        let round = match self.directory.stripe_count() {
            stripes if sizing.buckets() < goal && self.hint().buckets() <= goal => {
                stripes.min(goal)
            }
            stripes => stripes,
        };
        let first = sizing.turn.add(TURNS as isize);
        let turns = (0..TURNS).map(|at| first.wrapping_add(at));
        if !TINY {
            turns
                .clone()
                .for_each(|turn| self.prefetch_step(turn % round, goal));
        }
        let mut steps = Steps::new(sizing);
        for turn in turns {
            steps.take(turn, || {
                self.step(sizing, turn % round, goal, Wait::No, hash)
            })?;
        }
        let (any, end) = (steps.any, first.wrapping_add(TURNS));
        drop(steps);
        if any {
            sizing.last_progress.set(end);
        }
        let idle = end.wrapping_sub(sizing.last_progress.get()) as isize >= round as isize;
        let over = idle || sizing.buckets() == goal;
        // Only a halving leaves memory unused before its end.
        let freed = (over || sizing.buckets() > goal) && self.collect(sizing);
        if over && !freed {
            self.end_resize(sizing, goal);
        }
        Ok(())
    }

    /// Starts loading the bucket that the next step of a stripe takes entries out of.
    fn prefetch_step(&self, index: usize, goal: usize) {
        let now = self.stripe(index).shape().buckets();
        if now >= self.max_stripes() && now != goal {
            let bucket = if now < goal {
                now - (1 << now.ilog2())
            } else {
                now - self.max_stripes()
            };
            Node::<T>::prefetch_head(self.directory.guess_address(bucket + index), true);
        }
    }

    /// Frees one piece of unused memory, and returns whether there was any.
    fn collect(&self, sizing: &Sizing) -> bool {
        let unused = sizing.store.lock().collect();
        unused.is_some()
    }

    fn end_resize(&self, sizing: &Sizing, goal: usize) {
        // SAFETY: both are powers of two, and the directory has reached the lesser.
        unsafe { self.set_hint(goal.min(sizing.store.lock().reach)) };
        [&sizing.back_off, &sizing.skip, &sizing.refused]
            .iter()
            .for_each(|count| count.set(0));
        self.due.store(false, Relaxed);
        if sizing.buckets() == goal {
            self.review_estimate(sizing);
        }
    }

    /// Takes every stripe to the goal, waiting for those that are held.
    fn complete(&self, sizing: &Sizing, hash: &impl Fn(&T) -> u64) -> Result<(), TryReserveError> {
        let _scope = Scope::enter(self.token, Access::Write);
        loop {
            let (goal, mut steps) = (sizing.goal(), Steps::new(sizing));
            for index in (0..self.directory.stripe_count()).rev() {
                if !steps.take(index, || self.reshape_sparse(sizing, index, goal, hash))? {
                    steps.take(index, || self.step(sizing, index, goal, Wait::Yes, hash))?;
                }
            }
            while self.collect(sizing) {}
            if !steps.any {
                self.end_resize(sizing, goal);
                return Ok(());
            }
        }
    }

    /// Resizes until the table has the size that the rule asks for, or memory is refused.
    pub(crate) fn finish(&self, hash: &impl Fn(&T) -> u64) {
        self.check(Access::Write);
        if let Some(sizing) = self.sizing.get() {
            let len = self.len();
            self.review(sizing, len..=len);
            sizing.stated.set(sizing.goal());
            let _ = self.complete(sizing, hash);
        }
    }

    pub(crate) fn shrink_to_fit(&self, hash: &impl Fn(&T) -> u64) {
        self.check(Access::Write);
        if let Some(sizing) = self.sizing.get() {
            sizing.floor.set(1);
            sizing
                .target
                .set(Self::RULE.fit(self.len()).unwrap_or(Self::RULE.max));
            self.finish(hash);
        }
    }

    /// Grows to at least `buckets`, a size that the rule allows, and stays there.
    pub(crate) fn reserve(
        &self,
        buckets: usize,
        hash: &impl Fn(&T) -> u64,
    ) -> Result<(), TryReserveError> {
        if buckets == 1 {
            return Ok(());
        }
        let sizing = self.try_sizing()?;
        if let missing @ 1.. = buckets.saturating_sub(sizing.buckets()) {
            check_available(Node::<T>::HEAD, missing)?;
        }
        let (target, floor) = (sizing.target.get(), sizing.floor.raise(buckets));
        if sizing.buckets() >= buckets && !self.is_due() && sizing.buckets() == sizing.goal() {
            return Ok(());
        }
        self.complete(sizing, hash).inspect_err(|_| {
            // Unless another thread has asked for more meanwhile, this gives back what it took.
            if sizing.floor.replace(buckets, floor.min(buckets)) {
                sizing.target.set(target);
                sizing.stated.set(target);
            }
            self.ask_for_help(sizing);
            let _ = self.complete(sizing, hash);
        })
    }
}
