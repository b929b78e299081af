//! A guard on one item.

use std::fmt;
use std::ops::Deref;

use crate::striped::guard;

/// An item under its stripe's read lock, from [`DashSet::get`](crate::compat::DashSet::get).
///
/// ```
/// # use tidemap::compat::DashSet;
/// let set = DashSet::<_>::from_iter(["a"]);
/// assert_eq!(set.get("a").unwrap().key(), &"a");
/// ```
pub struct Ref<'a, K>(pub(crate) guard::Ref<'a, K, ()>);

impl<K> Ref<'_, K> {
    /// The item, as it is stored.
    pub fn key(&self) -> &K {
        self.0.pair().0
    }
}

impl<K> Deref for Ref<'_, K> {
    type Target = K;

    fn deref(&self) -> &K {
        self.key()
    }
}

impl<K: fmt::Debug> fmt::Debug for Ref<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ref").field(self.key()).finish()
    }
}
