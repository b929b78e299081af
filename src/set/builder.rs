//! A set's builder.

use super::{LockFreeSet, StripedSet};
use crate::probe::Probe;
use crate::{lock_free, striped};

/// The settings of a set, from its `builder` method. They are those of `B`, its map's builder.
#[derive(Debug)]
#[must_use]
pub struct Builder<B>(pub(super) B);

macro_rules! implement {
    ($set:ident, $module:ident $(<$p:ident: $probe:path>)?) => {
        impl<T, S $(, $p: $probe)?> Builder<$module::Builder<T, (), S $(, $p)?>> {
            /// Makes room for `capacity` items, which the set keeps until `shrink_to_fit`.
            pub fn capacity(self, capacity: usize) -> Self {
                Self(self.0.capacity(capacity))
            }

            /// Hashes the items with `hasher`.
            pub fn hasher<H>(self, hasher: H) -> Builder<$module::Builder<T, (), H $(, $p)?>> {
                Builder(self.0.hasher(hasher))
            }

            /// Makes the set.
            ///
            /// # Panics
            /// If the capacity cannot be allocated.
            #[track_caller]
            pub fn build(self) -> $set<T, S $(, $p)?> {
                self.0.build().into()
            }
        }
    };
}

implement!(StripedSet, striped);
implement!(LockFreeSet, lock_free<P: Probe>);

impl<T, S> Builder<striped::Builder<T, (), S>> {
    /// The number of locks, as for [the map](striped::Builder::stripes).
    ///
    /// # Panics
    /// If `stripes` is zero.
    #[track_caller]
    pub fn stripes(self, stripes: usize) -> Self {
        Self(self.0.stripes(stripes))
    }
}

impl<T, S, P: Probe> Builder<lock_free::Builder<T, (), S, P>> {
    /// The probe sequence, as for [the map](lock_free::Builder::probe).
    pub fn probe<R: Probe>(self) -> Builder<lock_free::Builder<T, (), S, R>> {
        Builder(self.0.probe())
    }
}
