//! From a hash to its bucket, and from a bucket to its memory and its stripe.
//!
//! ```text
//!            near: each level doubles                  far: segments of one size
//! buckets  | 0 1 | 2 3 | 4 5 6 7 | ...   SEGMENT ->  |  ...  |  ...  |  ...  |
//! stripes    own   own   own ...  then shared, by runs of buckets that lengthen to `RUN`
//! ```
//!
//! Buckets come and go with the table's size. Stripes and the arrays of addresses stay until the
//! map is dropped, so a thread may find a stripe, and an address to prefetch, without a lock.
//!
//! Every instruction here counts: a large map is bound by cache misses, and the processor
//! overlaps those of only as many operations as fit in its window.
//!
//! # Orderings
//! A longer array of far origins is published with `Release` and found with `Acquire`, as a thread
//! may find it before any shape tells of it. Weakening either fails the loom model
//! `split::the_array_of_segments_is_replaced_under_a_reader`. The shape and the stripe locks order
//! everything else here.

use super::node::Node;
use super::stripe::Stripe;
use crate::error::TryReserveError;
use crate::raw::{Block, HUGE_PAGE, OnceBox, Pages, try_box, try_grow, try_slice};
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, TINY};
use std::marker::PhantomData;

/// The most bits of a hash that choose a bucket.
pub(super) const MAX_DEPTH: u32 = if usize::BITS < 64 { 26 } else { 47 };

/// The most neighbouring buckets that share a stripe. Runs let a resize step take only two locks.
pub(super) const RUN: usize = if TINY { 2 } else { 16 };

const NEAR_LEVELS: usize = if TINY { 2 } else { 18 };

/// How many buckets there are, in one word: their mask if they are a power of two, and otherwise
/// the negated count.
///
/// Between two powers of two, the first buckets have been split and use one more bit of the
/// hash than the rest (linear hashing).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape(pub(super) isize);

impl Shape {
    pub(super) fn new(buckets: usize) -> Self {
        Self(if buckets.is_power_of_two() {
            buckets as isize - 1
        } else {
            -(buckets as isize)
        })
    }

    #[inline]
    pub(super) fn buckets(self) -> usize {
        self.0.unsigned_abs() + usize::from(self.0 >= 0)
    }

    #[inline(always)]
    pub(super) fn bucket_of(self, hash: u64) -> usize {
        if self.0 >= 0 {
            return hash as usize & self.0 as usize;
        }
        unlikely();
        let buckets = self.0.unsigned_abs();
        let mask = usize::MAX >> buckets.leading_zeros();
        let deep = hash as usize & mask;
        deep & mask >> u32::from(deep >= buckets)
    }

    /// The number of low hash bits that all keys of `bucket` share.
    pub(super) fn depth_of(self, bucket: usize) -> u32 {
        let full = self.buckets().next_power_of_two();
        full.ilog2() - u32::from(bucket | (full / 2) >= self.buckets())
    }
}

/// Tells the compiler to move the calling branch out of the way.
#[cold]
#[inline]
fn unlikely() {}

/// The address that bucket 0 would have if a level or segment began with it. It is null or stale
/// where there are no buckets. The stripe locks order the accesses that matter: an origin is
/// stored before its first bucket is created.
type Origin = AtomicPtr<u8>;

#[derive(Default)]
struct Level {
    origin: Origin,
    /// Stored once, before a shape includes the level.
    stripes: AtomicPtr<Stripe>,
    /// A bucket's stripe lies `(bucket & stripe_bits) * stride` bytes into the stripes.
    stripe_bits: usize,
    stride: usize,
}

impl Level {
    /// A level in which runs of `run` buckets take `stripes` in turn. Both are powers of two.
    fn new(stripes: usize, run: usize) -> Self {
        const { assert!(size_of::<Stripe>() % RUN == 0) };
        Self {
            stripe_bits: (stripes - 1) * run,
            stride: size_of::<Stripe>() / run,
            ..Self::default()
        }
    }

    fn run(&self) -> usize {
        size_of::<Stripe>() / self.stride
    }

    fn stripe_count(&self) -> usize {
        self.stripe_bits * self.stride / size_of::<Stripe>() + 1
    }
}

#[repr(C)]
pub(super) struct Directory<T> {
    /// The longest array of far origins, by segment. `Release` publishes its contents.
    far: AtomicPtr<Origin>,
    /// Its stripes are those of all buckets from `owning` on.
    shared: Level,
    near: [Level; NEAR_LEVELS],
    /// The buckets below this have a stripe each, so that a small map has many.
    owning: usize,
    pages: Pages,
    stripes: OnceBox<Stripes>,
    entries: PhantomData<fn(T) -> T>,
}

/// Owns the stripes, in a list that `len` can walk without a lock.
struct Stripes {
    block: Box<[Stripe]>,
    more: OnceBox<Stripes>,
}

/// What the resizer owns of the directory.
#[derive(Default)]
pub(super) struct Segments {
    /// The levels and segments, in the order of their buckets.
    blocks: Vec<Block>,
    /// The buckets that they have room for.
    room: usize,
    /// Every array that has been `far`. All are kept current, as a thread may still hold any.
    origins: Vec<Vec<Origin>>,
}

/// A bucket's stripe, and the way to its head.
pub(super) struct Route<'a, T> {
    pub(super) stripe: &'a Stripe,
    origin: &'a Origin,
    offset: usize,
    entries: PhantomData<fn(T) -> T>,
}

impl<T> Route<'_, T> {
    /// Where the head is, or was when the bucket last existed.
    #[inline(always)]
    pub(super) fn address(&self) -> *mut u8 {
        self.origin.load(Relaxed).wrapping_add(self.offset)
    }

    /// # Safety
    /// The bucket has memory, and the caller keeps it so with its stripe or the `Segments`.
    #[inline(always)]
    pub(super) unsafe fn head(&self) -> Node<T> {
        // SAFETY: by the caller's promise.
        Node::at(unsafe { std::ptr::NonNull::new_unchecked(self.address()) }.cast())
    }
}

impl<T> Directory<T> {
    const HEAD: usize = Node::<T>::HEAD.size();

    /// The buckets of a segment: a few huge pages, and whole runs.
    const SEGMENT: usize = match (4 * HUGE_PAGE).div_ceil(Self::HEAD).next_power_of_two() {
        _ if TINY => 1 << NEAR_LEVELS,
        ..RUN => RUN,
        buckets => buckets,
    };

    /// `stripes` is a power of two.
    pub(super) fn new(stripes: usize, pages: Pages) -> Self {
        const { assert!(Self::SEGMENT <= 1 << NEAR_LEVELS) };
        let (owning, shared) = if stripes < 4 {
            (0, stripes)
        } else {
            ((stripes / 2).min(Self::SEGMENT), stripes / 2)
        };
        Self {
            far: AtomicPtr::default(),
            shared: Level::new(shared, RUN),
            near: std::array::from_fn(|at| {
                if 2 << at <= owning {
                    Level::new(1 << at.max(1), 1)
                } else {
                    // Runs are as long as they can be while the level uses every stripe.
                    Level::new(shared, ((1 << at) / shared).clamp(1, RUN))
                }
            }),
            owning,
            pages,
            stripes: OnceBox::default(),
            entries: PhantomData,
        }
    }

    /// The length of the run of buckets under one stripe that `bucket` is in. Runs are aligned to
    /// their length, and no later one is shorter.
    pub(super) fn run_at(&self, bucket: usize) -> usize {
        if bucket < Self::SEGMENT {
            self.near[(bucket | 1).ilog2() as usize].run()
        } else {
            RUN
        }
    }

    /// The stripes that a table of `buckets` uses, at most.
    pub(super) fn stripes_in(&self, buckets: usize) -> usize {
        buckets.min(self.owning + self.shared.stripe_count())
    }

    pub(super) fn stripes(&self) -> impl Iterator<Item = &Stripe> {
        std::iter::successors(self.stripes.get(), |stripes| stripes.more.get())
            .flat_map(|stripes| &stripes.block)
    }

    /// # Safety
    /// This thread has seen the directory grow to include `bucket`.
    #[inline(always)]
    pub(super) unsafe fn route(&self, bucket: usize) -> Route<'_, T> {
        // SAFETY: by the caller's promise the bucket's level has its stripes, or its segment has
        // an origin and the shared stripes exist. Neither is ever freed. The offset is that of a
        // whole stripe, below the level's `stripe_count`.
        unsafe {
            let stripe_of = |level: &Level, stride: usize| {
                &*(level.stripes.load(Relaxed)).byte_add((bucket & level.stripe_bits) * stride)
            };
            let (origin, stripe) = if bucket < Self::SEGMENT {
                let level = self.near.get_unchecked((bucket | 1).ilog2() as usize);
                (&level.origin, stripe_of(level, level.stride))
            } else {
                (
                    &*self.far.load(Acquire).add(bucket / Self::SEGMENT),
                    stripe_of(&self.shared, size_of::<Stripe>() / RUN),
                )
            };
            Route {
                stripe,
                origin,
                offset: bucket.wrapping_mul(Self::HEAD),
                entries: PhantomData,
            }
        }
    }

    /// # Safety
    /// As for `route` and `Route::head`.
    #[inline]
    pub(super) unsafe fn head(&self, bucket: usize) -> Node<T> {
        // SAFETY: by the caller's promise.
        unsafe { self.route(bucket).head() }
    }

    /// Allocates until there is room for `buckets`. The heads stay uninitialised.
    #[inline]
    pub(super) fn grow(
        &self,
        segments: &mut Segments,
        buckets: usize,
    ) -> Result<(), TryReserveError> {
        while segments.room < buckets {
            self.add_block(segments)?;
        }
        Ok(())
    }

    #[cold]
    fn add_block(&self, segments: &mut Segments) -> Result<(), TryReserveError> {
        let first = segments.room;
        let heads = first.clamp(2, Self::SEGMENT);
        try_grow(&mut segments.blocks)?;
        let block = Block::new(Node::<T>::HEAD, heads, self.pages)?;
        let origin = block
            .start()
            .as_ptr()
            .wrapping_sub(first.wrapping_mul(Self::HEAD));
        if first >= self.owning {
            self.give_stripes(&self.shared)?;
        }
        if first < Self::SEGMENT {
            let level = &self.near[(first | 1).ilog2() as usize];
            if first < self.owning {
                self.give_stripes(level)?;
            } else if level.stripes.load(Relaxed).is_null() {
                level
                    .stripes
                    .store(self.shared.stripes.load(Relaxed), Relaxed);
            }
            level.origin.store(origin, Relaxed);
        } else {
            let segment = first / Self::SEGMENT;
            self.lengthen_far(&mut segments.origins, segment + 1)?;
            for place in segments
                .origins
                .iter()
                .filter_map(|origins| origins.get(segment))
            {
                place.store(origin, Relaxed);
            }
        }
        segments.blocks.push(block);
        segments.room += heads;
        Ok(())
    }

    fn give_stripes(&self, level: &Level) -> Result<(), TryReserveError> {
        if level.stripes.load(Relaxed).is_null() {
            let mut end = &self.stripes;
            while let Some(stripes) = end.get() {
                end = &stripes.more;
            }
            let block = try_slice(level.stripe_count())?;
            let stripes = end.fill(try_box(Stripes {
                block,
                more: OnceBox::default(),
            })?);
            level
                .stripes
                .store(stripes.block.as_ptr().cast_mut(), Relaxed);
        }
        Ok(())
    }

    /// Makes `far` at least `len` long. It copies one word for every few huge pages of table.
    fn lengthen_far(
        &self,
        arrays: &mut Vec<Vec<Origin>>,
        len: usize,
    ) -> Result<(), TryReserveError> {
        if arrays.last().is_none_or(|origins| origins.len() < len) {
            try_grow(arrays)?;
            let longer = try_slice::<Origin>(2 * len)?.into_vec();
            for (new, old) in longer.iter().zip(arrays.last().into_iter().flatten()) {
                new.store(old.load(Relaxed), Relaxed);
            }
            self.far.store(longer.as_ptr().cast_mut(), Release);
            arrays.push(longer);
        }
        Ok(())
    }

    /// Frees the blocks that lie wholly beyond `buckets`.
    ///
    /// # Safety
    /// The table has no more than `buckets`.
    pub(super) unsafe fn trim(&self, segments: &mut Segments, buckets: usize) {
        while let Some(last) = segments.blocks.last() {
            let room = segments.room - last.size() / Self::HEAD;
            if room < buckets {
                break;
            }
            segments.room = room;
            segments.blocks.pop();
        }
    }

    pub(super) fn heap_bytes(&self, segments: &Segments) -> usize {
        self.stripes().count() * size_of::<Stripe>()
            + segments.origins.iter().map(Vec::len).sum::<usize>() * size_of::<Origin>()
            + segments.room * Self::HEAD
            + segments.blocks.capacity() * size_of::<Block>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    /// A resize locks only the stripe of each run's first bucket.
    fn check_runs<T>(stripes: usize) {
        let (directory, buckets) = (
            Directory::<T>::new(stripes, Pages::Small),
            4 * Directory::<T>::SEGMENT,
        );
        let mut segments = Segments::default();
        directory.grow(&mut segments, buckets).unwrap();
        // SAFETY: the directory has grown to include every bucket below.
        let stripe = |bucket| std::ptr::from_ref(unsafe { directory.route(bucket) }.stripe);
        let all: HashSet<_> = directory.stripes().map(std::ptr::from_ref).collect();
        assert!((0..buckets).all(|bucket| all.contains(&stripe(bucket))));
        for half in (0..buckets.ilog2()).map(|depth| 1 << depth) {
            let mut low = 0;
            while low < half {
                let run = directory.run_at(low);
                for at in low..low + run {
                    assert_eq!(directory.run_at(at), run);
                    assert_eq!(stripe(at), stripe(low));
                    assert_eq!(stripe(half + at), stripe(half + low));
                }
                low += run;
            }
            assert_eq!(low, half);
        }
    }

    #[test]
    fn a_run_and_its_other_half_each_lie_under_one_stripe() {
        for stripes in [1, 2, 4, 8, 512, 1 << 13] {
            check_runs::<(u64, u64)>(stripes);
            check_runs::<[u8; 1 << 15]>(stripes);
        }
    }
}
