//! Single operations on one thread, for any adapter. Every answer is checked.

#[path = "../compare/ours.rs"]
#[allow(dead_code, reason = "each benchmark uses some of the adapters")]
pub mod ours;

use std::cell::LazyCell;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use tidemap::hash::UniversalState;
use tidemap::probe::Probe;
use tidemap_benches::keys::{Draws, integer};
use tidemap_benches::loops::BATCH;
use tidemap_benches::map::Map;

/// Shorter than criterion's defaults, which would take minutes over this many benchmarks.
pub fn settings() -> Criterion {
    Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(20)
        .nresamples(2_000)
        .configure_from_args()
}

/// An adapter as these benchmarks use it.
pub trait Subject: Map<u64> {
    fn empty() -> Self;

    /// Changes the value of `key`, and says whether it was present.
    fn update(&self, key: &u64) -> bool;
}

impl Subject for ours::Striped<u64, UniversalState> {
    fn empty() -> Self {
        Self::new(false)
    }

    fn update(&self, key: &u64) -> bool {
        self.0.modify(key, |value| *value += 1).is_some()
    }
}

impl<P: Probe> Subject for ours::LockFree<u64, u64, UniversalState, P> {
    fn empty() -> Self {
        Self::new(false)
    }

    fn update(&self, key: &u64) -> bool {
        self.0.update(key, |value| value + 1).is_some()
    }
}

/// A map grown from empty, in which `integer(n)` has the value `n` for each `n` below `size`.
pub fn filled<M: Subject>(size: u64) -> M {
    let map = M::empty();
    assert!((0..size).all(|number| map.insert(integer(number), number)));
    map
}

/// Benchmarks `operation/name/size` for each operation on a map of a steady size.
pub fn steady<M: Subject>(criterion: &mut Criterion, name: &str, size: u64) {
    // Lazy, so that a benchmark that the filter leaves out fills nothing.
    let map = LazyCell::new(|| filled::<M>(size));
    let mut draws = Draws::new(0, 0);
    macro_rules! bench {
        ($operation:literal, $elements:expr, |$map:ident| $body:expr) => {
            criterion
                .benchmark_group($operation)
                .throughput(Throughput::Elements($elements))
                .bench_function(BenchmarkId::new(name, size), |bencher| {
                    let $map = &*map;
                    bencher.iter(|| $body)
                });
        };
    }

    bench!("hit", 1, |map| {
        let number = draws.below(size);
        assert!(map.get(&integer(number)) == Some(number));
    });
    bench!("miss", 1, |map| {
        assert!(map.get(&integer(size + draws.below(size))).is_none());
    });
    bench!("read_many", BATCH as u64, |map| {
        let numbers: [u64; BATCH] = std::array::from_fn(|_| draws.below(size));
        let mut expected = numbers.iter().copied();
        map.get_many(&numbers.map(integer), |found| {
            assert!(found == expected.next())
        });
        assert!(expected.next().is_none());
    });
    bench!("insert_present", 1, |map| {
        assert!(!map.insert_if_new(integer(draws.below(size)), 0));
    });
    // These two change the values and the keys, so they come last.
    bench!("update", 1, |map| assert!(
        map.update(&integer(draws.below(size)))
    ));
    let mut oldest = 0;
    bench!("remove_and_insert", 2, |map| {
        assert!(map.remove(&integer(oldest)) && map.insert(integer(oldest + size), 0));
        oldest += 1;
    });
}
