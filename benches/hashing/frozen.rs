//! `FrozenMap` beside std's `HashMap` and boomphf: look-ups, build time and bytes.
//!
//! Name rows, such as `u64/1000` or `String/1000000`, to get only those.

mod table;

use std::alloc::System;
use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash, RandomState};
use std::hint::black_box;

use boomphf::hashmap::BoomHashMap;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use table::{heading, in_earnest, median, row, timed, wanted};
use tidemap::FrozenMap;
use tidemap_benches::keys::{self, Draws};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const LOOK_UPS: u64 = 500_000;

trait Key: Clone + Debug + Hash + Eq {}
impl<K: Clone + Debug + Hash + Eq> Key for K {}

trait Map<K> {
    fn build(entries: Vec<(K, u64)>) -> Self;
    fn find(&self, key: &K) -> Option<&u64>;
}

impl<K: Key> Map<K> for FrozenMap<K, u64> {
    fn build(entries: Vec<(K, u64)>) -> Self {
        Self::from_iter(entries)
    }

    fn find(&self, key: &K) -> Option<&u64> {
        self.get(key)
    }
}

impl<K: Key, S: BuildHasher + Default> Map<K> for HashMap<K, u64, S> {
    fn build(entries: Vec<(K, u64)>) -> Self {
        Self::from_iter(entries)
    }

    fn find(&self, key: &K) -> Option<&u64> {
        self.get(key)
    }
}

impl<K: Key> Map<K> for BoomHashMap<K, u64> {
    fn build(entries: Vec<(K, u64)>) -> Self {
        let (keys, values) = entries.into_iter().unzip();
        Self::new(keys, values)
    }

    fn find(&self, key: &K) -> Option<&u64> {
        self.get(key)
    }
}

struct Input<K> {
    entries: Vec<(K, u64)>,
    present: Vec<K>,
    /// What the values of `present` add up to.
    total: u64,
    absent: Vec<K>,
}

impl<K: Key> Input<K> {
    fn new(size: u64, key: fn(u64) -> K) -> Self {
        let mut draws = Draws::new(1, size);
        let chosen: Vec<u64> = (0..LOOK_UPS).map(|_| draws.below(size)).collect();
        Self {
            entries: (0..size).map(|n| (key(n), n)).collect(),
            present: chosen.iter().map(|&n| key(n)).collect(),
            total: chosen.iter().sum(),
            absent: (size..size + LOOK_UPS).map(key).collect(),
        }
    }

    /// Nanoseconds a hit, a miss and a built entry, then the bytes an entry beyond the entry itself.
    fn sample<M: Map<K>>(&self) -> [f64; 4] {
        let (entries, size) = (self.entries.clone(), self.entries.len() as u64);
        let region = Region::new(ALLOCATOR);
        let (map, build) = timed(size, || M::build(entries));
        // The input is freed inside the region, which takes the entries' own bytes off.
        let change = region.change();
        let extra = (change.bytes_allocated as f64 - change.bytes_deallocated as f64) / size as f64;
        let map = black_box(&map);
        let (total, hit) = timed(LOOK_UPS, || {
            self.present
                .iter()
                .filter_map(|key| map.find(key))
                .sum::<u64>()
        });
        let (found, miss) = timed(LOOK_UPS, || {
            self.absent.iter().filter_map(|key| map.find(key)).count()
        });
        assert_eq!((total, found), (self.total, 0));
        [hit, miss, build, extra]
    }
}

fn compare<K: Key>(name: &str, sizes: &[u64], key: fn(u64) -> K) {
    const MAPS: [&str; 4] = ["FrozenMap", "std", "std, foldhash", "boomphf"];
    let columns = [
        "hit, ns",
        "miss, ns",
        "build, ns a key",
        "index, bytes a key",
    ];
    heading(
        &format!("{name} keys"),
        columns.into_iter().map(String::from),
    );
    for &size in sizes
        .iter()
        .take(if in_earnest() { sizes.len() } else { 1 })
    {
        if !wanted(&format!("{name}/{size}")) {
            continue;
        }
        let input = Input::new(size, key);
        let round = |_| {
            [
                input.sample::<FrozenMap<K, u64>>(),
                input.sample::<HashMap<K, u64, RandomState>>(),
                input.sample::<HashMap<K, u64, foldhash::fast::RandomState>>(),
                input.sample::<BoomHashMap<K, u64>>(),
            ]
        };
        let rounds = if in_earnest() {
            (4_000_000 / size).clamp(3, 9)
        } else {
            1
        };
        let rounds: Vec<_> = (0..rounds).map(round).collect();
        for (map, name) in MAPS.iter().enumerate() {
            let figure = |column: usize| median(rounds.iter().map(|round| round[map][column]));
            row(
                &format!("{size}, {name}"),
                (0..columns.len()).map(|column| format!("{:.1}", figure(column))),
            );
        }
    }
}

fn main() {
    compare(
        "u64",
        &[1_000, 100_000, 1_000_000, 10_000_000],
        keys::integer,
    );
    compare("String", &[1_000, 1_000_000], |n| keys::string(n as u32));
}
