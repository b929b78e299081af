//! The concurrent sets: each is its map with values of `()`, which take no space.

mod algebra;
mod builder;
mod iter;
mod methods;
mod pinned;
mod traits;

pub use builder::Builder;
pub use iter::Items;
pub use pinned::Pinned;

use std::hash::{BuildHasher, Hash};

use crate::hash::UniversalState;
use crate::probe::{Linear, Probe};
use crate::{Equivalent, LockFreeMap, StripedMap, lock_free, striped};

/// A rustdoc example for a method that a macro writes for several types.
macro_rules! example {
    ($name:ident as $alias:ident: $($line:literal)*) => {
        concat!(
            "\n```\nuse tidemap::", stringify!($name), " as ", stringify!($alias), ";\n\n",
            $($line, "\n",)*
            "```",
        )
    };
}
#[cfg(feature = "rayon")]
pub(crate) use example;

/// A concurrent hash set on a [`StripedMap`], whose promises and rules for closures it shares.
///
/// ```
/// let seen = tidemap::StripedSet::new();
/// let new_items: usize = std::thread::scope(|scope| {
///     let insert_all = || (0..100).filter(|&n| seen.insert(n)).count();
///     let threads = [scope.spawn(insert_all), scope.spawn(insert_all)];
///     threads.map(|thread| thread.join().unwrap()).iter().sum()
/// });
/// assert_eq!(new_items, 100);
/// ```
pub struct StripedSet<T, S = UniversalState> {
    pub(crate) map: StripedMap<T, (), S>,
}

methods::implement!(StripedSet, StripedMap, striped, owning: Sized, insert_many);
algebra::implement!(StripedSet);
traits::implement!(StripedSet, StripedMap, striped);

/// A lock-free hash set on a [`LockFreeMap`], whose promises it shares.
///
/// Another thread may still be reading a removed item, so `take` and `drain` return clones, and the
/// item itself is dropped later.
///
/// ```
/// let blocked = tidemap::LockFreeSet::from([String::from("spam.example")]);
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert!(blocked.contains("spam.example")));
///     scope.spawn(|| assert!(blocked.insert_ref("scam.example")));
/// });
/// assert_eq!(blocked.len(), 2);
/// ```
pub struct LockFreeSet<T, S = UniversalState, P = Linear> {
    pub(crate) map: LockFreeMap<T, (), S, P>,
}

methods::implement!(LockFreeSet<P: Probe>, LockFreeMap, lock_free, owning: Clone, insert_missing);
algebra::implement!(LockFreeSet<P: Probe>);
traits::implement!(LockFreeSet<P: Probe>, LockFreeMap, lock_free);
