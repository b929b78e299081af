//! Where tail nodes come from.
//!
//! Tails allocated one by one would keep the allocator's pages resident long after most were
//! freed. They come from one of two arenas instead. A resize rebuilds every chain with tails
//! from the other arena, which leaves the first unused as a whole.

use super::node::Header;
use crate::error::TryReserveError;
use crate::raw::{Block, Pages, try_grow};
use crate::sync::Mutex;
use std::alloc::Layout;
use std::ptr::NonNull;

/// Chunks double up to this size, which bounds the work of freeing one. They stay on small pages:
/// tails are first touched under a stripe's lock, where a huge page's fault would hold everyone up.
const CHUNK_BYTES: usize = 512 << 10;

#[derive(Default)]
pub(super) struct Arena {
    chunks: Vec<Block>,
    /// The bytes of the last chunk that are handed out.
    used: usize,
}

impl Arena {
    fn carve(&mut self, tail: Layout) -> Result<NonNull<Header>, TryReserveError> {
        let size = self.chunks.last().map_or(0, Block::size);
        if self.used >= size {
            try_grow(&mut self.chunks)?;
            let tails = (2 * size).min(CHUNK_BYTES) / tail.size();
            self.chunks
                .push(Block::new(tail, tails.max(1), Pages::Small)?);
            self.used = 0;
        }
        let chunk = &self.chunks[self.chunks.len() - 1];
        // SAFETY: a chunk is a whole number of tails, and `used` is below its size.
        let start = unsafe { chunk.start().add(self.used) };
        self.used += tail.size();
        Ok(start.cast())
    }

    /// Takes out one chunk, for an arena that no chain and no free list uses any more.
    pub(super) fn release(&mut self) -> Option<Block> {
        self.used = usize::MAX;
        self.chunks.pop()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.chunks.iter().map(Block::size).sum::<usize>()
            + self.chunks.capacity() * size_of::<Block>()
    }
}

/// Unused tails of one arena, each holding the address of the next in its first word.
#[derive(Default)]
pub(super) struct FreeList {
    first: Option<NonNull<Header>>,
    len: usize,
}

// SAFETY: the list has its tails to itself, and they hold no entries.
unsafe impl Send for FreeList {}
// SAFETY: `&FreeList` gives access to nothing.
unsafe impl Sync for FreeList {}

impl FreeList {
    /// Makes the list at least `len` long.
    ///
    /// # Safety
    /// `arena` always gets the same `tail`, and the list is reset before the arena is released.
    pub(super) unsafe fn stock(
        &mut self,
        len: usize,
        arena: &Mutex<Arena>,
        tail: Layout,
    ) -> Result<(), TryReserveError> {
        if self.len < len {
            let mut arena = arena.lock();
            while self.len < len {
                // SAFETY: freshly carved.
                unsafe { self.push(arena.carve(tail)?) };
            }
        }
        Ok(())
    }

    /// # Safety
    /// `tail` is unused, and from the arena of this list.
    #[inline]
    pub(super) unsafe fn push(&mut self, tail: NonNull<Header>) {
        // SAFETY: an unused tail is large and aligned enough for a pointer.
        unsafe { tail.cast().write(self.first) };
        self.first = Some(tail);
        self.len += 1;
    }

    #[inline]
    pub(super) fn pop(&mut self) -> NonNull<Header> {
        let tail = self.first.expect("the list was stocked");
        // SAFETY: `push` wrote this link.
        self.first = unsafe { tail.cast().read() };
        self.len -= 1;
        tail
    }
}
