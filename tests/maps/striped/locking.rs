//! One `StripedMap` cannot deadlock.

use std::collections::BTreeSet;
use std::sync::Barrier;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use tidemap::{Change, WouldBlock};

use super::shared::tide::numbers_under_tides;
use super::shared::*;
use super::*;

/// The key 0 is present in each map that these are given, and this one is not.
const ABSENT: u64 = 1 << 50;

type Holder = fn(&Numbers, &dyn Fn());

/// Every method that runs a closure under a read lock, made to call its second argument from there.
const READING: [Holder; 6] = [
    |map, inner| _ = map.read(&0, |_| inner()),
    |map, inner| _ = map.read_entry(&0, |_, _| inner()),
    |map, inner| _ = map.try_read(&0, |_| inner()),
    |map, inner| map.read_many([&0], |_, _| inner()),
    |map, inner| map.for_each(|&key, _| _ = (key == 0).then(inner)),
    |map, inner| _ = map.try_for_each(|_, _| after(inner, Err(()))),
];

/// The same for a write lock.
const WRITING: [Holder; 16] = [
    |map, inner| _ = map.modify(&0, |_| inner()),
    |map, inner| _ = map.try_modify(&0, |_| inner()),
    |map, inner| map.modify_many([&0, &1], |_| inner()),
    |map, inner| map.entry(0, |_| inner()),
    |map, inner| _ = map.try_entry(0, |_| inner()),
    |map, inner| map.entry_ref(&ABSENT, |_| inner()),
    |map, inner| _ = map.get_or_insert_with(ABSENT, || after(inner, 0)),
    |map, inner| _ = map.update(&0, |&n| after(inner, n)),
    |map, inner| _ = map.update_or_insert(0, |&n| after(inner, n), 0),
    |map, inner| _ = map.update_or_insert_with(ABSENT, |&n| n, || after(inner, 0)),
    |map, inner| _ = map.compute(0, |_| after(inner, Change::Keep)),
    |map, inner| _ = map.remove_if(&0, |_| after(inner, false)),
    |map, inner| _ = map.remove_entry_if(&0, |_, _| after(inner, false)),
    |map, inner| map.for_each_mut(|&key, _| _ = (key == 0).then(inner)),
    |map, inner| map.retain(|&key, _| key != 0 || after(inner, true)),
    |map, inner| map.retain_mut(|&key, _| key != 0 || after(inner, true)),
];

fn after<T>(inner: &dyn Fn(), result: T) -> T {
    inner();
    result
}

type Caller = fn(&Numbers, u64);

/// Every method that only reads, checking its answer in a map of `pairs(0..300)`.
const READS: [Caller; 10] = [
    |map, key| assert_eq!(map.get(&key).is_some(), key < 300),
    |map, key| assert_eq!(map.read(&key, |_| ()).is_some(), key < 300),
    |map, key| assert_eq!(map.contains_key(&key), key < 300),
    |map, key| assert_eq!(map.try_read(&key, |_| ()), Ok((key < 300).then_some(()))),
    |map, key| map.read_many([&key], |_, value| assert_eq!(value.is_some(), key < 300)),
    |map, _| assert_eq!(map.iter().count(), 300),
    |map, _| map.for_each(|key, value| assert_eq!(map.get(key), Some(*value))),
    |map, _| assert_eq!(map.try_for_each(|_, _| Err(())), Err(())),
    |map, _| assert_eq!(map.stats().entries, 300),
    |map, _| assert!(map.clone() == *map),
];

/// Every method that may write.
const WRITES: [Caller; 26] = [
    |map, key| _ = map.try_modify(&key, |_| ()),
    |map, key| _ = map.modify(&key, |_| ()),
    |map, key| map.modify_many([&key], |_| ()),
    |map, key| map.entry(key, |_| ()),
    |map, key| _ = map.try_entry(key, |_| ()),
    |map, key| map.entry_ref(&key, |_| ()),
    |map, key| _ = map.insert(key, 9),
    |map, key| _ = map.try_insert(key, 9),
    |map, key| _ = map.get_or_insert_with(key, || 9),
    |map, key| _ = map.get_or_compute(key, || 9),
    |map, key| _ = map.update(&key, |_| 9),
    |map, key| _ = map.update_or_insert(key, |_| 9, 9),
    |map, key| _ = map.update_or_insert_with(key, |_| 9, || 9),
    |map, key| _ = map.compute(key, |_| Change::Remove),
    |map, key| _ = map.remove(&key),
    |map, key| _ = map.remove_if(&key, |_| true),
    |map, key| _ = map.remove_entry_if(&key, |_, _| true),
    |map, key| _ = map.insert_many([(key, 9)]),
    |map, _| _ = map.pop(),
    |map, _| _ = map.drain().next(),
    |map, _| map.for_each_mut(|_, _| ()),
    |map, _| map.retain(|_, _| false),
    |map, _| map.clear(),
    |map, _| map.reserve(1000),
    |map, _| map.shrink_to_fit(),
    |map, _| map.finish_resize(),
];

#[test]
fn a_closure_that_reads_may_read_again() {
    let _watchdog = watchdog();
    for (seed, hold) in (0..).zip(READING) {
        let map: Numbers = seeded(seed);
        map.insert_many(pairs(0..300));
        for (read, key) in READS
            .into_iter()
            .flat_map(|read| [0, 7, ABSENT].map(|key| (read, key)))
        {
            hold(&map, &|| hold(&map, &|| read(&map, key)));
        }
        assert_eq!(map.insert_many(pairs(0..600)), 300);
    }
}

#[test]
fn any_other_call_from_its_own_closure_always_panics_the_same_way() {
    let _watchdog = watchdog();
    let mut messages = BTreeSet::new();
    let all = [&READS[..], &WRITES].concat();
    let conflicts = (READING.map(|hold| (hold, &WRITES[..])).into_iter())
        .chain(WRITING.map(|hold| (hold, &all[..])));
    for (outer, (hold, calls)) in conflicts.enumerate() {
        for (inner, call) in calls.iter().enumerate() {
            let map: Numbers = seeded((outer * 100 + inner) as u64);
            map.insert_many(pairs(0..300));
            for key in [0, 1 + inner as u64, ABSENT] {
                messages.insert(panic_message(|| hold(&map, &|| call(&map, key))));
            }
            assert_eq!(sorted(map.iter()), pairs(0..300), "{outer}, {inner}");
            assert_eq!(map.insert_many(pairs(0..600)), 300);
        }
    }
    let [message] = &Vec::from_iter(messages)[..] else {
        panic!("the messages differ");
    };
    assert!(
        ["StripedMap", "modify_many", "get_or_compute"]
            .iter()
            .all(|word| message.contains(word)),
        "{message}"
    );
}

#[test]
fn the_closure_of_an_empty_map_may_not_call_it_either() {
    let _watchdog = watchdog();
    for call in READS.into_iter().chain(WRITES) {
        let map = Numbers::default();
        assert!(panic_message(|| map.entry(0, |_| call(&map, 1))).contains("own closures"));
        assert!(map.is_empty());
        let map = Numbers::default();
        assert!(
            panic_message(|| map.modify_many([&0], |_| call(&map, 1))).contains("own closures")
        );
        assert!(map.is_empty());
    }
}

#[test]
fn len_is_empty_capacity_and_debug_are_allowed_in_any_closure() {
    let _watchdog = watchdog();
    let holders =
        (READING.map(|hold| (hold, false)).into_iter()).chain(WRITING.map(|hold| (hold, true)));
    for (hold, writing) in holders {
        let (map, calls) = (filled(300), AtomicU64::new(0));
        hold(&map, &|| {
            assert_eq!((map.len(), map.is_empty()), (300, false));
            assert!(map.capacity() >= 300);
            let shown = format!("{map:?}");
            assert_eq!(shown.contains(".."), writing, "{shown}");
            assert!(shown.matches(':').count() >= if writing { 100 } else { 300 });
            calls.fetch_add(1, Relaxed);
        });
        assert!(calls.into_inner() > 0);
    }
}

#[test]
fn closures_may_nest_different_maps_to_any_depth() {
    fn descend(maps: &[Numbers], innermost: &dyn Fn()) {
        match maps {
            [] => innermost(),
            [map, rest @ ..] => map.entry(0, |entry| {
                *entry.or_default() += 1;
                descend(rest, innermost);
            }),
        }
    }

    let _watchdog = watchdog();
    let maps = Vec::from_iter((0..40).map(|_| filled(1)));
    descend(&maps, &|| ());
    // However many maps lie between, the way back to any of them is barred.
    for map in &maps {
        panic_message(|| descend(&maps, &|| _ = map.get(&0)));
    }
    assert!(maps.iter().all(|map| map.get(&0) == Some(41)));
}

#[test]
fn a_map_stays_barred_after_a_call_to_another_has_returned() {
    fn descend(maps: &[Numbers], depth: usize) {
        let Some(map) = maps.get(depth) else { return };
        let found = map.read(&0, |_| {
            descend(maps, depth + 1);
            for outer in &maps[..=depth] {
                assert!(panic_message(|| _ = outer.insert(0, 0)).contains("its own closures"));
            }
            assert!(
                maps[depth + 1..]
                    .iter()
                    .all(|left| left.insert(0, 0).is_some())
            );
        });
        assert!(found.is_some());
    }

    let _watchdog = watchdog();
    descend(&Vec::from_iter((0..5).map(|_| filled(1))), 0);
}

#[test]
fn try_methods_and_len_do_not_wait_for_a_held_stripe() {
    let _watchdog = watchdog();
    let (map, held) = (filled(100), Barrier::new(2));
    let stay = || (held.wait(), held.wait());
    let attempts = thread::scope(|scope| {
        scope.spawn(|| {
            map.modify(&0, |_| stay());
            map.read(&0, |_| stay());
        });
        [(); 2].map(|()| {
            held.wait();
            let attempt = (
                map.try_read(&0, |&n| n),
                map.try_modify(&0, |n| *n),
                map.len(),
            );
            held.wait();
            attempt
        })
    });
    assert_eq!(attempts[0], (Err(WouldBlock), Err(WouldBlock), 100));
    assert_eq!(attempts[1], (Ok(Some(0)), Err(WouldBlock), 100));
}

#[test]
fn transfers_in_opposite_key_order_keep_the_total() {
    let map = compact_numbers(1);
    map.insert_many((0..8).map(|key| (key, 1000)));
    numbers_under_tides(&map, (3, 50_000), &|thread, steps| {
        for step in steps {
            let (a, b) = (step % 4, 4 + step % 4);
            let (from, to) = if thread == 0 { (a, b) } else { (b, a) };
            map.modify_many([&from, &to], |[from, to]| {
                let (from, to) = (from.unwrap(), to.unwrap());
                assert_eq!(*from + *to, 2000);
                if *from > 0 {
                    *from -= 1;
                    *to += 1;
                }
            });
        }
        0
    });
    assert_eq!(map.values().sum::<u64>(), 8000);
}

#[test]
fn closures_run_exactly_once_under_contention() {
    let map = filled(1);
    let made = numbers_under_tides(&map, (4, 20_000), &|_, steps| {
        let mut calls = 0;
        for step in steps {
            let mut next = |n: u64| {
                calls += 1;
                n + 1
            };
            match step % 5 {
                0 => _ = map.update(&0, |&n| next(n)),
                1 => _ = map.update_or_insert(0, |&n| next(n), 0),
                2 => _ = map.compute(0, |n| Change::Put(next(*n.unwrap()))),
                3 => _ = map.modify(&0, |n| *n = next(*n)),
                _ => map.entry(0, |entry| _ = entry.and_modify(|n| *n = next(*n))),
            }
            assert_eq!(calls, step + 1);
        }
        calls
    });
    assert_eq!(map.get(&0), Some(made.iter().sum()));
}

#[test]
fn equality_does_not_deadlock_with_closures_that_nest_the_same_maps() {
    let _watchdog = watchdog();
    let maps = [filled(1), filled(1)];
    for (a, b) in [(&maps[0], &maps[1]), (&maps[1], &maps[0])] {
        let rounds = 0..scaled(100_000);
        thread::scope(|scope| {
            scope.spawn(|| {
                rounds
                    .clone()
                    .for_each(|_| assert_eq!((a == b, b == a), (true, true)))
            });
            for round in rounds.clone() {
                let nested = a.modify(&0, |_| {
                    if round % 1000 == 0 {
                        thread::yield_now();
                    }
                    b.modify(&0, |n| *n)
                });
                assert_eq!(nested, Some(Some(0)));
            }
        });
    }
}
