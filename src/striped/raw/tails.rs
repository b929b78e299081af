//! Where tail nodes come from.
//!
//! Tails allocated one by one would keep the allocator's pages resident long after most were
//! freed. Instead the buckets of each depth have an arena. A split or merge rebuilds its chains
//! from another depth's arena, so a resize leaves the first unused as a whole.

use super::node::Header;
use crate::error::TryReserveError;
use crate::raw::{Block, Pages, try_grow};
use std::alloc::Layout;
use std::ptr::NonNull;

/// Chunks double up to this size, which bounds the work of freeing one.
const CHUNK_BYTES: usize = 512 << 10;

/// What an unused tail holds.
#[repr(C)]
struct Unused {
    next: FreeList,
    /// In the first tail of a list that an arena keeps: the list below it.
    below: FreeList,
}

/// Unused tails of one arena.
#[derive(Default)]
pub(super) struct FreeList(Option<NonNull<Unused>>);

// SAFETY: the list has its tails to itself, and they hold no entries.
unsafe impl Send for FreeList {}

impl FreeList {
    /// # Safety
    /// `tail` is unused and from this list's arena, which outlives its place in the list.
    #[inline]
    pub(super) unsafe fn push(&mut self, tail: NonNull<Header>) {
        let (next, below) = (std::mem::take(self), Self::default());
        // SAFETY: a tail is large and aligned enough for two pointers.
        unsafe { tail.cast().write(Unused { next, below }) };
        self.0 = Some(tail.cast());
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<NonNull<Header>> {
        let tail = self.0?;
        // SAFETY: `push` wrote this.
        *self = unsafe { tail.read() }.next;
        Some(tail.cast())
    }

    /// How many tails it is short of `len`.
    #[inline]
    pub(super) fn lacks(&self, len: usize) -> usize {
        let mut list = self;
        for had in 0..len {
            let Some(tail) = list.0 else { return len - had };
            // SAFETY: `push` wrote this.
            list = &unsafe { tail.as_ref() }.next;
        }
        0
    }
}

/// The tails of the buckets of one depth.
#[derive(Default)]
pub(super) struct Arena {
    /// The stripes that have such buckets.
    users: usize,
    chunks: Vec<Block>,
    /// The chunks that are handed out, and the bytes of the next.
    used: (usize, usize),
    /// The lists of stripes that have left.
    returned: FreeList,
}

impl Arena {
    pub(super) fn enter(&mut self) {
        self.users += 1;
    }

    /// # Safety
    /// The caller has entered, and no chain of its uses this arena. `list` is its list of this arena.
    pub(super) unsafe fn leave(&mut self, list: FreeList) {
        self.users -= 1;
        if self.users == 0 {
            (self.used, self.returned) = Default::default();
        } else if let Some(mut first) = list.0 {
            // SAFETY: `push` wrote this.
            unsafe { first.as_mut() }.below = std::mem::replace(&mut self.returned, list);
        }
    }

    /// Adds `count` tails to `list`.
    ///
    /// # Safety
    /// The caller has entered, `list` is its list of this arena, and `tail` is always the same.
    pub(super) unsafe fn supply(
        &mut self,
        list: &mut FreeList,
        count: usize,
        tail: Layout,
    ) -> Result<(), TryReserveError> {
        for _ in 0..count {
            let unused = match self.reuse() {
                Some(unused) => unused,
                None => self.carve(tail)?,
            };
            // SAFETY: by the caller's promise.
            unsafe { list.push(unused) };
        }
        Ok(())
    }

    fn reuse(&mut self) -> Option<NonNull<Header>> {
        let first = self.returned.0?;
        // SAFETY: `push` wrote both tails.
        unsafe {
            let Unused { next, below } = first.read();
            self.returned = match next.0 {
                Some(mut second) => {
                    second.as_mut().below = below;
                    next
                }
                None => below,
            };
        }
        Some(first.cast())
    }

    fn carve(&mut self, tail: Layout) -> Result<NonNull<Header>, TryReserveError> {
        let (full, bytes) = self.used;
        if full == self.chunks.len() {
            try_grow(&mut self.chunks)?;
            let tails =
                (2 * self.chunks.last().map_or(0, Block::size)).min(CHUNK_BYTES) / tail.size();
            self.chunks
                .push(Block::new(tail, tails.max(1), Pages::Small)?);
        }
        let (chunk, end) = (&self.chunks[full], bytes + tail.size());
        self.used = if end < chunk.size() {
            (full, end)
        } else {
            (full + 1, 0)
        };
        // SAFETY: a chunk is a whole number of tails, and `bytes` is below its size.
        Ok(unsafe { chunk.start().add(bytes) }.cast())
    }

    /// Takes out one chunk, if nobody uses the arena.
    pub(super) fn collect(&mut self) -> Option<Block> {
        let chunk = (self.users == 0).then(|| self.chunks.pop())??;
        if self.chunks.is_empty() {
            self.chunks = Vec::new();
        }
        Some(chunk)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.chunks.iter().map(Block::size).sum::<usize>()
            + self.chunks.capacity() * size_of::<Block>()
    }
}
