//! When the table doubles and halves, and capacities that cannot be had.

use super::super::with_capacity;
use super::*;

fn reserved(capacity: usize) -> Numbers {
    with_capacity(capacity, UniversalState::with_seed(1))
}

#[test]
fn capacity_follows_the_entries_up_and_down_by_itself() {
    let map: Numbers = seeded(1);
    // Small tables and the resize under way blur the rule by a fixed amount and a factor of two.
    let follows = || {
        let (len, capacity) = (map.len(), map.capacity());
        assert!(len <= 2 * capacity + 64, "{len} entries in {capacity}");
        assert!(capacity <= 8 * len + 8192, "{len} entries in {capacity}");
    };
    for key in 0..100_000 {
        map.insert(key, key);
        follows();
    }
    for key in 0..100_000 {
        map.remove(&key);
        follows();
    }
}

#[test]
fn the_table_doubles_past_its_limit_and_halves_below_a_quarter_of_it() {
    let map = filled(20_000);
    let mut len = 20_000;
    let mut settle_at = |goal: usize| {
        map.insert_many(pairs(len..goal as u64));
        (goal as u64..len).for_each(|key| _ = map.remove(&key));
        len = goal as u64;
        map.finish_resize();
        assert_eq!(map.stats().migration, None);
        map.capacity()
    };
    let limit = settle_at(20_000);
    assert_eq!(settle_at(limit * 9 / 10), limit);
    assert_eq!(settle_at(limit * 11 / 10), 2 * limit);
    assert_eq!(settle_at(limit * 11 / 20), 2 * limit);
    assert_eq!(settle_at(limit * 9 / 20), limit);
}

#[test]
fn hovering_at_a_threshold_does_not_thrash() {
    let map = compact_numbers(2);
    let hover = |keys: std::ops::Range<u64>| {
        let (mut capacity, mut changes) = (map.capacity(), 0);
        for step in 0..200 {
            match step % 2 {
                0 => keys.clone().for_each(|key| _ = map.remove(&key)),
                _ => _ = map.insert_many(pairs(keys.clone())),
            }
            changes += usize::from(capacity != map.capacity());
            capacity = map.capacity();
        }
        changes
    };
    let mut thresholds = 0;
    let mut check = |before: usize, end: u64| {
        if map.capacity() != before && end > 500 {
            thresholds += 1;
            // The resize that has begun may end, in each stripe. Thrashing changes it every step.
            let changes = hover(end - 20..end);
            assert!(changes <= 8, "{changes} changes at {end} entries");
        }
    };
    for key in 0..10_000 {
        let before = map.capacity();
        map.insert(key, key);
        check(before, key + 1);
    }
    for key in (0..10_000).rev() {
        let before = map.capacity();
        map.remove(&key);
        check(before, key);
    }
    assert!(thresholds >= 4);
}

#[test]
fn a_capacity_that_was_asked_for_is_a_floor_until_shrink_to_fit() {
    let asked: [fn() -> Numbers; 3] = [
        || reserved(20_000),
        || {
            let map = filled(5000);
            map.reserve(15_000);
            map
        },
        || {
            let map = filled(5000);
            map.try_reserve(15_000).unwrap();
            map
        },
    ];
    for ask in asked {
        let map = ask();
        assert!((20_000..80_000).contains(&map.capacity()));
        map.insert_many(pairs(0..80_000));
        (10..80_000).for_each(|key| _ = map.remove(&key));
        map.finish_resize();
        assert!((20_000..80_000).contains(&map.capacity()));
        map.clear();
        map.finish_resize();
        assert!(map.capacity() >= 20_000);

        map.shrink_to_fit();
        assert!(map.capacity() < 10_000);
        map.insert_many(pairs(0..40_000));
        (0..40_000).for_each(|key| _ = map.remove(&key));
        assert!(map.capacity() < 10_000, "the floor came back");
    }
}

#[test]
fn reserve_and_shrink_to_fit_work_mid_resize() {
    for resize in RESIZES {
        let (map, count) = midway(resize);
        map.reserve(10_000);
        assert!(map.capacity() >= count as usize + 10_000);
        assert_eq!(sorted(map), pairs(0..count));

        let (map, _) = midway(resize);
        map.shrink_to_fit();
        assert!(map.capacity() < 4 * count as usize);
        assert_eq!(sorted(map), pairs(0..count));
    }
}

#[test]
fn asking_about_the_size_starts_no_work() {
    let meter = Meter::start();
    let map = compact_numbers(1);
    let ask = || {
        let (before, allocations) = (map.stats(), meter.allocations());
        assert!(map.capacity() > 0 && map.is_empty() == (before.entries == 0));
        assert_eq!(map.len(), before.entries);
        assert_eq!(meter.allocations(), allocations);
        assert_eq!(map.stats(), before);
    };
    for key in 0..1200 {
        map.insert(key, key);
        ask();
    }
    for key in 0..1200 {
        map.remove(&key);
        ask();
    }
}

#[test]
fn shrink_to_fit_ends_at_no_entry_and_at_one() {
    let _watchdog = watchdog();
    for len in [0, 1] {
        for capacity in [0, 1, 100, 50_000] {
            let map = reserved(capacity);
            map.insert_many(pairs(0..len));
            map.shrink_to_fit();
            map.shrink_to_fit();
            assert_eq!(sorted(map.iter()), pairs(0..len));
            map.insert_many(pairs(0..100));
            assert_eq!(sorted(map), pairs(0..100));
        }
    }
}

/// Capacities that overflow a count, a rounding to a power of two, or a size in bytes.
const IMPOSSIBLE: [usize; 5] = [
    usize::MAX,
    usize::MAX - 100,
    usize::MAX / 2,
    usize::MAX / 4 + 1,
    usize::MAX / 16,
];

#[test]
fn an_impossible_capacity_is_an_error_or_a_panic_that_names_it() {
    for capacity in IMPOSSIBLE {
        let names_it = |message: String| {
            assert!(message.contains("capacity"), "{message}");
            assert!(message.contains(&capacity.to_string()), "{message}");
        };
        names_it(panic_message(|| reserved(capacity)));
        names_it(panic_message(|| Numbers::default().reserve(capacity)));

        let (map, count) = midway(Resize::Doubling);
        let error: Box<dyn std::error::Error> = map.try_reserve(capacity).unwrap_err().into();
        assert!(error.to_string().contains("capacity"), "{error}");
        assert!(panic_message(|| map.reserve(capacity)).contains("capacity"));
        assert_intact(&map, count);
    }
}

#[test]
fn try_reserve_reports_an_allocation_that_fails_at_any_point() {
    let meter = Meter::start();
    for start in [None, Some(Resize::Doubling), Some(Resize::Halving)] {
        let mut failures = 0;
        // Each round runs out of memory a little later, until one has enough.
        for room in std::iter::successors(Some(0), |room| Some(room + room / 2 + 8)) {
            let (map, count) = start.map_or_else(|| (seeded(1), 0), midway);
            if meter.with_room(room, || map.try_reserve(100_000)).is_ok() {
                assert!(map.capacity() >= 100_000);
                break;
            }
            failures += 1;
            assert_intact(&map, count);
        }
        assert!(failures > 10);
    }
}

#[test]
fn try_reserve_refuses_more_memory_than_there_is() {
    let (meter, map) = (Meter::start(), filled(100));
    let before = meter.live();
    let refused = meter.with_room(64 << 20, || map.try_reserve(usize::MAX >> 20));
    assert_eq!(refused.is_err(), usize::BITS > 32);
    assert!(meter.live() < before + (1 << 20), "the attempt kept memory");
    assert_intact(&map, 100);
}

/// Checks that a map still holds `0..count`, and that a refused request left no floor behind.
fn assert_intact(map: &Numbers, count: u64) {
    assert_eq!(sorted(map.iter()), pairs(0..count));
    map.insert_many(pairs(count..count + 2000));
    (0..count + 2000).for_each(|key| assert_eq!(map.remove(&key), Some(key)));
    map.finish_resize();
    assert!(
        map.capacity() < 10_000,
        "{} after a refusal",
        map.capacity()
    );
}
