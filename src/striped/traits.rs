//! The standard traits of a [`StripedMap`].

use super::iter::Iter;
use super::map::StripedMap;
use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::panic::{RefUnwindSafe, UnwindSafe};

/// It never waits. If a writer holds a stripe, its entries are left out and the list ends in `..`.
impl<K: Hash + Eq + fmt::Debug, V: fmt::Debug, S: BuildHasher> fmt::Debug for StripedMap<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries = f.debug_map();
        match self.for_each_unlocked(|key, value| _ = entries.entry(key, value)) {
            true => entries.finish(),
            false => entries.finish_non_exhaustive(),
        }
    }
}

/// Copies the entries that iteration meets. Reserved capacity is not copied.
impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher + Clone> Clone for StripedMap<K, V, S> {
    fn clone(&self) -> Self {
        let twin = self.empty_twin();
        twin.insert_many(self.iter());
        twin
    }
}

/// Meaningful while neither map is being written.
impl<K: Hash + Eq, V: PartialEq, S: BuildHasher> PartialEq for StripedMap<K, V, S> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.is_within(other)
    }
}

impl<K: Hash + Eq, V: Eq, S: BuildHasher> Eq for StripedMap<K, V, S> {}

impl<K: Hash + Eq, V, S: BuildHasher + Default> FromIterator<(K, V)> for StripedMap<K, V, S> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        let map = Self::default();
        map.insert_many(pairs);
        map
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Extend<(K, V)> for &StripedMap<K, V, S> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, pairs: I) {
        self.insert_many(pairs);
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Extend<(K, V)> for StripedMap<K, V, S> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, pairs: I) {
        self.insert_many(pairs);
    }
}

impl<'a, K: Hash + Eq + Copy, V: Copy, S: BuildHasher> Extend<(&'a K, &'a V)>
    for StripedMap<K, V, S>
{
    fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, pairs: I) {
        self.insert_many(pairs.into_iter().map(|(&key, &value)| (key, value)));
    }
}

impl<K: Hash + Eq, V, const N: usize> From<[(K, V); N]> for StripedMap<K, V> {
    fn from(pairs: [(K, V); N]) -> Self {
        pairs.into_iter().collect()
    }
}

/// The new map draws its own hash function.
impl<K: Hash + Eq, V, T> From<HashMap<K, V, T>> for StripedMap<K, V> {
    fn from(pairs: HashMap<K, V, T>) -> Self {
        pairs.into_iter().collect()
    }
}

impl<'a, K: Hash + Eq + Clone, V: Clone, S: BuildHasher> IntoIterator for &'a StripedMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = Iter<'a, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

// A panic leaves the map whole, which is what these two traits ask.
impl<K, V, S> UnwindSafe for StripedMap<K, V, S> where (K, V, S): UnwindSafe {}
impl<K, V, S> RefUnwindSafe for StripedMap<K, V, S> where (K, V, S): RefUnwindSafe {}
