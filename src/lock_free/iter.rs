//! Iterators over a [`LockFreeMap`]. Only those of the pinned view hold a pin between items.

use super::map::{LockFreeMap, Pinned};
use super::raw::{Cursor, KeyHash, Local, PinMode, Remains};
use crate::common::span::Span;
use crate::hash::UniversalState;
use crate::probe::{Linear, Probe};
use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;

/// Copies out one batch at a time.
struct Copies<'a, K, V, S, P, T> {
    map: &'a LockFreeMap<K, V, S, P>,
    cursor: Cursor,
    copied: VecDeque<T>,
}

impl<'a, K: Hash + Eq, V, S: BuildHasher, P: Probe, T> Copies<'a, K, V, S, P, T> {
    fn new(map: &'a LockFreeMap<K, V, S, P>) -> Self {
        Self {
            map,
            cursor: map.cursor(),
            copied: VecDeque::new(),
        }
    }

    #[inline]
    fn next(&mut self, copy: impl Fn(&K, &V) -> T) -> Option<T> {
        while self.copied.is_empty() {
            let push = |(key, value): &(K, V), _| self.copied.push_back(copy(key, value));
            self.map.read_next(&mut self.cursor, push)?;
        }
        self.copied.pop_front()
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

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher, P: Probe> Iterator for Iter<'_, K, V, S, P> {
    type Item = (K, V);

    #[inline]
    fn next(&mut self) -> Option<(K, V)> {
        self.0.next(|key, value| (key.clone(), value.clone()))
    }
}

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher, P: Probe> FusedIterator
    for Iter<'_, K, V, S, P>
{
}

impl<K: Hash + Eq + Clone, V, S: BuildHasher, P: Probe> Iterator for Keys<'_, K, V, S, P> {
    type Item = K;

    #[inline]
    fn next(&mut self) -> Option<K> {
        self.0.next(|key, _| key.clone())
    }
}

impl<K: Hash + Eq + Clone, V, S: BuildHasher, P: Probe> FusedIterator for Keys<'_, K, V, S, P> {}

impl<K: Hash + Eq, V: Clone, S: BuildHasher, P: Probe> Iterator for Values<'_, K, V, S, P> {
    type Item = V;

    #[inline]
    fn next(&mut self) -> Option<V> {
        self.0.next(|_, value| value.clone())
    }
}

impl<K: Hash + Eq, V: Clone, S: BuildHasher, P: Probe> FusedIterator for Values<'_, K, V, S, P> {}

#[cfg(feature = "rayon")]
impl<K, V, S, P> Iter<'_, K, V, S, P> {
    /// Hands over half of the parts that are left.
    pub(crate) fn split(&mut self) -> Option<Self> {
        Some(Self(Copies {
            map: self.0.map,
            cursor: self.0.cursor.split()?,
            copied: VecDeque::new(),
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
    /// Two traversals of an unchanged map agree in order. A traversal costs what the entries cost,
    /// however much room is reserved, and its first item takes constant time on average.
    ///
    /// Entries are cloned in batches, each after completing any resize in progress. Batches grow
    /// from one entry to about a hundred under linear probing, and to a sixteenth of the map otherwise.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones): use
    /// [`update`](Self::update).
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
    /// Changing a clone [changes nothing in the map](Self#clones): use
    /// [`update`](Self::update).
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
    /// all those that it has not yielded, also during a panic.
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
        Drain {
            map: self,
            cursor: self.cursor(),
            hashes: VecDeque::new(),
            keys: VecDeque::new(),
        }
    }
}

/// Clones of a map's entries as they are removed, from [`LockFreeMap::drain`].
pub struct Drain<'a, K: Hash + Eq, V, S: BuildHasher = UniversalState, P: Probe = Linear> {
    map: &'a LockFreeMap<K, V, S, P>,
    cursor: Cursor,
    /// The batch's entries that are still to be removed. The first few also have their keys
    /// cloned; only a panic in `clone` leaves any without.
    hashes: VecDeque<KeyHash>,
    keys: VecDeque<K>,
}

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher, P: Probe> Iterator for Drain<'_, K, V, S, P> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        loop {
            while self.keys.is_empty() {
                self.remove_listed();
                let (view, mut batch) = (self.map.pin_used()?, Vec::new());
                view.guard
                    .session()
                    .scan(&mut self.cursor, |(key, _), hash| {
                        self.hashes.push_back(hash);
                        batch.push(key);
                    })?;
                batch
                    .into_iter()
                    .for_each(|key| self.keys.push_back(key.clone()));
            }
            let view = self.map.pin_used()?;
            let removed =
                view.remove_where(self.hashes[0], |stored| *stored == self.keys[0], |_| true);
            let (_, key) = (self.hashes.pop_front(), self.keys.pop_front()?);
            if let Some((_, value)) = removed {
                let item = (key, value.clone());
                // Unpinning may drop garbage, and a panic then must not leak what is being returned.
                drop(view);
                return Some(item);
            }
        }
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> Drain<'_, K, V, S, P> {
    fn remove_listed(&mut self) {
        while let Some(&hash) = self.hashes.front() {
            self.map.pin_briefly().remove_hash(hash);
            self.hashes.pop_front();
        }
    }
}

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher, P: Probe> FusedIterator
    for Drain<'_, K, V, S, P>
{
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> Drop for Drain<'_, K, V, S, P> {
    fn drop(&mut self) {
        // Neither runs the user's code during a panic, so there can be no second one.
        self.remove_listed();
        self.map.clear_from(self.cursor.clone());
    }
}

/// References to a map's entries, from [`Pinned::iter`] or a `for` loop over `&Pinned`.
#[must_use]
pub struct PinnedIter<'p, K, V, S = UniversalState, P = Linear, M: PinMode = Local> {
    view: &'p Pinned<'p, K, V, S, P, M>,
    cursor: Cursor,
    batch: VecDeque<(&'p (K, V), KeyHash)>,
}

impl<'p, K, V, S, P: Probe, M: PinMode> PinnedIter<'p, K, V, S, P, M> {
    fn new(view: &'p Pinned<'p, K, V, S, P, M>, salt: usize) -> Self {
        Self {
            view,
            cursor: view.guard.session().cursor(salt),
            batch: VecDeque::new(),
        }
    }

    fn next_entry(&mut self) -> Option<(&'p (K, V), KeyHash)> {
        while self.batch.is_empty() {
            let push = |entry, hash| self.batch.push_back((entry, hash));
            self.view.guard.session().scan(&mut self.cursor, push)?;
        }
        self.batch.pop_front()
    }
}

impl<'p, K, V, S, P: Probe, M: PinMode> Iterator for PinnedIter<'p, K, V, S, P, M> {
    type Item = (&'p K, &'p V);

    fn next(&mut self) -> Option<Self::Item> {
        self.next_entry().map(|((key, value), _)| (key, value))
    }
}

impl<K, V, S, P: Probe, M: PinMode> FusedIterator for PinnedIter<'_, K, V, S, P, M> {}

impl<'p, K, V, S, P: Probe, M: PinMode> IntoIterator for &'p Pinned<'_, K, V, S, P, M> {
    type Item = (&'p K, &'p V);
    type IntoIter = PinnedIter<'p, K, V, S, P, M>;

    fn into_iter(self) -> Self::IntoIter {
        PinnedIter::new(self, 0)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe, M: PinMode> Pinned<'_, K, V, S, P, M> {
    /// [`LockFreeMap::iter`], lending the entries.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1)]);
    /// for (key, value) in &map.pin() {
    ///     assert_eq!((key, value), (&"a", &1));
    /// }
    /// ```
    pub fn iter(&self) -> PinnedIter<'_, K, V, S, P, M> {
        self.into_iter()
    }

    /// [`LockFreeMap::keys`], lending them.
    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }

    /// [`LockFreeMap::values`], lending them.
    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }

    /// Removes and lends one entry after another.
    fn removals(&self, salt: usize) -> impl Iterator<Item = (&K, &V)> {
        let mut entries = PinnedIter::new(self, salt);
        std::iter::from_fn(move || entries.next_entry())
            .filter_map(|(met, hash)| self.remove_met(met, hash, |_| true))
            .map(|(key, value)| (key, value))
    }

    /// [`LockFreeMap::pop`], lending the entry.
    pub fn pop(&self) -> Option<(&K, &V)> {
        // Threads differ in where their views lie, and so go for different entries.
        self.removals(std::ptr::from_ref(self).addr()).next()
    }

    /// [`LockFreeMap::drain`], lending the entries. They are all removed before it returns.
    pub fn drain(&self) -> impl Iterator<Item = (&K, &V)> {
        Vec::from_iter(self.removals(0)).into_iter()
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
