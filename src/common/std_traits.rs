//! The cloning iterators of both concurrent maps.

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

pub(crate) use cloning_iterators;
