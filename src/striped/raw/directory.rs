//! From a hash to its bucket, and from a bucket to its memory and its stripe.
//!
//! ```text
//! level      0   1    2      3          ...  each level is the half that one doubling added
//! buckets  | 0 | 1 | 2 3 | 4 5 6 7 |         and is cut into segments of bounded size
//! ```
//!
//! Segments come and go with the table's size. Levels and stripes stay until the map is
//! dropped, so a thread may find a stripe, and an address to prefetch, without a lock.

use super::node::Node;
use super::stripe::Stripe;
use crate::error::TryReserveError;
use crate::raw::{Block, HUGE_PAGE, OnceBox, try_box, try_grow, try_slice};
use crate::sync::{AtomicPtr, Relaxed, TINY};
use std::marker::PhantomData;
use std::ptr::NonNull;

/// The most bits of a hash that choose a bucket.
pub(super) const MAX_DEPTH: u32 = if cfg!(loom) {
    7
} else if usize::BITS < 64 {
    25
} else {
    47
};

/// From this bucket on, runs of neighbours share a stripe, so that a resize step takes two locks
/// for a whole run. Below it each bucket has its own, so that a small map has many.
const RUNS_FROM: usize = if TINY { 4 } else { 4096 };
pub(super) const RUN: usize = if TINY { 2 } else { 16 };

/// How many buckets there are, in one word.
///
/// Between two powers of two, the first buckets have been split and use one more bit of the
/// hash than the rest (linear hashing).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape(pub(super) usize);

impl Shape {
    pub(super) fn new(buckets: usize) -> Self {
        Self(buckets << 6 | buckets.next_power_of_two().ilog2() as usize)
    }

    #[inline]
    pub(super) fn buckets(self) -> usize {
        self.0 >> 6
    }

    #[inline]
    fn depth(self) -> u32 {
        self.0 as u32 & 63
    }

    #[inline]
    pub(super) fn bucket_of(self, hash: u64) -> usize {
        let mask = (1 << self.depth()) - 1;
        let deep = hash as usize & mask;
        deep & mask >> u32::from(deep >= self.buckets())
    }

    /// The number of low hash bits that all keys of `bucket` share.
    pub(super) fn depth_of(self, bucket: usize) -> u32 {
        let sibling = bucket | (1 << self.depth()) >> 1;
        self.depth() - u32::from(sibling >= self.buckets())
    }
}

/// The level of `index`, and its place within the level.
#[inline]
fn level_of(index: usize) -> (usize, usize) {
    // Doubling spares the bit scan a special case for zero.
    let level = (2 * index + 1).ilog2();
    (level as usize, index - ((1 << level) >> 1))
}

/// The length of the run of buckets under one stripe that `bucket` is in.
pub(super) fn run_at(bucket: usize) -> usize {
    if bucket < RUNS_FROM { 1 } else { RUN }
}

struct Level {
    /// Null or stale for a segment that holds no bucket. The stripe locks order the accesses
    /// that matter: an address is stored before its first bucket is created.
    segments: Box<[AtomicPtr<u8>]>,
    /// The stripes with the same numbers as this level's buckets, if there are any.
    stripes: Box<[Stripe]>,
}

pub(super) struct Directory<T> {
    stripe_mask: usize,
    levels: [OnceBox<Level>; MAX_DEPTH as usize + 1],
    entries: PhantomData<fn(T) -> T>,
}

/// The owner of the segments, in the order of their buckets.
#[derive(Default)]
pub(super) struct Segments {
    blocks: Vec<Block>,
    /// The buckets that they have room for.
    room: usize,
}

impl<T> Directory<T> {
    /// A full segment is a few huge pages.
    const SEGMENT: usize = if TINY {
        2
    } else {
        (4 * HUGE_PAGE)
            .div_ceil(Node::<T>::HEAD.size())
            .next_power_of_two()
    };

    pub(super) fn new(stripes: usize) -> Self {
        Self {
            stripe_mask: stripes - 1,
            levels: std::array::from_fn(|_| OnceBox::default()),
            entries: PhantomData,
        }
    }

    /// The stripes that a table of `buckets` uses.
    pub(super) fn stripes_in(&self, buckets: usize) -> usize {
        buckets.min(self.stripe_mask + 1)
    }

    pub(super) fn stripes(&self) -> impl Iterator<Item = &Stripe> {
        self.levels
            .iter()
            .map_while(OnceBox::get)
            .flat_map(|level| &level.stripes)
    }

    /// # Safety
    /// This thread has seen the directory grow to include `bucket`.
    #[inline]
    pub(super) unsafe fn stripe(&self, bucket: usize) -> &Stripe {
        let run = if bucket < RUNS_FROM {
            bucket
        } else {
            bucket / RUN
        };
        let (level, place) = level_of(run & self.stripe_mask);
        // SAFETY: the stripe's number is at most `bucket`, so its level exists, and at most
        // `stripe_mask`, so the level has all its stripes.
        unsafe {
            self.levels
                .get_unchecked(level)
                .get()
                .unwrap_unchecked()
                .stripes
                .get_unchecked(place)
        }
    }

    /// Where the head of `bucket` is, or was when it last existed.
    ///
    /// # Safety
    /// As for `stripe`.
    #[inline]
    pub(super) unsafe fn address(&self, bucket: usize) -> *mut u8 {
        let (level, place) = level_of(bucket);
        // SAFETY: the level exists, with an address for each of its segments.
        let segment = unsafe {
            let level = self.levels.get_unchecked(level).get().unwrap_unchecked();
            level.segments.get_unchecked(place / Self::SEGMENT)
        };
        segment
            .load(Relaxed)
            .wrapping_add(place % Self::SEGMENT * Node::<T>::HEAD.size())
    }

    /// # Safety
    /// `bucket` has memory, and the caller keeps it so with its stripe or the `Segments`.
    #[inline]
    pub(super) unsafe fn head(&self, bucket: usize) -> Node<T> {
        // SAFETY: by the caller's promise.
        unsafe { Node::at(NonNull::new_unchecked(self.address(bucket)).cast()) }
    }

    /// Allocates until there is room for `buckets`. The heads stay uninitialised.
    pub(super) fn grow(
        &self,
        segments: &mut Segments,
        buckets: usize,
    ) -> Result<(), TryReserveError> {
        while segments.room < buckets {
            let (index, place) = level_of(segments.room);
            let width = (segments.room - place).max(1);
            let level = match self.levels[index].get() {
                Some(level) => level,
                None => self.levels[index].fill(try_box(Level {
                    segments: try_slice(width.div_ceil(Self::SEGMENT))?,
                    stripes: try_slice(if segments.room <= self.stripe_mask {
                        width
                    } else {
                        0
                    })?,
                })?),
            };
            let heads = width.min(Self::SEGMENT);
            try_grow(&mut segments.blocks)?;
            let block = Block::new(Node::<T>::HEAD, heads)?;
            level.segments[place / Self::SEGMENT].store(block.start().as_ptr(), Relaxed);
            segments.blocks.push(block);
            segments.room += heads;
        }
        Ok(())
    }

    /// Frees the segments that lie wholly beyond `buckets`.
    ///
    /// # Safety
    /// The table has no more than `buckets`.
    pub(super) unsafe fn trim(&self, segments: &mut Segments, buckets: usize) {
        while let Some(last) = segments.blocks.last() {
            let room = segments.room - last.size() / Node::<T>::HEAD.size();
            if room < buckets {
                break;
            }
            segments.room = room;
            segments.blocks.pop();
        }
    }

    pub(super) fn heap_bytes(&self, segments: &Segments) -> usize {
        let levels = self.levels.iter().map_while(OnceBox::get).map(|level| {
            size_of::<Level>() + size_of_val(&*level.segments) + size_of_val(&*level.stripes)
        });
        levels.sum::<usize>()
            + segments.room * Node::<T>::HEAD.size()
            + segments.blocks.capacity() * size_of::<Block>()
    }
}
