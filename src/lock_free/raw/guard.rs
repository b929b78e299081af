//! A pin: a claimed record, with the collection that is due when it begins and when it ends.

use super::collect::Effort;
use super::core::{Core, RecordData, Session};
use super::entry::KeyHash;
use super::pool::Claim;
use crate::probe::Probe;
use std::marker::PhantomData;

/// Whether a [`Pinned`](crate::lock_free::Pinned) view may change threads. This trait is sealed.
pub trait PinMode: sealed::Mode {}

mod sealed {
    pub trait Mode {
        /// Whether several threads may use the pin at once.
        const SHARED: bool = false;
        /// Whether the pin, when it ends, drops all the garbage that it has held back.
        const ENDS_BACKLOG: bool = true;
    }
}

/// The mode of [`pin`](crate::LockFreeMap::pin): the view stays on its thread.
#[derive(Debug)]
pub enum Local {}

/// The mode of [`pin_owned`](crate::LockFreeMap::pin_owned): the view is `Send` and `Sync`.
#[derive(Debug)]
pub enum Owned {}

/// The mode of the map's own methods, which do a bounded amount of work.
pub(crate) enum Brief {}

impl PinMode for Local {}
impl PinMode for Owned {}
impl PinMode for Brief {}

impl sealed::Mode for Local {}

impl sealed::Mode for Owned {
    const SHARED: bool = true;
}

impl sealed::Mode for Brief {
    const ENDS_BACKLOG: bool = false;
}

/// The collections and batches during a pin from which it counts as having caused a backlog.
const LONG_PIN: u32 = 4;

/// The collections that garbage needs if every other pin is new. An old one stops any number.
const TRIES: usize = if cfg!(tidemap_loom) { 3 } else { 4 };

/// Nothing that is unlinked while it lives is freed.
pub(crate) struct Guard<'a, T, P, M: PinMode> {
    core: &'a Core<T, P>,
    claim: Claim<'a, RecordData<T>>,
    mode: PhantomData<M>,
}

// SAFETY: a claim is tied to no thread, and the core may be shared.
unsafe impl<T: Send + Sync, P> Send for Guard<'_, T, P, Owned> {}
// SAFETY: through `&self`, each session claims a record of its own and never uses this one.
unsafe impl<T: Send + Sync, P> Sync for Guard<'_, T, P, Owned> {}

impl<T, P> Core<T, P> {
    #[inline]
    pub(crate) fn pin<M: PinMode>(&self) -> Guard<'_, T, P, M> {
        Guard {
            core: self,
            claim: self.claim_and_collect(),
            mode: PhantomData,
        }
    }

    /// A pin that does no collection, and so runs none of the user's code.
    pub(crate) fn pin_to_observe(&self) -> Guard<'_, T, P, Brief> {
        let guard = Guard {
            core: self,
            claim: self.pool.claim(),
            mode: PhantomData,
        };
        // SAFETY: nothing has been reached yet.
        unsafe { guard.session().renew() };
        guard
    }

    #[inline]
    fn claim_and_collect(&self) -> Claim<'_, RecordData<T>> {
        let claim = self.pool.claim();
        match self.is_up_to_date(claim.own()) {
            true => claim,
            false => self.catch_up(claim),
        }
    }

    /// Counts a claim, unless the record must first renew its guard or collect.
    #[inline]
    fn is_up_to_date(&self, own: &RecordData<T>) -> bool {
        let left = own.until_collection.get();
        if left == 0 || own.round.get() != self.round.get() as u32 {
            return false;
        }
        own.until_collection.set(left - 1);
        true
    }

    #[cold]
    #[inline(never)]
    fn catch_up<'a>(&'a self, claim: Claim<'a, RecordData<T>>) -> Claim<'a, RecordData<T>> {
        let session = self.session(&claim);
        // SAFETY: the claim is new, so nothing has been reached under it.
        unsafe {
            session.renew();
            match claim.own().until_collection.get().checked_sub(1) {
                Some(left) => claim.own().until_collection.set(left),
                None => session.collect(),
            }
        }
        drop(session);
        claim
    }

    #[inline]
    fn session<'p>(&'p self, claim: &'p Claim<'_, RecordData<T>>) -> Session<'p, T, P> {
        Session {
            core: self,
            record: claim.record(),
            claim: None,
        }
    }

    /// Frees everything retired so far, as far as other pins allow. It waits for none.
    pub(crate) fn reclaim(&self) {
        let mut guard = self.pin_to_observe();
        // This thread may move to a lower record, after which its old one can be closed too.
        for _ in 0..2 {
            while guard.session().narrow(Effort::Full) {}
            drop(guard);
            guard = self.pin_to_observe();
        }
        guard.end_backlog();
        self.flush(guard.claim.own());
    }
}

impl<T, P: Probe> Core<T, P> {
    /// Shows `look` the item with `hash` that passes `wanted`, under a pin of its own. The usual
    /// case calls nothing, and so keeps everything in registers.
    #[inline]
    pub(crate) fn read<R>(
        &self,
        hash: KeyHash,
        wanted: impl Fn(&T) -> bool,
        look: impl FnOnce(&T) -> R,
    ) -> Option<R> {
        self.expect_read(hash);
        if let Some(claim) = self
            .pool
            .claim_last()
            .filter(|claim| self.is_up_to_date(claim.own()))
        {
            if let Some(found) = self.session(&claim).search_fast(hash, &wanted) {
                return found.item().map(look);
            }
        }
        self.read_slowly(hash, wanted, look)
    }

    #[cold]
    #[inline(never)]
    fn read_slowly<R>(
        &self,
        hash: KeyHash,
        wanted: impl Fn(&T) -> bool,
        look: impl FnOnce(&T) -> R,
    ) -> Option<R> {
        self.pin::<Brief>().session().find(hash, wanted).map(look)
    }
}

impl<T, P, M: PinMode> Guard<'_, T, P, M> {
    #[inline]
    pub(crate) fn session(&self) -> Session<'_, T, P> {
        if !M::SHARED {
            return self.core.session(&self.claim);
        }
        let claim = self.core.claim_and_collect();
        Session {
            core: self.core,
            record: claim.record(),
            claim: Some(claim),
        }
    }

    fn end_backlog(&mut self) {
        let (session, garbage) = (self.core.session(&self.claim), &self.core.garbage);
        self.core.hand_over(session.own());
        // Each dropped handle has left a node in the epoch's queue, in the way of the garbage.
        for tries in 1..2 * TRIES + garbage.dropped_handles().get() {
            // SAFETY: `&mut self` ends every loan of this pin.
            let alone = unsafe { session.advance(Effort::Full) };
            if !garbage.is_pending() || tries >= TRIES && !alone {
                break;
            }
        }
        while session.drop_ready(Effort::Full) {}
    }

    #[cold]
    #[inline(never)]
    fn collect_at_end(&mut self, long: bool) {
        let (core, own) = (self.core, self.claim.own());
        let (emptied, width) = (own.emptied.take(), core.pool.width());
        // A collection costs as much as there are records, so of many pins only a few do one.
        if !emptied && width > 16 && core.garbage.count_long_pin() % (width / 4) != 0 {
            return;
        }
        if long && core.garbage.entries.get() > 256 * width {
            return self.end_backlog();
        }
        let session = core.session(&self.claim);
        core.hand_over(own);
        // SAFETY: `&mut self` ends every loan of this pin.
        unsafe { session.advance(Effort::Step) };
        while session.drop_ready(Effort::Step) && long {}
        if emptied {
            // The last few entries would each keep a whole slab, perhaps for ever.
            (0..4).for_each(|_| _ = session.drop_ready(Effort::Step));
            core.flush(own);
        }
    }
}

impl<T, P, M: PinMode> Drop for Guard<'_, T, P, M> {
    #[inline]
    fn drop(&mut self) {
        let own = self.claim.own();
        let lag = || (self.core.round.get() as u32).wrapping_sub(own.round.get());
        let long = M::ENDS_BACKLOG && lag() >= LONG_PIN;
        if long || own.emptied.get() {
            self.collect_at_end(long);
        }
    }
}
