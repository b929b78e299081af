//! Insertion and removal in a write-locked chain, and the counts that follow them.

use super::fill::spill;
use super::node::{Mark, NextBits, Node, Slot};
use super::stripe::Stripe;
use super::table::Table;
use super::tags::{Lanes, Tag};
use crate::error::TryReserveError;
use crate::sync::Relaxed;
use std::marker::PhantomData;
use std::ptr::NonNull;

/// Whether a write may add an entry.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Intent {
    Insert,
    Change,
}

impl<T> Table<T> {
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
            self.order.move_start(if long {
                bucket
            } else {
                draw().reverse_bits() as usize
            });
        }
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
