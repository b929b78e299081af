//! Iterators over a [`StripedMap`]. None holds a lock between items.

use super::map::StripedMap;
use super::raw::Cursor;
use crate::hash::UniversalState;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;

/// Copies out one bucket at a time.
struct Copies<'a, K, V, S, T> {
    map: &'a StripedMap<K, V, S>,
    cursor: Cursor,
    copied: Vec<T>,
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, T> Copies<'a, K, V, S, T> {
    fn new(map: &'a StripedMap<K, V, S>) -> Self {
        Self {
            map,
            cursor: map.walk(),
            copied: Vec::new(),
        }
    }

    #[inline]
    fn next(&mut self, copy: impl Fn(&K, &V) -> T) -> Option<T> {
        while self.copied.is_empty() {
            self.map.read_next(&mut self.cursor, |key, value| {
                self.copied.push(copy(key, value));
            })?;
            self.copied.reverse();
        }
        self.copied.pop()
    }
}

/// Clones of a map's entries, from [`StripedMap::iter`].
#[must_use]
pub struct Iter<'a, K, V, S = UniversalState>(Copies<'a, K, V, S, (K, V)>);

/// Clones of a map's keys, from [`StripedMap::keys`].
#[must_use]
pub struct Keys<'a, K, V, S = UniversalState>(Copies<'a, K, V, S, K>);

/// Clones of a map's values, from [`StripedMap::values`].
#[must_use]
pub struct Values<'a, K, V, S = UniversalState>(Copies<'a, K, V, S, V>);

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher> Iterator for Iter<'_, K, V, S> {
    type Item = (K, V);

    #[inline]
    fn next(&mut self) -> Option<(K, V)> {
        self.0.next(|key, value| (key.clone(), value.clone()))
    }
}

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher> FusedIterator for Iter<'_, K, V, S> {}

impl<K: Hash + Eq + Clone, V, S: BuildHasher> Iterator for Keys<'_, K, V, S> {
    type Item = K;

    #[inline]
    fn next(&mut self) -> Option<K> {
        self.0.next(|key, _| key.clone())
    }
}

impl<K: Hash + Eq + Clone, V, S: BuildHasher> FusedIterator for Keys<'_, K, V, S> {}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> Iterator for Values<'_, K, V, S> {
    type Item = V;

    #[inline]
    fn next(&mut self) -> Option<V> {
        self.0.next(|_, value| value.clone())
    }
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher> FusedIterator for Values<'_, K, V, S> {}

#[cfg(feature = "rayon")]
impl<K, V, S> Iter<'_, K, V, S> {
    pub(crate) fn check_read(&self) {
        self.0.map.check_read();
    }

    /// Hands over half of the buckets that are left.
    pub(crate) fn split(&mut self) -> Option<Self> {
        Some(Self(Copies {
            map: self.0.map,
            cursor: self.0.cursor.split()?,
            copied: Vec::new(),
        }))
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> StripedMap<K, V, S> {
    /// Clones of the entries, in no particular order. No lock is held in the loop's body, so it
    /// may use the map.
    ///
    /// A key that is present throughout comes exactly once, whatever resizes happen. Any other
    /// comes at most once for each time that it was inserted.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones): use
    /// [`for_each_mut`](Self::for_each_mut).
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1), ("b", 2)]);
    /// for (key, value) in map.iter() {
    ///     map.insert(key, value * 10);
    /// }
    /// assert_eq!(map.get("b"), Some(20));
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, S>
    where
        K: Clone,
        V: Clone,
    {
        Iter(Copies::new(self))
    }

    /// The keys of [`iter`](Self::iter).
    ///
    /// ```
    /// assert!(tidemap::StripedMap::from([("a", 1)]).keys().eq(["a"]));
    /// ```
    pub fn keys(&self) -> Keys<'_, K, V, S>
    where
        K: Clone,
    {
        Keys(Copies::new(self))
    }

    /// The values of [`iter`](Self::iter).
    ///
    /// Changing a clone [changes nothing in the map](Self#clones): use
    /// [`for_each_mut`](Self::for_each_mut).
    ///
    /// ```
    /// assert!(tidemap::StripedMap::from([("a", 1)]).values().eq([1]));
    /// ```
    pub fn values(&self) -> Values<'_, K, V, S>
    where
        V: Clone,
    {
        Values(Copies::new(self))
    }
}
