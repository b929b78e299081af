//! Removed entries wait for the threads that may see them, and no longer.

use std::sync::{Arc, Barrier};
use std::thread;

use super::shared::*;
use super::*;

/// The removed entries that a map may hold for each thread that writes, when none stays pinned.
const BACKLOG: usize = 1024;

/// A map whose values all share one `Arc`, which so counts the values that are not yet dropped.
struct Counted {
    map: Map<u64, Arc<()>>,
    value: Arc<()>,
}

impl Counted {
    fn new() -> Self {
        Self {
            map: seeded(1),
            value: Arc::new(()),
        }
    }

    fn overwrite(&self, times: u64) {
        (0..times).for_each(|n| _ = self.map.insert(n % 10, self.value.clone()));
    }

    fn garbage(&self) -> usize {
        Arc::strong_count(&self.value) - 1 - self.map.len()
    }
}

#[test]
fn garbage_stays_bounded_under_every_kind_of_write() {
    let writes: [fn(&Counted); 5] = [
        |counted| counted.overwrite(10),
        |counted| {
            _ = counted
                .map
                .update_or_insert(0, Arc::clone, counted.value.clone())
        },
        |counted| {
            counted.overwrite(1);
            counted.map.remove(&0);
        },
        |counted| {
            counted.overwrite(10);
            counted.map.clear();
        },
        |counted| {
            let view = counted.map.pin();
            (0..10).for_each(|key| _ = view.insert(key, counted.value.clone()));
        },
    ];
    for (way, write) in writes.into_iter().enumerate() {
        let counted = Counted::new();
        for _ in 0..10_000 {
            write(&counted);
            assert!(counted.garbage() <= BACKLOG, "{way}: {}", counted.garbage());
        }
    }
}

#[test]
fn garbage_stays_bounded_inside_one_long_call() {
    let counted = Counted::new();
    let check = || assert!(counted.garbage() <= BACKLOG, "{}", counted.garbage());
    let batch = |keys: u64| (0..50_000).map(move |n| n % keys);
    for keys in [1, 50_000] {
        counted.map.insert_many(batch(keys).map(|key| {
            check();
            (key, counted.value.clone())
        }));
    }
    counted.map.retain(|&key, _| {
        check();
        key % 2 == 0
    });
    counted.map.clear();
    check();
}

#[test]
fn idle_threads_hold_back_no_garbage() {
    const THREADS: usize = 6;
    let _watchdog = watchdog();
    let (counted, idle) = (Counted::new(), Barrier::new(THREADS + 1));
    let (after_writes, after_reclaim) = thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| {
                counted.overwrite(20_000);
                idle.wait();
                idle.wait();
            });
        }
        idle.wait();
        // A thread that is preempted while pinned lets garbage pile up. Whoever writes on must
        // clear that away, although those who made it never come back.
        counted.overwrite(200_000);
        let after_writes = counted.garbage();
        counted.map.reclaim();
        let after_reclaim = counted.garbage();
        idle.wait();
        (after_writes, after_reclaim)
    });
    assert!(after_writes <= (THREADS + 1) * BACKLOG, "{after_writes}");
    assert_eq!(after_reclaim, 0);
}

#[test]
fn threads_that_write_once_and_end_leave_bounded_garbage() {
    let _watchdog = watchdog();
    let counted = Counted::new();
    for _ in 0..scaled(1000) {
        thread::scope(|scope| _ = scope.spawn(|| counted.overwrite(30)));
    }
    assert!(counted.garbage() <= 4 * BACKLOG, "{}", counted.garbage());
    counted.map.reclaim();
    assert_eq!(counted.garbage(), 0);
}

#[test]
fn a_pin_keeps_what_it_has_seen_until_it_ends() {
    let _watchdog = watchdog();
    let ledger = Ledger::default();
    let map: Tracked = compact(Hashing::seeded(1));
    let fill = |count| map.insert_many((0..count).map(|n| (ledger.key(n), ledger.val(n))));
    let upheaval = || {
        fill(3000);
        map.clear();
        map.shrink_to_fit();
        map.reclaim();
    };
    fill(100);
    let view = map.pin();
    let held = Vec::from_iter(view.values());
    // A second pin that comes and goes on this thread must not end the first.
    drop(map.pin());
    upheaval();
    thread::scope(|scope| _ = scope.spawn(upheaval));
    assert_eq!(
        sorted(held.into_iter().map(Val::seen)),
        Vec::from_iter(0..100)
    );
    drop(view);
    map.reclaim();
    ledger.assert_balanced(());
}

#[test]
fn a_view_takes_its_backlog_with_it() {
    let counted = Counted::new();
    counted.overwrite(10);
    let view = counted.map.pin();
    counted.overwrite(20_000);
    assert_eq!(counted.garbage(), 20_000);
    drop(view);
    assert!(counted.garbage() <= BACKLOG, "{}", counted.garbage());
}

#[test]
fn the_backlog_of_a_slow_closure_goes_with_later_reads_or_writes() {
    type Call = fn(&Counted);
    let later: [(Call, usize); 2] = [
        (|counted| assert!(counted.map.contains_key(&0)), 0),
        (|counted| counted.overwrite(1), BACKLOG),
    ];
    for (call, left) in later {
        let counted = Counted::new();
        counted.overwrite(10);
        counted.map.read(&0, |_| counted.overwrite(20_000));
        assert_eq!(counted.garbage(), 20_000);
        (0..20_000).for_each(|_| call(&counted));
        assert!(counted.garbage() <= left, "{}", counted.garbage());
    }
}

#[test]
fn an_owned_view_keeps_its_references_on_any_thread() {
    let _watchdog = watchdog();
    let counted = Counted::new();
    counted.overwrite(10);
    let view = counted.map.pin_owned();
    let overwrite = || (0..2000).for_each(|n| _ = view.insert(n % 10, counted.value.clone()));
    thread::scope(|scope| _ = [(); 2].map(|()| scope.spawn(overwrite)));
    counted.map.reclaim();
    assert_eq!(counted.garbage(), 4000);
    thread::scope(|scope| _ = scope.spawn(move || assert_eq!((&view).into_iter().count(), 10)));
    counted.map.reclaim();
    assert_eq!(counted.garbage(), 0);
}

#[test]
fn only_a_pin_of_the_same_map_delays_its_garbage() {
    let (counted, other) = (Counted::new(), filled(1));
    counted.overwrite(10);
    let (_view, mut iter) = (other.pin(), counted.map.keys());
    assert!(iter.next().is_some());
    counted.overwrite(5000);
    counted.map.reclaim();
    assert_eq!(counted.garbage(), 0);
}

#[test]
fn a_forgotten_pin_blocks_no_call_and_no_drop() {
    let _watchdog = watchdog();
    let Counted { map, value } = Counted::new();
    map.insert(0, value.clone());
    forget(map.pin());
    map.insert_many((0..5000).map(|key| (key, value.clone())));
    map.retain(|&key, _| key < 10);
    map.shrink_to_fit();
    map.reclaim();
    assert_eq!(sorted(map.keys()), Vec::from_iter(0..10));
    drop(map);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
#[cfg(not(tidemap_tiny))]
fn one_reclaim_undoes_a_huge_backlog() {
    let (meter, counted) = (Meter::start(), Counted::new());
    counted.overwrite(10);
    let view = counted.map.pin();
    counted.overwrite(500_000);
    drop(view);
    counted.map.reclaim();
    assert_eq!(counted.garbage(), 0);
    assert!(meter.live() < 256 << 10, "{} bytes", meter.live());
    // Nothing of the backlog may stand in the way of later garbage.
    counted.map.remove(&0);
    counted.map.reclaim();
    assert_eq!(counted.garbage(), 0);
}

#[test]
fn two_panicking_drops_in_one_batch_are_two_panics_and_no_abort() {
    for by_writing in [false, true] {
        let ledger = Ledger::default();
        let map: Tracked = compact(Hashing::seeded(1));
        let write = |value| _ = map.pin().insert(ledger.key(0), value);
        [ledger.doomed_val(), ledger.doomed_val(), ledger.val(0)]
            .into_iter()
            .for_each(write);
        let go_on = || {
            if by_writing {
                write(ledger.val(0))
            } else {
                map.reclaim()
            }
        };
        assert_eq!((0..2000).filter(|_| survives(go_on).is_none()).count(), 2);
        drop(map);
        ledger.assert_balanced(by_writing);
    }
}
