//! Rayon's traits on the maps and sets.

use std::cell::Cell;
use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

use rayon::prelude::*;
use tidemap::{FrozenMap, FrozenSet, StripedMap, StripedSet};

use crate::{in_pools, on_both, sorted};

const SIZES: [u64; 5] = [0, 1, 17, 300, 20_000];

fn pairs(count: u64) -> impl IndexedParallelIterator<Item = (u64, u64)> {
    (0..count as usize)
        .into_par_iter()
        .map(|n| (n as u64, 3 * n as u64))
}

fn gathered<T: Ord + Send>(items: impl IntoParallelIterator<Item = T>) -> Vec<T> {
    sorted(Vec::from_par_iter(items))
}

/// Holds each thread of the pool until all have come, so work that is not divided never ends.
#[derive(Default)]
struct Meeting(Mutex<HashSet<thread::ThreadId>>, Condvar);

impl Meeting {
    fn attend(&self) {
        let mut present = self.0.lock().unwrap();
        present.insert(thread::current().id());
        self.1.notify_all();
        let is_early = |present: &mut HashSet<_>| present.len() < rayon::current_num_threads();
        drop(self.1.wait_while(present, is_early));
    }

    /// The same for a thread that holds a lock, which another may need before it can come.
    fn sign(&self) {
        let mut present = self.0.lock().unwrap();
        present.insert(thread::current().id());
        if present.len() < rayon::current_num_threads() {
            drop(present);
            thread::sleep(std::time::Duration::from_millis(1));
        }
    }

    fn assert_full(self) {
        assert_eq!(
            self.0.into_inner().unwrap().len(),
            rayon::current_num_threads()
        );
    }
}

macro_rules! suite {
    () => {
        #[test]
        fn a_map_gives_what_the_sequential_calls_would() {
            in_pools(|| {
                for size in SIZES {
                    let mut map: Map<_, _> = pairs(size / 2).collect();
                    map.par_extend(
                        pairs(size)
                            .skip(size as usize / 3)
                            .filter(|pair| pair.0 % 3 == 0),
                    );
                    ParallelExtend::par_extend(
                        &mut &map,
                        pairs(size).filter(|pair| pair.0 % 3 == 1),
                    );
                    ParallelExtend::par_extend(
                        &mut map,
                        pairs(size).filter(|pair| pair.0 % 3 == 2),
                    );
                    assert_eq!(gathered(map.par_iter()), gathered(pairs(size)));

                    map.par_retain(|key, value| (key + value) % 5 == 0);
                    assert_eq!(
                        gathered(map),
                        gathered(pairs(size).filter(|pair| pair.0 % 5 == 0))
                    );
                }
            });
        }

        #[test]
        fn a_set_gives_what_the_sequential_calls_would() {
            in_pools(|| {
                for size in SIZES {
                    let set: Set<_> = (0..size / 2).into_par_iter().collect();
                    set.par_extend(size / 3..size);
                    assert_eq!(gathered(set.par_iter()), Vec::from_iter(0..size));
                    set.par_retain(|item| item % 5 == 0);
                    assert_eq!(gathered(set), Vec::from_iter((0..size).step_by(5)));
                }
            });
        }

        #[test]
        fn every_thread_gets_a_part_of_the_table() {
            in_pools(|| {
                let map: Map<_, _> = pairs(20_000).collect();
                let [reading, retaining, taking] = [(); 3].map(|()| Meeting::default());
                map.par_iter().for_each(|_| reading.attend());
                map.par_retain(|_, _| {
                    retaining.sign();
                    true
                });
                map.into_par_iter().for_each(|_| taking.attend());
                [reading, retaining, taking]
                    .into_iter()
                    .for_each(Meeting::assert_full);
            });
        }

        #[test]
        fn parallel_calls_nest_inside_a_parallel_loop_that_writes() {
            in_pools(|| {
                let map: Map<_, _> = pairs(200).collect();
                map.par_iter()
                    .filter(|pair| pair.0 < 200)
                    .for_each(|(key, _)| {
                        let own = 1_000 * (key + 1)..1_000 * (key + 1) + 20;
                        // A stage that feeds `par_extend` starts parallel work on the map as well.
                        let count_old =
                            || map.par_iter().filter(|pair| pair.0 < 200).count() as u64;
                        let first = own.start;
                        let value = |key| if key == first { count_old() } else { 0 };
                        map.par_extend(own.clone().into_par_iter().map(|key| (key, value(key))));
                        assert_eq!(map.get(&first), Some(200));
                        map.par_retain(|key, _| !own.contains(key));
                        map.update(&key, |value| value / 3);
                    });
                assert_eq!(gathered(map), Vec::from_iter((0..200).zip(0..)));
            });
        }

        #[test]
        fn keys_that_stay_come_once_while_the_table_resizes() {
            in_pools(|| {
                let (map, done): (Map<_, _>, _) = (pairs(500).collect(), AtomicBool::new(false));
                thread::scope(|scope| {
                    scope.spawn(|| {
                        for _ in 0..4 {
                            map.insert_many((500..20_000).zip(0..));
                            map.retain(|&key, _| key < 500);
                        }
                        done.store(true, Relaxed);
                    });
                    while !done.load(Relaxed) {
                        let staying = map.par_iter().filter(|pair| pair.0 < 500);
                        assert_eq!(gathered(staying), gathered(pairs(500)));
                    }
                });
            });
        }

        #[test]
        fn owned_entries_need_no_clone_and_are_dropped_after_an_early_end() {
            struct Held(#[expect(dead_code, reason = "only dropped")] Arc<()>);
            in_pools(|| {
                let alive = Arc::new(());
                let map: Map<_, _> = pairs(5_000)
                    .map(|(key, _)| (key, Held(alive.clone())))
                    .collect();
                assert_eq!(Arc::strong_count(&alive), 5_001);
                assert!(map.into_par_iter().any(|(key, _)| key % 100 == 0));
                assert_eq!(Arc::strong_count(&alive), 1);
            });
        }
    };
}

on_both!(suite);

#[test]
fn frozen_maps_and_sets() {
    in_pools(|| {
        for size in SIZES {
            let stale = pairs(size).map(|(key, _)| (key, 1));
            let map: FrozenMap<_, _> = stale.chain(pairs(size)).collect();
            let copies = map.par_iter().map(|(&key, &value)| (key, value));
            assert_eq!(gathered(copies), gathered(pairs(size)));
            assert_eq!(gathered(map), gathered(pairs(size)));

            let set: FrozenSet<_> = (0..2 * size).into_par_iter().map(|n| n / 2).collect();
            assert_eq!(gathered(set.par_iter().copied()), Vec::from_iter(0..size));
            assert_eq!(gathered(set), Vec::from_iter(0..size));
        }
    });
}

#[test]
fn a_forbidden_parallel_call_in_a_closure_panics_on_the_calling_thread() {
    let _watchdog = crate::watchdog::watchdog();
    let map: StripedMap<_, _> = pairs(1_000).collect();
    let set: StripedSet<_> = (0..1_000_u64).collect();
    let refused = |call: &dyn Fn()| assert!(catch_unwind(AssertUnwindSafe(call)).is_err());

    let writes: [&dyn Fn(); 4] = [
        &|| map.par_extend(pairs(1_000)),
        &|| map.par_extend(pairs(0)),
        &|| ParallelExtend::par_extend(&mut &map, pairs(1_000)),
        &|| map.par_retain(|_, _| false),
    ];
    for write in writes {
        map.read(&1, |_| refused(write)).unwrap();
        map.modify(&1, |_| refused(write)).unwrap();
    }
    // Behind `chain`, the iterator is run by a thread of the pool.
    let chained = || _ = pairs(9).chain(map.par_iter()).count();
    map.modify(&1, |_| refused(&chained)).unwrap();
    let made_earlier = Cell::new(Some(map.par_iter()));
    let run = || _ = made_earlier.take().map(|entries| entries.count());
    map.modify(&1, |_| refused(&run)).unwrap();

    let made_earlier = Cell::new(Some(set.par_iter()));
    set.retain(|&item| {
        if item == 1 {
            refused(&|| set.par_extend(0..1_000));
            refused(&|| set.par_retain(|_| false));
            refused(&|| _ = set.par_iter());
            refused(&|| _ = made_earlier.take().map(|items| items.count()));
        }
        true
    });
    assert_eq!(gathered(map), gathered(pairs(1_000)));
    assert_eq!(set.len(), 1_000);
}

#[test]
fn frozen_maps_and_sets_collect_keys_that_hash_alike() {
    let paths = ["/etc", "etc", "/etc"].map(std::path::Path::new);
    let map: FrozenMap<_, _> = paths.into_par_iter().zip(0..3).collect();
    assert_eq!((map.len(), map[&paths[0]], map[&paths[1]]), (2, 2, 1));
    let set: FrozenSet<_> = paths.into_par_iter().collect();
    assert!(set.len() == 2 && paths.iter().all(|path| set.contains(path)));
}

#[test]
fn parallel_reads_work_inside_a_closure_that_reads() {
    in_pools(|| {
        let map: StripedMap<_, _> = pairs(500).collect();
        let sum_in_parallel = |_: &u64| {
            let by_key = pairs(500).filter_map(|(key, _)| map.get(&key));
            (by_key.sum::<u64>(), map.par_iter().count())
        };
        // A thread that waits inside its closure takes over the closures of other keys.
        let sums = pairs(64).map(|(key, _)| map.read(&key, sum_in_parallel));
        assert!(sums.all(|sum| sum == Some((374_250, 500))));
    });
}
