//! More threads than cores on a map that never stops resizing.

use std::sync::Barrier;
use std::thread;

use fastrand::Rng;
use tidemap::Change;

use super::tide::{BALLAST, numbers_under_tides, under_tides};
use super::*;

#[test]
fn each_thread_sees_its_own_keys_as_std_would() {
    let ledger = Ledger::default();
    let map: Tracked = compact(Hashing::seeded(1));
    let entry = |n| (ledger.key(n), ledger.val(n));
    let kept = under_tides(&map, entry, (4, 20_000), &|thread, steps| {
        let mut rng = Rng::with_seed(thread);
        let mut model = Model::default();
        for step in steps {
            let keys = thread * 100..(thread + 1) * 100;
            let op = Op::on_keys(&mut rng, keys, step / 500 % 2 == 0);
            let reply = apply(&map, &ledger, &op, Route::BOTH[rng.usize(..2)]);
            assert_eq!(reply, model.apply(&op), "{op:?}");
        }
        model.entries()
    });
    assert_eq!(contents(&map), kept.concat());
    assert_eq!(map.len(), kept.concat().len());
    drop(map);
    ledger.assert_balanced(());
}

#[test]
fn threads_that_share_keys_drop_everything_once() {
    let ledger = Ledger::default();
    let map: Tracked = compact(Hashing::seeded(2));
    let entry = |n| (ledger.key(n), ledger.val(n));
    under_tides(&map, entry, (4, 20_000), &|thread, steps| {
        let mut rng = Rng::with_seed(thread);
        for _ in steps {
            let rising = rng.bool();
            let op = Op::on_keys(&mut rng, 0..6, rising);
            apply(&map, &ledger, &op, Route::BOTH[rng.usize(..2)]);
        }
    });
    assert_eq!(map.len(), contents(&map).len());
    drop(map);
    ledger.assert_balanced(());
}

#[test]
fn whole_map_calls_race_with_everything() {
    let _watchdog = watchdog();
    let ledger = Ledger::default();
    let map: Tracked = compact(Hashing::seeded(3));
    thread::scope(|scope| {
        for seed in 0..5 {
            let (map, ledger) = (&map, &ledger);
            scope.spawn(move || {
                let mut rng = Rng::with_seed(seed);
                for step in 0..scaled(20_000) {
                    let op = match rng.u8(..150) {
                        0 => Op::on_map(&mut rng, 1000),
                        _ => Op::on_keys(&mut rng, 0..2000, step / 2000 % 2 == 0),
                    };
                    apply(map, ledger, &op, Route::BOTH[rng.usize(..2)]);
                }
            });
        }
    });
    let entries = contents(&map);
    assert_eq!(map.len(), entries.len());
    assert!(entries.is_sorted_by(|a, b| a.0 < b.0), "a key stands twice");
    for (id, number) in entries {
        assert_eq!(map.read(&ledger.key(id), Val::seen), Some(number));
    }
    drop(map);
    ledger.assert_balanced(());
}

#[test]
fn keys_that_are_never_removed_are_never_missed() {
    let map = filled(200);
    let keys = Vec::from_iter(0..200);
    numbers_under_tides(&map, (4, 200_000), &|thread, steps| {
        for step in steps {
            let key = step % 200;
            match thread {
                0 => assert_eq!(map.get(&key), Some(key)),
                1 => assert!(map.contains_key(&key)),
                2 => assert_eq!(map.insert(key, key), Some(key)),
                _ if key > 0 => {}
                _ => map.read_many(&keys, |key, value| assert_eq!(value, Some(key))),
            }
        }
        0
    });
    assert_eq!(sorted(map.iter()), pairs(0..200));
}

#[test]
fn no_increment_is_lost() {
    let map = compact_numbers(4);
    let made = numbers_under_tides(&map, (4, 50_000), &|thread, steps| {
        let increment = |step: u64| {
            let key = step % 3;
            match thread {
                0 => _ = map.update_or_insert(key, |n| n + 1, 1),
                1 => _ = map.compute(key, |n| Change::Put(n.map_or(1, |n| n + 1))),
                _ => {
                    map.get_or_insert_with(key, || 0);
                    map.update(&key, |n| n + 1).expect("nobody removes it");
                }
            }
            1
        };
        steps.map(increment).sum()
    });
    assert_eq!(map.values().sum::<u64>(), made.iter().sum::<u64>());
}

#[test]
fn each_value_leaves_the_map_exactly_once() {
    let map = compact_numbers(5);
    // Each thread returns what it put in less what it took out. The values are random, so a lost
    // one and a repeated one do not cancel.
    let balances = numbers_under_tides(&map, (4, 50_000), &|thread, steps| {
        let mut rng = Rng::with_seed(thread);
        steps.fold(0, |balance: u64, _| {
            let (key, value) = (rng.u64(..4), rng.u64(..));
            let (put, taken) = match rng.u8(..4) {
                0 => (value, map.insert(key, value)),
                1 => (map.try_insert(key, value).map_or(0, |()| value), None),
                2 => (0, map.remove(&key)),
                _ => (0, map.remove_if(&key, |&value| is_odd(value))),
            };
            balance.wrapping_add(put).wrapping_sub(taken.unwrap_or(0))
        })
    });
    let sum = |numbers: Vec<u64>| numbers.into_iter().fold(0, u64::wrapping_add);
    assert_eq!(sum(balances), sum(map.values().collect()));
}

#[test]
fn one_thread_wins_each_key_of_a_fresh_map() {
    let _watchdog = watchdog();
    for seed in 0..scaled(100) {
        // Starting empty makes the threads race for the first table too.
        let (map, start): (Numbers, _) = (seeded(seed), Barrier::new(4));
        let claim = |thread| {
            start.wait();
            Vec::from_iter((0..400).map(|key| (key, map.get_or_insert_with(key, || thread))))
        };
        let views = thread::scope(|scope| {
            let threads = [0, 1, 2, 3].map(|thread| scope.spawn(move || claim(thread)));
            threads.map(|thread| thread.join().unwrap())
        });
        assert_eq!(map.len(), 400);
        let entries = sorted(map.iter());
        assert!(views.iter().all(|view| *view == entries), "seed {seed}");
    }
}

#[test]
fn len_stays_sane_while_insert_and_remove_race_on_one_key() {
    let _watchdog = watchdog();
    let map: Numbers = seeded(6);
    let rounds = scaled(200_000);
    thread::scope(|scope| {
        let writers = [
            scope.spawn(|| (0..rounds).filter(|_| map.insert(0, 0).is_none()).count()),
            scope.spawn(|| (0..rounds).filter(|_| map.remove(&0).is_some()).count()),
        ];
        while !writers.iter().all(|writer| writer.is_finished()) {
            // Counters that are read one after another can be off by the writes made meanwhile.
            // One that wrapped is off by far more.
            assert!(map.len() as u64 <= rounds);
        }
        let [inserted, removed] = writers.map(|writer| writer.join().unwrap());
        assert_eq!(map.len(), inserted - removed);
        assert_eq!(map.len(), usize::from(map.contains_key(&0)));
    });
}

#[test]
fn iteration_yields_each_lasting_key_once() {
    let map = filled(300);
    numbers_under_tides(&map, (4, 200), &|thread, steps| {
        for _ in steps {
            let mut keys = Vec::new();
            match thread {
                0 => keys.extend(map.keys()),
                1 => map.for_each(|&key, _| keys.push(key)),
                2 => keys.extend(map.clone().into_iter().map(|(key, _)| key)),
                _ => map.retain(|&key, _| {
                    keys.push(key);
                    true
                }),
            }
            keys.retain(|&key| key < BALLAST);
            assert_eq!(sorted(keys), Vec::from_iter(0..300), "thread {thread}");
        }
        0
    });
}

#[test]
fn retain_and_remove_if_remove_only_the_value_that_they_tested() {
    let map = compact_numbers(7);
    numbers_under_tides(&map, (4, 40_000), &|thread, steps| {
        for step in steps {
            match thread {
                0 | 1 => {
                    // The odd value is there to be removed. The even one after it must stay.
                    let before = map.insert(thread, 1);
                    assert_eq!(before, (step > 0).then_some(2));
                    map.insert(thread, 2);
                }
                2 => assert_ne!(map.remove_if(&(step % 2), |&value| is_odd(value)), Some(2)),
                _ if step % 200 > 0 => {}
                _ => map.retain(|&key, &value| key >= BALLAST || !is_odd(value)),
            }
        }
        0
    });
}

#[test]
fn racing_drains_share_out_the_entries() {
    let _watchdog = watchdog();
    for _ in 0..scaled(20) {
        let map = filled(3000);
        let taken = thread::scope(|scope| {
            let drains = [(); 3].map(|()| scope.spawn(|| Vec::from_iter(map.drain())));
            drains.map(|drain| drain.join().unwrap())
        });
        assert_eq!(sorted(taken.concat()), pairs(0..3000));
        assert_eq!(map.len(), 0);
    }
}

#[test]
fn a_burst_of_inserts_into_a_shrinking_table_loses_nothing() {
    let _watchdog = watchdog();
    for round in 0..scaled(20) {
        let (map, count) = midway(Resize::Halving);
        thread::scope(|scope| {
            for thread in 0..4 {
                let (map, first) = (&map, count + thread * 2000);
                scope.spawn(move || {
                    assert_eq!(map.insert_many(pairs(first..first + 2000)), 2000);
                });
            }
            if round % 2 == 1 {
                scope.spawn(|| (0..20).for_each(|_| map.shrink_to_fit()));
            }
        });
        assert_eq!(sorted(map.iter()), pairs(0..count + 8000));
        assert!((0..count + 8000).all(|key| map.get(&key) == Some(key)));
    }
}

#[test]
fn len_is_exact_while_the_table_is_only_being_resized() {
    let _watchdog = watchdog();
    // Entries move between stripes in a small table, so this wants the default number of them.
    let map: Numbers = seeded(8);
    map.insert_many(pairs(0..300));
    thread::scope(|scope| {
        let resizer = scope.spawn(|| {
            for _ in 0..scaled(300) {
                map.reserve(5000);
                map.shrink_to_fit();
            }
        });
        while !resizer.is_finished() {
            assert_eq!(map.len(), 300);
        }
    });
}

#[test]
fn racing_reserves_each_get_their_room() {
    let _watchdog = watchdog();
    for seed in 0..scaled(100) {
        let (map, start) = (&compact_numbers(seed), &Barrier::new(4));
        thread::scope(|scope| {
            for room in [300, 1500, 9000] {
                scope.spawn(move || {
                    start.wait();
                    map.reserve(room);
                    assert!(map.capacity() >= room);
                });
            }
            start.wait();
            map.insert_many(pairs(0..2000));
        });
        (0..2000).for_each(|key| assert_eq!(map.remove(&key), Some(key)));
        map.finish_resize();
        assert!((9000..40_000).contains(&map.capacity()), "seed {seed}");
    }
}

#[test]
fn is_empty_is_never_true_while_a_key_stays() {
    let _watchdog = watchdog();
    let map = &filled(1);
    thread::scope(|scope| {
        // A key that one thread inserts and another removes unbalances counts kept by thread.
        let writers = [0, 1, 2].map(|thread| {
            scope.spawn(move || {
                for step in 0..scaled(200_000) {
                    match thread {
                        0 => _ = map.insert(1 + step % 3, 0),
                        _ => _ = map.remove(&(1 + step % 3)),
                    }
                }
            })
        });
        while !writers.iter().all(|writer| writer.is_finished()) {
            assert!(!map.is_empty());
        }
    });
    numbers_under_tides(map, (2, 100_000), &|_, steps| {
        steps.for_each(|_| assert!(!map.is_empty()));
        0
    });
}

#[test]
fn racing_pops_share_out_the_entries_and_miss_none() {
    let _watchdog = watchdog();
    for seed in 0..scaled(40) {
        let map = &compact_numbers(seed);
        let taken = thread::scope(|scope| {
            let threads = [0, 1, 2].map(|thread| {
                scope.spawn(move || {
                    map.insert_many(pairs(thread * 1000..(thread + 1) * 1000));
                    // Nobody takes more than they put in, and nothing is put back.
                    Vec::from_iter(std::iter::repeat_with(|| map.pop()).flatten().take(1000))
                })
            });
            threads.map(|thread| thread.join().unwrap())
        });
        assert_eq!(sorted(taken.concat()), pairs(0..3000), "seed {seed}");
        assert_eq!((map.pop(), map.len()), (None, 0));
    }
}

#[test]
fn a_rare_write_among_many_reads_is_seen_whole_and_in_order() {
    let _watchdog = watchdog();
    let map: &Map<u64, Vec<u64>> = &seeded(1);
    map.insert_many((0..4).map(|key| (key, vec![0; 16])));
    let rounds = 2 + scaled(30);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(move || {
                let mut latest = [0; 4];
                for round in 0..rounds {
                    for key in (0..4).cycle().take(4 * OFTEN) {
                        let whole = |words: &Vec<u64>| {
                            assert!(words.iter().all(|&word| word == words[0]), "{words:?}");
                            words[0]
                        };
                        let version = map.read(&key, whole).expect("nobody removes it");
                        assert!(version >= std::mem::replace(&mut latest[key as usize], version));
                    }
                    map.update(&(round % 4), |old| vec![old[0] + 1; 16]);
                }
            });
        }
    });
    assert_eq!(map.values().map(|words| words[0]).sum::<u64>(), 4 * rounds);
}
