//! The probes of a hit in a half-full `LockFreeMap`, for each family on keys with structure.

use std::hash::{BuildHasher, Hash};

use tidemap::LockFreeMap;
use tidemap::hash::{
    CarterWegman, Direct, Division, DotProduct, Multiplication, MultiplyShift, Polynomial,
    Tabulation, UniversalState,
};

use crate::table::{heading, median, row};

const KEYS: u64 = 4096;
const SLOTS: u64 = 2 * KEYS;
const FIBONACCI: u64 = 832_040;

pub fn report(seeds: u64) {
    let columns = ["n", "8192 n", "832040 n", "`\"user/{n}\"`"];
    heading(
        "probes a hit: median, worst seed",
        columns.into_iter().map(String::from),
    );
    family("UniversalState", seeds, UniversalState::with_seed);
    family("Tabulation", seeds, Tabulation::with_seed);
    family("Polynomial", seeds, Polynomial::with_seed);
    family("CarterWegman", seeds, CarterWegman::with_seed);
    family("DotProduct", seeds, DotProduct::with_seed);
    family("MultiplyShift", seeds, MultiplyShift::with_seed);
    family("Multiplication", 1, |_| Multiplication::new());
    family("Division", 1, |_| Division::new(SLOTS).expect("not zero"));
    family("Direct", 1, |_| Direct);
}

fn family<S: BuildHasher>(name: &str, seeds: u64, draw: fn(u64) -> S) {
    let integers = [1, SLOTS, FIBONACCI].map(|stride| cell(seeds, draw, |n| n * stride));
    row(
        name,
        integers
            .into_iter()
            .chain([cell(seeds, draw, |n| format!("user/{n}"))]),
    );
}

fn cell<K: Hash + Eq, S: BuildHasher>(
    seeds: u64,
    draw: fn(u64) -> S,
    key: impl Fn(u64) -> K,
) -> String {
    let keys: Vec<K> = (0..KEYS).map(key).collect();
    let probes = |state: S| mean_hit(&keys, state);
    let means: Vec<f64> = (0..seeds).map(draw).map(probes).collect();
    let worst = means.iter().copied().fold(0.0, f64::max);
    if seeds == 1 {
        format!("{worst:.2}")
    } else {
        format!("{:.2}, {worst:.2}", median(means.into_iter()))
    }
}

fn mean_hit<K: Hash + Eq>(keys: &[K], hasher: impl BuildHasher) -> f64 {
    let map = LockFreeMap::with_capacity_and_hasher(keys.len(), hasher);
    map.insert_many(keys.iter().map(|key| (key, ())));
    let stats = map.stats();
    assert_eq!((stats.entries as u64, stats.buckets as u64), (KEYS, SLOTS));
    stats.mean_hit()
}
