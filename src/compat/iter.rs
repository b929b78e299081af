//! Iterators over a [`DashMap`].

use std::hash::{BuildHasher, Hash, RandomState};
use std::iter::FusedIterator;
use std::marker::PhantomData;

use parking_lot::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::DashMap;
use super::mapref::multiple::{RefMulti, RefMutMulti};
use crate::StripedMap;
use crate::striped::IntoIter;
use crate::striped::guard::{Refs, RefsMut};

/// Keeps an `IterMut` from running beside an `Iter` that takes the stripes in another order: if
/// the items of both were kept, the two would deadlock.
///
/// An `Iter` never waits for it. One that gets a share has the map's usual order, and any other
/// that of `IterMut`. An `IterMut` waits for it before it holds a stripe.
pub(super) type Gate = RwLock<()>;

/// The entries of a map that has been given up, from its `into_iter`.
#[must_use]
pub struct OwningIter<K, V, S = RandomState>(IntoIter<K, V>, PhantomData<fn() -> S>);

/// Read guards on a map's entries, from [`DashMap::iter`].
#[must_use]
pub struct Iter<'a, K, V, S = RandomState, M = DashMap<K, V, S>> {
    map: &'a StripedMap<K, V, S>,
    walk: Refs<'a, K, V, S>,
    /// A set has none, as it has no `iter_mut`.
    gate: Option<&'a Gate>,
    begun: bool,
    pass: Option<RwLockReadGuard<'a, ()>>,
    owner: PhantomData<fn() -> M>,
}

/// Write guards on a map's entries, from [`DashMap::iter_mut`].
#[must_use]
pub struct IterMut<'a, K, V, S = RandomState, M = DashMap<K, V, S>> {
    map: &'a StripedMap<K, V, S>,
    walk: RefsMut<'a, K, V, S>,
    /// Until the first item.
    gate: Option<&'a Gate>,
    pass: Option<RwLockWriteGuard<'a, ()>>,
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
    pub(super) fn new(map: &'a StripedMap<K, V, S>, gate: Option<&'a Gate>) -> Self {
        Self {
            map,
            walk: map.refs(),
            gate,
            begun: false,
            pass: None,
            owner: PhantomData,
        }
    }
}

/// As in dashmap, the clone starts from the beginning.
impl<K: Hash + Eq, V, S: BuildHasher> Clone for Iter<'_, K, V, S> {
    fn clone(&self) -> Self {
        Self::new(self.map, self.gate)
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, M> Iterator for Iter<'a, K, V, S, M> {
    type Item = RefMulti<'a, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if let (false, Some(gate)) = (std::mem::replace(&mut self.begun, true), self.gate) {
            self.pass = gate.try_read();
            if self.pass.is_none() {
                self.walk.follow_write_order();
            }
        }
        let item = self.walk.next();
        if item.is_none() {
            self.pass = None;
        }
        item.map(RefMulti)
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, M> IterMut<'a, K, V, S, M> {
    pub(super) fn new(map: &'a StripedMap<K, V, S>, gate: &'a Gate) -> Self {
        Self {
            map,
            walk: map.refs_mut(),
            gate: Some(gate),
            pass: None,
            owner: PhantomData,
        }
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, M> Iterator for IterMut<'a, K, V, S, M> {
    type Item = RefMutMulti<'a, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if let Some(gate) = self.gate {
            self.map.check_write();
            (self.gate, self.pass) = (None, Some(gate.write()));
        }
        let item = self.walk.next();
        if item.is_none() {
            self.pass = None;
        }
        item.map(RefMutMulti)
    }
}
