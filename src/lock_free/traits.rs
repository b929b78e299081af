//! The standard traits of a [`LockFreeMap`].

use super::iter::Iter;
use super::map::LockFreeMap;
use crate::probe::Probe;
use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::panic::{RefUnwindSafe, UnwindSafe};

impl<K: Hash + Eq + fmt::Debug, V: fmt::Debug, S: BuildHasher, P: Probe> fmt::Debug
    for LockFreeMap<K, V, S, P>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries = f.debug_map();
        self.for_each(|key, value| _ = entries.entry(key, value));
        entries.finish()
    }
}

/// Copies the entries that iteration meets. Reserved capacity is not copied.
impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher + Clone, P: Probe> Clone
    for LockFreeMap<K, V, S, P>
{
    fn clone(&self) -> Self {
        let twin = self.empty_twin();
        twin.insert_many(self.iter());
        twin
    }
}

/// Meaningful while neither map is being written.
impl<K: Hash + Eq, V: PartialEq, S: BuildHasher, P: Probe> PartialEq for LockFreeMap<K, V, S, P> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.is_within(other)
    }
}

impl<K: Hash + Eq, V: Eq, S: BuildHasher, P: Probe> Eq for LockFreeMap<K, V, S, P> {}

impl<K: Hash + Eq, V, S: BuildHasher + Default, P: Probe> FromIterator<(K, V)>
    for LockFreeMap<K, V, S, P>
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        let map = Self::default();
        map.insert_many(pairs);
        map
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> Extend<(K, V)> for &LockFreeMap<K, V, S, P> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, pairs: I) {
        self.insert_many(pairs);
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> Extend<(K, V)> for LockFreeMap<K, V, S, P> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, pairs: I) {
        self.insert_many(pairs);
    }
}

impl<'a, K: Hash + Eq + Copy, V: Copy, S: BuildHasher, P: Probe> Extend<(&'a K, &'a V)>
    for LockFreeMap<K, V, S, P>
{
    fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, pairs: I) {
        self.insert_many(pairs.into_iter().map(|(&key, &value)| (key, value)));
    }
}

impl<K: Hash + Eq, V, const N: usize> From<[(K, V); N]> for LockFreeMap<K, V> {
    fn from(pairs: [(K, V); N]) -> Self {
        pairs.into_iter().collect()
    }
}

/// The new map draws its own hash function.
impl<K: Hash + Eq, V, T> From<HashMap<K, V, T>> for LockFreeMap<K, V> {
    fn from(pairs: HashMap<K, V, T>) -> Self {
        pairs.into_iter().collect()
    }
}

impl<'a, K: Hash + Eq + Clone, V: Clone, S: BuildHasher, P: Probe> IntoIterator
    for &'a LockFreeMap<K, V, S, P>
{
    type Item = (K, V);
    type IntoIter = Iter<'a, K, V, S, P>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

// A panic leaves the map whole, which is what these two traits ask.
impl<K, V, S, P> UnwindSafe for LockFreeMap<K, V, S, P> where (K, V, S): UnwindSafe {}
impl<K, V, S, P> RefUnwindSafe for LockFreeMap<K, V, S, P> where (K, V, S): RefUnwindSafe {}
