//! The guards that iterators yield. Each keeps its stripe locked, after the iterator has moved on too.

use std::fmt;
use std::ops::{Deref, DerefMut};

use super::one::debug;
use crate::striped::guard;

/// An item of [`DashMap::iter`](crate::compat::DashMap::iter).
///
/// ```
/// # use tidemap::compat::DashMap;
/// let map = DashMap::<_, _>::from_iter([("a", 1)]);
/// let entries = Vec::from_iter(map.iter());
/// assert_eq!(entries[0].pair(), (&"a", &1));
/// ```
pub struct RefMulti<'a, K, V>(pub(crate) guard::Ref<'a, K, V>);

impl<K, V> RefMulti<'_, K, V> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// The value.
    pub fn value(&self) -> &V {
        self.pair().1
    }

    /// The key and the value.
    pub fn pair(&self) -> (&K, &V) {
        self.0.pair()
    }
}

impl<K, V> Deref for RefMulti<'_, K, V> {
    type Target = V;

    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for RefMulti<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug(f, "RefMulti", self.pair())
    }
}

/// An item of [`DashMap::iter_mut`](crate::compat::DashMap::iter_mut).
///
/// ```
/// # use tidemap::compat::DashMap;
/// let map = DashMap::<_, _>::from_iter([("a", 1)]);
/// let mut entries = Vec::from_iter(map.iter_mut());
/// *entries[0] += 1;
/// assert_eq!(entries[0].pair(), (&"a", &2));
/// ```
pub struct RefMutMulti<'a, K, V>(pub(crate) guard::RefMut<'a, K, V>);

impl<K, V> RefMutMulti<'_, K, V> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// The value.
    pub fn value(&self) -> &V {
        self.pair().1
    }

    /// The key and the value.
    pub fn pair(&self) -> (&K, &V) {
        self.0.pair()
    }

    /// The value, to change.
    pub fn value_mut(&mut self) -> &mut V {
        self.pair_mut().1
    }

    /// The key, and the value to change.
    pub fn pair_mut(&mut self) -> (&K, &mut V) {
        self.0.pair_mut()
    }
}

impl<K, V> Deref for RefMutMulti<'_, K, V> {
    type Target = V;

    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V> DerefMut for RefMutMulti<'_, K, V> {
    fn deref_mut(&mut self) -> &mut V {
        self.value_mut()
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for RefMutMulti<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug(f, "RefMutMulti", self.pair())
    }
}
