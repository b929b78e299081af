//! The guard that a set's iterator yields.

use std::fmt;
use std::ops::Deref;

use crate::striped::guard;

/// An item under its stripe's read lock, from [`DashSet::iter`](crate::compat::DashSet::iter).
///
/// ```
/// # use tidemap::compat::DashSet;
/// let set = DashSet::<_>::from_iter(["a"]);
/// assert_eq!(set.iter().next().unwrap().key(), &"a");
/// ```
pub struct RefMulti<'a, K>(pub(crate) guard::Ref<'a, K, ()>);

impl<K> RefMulti<'_, K> {
    /// The item, as it is stored.
    pub fn key(&self) -> &K {
        self.0.pair().0
    }
}

impl<K> Deref for RefMulti<'_, K> {
    type Target = K;

    fn deref(&self) -> &K {
        self.key()
    }
}

impl<K: fmt::Debug> fmt::Debug for RefMulti<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RefMulti").field(self.key()).finish()
    }
}
