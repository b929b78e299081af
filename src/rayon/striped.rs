//! Rayon's traits for [`StripedMap`] and [`StripedSet`].
//!
//! The map knows a nested call by its thread. A pool's thread would not be known, and would wait
//! for a lock that the caller holds, so each method checks on the caller's thread first.

use std::hash::{BuildHasher, Hash};

use rayon::prelude::*;

use super::concurrent::{Divide, ParIter, for_each_batch, pieces};
use crate::set::Items;
use crate::striped::{IntoIter, Iter};
use crate::{StripedMap, StripedSet};

impl<K, V, S> StripedMap<K, V, S>
where
    K: Hash + Eq + Send + Sync,
    V: Send + Sync,
    S: BuildHasher + Sync,
{
    /// Inserts the pairs from all threads. Of pairs with equal keys, any one's value is kept.
    ///
    /// ```
    /// let map = tidemap::StripedMap::new();
    /// map.par_extend(vec![(1, 'a'), (2, 'b')]);
    /// assert_eq!(map.get(&2), Some('b'));
    /// ```
    ///
    /// # Panics
    ///
    /// If it is called from a closure of the same table.
    pub fn par_extend(&self, pairs: impl IntoParallelIterator<Item = (K, V)>) {
        self.check_write();
        for_each_batch(pairs, |batch| _ = self.insert_many(batch));
    }

    /// [`retain`](Self::retain), with the table divided among the threads.
    ///
    /// `keep` runs under a stripe's lock, so it must neither use this table nor start
    /// parallel work.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([(1, 10), (2, 20)]);
    /// map.par_retain(|_, value| *value > 10);
    /// assert!(map.keys().eq([2]));
    /// ```
    ///
    /// # Panics
    ///
    /// If it is called from a closure of the same table.
    pub fn par_retain(&self, keep: impl Fn(&K, &V) -> bool + Sync) {
        self.check_write();
        pieces(self.span()).for_each(|span| self.retain_in(span, &keep));
    }
}

impl<T: Hash + Eq + Send + Sync, S: BuildHasher + Sync> StripedSet<T, S> {
    /// Inserts the items from all threads.
    ///
    /// ```
    /// let set = tidemap::StripedSet::new();
    /// set.par_extend(0..100);
    /// assert_eq!(set.len(), 100);
    /// ```
    ///
    /// # Panics
    ///
    /// If it is called from a closure of the same table.
    pub fn par_extend(&self, items: impl IntoParallelIterator<Item = T>) {
        self.map.check_write();
        for_each_batch(items, |batch| _ = self.insert_many(batch));
    }

    /// [`retain`](Self::retain) on all threads, under the rules of [`StripedMap::par_retain`].
    ///
    /// ```
    /// let set = tidemap::StripedSet::from([1, 2, 3]);
    /// set.par_retain(|item| item % 2 == 0);
    /// assert!(set.iter().eq([2]));
    /// ```
    pub fn par_retain(&self, keep: impl Fn(&T) -> bool + Sync) {
        self.map.par_retain(|item, ()| keep(item));
    }
}

impl<K, V, S> Divide for Iter<'_, K, V, S>
where
    Self: Iterator + Send,
{
    fn divide(&mut self) -> Option<Self> {
        self.split()
    }

    fn check_caller(&self) {
        self.check_read();
    }
}

impl<K: Send, V: Send> Divide for IntoIter<K, V> {
    fn divide(&mut self) -> Option<Self> {
        self.split()
    }
}

impl<'a, K, V, S> IntoParallelIterator for &'a StripedMap<K, V, S>
where
    K: Hash + Eq + Clone + Send + Sync,
    V: Clone + Send + Sync,
    S: BuildHasher + Sync,
{
    type Item = (K, V);
    type Iter = ParIter<Iter<'a, K, V, S>>;

    fn into_par_iter(self) -> Self::Iter {
        self.check_read();
        ParIter(self.iter())
    }
}

impl<K: Send, V: Send, S> IntoParallelIterator for StripedMap<K, V, S> {
    type Item = (K, V);
    type Iter = ParIter<IntoIter<K, V>>;

    fn into_par_iter(self) -> Self::Iter {
        ParIter(self.into_iter())
    }
}

impl<K, V, S> ParallelExtend<(K, V)> for &StripedMap<K, V, S>
where
    K: Hash + Eq + Send + Sync,
    V: Send + Sync,
    S: BuildHasher + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, items: I) {
        StripedMap::par_extend(*self, items);
    }
}

impl<K, V, S> ParallelExtend<(K, V)> for StripedMap<K, V, S>
where
    K: Hash + Eq + Send + Sync,
    V: Send + Sync,
    S: BuildHasher + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, items: I) {
        StripedMap::par_extend(&*self, items);
    }
}

impl<K, V, S> FromParallelIterator<(K, V)> for StripedMap<K, V, S>
where
    K: Hash + Eq + Send + Sync,
    V: Send + Sync,
    S: BuildHasher + Default + Sync,
{
    fn from_par_iter<I: IntoParallelIterator<Item = (K, V)>>(items: I) -> Self {
        let map = Self::default();
        Self::par_extend(&map, items);
        map
    }
}

impl<'a, T, S> IntoParallelIterator for &'a StripedSet<T, S>
where
    T: Hash + Eq + Clone + Send + Sync,
    S: BuildHasher + Sync,
{
    type Item = T;
    type Iter = ParIter<Items<Iter<'a, T, (), S>>>;

    fn into_par_iter(self) -> Self::Iter {
        self.map.check_read();
        ParIter(self.iter())
    }
}

impl<T: Send, S> IntoParallelIterator for StripedSet<T, S> {
    type Item = T;
    type Iter = ParIter<Items<IntoIter<T, ()>>>;

    fn into_par_iter(self) -> Self::Iter {
        ParIter(self.into_iter())
    }
}

impl<T, S> ParallelExtend<T> for &StripedSet<T, S>
where
    T: Hash + Eq + Send + Sync,
    S: BuildHasher + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = T>>(&mut self, items: I) {
        StripedSet::par_extend(*self, items);
    }
}

impl<T, S> ParallelExtend<T> for StripedSet<T, S>
where
    T: Hash + Eq + Send + Sync,
    S: BuildHasher + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = T>>(&mut self, items: I) {
        StripedSet::par_extend(&*self, items);
    }
}

impl<T, S> FromParallelIterator<T> for StripedSet<T, S>
where
    T: Hash + Eq + Send + Sync,
    S: BuildHasher + Default + Sync,
{
    fn from_par_iter<I: IntoParallelIterator<Item = T>>(items: I) -> Self {
        let set = Self::default();
        Self::par_extend(&set, items);
        set
    }
}
