//! A map that nothing writes to, and that is therefore read without locks.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};

use super::DashMap;
use crate::striped::guard::Frozen;

/// A [`DashMap`] that lends plain references and takes no lock, from
/// [`DashMap::into_read_only`].
///
/// ```
/// # use tidemap::compat::DashMap;
/// let view = DashMap::<_, _>::from_iter([("a", 1)]).into_read_only();
/// assert_eq!(view.get("a"), Some(&1));
/// assert!(view.iter().eq([(&"a", &1)]));
/// assert_eq!(view.into_inner().insert("a", 2), Some(1));
/// ```
pub struct ReadOnlyView<K, V, S = RandomState>(pub(super) Frozen<K, V, S>);

impl<K: Hash + Eq, V, S: BuildHasher> DashMap<K, V, S> {
    /// Gives up writing, for look-ups without guards. [`ReadOnlyView`] has an example.
    pub fn into_read_only(self) -> ReadOnlyView<K, V, S> {
        ReadOnlyView(Frozen::new(self.map))
    }
}

impl<K, V, S> ReadOnlyView<K, V, S> {
    /// The map again, in constant time.
    pub fn into_inner(self) -> DashMap<K, V, S> {
        DashMap::around(self.0.into_inner())
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the map has no entry.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The entries that fit before the table doubles.
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> ReadOnlyView<K, V, S> {
    /// Whether `key` is present.
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.get(key).is_some()
    }

    /// The value of `key`.
    pub fn get<Q>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.get_key_value(key).map(|(_, value)| value)
    }

    /// The value of `key`, with the key as it is stored.
    pub fn get_key_value<Q>(&self, key: &Q) -> Option<(&K, &V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.0.get(key).map(|(key, value)| (key, value))
    }

    /// The entries, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.0.iter().map(|(key, value)| (key, value))
    }

    /// The keys of [`iter`](Self::iter).
    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }

    /// The values of [`iter`](Self::iter).
    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }
}

impl<K: Hash + Eq + Clone, V: Clone, S: BuildHasher + Clone> Clone for ReadOnlyView<K, V, S> {
    fn clone(&self) -> Self {
        let twin = self.0.empty_twin();
        twin.insert_many(self.0.iter().cloned());
        Self(Frozen::new(twin))
    }
}

impl<K: Hash + Eq + fmt::Debug, V: fmt::Debug, S: BuildHasher> fmt::Debug
    for ReadOnlyView<K, V, S>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
