//! The nodes of a chain.
//!
//! ```text
//! head, in the bucket array                       tail, from an arena
//! | 16 tags | next | .. | 14 entries |  -next->  | 16 tags | next | .. | 6 entries |
//! ```
//!
//! The counts are those for 16-byte entries. A slot holds an entry exactly when its tag is not
//! `VACANT`. Heads and tails share their header, so one type handles both.
//!
//! A tail is a second cache miss that cannot start before the first has ended. So a head has a
//! filter of its tails' tags, which spares most misses the visit, and a full head moves several
//! entries out at once, which spares the next insertions.

use super::tags::{Lanes, VACANT};
use crate::raw::{prefetch, prefetch_write_lines};
use crate::sync::hooks::{self, Work};
use crate::sync::{TINY, Witness};
use std::alloc::Layout;
use std::marker::PhantomData;
use std::ptr::NonNull;

#[repr(C)]
pub(super) struct Header {
    tags: [u8; 16],
    pub(super) next: Option<NonNull<Header>>,
    /// In a head: the `filter_bit` of every tag in its tails.
    pub(super) filter: u32,
    /// Scratch space of a split: the slots whose entries are about to leave.
    pub(super) leaving: u16,
    /// In a head: the arena that this chain's tails come from.
    pub(super) generation: u8,
    pub(super) witness: Witness,
}

#[inline(always)]
fn filter_bit(tag: u8) -> u32 {
    1 << (tag % 32)
}

/// Whether `filter` has the `filter_bit` of `tag`, in a form that is not computed ahead of a hit.
#[inline(always)]
fn filter_has(filter: u32, tag: u8) -> bool {
    filter.rotate_right(tag.into()) & 1 == 1
}

/// A pointer to a node of entries `T`.
///
/// Its unsafe methods all require that the node is initialised and that the caller holds its
/// stripe's lock, the write lock if anything changes, or else has the node to itself.
pub(super) struct Node<T>(pub(super) NonNull<Header>, PhantomData<*mut T>);

impl<T> Clone for Node<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Node<T> {}

/// One slot of a node. Its unsafe methods require what [`Node`]'s do.
pub(super) struct Slot<T> {
    pub(super) node: Node<T>,
    pub(super) lane: usize,
}

impl<T> Clone for Slot<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Slot<T> {}

impl<T> Node<T> {
    /// Many slots even out the buckets' loads; few keep a head of large entries in proportion.
    pub(super) const HEAD_SLOTS: usize = match size_of::<T>() {
        _ if TINY => 1,
        0..=14 => 16,
        15..=64 => 14,
        size @ 65..=896 => 896 / size,
        _ => 1,
    };
    pub(super) const TAIL_SLOTS: usize = (3 * Self::HEAD_SLOTS).div_ceil(7);
    pub(super) const HEAD: Layout = Self::layout(Self::HEAD_SLOTS);
    pub(super) const TAIL: Layout = Self::layout(Self::TAIL_SLOTS);

    const ALIGN: usize = if align_of::<T>() > 32 {
        align_of::<T>()
    } else {
        32
    };
    const ENTRIES_AT: usize = size_of::<Header>().next_multiple_of(Self::ALIGN);

    const fn layout(slots: usize) -> Layout {
        match Layout::from_size_align(Self::ENTRIES_AT + slots * size_of::<T>(), Self::ALIGN) {
            Ok(layout) => layout.pad_to_align(),
            Err(_) => panic!("the map's entries are too large"),
        }
    }

    #[inline]
    pub(super) fn at(header: NonNull<Header>) -> Self {
        Self(header, PhantomData)
    }

    /// The tails that a chain of `entries` needs.
    pub(super) fn tails_for(entries: usize) -> usize {
        entries
            .saturating_sub(Self::HEAD_SLOTS)
            .div_ceil(Self::TAIL_SLOTS)
    }

    /// Starts loading the head at `address`, so that tags and entry arrive together. A writer asks
    /// to own every line, as it cannot know yet which one it will change.
    #[inline(always)]
    pub(super) fn prefetch_head(address: *const u8, writing: bool) {
        let lines = Self::HEAD.size().div_ceil(64);
        if writing {
            // A head of up to eight lines pays in full for a write, though not for a read.
            prefetch_write_lines(address, if lines <= 8 { lines } else { 4 });
        } else {
            (0..lines.min(4)).for_each(|line| prefetch(address.wrapping_add(64 * line)));
        }
    }

    /// Makes this an empty node.
    ///
    /// # Safety
    /// The memory has room for one, and nobody else uses it.
    pub(super) unsafe fn init(self, generation: u8) {
        hooks::count(Work::Zeroed, size_of::<Header>());
        let header = Header {
            tags: [VACANT; 16],
            next: None,
            filter: 0,
            leaving: 0,
            generation,
            witness: Witness::default(),
        };
        // SAFETY: by the caller's promise.
        unsafe { self.0.write(header) };
    }

    #[inline]
    pub(super) unsafe fn header<'a>(self) -> &'a Header {
        // SAFETY: the caller's lock keeps writers out.
        let header = unsafe { self.0.as_ref() };
        header.witness.read();
        header
    }

    /// The caller must also be done with the result before it uses this node again.
    #[inline]
    pub(super) unsafe fn header_mut<'a>(mut self) -> &'a mut Header {
        // SAFETY: the caller's write lock keeps everyone else out.
        let header = unsafe { self.0.as_mut() };
        header.witness.write();
        header
    }

    #[inline]
    pub(super) unsafe fn next(self) -> Option<Self> {
        // SAFETY: by the caller's lock.
        unsafe { self.header() }.next.map(Self::at)
    }

    /// This node and those behind it. The lock must outlast the iterator.
    #[inline]
    pub(super) unsafe fn chain(self) -> impl Iterator<Item = Self> {
        // SAFETY: the tails of a locked chain are initialised and under the same lock.
        std::iter::successors(Some(self), |node| unsafe { node.next() })
    }

    /// The occupied slots of this node, as they are now.
    #[inline]
    pub(super) unsafe fn occupied(self) -> impl Iterator<Item = Slot<T>> {
        // SAFETY: by the caller's lock.
        let header = unsafe { self.header() };
        Lanes(!Lanes::matching(&header.tags, VACANT).0).map(move |lane| Slot { node: self, lane })
    }

    /// The occupied slots of the chain. The lock must outlast the iterator.
    pub(super) unsafe fn slots(self) -> impl Iterator<Item = Slot<T>> {
        // SAFETY: by the caller's lock.
        unsafe { self.chain().flat_map(|node| node.occupied()) }
    }

    /// The first entry of this head's chain that has `tag` and passes `wanted`.
    #[inline(always)]
    pub(super) unsafe fn find(
        self,
        tag: u8,
        mut wanted: impl FnMut(&T) -> bool,
    ) -> Option<Slot<T>> {
        let mut node = self;
        // SAFETY: by the caller's lock. No key's tag is `VACANT`, so a match is occupied.
        unsafe {
            loop {
                for lane in Lanes::matching(&node.header().tags, tag) {
                    let slot = Slot { node, lane };
                    if wanted(slot.entry().as_ref()) {
                        return Some(slot);
                    }
                }
                if !filter_has(self.header().filter, tag) {
                    return None;
                }
                node = node.next()?;
            }
        }
    }

    /// The vacant slots of this node, which has `slots`.
    #[inline(always)]
    pub(super) unsafe fn vacant(self, slots: usize) -> Lanes {
        // SAFETY: by the caller's lock.
        Lanes(Lanes::matching(&unsafe { self.header() }.tags, VACANT).0 & Lanes::first(slots).0)
    }

    /// The first vacant slot of this head.
    #[inline(always)]
    pub(super) unsafe fn head_vacancy(self) -> Option<Slot<T>> {
        // SAFETY: by the caller's lock.
        let lane = unsafe { self.vacant(Self::HEAD_SLOTS) }.next()?;
        Some(Slot { node: self, lane })
    }

    /// Starts loading this node's next one, if it has one.
    #[inline(always)]
    pub(super) unsafe fn prefetch_next(self) {
        // SAFETY: by the caller's lock.
        if let Some(next) = unsafe { self.header() }.next {
            prefetch_write_lines(next.as_ptr(), Self::TAIL.size().div_ceil(64).min(2));
        }
    }

    /// Adds to this head's filter a tag that has entered one of its tails.
    #[inline(always)]
    pub(super) unsafe fn note_in_tail(self, tag: u8) {
        // SAFETY: by the caller's write lock.
        unsafe { self.header_mut() }.filter |= filter_bit(tag);
    }

    /// Brings this head's filter up to date after a removal from a tail.
    pub(super) unsafe fn refilter(self) {
        // SAFETY: by the caller's write lock.
        unsafe {
            let tags = self
                .chain()
                .skip(1)
                .flat_map(|tail| &tail.header().tags[..Self::TAIL_SLOTS]);
            let filter = tags
                .filter(|&&tag| tag != VACANT)
                .fold(0, |all, &tag| all | filter_bit(tag));
            self.header_mut().filter = filter;
        }
    }
}

impl<T> Slot<T> {
    #[inline]
    pub(super) unsafe fn entry(self) -> NonNull<T> {
        // SAFETY: the node's layout has room for each of its lanes.
        unsafe {
            self.node
                .0
                .byte_add(Node::<T>::ENTRIES_AT)
                .cast::<T>()
                .add(self.lane)
        }
    }

    /// Fills this vacant slot.
    #[inline]
    pub(super) unsafe fn put(self, tag: u8, entry: T) {
        // SAFETY: by the caller's write lock.
        unsafe {
            self.entry().write(entry);
            self.node.header_mut().tags[self.lane % 16] = tag;
        }
    }

    /// Empties this occupied slot, and returns its tag and entry.
    #[inline]
    pub(super) unsafe fn take(self) -> (u8, T) {
        // SAFETY: by the caller's write lock. Clearing the tag gives up the node's ownership.
        unsafe {
            let tag = std::mem::replace(&mut self.node.header_mut().tags[self.lane % 16], VACANT);
            (tag, self.entry().read())
        }
    }
}
