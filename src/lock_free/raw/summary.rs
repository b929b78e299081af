//! Which blocks of a reserved table may hold entries, so that a traversal skips the rest.
//!
//! Each block has a bit, and each word of those bits has one in a second level. Blocks lie in
//! bit-reversed order, so those that agree in their low bits, a traversal's part, are neighbours.
//!
//! Invariants:
//! - A writer marks a block before it puts an entry there.
//! - While the version is even, no block that holds an entry is unmarked. One thread at a time
//!   makes it odd to clear marks, and readers that overlap with that do without the summary.
//!
//! # Orderings
//! All are `SeqCst`: a mark must be visible to whoever could have seen its entry.

use super::zeroed::Zeroed;
use crate::error::TryReserveError;
use crate::raw::Pages;
use crate::sync::hooks::{self, Point, Work};
use crate::sync::{AtomicUsize, SeqCst};

const WORD: usize = usize::BITS as usize;

pub(super) struct Summary {
    /// The first level, and then the second.
    words: Zeroed<AtomicUsize>,
    /// There are `2^bits` blocks, at least two.
    bits: u32,
    version: AtomicUsize,
}

impl Summary {
    pub(super) fn new(blocks: usize) -> Result<Self, TryReserveError> {
        let words = blocks.div_ceil(WORD) + blocks.div_ceil(WORD * WORD);
        Ok(Self {
            words: Zeroed::new(words, Pages::Small)?,
            bits: blocks.ilog2(),
            version: AtomicUsize::new(0),
        })
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + self.words.block.size()
    }

    /// From a block to its place in the first level, and back.
    #[inline]
    fn reversed(&self, block: usize) -> usize {
        ((block as u32).reverse_bits() >> (32 - self.bits)) as usize
    }

    #[inline]
    fn levels(&self) -> (&[AtomicUsize], &[AtomicUsize]) {
        self.words
            .items()
            .split_at((1_usize << self.bits).div_ceil(WORD))
    }

    #[inline]
    pub(super) fn mark(&self, block: usize) {
        let ((first, second), place) = (self.levels(), self.reversed(block));
        set(first, place);
        set(second, place / WORD);
    }

    /// The marked blocks whose low `bits` are `part`, or `None` if marks were being cleared.
    pub(super) fn marked(&self, part: usize, bits: u32) -> Option<Vec<usize>> {
        let (version, (first, second)) = (self.version.load(SeqCst), self.levels());
        let start = self.reversed(part);
        let end = start + (1 << (self.bits - bits));
        let mut blocks: Vec<_> = ones(second, start / WORD, end.div_ceil(WORD))
            .flat_map(|word| ones(first, start.max(word * WORD), end.min((word + 1) * WORD)))
            .map(|place| self.reversed(place))
            .collect();
        // The order must not depend on whether the summary could be used.
        blocks.sort_unstable();
        (version % 2 == 0 && self.version.load(SeqCst) == version).then_some(blocks)
    }

    /// Unmarks those of `blocks` that are unused, unless another thread is at it.
    ///
    /// `alone` says that no write which began before the call to it is still running.
    pub(super) fn unmark(
        &self,
        blocks: &[usize],
        alone: impl FnOnce() -> bool,
        used: impl Fn(usize) -> bool,
    ) {
        hooks::pause(Point::Unmarking);
        if self.version.fetch_or(1, SeqCst) % 2 == 1 {
            return;
        }
        let (first, second) = self.levels();
        for place in blocks.iter().map(|&block| self.reversed(block)) {
            if clear(first, place) == 0 {
                clear(second, place / WORD);
                // A writer may have marked a neighbour, and found this bit still set.
                if first[place / WORD].load(SeqCst) != 0 {
                    set(second, place / WORD);
                }
            }
        }
        hooks::pause(Point::Unmarked);
        // A write that begins from now on marks its block anew. One that found the old mark may
        // still be running, or has left its entry where `used` sees it.
        let alone = alone();
        for &block in blocks.iter().filter(|&&block| !alone || used(block)) {
            self.mark(block);
        }
        self.version.fetch_add(1, SeqCst);
    }
}

#[inline]
fn set(words: &[AtomicUsize], place: usize) {
    let (word, bit) = (&words[place / WORD], 1 << (place % WORD));
    if word.load(SeqCst) & bit == 0 {
        word.fetch_or(bit, SeqCst);
    }
}

/// Returns what is left of the word.
fn clear(words: &[AtomicUsize], place: usize) -> usize {
    let others = !(1 << (place % WORD));
    words[place / WORD].fetch_and(others, SeqCst) & others
}

/// The places in `start..end` whose bits are set.
fn ones(words: &[AtomicUsize], start: usize, end: usize) -> impl Iterator<Item = usize> {
    let places = (start / WORD..end.div_ceil(WORD)).flat_map(move |at| {
        hooks::count(Work::Scanned, 1);
        let without_lowest = |&word: &usize| Some(word & word.wrapping_sub(1));
        std::iter::successors(Some(words[at].load(SeqCst)), without_lowest)
            .take_while(|&word| word != 0)
            .map(move |word| at * WORD + word.trailing_zeros() as usize)
    });
    places.filter(move |place| (start..end).contains(place))
}
