//! Parallel iterators over a [`ReadOnlyView`]. They are those of the map.

use std::hash::{BuildHasher, Hash};

use rayon::prelude::*;

use super::map::{Iter, OwningIter, ParRef, Source};
use crate::compat::ReadOnlyView;

impl<K: Send, V: Send, S> IntoParallelIterator for ReadOnlyView<K, V, S> {
    type Item = (K, V);
    type Iter = OwningIter<K, V>;

    fn into_par_iter(self) -> Self::Iter {
        self.into_inner().into_par_iter()
    }
}

/// It first lists the entries' addresses, on one thread.
impl<'a, K: Hash + Eq + Send + Sync, V: Send + Sync, S: BuildHasher> IntoParallelIterator
    for &'a ReadOnlyView<K, V, S>
{
    type Item = ParRef<'a, K, V>;
    type Iter = Iter<'a, K, V>;

    fn into_par_iter(self) -> Self::Iter {
        Iter(Source::ReadOnly(self.0.iter().collect()))
    }
}
