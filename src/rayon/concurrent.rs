//! Rayon's traits for the concurrent maps and sets, written once.

use std::hash::{BuildHasher, Hash};

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::prelude::*;

use crate::common::span::Span;
use crate::probe::Probe;
use crate::set::{Items, example};
use crate::{LockFreeMap, LockFreeSet, StripedMap, StripedSet, lock_free, striped};

/// The items that a thread gathers before it inserts them, so that their cache misses overlap.
const BATCH: usize = 256;

/// A parallel iterator over a concurrent map or set. It divides the sequential iterator `I`.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct ParIter<I>(I);

/// A traversal that threads can share. Users cannot name it.
pub trait Divide: Iterator + Send + Sized {
    /// Hands over half of what is left, unless that is too little.
    fn divide(&mut self) -> Option<Self>;
}

impl Divide for Span {
    fn divide(&mut self) -> Option<Self> {
        self.split()
    }
}

impl<T, I: Divide<Item = (T, ())>> Divide for Items<I> {
    fn divide(&mut self) -> Option<Self> {
        self.0.divide().map(Items)
    }
}

/// Divides `whole` for as long as threads ask for work.
fn pieces<D: Divide>(whole: D) -> impl ParallelIterator<Item = D> {
    rayon::iter::split(whole, |mut piece| {
        let other = piece.divide();
        (piece, other)
    })
}

impl<I: Divide<Item: Send>> ParallelIterator for ParIter<I> {
    type Item = I::Item;

    fn drive_unindexed<C: UnindexedConsumer<I::Item>>(self, consumer: C) -> C::Result {
        let items = pieces(self.0).flat_map_iter(|piece| piece);
        items.drive_unindexed(consumer)
    }
}

fn for_each_batch<T: Send>(
    items: impl IntoParallelIterator<Item = T>,
    take: impl Fn(std::vec::Drain<'_, T>) + Sync,
) {
    let leftovers = items.into_par_iter().fold(Vec::new, |mut batch, item| {
        batch.push(item);
        if batch.len() == BATCH {
            take(batch.drain(..));
        }
        batch
    });
    leftovers.for_each(|mut batch| take(batch.drain(..)));
}

/// What a map and a set have alike. `$stored` are the parameters that make up an `$item`.
macro_rules! collection {
    ($name:ident<$($stored:ident),*> $(<$p:ident: $probe:path>)?, $key:ident, $item:ty, $iter:ty, $into_iter:ty) => {
        impl<'a, $($stored,)* S $(, $p: $probe)?> IntoParallelIterator for &'a $name<$($stored,)* S $(, $p)?>
        where
            $($stored: Clone + Send + Sync,)*
            $key: Hash + Eq,
            S: BuildHasher + Sync,
        {
            type Item = $item;
            type Iter = ParIter<$iter>;

            fn into_par_iter(self) -> Self::Iter {
                ParIter(self.iter())
            }
        }

        impl<$($stored: Send,)* S $(, $p: $probe)?> IntoParallelIterator for $name<$($stored,)* S $(, $p)?> {
            type Item = $item;
            type Iter = ParIter<$into_iter>;

            fn into_par_iter(self) -> Self::Iter {
                ParIter(self.into_iter())
            }
        }

        impl<$($stored,)* S $(, $p: $probe)?> ParallelExtend<$item> for &$name<$($stored,)* S $(, $p)?>
        where
            $($stored: Send + Sync,)*
            $key: Hash + Eq,
            S: BuildHasher + Sync,
        {
            fn par_extend<I: IntoParallelIterator<Item = $item>>(&mut self, items: I) {
                $name::par_extend(*self, items);
            }
        }

        impl<$($stored,)* S $(, $p: $probe)?> ParallelExtend<$item> for $name<$($stored,)* S $(, $p)?>
        where
            $($stored: Send + Sync,)*
            $key: Hash + Eq,
            S: BuildHasher + Sync,
        {
            fn par_extend<I: IntoParallelIterator<Item = $item>>(&mut self, items: I) {
                $name::par_extend(&*self, items);
            }
        }

        impl<$($stored,)* S $(, $p: $probe)?> FromParallelIterator<$item> for $name<$($stored,)* S $(, $p)?>
        where
            $($stored: Send + Sync,)*
            $key: Hash + Eq,
            S: BuildHasher + Default + Sync,
        {
            fn from_par_iter<I: IntoParallelIterator<Item = $item>>(items: I) -> Self {
                let collection = Self::default();
                Self::par_extend(&collection, items);
                collection
            }
        }
    };
}

macro_rules! map_and_set {
    ($module:ident, $map:ident, $set:ident $(<$p:ident: $probe:path>)?, $caveat:literal) => {
        impl<K, V, S $(, $p: $probe)?> Divide for $module::Iter<'_, K, V, S $(, $p)?>
        where
            Self: Iterator + Send,
        {
            fn divide(&mut self) -> Option<Self> {
                self.split()
            }
        }

        impl<K: Send, V: Send $(, $p: $probe)?> Divide for $module::IntoIter<K, V $(, $p)?> {
            fn divide(&mut self) -> Option<Self> {
                self.split()
            }
        }

        collection!(
            $map<K, V> $(<$p: $probe>)?, K, (K, V),
            $module::Iter<'a, K, V, S $(, $p)?>, $module::IntoIter<K, V $(, $p)?>
        );
        collection!(
            $set<T> $(<$p: $probe>)?, T, T,
            Items<$module::Iter<'a, T, (), S $(, $p)?>>, Items<$module::IntoIter<T, () $(, $p)?>>
        );

        impl<K, V, S $(, $p: $probe)?> $map<K, V, S $(, $p)?>
        where
            K: Hash + Eq + Send + Sync,
            V: Send + Sync,
            S: BuildHasher + Sync,
        {
            /// Inserts the pairs from all threads. Of pairs with equal keys, any one's value is kept.
            #[doc = example!($map as Map:
                "let map = Map::new();"
                "map.par_extend(vec![(1, 'a'), (2, 'b')]);"
                "assert_eq!(map.get(&2), Some('b'));"
            )]
            pub fn par_extend(&self, pairs: impl IntoParallelIterator<Item = (K, V)>) {
                for_each_batch(pairs, |batch| _ = self.insert_many(batch));
            }

            /// [`retain`](Self::retain), with the table divided among the threads.
            ///
            #[doc = $caveat]
            #[doc = example!($map as Map:
                "let map = Map::from([(1, 10), (2, 20)]);"
                "map.par_retain(|_, value| *value > 10);"
                "assert_eq!(map, Map::from([(2, 20)]));"
            )]
            pub fn par_retain(&self, keep: impl Fn(&K, &V) -> bool + Sync) {
                pieces(self.span()).for_each(|span| self.retain_in(span, &keep));
            }
        }

        impl<T: Hash + Eq + Send + Sync, S: BuildHasher + Sync $(, $p: $probe)?> $set<T, S $(, $p)?> {
            /// Inserts the items from all threads.
            #[doc = example!($set as Set:
                "let set = Set::new();"
                "set.par_extend(0..100);"
                "assert_eq!(set.len(), 100);"
            )]
            pub fn par_extend(&self, items: impl IntoParallelIterator<Item = T>) {
                for_each_batch(items, |batch| _ = self.insert_many(batch));
            }

            /// [`retain`](Self::retain), with the table divided among the threads.
            ///
            #[doc = $caveat]
            #[doc = example!($set as Set:
                "let set = Set::from([1, 2, 3]);"
                "set.par_retain(|item| item % 2 == 1);"
                "assert_eq!(set, Set::from([1, 3]));"
            )]
            pub fn par_retain(&self, keep: impl Fn(&T) -> bool + Sync) {
                self.map.par_retain(|item, ()| keep(item));
            }
        }
    };
}

map_and_set!(
    striped,
    StripedMap,
    StripedSet,
    "`keep` runs under a stripe's lock, so it must neither use this table nor start parallel work."
);
map_and_set!(
    lock_free,
    LockFreeMap,
    LockFreeSet<P: Probe>,
    "`keep` may use the table, and runs again for an entry that is replaced while it is judged."
);
