//! Guards that hold a lock and its place in the thread's record. They may be dropped in any order,
//! and one that is forgotten leaves its lock held.

use super::holds::{self, Access, Token};
use super::slots::Slot;
use super::word::{Announcement, Exclusive, Lock, LockRef, Wait};
use std::marker::PhantomData;

type OnThisThread = PhantomData<*const ()>;

pub(in crate::striped) struct ReadGuard<'a>(Read<'a>, OnThisThread);

#[derive(Clone, Copy)]
enum Read<'a> {
    Announced(&'static Slot),
    Flagged(&'static Slot, &'a Lock),
    Counted(&'a Lock, Token),
}

impl<'a> ReadGuard<'a> {
    /// Reads the lock that `aim` returns, if this thread holds nothing and has read it since it was
    /// last written. It calls nothing on the way, which leaves the caller its registers.
    #[inline(always)]
    pub(in crate::striped) fn again<A>(
        aim: impl FnOnce() -> (LockRef<'a>, A),
    ) -> Option<(Self, A)> {
        let slot = holds::slot_to_announce_in()?;
        let (of, aimed) = aim();
        let (reads, guard) = (of.announce(slot), Self(Read::Announced(slot), PhantomData));
        reads.then_some((guard, aimed))
    }

    /// Succeeds for a thread that holds nothing, if no writer is there or waits.
    #[inline]
    pub(in crate::striped) fn quickly(of: LockRef<'a>) -> Option<Self> {
        let slot = holds::idle_slot()?;
        let read = match of.read(slot)? {
            Announcement::InSlot => Read::Announced(slot),
            Announcement::InLock => Read::Flagged(slot, of.lock),
        };
        Some(Self(read, PhantomData))
    }

    /// Lists a read that the lock has counted.
    fn counted(lock: &'a Lock, token: Token) -> Self {
        holds::push(token);
        Self(Read::Counted(lock, token), PhantomData)
    }

    /// # Panics
    /// If this thread is writing the table.
    pub(in crate::striped) fn new(of: LockRef<'a>, wait: Wait) -> Option<Self> {
        holds::ask_for_slot();
        if let Some(guard) = Self::quickly(of) {
            return Some(guard);
        }
        if of.token.check(Access::Read) {
            return Self::nested(of, wait);
        }
        let again = wait == Wait::Yes && of.spin_for_read();
        let announced = again.then(|| Self::quickly(of)).flatten();
        announced.or_else(|| of.enter(wait).then(|| Self::counted(of.lock, of.token)))
    }

    /// Reads ahead of writers that wait, and checks nothing. Without waiting, that is safe in any call.
    pub(in crate::striped) fn nested(of: LockRef<'a>, wait: Wait) -> Option<Self> {
        if holds::share(of.token) {
            return Some(Self(Read::Counted(of.lock, of.token), PhantomData));
        }
        of.enter_nested(wait)
            .then(|| Self::counted(of.lock, of.token))
    }
}

#[cfg(feature = "compat")]
impl<'a> ReadGuard<'a> {
    /// A guard that can be shared.
    ///
    /// # Panics
    /// If this thread is writing the table.
    pub(in crate::striped) fn for_walk(of: LockRef<'a>) -> Self {
        if of.token.check(Access::Read) {
            return Self::nested(of, Wait::Yes).expect("it waits");
        }
        of.spin_for_read();
        of.enter(Wait::Yes);
        Self::counted(of.lock, of.token)
    }

    /// Another guard of a hold that `for_walk` began.
    pub(in crate::striped) fn share(&self) -> Self {
        assert!(matches!(self.0, Read::Counted(_, token) if holds::share(token)));
        Self(self.0, PhantomData)
    }
}

impl Drop for ReadGuard<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        match self.0 {
            Read::Announced(slot) => slot.withdraw(),
            Read::Flagged(slot, lock) => {
                lock.clear_flag();
                slot.withdraw();
            }
            Read::Counted(lock, token) => end_counted_read(lock, token),
        }
    }
}

#[cold]
fn end_counted_read(lock: &Lock, token: Token) {
    if holds::release(token) {
        lock.leave();
    }
}

pub(in crate::striped) struct WriteGuard<'a> {
    lock: &'a Lock,
    token: Token,
    /// The slot that records it, unless the list does.
    slot: Option<&'static Slot>,
    on_this_thread: OnThisThread,
}

impl<'a> WriteGuard<'a> {
    #[inline]
    fn of(of: LockRef<'a>, slot: Option<&'static Slot>) -> Self {
        Self {
            lock: of.lock,
            token: of.token,
            slot,
            on_this_thread: PhantomData,
        }
    }

    /// Succeeds for a thread that holds nothing, if no other has read since the last write.
    #[inline]
    pub(in crate::striped) fn quickly(of: LockRef<'a>) -> Option<Self> {
        let slot = holds::idle_slot()?;
        of.take_alone().then(|| Self::announced(of, slot))
    }

    #[inline]
    fn announced(of: LockRef<'a>, slot: &'static Slot) -> Self {
        slot.announce(of.token.writing().0);
        Self::of(of, Some(slot))
    }

    /// # Panics
    /// If this thread holds anything of the table.
    pub(in crate::striped) fn new(of: LockRef<'a>, wait: Wait) -> Option<Self> {
        holds::ask_for_slot();
        of.token.check(Access::Write);
        Exclusive::new(of, wait)?.keep();
        Some(match holds::idle_slot() {
            Some(slot) => Self::announced(of, slot),
            None => Self::listed(of),
        })
    }

    fn listed(of: LockRef<'a>) -> Self {
        holds::push(of.token.writing());
        Self::of(of, None)
    }
}

#[cfg(feature = "compat")]
impl<'a> WriteGuard<'a> {
    /// A guard that can be shared. It checks nothing, so that a walk can pass on from the stripes
    /// that its items hold to later ones.
    pub(in crate::striped) fn for_walk(of: LockRef<'a>) -> Self {
        Exclusive::new(of, Wait::Yes).expect("it waits").keep();
        Self::listed(of)
    }

    /// Another guard of a hold that `for_walk` began.
    pub(in crate::striped) fn share(&self) -> Self {
        assert!(self.slot.is_none() && holds::share(self.token.writing()));
        Self { ..*self }
    }

    /// Lets readers in, and no writer between.
    ///
    /// # Panics
    /// If the hold is shared.
    pub(in crate::striped) fn downgrade(self) -> ReadGuard<'a> {
        let Self {
            lock, token, slot, ..
        } = *std::mem::ManuallyDrop::new(self);
        match slot {
            Some(slot) => slot.announce(0),
            None => assert!(
                holds::release(token.writing()),
                "other items hold this stripe"
            ),
        }
        lock.unlock(true);
        ReadGuard::counted(lock, token)
    }
}

impl Drop for WriteGuard<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        match self.slot {
            Some(slot) => {
                slot.announce(0);
                self.lock.unlock(false);
            }
            None => end_listed_write(self.lock, self.token),
        }
    }
}

#[cold]
fn end_listed_write(lock: &Lock, token: Token) {
    if holds::release(token.writing()) {
        lock.unlock(false);
    }
}
