//! Locking the bucket of one key, or those of several.

use super::chain::{Chain, Intent, Place};
use super::node::{Node, Slot};
use super::table::{Aim, Table};
use super::tags::Tag;
use crate::striped::lock::{Access, Exclusive, ReadGuard, Scope, Wait, WriteGuard};
use crate::sync::hooks::{self, Point};

impl<T> Table<T> {
    /// Read-locks the bucket of `hash`, if this thread holds nothing and has read its stripe since it
    /// was last written.
    #[inline(always)]
    pub(crate) fn read_again(&self, hash: u64) -> Option<Reader<'_, T>> {
        let (guard, aim) = ReadGuard::again(|| {
            let aim = self.aim(hash);
            hooks::pause(Point::Aimed);
            (aim.lock, aim)
        })?;
        self.reader(&aim, guard)
    }

    /// Read-locks the bucket of `hash`, if this thread holds nothing and nothing is in the way.
    #[inline(always)]
    pub(crate) fn read_quickly(&self, hash: u64) -> Option<Reader<'_, T>> {
        let aim = self.aim(hash);
        self.reader(&aim, ReadGuard::quickly(aim.lock)?)
    }

    /// `guard` holds the stripe that was aimed at, which may be the wrong one.
    #[inline(always)]
    fn reader<'a>(&'a self, aim: &Aim<'a>, guard: ReadGuard<'a>) -> Option<Reader<'a, T>> {
        if aim.stripe.shape() != aim.hint {
            return None;
        }
        aim.stripe.witness(false);
        // SAFETY: the stripe is held, and its shape has the bucket.
        let head = unsafe { self.directory.head(aim.bucket) };
        head.prefetch_entries();
        Some(Reader { head, guard })
    }

    /// Read-locks the bucket of `hash`. It fails only if it is not to wait.
    ///
    /// # Panics
    /// If this thread is writing the table.
    pub(crate) fn read(&self, hash: u64, wait: Wait) -> Option<Reader<'_, T>> {
        let (_, stripe, guard) = self.lock(hash, |lock| ReadGuard::new(lock, wait))?;
        stripe.witness(false);
        // SAFETY: the stripe is held, and has the hash.
        let head = unsafe { self.directory.head(stripe.shape().bucket_of(hash)) };
        head.prefetch_entries();
        Some(Reader { head, guard })
    }

    /// Write-locks the bucket of `hash`, if this thread holds nothing and nothing is in the way.
    #[inline(always)]
    pub(crate) fn write_quickly(&self, hash: u64) -> Option<Writer<'_, T>> {
        let aim = self.aim(hash);
        self.prefetch_aimed(&aim, true);
        hooks::pause(Point::Aimed);
        let guard = WriteGuard::quickly(aim.lock)?;
        (aim.stripe.shape() == aim.hint).then(|| Writer {
            // SAFETY: the stripe is held, and its shape has the bucket. The address is read anew,
            // as the bucket may have been freed and made again since it was prefetched.
            chain: unsafe { Chain::new(self, aim.stripe, aim.bucket) },
            guard,
        })
    }

    /// Runs `change` under the write lock on the place of `hash` that `wanted` picks. Both closures
    /// get `context`.
    #[inline(always)]
    pub(crate) fn change<C, R>(
        &self,
        hash: u64,
        intent: Intent,
        context: &mut C,
        wanted: impl Fn(&C, &T) -> bool,
        change: impl FnOnce(&mut C, Place<'_, T>) -> R,
    ) -> R {
        // Unwinding needs the guard in memory. Apart from it, the chain can stay in registers.
        let (chain, _guard) = match self.write_quickly(hash) {
            Some(Writer { chain, guard }) => (chain, guard),
            None => {
                let Writer { chain, guard } = self.write(hash, Wait::Yes).expect("it waits");
                (chain, guard)
            }
        };
        // SAFETY: the chain is locked until `change` has returned, and its result borrows no place.
        let place = unsafe { chain.place(hash, intent, |entry| wanted(context, entry)) };
        change(context, place)
    }

    /// As `read`, for writing.
    ///
    /// # Panics
    /// If this thread holds anything of the table.
    #[cold]
    pub(crate) fn write(&self, hash: u64, wait: Wait) -> Option<Writer<'_, T>> {
        let (_, stripe, guard) = self.lock(hash, |lock| WriteGuard::new(lock, wait))?;
        // A stripe that was held when the others resized catches up through those who use it.
        if stripe.shape() != self.hint() {
            self.ask_for_help(self.sizing());
        }
        // SAFETY: the stripe is held, and has the hash.
        let chain = unsafe { Chain::new(self, stripe, stripe.shape().bucket_of(hash)) };
        Some(Writer { chain, guard })
    }

    /// Locks the buckets of all `hashes` at once and shows `visit` the entry that `wanted` picks
    /// in each. Returns `None` if two picks are the same entry.
    pub(crate) fn write_many<const N: usize, R>(
        &self,
        hashes: [u64; N],
        mut wanted: impl FnMut(usize, &T) -> bool,
        visit: impl FnOnce([Option<&mut T>; N]) -> R,
    ) -> Option<R> {
        self.check(Access::Write);
        let _scope = Scope::enter(self.token, Access::Write);
        hashes.iter().for_each(|&hash| self.prefetch(hash, true));
        let (routes, _locks) = loop {
            let routes = hashes.map(|hash| (hash, self.route(hash)));
            hooks::pause(Point::Aimed);
            let locks = routes.map(|(_, (index, stripe))| self.lock_of(index, stripe));
            let locks = Exclusive::all(&locks, &self.order, Wait::Yes);
            if (routes.iter()).all(|&(hash, (index, stripe))| self.has(index, stripe.shape(), hash))
            {
                break (routes, locks);
            }
            hooks::pause(Point::Rerouting);
        };
        let slots: [_; N] = std::array::from_fn(|at| {
            let (hash, (_, stripe)) = routes[at];
            // SAFETY: the stripe is held, and has the hash.
            unsafe {
                let chain = Chain::new(self, stripe, stripe.shape().bucket_of(hash));
                chain.head.find(Tag::of(hash), |entry| wanted(at, entry))
            }
        });
        let places = slots.map(|slot| slot.map(|slot| (slot.node.0, slot.lane)));
        if (1..N).any(|at| places[at].is_some() && places[..at].contains(&places[at])) {
            return None;
        }
        // SAFETY: the slots are occupied, distinct and write-locked until `visit` returns.
        let borrow = |slot: Slot<T>| unsafe { slot.entry().as_mut() };
        Some(visit(slots.map(|slot| slot.map(borrow))))
    }
}

/// A bucket under its stripe's read lock.
pub(crate) struct Reader<'a, T> {
    head: Node<T>,
    #[cfg_attr(not(feature = "compat"), allow(dead_code))]
    pub(super) guard: ReadGuard<'a>,
}

impl<T> Reader<'_, T> {
    #[inline(always)]
    pub(crate) fn find(&self, hash: u64, wanted: impl FnMut(&T) -> bool) -> Option<&T> {
        // SAFETY: `self` holds the lock for as long as the result borrows it.
        unsafe {
            self.head
                .find_map(Tag::of(hash), wanted, |slot| slot.entry().as_ref())
        }
    }
}

/// A bucket under its stripe's write lock.
pub(crate) struct Writer<'a, T> {
    pub(super) chain: Chain<'a, T>,
    #[cfg_attr(not(feature = "compat"), allow(dead_code))]
    pub(super) guard: WriteGuard<'a>,
}

impl<T> Writer<'_, T> {
    #[inline]
    pub(crate) fn place(
        &mut self,
        hash: u64,
        intent: Intent,
        wanted: impl FnMut(&T) -> bool,
    ) -> Place<'_, T> {
        // SAFETY: the chain is locked, and `self` is borrowed for as long as the result lives.
        unsafe { self.chain.place(hash, intent, wanted) }
    }
}
