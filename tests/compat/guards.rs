//! What the guards promise where dashmap would hang, abort or say nothing.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Barrier};
use std::thread;

use tidemap::StripedMap;
use tidemap::compat::{DashMap, DashSet};

use crate::watchdog::watchdog;
use crate::{panic_message, sorted};

pub type Numbers = DashMap<u64, u64>;

/// Each key below `count` with itself, under so many stripes.
pub fn filled(count: u64, stripes: usize) -> Numbers {
    let mut map = DashMap::with_shard_amount(stripes);
    map.extend((0..count).map(|key| (key, key)));
    map
}

/// Runs `test` while another thread makes the table double and halve with keys from a million up.
pub fn while_resizing(map: &Numbers, test: impl FnOnce()) {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let (_watchdog, done, started) = (watchdog(), AtomicBool::new(false), Barrier::new(2));
    thread::scope(|scope| {
        scope.spawn(|| {
            started.wait();
            while !done.load(Relaxed) {
                (1_000_000..1_003_000).for_each(|key| _ = map.insert(key, key));
                (1_000_000..1_003_000).for_each(|key| _ = map.remove(&key));
            }
        });
        let _stop = Stop(&done);
        started.wait();
        test();
    });
}

const READS: [fn(&Numbers, u64); 5] = [
    |map, key| _ = map.get(&key),
    |map, key| _ = map.view(&key, |_, _| ()),
    |map, key| _ = map.contains_key(&key),
    |map, _| _ = map.iter().count(),
    |map, key| _ = map.as_striped().get(&key),
];

const WRITES: [fn(&Numbers, u64); 13] = [
    |map, key| _ = map.insert(key, 0),
    |map, key| _ = map.get_mut(&key),
    |map, key| _ = map.entry(key),
    |map, key| _ = map.remove(&key),
    |map, key| _ = map.remove_if(&key, |_, _| true),
    |map, key| map.alter(&key, |_, _| 0),
    |map, _| map.alter_all(|_, _| 0),
    |map, _| _ = map.iter_mut().next(),
    |map, _| map.retain(|_, _| false),
    |map, _| map.clear(),
    |map, _| map.shrink_to_fit(),
    |map, key| _ = map.as_striped().modify(&key, |n| *n = 0),
    |map, key| _ = map.as_striped().get_or_compute(key, || 0),
];

trait Held {}
impl<T> Held for T {}
type Hold = fn(&Numbers) -> Box<dyn Held + '_>;

#[test]
fn a_conflicting_call_panics_for_every_key_and_changes_nothing() {
    let reading: [Hold; 4] = [
        |map| Box::new(map.get(&0)),
        |map| Box::new(map.get(&0).unwrap().map(|same| same)),
        |map| Box::new(map.get_mut(&0).unwrap().downgrade()),
        |map| Box::new(map.iter().next()),
    ];
    let writing: [Hold; 4] = [
        |map| Box::new(map.get_mut(&0)),
        |map| Box::new(map.get_mut(&0).unwrap().map(|same| same)),
        |map| Box::new(map.entry(999)),
        |map| Box::new(map.iter_mut().next()),
    ];
    let (_watchdog, map) = (watchdog(), filled(200, 64));
    let holds = reading.map(|hold| (hold, true)).into_iter();
    for (hold, may_read) in holds.chain(writing.map(|hold| (hold, false))) {
        let held = hold(&map);
        for key in [0, 1, 2, 500] {
            let forbidden = WRITES.iter().chain(READS.iter().filter(|_| !may_read));
            for call in forbidden {
                let message = panic_message(|| call(&map, key));
                assert!(message.contains("guard"), "{message}");
            }
            READS
                .iter()
                .filter(|_| may_read)
                .for_each(|call| call(&map, key));
            assert_eq!(map.try_get(&key).is_locked(), !may_read);
            assert!(map.try_get_mut(&key).is_locked() && map.try_entry(key).is_none());
        }
        assert!(map.len() == 200 && !map.is_empty() && map.capacity() > 0);
        assert_eq!(format!("{map:?}").ends_with("..}"), !may_read);
        drop(held);
        assert_eq!(map.insert(0, 0), Some(0));
    }
    assert!(map.iter().all(|entry| *entry.key() == *entry));
}

#[test]
fn reads_nest_while_a_writer_waits() {
    let map = filled(300, 2);
    while_resizing(&map, || {
        for _ in 0..30 {
            let kept = Vec::from_iter((0..300).map(|key| map.get(&key).unwrap()));
            thread::yield_now();
            assert!(
                map.iter()
                    .all(|entry| *map.get(entry.key()).unwrap() == *entry)
            );
            assert!(kept.iter().map(|entry| **entry).eq(0..300));
        }
    });
}

#[test]
fn iteration_meets_each_lasting_key_once_while_the_table_resizes() {
    let walks: [fn(&Numbers) -> Vec<u64>; 4] = [
        |map| map.iter().map(|entry| *entry.key()).collect(),
        |map| map.iter_mut().map(|entry| *entry.key()).collect(),
        |map| {
            Vec::from_iter(map.iter())
                .iter()
                .map(|entry| **entry)
                .collect()
        },
        |map| {
            Vec::from_iter(map.iter_mut())
                .iter()
                .map(|entry| **entry)
                .collect()
        },
    ];
    for stripes in [1, 4, 512] {
        let map = filled(300, stripes);
        while_resizing(&map, || {
            for _ in 0..40 {
                for walk in walks {
                    let lasting = walk(&map).into_iter().filter(|&key| key < 300);
                    assert_eq!(sorted(lasting), Vec::from_iter(0..300));
                }
                thread::yield_now();
            }
        });
    }
}

#[test]
fn all_traversals_of_an_unchanged_map_agree_in_order() {
    for (count, stripes) in [(10, 4), (200, 256), (3_000, 1), (3_900, 16)] {
        let map = filled(count, stripes);
        let keys = |map: &Numbers| Vec::from_iter(map.iter().map(|entry| *entry.key()));
        for _ in 0..4 {
            let order = keys(&map);
            assert_eq!(order.len(), map.len());
            let by_iter_mut = || Vec::from_iter(map.iter_mut().map(|entry| *entry.key()));
            assert!(by_iter_mut() == order);
            assert!(order.iter().all(|key| map.contains_key(key)));
            assert!(by_iter_mut() == order);
            let mut expected = order.iter();
            map.alter_all(|key, n| n + u64::from(expected.next() != Some(key)));
            let mut expected = order.iter();
            map.retain(|key, n| expected.next() == Some(key) && n == key);
            assert_eq!(map.len(), order.len());
            map.remove(&keys(&map)[0]);
        }
        let order = keys(&map);
        assert!(map.into_read_only().keys().eq(&order));
    }
}

#[test]
fn evicting_the_first_item_again_and_again_keeps_the_table_even() {
    let map = filled(5_000, 16);
    for key in 5_000..60_000 {
        let first = *map.iter().next().unwrap().key();
        assert_eq!(map.remove(&first), Some((first, first)));
        map.insert(key, key);
    }
    let stats = map.as_striped().stats();
    assert!(stats.longest() < 80, "{stats}");
}

#[test]
fn a_reservation_through_the_inner_map_shows_in_the_capacity() {
    let map = filled(100, 4);
    map.clear();
    map.shrink_to_fit();
    assert_eq!(map.capacity(), 0);
    map.as_striped().reserve(1_000);
    assert!(map.capacity() >= 1_000);
}

#[test]
fn threads_that_keep_the_items_of_their_walks_do_not_deadlock() {
    let (_watchdog, map) = (watchdog(), filled(300, 8));
    let work = || {
        for _ in 0..100 {
            Vec::from_iter(map.iter_mut())
                .iter_mut()
                .for_each(|entry| **entry += 1);
            assert!(Vec::from_iter(map.iter()).len() >= 300);
            // This moves the place where walks begin, unless one is running.
            map.insert(1_000, 0);
            map.remove(&1_000);
        }
    };
    thread::scope(|scope| _ = [(); 3].map(|()| scope.spawn(work)));
    assert!(map.iter().all(|entry| *entry == entry.key() + 300));
}

#[test]
fn a_paused_iter_mut_holds_up_no_iter_under_other_stripes() {
    let (_watchdog, map) = (watchdog(), filled(5_000, 64));
    let mut paused = map.iter_mut();
    assert!(paused.nth(2_500).is_some());
    let first = || map.iter().next().map(|entry| *entry);
    assert!(thread::scope(|scope| scope.spawn(first).join().unwrap()).is_some());
}

#[test]
fn guards_of_several_maps_may_be_dropped_in_any_order() {
    let maps = [(); 6].map(|()| filled(20, 4));
    for seed in 0..50 {
        let mut held = Vec::<(usize, Box<dyn Held>)>::new();
        for (at, map) in maps.iter().enumerate() {
            match at % 3 {
                0 => held.push((at, Box::new(map.get_mut(&1)))),
                1 => held.extend([1, 2, 1].map(|key| (at, Box::new(map.get(&key)) as _))),
                _ => held.extend(map.iter_mut().map(|entry| (at, Box::new(entry) as _))),
            }
        }
        fastrand::Rng::with_seed(seed).shuffle(&mut held);
        while held.pop().is_some() {
            for (at, map) in maps.iter().enumerate() {
                let in_use = held.iter().any(|&(of, _)| of == at);
                assert_eq!(map.try_get_mut(&3).is_locked(), in_use);
            }
        }
    }
}

#[test]
fn a_forgotten_guard_troubles_no_later_map_and_leaks_no_entry() {
    let (_watchdog, value) = (watchdog(), Arc::new(()));
    // Each map is likely to get the addresses of the one before.
    for round in 0..30 {
        let map = DashMap::new();
        map.insert(1, value.clone());
        match round % 3 {
            0 => std::mem::forget(map.get(&1)),
            1 => std::mem::forget(map.get_mut(&1)),
            _ => std::mem::forget(map.entry(2)),
        }
        match round / 3 % 3 {
            0 => drop(map),
            1 => assert_eq!(map.into_iter().count(), 1),
            _ => assert!(map.into_read_only().contains_key(&1)),
        }
        assert_eq!(Arc::strong_count(&value), 1);
    }
}

#[test]
fn a_panic_in_alter_removes_that_entry_alone() {
    let value = Arc::new(());
    let map = DashMap::<_, _>::from_iter((0..100).map(|key| (key, value.clone())));
    assert_eq!(
        panic_message(|| map.alter(&7, |_, _| panic!("seven"))),
        "seven"
    );
    let all_but_nine = |&key: &i32, old| if key == 9 { panic!("nine") } else { old };
    assert_eq!(panic_message(|| map.alter_all(all_but_nine)), "nine");
    let left = sorted(map.iter().map(|entry| *entry.key()));
    assert_eq!(
        left,
        Vec::from_iter((0..100).filter(|key| ![7, 9].contains(key)))
    );
    assert_eq!((map.len(), Arc::strong_count(&value)), (98, 99));
}

#[test]
fn writes_through_guards_alone_resize_the_table_and_lose_no_count() {
    let (_watchdog, map) = (watchdog(), Numbers::new());
    let count = || (0..20_000).for_each(|key| *map.entry(key).or_default() += 1);
    thread::scope(|scope| _ = [(); 4].map(|()| scope.spawn(count)));
    assert!(map.capacity() >= 15_000, "{}", map.capacity());
    assert!((0..20_000).all(|key| map.remove_if(&key, |_, &n| n == 4).is_some()));
    assert!(map.as_striped().capacity() < 5_000);
}

#[test]
fn a_sets_guards_follow_the_same_rules() {
    let set = DashSet::<_>::from_iter([1, 2]);
    let item = set.get(&1).unwrap();
    assert!(set.contains(&2) && set.iter().count() == 2);
    for write in [
        |set: &DashSet<_>| set.insert(1),
        |set: &DashSet<_>| set.as_striped().insert_ref(&1),
        |set: &DashSet<_>| set.as_striped().get_or_insert(1) == 1,
    ] {
        assert!(panic_message(|| write(&set)).contains("guard"));
    }
    drop(item);
    assert!(set.insert(3));
}

#[test]
fn converting_moves_no_entry() {
    let striped = StripedMap::from([(1, 10)]);
    let address = striped.read(&1, std::ptr::from_ref).unwrap();
    let map = DashMap::from(striped);
    assert!(std::ptr::eq(map.get(&1).unwrap().value(), address));
    assert_eq!(
        StripedMap::from(map).read(&1, std::ptr::from_ref),
        Some(address)
    );
}
