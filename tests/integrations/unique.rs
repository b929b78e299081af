//! `ParallelUnique` and `FirstSeen`.

use std::collections::HashSet;
use std::hash::{BuildHasherDefault, Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use tidemap::ParallelUnique;
use tidemap::rayon::FirstSeen;

use crate::{Tagged, in_pools, sorted};

/// Inputs, tagged with their positions, that are short, have one key, few keys or no repeats, and
/// that turn from new keys to repeats and back.
fn inputs() -> Vec<Vec<Tagged>> {
    let mut random = fastrand::Rng::with_seed(2);
    let mut input = |count, bound: fn(usize) -> u64| {
        Vec::from_iter((0..count).map(|at| Tagged(random.u64(..bound(at)), at)))
    };
    let mut inputs = Vec::from_iter((0..40).map(|count| input(count, |_| 20)));
    inputs.extend([
        input(10_000, |_| 1),
        input(10_000, |_| u64::MAX),
        input(50_000, |_| 3_000),
        input(100_000, |at| [10, 1 << 40][at % 2]),
        input(
            400_000,
            |at| if at % 200_000 < 150_000 { 1 << 19 } else { 100 },
        ),
    ]);
    inputs
}

fn firsts(input: &[Tagged]) -> Vec<Tagged> {
    let mut seen = HashSet::new();
    input
        .iter()
        .copied()
        .filter(|item| seen.insert(item.0))
        .collect()
}

fn positions(items: &[Tagged]) -> Vec<usize> {
    items.iter().map(|item| item.1).collect()
}

#[test]
fn unique_keeps_one_of_each_in_order() {
    for input in inputs() {
        let expected = sorted(firsts(&input).iter().map(|item| item.0));
        in_pools(|| {
            let items = || input.par_iter().copied();
            // A key that owns memory is moved into the table.
            let by_box = items().unique_by(|item| Box::new(item.0));
            for kept in [items().unique().collect::<Vec<_>>(), by_box.collect()] {
                assert!(sorted(kept.iter().map(|item| item.0)) == expected);
                assert!(positions(&kept).is_sorted());
            }
        });
    }
}

#[test]
fn unique_in_order_keeps_exactly_the_first_occurrences() {
    for input in inputs() {
        let expected = positions(&firsts(&input));
        in_pools(|| {
            let items = || input.par_iter().copied();
            let in_small_pieces = items().with_max_len(500).unique_in_order_by(|item| item.0);
            for kept in [
                items().unique_in_order().collect::<Vec<_>>(),
                in_small_pieces.collect(),
            ] {
                assert!(positions(&kept) == expected);
            }
        });
    }
}

#[test]
fn first_occurrences_win_even_when_later_ones_are_judged_first() {
    let _watchdog = crate::watchdog::watchdog();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap();
    let later_half_seen = AtomicUsize::new(0);
    let items = (0..20_000_usize)
        .into_par_iter()
        .with_min_len(5_000)
        .map(|at| {
            if at >= 10_000 {
                later_half_seen.fetch_add(1, Relaxed);
            }
            while at < 10_000 && later_half_seen.load(Relaxed) < 10_000 {
                std::thread::yield_now();
            }
            // Keys that are new in the second quarter meet the positions that the later half left.
            let keys = if at < 5_000 { 50 } else { 100 };
            Tagged(at as u64 % keys, at)
        });
    let kept: Vec<_> = pool.install(|| items.unique_in_order().collect());
    assert_eq!(
        positions(&kept),
        Vec::from_iter((0..50).chain(5_050..5_100))
    );
}

#[test]
fn a_stream_of_batches_gives_what_one_batch_would() {
    for input in inputs() {
        let expected = firsts(&input);
        in_pools(|| {
            let mut seen = FirstSeen::<Tagged>::new();
            let batches = input.chunks(input.len() / 7 + 1).chain([&[][..]]);
            let kept = Vec::from_iter(batches.flat_map(|batch| seen.admit(batch)).copied());
            assert!(positions(&kept) == positions(&expected));
            assert_eq!(seen.len(), expected.len());
        });
    }
}

#[test]
fn unindexed_nested_and_endless_iterators_work() {
    in_pools(|| {
        let bridged = (0..10_000_u64).par_bridge().map(|n| n % 100);
        assert_eq!(bridged.unique().sum::<u64>(), 4_950);

        let inner = |n: u64| (0..50).into_par_iter().map(move |m| n + m % 10).unique();
        assert_eq!(
            (0..200).into_par_iter().flat_map(inner).unique().count(),
            209
        );

        let endless = (0..u64::MAX).into_par_iter().map(|n| n / 3);
        assert!(endless.unique().any(|n| n == 1_000));
        // The one new item is followed only by repeats, which must not leave it waiting.
        let endless = (0..u64::MAX).into_par_iter().map(|n| u64::from(n == 1_000));
        assert!(endless.unique().any(|n| n == 1));
    });
}

#[test]
fn equal_hashes_do_not_make_items_equal() {
    #[derive(Default)]
    struct Constant;
    impl Hasher for Constant {
        fn write(&mut self, _: &[u8]) {}
        fn finish(&self) -> u64 {
            0
        }
    }
    in_pools(|| {
        let items = (0..20_000_u64).into_par_iter().map(|n| n / 200).unique();
        let items = items.with_hasher(BuildHasherDefault::<Constant>::new());
        assert_eq!(items.count(), 100);
    });
}

/// Counts its clones in the `Arc`, whose own count is the number alive.
struct Counted(u64, Arc<AtomicUsize>);

impl Clone for Counted {
    fn clone(&self) -> Self {
        self.1.fetch_add(1, Relaxed);
        Self(self.0, self.1.clone())
    }
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Counted {}

impl Hash for Counted {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

#[test]
fn only_distinct_items_are_cloned_and_all_are_dropped_even_after_a_panic() {
    in_pools(|| {
        let clones = Arc::new(AtomicUsize::new(0));
        let items = || {
            (0..20_000_u32)
                .into_par_iter()
                .map(|n| Counted((n % 300).into(), clones.clone()))
        };
        assert_eq!(items().unique().count(), 300);
        assert_eq!(items().unique_in_order().count(), 300);
        assert_eq!(clones.load(Relaxed), 600);

        let failing =
            AssertUnwindSafe(|| items().unique().for_each(|item| assert_ne!(item.0, 250)));
        assert!(catch_unwind(failing).is_err());
        assert_eq!(Arc::strong_count(&clones), 1);
    });
}

/// Long enough to be deferred. It starts distinct, and then `late` gives the keys.
fn late_repeats(late: impl Fn(u64) -> u64) -> Vec<Tagged> {
    let key = |at: u64| if at % 150_000 < 100_000 { at } else { late(at) };
    Vec::from_iter((0..300_000).map(|at| Tagged(key(at), at as usize)))
}

#[test]
fn repeats_are_found_among_deferred_items_and_between_them_and_the_table() {
    for input in [
        late_repeats(|at| at),
        late_repeats(|at| if at % 100 == 0 { at * 7 % 300_000 } else { at }),
        late_repeats(|at| 1_000_000 + at % 30_000),
        late_repeats(|at| 300_000 - at),
    ] {
        let expected = firsts(&input);
        let keys = |items: &[Tagged]| sorted(items.iter().map(|item| item.0));
        in_pools(|| {
            let items = || input.par_iter().copied();
            let kept: Vec<_> = items().unique().collect();
            assert!(keys(&kept) == keys(&expected) && positions(&kept).is_sorted());
            let kept: Vec<_> = items().unique_in_order_by(|item| item.0).collect();
            assert!(positions(&kept) == positions(&expected));
        });
    }
}

#[test]
fn searches_respect_the_order_of_deferred_items() {
    in_pools(|| {
        let items = || (0..300_000_u32).into_par_iter().unique();
        assert_eq!(items().find_first(|n| n % 140_000 > 139_000), Some(139_001));
        assert_eq!(items().find_last(|n| n % 140_000 > 139_000), Some(279_999));
        let checked = items().try_for_each(|n| if n == 299_000 { Err(n) } else { Ok(()) });
        assert_eq!(checked, Err(299_000));
    });
}

#[test]
fn most_deferred_items_are_never_cloned_and_a_panic_drops_them_all() {
    in_pools(|| {
        let clones = Arc::new(AtomicUsize::new(0));
        let items = || {
            (0..500_000_u32)
                .into_par_iter()
                .map(|n| Counted(n.into(), clones.clone()))
        };
        assert_eq!(items().unique().count(), 500_000);
        assert!(clones.load(Relaxed) < 400_000, "{clones:?}");

        let early = || {
            items()
                .inspect(|item| assert_ne!(item.0, 499_000))
                .unique()
                .count()
        };
        let late = || {
            items()
                .unique()
                .for_each(|item| assert_ne!(item.0, 499_000))
        };
        assert!(catch_unwind(AssertUnwindSafe(early)).is_err());
        assert!(catch_unwind(AssertUnwindSafe(late)).is_err());
        assert_eq!(Arc::strong_count(&clones), 1);
    });
}

/// On one thread, the most items that were read and not yet passed on. All must be distinct.
fn most_held<I: ParallelIterator>(items: I, key: fn(&I::Item) -> usize) -> usize {
    let (read, pool) = (
        AtomicUsize::new(0),
        rayon::ThreadPoolBuilder::new().num_threads(1),
    );
    let items = items.inspect(|_| _ = read.fetch_add(1, Relaxed));
    let held = items
        .unique_by(key)
        .map(|item| read.load(Relaxed) - key(&item));
    pool.build().unwrap().install(|| held.max().unwrap())
}

#[test]
fn only_a_long_input_of_known_length_and_cheap_items_is_held_back() {
    let numbers = |count: usize| (0..count).into_par_iter();
    assert_eq!(most_held(numbers(65_000), |&n| n), 512);
    assert_eq!(most_held(numbers(300_000).filter(|_| true), |&n| n), 512);
    assert_eq!(most_held(numbers(300_000).map(Box::new), |n| **n), 512);
    assert!((200_000..=875_000).contains(&most_held(numbers(1_000_000), |&n| n)));
}

#[test]
fn a_hash_and_an_eq_that_change_their_minds_end_all_the_same() {
    #[derive(Clone)]
    struct Fickle;
    impl Hash for Fickle {
        fn hash<H: Hasher>(&self, hasher: &mut H) {
            fastrand::u32(..200_000).hash(hasher);
        }
    }
    impl PartialEq for Fickle {
        fn eq(&self, _: &Self) -> bool {
            fastrand::bool()
        }
    }
    impl Eq for Fickle {}
    in_pools(|| {
        let kept = vec![Fickle; 100_000]
            .into_par_iter()
            .unique_in_order()
            .count();
        assert!((50_000..100_000).contains(&kept), "{kept}");
    });
}
