//! Iterators over a [`DashMap`].

use std::hash::{BuildHasher, Hash, RandomState};
use std::iter::FusedIterator;
use std::marker::PhantomData;

use super::DashMap;
use super::mapref::multiple::{RefMulti, RefMutMulti};
use crate::StripedMap;
use crate::striped::IntoIter;
use crate::striped::guard::{Refs, RefsMut};

/// The entries of a map that has been given up, from its `into_iter`.
#[must_use]
pub struct OwningIter<K, V, S = RandomState>(IntoIter<K, V>, PhantomData<fn() -> S>);

/// Read guards on a map's entries, from [`DashMap::iter`].
#[must_use]
pub struct Iter<'a, K, V, S = RandomState, M = DashMap<K, V, S>> {
    map: &'a StripedMap<K, V, S>,
    walk: Refs<'a, K, V, S>,
    owner: PhantomData<fn() -> M>,
}

/// Write guards on a map's entries, from [`DashMap::iter_mut`].
#[must_use]
pub struct IterMut<'a, K, V, S = RandomState, M = DashMap<K, V, S>> {
    walk: RefsMut<'a, K, V, S>,
    owner: PhantomData<fn() -> M>,
}

impl<K, V, S> OwningIter<K, V, S> {
    pub(super) fn new(map: StripedMap<K, V, S>) -> Self {
        Self(map.into_iter(), PhantomData)
    }
}

impl<K, V, S> Iterator for OwningIter<K, V, S> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, V, S> FusedIterator for OwningIter<K, V, S> {}

impl<'a, K: Hash + Eq, V, S: BuildHasher, M> Iter<'a, K, V, S, M> {
    pub(super) fn new(map: &'a StripedMap<K, V, S>) -> Self {
        Self {
            map,
            walk: map.refs(),
            owner: PhantomData,
        }
    }
}

/// As in dashmap, the clone starts from the beginning.
impl<K: Hash + Eq, V, S: BuildHasher> Clone for Iter<'_, K, V, S> {
    fn clone(&self) -> Self {
        Self::new(self.map)
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, M> Iterator for Iter<'a, K, V, S, M> {
    type Item = RefMulti<'a, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.walk.next().map(RefMulti)
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, M> IterMut<'a, K, V, S, M> {
    pub(super) fn new(map: &'a StripedMap<K, V, S>) -> Self {
        Self {
            walk: map.refs_mut(),
            owner: PhantomData,
        }
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, M> Iterator for IterMut<'a, K, V, S, M> {
    type Item = RefMutMulti<'a, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.walk.next().map(RefMutMulti)
    }
}
