//! Adaptors that remove duplicates from a parallel iterator.

use std::hash::{BuildHasher, Hash};

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::prelude::*;

use super::identity::{By, Identity, Whole};
use super::sieve::{Sieve, first_occurrences};
use crate::StripedMap;
use crate::hash::UniversalState;

/// Removes duplicates from any parallel iterator.
///
/// The threads share one [`StripedMap`], so memory follows the distinct items. If the input's
/// length is known and its start has few duplicates, the map makes room early, for at most eight
/// times the keys that it has. Each thread works in prefetched batches, and remembers a bounded
/// number of the duplicates that it has met.
///
/// ```
/// use rayon::prelude::*;
/// use tidemap::ParallelUnique;
///
/// let words = ["ebb", "flow", "ebb", "neap", "flow"];
/// assert_eq!(words.par_iter().unique().count(), 3);
///
/// let firsts: Vec<_> = words.into_par_iter().unique_in_order().collect();
/// assert_eq!(firsts, ["ebb", "flow", "neap"]);
/// ```
///
/// An item's or key's `Hash`, `Eq` and `Clone` may run under a lock of that map, and so must not
/// start parallel work. A key function and all other stages run under no lock.
pub trait ParallelUnique: ParallelIterator {
    /// Keeps one of each group of equal items, and clones only that one.
    ///
    /// Which one is kept depends on the timing of the threads. Those kept stay in their order. They
    /// are passed on in batches of 16 to 512 while the input is read, so `find_any` still ends early.
    ///
    /// ```
    /// # use rayon::prelude::*;
    /// # use tidemap::ParallelUnique;
    /// let last_digits = (0..1000).into_par_iter().map(|n| n * n % 10).unique();
    /// assert_eq!(last_digits.sum::<i32>(), 1 + 4 + 5 + 6 + 9);
    /// ```
    fn unique(self) -> Unique<Self, Whole>
    where
        Self::Item: Hash + Eq + Clone + Sync,
    {
        Unique::new(self, Whole)
    }

    /// Like [`unique`](Self::unique), for items that are the same if their keys are. It calls
    /// `key` once for each item, and clones nothing.
    ///
    /// ```
    /// # use rayon::prelude::*;
    /// # use tidemap::ParallelUnique;
    /// let words = ["Ebb", "EBB", "flow"];
    /// assert_eq!(words.par_iter().unique_by(|word| word.to_lowercase()).count(), 2);
    /// ```
    fn unique_by<K, F>(self, key: F) -> Unique<Self, By<F>>
    where
        K: Hash + Eq + Send + Sync,
        F: Fn(&Self::Item) -> K + Send + Sync,
    {
        Unique::new(self, By(key))
    }

    /// Keeps the first of each group of equal items, in input order, on any number of threads.
    ///
    /// It reads all of its input before it passes anything on, and holds those items meanwhile.
    ///
    /// ```
    /// # use rayon::prelude::*;
    /// # use tidemap::ParallelUnique;
    /// let digits = (0..1000).into_par_iter().map(|n| n * n % 10).unique_in_order();
    /// assert_eq!(digits.collect::<Vec<_>>(), [0, 1, 4, 9, 6, 5]);
    /// ```
    fn unique_in_order(self) -> UniqueInOrder<Self, Whole>
    where
        Self: IndexedParallelIterator,
        Self::Item: Hash + Eq + Clone + Sync,
    {
        UniqueInOrder::new(self, Whole)
    }

    /// Like [`unique_in_order`](Self::unique_in_order), for items that are the same if their keys
    /// are. It calls `key` once for each item, and clones nothing.
    ///
    /// ```
    /// # use rayon::prelude::*;
    /// # use tidemap::ParallelUnique;
    /// let words = ["flow", "ebb", "neap", "low"].into_par_iter();
    /// let firsts: Vec<_> = words.unique_in_order_by(|word| word.len()).collect();
    /// assert_eq!(firsts, ["flow", "ebb"]);
    /// ```
    fn unique_in_order_by<K, F>(self, key: F) -> UniqueInOrder<Self, By<F>>
    where
        Self: IndexedParallelIterator,
        K: Hash + Eq + Send + Sync,
        F: Fn(&Self::Item) -> K + Send + Sync,
    {
        UniqueInOrder::new(self, By(key))
    }
}

impl<I: ParallelIterator> ParallelUnique for I {}

macro_rules! adaptor {
    ($name:ident, $method:literal, $method_by:literal) => {
        #[doc = concat!("The result of [`", $method, "`](ParallelUnique::", $method, ") and")]
        #[doc = concat!("[`", $method_by, "`](ParallelUnique::", $method_by, ").")]
        #[derive(Clone, Debug)]
        #[must_use = "iterator adaptors are lazy and do nothing unless consumed"]
        pub struct $name<I, D, S = UniversalState> {
            items: I,
            identity: D,
            hasher: S,
        }

        impl<I, D> $name<I, D> {
            fn new(items: I, identity: D) -> Self {
                Self {
                    items,
                    identity,
                    hasher: UniversalState::new(),
                }
            }

            /// Uses `hasher` in place of a fresh [`UniversalState`].
            ///
            /// ```
            /// # use rayon::prelude::*;
            /// # use tidemap::ParallelUnique;
            /// let hasher = std::hash::RandomState::new();
            #[doc = concat!("let distinct = [1, 2, 1].par_iter().", $method, "().with_hasher(hasher);")]
            /// assert_eq!(distinct.count(), 2);
            /// ```
            pub fn with_hasher<S>(self, hasher: S) -> $name<I, D, S> {
                $name {
                    items: self.items,
                    identity: self.identity,
                    hasher,
                }
            }
        }
    };
}

adaptor!(Unique, "unique", "unique_by");
adaptor!(UniqueInOrder, "unique_in_order", "unique_in_order_by");

impl<I, D, S> ParallelIterator for Unique<I, D, S>
where
    I: ParallelIterator,
    D: Identity<I::Item>,
    S: BuildHasher + Send + Sync,
{
    type Item = I::Item;

    fn drive_unindexed<C: UnindexedConsumer<I::Item>>(self, consumer: C) -> C::Result {
        let table = StripedMap::with_hasher(self.hasher);
        let sieve = Sieve::new(self.identity, &table, self.items.opt_len());
        let passed = sieve.sift(self.items.map(|item| ((), item)));
        let result = passed.map(|((), item)| item).drive_unindexed(consumer);
        drop(sieve);
        discard(table);
        result
    }
}

impl<I, D, S> ParallelIterator for UniqueInOrder<I, D, S>
where
    I: IndexedParallelIterator,
    D: Identity<I::Item>,
    S: BuildHasher + Send + Sync,
{
    type Item = I::Item;

    fn drive_unindexed<C: UnindexedConsumer<I::Item>>(self, consumer: C) -> C::Result {
        let table = StripedMap::with_hasher(self.hasher);
        let total = Some(self.items.len());
        let pieces = first_occurrences(self.identity, &table, 0, total, self.items);
        discard(table);
        let firsts = pieces.into_par_iter().flatten().map(|(_, item)| item);
        firsts.drive_unindexed(consumer)
    }
}

/// Dropping keys that own memory can take as long as inserting them, so all threads share it.
fn discard<K: Send, V: Send, S>(table: StripedMap<K, V, S>) {
    if std::mem::needs_drop::<K>() {
        table.into_par_iter().for_each(drop);
    }
}
