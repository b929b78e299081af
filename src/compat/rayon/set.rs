//! Parallel iterators over a [`DashSet`].

use std::hash::{BuildHasher, Hash};
use std::ops::Deref;

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::prelude::*;

use super::map::{self, Source};
use crate::StripedSet;
use crate::compat::DashSet;

/// The items of a set that has been given up, from its `into_par_iter`.
#[must_use]
pub struct OwningIter<K>(map::OwningIter<K, ()>);

/// Read guards on a set's items, from its `par_iter`.
#[must_use]
pub struct Iter<'a, K>(map::Iter<'a, K, ()>);

/// An item of [`Iter`]: a [`RefMulti`](crate::compat::setref::multiple::RefMulti) that is `Send`.
pub struct ParRef<'a, K>(map::ParRef<'a, K, ()>);

impl<K> ParRef<'_, K> {
    /// The item, as it is stored.
    pub fn key(&self) -> &K {
        self.0.key()
    }
}

impl<K> Deref for ParRef<'_, K> {
    type Target = K;

    fn deref(&self) -> &K {
        self.key()
    }
}

impl<K: Send> ParallelIterator for OwningIter<K> {
    type Item = K;

    fn drive_unindexed<C: UnindexedConsumer<K>>(self, consumer: C) -> C::Result {
        self.0.map(|(item, ())| item).drive_unindexed(consumer)
    }
}

impl<'a, K: Send + Sync> ParallelIterator for Iter<'a, K> {
    type Item = ParRef<'a, K>;

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        self.0.map(ParRef).drive_unindexed(consumer)
    }
}

impl<K: Send, S> IntoParallelIterator for DashSet<K, S> {
    type Item = K;
    type Iter = OwningIter<K>;

    fn into_par_iter(self) -> Self::Iter {
        OwningIter(map::OwningIter(self.0.map.into_par_iter()))
    }
}

impl<'a, K: Hash + Eq + Send + Sync, S: BuildHasher + Sync> IntoParallelIterator
    for &'a DashSet<K, S>
{
    type Item = ParRef<'a, K>;
    type Iter = Iter<'a, K>;

    fn into_par_iter(self) -> Self::Iter {
        Iter(map::Iter(Source::Locked(&self.0.map)))
    }
}

impl<K: Hash + Eq + Send + Sync, S: BuildHasher + Sync> ParallelExtend<K> for &DashSet<K, S> {
    fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, items: I) {
        StripedSet::par_extend(&self.0, items);
    }
}

impl<K: Hash + Eq + Send + Sync, S: BuildHasher + Sync> ParallelExtend<K> for DashSet<K, S> {
    fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, items: I) {
        (&*self).par_extend(items);
    }
}

impl<K: Hash + Eq + Send + Sync, S: BuildHasher + Default + Sync> FromParallelIterator<K>
    for DashSet<K, S>
{
    fn from_par_iter<I: IntoParallelIterator<Item = K>>(items: I) -> Self {
        StripedSet::from_par_iter(items).into()
    }
}
