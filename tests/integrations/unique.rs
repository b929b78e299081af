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

/// Inputs, tagged with their positions, on which a thread's memory of repeats is unused, holds
/// everything, holds the common keys, and is given up and started again.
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
            // A key that owns memory gets a smaller memory of repeats.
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
            // Keys that are new in the second quarter meet the repeats that the later half left.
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
