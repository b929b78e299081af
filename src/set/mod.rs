//! The concurrent sets: each is its map with values of `()`, which take no space.

mod algebra;
mod builder;
mod iter;
mod methods;
mod traits;

pub use builder::Builder;
pub use iter::Items;

use std::hash::{BuildHasher, Hash};

use crate::hash::UniversalState;
use crate::{Equivalent, StripedMap, striped};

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

methods::implement!(StripedSet, StripedMap, striped, owning: Sized);
algebra::implement!(StripedSet);
traits::implement!(StripedSet, StripedMap, striped);
