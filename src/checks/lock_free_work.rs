//! What a `LockFreeMap`'s calls cost depends neither on its past threads nor on its past keys.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::Barrier;
use std::thread;

use super::watchdog::watchdog;
use super::{LockFree, lock_free};
use crate::LockFreeMap;
use crate::hash::UniversalState;
use crate::probe::{DoubleHashing, Linear, Probe, Quadratic};
use crate::sync::TINY;
use crate::sync::hooks::{self, Point, Work};

const ENTRIES: u64 = if TINY { 3000 } else { 100_000 };

fn filled<P: Probe>(len: u64) -> LockFree<P> {
    let map = lock_free(1);
    map.insert_many((0..len).map(|key| (key, key)));
    map.finish_resize();
    map
}

fn counted(work: Work, action: impl FnOnce()) -> usize {
    hooks::take(work);
    action();
    hooks::take(work)
}

/// The records that 10,000 reads and writes look at, once as many have been made before.
fn records_inspected(map: &LockFree<Linear>) -> usize {
    let calls = || (0..5000).for_each(|n| assert_eq!(map.get(&(n % 100)), map.insert(n % 100, n)));
    (0..4).for_each(|_| calls());
    counted(Work::Inspected, calls)
}

#[test]
fn threads_that_have_left_or_are_idle_cost_nothing() {
    const THREADS: usize = 64;
    let _watchdog = watchdog();
    let (map, step) = (filled(100), Barrier::new(THREADS + 1));
    let with_idle = thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| {
                let view = map.pin();
                view.insert(0, 0);
                step.wait();
                drop(view);
                step.wait();
                step.wait();
            });
        }
        _ = (step.wait(), step.wait());
        let inspected = records_inspected(&map);
        step.wait();
        inspected
    });
    assert_eq!((with_idle, records_inspected(&map)), (0, 0));
}

#[test]
fn many_pins_at_once_are_cheap_and_leave_no_cost() {
    const PINS: usize = 2000;
    let (map, mut pins) = (filled(100), Vec::new());
    let each = counted(Work::Inspected, || {
        pins.extend((0..PINS).map(|_| map.pin_owned()));
    }) / PINS;
    assert!((1..50).contains(&each), "{each} records a pin");
    // The thread remembers a record that is free, and does not search for one at each call.
    let each = records_inspected(&map) / 10_000;
    assert!(each < 4, "{each} records a call");
    drop(pins);
    (0..20).for_each(|_| _ = records_inspected(&map));
    assert_eq!(records_inspected(&map), 0);
}

#[test]
fn pins_that_overlap_use_their_records_again() {
    for held in [10, 100] {
        let (map, mut pins) = (filled::<Linear>(1), std::collections::VecDeque::new());
        let before = map.stats().heap_bytes;
        for _ in 0..20_000 {
            pins.push_back(map.pin_owned());
            pins.drain(..pins.len().saturating_sub(held));
        }
        // A record has 128 bytes, and each tier of them is four times the last.
        let records = (map.stats().heap_bytes - before) / 128;
        assert!(records <= 9 * held, "{records} records for {held} pins");
    }
}

#[test]
fn ending_one_of_many_pins_is_cheap() {
    let (map, mut pins) = (filled::<Linear>(1), std::collections::VecDeque::new());
    let mut turns = |count| {
        for n in 0..count {
            pins.push_back(map.pin_owned());
            map.insert(0, n);
            pins.drain(..pins.len().saturating_sub(1000));
        }
    };
    turns(3000);
    let each = counted(Work::Inspected, || turns(5000)) / 5000;
    assert!(each < 150, "{each} records a turn");
}

/// Keys that differ only in the second number share a hash.
#[derive(Clone, PartialEq, Eq)]
struct Twin(u64, u64);

impl Hash for Twin {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

fn keys_with_one_hash_take_turns<P: Probe>() {
    let builder = LockFreeMap::builder().probe::<P>();
    let map = builder.hasher(UniversalState::with_seed(1)).build();
    map.insert_many((0..ENTRIES).map(|key| (Twin(key, 0), ())));
    map.finish_resize();
    // Two keys take turns, and then ever new ones.
    for keys in [2, u64::MAX] {
        let twin = |turn: u64| Twin(ENTRIES + keys % 7, turn % keys);
        map.insert(twin(0), ());
        let moved = counted(Work::Moved, || {
            for turn in 0..ENTRIES / 5 {
                let probes = counted(Work::Probed, || {
                    assert_eq!(map.insert(twin(turn + 1), ()), None);
                    assert_eq!(map.remove(&twin(turn)), Some(()));
                });
                assert!(probes < 150, "{probes} probes in turn {turn}");
            }
        });
        assert_eq!(moved, 0, "the table was rebuilt");
    }
}

#[test]
fn keys_with_one_hash_keep_short_sequences() {
    keys_with_one_hash_take_turns::<Linear>();
    keys_with_one_hash_take_turns::<Quadratic>();
    keys_with_one_hash_take_turns::<DoubleHashing>();
}

#[test]
fn a_halving_that_is_offered_after_a_refill_keeps_steps_short() {
    let _watchdog = watchdog();
    let map = Rc::new(filled::<Linear>(ENTRIES));
    let full = map.capacity() as u64;
    let (shared, refilled) = (Rc::clone(&map), Rc::new(Cell::new(false)));
    let flag = Rc::clone(&refilled);
    let refill = move |point| {
        if point == Point::TableMade && !flag.replace(true) {
            // The keys that were removed come back, so they take no new slots.
            shared.insert_many((0..full).map(|key| (key, key)));
        }
    };
    hooks::with_pauses(refill, || {
        let mut keys = 0..ENTRIES;
        while !refilled.get() {
            map.remove(&keys.next().expect("the table halves"));
        }
    });
    let resize = map.stats().migration.expect("the offer stands");
    assert_eq!(resize.to as u64, full, "the entries would fill the target");
    for key in full..full + full / 4 * 3 {
        let probes = counted(Work::Probed, || _ = map.insert(key, key));
        assert!(probes < 2000, "{probes} probes in one insertion");
        assert!(key % 8 != 0 || map.contains_key(&key), "{key} is lost");
    }
    assert!((0..full + full / 4 * 3).all(|key| map.get(&key) == Some(key)));
}

#[test]
fn dropping_a_map_walks_only_entries_that_need_a_drop() {
    let plain = filled::<Linear>(1000);
    assert_eq!(counted(Work::Scanned, || drop(plain)), 0);
    let owning = LockFreeMap::with_capacity(10 * ENTRIES as usize);
    owning.insert_many((0..10).map(|key| (key, String::new())));
    assert!((10..2000).contains(&counted(Work::Scanned, || drop(owning))));
}

fn traversals_follow_the_entries<P: Probe>() {
    let map = filled::<P>(ENTRIES / 4);
    // The reservation comes after the table, which it then keeps as the entries go.
    map.reserve(1);
    let first = counted(Work::Scanned, || {
        (10..ENTRIES / 4).for_each(|_| _ = map.remove(&map.keys().next().unwrap()));
    });
    assert!(first < 200 * ENTRIES as usize / 4, "{first} slots");
    map.for_each(|_, _| {});
    let rest = counted(Work::Scanned, || assert_eq!(map.iter().count(), 10));
    assert!(rest < 1000, "{rest} slots");
    let owned = counted(Work::Scanned, || assert_eq!(map.into_iter().count(), 10));
    assert!(owned < 1000, "{owned} slots");
}

#[test]
fn traversals_cost_what_the_entries_cost_under_every_probe() {
    traversals_follow_the_entries::<Linear>();
    traversals_follow_the_entries::<Quadratic>();
    traversals_follow_the_entries::<DoubleHashing>();
}

#[test]
fn a_walk_that_stops_while_it_clears_marks_stops_nobody() {
    let _watchdog = watchdog();
    let map = Rc::new(lock_free::<Linear>(1));
    map.reserve(10_000);
    map.insert_many((0..1000).map(|key| (key, key)));
    (10..1000).for_each(|key| _ = map.remove(&key));
    let shared = Rc::clone(&map);
    let meanwhile = move |point| {
        if point == Point::Unmarked {
            shared.insert_many((10..500).map(|key| (key, key)));
            assert_eq!(shared.iter().count(), 500);
        }
    };
    hooks::with_pauses(meanwhile, || map.for_each(|_, _| {}));
    assert_eq!(map.iter().count(), 500);
}

/// In the portable build and on 32-bit targets, many slots have no tag.
#[test]
fn eq_is_seldom_called_for_another_key() {
    thread_local!(static COMPARED: Cell<usize> = const { Cell::new(0) });
    struct Absent(u64);
    impl Hash for Absent {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.0.hash(state);
        }
    }
    impl crate::Equivalent<u64> for Absent {
        fn equivalent(&self, key: &u64) -> bool {
            COMPARED.set(COMPARED.get() + 1);
            self.0 == *key
        }
    }
    let map = filled::<Linear>(2000);
    assert_eq!((map.get(&Absent(0)), COMPARED.take()), (Some(0), 1));
    assert!((2000..12_000).all(|key| map.get(&Absent(key)).is_none()));
    assert!(COMPARED.get() < 20, "{} comparisons", COMPARED.get());
}
