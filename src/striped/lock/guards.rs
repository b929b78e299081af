//! Guards that hold a lock and its place in the thread's record. They may be dropped in any order,
//! and one that is forgotten leaves its lock held.

use super::holds::{self, Access, Token};
use super::slots::Slot;
use super::word::{Exclusive, Lock, LockRef, Wait};
use std::marker::PhantomData;

/// Where a hold is recorded.
#[derive(Clone, Copy)]
struct Record<'a> {
    lock: &'a Lock,
    token: Token,
    /// The slot that has the token, unless the list does.
    slot: Option<&'static Slot>,
    on_this_thread: PhantomData<*const ()>,
}

impl<'a> Record<'a> {
    #[inline]
    fn new(lock: &'a Lock, token: Token, slot: Option<&'static Slot>) -> Self {
        Self {
            lock,
            token,
            slot,
            on_this_thread: PhantomData,
        }
    }

    fn listed(lock: &'a Lock, token: Token) -> Self {
        holds::push(token);
        Self::new(lock, token, None)
    }
}

pub(in crate::striped) struct ReadGuard<'a>(Record<'a>);

impl<'a> ReadGuard<'a> {
    /// Succeeds for a thread that holds nothing, if no writer is there or waits.
    #[inline]
    pub(in crate::striped) fn quickly(of: LockRef<'a>) -> Option<Self> {
        let slot = holds::idle_slot()?;
        of.announce(slot)
            .then(|| Self(Record::new(of.lock, of.token, Some(slot))))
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
        announced.or_else(|| {
            of.enter(wait)
                .then(|| Self(Record::listed(of.lock, of.token)))
        })
    }

    /// Reads ahead of writers that wait, and checks nothing. Without waiting, that is safe in any call.
    pub(in crate::striped) fn nested(of: LockRef<'a>, wait: Wait) -> Option<Self> {
        if holds::share(of.token) {
            return Some(Self(Record::new(of.lock, of.token, None)));
        }
        of.enter_nested(wait)
            .then(|| Self(Record::listed(of.lock, of.token)))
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
        Self(Record::listed(of.lock, of.token))
    }

    /// Another guard of a hold that `for_walk` began.
    pub(in crate::striped) fn share(&self) -> Self {
        assert!(self.0.slot.is_none() && holds::share(self.0.token));
        Self(self.0)
    }
}

impl Drop for ReadGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        match self.0.slot {
            Some(slot) => slot.withdraw(),
            None => end_listed_read(self.0.lock, self.0.token),
        }
    }
}

#[cold]
fn end_listed_read(lock: &Lock, token: Token) {
    if holds::release(token) {
        lock.leave();
    }
}

pub(in crate::striped) struct WriteGuard<'a>(Record<'a>);

impl<'a> WriteGuard<'a> {
    /// Succeeds for a thread that holds nothing, if nobody else holds the lock.
    #[inline]
    pub(in crate::striped) fn quickly(of: LockRef<'a>) -> Option<Self> {
        let slot = holds::idle_slot()?;
        of.take_when_idle().then(|| Self::announced(of, slot))
    }

    #[inline]
    fn announced(of: LockRef<'a>, slot: &'static Slot) -> Self {
        slot.announce(of.token.writing().0);
        Self(Record::new(of.lock, of.token, Some(slot)))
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
        Self(Record::new(of.lock, of.token, None))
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
        assert!(self.0.slot.is_none() && holds::share(self.0.token.writing()));
        Self(self.0)
    }

    /// Lets readers in, and no writer between.
    ///
    /// # Panics
    /// If the hold is shared.
    pub(in crate::striped) fn downgrade(self) -> ReadGuard<'a> {
        let Record {
            lock, token, slot, ..
        } = std::mem::ManuallyDrop::new(self).0;
        match slot {
            Some(slot) => slot.announce(0),
            None => assert!(
                holds::release(token.writing()),
                "other items hold this stripe"
            ),
        }
        lock.unlock(true);
        ReadGuard(Record::listed(lock, token))
    }
}

impl Drop for WriteGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        match self.0.slot {
            Some(slot) => {
                slot.announce(0);
                self.0.lock.unlock(false);
            }
            None => end_listed_write(self.0.lock, self.0.token),
        }
    }
}

#[cold]
fn end_listed_write(lock: &Lock, token: Token) {
    if holds::release(token.writing()) {
        lock.unlock(false);
    }
}
