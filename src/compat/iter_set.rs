//! Iterators over a [`DashSet`](super::DashSet).

use std::hash::{BuildHasher, Hash};

use super::iter;
use super::setref::multiple::RefMulti;
use crate::StripedMap;

/// The items of a set that has been given up, from its `into_iter`.
#[must_use]
pub struct OwningIter<K, S>(pub(super) iter::OwningIter<K, (), S>);

/// Read guards on a set's items, from [`DashSet::iter`](super::DashSet::iter).
#[must_use]
pub struct Iter<'a, K, S, M>(iter::Iter<'a, K, (), S, M>);

impl<K, S> Iterator for OwningIter<K, S> {
    type Item = K;

    fn next(&mut self) -> Option<K> {
        self.0.next().map(|(item, ())| item)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<'a, K: Hash + Eq, S: BuildHasher, M> Iter<'a, K, S, M> {
    pub(super) fn new(map: &'a StripedMap<K, (), S>) -> Self {
        Self(iter::Iter::new(map))
    }
}

impl<'a, K: Hash + Eq, S: BuildHasher, M> Iterator for Iter<'a, K, S, M> {
    type Item = RefMulti<'a, K>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|entry| RefMulti(entry.0))
    }
}
