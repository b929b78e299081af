//! Hash functions that are poor but consistent.

use fastrand::Rng;

use super::super::with_capacity;
use super::property::follow_model;
use super::*;

const EDGES: [u64; 7] = [0, 1, 0x7f, 0x80, 1 << 63, u64::MAX - 1, u64::MAX];

#[test]
fn a_constant_hash_of_any_value_works() {
    let _watchdog = watchdog();
    for (seed, hash) in (0..).zip(EDGES) {
        follow_model(Hashing::Constant(hash), 120, seed);
    }
}

#[test]
fn hashes_that_differ_in_only_a_few_bits_work() {
    let _watchdog = watchdog();
    for bits in [0, 4, 16, 32, 48, 56] {
        follow_model(Hashing::Shifted(bits), 300, bits.into());
    }
}

#[test]
fn no_key_value_or_hash_is_reserved() {
    let map: Map<u64, u64, _> = compact(Hashing::IDENTITY);
    let words = sorted(
        (0..64)
            .flat_map(|bit| [1 << bit, !(1 << bit)])
            .chain([0, u64::MAX]),
    );
    assert_eq!(map.insert_many(pairs(words.clone())), words.len());
    map.reserve(5000);
    assert_eq!(sorted(map.iter()), pairs(words.clone()));
    for word in words {
        assert_eq!((map.remove(&word), map.get(&word)), (Some(word), None));
    }
}

#[test]
fn a_constant_hash_does_not_inflate_the_table() {
    let _watchdog = watchdog();
    let map: Map<u64, u64, _> = with_capacity(0, Hashing::Constant(0));
    map.insert_many(pairs(0..1000));
    assert_eq!(sorted(map.iter()), pairs(0..1000));
    assert!(map.stats().heap_bytes < 1 << 20);
}

/// The mean length of a chain, or of a probe sequence, that a present key meets.
fn mean_length(map: &Map<u64, u64, Hashing>) -> f64 {
    let stats = map.stats();
    let power = if SCHEME == tidemap::stats::Scheme::Chaining {
        2
    } else {
        1
    };
    let lengths = stats.histogram.iter().enumerate();
    let total: usize = lengths.map(|(n, count)| n.pow(power) * count).sum();
    total as f64 / stats.entries as f64
}

#[test]
fn sequential_keys_under_the_identity_hash_spread_as_well_as_random_ones() {
    let [identity, universal] = [Hashing::IDENTITY, Hashing::seeded(1)].map(|hashing| {
        let map = with_capacity(0, hashing);
        map.insert_many(pairs(0..50_000));
        map.finish_resize();
        mean_length(&map)
    });
    assert!(identity < 1.5 * universal, "{identity} against {universal}");
}

#[test]
fn copying_in_iteration_order_costs_about_as_much_as_shuffled() {
    let _watchdog = watchdog();
    let source: Map<u64, u64, _> = with_capacity(0, Hashing::seeded(1));
    source.insert_many(pairs(0..scaled(200_000)));
    // The danger is a prefix that crowds one end of the smaller table, so the cost is sampled
    // all along the way.
    let cost = |entries: &[(u64, u64)]| -> f64 {
        let copy = with_capacity(0, Hashing::seeded(1));
        let sample = |chunk: &[(u64, u64)]| {
            chunk
                .iter()
                .for_each(|&(key, value)| _ = copy.insert(key, value));
            mean_length(&copy)
        };
        entries.chunks(entries.len() / 23).map(sample).sum()
    };
    let mut entries = Vec::from_iter(source.iter());
    let ordered = cost(&entries);
    Rng::with_seed(1).shuffle(&mut entries);
    let shuffled = cost(&entries);
    assert!(ordered < 2.0 * shuffled, "{ordered} against {shuffled}");
}

#[test]
fn weak_hashers_spread_addresses_strided_ids_and_timestamps() {
    let _watchdog = watchdog();
    let (heap, epoch) = (0x7f3a_5c00_0000, 1_700_000_000_000_000_000);
    let series = [
        (heap, 16),
        (heap, 48),
        (heap, 64),
        (heap, 4096),
        (heap, 2 << 20),
        (7, 1000),
        (7, 1 << 32),
        (7, 1 << 44),
        (epoch, 1_000_000),
        (epoch, 1_000_000_000),
    ];
    let mut crowded = Vec::new();
    for hashing in [Hashing::Fx, Hashing::IDENTITY, Hashing::Fnv] {
        for (first, stride) in series {
            let map = with_capacity(0, hashing.clone());
            for len in [1000, 30_000] {
                map.insert_many(pairs((0..len).map(|n| first + n * stride)));
                map.finish_resize();
                let stats = map.stats();
                let hit = stats.mean_hit() / stats.expected_hit();
                let miss = stats.mean_miss / stats.expected_miss();
                if hit.max(miss) > 3.0 {
                    crowded.push(format!(
                        "{hashing:?}, {len} by {stride}: {hit:.1}, {miss:.1}"
                    ));
                }
            }
        }
    }
    assert!(
        crowded.is_empty(),
        "lengths against a random hash: {crowded:#?}"
    );
}

#[test]
fn keys_that_share_a_hash_slow_only_each_other() {
    let _watchdog = watchdog();
    let map = with_capacity(0, Hashing::Colliding(1000));
    let lone = |n: u64| 1000 * (n + 1);
    map.insert_many(pairs((0..200).chain((0..20_000).map(lone))));
    map.finish_resize();
    let stats = map.stats();
    assert!(
        stats.longest() >= 100 && stats.capacity < 4 * stats.entries,
        "{stats}"
    );
    // Linear probing lets the crowd spill over its neighbours, but not over the table.
    let long = stats.histogram.iter().enumerate().skip(50);
    let slowed: usize = match SCHEME {
        tidemap::stats::Scheme::Chaining => long.map(|(length, count)| length * count).sum(),
        _ => long.map(|(_, count)| count).sum(),
    };
    assert!(slowed < 1000, "{stats}");
}
