//! From a concurrent map to a frozen one.

use std::hash::Hash;

use super::{FreezeError, FrozenMap};
use crate::probe::Probe;
use crate::{LockFreeMap, StripedMap};

impl<K, V, S> StripedMap<K, V, S> {
    /// Moves the entries into a [`FrozenMap`], in expected linear time.
    ///
    /// ```
    /// let tides = tidemap::StripedMap::from([("ebb", 1), ("flood", 2)]);
    /// assert_eq!(tides.freeze().unwrap().get("ebb"), Some(&1));
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`FrozenMap::try_from_iter`]. The error hands every entry back.
    pub fn freeze(self) -> Result<FrozenMap<K, V>, FreezeError<K, V>>
    where
        K: Hash + Eq,
    {
        FrozenMap::try_from_iter(self)
    }
}

impl<K, V, S, P: Probe> LockFreeMap<K, V, S, P> {
    /// Moves the entries into a [`FrozenMap`], in expected linear time.
    ///
    /// ```
    /// let tides = tidemap::LockFreeMap::from([("ebb", 1), ("flood", 2)]);
    /// assert_eq!(tides.freeze().unwrap().get("ebb"), Some(&1));
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`FrozenMap::try_from_iter`]. The error hands every entry back.
    pub fn freeze(self) -> Result<FrozenMap<K, V>, FreezeError<K, V>>
    where
        K: Hash + Eq,
    {
        FrozenMap::try_from_iter(self)
    }
}
