//! From an index to its stripe, and from a bucket to its head.
//!
//! ```text
//!            blocks that double                       then segments of one size
//! buckets  | 0 | 1 | 2 3 | 4 5 6 7 | ...  SEGMENT ->  |  ...  |  ...  |  ...  |
//! ```
//!
//! Blocks come and go with the table's size. Stripes and the arrays that lead to both stay until
//! the map is dropped, so a thread may find a stripe, and an address to prefetch, without a lock.
//!
//! # Orderings
//! A longer array is published with `Release` and found with `Acquire`. Weakening either fails
//! the loom model `split::the_directory_is_replaced_under_a_reader`. The store's mutex and the
//! stripes' locks order everything else here.

use super::node::Node;
use super::stripe::Stripe;
use crate::error::TryReserveError;
use crate::raw::{Block, HUGE_PAGE, Pages, log2, try_slice};
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, TINY};
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::{self, NonNull};

/// An array of pointers that is read without a lock. A longer copy replaces it, and keeps it.
struct Pointers<T> {
    /// Points past a header of two elements: the array before this one, and the length.
    first: AtomicPtr<AtomicPtr<T>>,
}

impl<T> Pointers<T> {
    const HEADER: usize = 2;

    fn empty() -> Self {
        Self {
            first: AtomicPtr::default(),
        }
    }

    /// # Safety
    /// `first` is or was this array's, and is not null.
    unsafe fn header(first: *mut AtomicPtr<T>) -> (*mut AtomicPtr<T>, usize) {
        // SAFETY: `lengthen` put the header there.
        let [before, len] = [2, 1].map(|back| unsafe { &*first.sub(back) }.load(Relaxed));
        (before.cast(), len.addr())
    }

    fn as_slice(&self) -> &[AtomicPtr<T>] {
        match self.first.load(Acquire) {
            first if first.is_null() => &[],
            // SAFETY: every array lives as long as `self`.
            first => unsafe { std::slice::from_raw_parts(first, Self::header(first).1) },
        }
    }

    /// # Safety
    /// This thread has seen the array be longer than `index`.
    #[inline]
    unsafe fn get(&self, index: usize) -> *mut T {
        let first = self.first.load(Acquire);
        // SAFETY: by the caller's promise, as arrays only get longer.
        unsafe {
            debug_assert!(index < Self::header(first).1);
            (*first.add(index)).load(Relaxed)
        }
    }

    /// Goes to `len` pointers, of which `new` gives those that it lacks. Only one thread at a time
    /// may change the array.
    fn lengthen(&self, len: usize, new: impl Fn(usize) -> *mut T) -> Result<(), TryReserveError> {
        let (old, array) = (
            self.as_slice(),
            try_slice::<AtomicPtr<T>>(Self::HEADER + len)?,
        );
        array[0].store(self.first.load(Relaxed).cast(), Relaxed);
        array[1].store(ptr::without_provenance_mut(len), Relaxed);
        for (index, place) in array[Self::HEADER..].iter().enumerate() {
            place.store(
                old.get(index)
                    .map_or_else(|| new(index), |old| old.load(Relaxed)),
                Relaxed,
            );
        }
        let array = Box::into_raw(array).cast::<AtomicPtr<T>>();
        self.first.store(array.wrapping_add(Self::HEADER), Release);
        Ok(())
    }

    /// Every array that there has been, header and all. Each is found before the last is returned.
    fn arrays(&self) -> impl Iterator<Item = *mut [AtomicPtr<T>]> {
        let mut first = self.first.load(Acquire);
        std::iter::from_fn(move || {
            // SAFETY: it is one of the arrays.
            let (before, len) = (!first.is_null()).then(|| unsafe { Self::header(first) })?;
            let start = std::mem::replace(&mut first, before).wrapping_sub(Self::HEADER);
            Some(ptr::slice_from_raw_parts_mut(start, Self::HEADER + len))
        })
    }

    fn heap_bytes(&self) -> usize {
        self.arrays()
            .map(|array| array.len() * size_of::<AtomicPtr<T>>())
            .sum()
    }
}

impl<T> Drop for Pointers<T> {
    fn drop(&mut self) {
        // SAFETY: each came from `Box::into_raw`, and is not read again.
        self.arrays()
            .for_each(|array| drop(unsafe { Box::from_raw(array) }));
    }
}

/// It owns the stripes and the first bucket. The other blocks are the [store's](super::store).
pub(super) struct Directory<T> {
    /// They come in slices that double, as the first blocks do.
    stripes: Pointers<Stripe>,
    /// By block: the address that bucket 0 would have if the block began with it. It is null or
    /// stale where there are no buckets.
    origins: Pointers<u8>,
    entries: PhantomData<fn(T) -> T>,
}

impl<T> Directory<T> {
    pub(super) const HEAD: usize = Node::<T>::HEAD.size();

    /// The buckets of a segment: a few huge pages.
    const SEGMENT: usize = if TINY {
        4
    } else {
        (4 * HUGE_PAGE).div_ceil(Self::HEAD).next_power_of_two()
    };

    /// A directory of one bucket, under `stripe`.
    pub(super) fn new(stripe: Stripe) -> Result<Self, TryReserveError> {
        let directory = Self {
            stripes: Pointers::empty(),
            origins: Pointers::empty(),
            entries: PhantomData,
        };
        let mut first = try_slice(1)?;
        first[0] = stripe;
        directory.add_stripes(first)?;
        let block = Block::zeroed(Node::<T>::HEAD, 1, Pages::Small)?;
        directory.origins.lengthen(1, |_| block.start().as_ptr())?;
        block.into_raw();
        Ok(directory)
    }

    /// The number of the block that has `bucket`. It rises with the bucket, leaving a few gaps.
    #[inline]
    pub(super) fn block_of(bucket: usize) -> usize {
        log2(2 * bucket + 1) + bucket / Self::SEGMENT
    }

    /// The buckets of the block that has `bucket`.
    pub(super) fn block_around(bucket: usize) -> Range<usize> {
        let len = Self::SEGMENT.min(1 << (bucket | 1).ilog2());
        let first = bucket & !(len - 1);
        first..first + len
    }

    /// How many stripes there are so far: a power of two.
    pub(super) fn stripe_count(&self) -> usize {
        self.stripes.as_slice().len()
    }

    pub(super) fn stripes(&self) -> impl Iterator<Item = &Stripe> {
        // SAFETY: stripes live as long as `self`.
        (self.stripes.as_slice().iter()).map(|stripe| unsafe { &*stripe.load(Relaxed) })
    }

    /// # Safety
    /// This thread has seen that there are more stripes than `index`.
    #[inline]
    pub(super) unsafe fn stripe(&self, index: usize) -> &Stripe {
        // SAFETY: by the caller's promise. Stripes live as long as `self`.
        unsafe { &*self.stripes.get(index) }
    }

    /// Where the head of `bucket` is, or was when it last existed.
    ///
    /// # Safety
    /// This thread has seen the directory reach `bucket`.
    #[inline]
    pub(super) unsafe fn address(&self, bucket: usize) -> *mut u8 {
        // SAFETY: by the caller's promise.
        let origin = unsafe { self.origins.get(Self::block_of(bucket)) };
        origin.wrapping_add(bucket.wrapping_mul(Self::HEAD))
    }

    /// `address` for any bucket at all.
    pub(super) fn guess_address(&self, bucket: usize) -> *mut u8 {
        let origin = self.origins.as_slice().get(Self::block_of(bucket));
        let origin = origin.map_or(ptr::null_mut(), |origin| origin.load(Relaxed));
        origin.wrapping_add(bucket.wrapping_mul(Self::HEAD))
    }

    /// # Safety
    /// The caller holds the stripe of `bucket`, and that stripe uses the bucket's block.
    #[inline]
    pub(super) unsafe fn head(&self, bucket: usize) -> Node<T> {
        // SAFETY: by the caller's promise the block exists, and its origin was stored before.
        Node::at(unsafe { NonNull::new_unchecked(self.address(bucket)) }.cast())
    }

    /// Makes the arrays reach `buckets` and `stripes`, which are powers of two.
    ///
    /// # Safety
    /// The caller holds the store's mutex.
    pub(super) unsafe fn reach(
        &self,
        buckets: usize,
        stripes: usize,
    ) -> Result<(), TryReserveError> {
        while self.stripe_count() < stripes {
            self.add_stripes(try_slice(self.stripe_count())?)?;
        }
        let blocks = Self::block_of(buckets - 1) + 1;
        if self.origins.as_slice().len() < blocks {
            self.origins
                .lengthen(blocks.next_power_of_two().max(4), |_| ptr::null_mut())?;
        }
        Ok(())
    }

    fn add_stripes(&self, more: Box<[Stripe]>) -> Result<(), TryReserveError> {
        let (had, more) = (self.stripe_count(), Box::into_raw(more));
        let new = |index| more.cast::<Stripe>().wrapping_add(index - had);
        let added = self.stripes.lengthen(had + more.len(), new);
        // SAFETY: nothing points to them.
        added.inspect_err(|_| drop(unsafe { Box::from_raw(more) }))
    }

    /// Says where the block that begins with bucket `first` is.
    ///
    /// # Safety
    /// The caller holds the store's mutex, and `block` is that block, of zeroed heads.
    pub(super) unsafe fn place(&self, first: usize, block: &Block) {
        let origin = block
            .start()
            .as_ptr()
            .wrapping_sub(first.wrapping_mul(Self::HEAD));
        self.origins.as_slice()[Self::block_of(first)].store(origin, Relaxed);
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let arrays = self.stripes.heap_bytes() + self.origins.heap_bytes();
        arrays + self.stripe_count() * size_of::<Stripe>() + Self::HEAD
    }
}

impl<T> Drop for Directory<T> {
    fn drop(&mut self) {
        let (stripes, mut first) = (self.stripes.as_slice(), 0);
        while let Some(start) = stripes.get(first) {
            let slice = ptr::slice_from_raw_parts_mut(start.load(Relaxed), first.max(1));
            first += slice.len();
            // SAFETY: `add_stripes` took a box of this length.
            drop(unsafe { Box::from_raw(slice) });
        }
        let first_block = self.origins.as_slice().first();
        if let Some(start) = first_block.and_then(|origin| NonNull::new(origin.load(Relaxed))) {
            // SAFETY: `new` made this block.
            drop(unsafe { Block::from_raw(start, Node::<T>::HEAD, 1) });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Directory;

    fn check_blocks<T>() {
        let (mut first, mut last) = (0, None);
        while first < 20 * Directory::<T>::SEGMENT {
            let block = Directory::<T>::block_around(first);
            let number = Directory::<T>::block_of(first);
            assert!(block.start == first && last < Some(number));
            assert!((block.clone()).all(|bucket| Directory::<T>::block_of(bucket) == number));
            assert_eq!(Directory::<T>::block_around(block.end - 1), block);
            (first, last) = (block.end, Some(number));
        }
    }

    #[test]
    fn blocks_tile_the_buckets_and_have_a_number_each() {
        check_blocks::<(u64, u64)>();
        check_blocks::<[u8; 1 << 24]>();
    }
}
