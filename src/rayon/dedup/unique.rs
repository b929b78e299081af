//! Adaptors that remove duplicates from a parallel iterator.

use std::hash::{BuildHasher, Hash};

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::prelude::*;

use super::forecast::Input;
use super::identity::{By, Identity, Whole};
use super::in_order::first_occurrences;
use super::plumbing::Filtered;
use super::seen::Seen;
use super::stage::Stage;
use crate::hash::UniversalState;

/// Removes duplicates from any parallel iterator.
///
/// The threads share one table of keys, partitioned by hash, and look items up in prefetched
/// batches. Memory follows the distinct items: on a guess it makes room for, or holds back, at most
/// eight times as many as it has seen.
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
/// An item's or key's `Hash`, `Eq` and `Clone` may run under a lock of that table, and so must not
/// start parallel work. A key function and all other stages run under no lock.
pub trait ParallelUnique: ParallelIterator {
    /// Keeps one of each group of equal items, and clones no other.
    ///
    /// Which one is kept depends on the timing of the threads. Those kept stay in their order. They
    /// are passed on in batches of 16 to 512 while the input is read, so `find_any` still ends early.
    ///
    /// An input of known length may be read further ahead once it has had 65,536 distinct items: in
    /// batches of up to an eighth of their number, or to its end if that is within eight times it.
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

/// The result of [`unique`](ParallelUnique::unique) and
/// [`unique_by`](ParallelUnique::unique_by).
#[derive(Clone, Debug)]
#[must_use = "iterator adaptors are lazy and do nothing unless consumed"]
pub struct Unique<I, D, S = UniversalState> {
    items: I,
    identity: D,
    hasher: S,
}

impl<I, D> Unique<I, D> {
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
    /// let distinct = [1, 2, 1].par_iter().unique().with_hasher(hasher);
    /// assert_eq!(distinct.count(), 2);
    /// ```
    pub fn with_hasher<S>(self, hasher: S) -> Unique<I, D, S> {
        Unique {
            items: self.items,
            identity: self.identity,
            hasher,
        }
    }
}

impl<I, D, S> ParallelIterator for Unique<I, D, S>
where
    I: ParallelIterator,
    D: Identity<I::Item>,
    S: BuildHasher + Send + Sync,
{
    type Item = I::Item;

    fn drive_unindexed<C: UnindexedConsumer<I::Item>>(self, consumer: C) -> C::Result {
        let mut seen = Seen::new();
        let total = self.items.opt_len();
        // An input of unknown length may be one that waits for its items, such as a channel.
        let may_hold = total.is_some() && D::CHEAP_TO_HOLD;
        let input = Input { total, may_hold };
        let stage = Stage::new(self.identity, &self.hasher, &mut seen, input);
        let passed = Filtered {
            stage: &stage,
            inner: self.items.map(|item| ((), item)),
        };
        let result = passed.map(|((), item)| item).drive_unindexed(consumer);
        drop(stage);
        seen.par_drop();
        result
    }
}

/// The result of [`unique_in_order`](ParallelUnique::unique_in_order) and
/// [`unique_in_order_by`](ParallelUnique::unique_in_order_by).
#[derive(Clone, Debug)]
#[must_use = "iterator adaptors are lazy and do nothing unless consumed"]
pub struct UniqueInOrder<I, D, S = UniversalState> {
    items: I,
    identity: D,
    hasher: S,
}

impl<I, D> UniqueInOrder<I, D> {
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
    /// let distinct = [1, 2, 1].par_iter().unique_in_order().with_hasher(hasher);
    /// assert_eq!(distinct.count(), 2);
    /// ```
    pub fn with_hasher<S>(self, hasher: S) -> UniqueInOrder<I, D, S> {
        UniqueInOrder {
            items: self.items,
            identity: self.identity,
            hasher,
        }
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
        let mut seen = Seen::new();
        let input = Input {
            total: Some(self.items.len()),
            may_hold: D::CHEAP_TO_HOLD,
        };
        let stage = Stage::new(self.identity, &self.hasher, &mut seen, input);
        let pieces = first_occurrences(stage, 0, self.items);
        seen.par_drop();
        let firsts = pieces.into_par_iter().flatten().map(|(_, item)| item);
        firsts.drive_unindexed(consumer)
    }
}
