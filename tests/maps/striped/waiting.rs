//! Who waits for whom in a `StripedMap`, and who does not.

use std::sync::Barrier;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::Duration;

use tidemap::hash::Direct;
use tidemap::{StripedMap, WouldBlock};

use crate::support::*;

type Ids = StripedMap<u64, u64, Direct>;
type Hog = fn(&Ids, usize, &dyn Fn());

/// Ids below 256 are under different stripes if they differ in their low four bits.
fn ids() -> Ids {
    let map = StripedMap::builder().stripes(16).hasher(Direct).build();
    map.insert_many(pairs(0..256));
    map.finish_resize();
    map
}

/// Runs `body` while another thread is inside the closure that `hold` gives to the map.
fn while_held<R>(hold: impl FnOnce(&dyn Fn()) + Send, body: impl FnOnce() -> R) -> R {
    let inside = Barrier::new(2);
    thread::scope(|scope| {
        scope.spawn(|| hold(&|| _ = (inside.wait(), inside.wait())));
        inside.wait();
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(body));
        inside.wait();
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Enough reads for the map to stop fencing them.
fn read_a_lot(map: &Ids) {
    (0..300_000).for_each(|n| assert!(map.contains_key(&(n % 256))));
}

#[test]
fn a_slow_closure_holds_up_neither_other_stripes_nor_their_growth() {
    let _watchdog = watchdog();
    for writing in [false, true] {
        let map = ids();
        let hold = |stay: &dyn Fn()| {
            read_a_lot(&map);
            _ = if writing {
                map.modify(&0, |_| stay())
            } else {
                map.read(&0, |_| stay())
            };
        };
        let free = while_held(hold, || {
            let free = |key: &u64| map.try_modify(key, |_| ()).is_ok();
            let free = Vec::from_iter((256..60_000).filter(free));
            free.iter()
                .for_each(|&key| assert_eq!(map.insert(key, key), None));
            free
        });
        assert!(free.len() > 50_000);
        let stats = map.stats();
        assert!(stats.mean_hit() < 25.0, "{stats}");
        // The stripe that fell behind catches up once it is used.
        map.insert_many(pairs(0..60_000));
        assert!(map.stats().longest() < 64, "{}", map.stats());
        assert_eq!(sorted(map), pairs(0..60_000));
    }
}

#[test]
fn a_writer_waits_for_a_reader_that_took_no_fence_and_the_map_adapts_both_ways() {
    let _watchdog = watchdog();
    let map = ids();
    for round in 0..3 {
        let hold = |stay: &dyn Fn()| {
            read_a_lot(&map);
            map.read(&0, |_| stay());
        };
        while_held(hold, || {
            assert_eq!(map.try_modify(&0, |n| *n += 1), Err(WouldBlock))
        });
        assert_eq!(map.update(&0, |n| n + 1), Some(round + 1));
    }
}

#[test]
fn modify_many_waits_for_a_slow_reader_and_leaves_its_other_stripes_free() {
    let (_watchdog, map) = (watchdog(), &ids());
    for (slow, other) in [(0, 1), (1, 0)] {
        thread::scope(|scope| {
            let hold = |stay: &dyn Fn()| _ = map.read(&slow, |_| stay());
            while_held(hold, || {
                scope.spawn(|| map.modify_many([&0, &1], |_| ()));
                // Only a waiting writer turns away a thread that holds nothing.
                while map.try_read(&slow, |_| ()).is_ok() {}
                thread::sleep(Duration::from_millis(20));
                assert_eq!(map.insert(other, other), Some(other));
            });
        });
    }
}

#[test]
fn a_hit_of_get_or_insert_with_is_a_read() {
    let (_watchdog, map) = (watchdog(), ids());
    let hold = |stay: &dyn Fn()| _ = map.read(&3, |_| stay());
    assert_eq!(while_held(hold, || map.get_or_insert_with(3, || 9)), 3);
}

#[test]
fn debug_marks_what_another_thread_is_writing() {
    let (_watchdog, map) = (watchdog(), ids());
    let hold = |stay: &dyn Fn()| _ = map.modify(&3, |_| stay());
    let shown = while_held(hold, || format!("{map:?}"));
    assert!(
        shown.contains("..") && shown.matches(':').count() == 240,
        "{shown}"
    );
    let shown = format!("{map:?}");
    assert!(
        !shown.contains("..") && shown.matches(':').count() == 256,
        "{shown}"
    );
}

/// Each reader holds the stripe that the other wants next, and a writer waits at both.
#[test]
fn nested_reads_pass_the_writers_that_wait() {
    let (_watchdog, map, all) = (watchdog(), &ids(), &Barrier::new(4));
    thread::scope(|scope| {
        for (first, second) in [(0, 1), (1, 0)] {
            scope.spawn(move || {
                map.read(&first, |_| {
                    all.wait();
                    // Only a waiting writer turns away a thread that holds nothing.
                    let turned_away = |key| {
                        thread::scope(|new| {
                            new.spawn(|| map.try_read(&key, |_| ()))
                                .join()
                                .unwrap()
                                .is_err()
                        })
                    };
                    while !turned_away(first) {}
                    thread::sleep(Duration::from_millis(20));
                    assert_eq!(map.get(&first), Some(first));
                    assert!(map.get(&second).is_some());
                });
            });
            scope.spawn(move || {
                all.wait();
                map.modify(&first, |n| *n += 10);
            });
        }
    });
    assert_eq!((map.get(&0), map.get(&1)), (Some(10), Some(11)));
}

#[test]
fn reads_nest_to_any_depth() {
    fn sum_from(map: &Ids, depth: u64) -> u64 {
        let deeper = |n: &u64| {
            if depth == 1000 {
                0
            } else {
                n + sum_from(map, depth + 1)
            }
        };
        map.read(&(depth % 256), deeper).unwrap()
    }

    let (_watchdog, map) = (watchdog(), ids());
    assert_eq!(sum_from(&map, 0), (0..1000).map(|depth| depth % 256).sum());
    assert_eq!(map.insert_many(pairs(0..300)), 44);
}

/// Four threads keep running `hog`, which is given a pause to make under its lock, until `victim`
/// has got through twenty times.
fn gets_through(hog: Hog, victim: fn(&Ids)) {
    let (_watchdog, map) = (watchdog(), ids());
    let (done, entered) = (AtomicBool::new(false), AtomicUsize::new(0));
    let pause = || {
        entered.fetch_add(1, SeqCst);
        thread::sleep(Duration::from_micros(500));
    };
    thread::scope(|scope| {
        for thread in 0..4 {
            let (map, done, pause) = (&map, &done, &pause);
            scope.spawn(move || {
                while !done.load(SeqCst) {
                    hog(map, thread, pause);
                }
            });
        }
        while entered.load(SeqCst) < 8 {
            thread::yield_now();
        }
        let before = entered.load(SeqCst);
        (0..20).for_each(|_| victim(&map));
        let passed = entered.load(SeqCst) - before;
        done.store(true, SeqCst);
        assert!(passed < 20_000, "{passed} others went first");
    });
}

#[test]
fn nobody_starves() {
    let read: Hog = |map, thread, pause| _ = map.read(&(thread as u64 % 2), |_| pause());
    let write: Hog = |map, thread, pause| _ = map.modify(&(thread as u64 % 2), |_| pause());
    for hog in [read, write] {
        gets_through(hog, |map| _ = map.insert(0, 0));
        gets_through(hog, |map| _ = map.get(&0));
        gets_through(hog, |map| map.modify_many([&0, &1], |_| ()));
    }
}

/// There are slots for 512 threads, and all but 16 share their bit in a lock.
#[test]
fn a_writer_sees_every_one_of_many_readers() {
    let (_watchdog, map) = (watchdog(), &ids());
    let threads = scaled(600).max(40) as usize;
    let (all, leave) = (&Barrier::new(threads + 1), &Barrier::new(threads + 1));
    let (one, turn) = (&Barrier::new(2), &std::sync::Mutex::new(()));
    thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| {
                assert!(map.contains_key(&0));
                all.wait();
                let turn = turn.lock().unwrap();
                map.read(&0, |_| (one.wait(), one.wait()));
                one.wait();
                drop(turn);
                leave.wait();
            });
        }
        all.wait();
        let mut seen = 0;
        for _ in 0..threads {
            one.wait();
            seen += usize::from(map.try_modify(&0, |_| ()).is_err());
            one.wait();
            map.modify(&0, |n| *n += 1);
            one.wait();
        }
        leave.wait();
        assert_eq!(seen, threads);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_waiter_sleeps() {
    let (_watchdog, map) = (watchdog(), &ids());
    type Holder = fn(&Ids, &dyn Fn());
    let holds: [Holder; 2] = [
        |map, stay| _ = map.read(&0, |_| stay()),
        |map, stay| _ = map.modify(&0, |_| stay()),
    ];
    for hold in holds {
        thread::scope(|scope| {
            let (send, receive) = std::sync::mpsc::channel();
            while_held(
                |stay| hold(map, stay),
                || {
                    scope.spawn(move || {
                        send.send(std::fs::canonicalize("/proc/thread-self").unwrap())
                            .unwrap();
                        map.insert(0, 0);
                    });
                    let status = receive.recv().unwrap().join("status");
                    let asleep = || {
                        std::fs::read_to_string(&status)
                            .unwrap()
                            .contains("S (sleeping)")
                    };
                    while !(0..10).all(|_| asleep()) {
                        thread::yield_now();
                    }
                },
            );
        });
    }
}
