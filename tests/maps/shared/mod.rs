//! The suite that every map runs. It is compiled into one test program for each map and probe.
//!
//! The parent module supplies:
//! - `Map`, the type under test, and `SCHEME`, what its statistics call it;
//! - `compact`, a map that resizes after as few entries as it can;
//! - `settle`, which drops whatever removed entries the map still holds;
//! - `apply_own`, which carries out an [`Op`] by the methods that only this map has.

mod apply;
mod capacity;
mod drops;
mod entries;
mod faults;
mod hashers;
mod iteration;
// The tiny constants waste memory on purpose.
#[cfg(not(tidemap_tiny))]
mod leaks;
#[cfg(not(tidemap_tiny))]
mod memory;
mod methods;
mod property;
mod stress;
pub mod tide;
mod traits;

use std::hash::{BuildHasher, Hash};

use tidemap::hash::UniversalState;

use super::{Map, SCHEME, apply_own, compact, settle};
use crate::support::*;
pub use apply::{Route, apply, contents};

pub type Numbers = Map<u64, u64>;
pub type Tracked<'a> = Map<Key<'a>, Val<'a>, Hashing>;

/// An empty map with default settings and a reproducible layout.
pub fn seeded<K, V>(seed: u64) -> Map<K, V> {
    super::with_capacity(0, UniversalState::with_seed(seed))
}

/// An empty map of numbers that resizes early.
pub fn compact_numbers(seed: u64) -> Numbers {
    compact(UniversalState::with_seed(seed))
}

/// A map from each key below `count` to itself.
pub fn filled(count: u64) -> Numbers {
    let map = compact_numbers(count);
    assert_eq!(map.insert_many(pairs(0..count)), count as usize);
    map
}

/// Which way a table is being resized.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Resize {
    Doubling,
    Halving,
}

pub const RESIZES: [Resize; 2] = [Resize::Doubling, Resize::Halving];

/// Writes to an empty map until it is part of the way through a resize, and stops there.
///
/// Returns `n` such that the map holds the entries `0..n`.
pub fn stop_midway<K: Hash + Eq, V: Clone, S: BuildHasher>(
    map: &Map<K, V, S>,
    resize: Resize,
    key: impl Fn(u64) -> K,
    value: impl Fn(u64) -> V,
) -> u64 {
    let under_way = |resize| {
        map.stats().migration.is_some_and(|migration| {
            migration.progress > 0.0
                && match resize {
                    Resize::Doubling => migration.to > migration.from,
                    Resize::Halving => migration.to < migration.from,
                }
        })
    };
    let mut count = 0;
    let push = |count: &mut u64| {
        map.insert(key(*count), value(*count));
        *count += 1;
    };
    while count < 24 || !under_way(Resize::Doubling) {
        assert!(count < 20_000, "no doubling was ever seen half done");
        push(&mut count);
    }
    if resize == Resize::Halving {
        for _ in 0..3 * count {
            push(&mut count);
        }
        map.finish_resize();
        while !under_way(Resize::Halving) {
            assert!(count > 0, "no halving was ever seen half done");
            count -= 1;
            map.remove(&key(count));
        }
    }
    count
}

/// A map from each key below the returned number to itself, left in the middle of a resize.
pub fn midway(resize: Resize) -> (Numbers, u64) {
    let map = compact_numbers(7);
    let count = stop_midway(&map, resize, |key| key, |key| key);
    (map, count)
}
