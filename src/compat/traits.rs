//! The standard traits and the operators of the map and the set.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::ops::{BitAnd, BitOr, Shl, Shr, Sub};

use super::iter::{Iter, OwningIter};
use super::mapref::multiple::RefMulti;
use super::mapref::one::{Ref, RefMut};
use super::{DashMap, DashSet, iter_set};
use crate::{StripedMap, StripedSet};

/// What dashmap asks of the last parameter of its iterators. It is here so that such bounds
/// compile, and has no methods: those of dashmap's trait expose its shards.
pub trait Map<'a, K, V, S> {}

impl<K, V, S> Map<'_, K, V, S> for DashMap<K, V, S> {}

impl<K, V, S> From<StripedMap<K, V, S>> for DashMap<K, V, S> {
    fn from(map: StripedMap<K, V, S>) -> Self {
        Self::around(map)
    }
}

impl<K, V, S> From<DashMap<K, V, S>> for StripedMap<K, V, S> {
    fn from(map: DashMap<K, V, S>) -> Self {
        map.map
    }
}

impl<K, V, S> AsRef<StripedMap<K, V, S>> for DashMap<K, V, S> {
    fn as_ref(&self) -> &StripedMap<K, V, S> {
        &self.map
    }
}

impl<K, V, S: Default> Default for DashMap<K, V, S> {
    fn default() -> Self {
        Self::around(StripedMap::default())
    }
}

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher + Clone> Clone for DashMap<K, V, S> {
    fn clone(&self) -> Self {
        Self::around(self.map.clone())
    }
}

impl<K: Hash + Eq + fmt::Debug, V: fmt::Debug, S: BuildHasher> fmt::Debug for DashMap<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.map.fmt(f)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Extend<(K, V)> for DashMap<K, V, S> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, pairs: I) {
        self.map.insert_many(pairs);
    }
}

impl<K: Hash + Eq, V, S: BuildHasher + Default> FromIterator<(K, V)> for DashMap<K, V, S> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        Self::around(StripedMap::from_iter(pairs))
    }
}

impl<K, V, S> IntoIterator for DashMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = OwningIter<K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        OwningIter::new(self.map)
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher> IntoIterator for &'a DashMap<K, V, S> {
    type Item = RefMulti<'a, K, V>;
    type IntoIter = Iter<'a, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// `&map << (key, value)` is [`insert`](DashMap::insert).
impl<K: Hash + Eq, V, S: BuildHasher> Shl<(K, V)> for &DashMap<K, V, S> {
    type Output = Option<V>;

    fn shl(self, (key, value): (K, V)) -> Option<V> {
        self.insert(key, value)
    }
}

/// `&map >> &key` is [`get`](DashMap::get), but panics if the key is absent.
impl<'a, K: Hash + Eq + Borrow<Q>, V, S: BuildHasher, Q: Hash + Eq + ?Sized> Shr<&Q>
    for &'a DashMap<K, V, S>
{
    type Output = Ref<'a, K, V>;

    #[track_caller]
    fn shr(self, key: &Q) -> Self::Output {
        self.get(key).expect("the key after `>>` is not in the map")
    }
}

/// `&map | &key` is [`get_mut`](DashMap::get_mut), but panics if the key is absent.
impl<'a, K: Hash + Eq + Borrow<Q>, V, S: BuildHasher, Q: Hash + Eq + ?Sized> BitOr<&Q>
    for &'a DashMap<K, V, S>
{
    type Output = RefMut<'a, K, V>;

    #[track_caller]
    fn bitor(self, key: &Q) -> Self::Output {
        self.get_mut(key)
            .expect("the key after `|` is not in the map")
    }
}

/// `&map - &key` is [`remove`](DashMap::remove).
impl<K: Hash + Eq + Borrow<Q>, V, S: BuildHasher, Q: Hash + Eq + ?Sized> Sub<&Q>
    for &DashMap<K, V, S>
{
    type Output = Option<(K, V)>;

    fn sub(self, key: &Q) -> Option<(K, V)> {
        self.remove(key)
    }
}

/// `&map & &key` is [`contains_key`](DashMap::contains_key).
impl<K: Hash + Eq + Borrow<Q>, V, S: BuildHasher, Q: Hash + Eq + ?Sized> BitAnd<&Q>
    for &DashMap<K, V, S>
{
    type Output = bool;

    fn bitand(self, key: &Q) -> bool {
        self.contains_key(key)
    }
}

impl<K, S> From<StripedSet<K, S>> for DashSet<K, S> {
    fn from(set: StripedSet<K, S>) -> Self {
        Self(set)
    }
}

impl<K, S> From<DashSet<K, S>> for StripedSet<K, S> {
    fn from(set: DashSet<K, S>) -> Self {
        set.0
    }
}

impl<K, S> AsRef<StripedSet<K, S>> for DashSet<K, S> {
    fn as_ref(&self) -> &StripedSet<K, S> {
        &self.0
    }
}

impl<K, S: Default> Default for DashSet<K, S> {
    fn default() -> Self {
        Self(StripedSet::default())
    }
}

impl<K: Hash + Eq + Clone, S: BuildHasher + Clone> Clone for DashSet<K, S> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// As in dashmap, it prints like a map with values of `()`.
impl<K: Hash + Eq + fmt::Debug, S: BuildHasher> fmt::Debug for DashSet<K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.map.fmt(f)
    }
}

impl<K: Hash + Eq, S: BuildHasher> Extend<K> for DashSet<K, S> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, items: I) {
        self.0.insert_many(items);
    }
}

impl<K: Hash + Eq, S: BuildHasher + Default> FromIterator<K> for DashSet<K, S> {
    fn from_iter<I: IntoIterator<Item = K>>(items: I) -> Self {
        Self(StripedSet::from_iter(items))
    }
}

impl<K, S> IntoIterator for DashSet<K, S> {
    type Item = K;
    type IntoIter = iter_set::OwningIter<K, S>;

    fn into_iter(self) -> Self::IntoIter {
        iter_set::OwningIter(OwningIter::new(self.0.map))
    }
}
