//! The methods that show the stored key, stop early, pop, or make a value outside the map.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Barrier};
use std::thread;

use tidemap::ConcurrentMap;

use super::*;

#[test]
fn read_entry_and_remove_entry_if_use_the_stored_key() {
    let stored = Arc::<str>::from("ebb");
    let map = Map::<Arc<str>, u64>::from_iter([(stored.clone(), 1)]);
    let is_stored = |key: &Arc<str>, &n: &u64| Arc::ptr_eq(key, &stored) && n == 1;
    assert_eq!(map.read_entry("ebb", is_stored), Some(true));
    assert_eq!(map.read_entry("flow", is_stored), None);
    assert_eq!(map.remove_entry_if("flow", |_, _| unreachable!()), None);
    assert_eq!(map.remove_entry_if("ebb", |_, _| false), None);
    let (key, value) = map.remove_entry_if("ebb", is_stored).unwrap();
    assert!(is_stored(&key, &value) && map.is_empty());
}

/// What `work` returns on each of four threads, which it is told the number of.
fn on_four_threads<R: Send>(work: impl Fn(u64) -> R + Sync) -> [R; 4] {
    let _watchdog = watchdog();
    let work = &work;
    thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|number| scope.spawn(move || work(number)));
        threads.map(|thread| thread.join().unwrap())
    })
}

#[test]
fn racing_update_or_insert_with_loses_no_count() {
    let (map, keys) = (compact_numbers(1), scaled(20_000));
    let seen = on_four_threads(|_| {
        Vec::from_iter((0..keys).map(|key| map.update_or_insert_with(key, |n| n + 1, || 1)))
    });
    for key in 0..keys as usize {
        assert_eq!(sorted(seen.iter().map(|counts| counts[key])), [1, 2, 3, 4]);
    }
}

#[test]
fn try_for_each_stops_at_the_first_error_even_mid_resize() {
    for (map, count) in RESIZES.map(midway) {
        for allowed in [0, 1, count / 2, count - 1, count] {
            let mut keys = Vec::new();
            let result = map.try_for_each(|&key, _| {
                keys.push(key);
                (keys.len() as u64 <= allowed).then_some(()).ok_or(key)
            });
            assert_eq!(keys.len() as u64, count.min(allowed + 1));
            assert_eq!(result.err(), keys.get(allowed as usize).copied());
        }
    }
}

#[test]
fn racing_pops_take_each_entry_once_and_stop_only_when_none_is_left() {
    assert_eq!(Numbers::default().pop(), None);
    for (map, count) in [
        midway(Resize::Doubling),
        midway(Resize::Halving),
        (filled(5_000), 5_000),
    ] {
        let popped = on_four_threads(|_| {
            let popped = Vec::from_iter(std::iter::from_fn(|| map.pop()));
            assert_eq!(map.iter().next(), None);
            popped
        });
        assert_eq!(sorted(popped.concat()), pairs(0..count));
    }
}

#[test]
fn get_or_compute_recurses_through_resizes_and_computes_each_key_once() {
    fn triangle(memo: &Numbers, n: u64, calls: &AtomicU64) -> u64 {
        memo.get_or_compute(n, || {
            calls.fetch_add(1, Relaxed);
            let below = || triangle(memo, n - 1, calls);
            if n == 0 { 0 } else { n + below().max(below()) }
        })
    }
    let (memo, calls) = (compact_numbers(1), AtomicU64::new(0));
    assert_eq!(triangle(&memo, 300, &calls), 45_150);
    assert_eq!((calls.into_inner(), memo.len()), (301, 301));
}

#[test]
fn callers_that_compute_one_key_at_once_all_return_the_value_stored_first() {
    let (map, all_computing) = (compact_numbers(1), Barrier::new(4));
    let returned = on_four_threads(|number| {
        map.get_or_compute(7, || {
            all_computing.wait();
            number
        })
    });
    assert_eq!(returned, [map.get(&7).unwrap(); 4]);
}

#[cfg(feature = "rayon")]
#[test]
fn a_computation_inside_a_parallel_iterator_may_start_parallel_work() {
    use rayon::prelude::*;

    let (_watchdog, map) = (watchdog(), compact_numbers(1));
    let sum_below = |key: u64| map.get_or_compute(key, || (0..1_000 * key).into_par_iter().sum());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(8).build();
    let sums: Vec<_> = pool
        .unwrap()
        .install(|| (0..64).into_par_iter().map(sum_below).collect());
    assert!((0..64).map(|key| (0..1_000 * key).sum::<u64>()).eq(sums));
}

#[test]
fn a_failed_computation_stores_nothing() {
    let map = Numbers::default();
    assert_eq!(map.try_get_or_compute(1, || Err("no")), Err("no"));
    assert_eq!(
        panic_message(|| map.get_or_compute(1, || panic!("no"))),
        "no"
    );
    assert!(map.is_empty());
    assert_eq!(map.try_get_or_compute(1, || Ok::<_, &str>(10)), Ok(10));
    assert_eq!(map.try_get_or_compute(1, || Err("no")), Ok(10));
}

#[test]
fn a_panic_anywhere_in_these_methods_leaks_nothing_and_spares_other_entries() {
    type Call = for<'a> fn(&Tracked<'a>, &'a Ledger, u64);
    let calls: [Call; 4] = [
        |map, ledger, id| _ = map.get_or_compute(ledger.key(id), || ledger.val(0)),
        |map, ledger, id| {
            _ = map.update_or_insert_with(
                ledger.key(id),
                |old| ledger.val(old.seen()),
                || ledger.val(0),
            )
        },
        |map, ledger, id| _ = map.remove_entry_if(&ledger.key(id), |_, old| old.seen() > 0),
        |map, ledger, id| _ = map.read_entry(&ledger.key(id), |_, old| old.seen()),
    ];
    let mut panics = 0;
    for (number, call) in calls.iter().enumerate() {
        for hook in [Hook::Hash, Hook::Eq, Hook::Clone, Hook::Closure] {
            for (id, nth) in [9, 10]
                .into_iter()
                .flat_map(|id| (1..5).map(move |nth| (id, nth)))
            {
                let ledger = Ledger::default();
                let map = Tracked::from_iter((0..10).map(|n| (ledger.key(n), ledger.val(n))));
                ledger.arm(hook, nth);
                panics += u32::from(survives(|| call(&map, &ledger, id)).is_none());
                ledger.disarm();
                assert!((0..9).all(|n| map.read(&ledger.key(n), Val::seen) == Some(n)));
                drop(map);
                ledger.assert_balanced((number, hook, id, nth));
            }
        }
    }
    assert!(panics > 20, "only {panics} panics were injected");
}

#[test]
fn extend_copies_from_references_and_still_infers_owned_pairs() {
    let mut map = Numbers::default();
    map.extend(&HashMap::from([(1, 10)]));
    assert_eq!(map.get(&1), Some(10));

    let (names, mut inferred) = ([String::from("ebb")], Map::<_, _>::default());
    inferred.extend(names.iter().zip(&[1]));
    assert_eq!(inferred.get(&&names[0]), Some(&1));
}

#[test]
fn generic_code_reaches_these_methods_through_the_trait() {
    fn exercise(map: &impl ConcurrentMap<u64, u64>) {
        assert_eq!(map.try_get_or_compute(1, || Err(())), Err(()));
        assert_eq!(
            map.get_or_compute(1, || map.get_or_compute(1, || 10) + 1),
            10
        );
        assert_eq!(
            map.update_or_insert_with(1, |n| n + 1, || unreachable!()),
            11
        );
        assert_eq!(
            map.try_for_each(|&key, &value| Err((key, value))),
            Err((1, 11))
        );
        assert_eq!((map.pop(), map.pop()), (Some((1, 11)), None));
    }
    exercise(&Numbers::default());
}
