//! The table's shared state, its length, and how an operation finds and locks its stripe.
//!
//! At rest every stripe has the shape that the table gives as its *hint*. An operation aims by the
//! hint, locks, and compares the stripe's shape with it. If they differ, or the lock is not free,
//! it goes the long way: to the deepest stripe that is not dormant, checking again under the lock.
//!
//! # Orderings
//! The hint is stored with `Release` once the directory reaches that far, and loaded with `Acquire`.
//! Weakening either fails the loom model `split::the_directory_is_replaced_under_a_reader`.

use super::directory::Directory;
use super::node::Node;
use super::shape::Shape;
use super::sizing::Sizing;
use super::stripe::Stripe;
use crate::common::resize::Rule;
use crate::error::TryReserveError;
use crate::raw::{OnceBox, Pages, exhaust, prefetch, prefetch_write, try_box};
use crate::striped::lock::{Access, Bias, LockRef, MAX_STRIPES, Order, Token};
use crate::sync::hooks::{self, Point};
use crate::sync::{Acquire, AtomicBool, AtomicUsize, Relaxed, Release};
use std::marker::PhantomData;
use std::ops::RangeInclusive;

/// The most bits of a hash that choose a bucket.
const MAX_DEPTH: u32 = if usize::BITS < 64 { 26 } else { 47 };

/// A chained hash table of entries `T`. It knows their hashes only through its callers.
///
/// It is one cache line, which every operation reads and hardly any writes.
#[repr(align(64))]
pub(crate) struct Table<T> {
    hint: AtomicUsize,
    pub(super) token: Token,
    pub(super) directory: Directory<T>,
    pub(super) sizing: OnceBox<Sizing>,
    /// The most stripes that it can have, less one.
    stripe_mask: usize,
    pub(super) order: Order,
    bias: Bias,
    /// Whether operations should help a resize. If it is lowered just as one becomes due, the next
    /// report raises it again.
    pub(super) due: AtomicBool,
    /// Whether a walk has begun since the last removal.
    pub(super) walked: AtomicBool,
    pub(super) pages: Pages,
    owns: PhantomData<*mut T>,
}

// SAFETY: the table owns its entries.
unsafe impl<T: Send> Send for Table<T> {}
// SAFETY: through `&Table`, threads move entries in and out, and read them side by side.
unsafe impl<T: Send + Sync> Sync for Table<T> {}

/// The stripe and bucket that the hint gives for a hash.
pub(super) struct Aim<'a> {
    pub(super) hint: Shape,
    pub(super) bucket: usize,
    pub(super) stripe: &'a Stripe,
    pub(super) lock: LockRef<'a>,
}

impl<T> Table<T> {
    /// At the limit a bucket averages about one entry more than its head holds: the best trade
    /// between vacant slots in heads and look-ups that go on to a tail.
    pub(crate) const RULE: Rule = Rule {
        entries: Node::<T>::HEAD_SLOTS + Node::<T>::HEAD_SLOTS / 14,
        per: 1,
        min: 1,
        max: 1 << MAX_DEPTH,
    };

    /// A table of one bucket. `stripes` is a power of two.
    pub(crate) fn new(stripes: usize, pages: Pages) -> Result<Box<Self>, TryReserveError> {
        assert!(stripes.is_power_of_two() && stripes <= MAX_STRIPES);
        // The first report, and with it the sizing, waits until the bucket is over its limit.
        let first = Stripe::new(Shape::new(1), Self::RULE.entries as u8);
        try_box(Self {
            hint: AtomicUsize::new(Shape::new(1).0),
            token: Token::of_new_table(),
            directory: Directory::new(first)?,
            sizing: OnceBox::default(),
            stripe_mask: stripes - 1,
            order: Order::default(),
            bias: Bias::default(),
            due: AtomicBool::new(false),
            walked: AtomicBool::new(false),
            pages,
            owns: PhantomData,
        })
    }

    /// # Panics
    /// If what this thread holds of the table conflicts with `access`.
    pub(in crate::striped) fn check(&self, access: Access) {
        self.token.check(access);
    }

    pub(in crate::striped) fn allows(&self, access: Access) -> bool {
        self.token.allows(access)
    }

    pub(super) fn try_sizing(&self) -> Result<&Sizing, TryReserveError> {
        match self.sizing.get() {
            Some(sizing) => Ok(sizing),
            None => Ok(self.sizing.fill(Sizing::new()?)),
        }
    }

    pub(super) fn sizing(&self) -> &Sizing {
        self.try_sizing().unwrap_or_else(|error| error.fatal())
    }

    pub(super) fn max_stripes(&self) -> usize {
        self.stripe_mask + 1
    }

    /// The place of `bucket` among its stripe's buckets.
    pub(super) fn row_of(&self, bucket: usize) -> usize {
        bucket >> self.stripe_mask.trailing_ones()
    }

    /// The buckets of a stripe that has `shape`.
    pub(super) fn rows(&self, shape: Shape) -> usize {
        self.row_of(shape.buckets() + self.stripe_mask)
    }

    #[inline]
    pub(super) fn hint(&self) -> Shape {
        Shape(self.hint.load(Acquire))
    }

    /// # Safety
    /// `buckets` is a power of two that this thread has seen the directory reach.
    pub(super) unsafe fn set_hint(&self, buckets: usize) {
        self.hint.store(Shape::new(buckets).0, Release);
    }

    #[inline]
    pub(super) fn lock_of<'a>(&'a self, index: usize, stripe: &'a Stripe) -> LockRef<'a> {
        LockRef {
            lock: &stripe.lock,
            token: self.token.stripe(index),
            bias: &self.bias,
        }
    }

    pub(super) fn stripe(&self, index: usize) -> &Stripe {
        assert!(index < self.directory.stripe_count());
        // SAFETY: just seen.
        unsafe { self.directory.stripe(index) }
    }

    #[inline]
    pub(super) fn aim(&self, hash: u64) -> Aim<'_> {
        let hint = self.hint();
        let bucket = hash as usize & hint.0;
        let index = bucket & self.stripe_mask;
        // SAFETY: the directory reached this far before the hint was stored.
        let stripe = unsafe { self.directory.stripe(index) };
        let lock = self.lock_of(index, stripe);
        Aim {
            hint,
            bucket,
            stripe,
            lock,
        }
    }

    /// Starts loading what an operation on `hash` is likely to need.
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64, writing: bool) {
        self.prefetch_aimed(&self.aim(hash), writing);
    }

    #[inline]
    pub(super) fn prefetch_aimed(&self, aim: &Aim<'_>, writing: bool) {
        // SAFETY: as in `aim`.
        Node::<T>::prefetch_head(unsafe { self.directory.address(aim.bucket) }, writing);
        if writing {
            prefetch_write(aim.stripe)
        } else {
            prefetch(aim.stripe)
        }
    }

    /// The stripe that has `hash`, unless a resize is changing that.
    pub(super) fn route(&self, hash: u64) -> (usize, &Stripe) {
        let mut index = hash as usize & (self.directory.stripe_count() - 1);
        loop {
            // SAFETY: the index is below the count just seen.
            let stripe = unsafe { self.directory.stripe(index) };
            if index == 0 || stripe.shape() != Shape::DORMANT {
                return (index, stripe);
            }
            index -= 1 << index.ilog2();
        }
    }

    /// Locks the stripe of `hash` with `acquire`, unless that gives up, and returns its index too.
    pub(super) fn lock<'a, G>(
        &'a self,
        hash: u64,
        acquire: impl Fn(LockRef<'a>) -> Option<G>,
    ) -> Option<(usize, &'a Stripe, G)> {
        loop {
            let (index, stripe) = self.route(hash);
            hooks::pause(Point::Aimed);
            let guard = acquire(self.lock_of(index, stripe))?;
            // A split or merge may have moved the hash to another stripe meanwhile.
            if self.has(index, stripe.shape(), hash) {
                return Some((index, stripe, guard));
            }
            hooks::pause(Point::Rerouting);
        }
    }

    /// Whether stripe `index` has `hash` when it has `shape`.
    pub(super) fn has(&self, index: usize, shape: Shape, hash: u64) -> bool {
        shape != Shape::DORMANT && hash as usize & shape.0.min(self.stripe_mask) == index
    }

    pub(crate) fn len(&self) -> usize {
        let sum = (self.directory.stripes().map(Stripe::count)).fold(0, usize::wrapping_add);
        // A removal may be counted without the insertion that it undid.
        (sum as isize).max(0) as usize
    }

    /// A sum of zero proves nothing if it has a removal without its insertion, and it has none
    /// if no removal was counted while it was taken.
    pub(crate) fn is_empty(&self) -> bool {
        if self
            .sizing
            .get()
            .is_some_and(|sizing| sizing.least_len() > 0)
        {
            return false;
        }
        let removals =
            || (self.directory.stripes().map(Stripe::removals)).fold(0, u32::wrapping_add);
        let before = removals();
        self.len() == 0 && removals() == before
    }

    /// How many entries a stripe of `shape` may leave unreported. This keeps the estimate within
    /// about an eighth of the limit, and its cache line out of most writes.
    pub(super) fn slack(&self, shape: Shape) -> u8 {
        2 * ((Self::RULE.limit(self.rows(shape)) + 1) / 16).min(32) as u8
    }

    /// Adds a stripe's count to the estimate, and applies the resize rule to that.
    ///
    /// # Safety
    /// The caller holds the write lock of `stripe`.
    #[cold]
    pub(super) unsafe fn report(&self, stripe: &Stripe) {
        let sizing = self.sizing();
        // SAFETY: by the caller's promise.
        let change = unsafe { stripe.report(self.slack(stripe.shape())) };
        sizing.estimate.0.add(change);
        self.review_estimate(sizing);
    }

    pub(super) fn review_estimate(&self, sizing: &Sizing) {
        let (least, buckets) = (sizing.least_len(), sizing.buckets());
        let slack = usize::from(self.slack(Shape::new(buckets))) * buckets.min(self.max_stripes());
        self.review(sizing, least..=least + slack);
    }

    pub(super) fn review(&self, sizing: &Sizing, len: RangeInclusive<usize>) {
        let target = sizing.target.get();
        let wanted = Self::RULE.wanted(target, len, sizing.floor.get());
        // A thread that loses this race has been overtaken by one with a count as good.
        if wanted != target && sizing.target.replace(target, wanted) {
            sizing.stated.set(wanted);
        }
        if wanted != sizing.buckets() {
            self.ask_for_help(sizing);
        }
    }

    pub(super) fn ask_for_help(&self, sizing: &Sizing) {
        if !self.is_due() {
            sizing.last_progress.set(sizing.turn.get());
            self.due.store(true, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn is_due(&self) -> bool {
        self.due.load(Relaxed)
    }

    /// The limit that the resize rule gives for the exact length. It starts no resize.
    pub(crate) fn capacity(&self) -> usize {
        let len = self.len();
        let Some(sizing) = self.sizing.get() else {
            return Self::RULE.limit(1).max(len);
        };
        let buckets = Self::RULE.wanted(sizing.stated.get(), len..=len, sizing.floor.get());
        sizing.stated.set(buckets);
        Self::RULE.limit(buckets)
    }

    /// All but the stripes' occupancy, which needs their locks.
    pub(super) fn shared_bytes(&self) -> usize {
        let sizing = |sizing: &Sizing| size_of::<Sizing>() + sizing.store.lock().heap_bytes();
        size_of::<Self>() + self.directory.heap_bytes() + self.sizing.get().map_or(0, sizing)
    }

    /// The buckets of a stripe that may hold entries.
    ///
    /// # Safety
    /// The caller holds stripe `index`, and changes no occupancy during a call of `next`.
    pub(super) unsafe fn occupied_buckets(&self, index: usize) -> impl Iterator<Item = usize> {
        let stripe = self.stripe(index);
        let (rows, mut row) = (self.rows(stripe.shape()), 0);
        std::iter::from_fn(move || {
            // SAFETY: by the caller's promise.
            row = unsafe { stripe.guarded() }.occupancy.next(row, 1, rows)? + 1;
            Some((row - 1) * self.max_stripes() + index)
        })
    }

    /// Every entry, stripe by stripe.
    ///
    /// # Safety
    /// Nobody writes to the table meanwhile.
    pub(super) unsafe fn entries(&self) -> impl Iterator<Item = std::ptr::NonNull<T>> {
        // SAFETY: the caller's promise stands for all the locks.
        unsafe {
            (0..self.directory.stripe_count())
                .flat_map(|index| self.occupied_buckets(index))
                .flat_map(|bucket| self.directory.head(bucket).slots())
                .map(|slot| slot.entry())
        }
    }
}

impl<T> Drop for Table<T> {
    fn drop(&mut self) {
        if std::mem::needs_drop::<T>() {
            // SAFETY: `&mut self` keeps everyone out. Each entry comes once, and is never read again.
            unsafe {
                let mut entries = self.entries();
                exhaust(|| entries.next().map(|entry| entry.drop_in_place()).is_some());
            }
        }
    }
}
