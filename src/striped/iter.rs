//! Iterators over a [`StripedMap`]. None holds a lock between items.

use super::cursor::Cursor;
use super::map::StripedMap;
use super::raw::Remains;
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
            cursor: Cursor::new(map.span()),
            copied: Vec::new(),
        }
    }

    #[inline]
    fn next(&mut self, copy: impl Fn(&K, &V) -> T) -> Option<T> {
        while self.copied.is_empty() {
            let read = self.map.read_next(&mut self.cursor, |key, value| {
                self.copied.push(copy(key, value))
            });
            if read.is_none() {
                // The map may have had no table yet, and get one later.
                self.cursor = Cursor::new(crate::common::span::Span::EMPTY);
                break;
            }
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

crate::common::std_traits::cloning_iterators!([S] K: Hash + Eq, S: BuildHasher);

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
    /// ```
    /// assert!(tidemap::StripedMap::from([("a", 1)]).values().eq([1]));
    /// ```
    pub fn values(&self) -> Values<'_, K, V, S>
    where
        V: Clone,
    {
        Values(Copies::new(self))
    }

    /// Removes and yields the entries, a bucket at a time. Dropping the iterator removes those
    /// that it has not reached.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1), ("b", 2)]);
    /// assert_eq!(map.drain().map(|(_, n)| n).sum::<i32>(), 3);
    /// assert!(map.is_empty());
    /// ```
    pub fn drain(&self) -> Drain<'_, K, V, S> {
        let cursor = Some(Cursor::new(self.span()));
        let mut shelves = self.drained.0.lock();
        let shelf = shelves.iter().position(Option::is_none).unwrap_or_else(|| {
            shelves.push(None);
            shelves.len() - 1
        });
        shelves[shelf] = Some(Vec::new());
        Drain {
            map: self,
            cursor,
            shelf,
        }
    }
}

/// Entries that each `Drain` has removed and not yet yielded. They stay with the map, so that
/// they are dropped with it even if the iterator is forgotten.
pub(super) struct Drained<K, V>(parking_lot::Mutex<Vec<Shelf<K, V>>>);

type Shelf<K, V> = Option<Vec<(K, V)>>;

impl<K, V> Drained<K, V> {
    pub(super) const fn new() -> Self {
        Self(parking_lot::Mutex::new(Vec::new()))
    }
}

/// The entries of a map as they are removed, from [`StripedMap::drain`].
pub struct Drain<'a, K: Hash + Eq, V, S: BuildHasher = UniversalState> {
    map: &'a StripedMap<K, V, S>,
    cursor: Option<Cursor>,
    shelf: usize,
}

impl<K: Hash + Eq, V, S: BuildHasher> Iterator for Drain<'_, K, V, S> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let shelves = &self.map.drained.0;
        if let Some(entry) = shelves.lock()[self.shelf].as_mut()?.pop() {
            return Some(entry);
        }
        let mut taken = Vec::new();
        while taken.is_empty() {
            if self
                .map
                .extract_next(self.cursor.as_mut()?, |_, _| false, &mut taken)
                .is_none()
            {
                self.cursor = None;
                self.map.finish_resize();
            }
        }
        shelves.lock()[self.shelf].insert(taken).pop()
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> FusedIterator for Drain<'_, K, V, S> {}

impl<K: Hash + Eq, V, S: BuildHasher> Drop for Drain<'_, K, V, S> {
    fn drop(&mut self) {
        let _unyielded = self.map.drained.0.lock()[self.shelf].take();
        // A panic leaves the other buckets as they are, rather than run more of the code that may have caused it.
        if let Some(cursor) = self.cursor.as_mut().filter(|_| !std::thread::panicking()) {
            self.map.sweep(cursor, |_, _| false);
        }
    }
}

/// The entries of a map that has been given up, from its `into_iter`.
///
/// ```
/// let map = tidemap::StripedMap::from([("a", std::sync::Mutex::new(1))]);
/// assert_eq!(map.into_iter().count(), 1);
/// ```
#[must_use]
pub struct IntoIter<K, V> {
    remains: Option<Remains<(K, V)>>,
    cursor: Cursor,
    taken: Vec<(K, V)>,
    /// Unknown once the iterator has been split.
    left: Option<usize>,
}

impl<K, V, S> IntoIterator for StripedMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> IntoIter<K, V> {
        let (cursor, left) = (Cursor::new(self.span()), Some(self.len()));
        IntoIter {
            remains: self.table.take().map(Remains::new),
            cursor,
            taken: Vec::new(),
            left,
        }
    }
}

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        while self.taken.is_empty() {
            let remains = self.remains.as_ref()?;
            let hash = self.cursor.next(|later| remains.prefetch(later))?;
            self.cursor.cover(hash, remains.take(hash, &mut self.taken));
        }
        self.left = self.left.map(|left| left - 1);
        self.taken.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left.unwrap_or(0), self.left)
    }
}

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}

impl<K, V> FusedIterator for IntoIter<K, V> {}

#[cfg(feature = "rayon")]
impl<K, V> IntoIter<K, V> {
    /// Hands over half of the buckets that are left.
    pub(crate) fn split(&mut self) -> Option<Self> {
        let cursor = self.cursor.split()?;
        self.left = None;
        Some(Self {
            remains: self.remains.as_ref().map(Remains::share),
            cursor,
            taken: Vec::new(),
            left: None,
        })
    }
}
