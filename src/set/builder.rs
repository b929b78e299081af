//! A set's builder.

use super::StripedSet;
use crate::striped;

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
