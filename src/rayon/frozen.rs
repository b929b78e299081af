//! Rayon's traits for the frozen map and set, whose entries are one array.

use std::hash::Hash;

use rayon::iter::Map;
use rayon::prelude::*;
use rayon::{slice, vec};

use crate::{FrozenMap, FrozenSet};

impl<'a, K: Sync, V: Sync> IntoParallelIterator for &'a FrozenMap<K, V> {
    type Item = (&'a K, &'a V);
    type Iter = Map<slice::Iter<'a, (K, V)>, fn(&'a (K, V)) -> Self::Item>;

    fn into_par_iter(self) -> Self::Iter {
        self.as_slice().par_iter().map(|(key, value)| (key, value))
    }
}

impl<K: Send, V: Send> IntoParallelIterator for FrozenMap<K, V> {
    type Item = (K, V);
    type Iter = vec::IntoIter<(K, V)>;

    fn into_par_iter(self) -> Self::Iter {
        self.into_vec().into_par_iter()
    }
}

/// Gathers the entries in parallel, and then builds on one thread.
///
/// # Panics
/// Where [`FrozenMap::try_from_iter`] gives an error.
impl<K: Hash + Eq + Send, V: Send> FromParallelIterator<(K, V)> for FrozenMap<K, V> {
    fn from_par_iter<I: IntoParallelIterator<Item = (K, V)>>(pairs: I) -> Self {
        Vec::from_par_iter(pairs).into_iter().collect()
    }
}

impl<'a, T: Sync> IntoParallelIterator for &'a FrozenSet<T> {
    type Item = &'a T;
    type Iter = Map<slice::Iter<'a, (T, ())>, fn(&'a (T, ())) -> &'a T>;

    fn into_par_iter(self) -> Self::Iter {
        self.map.as_slice().par_iter().map(|(item, ())| item)
    }
}

impl<T: Send> IntoParallelIterator for FrozenSet<T> {
    type Item = T;
    type Iter = Map<vec::IntoIter<(T, ())>, fn((T, ())) -> T>;

    fn into_par_iter(self) -> Self::Iter {
        self.map.into_par_iter().map(|(item, ())| item)
    }
}

/// As for [`FrozenMap`].
impl<T: Hash + Eq + Send> FromParallelIterator<T> for FrozenSet<T> {
    fn from_par_iter<I: IntoParallelIterator<Item = T>>(items: I) -> Self {
        let map = items.into_par_iter().map(|item| (item, ())).collect();
        Self { map }
    }
}
