//! The parallel iterators, whose items are guards that any thread may drop.

use rayon::prelude::*;

use crate::guards::{filled, while_resizing};
use crate::watchdog::watchdog;
use crate::{panic_message, sorted};

fn in_pools(test: impl Fn() + Sync) {
    let _watchdog = watchdog();
    for threads in [1, 4] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(&test);
    }
}

#[test]
fn each_lasting_key_comes_once_while_the_table_resizes_and_the_items_are_kept() {
    in_pools(|| {
        let map = filled(300, 64);
        while_resizing(&map, || {
            for round in 1..=30 {
                let mut kept: Vec<_> = map
                    .par_iter_mut()
                    .filter(|entry| *entry.key() < 300)
                    .collect();
                kept.iter_mut().for_each(|entry| **entry += 1);
                drop(kept);
                let kept: Vec<_> = map.par_iter().filter(|entry| *entry.key() < 300).collect();
                assert_eq!(
                    sorted(kept.iter().map(|entry| **entry - round)),
                    Vec::from_iter(0..300)
                );
            }
        });
    });
}

#[test]
fn a_stage_reads_the_map_and_starts_parallel_work_while_a_writer_waits() {
    in_pools(|| {
        let map = filled(300, 4);
        while_resizing(&map, || {
            for _ in 0..10 {
                assert!(
                    map.par_iter()
                        .all(|entry| *map.get(entry.key()).unwrap() == *entry)
                );
                map.par_iter_mut()
                    .for_each(|mut entry| *entry += (0..20).into_par_iter().min().unwrap());
            }
        });
    });
}

#[test]
fn a_conflicting_call_panics_in_a_stage_and_around_one_and_leaves_no_lock() {
    in_pools(|| {
        let map = filled(300, 64);
        let messages = [
            panic_message(|| map.par_iter().for_each(|_| _ = map.insert(999, 0))),
            panic_message(|| map.par_iter_mut().for_each(|_| _ = map.get(&999))),
            panic_message(|| map.get_mut(&0).map(|_held| map.par_iter().count())),
            panic_message(|| map.get(&0).map(|_held| map.par_iter_mut().count())),
        ];
        assert!(messages.iter().all(|message| message.contains("guard")));
        assert!(map.par_iter_mut().any(|entry| *entry == 7));
        assert!((0..300).all(|key| map.try_get_mut(&key).is_present()));
    });
}

#[test]
fn threads_share_a_guard_by_reference() {
    let map = filled(3, 4);
    let entry = map.get(&2).unwrap();
    assert_eq!((0..10_u64).into_par_iter().map(|_| *entry).sum::<u64>(), 20);
}
