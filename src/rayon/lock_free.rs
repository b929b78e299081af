//! Rayon's traits for [`LockFreeMap`] and [`LockFreeSet`].

use std::hash::{BuildHasher, Hash};

use rayon::prelude::*;

use super::concurrent::{Divide, ParIter, for_each_batch, pieces};
use crate::lock_free::{IntoIter, Iter};
use crate::probe::Probe;
use crate::set::Items;
use crate::{LockFreeMap, LockFreeSet};

impl<K, V, S, P: Probe> LockFreeMap<K, V, S, P>
where
    K: Hash + Eq + Send + Sync,
    V: Send + Sync,
    S: BuildHasher + Sync,
{
    /// Inserts the pairs from all threads. Of pairs with equal keys, any one's value is kept.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::new();
    /// map.par_extend(vec![(1, 'a'), (2, 'b')]);
    /// assert_eq!(map.get(&2), Some('b'));
    /// ```
    pub fn par_extend(&self, pairs: impl IntoParallelIterator<Item = (K, V)>) {
        for_each_batch(pairs, |batch| _ = self.insert_many(batch));
    }

    /// [`retain`](Self::retain), with the table divided among the threads.
    ///
    /// `keep` may use the table, and runs again for an entry that is replaced while it is judged.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([(1, 10), (2, 20)]);
    /// map.par_retain(|_, value| *value > 10);
    /// assert!(map.keys().eq([2]));
    /// ```
    pub fn par_retain(&self, keep: impl Fn(&K, &V) -> bool + Sync) {
        pieces(self.span()).for_each(|span| self.retain_in(span, &keep));
    }
}

impl<T: Hash + Eq + Send + Sync, S: BuildHasher + Sync, P: Probe> LockFreeSet<T, S, P> {
    /// Inserts the items from all threads.
    ///
    /// ```
    /// let set = tidemap::LockFreeSet::new();
    /// set.par_extend(0..100);
    /// assert_eq!(set.len(), 100);
    /// ```
    pub fn par_extend(&self, items: impl IntoParallelIterator<Item = T>) {
        for_each_batch(items, |batch| _ = self.insert_many(batch));
    }

    /// [`retain`](Self::retain) on all threads, under the rules of [`LockFreeMap::par_retain`].
    ///
    /// ```
    /// let set = tidemap::LockFreeSet::from([1, 2, 3]);
    /// set.par_retain(|item| item % 2 == 0);
    /// assert!(set.iter().eq([2]));
    /// ```
    pub fn par_retain(&self, keep: impl Fn(&T) -> bool + Sync) {
        self.map.par_retain(|item, ()| keep(item));
    }
}

impl<K, V, S, P: Probe> Divide for Iter<'_, K, V, S, P>
where
    Self: Iterator + Send,
{
    fn divide(&mut self) -> Option<Self> {
        self.split()
    }
}

impl<K: Send, V: Send, P: Probe> Divide for IntoIter<K, V, P> {
    fn divide(&mut self) -> Option<Self> {
        self.split()
    }
}

impl<'a, K, V, S, P: Probe> IntoParallelIterator for &'a LockFreeMap<K, V, S, P>
where
    K: Hash + Eq + Clone + Send + Sync,
    V: Clone + Send + Sync,
    S: BuildHasher + Sync,
{
    type Item = (K, V);
    type Iter = ParIter<Iter<'a, K, V, S, P>>;

    fn into_par_iter(self) -> Self::Iter {
        ParIter(self.iter())
    }
}

impl<K: Send, V: Send, S, P: Probe> IntoParallelIterator for LockFreeMap<K, V, S, P> {
    type Item = (K, V);
    type Iter = ParIter<IntoIter<K, V, P>>;

    fn into_par_iter(self) -> Self::Iter {
        ParIter(self.into_iter())
    }
}

impl<K, V, S, P: Probe> ParallelExtend<(K, V)> for &LockFreeMap<K, V, S, P>
where
    K: Hash + Eq + Send + Sync,
    V: Send + Sync,
    S: BuildHasher + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, items: I) {
        LockFreeMap::par_extend(*self, items);
    }
}

impl<K, V, S, P: Probe> ParallelExtend<(K, V)> for LockFreeMap<K, V, S, P>
where
    K: Hash + Eq + Send + Sync,
    V: Send + Sync,
    S: BuildHasher + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, items: I) {
        LockFreeMap::par_extend(&*self, items);
    }
}

impl<K, V, S, P: Probe> FromParallelIterator<(K, V)> for LockFreeMap<K, V, S, P>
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

impl<'a, T, S, P: Probe> IntoParallelIterator for &'a LockFreeSet<T, S, P>
where
    T: Hash + Eq + Clone + Send + Sync,
    S: BuildHasher + Sync,
{
    type Item = T;
    type Iter = ParIter<Items<Iter<'a, T, (), S, P>>>;

    fn into_par_iter(self) -> Self::Iter {
        ParIter(self.iter())
    }
}

impl<T: Send, S, P: Probe> IntoParallelIterator for LockFreeSet<T, S, P> {
    type Item = T;
    type Iter = ParIter<Items<IntoIter<T, (), P>>>;

    fn into_par_iter(self) -> Self::Iter {
        ParIter(self.into_iter())
    }
}

impl<T, S, P: Probe> ParallelExtend<T> for &LockFreeSet<T, S, P>
where
    T: Hash + Eq + Send + Sync,
    S: BuildHasher + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = T>>(&mut self, items: I) {
        LockFreeSet::par_extend(*self, items);
    }
}

impl<T, S, P: Probe> ParallelExtend<T> for LockFreeSet<T, S, P>
where
    T: Hash + Eq + Send + Sync,
    S: BuildHasher + Sync,
{
    fn par_extend<I: IntoParallelIterator<Item = T>>(&mut self, items: I) {
        LockFreeSet::par_extend(&*self, items);
    }
}

impl<T, S, P: Probe> FromParallelIterator<T> for LockFreeSet<T, S, P>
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
