//! Parallel iterators over a [`DashMap`].

use std::hash::{BuildHasher, Hash};
use std::ops::{Deref, DerefMut};

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::prelude::*;

use crate::StripedMap;
use crate::compat::DashMap;
use crate::striped::IntoIter;
use crate::striped::guard::{Lender, Loans, SendRef, SendRefMut};

/// The entries of a map that has been given up, from its `into_par_iter`.
#[must_use]
pub struct OwningIter<K, V>(pub(super) crate::rayon::ParIter<IntoIter<K, V>>);

/// Read guards on a map's entries, from its `par_iter`.
#[must_use]
pub struct Iter<'a, K, V>(pub(super) Source<'a, K, V>);

pub(super) enum Source<'a, K, V> {
    Locked(&'a dyn Lender<(K, V)>),
    ReadOnly(Vec<&'a (K, V)>),
}

/// Write guards on a map's entries, from [`DashMap::par_iter_mut`].
#[must_use]
pub struct IterMut<'a, K, V>(&'a dyn Lender<(K, V)>);

/// An item of [`Iter`]: a [`RefMulti`](crate::compat::mapref::multiple::RefMulti) that is `Send`.
pub struct ParRef<'a, K, V>(SendRef<'a, (K, V)>);

/// An item of [`IterMut`]: a [`RefMutMulti`](crate::compat::mapref::multiple::RefMutMulti) that is
/// `Send`.
pub struct ParRefMut<'a, K, V>(SendRefMut<'a, (K, V)>);

impl<K, V> ParRef<'_, K, V> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        &self.0.get().0
    }

    /// The value.
    pub fn value(&self) -> &V {
        &self.0.get().1
    }

    /// The key and the value.
    pub fn pair(&self) -> (&K, &V) {
        (self.key(), self.value())
    }
}

impl<K, V> Deref for ParRef<'_, K, V> {
    type Target = V;

    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V> ParRefMut<'_, K, V> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// The value.
    pub fn value(&self) -> &V {
        self.pair().1
    }

    /// The value, to change.
    pub fn value_mut(&mut self) -> &mut V {
        self.pair_mut().1
    }

    /// The key and the value.
    pub fn pair(&self) -> (&K, &V) {
        let (key, value) = self.0.get();
        (key, value)
    }

    /// The key, and the value to change.
    pub fn pair_mut(&mut self) -> (&K, &mut V) {
        let (key, value) = self.0.get_mut();
        (key, value)
    }
}

impl<K, V> Deref for ParRefMut<'_, K, V> {
    type Target = V;

    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V> DerefMut for ParRefMut<'_, K, V> {
    fn deref_mut(&mut self) -> &mut V {
        self.value_mut()
    }
}

impl<K: Send, V: Send> ParallelIterator for OwningIter<K, V> {
    type Item = (K, V);

    fn drive_unindexed<C: UnindexedConsumer<(K, V)>>(self, consumer: C) -> C::Result {
        self.0.drive_unindexed(consumer)
    }
}

impl<'a, K: Send + Sync, V: Send + Sync> ParallelIterator for Iter<'a, K, V> {
    type Item = ParRef<'a, K, V>;

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        match self.0 {
            Source::Locked(map) => {
                let entries = Loans::reading(map).par_bridge().flatten_iter();
                entries.map(ParRef).drive_unindexed(consumer)
            }
            Source::ReadOnly(entries) => {
                let entries = entries.into_par_iter().map(SendRef::unlocked);
                entries.map(ParRef).drive_unindexed(consumer)
            }
        }
    }
}

impl<'a, K: Send + Sync, V: Send + Sync> ParallelIterator for IterMut<'a, K, V> {
    type Item = ParRefMut<'a, K, V>;

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        let entries = Loans::writing(self.0).par_bridge().flatten_iter();
        entries.map(ParRefMut).drive_unindexed(consumer)
    }
}

impl<K: Hash + Eq + Send + Sync, V: Send + Sync, S: BuildHasher + Sync> DashMap<K, V, S> {
    /// [`iter_mut`](Self::iter_mut) on all threads. [The module](super) has an example.
    pub fn par_iter_mut(&self) -> IterMut<'_, K, V> {
        IterMut(&self.map)
    }
}

impl<K: Send, V: Send, S> IntoParallelIterator for DashMap<K, V, S> {
    type Item = (K, V);
    type Iter = OwningIter<K, V>;

    fn into_par_iter(self) -> Self::Iter {
        OwningIter(self.map.into_par_iter())
    }
}

impl<'a, K: Hash + Eq + Send + Sync, V: Send + Sync, S: BuildHasher + Sync> IntoParallelIterator
    for &'a DashMap<K, V, S>
{
    type Item = ParRef<'a, K, V>;
    type Iter = Iter<'a, K, V>;

    fn into_par_iter(self) -> Self::Iter {
        Iter(Source::Locked(&self.map))
    }
}

impl<'a, K: Hash + Eq + Send + Sync, V: Send + Sync, S: BuildHasher + Sync> IntoParallelIterator
    for &'a mut DashMap<K, V, S>
{
    type Item = ParRefMut<'a, K, V>;
    type Iter = IterMut<'a, K, V>;

    fn into_par_iter(self) -> Self::Iter {
        IterMut(&self.map)
    }
}

impl<K: Hash + Eq + Send + Sync, V: Send + Sync, S: BuildHasher + Sync> ParallelExtend<(K, V)>
    for &DashMap<K, V, S>
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, pairs: I) {
        StripedMap::par_extend(&self.map, pairs);
    }
}

impl<K: Hash + Eq + Send + Sync, V: Send + Sync, S: BuildHasher + Sync> ParallelExtend<(K, V)>
    for DashMap<K, V, S>
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, pairs: I) {
        (&*self).par_extend(pairs);
    }
}

impl<K: Hash + Eq + Send + Sync, V: Send + Sync, S: BuildHasher + Default + Sync>
    FromParallelIterator<(K, V)> for DashMap<K, V, S>
{
    fn from_par_iter<I: IntoParallelIterator<Item = (K, V)>>(pairs: I) -> Self {
        StripedMap::from_par_iter(pairs).into()
    }
}
