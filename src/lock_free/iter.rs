//! Iterators over a [`LockFreeMap`]. Only those of the pinned view hold a pin between items.

use super::map::LockFreeMap;
use super::pinned::Pinned;
use super::raw::{KeyHash, Remains};
use crate::common::span::Span;
use crate::hash::UniversalState;
use crate::probe::{Linear, Probe};
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;

/// Copies out one batch at a time.
struct Copies<'a, K, V, S, P, T> {
    map: &'a LockFreeMap<K, V, S, P>,
    span: Span,
    copied: Vec<T>,
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, P: Probe, T> Copies<'a, K, V, S, P, T> {
    fn new(map: &'a LockFreeMap<K, V, S, P>) -> Self {
        Self {
            map,
            span: map.span(),
            copied: Vec::new(),
        }
    }

    #[inline]
    fn next(&mut self, copy: impl Fn(&K, &V) -> T) -> Option<T> {
        while self.copied.is_empty() {
            self.map.read_next(&mut self.span, |key, value| {
                self.copied.push(copy(key, value))
            })?;
        }
        self.copied.pop()
    }
}

/// Clones of a map's entries, from [`LockFreeMap::iter`].
#[must_use]
pub struct Iter<'a, K, V, S = UniversalState, P = Linear>(Copies<'a, K, V, S, P, (K, V)>);

/// Clones of a map's keys, from [`LockFreeMap::keys`].
#[must_use]
pub struct Keys<'a, K, V, S = UniversalState, P = Linear>(Copies<'a, K, V, S, P, K>);

/// Clones of a map's values, from [`LockFreeMap::values`].
#[must_use]
pub struct Values<'a, K, V, S = UniversalState, P = Linear>(Copies<'a, K, V, S, P, V>);

crate::common::std_traits::cloning_iterators!([S, P] K: Hash + Eq, S: BuildHasher, P: Probe);

#[cfg(feature = "rayon")]
impl<K, V, S, P> Iter<'_, K, V, S, P> {
    /// Hands over half of the parts that are left.
    pub(crate) fn split(&mut self) -> Option<Self> {
        Some(Self(Copies {
            map: self.0.map,
            span: self.0.span.split()?,
            copied: Vec::new(),
        }))
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> LockFreeMap<K, V, S, P> {
    /// Clones of the entries, in no particular order. The loop's body may use the map, and the
    /// thread is not pinned in it.
    ///
    /// A key that is present throughout comes exactly once, whatever resizes happen. Any other
    /// comes at most once for each time that it was inserted.
    ///
    /// Entries are cloned in batches, each after completing any resize in progress. A batch is
    /// about a hundred entries under linear probing, and a sixteenth of the map otherwise.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1), ("b", 2)]);
    /// for (key, value) in map.iter() {
    ///     map.insert(key, value * 10);
    /// }
    /// assert_eq!(map.get("b"), Some(20));
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, S, P>
    where
        K: Clone,
        V: Clone,
    {
        Iter(Copies::new(self))
    }

    /// The keys of [`iter`](Self::iter).
    ///
    /// ```
    /// assert!(tidemap::LockFreeMap::from([("a", 1)]).keys().eq(["a"]));
    /// ```
    pub fn keys(&self) -> Keys<'_, K, V, S, P>
    where
        K: Clone,
    {
        Keys(Copies::new(self))
    }

    /// The values of [`iter`](Self::iter).
    ///
    /// ```
    /// assert!(tidemap::LockFreeMap::from([("a", 1)]).values().eq([1]));
    /// ```
    pub fn values(&self) -> Values<'_, K, V, S, P>
    where
        V: Clone,
    {
        Values(Copies::new(self))
    }

    /// Removes the entries one by one and yields clones of them. Dropping the iterator removes
    /// those that it has not reached.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1), ("b", 2)]);
    /// assert_eq!(map.drain().map(|(_, n)| n).sum::<i32>(), 3);
    /// assert!(map.is_empty());
    /// ```
    pub fn drain(&self) -> Drain<'_, K, V, S, P>
    where
        K: Clone,
        V: Clone,
    {
        Drain(Copies::new(self))
    }
}

/// Clones of a map's entries as they are removed, from [`LockFreeMap::drain`].
pub struct Drain<'a, K: Hash + Eq, V, S: BuildHasher = UniversalState, P: Probe = Linear>(
    Copies<'a, K, V, S, P, K>,
);

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher, P: Probe> Iterator for Drain<'_, K, V, S, P> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        loop {
            let key = self.0.next(|key, _| key.clone())?;
            if let Some(value) = self.0.map.remove(&key) {
                return Some((key, value));
            }
        }
    }
}

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher, P: Probe> FusedIterator
    for Drain<'_, K, V, S, P>
{
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> Drop for Drain<'_, K, V, S, P> {
    fn drop(&mut self) {
        // A panic leaves the rest in the map, rather than run more of the code that may have caused it.
        if !std::thread::panicking() {
            let Copies { map, span, copied } = &self.0;
            for key in copied {
                map.pin().remove(key);
            }
            map.retain_in(span.clone(), |_, _| false);
        }
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> Pinned<'_, K, V, S, P> {
    fn walk(&self) -> impl Iterator<Item = (&(K, V), KeyHash)> {
        let (mut span, mut batch) = (self.session.span(), Vec::new());
        std::iter::from_fn(move || {
            while batch.is_empty() {
                self.scan(&mut span, |entry, hash| batch.push((entry, hash)))?;
            }
            batch.pop()
        })
    }

    /// [`LockFreeMap::iter`], lending the entries.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.walk().map(|((key, value), _)| (key, value))
    }

    /// [`LockFreeMap::keys`], lending them.
    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }

    /// [`LockFreeMap::values`], lending them.
    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }

    /// [`LockFreeMap::pop`], lending the entry.
    pub fn pop(&self) -> Option<(&K, &V)> {
        self.walk()
            .find_map(|(met, hash)| self.remove_met(met, hash, |_| true))
            .map(|(key, value)| (key, value))
    }

    /// [`LockFreeMap::drain`], lending the entries. They are all removed before it returns.
    pub fn drain(&self) -> impl Iterator<Item = (&K, &V)> {
        let removed = self
            .walk()
            .filter_map(|(met, hash)| self.remove_met(met, hash, |_| true));
        removed
            .collect::<Vec<_>>()
            .into_iter()
            .map(|(key, value)| (key, value))
    }
}

/// The entries of a map that has been given up, from its `into_iter`.
///
/// ```
/// let map = tidemap::LockFreeMap::from([("a", std::sync::Mutex::new(1))]);
/// assert_eq!(map.into_iter().count(), 1);
/// ```
#[must_use]
pub struct IntoIter<K, V, P = Linear> {
    remains: Option<Remains<(K, V), P>>,
    span: Span,
    taken: Vec<(K, V)>,
    /// Unknown once the iterator has been split.
    left: Option<usize>,
}

impl<K, V, S, P: Probe> IntoIterator for LockFreeMap<K, V, S, P> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V, P>;

    fn into_iter(mut self) -> IntoIter<K, V, P> {
        let left = Some(self.len());
        let (remains, span) = self.core.take().map(Remains::new).unzip();
        IntoIter {
            remains,
            span: span.unwrap_or(Span::EMPTY),
            taken: Vec::new(),
            left,
        }
    }
}

impl<K, V, P: Probe> Iterator for IntoIter<K, V, P> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        while self.taken.is_empty() {
            self.remains
                .as_ref()?
                .take(&mut self.span, &mut self.taken)?;
        }
        self.left = self.left.map(|left| left - 1);
        self.taken.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left.unwrap_or(0), self.left)
    }
}

impl<K, V, P: Probe> ExactSizeIterator for IntoIter<K, V, P> {}

impl<K, V, P: Probe> FusedIterator for IntoIter<K, V, P> {}

#[cfg(feature = "rayon")]
impl<K, V, P: Probe> IntoIter<K, V, P> {
    /// Hands over half of the blocks that are left.
    pub(crate) fn split(&mut self) -> Option<Self> {
        let span = self.span.split()?;
        self.left = None;
        Some(Self {
            remains: self.remains.as_ref().map(Remains::share),
            span,
            taken: Vec::new(),
            left: None,
        })
    }
}
