//! The pinned view, and closures that use the map or stall.

use std::collections::HashMap;
use std::sync::Barrier;
use std::thread;

use tidemap::Change;

use super::shared::*;
use super::*;

#[test]
fn every_constructor_makes_a_working_map() {
    let hasher = || UniversalState::with_seed(1);
    let maps: [(LockFreeMap<u64, u64>, usize); 5] = [
        (LockFreeMap::new(), 0),
        (LockFreeMap::with_capacity(1000), 1000),
        (LockFreeMap::with_hasher(hasher()), 0),
        (LockFreeMap::with_capacity_and_hasher(1000, hasher()), 1000),
        (LockFreeMap::builder().build(), 0),
    ];
    for (map, capacity) in maps {
        assert!(map.is_empty() && map.capacity() >= capacity);
        assert_eq!((map.insert(1, 2), map.get(&1)), (None, Some(2)));
        assert_eq!(map.stats().scheme, tidemap::stats::Scheme::Linear);
    }
}

#[test]
fn from_takes_an_array_or_a_map_of_std() {
    let (source, expected) = ([(1_u64, 1_u64), (2, 2), (1, 3)], [(1, 3), (2, 2)]);
    assert_eq!(sorted(LockFreeMap::from(source)), expected);
    assert_eq!(sorted(LockFreeMap::from(HashMap::from(source))), expected);
}

#[test]
fn the_view_has_every_operation_and_needs_no_clone() {
    #[derive(Debug, PartialEq)]
    struct V(u64);

    let map: Map<u64, V> = seeded(1);
    let view = map.pin();
    assert!(view.is_empty());
    assert_eq!(
        (view.insert(1, V(10)), view.insert(1, V(11))),
        (None, Some(&V(10)))
    );
    assert!(view.try_insert(2, V(20)).is_ok());
    assert_eq!(view.try_insert(2, V(21)).unwrap_err().value, V(21));
    assert_eq!(
        (view.get(&1), view.read(&2, |v| v.0)),
        (Some(&V(11)), Some(20))
    );
    assert!(view.contains_key(&1) && !view.contains_key(&3));
    assert_eq!(view.get_or_insert_with(3, || V(30)), &V(30));
    assert_eq!(view.update(&3, |v| V(v.0 + 1)), Some(&V(31)));
    assert_eq!(view.update_or_insert(4, |_| unreachable!(), V(40)), &V(40));
    assert_eq!(view.compute(4, |_| Change::Put(V(41))), Some(&V(40)));
    assert_eq!(
        (view.remove(&1), view.remove_if(&2, |_| false)),
        (Some(&V(11)), None)
    );
    assert_eq!(view.insert_many([(4, V(42)), (5, V(50))]), 1);
    view.retain(|&key, _| key != 3);

    let mut found = Vec::new();
    view.read_many([&5, &3], |_, value| found.push(value.map(|v| v.0)));
    assert_eq!(found, [Some(50), None]);
    let (mut visited, entries) = (Vec::new(), [(2, 20), (4, 42), (5, 50)]);
    view.for_each(|&key, value| visited.push((key, value.0)));
    assert_eq!(sorted(visited), entries);
    assert_eq!(
        sorted(view.iter().map(|(&key, value)| (key, value.0))),
        entries
    );
    assert_eq!(sorted(view.keys()), [&2, &4, &5]);
    assert_eq!(sorted(view.values().map(|v| v.0)), [20, 42, 50]);
    assert_eq!(view.len(), 3);
    view.clear();
    assert!(map.is_empty());
}

#[test]
fn a_pinned_iterator_survives_resizes_under_it() {
    let _watchdog = watchdog();
    for resize in RESIZES {
        let (map, count) = midway(resize);
        let (view, mut seen) = (map.pin(), Vec::new());
        for (&key, _) in view.iter().filter(|(key, _)| **key < count) {
            seen.push(key);
            match seen.len() as u64 % (count / 4) {
                1 => _ = map.insert_many(pairs(count..8 * count)),
                5 => map.retain(|&key, _| key < count),
                _ => {}
            }
        }
        assert_eq!(sorted(seen), Vec::from_iter(0..count));
    }
}

#[test]
fn a_closure_that_loses_a_race_runs_again_on_the_new_value() {
    type Call = fn(&Numbers, &mut dyn FnMut(u64) -> u64);
    let calls: [(Call, _); 4] = [
        (|map, race| _ = map.update(&0, |&n| race(n)), Some(8)),
        (
            |map, race| _ = map.update_or_insert(0, |&n| race(n), 99),
            Some(8),
        ),
        (
            |map, race| _ = map.compute(0, |n| Change::Put(race(*n.unwrap()))),
            Some(8),
        ),
        (
            |map, race| _ = map.remove_if(&0, |&n| race(n) == 1),
            Some(7),
        ),
    ];
    let _watchdog = watchdog();
    for (call, outcome) in calls {
        let (map, mut shown) = (filled(1), Vec::new());
        // The closure loses to itself, after a resize has moved the entry that it was shown.
        call(&map, &mut |value| {
            if shown.is_empty() {
                map.insert_many(pairs(1..1000));
                map.insert(0, 7);
            }
            shown.push(value);
            value + 1
        });
        assert_eq!((shown, map.get(&0)), (vec![0, 7], outcome));
    }
}

#[test]
fn a_closure_may_insert_or_remove_its_own_key() {
    let _watchdog = watchdog();
    let map = filled(1);
    assert_eq!(map.update(&0, |_| map.remove(&0).unwrap()), None);
    assert_eq!(
        map.get_or_insert_with(0, || map.insert(0, 5).unwrap_or(6)),
        5
    );
    map.retain(|&key, &value| value != 5 || map.insert(key, 6).is_none());
    assert_eq!(sorted(map), [(0, 6)]);
}

#[test]
fn a_thread_stalled_in_a_closure_stalls_nobody() {
    type Call = fn(&Numbers, &dyn Fn() -> u64);
    let stalls: [Call; 5] = [
        |map, stall| _ = map.read(&0, |_| stall()),
        |map, stall| _ = map.update(&0, |_| stall()),
        |map, stall| _ = map.get_or_insert_with(1, stall),
        |map, stall| map.retain(|_, _| stall() == 0),
        |map, stall| map.for_each(|_, _| _ = stall()),
    ];
    let _watchdog = watchdog();
    for stall_in in stalls {
        let (map, stalled, once) = (filled(1), Barrier::new(2), std::sync::Once::new());
        let stall = || {
            once.call_once(|| _ = (stalled.wait(), stalled.wait()));
            0
        };
        let (entries, capacity) = thread::scope(|scope| {
            scope.spawn(|| stall_in(&map, &stall));
            stalled.wait();
            map.insert_many(pairs(0..20_000));
            (10..20_000).for_each(|key| _ = map.remove(&key));
            map.shrink_to_fit();
            map.reclaim();
            let outcome = (sorted(map.iter()), map.capacity());
            stalled.wait();
            outcome
        });
        assert!(capacity < 1000);
        assert_eq!((entries, sorted(map)), (pairs(0..10), pairs(0..10)));
    }
}

#[test]
fn finish_resize_ends_a_migration_that_writes_left() {
    for resize in RESIZES {
        let (map, count) = midway(resize);
        map.finish_resize();
        assert_eq!(map.stats().migration, None);
        assert_eq!(sorted(map), pairs(0..count));
    }
}

#[test]
fn calls_that_change_nothing_end_a_migration_too() {
    let calls: [fn(&Numbers, u64); 3] = [
        |map, key| assert_eq!(map.get(&key), Some(key)),
        |map, key| assert!(map.try_insert(key, 0).is_err()),
        |map, key| assert_eq!(map.remove(&!key), None),
    ];
    for (way, call) in calls.into_iter().enumerate() {
        for resize in RESIZES {
            let (map, count) = midway(resize);
            (0..count)
                .cycle()
                .take(50_000)
                .for_each(|key| call(&map, key));
            assert_eq!(map.stats().migration, None, "{way}");
        }
    }
}

#[test]
fn try_compute_tells_what_it_did() {
    use tidemap::lock_free::Computed::*;
    let map: Numbers = seeded(1);
    let view = map.pin();
    let apply = |change| view.try_compute(1, |_| Ok::<_, ()>(change)).unwrap();
    assert_eq!(apply(Change::Keep), Unchanged(None));
    assert_eq!(apply(Change::Remove), Unchanged(None));
    assert_eq!(apply(Change::Put(5)), Inserted(&5));
    assert_eq!(apply(Change::Keep), Unchanged(Some(&5)));
    assert_eq!(apply(Change::Put(5)), Replaced { old: &5, new: &5 });
    assert_eq!(view.try_compute(1, Err), Err(Some((&1, &5))));
    assert_eq!(apply(Change::Remove), Removed(&5));
    assert!(map.is_empty());
}

#[test]
fn update_or_insert_with_keeps_its_first_value_through_lost_races() {
    let (map, mut shown) = (filled(0), Vec::new());
    // The key comes while `first` runs, and goes again while `next` does.
    let first = || map.insert(0, 7).unwrap_or(1);
    let next = |&old: &u64| {
        shown.push(old);
        map.remove(&0).unwrap() + 100
    };
    assert_eq!(map.update_or_insert_with(0, next, first), 1);
    assert_eq!((shown, map.get(&0)), (vec![7], Some(1)));
}

#[test]
fn threads_that_insert_keys_with_one_hash_never_store_one_twice() {
    let _watchdog = watchdog();
    let map: Map<u64, (), _> = with_capacity(20, Hashing::Constant(1));
    let balance: i64 = thread::scope(|scope| {
        let threads = [1, 2, 3].map(|seed| {
            let (map, mut rng) = (&map, fastrand::Rng::with_seed(seed));
            let step = move |_| match (rng.bool(), rng.u64(..4)) {
                (true, key) => i64::from(map.try_insert(key, ()).is_ok()),
                (false, key) => -i64::from(map.remove(&key).is_some()),
            };
            scope.spawn(|| (0..scaled(400_000)).map(step).sum::<i64>())
        });
        threads.map(|thread| thread.join().unwrap()).iter().sum()
    });
    assert_eq!(balance as usize, map.iter().count());
    assert_eq!(
        balance as usize,
        (0..4).filter(|key| map.contains_key(key)).count()
    );
}
