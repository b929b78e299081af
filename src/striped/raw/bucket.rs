//! What an operation can do with a locked bucket.

use super::fill::spill;
use super::node::{Node, Slot};
use super::stripe::{Guarded, Stripe};
use super::table::{Locked, Table};
use super::tags::tag_of;
use crate::sync::{RwLockReadGuard, RwLockWriteGuard};

/// A bucket under its stripe's read lock.
pub(crate) struct Reader<'a, T>(pub(super) Locked<'a, T, RwLockReadGuard<'a, Guarded>>);

impl<T> Reader<'_, T> {
    /// The number of low hash bits that all keys of this bucket share.
    pub(crate) fn depth(&self) -> u32 {
        self.0.shape.depth_of(self.0.bucket)
    }

    #[inline]
    pub(crate) fn find(&self, hash: u64, wanted: impl FnMut(&T) -> bool) -> Option<&T> {
        // SAFETY: `self` holds the lock for as long as the result borrows it.
        unsafe { Some(self.0.head.find(tag_of(hash), wanted)?.entry().as_ref()) }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &T> {
        // SAFETY: as in `find`.
        unsafe { self.0.head.slots().map(|slot| slot.entry().as_ref()) }
    }
}

/// A bucket under its stripe's write lock.
pub(crate) struct Writer<'a, T>(
    pub(super) Locked<'a, T, RwLockWriteGuard<'a, Guarded>>,
    pub(super) &'a Table<T>,
);

impl<T> Writer<'_, T> {
    /// The number of low hash bits that all keys of this bucket share.
    pub(crate) fn depth(&self) -> u32 {
        self.0.shape.depth_of(self.0.bucket)
    }

    #[inline]
    fn chain(&mut self) -> Chain<'_, T> {
        Chain {
            head: self.0.head,
            stripe: self.0.stripe,
            guarded: &mut self.0.guard,
            table: self.1,
        }
    }

    #[inline]
    pub(crate) fn place(&mut self, hash: u64, wanted: impl FnMut(&T) -> bool) -> Place<'_, T> {
        let (chain, tag) = (self.chain(), tag_of(hash));
        // SAFETY: the chain is locked.
        match unsafe { chain.head.find(tag, wanted) } {
            Some(slot) => Place::Occupied(Occupied { chain, slot }),
            None => Place::Vacant(Vacant { chain, tag }),
        }
    }

    /// Moves the entries that pass `unwanted` to `taken`.
    pub(crate) fn extract(&mut self, mut unwanted: impl FnMut(&mut T) -> bool, taken: &mut Vec<T>) {
        let mut chain = self.chain();
        let mut next = Some(chain.head);
        while let Some(node) = next {
            // SAFETY: the chain is write-locked. Removing the last entry of a tail frees the
            // tail, so its link and its slots are read first.
            unsafe {
                next = node.next();
                for slot in node.occupied() {
                    if unwanted(slot.entry().as_mut()) {
                        taken.push(chain.remove(slot));
                    }
                }
            }
        }
    }
}

/// Sole access to a chain, borrowed from a [`Writer`].
struct Chain<'a, T> {
    head: Node<T>,
    stripe: &'a Stripe,
    guarded: &'a mut Guarded,
    table: &'a Table<T>,
}

impl<T> Chain<'_, T> {
    #[inline]
    fn count(&mut self, entries: isize) {
        if let Some(change) = self.stripe.add(self.guarded, entries) {
            self.table.report(change);
        }
    }

    /// # Safety
    /// `slot` is an occupied slot of this chain.
    #[inline]
    unsafe fn remove(&mut self, slot: Slot<T>) -> T {
        self.count(-1);
        // SAFETY: by the caller's promise and the write lock.
        unsafe {
            let (_, entry) = slot.take();
            if slot.node.0 != self.head.0 {
                tidy_tail(self.head, slot.node, self.guarded);
            }
            entry
        }
    }
}

// These two take the parts of a `Chain`, which can then stay in registers.

/// Makes room in a head, and returns a vacant slot of it.
///
/// # Safety
/// The head is full, of `table`, and write-locked under `guarded`.
#[inline(never)]
unsafe fn make_room<T>(head: Node<T>, guarded: &mut Guarded, table: &Table<T>) -> Slot<T> {
    // SAFETY: by the caller's promise. A resize resets the free list when it takes the stripe's
    // last bucket out of this generation, before the arena is released.
    unsafe {
        let generation = usize::from(head.header().generation);
        spill(head, || {
            let free = &mut guarded.free[generation];
            free.stock(1, &table.arenas[generation], Node::<T>::TAIL)
                .unwrap_or_else(|error| error.fatal());
            free.pop()
        })
    }
}

/// Follows a removal from a tail.
///
/// # Safety
/// `tail` is one of `head`'s, which is write-locked under `guarded`.
#[inline(never)]
unsafe fn tidy_tail<T>(head: Node<T>, tail: Node<T>, guarded: &mut Guarded) {
    // SAFETY: by the caller's promise. A chain's tails are of its generation.
    unsafe {
        if tail.occupied().next().is_none() {
            let before = head.chain().find(|node| node.header().next == Some(tail.0));
            before.expect("the tail is in the chain").header_mut().next = tail.header().next;
            guarded.free[usize::from(head.header().generation)].push(tail.0);
        }
        head.refilter();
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

pub(crate) struct Occupied<'a, T> {
    chain: Chain<'a, T>,
    slot: Slot<T>,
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
    pub(crate) fn remove(mut self) -> T {
        // SAFETY: the slot is an occupied one of this chain.
        unsafe { self.chain.remove(self.slot) }
    }
}

pub(crate) struct Vacant<'a, T> {
    chain: Chain<'a, T>,
    tag: u8,
}

impl<'a, T> Vacant<'a, T> {
    #[inline]
    pub(crate) fn insert(self, entry: T) -> Occupied<'a, T> {
        let mut chain = self.chain;
        // SAFETY: the chain is write-locked, and a head without a vacancy is full.
        let slot = unsafe {
            let slot = chain
                .head
                .head_vacancy()
                .unwrap_or_else(|| make_room(chain.head, chain.guarded, chain.table));
            slot.put(self.tag, entry);
            slot
        };
        chain.count(1);
        Occupied { chain, slot }
    }
}
