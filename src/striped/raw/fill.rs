//! Moving several entries into a chain: out of a full head, or in a resize.
//!
//! Both read a node's vacant slots once and count them off in a register. Loading sixteen tags
//! right after storing one would stall until the store has reached the cache.

use super::node::{Header, Node, Slot};
use super::tags::Lanes;
use std::ptr::NonNull;

/// The slots of a node that were vacant when this was made, and that it has not yet given out.
struct Room<T> {
    node: Node<T>,
    lanes: Lanes,
}

impl<T> Room<T> {
    /// # Safety
    /// `node` is locked, and has `slots`.
    #[inline]
    unsafe fn of(node: Node<T>, slots: usize) -> Self {
        // SAFETY: by the caller's promise.
        let lanes = unsafe { node.vacant(slots) };
        Self { node, lanes }
    }

    /// Adds a tail to `head`.
    ///
    /// # Safety
    /// `head` is write-locked, and `memory` is unused and has the layout `TAIL`.
    #[inline]
    unsafe fn of_new_tail(head: Node<T>, memory: NonNull<Header>) -> Self {
        let node = Node::at(memory);
        // SAFETY: by the caller's promises.
        unsafe {
            node.init();
            node.header_mut().next = head.header_mut().next.replace(memory);
        }
        let lanes = Lanes::first(Node::<T>::TAIL_SLOTS);
        Self { node, lanes }
    }
}

impl<T> Iterator for Room<T> {
    type Item = Slot<T>;

    #[inline]
    fn next(&mut self) -> Option<Slot<T>> {
        let (node, lane) = (self.node, self.lanes.next()?);
        Some(Slot { node, lane })
    }
}

/// Moves an entry, and returns its tag.
///
/// # Safety
/// Both slots are write-locked, `from` is occupied and `to` is vacant.
#[inline]
unsafe fn relocate<T>(from: Slot<T>, to: Slot<T>) -> u8 {
    // SAFETY: by the caller's promise.
    unsafe {
        let (mark, entry) = from.take();
        to.put(mark, entry);
        mark.tag
    }
}

/// Makes room in a full head, and returns a vacant slot of it.
///
/// # Safety
/// The head is full and write-locked, and `new_tail` returns unused memory with the layout `TAIL`.
pub(super) unsafe fn spill<T>(
    head: Node<T>,
    new_tail: impl FnOnce() -> NonNull<Header>,
) -> Slot<T> {
    let in_head = |lane| Slot { node: head, lane };
    // SAFETY: by the caller's promises. The tail has room for the first entry at least.
    unsafe {
        let room = (head.chain().skip(1))
            .map(|tail| Room::of(tail, Node::<T>::TAIL_SLOTS))
            .find(|room| room.lanes.0 != 0)
            .unwrap_or_else(|| Room::of_new_tail(head, new_tail()));
        // More than half a tail at once would send too many look-ups there.
        for (lane, vacancy) in (0..Node::<T>::TAIL_SLOTS.div_ceil(2)).zip(room) {
            head.note_in_tail(relocate(in_head(lane), vacancy));
        }
    }
    in_head(0)
}

/// Refills a chain that has no tails: its head first, then one new tail after another.
pub(super) struct Refill<T> {
    head: Node<T>,
    room: Room<T>,
}

impl<T> Refill<T> {
    /// # Safety
    /// `head` stays write-locked, and gets no entry by other means, while the result is used.
    #[inline]
    pub(super) unsafe fn new(head: Node<T>) -> Self {
        // SAFETY: by the caller's promise.
        let room = unsafe { Room::of(head, Node::<T>::HEAD_SLOTS) };
        Self { head, room }
    }

    /// `new` for an empty head, which it does not read.
    #[inline]
    pub(super) unsafe fn of_empty(head: Node<T>) -> Self {
        let lanes = Lanes::first(Node::<T>::HEAD_SLOTS);
        let room = Room { node: head, lanes };
        Self { head, room }
    }

    /// Moves the entry in `from` to this chain.
    ///
    /// # Safety
    /// `from` is occupied, write-locked and no slot of this chain. `new_tail` is as for [`spill`].
    #[inline]
    pub(super) unsafe fn adopt(
        &mut self,
        from: Slot<T>,
        new_tail: impl FnOnce() -> NonNull<Header>,
    ) {
        // SAFETY: by the caller's promises, here and in `new`.
        unsafe {
            if self.room.lanes.0 == 0 {
                self.room = Room::of_new_tail(self.head, new_tail());
            }
            let vacancy = self.room.next().expect("a new tail has room");
            let tag = relocate(from, vacancy);
            if vacancy.node.0 != self.head.0 {
                self.head.note_in_tail(tag);
            }
        }
    }
}
