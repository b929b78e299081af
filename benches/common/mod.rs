//! Single operations on one thread, for any adapter. Every answer is checked.

use std::cell::LazyCell;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use tidemap_workloads::Map;
use tidemap_workloads::keys::{Draws, integer};

const BATCH: usize = 64;

/// Shorter than criterion's defaults, which would take minutes over this many benchmarks.
pub fn settings() -> Criterion {
    Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(20)
        .nresamples(2_000)
        .configure_from_args()
}

/// A map grown from empty, in which `integer(n)` has the value `n` for each `n` below `size`.
pub fn filled<M: Map<u64>>(size: u64) -> M {
    let map = M::with_capacity(0);
    assert!((0..size).all(|number| map.insert(integer(number), number)));
    map
}

/// Benchmarks `operation/name/size` for each operation on a map of a steady size.
pub fn steady<M: Map<u64>>(criterion: &mut Criterion, name: &str, size: u64) {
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
