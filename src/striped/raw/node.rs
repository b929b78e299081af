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
//!
//! Keys that are dear to hash also get four bits a slot: the bits of the hash that the next three
//! splits go by, below a 1 that marks their end. Such nodes have 14 slots at most, and keep their
//! filter in the last two tags.

use super::tags::{Lanes, Tag, Tags, VACANT};
use crate::raw::{prefetch, prefetch_write};
use crate::sync::TINY;
use std::alloc::Layout;
use std::marker::PhantomData;
use std::ptr::NonNull;

/// All zeros is an empty node.
#[derive(Default)]
#[repr(C)]
pub(super) struct Header {
    tags: Tags,
    pub(super) next: Option<NonNull<Header>>,
    /// The filter, or else the slots' hash bits.
    extra: [u8; 7],
    /// Never read. See `touch`.
    scratch: u8,
}

/// What a node knows of an entry's hash.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) tag: u8,
    pub(super) bits: NextBits,
}

/// The next bits of a hash, lowest first, below a 1.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct NextBits(u8);

impl NextBits {
    pub(super) const NONE: Self = Self(1);

    /// For an entry in a bucket of `depth`.
    #[inline]
    pub(super) fn new(hash: u64, depth: u32) -> Self {
        Self((hash >> depth) as u8 & 7 | 8)
    }

    /// Whether the entry moves to the new bucket in a split.
    #[inline]
    pub(super) fn leaves(self) -> bool {
        self.0 & 1 == 1
    }

    /// `upper` says which of the two buckets the entry was in.
    #[inline]
    pub(super) fn after_merge(self, upper: bool) -> Self {
        let bits = self.0 << 1 | u8::from(upper);
        Self(if bits < 16 { bits } else { bits & 7 | 8 })
    }
}

/// Tells the compiler to move the calling branch out of the way.
#[cold]
#[inline]
fn unlikely() {}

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

    /// Whether slots keep hash bits. Small plain entries have keys that are quicker to hash again.
    pub(super) const KEEPS_BITS: bool =
        Self::HEAD_SLOTS <= 14 && (size_of::<T>() > 16 || std::mem::needs_drop::<T>());
    const LANES: u32 = if Self::KEEPS_BITS { 0x3FFF } else { 0xFFFF };
    const FILTER_BITS: u32 = if Self::KEEPS_BITS { 16 } else { 32 };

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

    /// Starts loading the head at `address`, so that tags and entry arrive together. A writer asks to
    /// own only the tags: most of the other lines it will not change, and other cores may keep them.
    #[inline]
    pub(super) fn prefetch_head(address: *const u8, writing: bool) {
        if writing {
            prefetch_write(address)
        } else {
            prefetch(address)
        }
        let lines = Self::HEAD.size().div_ceil(64);
        // A head of up to eight lines pays in full for a write, though not for a read.
        let lines = if writing && lines <= 8 {
            lines
        } else {
            lines.min(4)
        };
        (1..lines).for_each(|line| prefetch(address.wrapping_add(64 * line)));
    }

    /// Starts loading the lines of this head that follow its tags.
    #[inline]
    pub(super) fn prefetch_entries(self) {
        let lines = Self::HEAD.size().div_ceil(64).min(4);
        (1..lines).for_each(|line| prefetch(self.0.as_ptr().wrapping_byte_add(64 * line)));
    }

    /// Makes this an empty node.
    ///
    /// # Safety
    /// The memory has room for one, and nobody else uses it.
    #[inline]
    pub(super) unsafe fn init(self) {
        // SAFETY: by the caller's promise.
        unsafe { self.0.write(Header::default()) };
    }

    /// Writes to this head ahead of an insertion. A page that has never been used would otherwise
    /// fault twice: to be read, and again to be written.
    #[inline]
    pub(super) unsafe fn touch(self) {
        // SAFETY: by the caller's write lock.
        unsafe { (&raw mut (*self.0.as_ptr()).scratch).write_volatile(0) };
    }

    #[inline]
    pub(super) unsafe fn header<'a>(self) -> &'a Header {
        // SAFETY: the caller's lock keeps writers out.
        unsafe { self.0.as_ref() }
    }

    /// The caller must also be done with the result before it uses this node again.
    #[inline]
    pub(super) unsafe fn header_mut<'a>(mut self) -> &'a mut Header {
        // SAFETY: the caller's write lock keeps everyone else out.
        unsafe { self.0.as_mut() }
    }

    /// In a head: a bit for every tag in its tails. In a tail: scratch space for a split.
    #[inline]
    pub(super) unsafe fn filter(self) -> u32 {
        // SAFETY: by the caller's lock.
        match unsafe { self.header() } {
            Header {
                tags: Tags([.., a, b]),
                ..
            } if Self::KEEPS_BITS => u16::from_ne_bytes([*a, *b]).into(),
            Header {
                extra: [a, b, c, d, ..],
                ..
            } => u32::from_ne_bytes([*a, *b, *c, *d]),
        }
    }

    #[inline]
    pub(super) unsafe fn set_filter(self, filter: u32) {
        // SAFETY: by the caller's write lock.
        let header = unsafe { self.header_mut() };
        if Self::KEEPS_BITS {
            header.tags.0[14..].copy_from_slice(&(filter as u16).to_ne_bytes());
        } else {
            header.extra[..4].copy_from_slice(&filter.to_ne_bytes());
        }
    }

    #[inline]
    fn filter_bit(tag: u8) -> u32 {
        1 << (u32::from(tag) % Self::FILTER_BITS)
    }

    /// The slots whose tag is `tag`.
    #[inline]
    unsafe fn matching(self, tag: Tag) -> Lanes {
        // SAFETY: by the caller's lock.
        Lanes(Lanes::matching(&unsafe { self.header() }.tags, tag).0 & Self::LANES)
    }

    /// Drops the lowest of each slot's hash bits, after a split.
    #[inline]
    pub(super) unsafe fn use_up_a_bit(self) {
        // SAFETY: by the caller's write lock.
        let pairs = &mut unsafe { self.header_mut() }.extra;
        *pairs = pairs.map(|pair| pair >> 1 & 0x77);
    }

    /// The occupied slots.
    #[inline]
    pub(super) unsafe fn lanes(self) -> Lanes {
        // SAFETY: by the caller's lock.
        Lanes(!Lanes::vacant(&unsafe { self.header() }.tags).0 & Self::LANES)
    }

    /// Whether this head's chain holds nothing. No tail is ever empty.
    #[inline]
    pub(super) unsafe fn is_empty(self) -> bool {
        // SAFETY: by the caller's lock.
        unsafe { self.lanes().0 == 0 && self.next().is_none() }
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
        unsafe { self.lanes() }.map(move |lane| Slot { node: self, lane })
    }

    /// The occupied slots of the chain. The lock must outlast the iterator.
    pub(super) unsafe fn slots(self) -> impl Iterator<Item = Slot<T>> {
        // SAFETY: by the caller's lock.
        unsafe { self.chain().flat_map(|node| node.occupied()) }
    }

    /// The first entry of this head's chain that has `tag` and passes `wanted`.
    #[inline]
    pub(super) unsafe fn find(self, tag: Tag, wanted: impl FnMut(&T) -> bool) -> Option<Slot<T>> {
        // SAFETY: by the caller's lock.
        unsafe { self.find_map(tag, wanted, |slot| slot) }
    }

    /// `find` that applies `map` where the slot's address is at hand.
    #[inline]
    pub(super) unsafe fn find_map<R>(
        self,
        tag: Tag,
        mut wanted: impl FnMut(&T) -> bool,
        map: impl Fn(Slot<T>) -> R,
    ) -> Option<R> {
        // SAFETY: by the caller's lock. No key's tag is `VACANT`, so a match is occupied.
        unsafe {
            // Nearly every hit is the first match, and nearly every miss has none.
            let mut lanes = self.matching(tag);
            if let Some(lane) = lanes.next() {
                let slot = Slot { node: self, lane };
                if wanted(slot.entry().as_ref()) {
                    return Some(map(slot));
                }
            } else if !self.may_have_in_tail(tag) {
                return None;
            }
            unlikely();
            let mut node = self;
            loop {
                for lane in lanes {
                    let slot = Slot { node, lane };
                    if wanted(slot.entry().as_ref()) {
                        return Some(map(slot));
                    }
                }
                if !self.may_have_in_tail(tag) {
                    return None;
                }
                node = node.next()?;
                lanes = node.matching(tag);
            }
        }
    }

    /// A shift of the filter, unlike `filter_bit`, is not computed ahead of a hit.
    #[inline]
    unsafe fn may_have_in_tail(self, tag: Tag) -> bool {
        // SAFETY: by the caller's lock.
        (unsafe { self.filter() }) >> (u32::from(tag.byte()) % Self::FILTER_BITS) & 1 == 1
    }

    /// The vacant slots of this node, which has `slots`.
    #[inline]
    pub(super) unsafe fn vacant(self, slots: usize) -> Lanes {
        // SAFETY: by the caller's lock.
        Lanes(Lanes::vacant(&unsafe { self.header() }.tags).0 & Lanes::first(slots).0)
    }

    /// Starts loading this node's next one, if it has one.
    #[inline]
    pub(super) unsafe fn prefetch_next(self) {
        // SAFETY: by the caller's lock.
        if let Some(next) = unsafe { self.header() }.next {
            let lines = Self::TAIL.size().div_ceil(64).min(2);
            (0..lines).for_each(|line| prefetch_write(next.as_ptr().wrapping_byte_add(64 * line)));
        }
    }

    /// Adds to this head's filter a tag that has entered one of its tails.
    #[inline]
    pub(super) unsafe fn note_in_tail(self, tag: u8) {
        // SAFETY: by the caller's write lock.
        unsafe { self.set_filter(self.filter() | Self::filter_bit(tag)) };
    }

    /// Brings this head's filter up to date after a removal from a tail.
    pub(super) unsafe fn refilter(self) {
        // SAFETY: by the caller's write lock.
        unsafe {
            let tags = self
                .chain()
                .skip(1)
                .flat_map(|tail| &tail.header().tags.0[..Self::TAIL_SLOTS]);
            let filter = tags
                .filter(|&&tag| tag != VACANT)
                .fold(0, |all, &tag| all | Self::filter_bit(tag));
            self.set_filter(filter);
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

    /// Without `KEEPS_BITS`, none.
    #[inline]
    pub(super) unsafe fn bits(self) -> NextBits {
        if !Node::<T>::KEEPS_BITS {
            return NextBits::NONE;
        }
        // SAFETY: by the caller's lock. Such a node has 14 lanes at most.
        let pair = unsafe { self.node.header().extra.get_unchecked(self.lane / 2) };
        NextBits(pair >> (self.lane % 2 * 4) & 15)
    }

    #[inline]
    pub(super) unsafe fn set_bits(self, bits: NextBits) {
        if Node::<T>::KEEPS_BITS {
            // SAFETY: by the caller's write lock. Such a node has 14 lanes at most.
            let pair = unsafe {
                self.node
                    .header_mut()
                    .extra
                    .get_unchecked_mut(self.lane / 2)
            };
            let shift = self.lane % 2 * 4;
            *pair = *pair & !(15 << shift) | bits.0 << shift;
        }
    }

    /// Fills this vacant slot.
    #[inline]
    pub(super) unsafe fn put(self, mark: Mark, entry: T) {
        // SAFETY: by the caller's write lock.
        unsafe {
            self.entry().write(entry);
            self.node.header_mut().tags.0[self.lane % 16] = mark.tag;
            self.set_bits(mark.bits);
        }
    }

    /// Gives up this occupied slot's entry, and leaves its bytes where they are.
    #[inline]
    pub(super) unsafe fn vacate(self) {
        // SAFETY: by the caller's write lock.
        unsafe { self.node.header_mut().tags.0[self.lane % 16] = VACANT };
    }

    /// Empties this occupied slot.
    #[inline]
    pub(super) unsafe fn take(self) -> (Mark, T) {
        // SAFETY: by the caller's write lock. Clearing the tag gives up the node's ownership.
        unsafe {
            let tag = std::mem::replace(&mut self.node.header_mut().tags.0[self.lane % 16], VACANT);
            (
                Mark {
                    tag,
                    bits: self.bits(),
                },
                self.entry().read(),
            )
        }
    }
}
