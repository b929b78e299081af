//! The table's shared state, and how an operation locks its bucket.
//!
//! # Orderings
//! A resize step stores the shape with `Release` while it holds the stripes of the buckets that
//! it changed. An operation loads the shape with `Acquire` before it locks, which shows it the
//! level that it looks its stripe up in. It loads the shape again under the lock, where the lock
//! alone shows it every change to that bucket. Counts and the target size are only advice, and
//! `Relaxed`.
//!
//! Weakening the store or the first load fails the loom model `split::get_of_a_key_that_moves`.

use super::bucket::{Reader, Writer};
use super::directory::{Directory, MAX_DEPTH, Route, Shape};
use super::migrate::Resizer;
use super::node::{Node, Slot};
use super::stripe::Stripe;
use super::tails::Arena;
use crate::common::resize::Rule;
use crate::error::TryReserveError;
use crate::raw::{Pages, exhaust, prefetch_write, try_box};
use crate::sync::hooks::{self, Point};
use crate::sync::{Acquire, AtomicBool, AtomicIsize, AtomicUsize, Mutex, Padded, Relaxed};
use std::marker::PhantomData;
use std::sync::Arc;

/// A chained hash table of entries `T`. It knows their hashes only through its callers.
#[repr(C)]
pub(crate) struct Table<T> {
    pub(super) shape: AtomicIsize,
    /// The buckets that the resize rule asks for.
    pub(super) target: AtomicUsize,
    /// The buckets that `reserve` asked for.
    pub(super) floor: AtomicUsize,
    /// Whether operations should take a step of resizing. If it is lowered just as a resize becomes
    /// due, the next report raises it again.
    pub(super) due: AtomicBool,
    pub(super) directory: Directory<T>,
    /// The length, less what the stripes have not reported.
    pub(super) estimate: Padded<AtomicIsize>,
    /// Locked before any stripe.
    pub(super) resizer: Mutex<Resizer>,
    /// Locked after any stripe.
    pub(super) arenas: [Mutex<Arena>; 2],
    owns: PhantomData<*mut T>,
}

// SAFETY: the table owns its entries.
unsafe impl<T: Send> Send for Table<T> {}
// SAFETY: through `&Table`, threads move entries in and out, and read them side by side.
unsafe impl<T: Send + Sync> Sync for Table<T> {}

#[derive(Clone, Copy, PartialEq)]
enum Prefetch {
    Nothing,
    ToRead,
    ToWrite,
}

/// A locked bucket.
pub(super) struct Locked<'a, T, G> {
    pub(super) head: Node<T>,
    pub(super) stripe: &'a Stripe,
    pub(super) guard: G,
    pub(super) shape: Shape,
    pub(super) bucket: usize,
}

impl<'a, T, G> Locked<'a, T, G> {
    /// # Safety
    /// `guard` holds the stripe of `route`, which leads to `bucket`. That is a bucket of `shape`,
    /// which was read under the guard.
    #[inline(always)]
    unsafe fn new(route: Route<'a, T>, guard: G, shape: Shape, bucket: usize) -> Self {
        Self {
            // SAFETY: the bucket exists, and cannot cease to while its stripe is held. Its address
            // is read anew, as it may have been freed and made again since it was prefetched.
            head: unsafe { route.head() },
            stripe: route.stripe,
            guard,
            shape,
            bucket,
        }
    }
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
        assert!(stripes.is_power_of_two());
        let directory = Directory::new(stripes, pages);
        let resizer = Mutex::<Resizer>::default();
        directory.grow(&mut resizer.lock().segments, 1)?;
        // SAFETY: the bucket has just been given memory, which nobody else knows of.
        unsafe { directory.head(0).init(0) };
        try_box(Self {
            shape: AtomicIsize::new(Shape::new(1).0),
            target: AtomicUsize::new(1),
            floor: AtomicUsize::new(1),
            due: AtomicBool::new(false),
            directory,
            estimate: Padded::default(),
            resizer,
            arenas: Default::default(),
            owns: PhantomData,
        })
    }

    #[inline]
    pub(super) fn shape(&self) -> Shape {
        Shape(self.shape.load(Acquire))
    }

    pub(crate) fn buckets(&self) -> usize {
        self.shape().buckets()
    }

    pub(crate) fn len(&self) -> usize {
        let sum = self
            .directory
            .stripes()
            .map(Stripe::count)
            .fold(0, usize::wrapping_add);
        // A removal may be counted without the insertion that it undid.
        (sum as isize).max(0) as usize
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let heads = self.directory.heap_bytes(&self.resizer.lock().segments);
        let tails: usize = self
            .arenas
            .iter()
            .map(|arena| arena.lock().heap_bytes())
            .sum();
        size_of::<Self>() + heads + tails
    }

    /// Starts loading the bucket of `hash` and its stripe, and says which they are for now.
    #[inline(always)]
    fn aim(&self, hash: u64, prefetch: Prefetch) -> (Shape, usize, Route<'_, T>) {
        let shape = self.shape();
        let bucket = shape.bucket_of(hash);
        // SAFETY: the directory grew to include the bucket before this shape was stored.
        let route = unsafe { self.directory.route(bucket) };
        if prefetch != Prefetch::Nothing {
            Node::<T>::prefetch_head(route.address(), prefetch == Prefetch::ToWrite);
            prefetch_write(route.stripe);
        }
        (shape, bucket, route)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, hash: u64, writing: bool) {
        self.aim(
            hash,
            if writing {
                Prefetch::ToWrite
            } else {
                Prefetch::ToRead
            },
        );
    }

    /// Locks the bucket of `hash` with `acquire`, unless that gives up.
    #[inline(always)]
    fn lock<'a, G>(
        &'a self,
        hash: u64,
        prefetch: Prefetch,
        acquire: impl Fn(&'a Stripe) -> Option<G>,
    ) -> Option<Locked<'a, T, G>> {
        let (shape, bucket, route) = self.aim(hash, prefetch);
        hooks::pause(Point::Aimed);
        let guard = acquire(route.stripe)?;
        if Shape(self.shape.load(Relaxed)) != shape {
            return self.lock_again(hash, shape, guard, acquire);
        }
        // SAFETY: the shape under the lock is the one that led to it.
        Some(unsafe { Locked::new(route, guard, shape, bucket) })
    }

    /// Goes on with `lock` when the table has changed since it had `shape`. A loop in `lock` itself
    /// would cost every operation registers.
    #[cold]
    #[inline(never)]
    fn lock_again<'a, G>(
        &'a self,
        hash: u64,
        shape: Shape,
        mut guard: G,
        acquire: impl Fn(&'a Stripe) -> Option<G>,
    ) -> Option<Locked<'a, T, G>> {
        let mut bucket = shape.bucket_of(hash);
        loop {
            let now = Shape(self.shape.load(Relaxed));
            if now.bucket_of(hash) == bucket {
                // SAFETY: `aim` led to this bucket, and the shape under its lock includes it.
                return Some(unsafe {
                    Locked::new(self.directory.route(bucket), guard, now, bucket)
                });
            }
            drop(guard);
            let route;
            (_, bucket, route) = self.aim(hash, Prefetch::Nothing);
            hooks::pause(Point::Aimed);
            guard = acquire(route.stripe)?;
        }
    }

    #[inline(always)]
    pub(crate) fn read(&self, hash: u64) -> Reader<'_, T> {
        Reader(
            self.lock(hash, Prefetch::ToRead, |stripe| Some(stripe.lock.read()))
                .expect("it waits"),
        )
    }

    /// [`read`](Self::read) of a bucket that has been prefetched.
    #[inline(always)]
    pub(crate) fn read_prefetched(&self, hash: u64) -> Reader<'_, T> {
        Reader(
            self.lock(hash, Prefetch::Nothing, |stripe| Some(stripe.lock.read()))
                .expect("it waits"),
        )
    }

    #[inline(always)]
    pub(crate) fn write(&self, hash: u64) -> Writer<'_, T> {
        Writer(
            self.lock(hash, Prefetch::ToWrite, |stripe| Some(stripe.lock.write()))
                .expect("it waits"),
            self,
        )
    }

    #[inline]
    pub(crate) fn try_read(&self, hash: u64) -> Option<Reader<'_, T>> {
        self.lock(hash, Prefetch::ToRead, |stripe| stripe.lock.try_read())
            .map(Reader)
    }

    #[inline]
    pub(crate) fn try_write(&self, hash: u64) -> Option<Writer<'_, T>> {
        Some(Writer(
            self.lock(hash, Prefetch::ToWrite, |stripe| stripe.lock.try_write())?,
            self,
        ))
    }

    /// Locks the buckets of all `hashes` at once and shows `visit` the entry that `wanted` picks
    /// in each. Returns `None` if two picks are the same entry.
    pub(crate) fn write_many<const N: usize, R>(
        &self,
        hashes: [u64; N],
        mut wanted: impl FnMut(usize, &T) -> bool,
        visit: impl FnOnce([Option<&mut T>; N]) -> R,
    ) -> Option<R> {
        let (buckets, _guards) = loop {
            let aims = hashes.map(|hash| self.aim(hash, Prefetch::ToWrite));
            // Whoever holds several stripes takes them in the order of their addresses.
            let mut stripes = aims.each_ref().map(|(.., route)| route.stripe);
            stripes.sort_unstable_by_key(|stripe| std::ptr::from_ref(*stripe));
            hooks::pause(Point::Aimed);
            let guards: [_; N] = std::array::from_fn(|at| {
                (at == 0 || !std::ptr::eq(stripes[at - 1], stripes[at]))
                    .then(|| stripes[at].lock.write())
            });
            let shape = Shape(self.shape.load(Relaxed));
            let buckets = hashes.map(|hash| shape.bucket_of(hash));
            if buckets == aims.map(|(_, bucket, _)| bucket) {
                break (buckets, guards);
            }
        };
        let slots: [_; N] = std::array::from_fn(|at| {
            let tag = super::tags::tag_of(hashes[at]);
            // SAFETY: the bucket exists and its stripe is held.
            unsafe {
                self.directory
                    .head(buckets[at])
                    .find(tag, |entry| wanted(at, entry))
            }
        });
        let places = slots.map(|slot| slot.map(|slot| (slot.node.0, slot.lane)));
        if (1..N).any(|at| places[at].is_some() && places[..at].contains(&places[at])) {
            return None;
        }
        // SAFETY: the slots are occupied, distinct and write-locked until `visit` returns.
        let borrow = |slot: Slot<T>| unsafe { slot.entry().as_mut() };
        Some(visit(slots.map(|slot| slot.map(borrow))))
    }
}

impl<T> Drop for Table<T> {
    fn drop(&mut self) {
        if std::mem::needs_drop::<T>() {
            // SAFETY: these buckets exist, and `&mut self` stands for all the locks.
            let slots_of = |bucket| unsafe { self.directory.head(bucket).slots() };
            // SAFETY: each occupied slot comes once, and is never read again.
            let destroy = |slot: Slot<T>| unsafe { slot.entry().drop_in_place() };
            let mut slots = (0..self.buckets()).flat_map(slots_of);
            exhaust(|| slots.next().map(destroy).is_some());
        }
    }
}

/// A table that is being taken apart, perhaps by several threads.
pub(crate) struct Remains<T>(Arc<Table<T>>);

// SAFETY: it only moves entries out, under their write locks; no `&T` is ever shared.
unsafe impl<T: Send> Send for Remains<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send> Sync for Remains<T> {}

impl<T> Remains<T> {
    pub(crate) fn new(table: Box<Table<T>>) -> Self {
        Self(Arc::from(table))
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn share(&self) -> Self {
        Self(Arc::clone(&self.0))
    }

    pub(crate) fn prefetch(&self, hash: u64) {
        self.0.prefetch(hash, true);
    }

    /// Moves out the bucket of `hash`, and returns the bucket's depth.
    pub(crate) fn take(&self, hash: u64, taken: &mut Vec<T>) -> u32 {
        let mut bucket = self.0.write(hash);
        bucket.extract(|_| true, taken);
        bucket.depth()
    }
}
