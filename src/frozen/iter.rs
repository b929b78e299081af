//! Iterators over the dense entries.

use std::iter::FusedIterator;
use std::{slice, vec};

macro_rules! iterator {
    ($(#[$meta:meta])* $name:ident<$($life:lifetime,)? K, V>($inner:ty), $item:ty, $entry:pat => $project:expr) => {
        $(#[$meta])*
        #[derive(Debug)]
        #[must_use = "iterators are lazy"]
        pub struct $name<$($life,)? K, V>(pub(super) $inner);

        impl<$($life,)? K, V> Iterator for $name<$($life,)? K, V> {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.0.next().map(|$entry| $project)
            }

            fn nth(&mut self, n: usize) -> Option<$item> {
                self.0.nth(n).map(|$entry| $project)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                self.0.size_hint()
            }
        }

        impl<$($life,)? K, V> DoubleEndedIterator for $name<$($life,)? K, V> {
            fn next_back(&mut self) -> Option<$item> {
                self.0.next_back().map(|$entry| $project)
            }
        }

        impl<$($life,)? K, V> ExactSizeIterator for $name<$($life,)? K, V> {}

        impl<$($life,)? K, V> FusedIterator for $name<$($life,)? K, V> {}
    };
}

iterator! {
    /// The entries of a [`FrozenMap`](super::FrozenMap).
    Iter<'a, K, V>(slice::Iter<'a, (K, V)>), (&'a K, &'a V), (key, value) => (key, value)
}
iterator! {
    /// The entries of a [`FrozenMap`](super::FrozenMap), with values that can be changed.
    IterMut<'a, K, V>(slice::IterMut<'a, (K, V)>), (&'a K, &'a mut V), (key, value) => (&*key, value)
}
iterator! {
    /// The keys of a [`FrozenMap`](super::FrozenMap), or the items of a [`FrozenSet`](super::FrozenSet).
    Keys<'a, K, V>(slice::Iter<'a, (K, V)>), &'a K, (key, _) => key
}
iterator! {
    /// The values of a [`FrozenMap`](super::FrozenMap).
    Values<'a, K, V>(slice::Iter<'a, (K, V)>), &'a V, (_, value) => value
}
iterator! {
    /// The values of a [`FrozenMap`](super::FrozenMap), to change.
    ValuesMut<'a, K, V>(slice::IterMut<'a, (K, V)>), &'a mut V, (_, value) => value
}
iterator! {
    /// The owned entries of a [`FrozenMap`](super::FrozenMap).
    IntoIter<K, V>(vec::IntoIter<(K, V)>), (K, V), entry => entry
}
iterator! {
    /// The owned keys of a [`FrozenMap`](super::FrozenMap), or items of a [`FrozenSet`](super::FrozenSet).
    IntoKeys<K, V>(vec::IntoIter<(K, V)>), K, (key, _) => key
}
iterator! {
    /// The owned values of a [`FrozenMap`](super::FrozenMap).
    IntoValues<K, V>(vec::IntoIter<(K, V)>), V, (_, value) => value
}

// A derived `Clone` would ask for `K: Clone` and `V: Clone`.
macro_rules! clone_borrowed {
    ($($name:ident),*) => {$(
        impl<K, V> Clone for $name<'_, K, V> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }
    )*};
}

clone_borrowed!(Iter, Keys, Values);
