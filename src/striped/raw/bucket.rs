//! What an operation can do with the bucket of one key.

use super::fill::spill;
use super::node::{Mark, NextBits, Node, Slot};
use super::stripe::Stripe;
use super::table::{Aim, Table};
use super::tags::{Lanes, Tag};
use crate::error::TryReserveError;
use crate::striped::lock::{Access, Exclusive, ReadGuard, Scope, Wait, WriteGuard};
use crate::sync::Relaxed;
use crate::sync::hooks::{self, Point};
use std::marker::PhantomData;
use std::ptr::NonNull;

/// Whether a write may add an entry.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Intent {
    Insert,
    Change,
}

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
            let mut locks = routes.map(|(_, (index, stripe))| self.lock_of(index, stripe));
            let locks = Exclusive::all(&mut locks, Wait::Yes);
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

    /// Makes the stripe's list of tails for buckets of `depth` at least `len` long.
    ///
    /// # Safety
    /// The caller holds the write lock of `stripe`, which uses the arena of `depth`.
    #[inline]
    pub(super) unsafe fn stock(
        &self,
        stripe: &Stripe,
        depth: u32,
        len: usize,
    ) -> Result<(), TryReserveError> {
        // SAFETY: by the caller's promises.
        unsafe {
            let list = &mut stripe.guarded_mut().free[depth as usize % 2];
            let lacking @ 1.. = list.lacks(len) else {
                return Ok(());
            };
            // A large stripe takes a few more, and so comes to the mutex less often.
            let count = lacking + (self.rows(stripe.shape()) / 32).min(7);
            let mut store = self.try_sizing()?.store.lock();
            store.arenas[depth as usize].supply(list, count, Node::<T>::TAIL)
        }
    }

    /// Says where the next walk begins, after a removal from `bucket`, which now has `len` entries.
    ///
    /// A cache that evicts a walk's first entry would otherwise empty the first buckets and crowd
    /// the last. This takes a long chain down to the mean, and then goes on to another bucket.
    pub(super) fn move_start(&self, bucket: usize, len: usize) {
        if let Some(sizing) = self.sizing.get() {
            let long = len > sizing.least_len().div_ceil(sizing.buckets()).max(1);
            let draw = || (sizing.draws.add(1) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            sizing.start.set(if long {
                bucket
            } else {
                draw().reverse_bits() as usize
            });
        }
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

/// A write-locked chain. Its unsafe methods require that it still is, and that the caller has it
/// to itself.
pub(super) struct Chain<'a, T> {
    table: &'a Table<T>,
    stripe: &'a Stripe,
    pub(super) bucket: usize,
    pub(super) head: Node<T>,
}

impl<T> Clone for Chain<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Chain<'_, T> {}

impl<'a, T> Chain<'a, T> {
    /// # Safety
    /// The caller holds the write lock of `stripe`, which is one of `table` and has `bucket`.
    #[inline]
    pub(super) unsafe fn new(table: &'a Table<T>, stripe: &'a Stripe, bucket: usize) -> Self {
        stripe.witness(true);
        // SAFETY: by the caller's promise.
        let head = unsafe { table.directory.head(bucket) };
        Self {
            table,
            stripe,
            bucket,
            head,
        }
    }

    #[inline]
    pub(super) unsafe fn place(
        self,
        hash: u64,
        intent: Intent,
        wanted: impl FnMut(&T) -> bool,
    ) -> Place<'a, T> {
        let (chain, tag, borrow) = (self, Tag::of(hash), PhantomData);
        // SAFETY: by the caller's lock.
        unsafe {
            if intent == Intent::Insert {
                self.head.touch();
            }
            match self.head.find(tag, wanted) {
                Some(slot) => Place::Occupied(Occupied {
                    chain,
                    slot,
                    borrow,
                }),
                None => Place::Vacant(Vacant {
                    chain,
                    hash,
                    borrow,
                }),
            }
        }
    }

    #[inline]
    unsafe fn count(self, entries: i8) {
        // SAFETY: by the caller's lock.
        unsafe {
            if self.stripe.add(entries) {
                self.table.report(self.stripe);
            }
        }
    }

    #[inline]
    unsafe fn insert(self, hash: u64, entry: T) -> Slot<T> {
        let Self {
            table,
            stripe,
            bucket,
            head,
        } = self;
        let bits = match Node::<T>::KEEPS_BITS {
            true => NextBits::new(hash, stripe.shape().depth_of(hash)),
            false => NextBits::NONE,
        };
        // SAFETY: by the caller's lock. A head without a vacancy is full.
        unsafe {
            let mut vacant = head.vacant(Node::<T>::HEAD_SLOTS);
            if vacant.0 == Lanes::first(Node::<T>::HEAD_SLOTS).0 {
                note_occupied(table, stripe, bucket);
            }
            let slot = match vacant.next() {
                Some(lane) => Slot { node: head, lane },
                None => make_room(table, stripe, bucket, head),
            };
            slot.put(
                Mark {
                    tag: Tag::of(hash).byte(),
                    bits,
                },
                entry,
            );
            self.count(1);
            slot
        }
    }

    /// `slot` must be an occupied slot of this chain. If it is a tail's last, the tail goes too.
    #[inline]
    pub(super) unsafe fn remove(self, slot: Slot<T>) -> T {
        // SAFETY: by the caller's promises. The slot no longer owns the entry when it is read.
        unsafe { self.remove_with(slot, |entry| entry.read()) }
    }

    /// `remove` that leaves it to `read` to move the entry out.
    #[inline]
    unsafe fn remove_with<R>(self, slot: Slot<T>, read: impl FnOnce(NonNull<T>) -> R) -> R {
        let Self {
            table,
            stripe,
            bucket,
            head,
        } = self;
        // SAFETY: by the caller's promises.
        unsafe {
            self.count(-1);
            let lanes = slot.node.lanes().0;
            slot.vacate();
            let entry = read(slot.entry());
            if slot.node.0 != head.0 || lanes & (lanes - 1) == 0 || table.walked.load(Relaxed) {
                after_removal(table, stripe, bucket, slot.node);
            }
            entry
        }
    }
}

// These take the parts of a `Chain`, which can then stay in registers, and require what it does.

#[cold]
unsafe fn note_occupied<T>(table: &Table<T>, stripe: &Stripe, bucket: usize) {
    // SAFETY: by the caller's lock.
    unsafe { stripe.guarded_mut() }
        .occupancy
        .set(table.row_of(bucket), true);
}

/// Makes room in a full head, and returns a vacant slot of it.
#[inline(never)]
unsafe fn make_room<T>(table: &Table<T>, stripe: &Stripe, bucket: usize, head: Node<T>) -> Slot<T> {
    // SAFETY: by the caller's lock. A stripe uses the arenas of its buckets' depths.
    unsafe {
        spill(head, || {
            let depth = stripe.shape().depth_of(bucket as u64);
            (table.stock(stripe, depth, 1)).unwrap_or_else(|error| error.fatal());
            stripe.guarded_mut().free[depth as usize % 2]
                .pop()
                .expect("the list was stocked")
        })
    }
}

/// Follows a removal from `node` that was from a tail, of a head's last entry, or after a walk.
#[inline(never)]
unsafe fn after_removal<T>(table: &Table<T>, stripe: &Stripe, bucket: usize, node: Node<T>) {
    // SAFETY: by the caller's lock. A chain's tails are from the arena of its depth.
    unsafe {
        let head = table.directory.head(bucket);
        if node.0 != head.0 {
            if node.lanes().0 == 0 {
                let before = head
                    .chain()
                    .find(|before| before.header().next == Some(node.0));
                before.expect("the tail is in the chain").header_mut().next = node.header().next;
                let depth = stripe.shape().depth_of(bucket as u64);
                stripe.guarded_mut().free[depth as usize % 2].push(node.0);
            }
            head.refilter();
        }
        if head.is_empty() {
            stripe
                .guarded_mut()
                .occupancy
                .set(table.row_of(bucket), false);
        }
        if table.walked.load(Relaxed) {
            table.walked.store(false, Relaxed);
            table.move_start(bucket, head.slots().count());
        }
    }
}

/// Where a key is, or would go.
pub(crate) enum Place<'a, T> {
    Occupied(Occupied<'a, T>),
    Vacant(Vacant<'a, T>),
}

impl<'a, T> Place<'a, T> {
    #[inline]
    pub(crate) fn occupied(self) -> Option<Occupied<'a, T>> {
        match self {
            Self::Occupied(occupied) => Some(occupied),
            Self::Vacant(_) => None,
        }
    }
}

/// An entry of a chain that this has to itself for `'a`.
pub(crate) struct Occupied<'a, T> {
    chain: Chain<'a, T>,
    slot: Slot<T>,
    borrow: PhantomData<&'a mut T>,
}

impl<'a, T> Occupied<'a, T> {
    #[inline]
    pub(crate) fn get(&self) -> &T {
        // SAFETY: the slot is occupied, and `self` has the chain to itself.
        unsafe { self.slot.entry().as_ref() }
    }

    #[inline]
    pub(crate) fn get_mut(&mut self) -> &mut T {
        // SAFETY: as in `get`.
        unsafe { self.slot.entry().as_mut() }
    }

    #[inline]
    pub(crate) fn into_mut(self) -> &'a mut T {
        // SAFETY: as in `get`; the writer stays borrowed for `'a`.
        unsafe { self.slot.entry().as_mut() }
    }

    #[inline]
    pub(crate) fn remove(self) -> T {
        // SAFETY: the slot is an occupied one of this chain.
        unsafe { self.chain.remove(self.slot) }
    }
}

#[cfg(feature = "compat")]
impl<'a, K, V> Occupied<'a, (K, V)> {
    /// # Safety
    /// `slot` is an occupied slot of `chain`, which the caller has to itself for `'a`.
    pub(super) unsafe fn new(chain: Chain<'a, (K, V)>, slot: Slot<(K, V)>) -> Self {
        Self {
            chain,
            slot,
            borrow: PhantomData,
        }
    }

    /// Passes the value through `next`. If that panics the value is gone, so the entry is removed,
    /// and its key comes back with the panic.
    pub(super) fn replace_with(
        mut self,
        next: impl FnOnce(&K, V) -> V,
    ) -> Result<(), (K, Box<dyn std::any::Any + Send>)> {
        let (key, value) = self.get_mut();
        let value = NonNull::from(value);
        // SAFETY: nobody else sees the slot until it has a value again, or is vacant. Only the key
        // is read from an entry that has lost its value.
        unsafe {
            let replace = || value.write(next(key, value.read()));
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(replace)).map_err(|panic| {
                let read_key = |entry: NonNull<(K, V)>| (&raw const (*entry.as_ptr()).0).read();
                (self.chain.remove_with(self.slot, read_key), panic)
            })
        }
    }
}

/// The lack of an entry in a chain that this has to itself for `'a`.
pub(crate) struct Vacant<'a, T> {
    chain: Chain<'a, T>,
    hash: u64,
    borrow: PhantomData<&'a mut T>,
}

impl<'a, T> Vacant<'a, T> {
    #[inline]
    pub(crate) fn insert(self, entry: T) -> Occupied<'a, T> {
        let Self {
            chain,
            hash,
            borrow,
        } = self;
        // SAFETY: `self` has the chain to itself.
        let slot = unsafe { chain.insert(hash, entry) };
        Occupied {
            chain,
            slot,
            borrow,
        }
    }
}
