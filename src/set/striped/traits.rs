//! The standard traits of a [`StripedSet`].

use std::collections::HashSet;
use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::set::StripedSet;
use crate::StripedMap;
use crate::set::iter::Items;
use crate::striped::{IntoIter, Iter};

/// Takes the map as it is, in constant time.
impl<T, S> From<StripedMap<T, (), S>> for StripedSet<T, S> {
    fn from(map: StripedMap<T, (), S>) -> Self {
        Self { map }
    }
}

impl<T: Hash + Eq, const N: usize> From<[T; N]> for StripedSet<T> {
    fn from(items: [T; N]) -> Self {
        items.into_iter().collect()
    }
}

/// The new set draws its own hash function.
impl<T: Hash + Eq, H> From<HashSet<T, H>> for StripedSet<T> {
    fn from(items: HashSet<T, H>) -> Self {
        items.into_iter().collect()
    }
}

impl<T, S: Default> Default for StripedSet<T, S> {
    fn default() -> Self {
        Self {
            map: StripedMap::default(),
        }
    }
}

/// It never waits, and is allowed in any closure: `..` stands for items under a locked stripe.
impl<T, S> fmt::Debug for StripedSet<T, S>
where
    T: Hash + Eq + fmt::Debug,
    S: BuildHasher,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut items = f.debug_set();
        match self.map.for_each_unlocked(|item, ()| _ = items.entry(item)) {
            true => items.finish(),
            false => items.finish_non_exhaustive(),
        }
    }
}

impl<T: Hash + Eq + Clone, S: BuildHasher + Clone> Clone for StripedSet<T, S> {
    fn clone(&self) -> Self {
        self.map.clone().into()
    }
}

/// Meaningful while neither set is being written.
impl<T: Hash + Eq, S: BuildHasher> PartialEq for StripedSet<T, S> {
    fn eq(&self, other: &Self) -> bool {
        self.map == other.map
    }
}

impl<T: Hash + Eq, S: BuildHasher> Eq for StripedSet<T, S> {}

impl<T: Hash + Eq, S: BuildHasher + Default> FromIterator<T> for StripedSet<T, S> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let set = Self::default();
        set.insert_many(items);
        set
    }
}

impl<T: Hash + Eq, S: BuildHasher> Extend<T> for StripedSet<T, S> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.insert_many(items);
    }
}

impl<T: Hash + Eq, S: BuildHasher> Extend<T> for &StripedSet<T, S> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        self.insert_many(items);
    }
}

impl<T, S> IntoIterator for StripedSet<T, S> {
    type Item = T;
    type IntoIter = Items<IntoIter<T, ()>>;

    fn into_iter(self) -> Self::IntoIter {
        Items(self.map.into_iter())
    }
}

impl<'a, T: Hash + Eq + Clone, S: BuildHasher> IntoIterator for &'a StripedSet<T, S> {
    type Item = T;
    type IntoIter = Items<Iter<'a, T, (), S>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
