//! The real maps, held to the textbook's formulas through `stats`.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tidemap::hash::{
    CarterWegman, Direct, Division, DotProduct, MultiplyShift, Polynomial, Tabulation,
    UniversalState,
};
use tidemap::probe::{DoubleHashing, Linear, Probe, Quadratic};
use tidemap::stats::Scheme;
use tidemap::{FrozenSet, LockFreeMap, Stats, StripedMap};

fn chained(hasher: impl BuildHasher, capacity: u64, keys: impl Iterator<Item = u64>) -> Stats {
    let map = StripedMap::with_capacity_and_hasher(capacity as usize, hasher);
    keys.for_each(|key| assert!(map.insert(key, 0_u64).is_none()));
    map.stats()
}

fn probed<P: Probe>(
    hasher: impl BuildHasher,
    capacity: u64,
    keys: impl Iterator<Item = u64>,
) -> Stats {
    let map = LockFreeMap::builder()
        .capacity(capacity as usize)
        .hasher(hasher)
        .probe::<P>()
        .build();
    keys.for_each(|key| assert!(map.insert(key, 0_u64).is_none()));
    map.stats()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64, stats: &Stats) {
    assert!(
        (found / expected - 1.0).abs() <= tolerance,
        "{found} is not {expected}\n{stats}"
    );
}

#[test]
fn a_chain_holds_one_entry_more_than_the_load() {
    for keys in [10_000, 30_000, 60_000] {
        let stats = chained(UniversalState::with_seed(keys), 60_000, 0..keys);
        let load = keys as f64 / stats.buckets as f64;
        assert_eq!(
            (stats.scheme, stats.load_factor()),
            (Scheme::Chaining, load)
        );
        assert_eq!(stats.histogram.iter().sum::<usize>(), stats.buckets);
        assert_near(stats.mean_hit(), 1.0 + load, 0.02, &stats);
        assert_near(stats.expected_hit(), 1.0 + load, 0.001, &stats);
        assert_near(stats.mean_miss, load, 1e-9, &stats);
        assert_near(stats.expected_miss(), load, 1e-9, &stats);
    }
}

/// Takes the formulas' values for a hit and a miss, at loads 1/8, 1/4 and 1/2.
fn assert_follows<P: Probe>(scheme: Scheme, lengths: [(f64, f64); 3]) {
    const SLOTS: u64 = 1 << 17;
    for (keys, (hit, miss)) in [SLOTS / 8, SLOTS / 4, SLOTS / 2].into_iter().zip(lengths) {
        let stats = probed::<P>(UniversalState::with_seed(keys), SLOTS / 2, 0..keys);
        assert_eq!(
            (stats.scheme, stats.entries as u64, stats.buckets as u64),
            (scheme, keys, SLOTS)
        );
        assert_near(stats.expected_hit(), hit, 0.001, &stats);
        assert_near(stats.expected_miss(), miss, 0.001, &stats);
        assert_near(stats.mean_hit(), hit, 0.02, &stats);
        assert_near(stats.mean_miss, miss, 0.03, &stats);
    }
}

#[test]
fn linear_probing_follows_its_formulas() {
    assert_follows::<Linear>(Scheme::Linear, [(1.071, 1.153), (1.167, 1.389), (1.5, 2.5)]);
}

#[test]
fn quadratic_probing_follows_its_formulas() {
    assert_follows::<Quadratic>(
        Scheme::Quadratic,
        [(1.071, 1.151), (1.163, 1.371), (1.443, 2.193)],
    );
}

#[test]
fn double_hashing_follows_its_formulas() {
    assert_follows::<DoubleHashing>(
        Scheme::DoubleHashing,
        [(1.068, 1.143), (1.151, 1.333), (1.386, 2.0)],
    );
}

const KEYS: u64 = 1024;

fn multiples(of: u64) -> impl Iterator<Item = u64> {
    (0..KEYS).map(move |n| n * of)
}

#[test]
fn multiples_of_the_table_size_ruin_the_division_method() {
    let buckets = chained(Direct, KEYS, 0..1).buckets as u64;
    let stats = chained(Division::new(buckets).unwrap(), KEYS, multiples(buckets));
    assert_eq!(
        (stats.longest() as u64, stats.mean_hit()),
        (KEYS, KEYS as f64)
    );

    let stats = probed::<Linear>(Division::new(2 * KEYS).unwrap(), KEYS, multiples(2 * KEYS));
    assert_eq!(
        (stats.longest() as u64, stats.mean_hit()),
        (KEYS, (KEYS + 1) as f64 / 2.0)
    );
    assert_eq!(stats.expected_hit(), 1.5);
    let shown = stats.to_string();
    assert!(
        shown.lines().count() < 40 && shown.contains("993-1024         32 #"),
        "{shown}"
    );
}

/// Checks the mean chain over many draws against the `1 + c a` of a family with the bound `c/m`.
fn assert_chains_stay_flat<S: BuildHasher>(draw: fn(u64) -> S, c: f64) {
    let surveys: Vec<_> = (0..300)
        .map(|seed| chained(draw(seed), KEYS, multiples(2 * KEYS)))
        .collect();
    let mean = surveys.iter().map(Stats::mean_hit).sum::<f64>() / surveys.len() as f64;
    // The linear families owe much of their mean to rare bad draws, so a sample of it is rough.
    let bound = 1.15 * (1.0 + c * surveys[0].load_factor());
    assert!(
        mean <= bound,
        "{}: {mean} > {bound}",
        std::any::type_name::<S>()
    );
}

#[test]
fn the_same_keys_leave_the_chains_of_every_universal_family_flat() {
    assert_chains_stay_flat(UniversalState::with_seed, 1.0);
    assert_chains_stay_flat(CarterWegman::with_seed, 1.0);
    assert_chains_stay_flat(DotProduct::with_seed, 2.0);
    assert_chains_stay_flat(MultiplyShift::with_seed, 2.0);
    assert_chains_stay_flat(Tabulation::with_seed, 1.0);
    assert_chains_stay_flat(Polynomial::with_seed, 1.0);
}

#[test]
fn the_same_keys_leave_linear_probing_flat_under_the_families_meant_for_it() {
    fn check<S: BuildHasher>(draw: fn(u64) -> S) {
        let hit = |seed| probed::<Linear>(draw(seed), KEYS, multiples(2 * KEYS)).mean_hit();
        let mean = (0..50).map(hit).sum::<f64>() / 50.0;
        assert!(
            (1.4..1.6).contains(&mean),
            "{}: {mean}",
            std::any::type_name::<S>()
        );
    }
    check(UniversalState::with_seed);
    check(Tabulation::with_seed);
    check(Polynomial::with_seed);
}

#[test]
fn dense_ids_never_collide_under_direct_addressing() {
    for ids in [1, 100, 1024, 5000] {
        assert_eq!(
            probed::<Linear>(Direct, ids, 0..ids).histogram,
            [0, ids as usize]
        );
        let stats = chained(Direct, ids, 0..ids);
        assert_eq!(
            stats.longest(),
            (ids as usize).div_ceil(stats.buckets),
            "{stats}"
        );
    }
}

#[test]
fn tombstones_are_counted_and_lengthen_misses() {
    let map = LockFreeMap::with_capacity_and_hasher(1 << 15, UniversalState::with_seed(1));
    map.insert_many((0..30_000).map(|n| (n, n)));
    (0..5000).for_each(|n| assert_eq!(map.remove(&n), Some(n)));
    let stats = map.stats();
    assert_eq!((stats.entries, stats.tombstones), (25_000, 5000));
    assert_near(stats.mean_miss, stats.expected_miss(), 0.03, &stats);
}

#[test]
fn an_empty_map_has_figures_of_zero() {
    let surveys = [
        StripedMap::<u64, u64>::new().stats(),
        LockFreeMap::<u64, u64>::new().stats(),
        FrozenSet::<u64>::default().stats(),
    ];
    for stats in surveys {
        let hits = [stats.mean_hit(), stats.expected_hit()];
        assert_eq!(
            [hits, [stats.load_factor(), stats.expected_miss()]],
            [[0.0; 2]; 2]
        );
        assert_eq!(
            (stats.entries, stats.heap_bytes, stats.longest()),
            (0, 0, 0)
        );
        assert!(!stats.to_string().contains("NaN"));
    }
}

#[test]
fn the_display_puts_observed_beside_expected() {
    let mut stats = probed::<Linear>(Direct, 64, 0..64);
    stats.histogram = vec![0, 63, 0, 1];
    stats.heap_bytes = 3000;
    stats.mean_miss = 17.25;
    let expected = "\
linear probing: 64 entries in 128 slots, load 0.50
capacity 64, 0 tombstones, 3000 heap bytes
                  observed   expected
       mean hit       1.03       1.50
      mean miss      17.25       2.50
        longest          3
         length    entries
              1         63 ########################################
              2          0
              3          1 #";
    assert_eq!(stats.to_string(), expected);
}

/// Inserts until a survey shows a resize, which must be a doubling.
fn assert_shows_migration(insert: impl Fn(u64), stats: impl Fn() -> Stats) {
    let mut surveys = (0..20_000).inspect(|&n| insert(n)).map(|n| (n, stats()));
    let (last, stats) = surveys
        .find(|(_, stats)| stats.migration.is_some())
        .expect("a resize");
    let migration = stats.migration.unwrap();
    assert_eq!(
        (stats.entries as u64, migration.to),
        (last + 1, 2 * migration.from),
        "{stats}"
    );
    assert!((0.0..1.0).contains(&migration.progress), "{stats}");
    assert!(
        stats
            .to_string()
            .contains(&format!("resizing from {} to", migration.from)),
        "{stats}"
    );
}

#[test]
fn a_resize_in_progress_shows() {
    let (striped, lock_free) = (StripedMap::new(), LockFreeMap::new());
    assert_shows_migration(|n| _ = striped.insert(n, n), || striped.stats());
    assert_shows_migration(|n| _ = lock_free.insert(n, n), || lock_free.stats());
}

#[test]
fn surveys_stay_sane_while_another_thread_grows_and_shrinks_the_map() {
    let (striped, lock_free) = (StripedMap::new(), LockFreeMap::new());
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let surveyor = scope.spawn(|| {
            while !done.load(Relaxed) {
                for stats in [striped.stats(), lock_free.stats()] {
                    let figures = [
                        stats.mean_hit(),
                        stats.mean_miss,
                        stats.expected_hit(),
                        stats.expected_miss(),
                    ];
                    assert!(
                        figures
                            .iter()
                            .all(|figure| figure.is_finite() && *figure >= 0.0),
                        "{stats}"
                    );
                    assert!(
                        stats
                            .migration
                            .is_none_or(|at| (0.0..=1.0).contains(&at.progress)),
                        "{stats}"
                    );
                }
            }
        });
        for _ in (0..10).take_while(|_| !surveyor.is_finished()) {
            (0..20_000_u64).for_each(|n| _ = (striped.insert(n, n), lock_free.insert(n, n)));
            (0..20_000_u64).for_each(|n| _ = (striped.remove(&n), lock_free.remove(&n)));
        }
        done.store(true, Relaxed);
    });
    assert_eq!([striped.stats().entries, lock_free.stats().entries], [0; 2]);
}
