//! The standard traits, written once over the vocabulary that both concurrent maps share.

/// Implements them for `$map<K, V, S>`, with one more parameter if given, and its `$iter`.
macro_rules! implement {
    ($map:ident $(<$p:ident: $bound:path>)?, $iter:ty) => {
        impl<K, V, S $(, $p: $bound)?> std::fmt::Debug for $map<K, V, S $(, $p)?>
        where
            K: Hash + Eq + std::fmt::Debug,
            V: std::fmt::Debug,
            S: BuildHasher,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut entries = f.debug_map();
                self.for_each(|key, value| {
                    entries.entry(key, value);
                });
                entries.finish()
            }
        }

        /// Copies the entries that iteration meets. Reserved capacity is not copied.
        impl<K, V, S $(, $p: $bound)?> Clone for $map<K, V, S $(, $p)?>
        where
            K: Hash + Eq + Clone,
            V: Clone,
            S: BuildHasher + Clone,
        {
            fn clone(&self) -> Self {
                let twin = self.empty_twin();
                twin.insert_many(self.iter());
                twin
            }
        }

        /// Meaningful while neither map is being written.
        impl<K, V, S $(, $p: $bound)?> PartialEq for $map<K, V, S $(, $p)?>
        where
            K: Hash + Eq,
            V: PartialEq,
            S: BuildHasher,
        {
            fn eq(&self, other: &Self) -> bool {
                self.len() == other.len() && self.is_within(other)
            }
        }

        impl<K: Hash + Eq, V: Eq, S: BuildHasher $(, $p: $bound)?> Eq for $map<K, V, S $(, $p)?> {}

        impl<K: Hash + Eq, V, S: BuildHasher + Default $(, $p: $bound)?> FromIterator<(K, V)> for $map<K, V, S $(, $p)?> {
            fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
                let map = Self::default();
                map.insert_many(pairs);
                map
            }
        }

        impl<K: Hash + Eq, V, S: BuildHasher $(, $p: $bound)?> Extend<(K, V)> for &$map<K, V, S $(, $p)?> {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, pairs: I) {
                self.insert_many(pairs);
            }
        }

        impl<K: Hash + Eq, V, S: BuildHasher $(, $p: $bound)?> Extend<(K, V)> for $map<K, V, S $(, $p)?> {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, pairs: I) {
                self.insert_many(pairs);
            }
        }

        impl<K: Hash + Eq, V, const N: usize> From<[(K, V); N]> for $map<K, V> {
            fn from(pairs: [(K, V); N]) -> Self {
                pairs.into_iter().collect()
            }
        }

        /// The new map draws its own hash function.
        impl<K: Hash + Eq, V, T> From<std::collections::HashMap<K, V, T>> for $map<K, V> {
            fn from(pairs: std::collections::HashMap<K, V, T>) -> Self {
                pairs.into_iter().collect()
            }
        }

        impl<'a, K: Hash + Eq + Clone, V: Clone, S: BuildHasher $(, $p: $bound)?> IntoIterator for &'a $map<K, V, S $(, $p)?> {
            type Item = (K, V);
            type IntoIter = $iter;

            fn into_iter(self) -> $iter {
                self.iter()
            }
        }

        // A panic leaves the map whole, which is what these two traits ask.
        impl<K, V, S $(, $p)?> std::panic::UnwindSafe for $map<K, V, S $(, $p)?> where (K, V, S): std::panic::UnwindSafe {}
        impl<K, V, S $(, $p)?> std::panic::RefUnwindSafe for $map<K, V, S $(, $p)?> where (K, V, S): std::panic::RefUnwindSafe {}
    };
}

/// Makes iterators of the `Iter`, `Keys` and `Values` in scope, each a wrapper of something with
/// a method `next(copy)`.
macro_rules! cloning_iterators {
    ([$($p:ident),*] $($bounds:tt)*) => {
        crate::common::std_traits::cloning_iterators!(@one Iter [$($p),*] (K, V), |k, v| (k.clone(), v.clone()), K: Clone, V: Clone, $($bounds)*);
        crate::common::std_traits::cloning_iterators!(@one Keys [$($p),*] K, |k, _| k.clone(), K: Clone, $($bounds)*);
        crate::common::std_traits::cloning_iterators!(@one Values [$($p),*] V, |_, v| v.clone(), V: Clone, $($bounds)*);
    };
    (@one $name:ident [$($p:ident),*] $item:ty, $copy:expr, $($bounds:tt)*) => {
        impl<K, V, $($p),*> Iterator for $name<'_, K, V, $($p),*> where $($bounds)* {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.0.next($copy)
            }
        }

        impl<K, V, $($p),*> std::iter::FusedIterator for $name<'_, K, V, $($p),*> where $($bounds)* {}
    };
}

pub(crate) use {cloning_iterators, implement};
