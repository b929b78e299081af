//! The frozen map.

use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, Hash};

use equivalent::Equivalent;

use super::build::{Layout, build};
use super::error::FreezeError;
use super::index::Index;
use super::iter::{IntoIter, IntoKeys, IntoValues, Iter, IterMut, Keys, Values, ValuesMut};
use crate::hash::UniversalState;
use crate::hash::entropy::{Entropy, Fresh, Seeded};
use crate::stats::Stats;

/// A map whose keys are fixed, with look-ups in constant time in the worst case.
///
/// A look-up hashes its key once and compares it with one stored key at most. The exception is
/// unequal keys that feed the hasher the same data, as the paths `/etc` and `etc` do: they share a
/// list, and a look-up of one may compare them all.
///
/// Pick it for that bound. On average a `HashMap` with a fast hasher such as foldhash is quicker.
///
/// It synchronises with nothing, so threads can share it by reference or in an `Arc`. The entries
/// lie in one array without gaps, in an arbitrary order, beside an index of about 12.4 bytes a key.
///
/// ```
/// use tidemap::FrozenMap;
///
/// let ports = FrozenMap::try_from_iter([("http".to_owned(), 80), ("ssh".to_owned(), 22)])?;
/// assert_eq!(ports.get("ssh"), Some(&22));
/// assert_eq!(ports["http"], 80);
/// assert!(!ports.contains_key("gopher"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct FrozenMap<K, V> {
    layout: Layout,
    entries: Box<[(K, V)]>,
}

impl<K, V> FrozenMap<K, V> {
    /// Builds a map in expected linear time. A repeated key keeps its last value.
    ///
    /// While it runs it holds the entries twice, and about 40 bytes more for each. A list of `k`
    /// keys that hash alike takes `k²/2` comparisons.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from_iter([("ebb", 1), ("flood", 2), ("ebb", 3)]).unwrap();
    /// assert_eq!((map.len(), map["ebb"]), (2, 3));
    /// ```
    ///
    /// # Errors
    ///
    /// If there are more than 2^30 entries, or a key's `Hash` changes from call to call and so
    /// defeats every draw. The error hands every entry back.
    pub fn try_from_iter(
        entries: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Self, FreezeError<K, V>>
    where
        K: Hash + Eq,
    {
        Self::build(entries.into_iter().collect(), &mut Fresh::new())
    }

    /// Like [`try_from_iter`](Self::try_from_iter), with the same layout and order in every run.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let build = || FrozenMap::try_from_iter_with_seed((0..100).map(|n| (n, n)), 7).unwrap();
    /// assert!(build().iter().eq(build().iter()));
    /// ```
    ///
    /// # Errors
    ///
    /// As for `try_from_iter`.
    pub fn try_from_iter_with_seed(
        entries: impl IntoIterator<Item = (K, V)>,
        seed: u64,
    ) -> Result<Self, FreezeError<K, V>>
    where
        K: Hash + Eq,
    {
        Self::build(entries.into_iter().collect(), &mut Seeded(seed))
    }

    fn build(
        mut entries: Vec<(K, V)>,
        entropy: &mut impl Entropy,
    ) -> Result<Self, FreezeError<K, V>>
    where
        K: Hash + Eq,
    {
        match build(&mut entries, entropy) {
            Ok(layout) => Ok(Self {
                layout,
                entries: entries.into(),
            }),
            Err(kind) => Err(FreezeError::new(kind, entries)),
        }
    }

    #[inline]
    fn position<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<usize> {
        let hash = self.layout.state.hash_one(key);
        let is_key = move |position: usize| key.equivalent(&self.entries[position].0);
        let candidate = self.layout.index.candidate(hash)?;
        if is_key(candidate) {
            return Some(candidate);
        }
        self.layout.lists.as_ref()?.find(hash, is_key)
    }

    /// The value of `key`.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.get("ebb"), Some(&1));
    /// assert_eq!(map.get("neap"), None);
    /// ```
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.get_key_value(key).map(|(_, value)| value)
    }

    /// The stored key that equals `key`, and its value.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.get_key_value("ebb"), Some((&"ebb", &1)));
    /// ```
    #[inline]
    pub fn get_key_value<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        let (stored, value) = &self.entries[self.position(key)?];
        Some((stored, value))
    }

    /// The value of `key`, to change. Only the keys are frozen.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let mut map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// *map.get_mut("ebb").unwrap() += 10;
    /// assert_eq!(map["ebb"], 11);
    /// ```
    #[inline]
    pub fn get_mut<Q: Hash + Equivalent<K> + ?Sized>(&mut self, key: &Q) -> Option<&mut V> {
        let position = self.position(key)?;
        Some(&mut self.entries[position].1)
    }

    /// Whether the map has `key`.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert!(map.contains_key("flood"));
    /// ```
    #[inline]
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.position(key).is_some()
    }

    /// The number of entries.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no entries.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// assert!(FrozenMap::<u8, u8>::default().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The entries as they are stored, in the order of [`iter`](Self::iter).
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert!(map.as_slice().contains(&("ebb", 1)));
    /// ```
    pub fn as_slice(&self) -> &[(K, V)] {
        &self.entries
    }

    /// Takes the entries out without moving them.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert!(map.into_vec().contains(&("ebb", 1)));
    /// ```
    pub fn into_vec(self) -> Vec<(K, V)> {
        self.entries.into_vec()
    }

    /// The entries, in an arbitrary order that stays the same for this map and its clones.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.iter().max(), Some((&"flood", &2)));
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter(self.entries.iter())
    }

    /// The entries, with values that can be changed.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let mut map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// map.iter_mut().for_each(|(key, value)| *value = key.len());
    /// assert_eq!(map["flood"], 5);
    /// ```
    pub fn iter_mut(&mut self) -> IterMut<'_, K, V> {
        IterMut(self.entries.iter_mut())
    }

    /// The keys.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.keys().min(), Some(&"ebb"));
    /// ```
    pub fn keys(&self) -> Keys<'_, K, V> {
        Keys(self.entries.iter())
    }

    /// The values.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.values().sum::<usize>(), 3);
    /// ```
    pub fn values(&self) -> Values<'_, K, V> {
        Values(self.entries.iter())
    }

    /// The values, to change.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let mut map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// map.values_mut().for_each(|value| *value *= 2);
    /// assert_eq!(map["flood"], 4);
    /// ```
    pub fn values_mut(&mut self) -> ValuesMut<'_, K, V> {
        ValuesMut(self.entries.iter_mut())
    }

    /// Takes the keys out.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.into_keys().min(), Some("ebb"));
    /// ```
    pub fn into_keys(self) -> IntoKeys<K, V> {
        IntoKeys(self.into_vec().into_iter())
    }

    /// Takes the values out.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.into_values().max(), Some(2));
    /// ```
    pub fn into_values(self) -> IntoValues<K, V> {
        IntoValues(self.into_vec().into_iter())
    }

    /// Surveys the index, in linear time. [`Stats::buckets`] counts the second-level slots.
    ///
    /// ```
    /// # use tidemap::FrozenMap;
    /// let map = FrozenMap::try_from([("ebb", 1), ("flood", 2)]).unwrap();
    /// assert_eq!(map.stats().longest(), 1);
    /// ```
    pub fn stats(&self) -> Stats {
        let mut stats = self.layout.index.stats(size_of_val(&*self.entries));
        if let Some(lists) = &self.layout.lists {
            lists.add_to(&mut stats);
        }
        stats
    }
}

impl<K, V> Default for FrozenMap<K, V> {
    /// An empty map, which allocates nothing.
    fn default() -> Self {
        Self {
            layout: Layout {
                state: UniversalState::with_seed(0),
                index: Index::default(),
                lists: None,
            },
            entries: Box::default(),
        }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for FrozenMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<K: Hash + Eq, V: PartialEq> PartialEq for FrozenMap<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self
                .iter()
                .all(|(key, value)| other.get(key) == Some(value))
    }
}

impl<K: Hash + Eq, V: Eq> Eq for FrozenMap<K, V> {}

impl<K, V, Q: Hash + Equivalent<K> + ?Sized> std::ops::Index<&Q> for FrozenMap<K, V> {
    type Output = V;

    /// # Panics
    ///
    /// If the key is absent.
    #[inline]
    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        self.get(key).expect("the key is not in the FrozenMap")
    }
}

impl<K: Hash + Eq, V> FromIterator<(K, V)> for FrozenMap<K, V> {
    /// # Panics
    ///
    /// Where [`FrozenMap::try_from_iter`] gives an error.
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        Self::try_from_iter(entries).unwrap_or_else(|error| panic!("{error}"))
    }
}

impl<K: Hash + Eq, V, const N: usize> TryFrom<[(K, V); N]> for FrozenMap<K, V> {
    type Error = FreezeError<K, V>;

    fn try_from(entries: [(K, V); N]) -> Result<Self, Self::Error> {
        Self::try_from_iter(entries)
    }
}

impl<K: Hash + Eq, V, S> TryFrom<HashMap<K, V, S>> for FrozenMap<K, V> {
    type Error = FreezeError<K, V>;

    fn try_from(map: HashMap<K, V, S>) -> Result<Self, Self::Error> {
        Self::try_from_iter(map)
    }
}

impl<K, V> IntoIterator for FrozenMap<K, V> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(self) -> IntoIter<K, V> {
        IntoIter(self.into_vec().into_iter())
    }
}

impl<'a, K, V> IntoIterator for &'a FrozenMap<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Iter<'a, K, V> {
        self.iter()
    }
}

impl<'a, K, V> IntoIterator for &'a mut FrozenMap<K, V> {
    type Item = (&'a K, &'a mut V);
    type IntoIter = IterMut<'a, K, V>;

    fn into_iter(self) -> IterMut<'a, K, V> {
        self.iter_mut()
    }
}
