//! The standard traits of a [`LockFreeSet`].

use std::collections::HashSet;
use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::set::LockFreeSet;
use crate::LockFreeMap;
use crate::lock_free::{IntoIter, Iter};
use crate::probe::Probe;
use crate::set::iter::Items;

/// Takes the map as it is, in constant time.
impl<T, S, P: Probe> From<LockFreeMap<T, (), S, P>> for LockFreeSet<T, S, P> {
    fn from(map: LockFreeMap<T, (), S, P>) -> Self {
        Self { map }
    }
}

impl<T: Hash + Eq, const N: usize> From<[T; N]> for LockFreeSet<T> {
    fn from(items: [T; N]) -> Self {
        items.into_iter().collect()
    }
}

/// The new set draws its own hash function.
impl<T: Hash + Eq, H> From<HashSet<T, H>> for LockFreeSet<T> {
    fn from(items: HashSet<T, H>) -> Self {
        items.into_iter().collect()
    }
}

impl<T, S: Default, P: Probe> Default for LockFreeSet<T, S, P> {
    fn default() -> Self {
        Self {
            map: LockFreeMap::default(),
        }
    }
}

impl<T, S, P: Probe> fmt::Debug for LockFreeSet<T, S, P>
where
    T: Hash + Eq + fmt::Debug,
    S: BuildHasher,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut items = f.debug_set();
        self.for_each(|item| _ = items.entry(item));
        items.finish()
    }
}

impl<T: Hash + Eq + Clone, S: BuildHasher + Clone, P: Probe> Clone for LockFreeSet<T, S, P> {
    fn clone(&self) -> Self {
        self.map.clone().into()
    }
}

/// Meaningful while neither set is being written.
impl<T: Hash + Eq, S: BuildHasher, P: Probe> PartialEq for LockFreeSet<T, S, P> {
    fn eq(&self, other: &Self) -> bool {
        self.map == other.map
    }
}

impl<T: Hash + Eq, S: BuildHasher, P: Probe> Eq for LockFreeSet<T, S, P> {}

impl<T: Hash + Eq, S: BuildHasher + Default, P: Probe> FromIterator<T> for LockFreeSet<T, S, P> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let set = Self::default();
        set.insert_many(items);
        set
    }
}

impl<T: Hash + Eq, S: BuildHasher, P: Probe> Extend<T> for LockFreeSet<T, S, P> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.insert_many(items);
    }
}

impl<T: Hash + Eq, S: BuildHasher, P: Probe> Extend<T> for &LockFreeSet<T, S, P> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.insert_many(items);
    }
}

impl<T, S, P: Probe> IntoIterator for LockFreeSet<T, S, P> {
    type Item = T;
    type IntoIter = Items<IntoIter<T, (), P>>;

    fn into_iter(self) -> Self::IntoIter {
        Items(self.map.into_iter())
    }
}

impl<'a, T: Hash + Eq + Clone, S: BuildHasher, P: Probe> IntoIterator for &'a LockFreeSet<T, S, P> {
    type Item = T;
    type IntoIter = Items<Iter<'a, T, (), S, P>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
