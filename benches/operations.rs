//! What each operation of the two concurrent maps costs on one thread, with the default hasher.

mod common;

use common::Subject;
use common::ours::{LockFree, Striped};
use criterion::{BatchSize, BenchmarkId, Criterion, Throughput};
use tidemap::hash::UniversalState;
use tidemap_benches::keys::integer;

/// One that fits in the caches, and one that does not.
const SIZES: [u64; 2] = [20_000, 2_000_000];

/// Filling and emptying, with all of their doublings and halvings.
fn resizing<M: Subject>(criterion: &mut Criterion, name: &str, size: u64) {
    let id = || BenchmarkId::new(name, size);
    let fill = || common::filled::<M>(size);
    criterion
        .benchmark_group("grow")
        .throughput(Throughput::Elements(size))
        .bench_function(id(), |bencher| {
            bencher.iter_batched(|| (), |()| fill(), BatchSize::PerIteration)
        });
    let empty = |map: &mut M| assert!((0..size).all(|number| map.remove(&integer(number))));
    criterion
        .benchmark_group("shrink")
        .throughput(Throughput::Elements(size))
        .bench_function(id(), |bencher| {
            bencher.iter_batched_ref(fill, empty, BatchSize::PerIteration)
        });
}

fn map<M: Subject>(criterion: &mut Criterion, name: &str) {
    for size in SIZES {
        common::steady::<M>(criterion, name, size);
    }
    resizing::<M>(criterion, name, SIZES[0]);
}

fn main() {
    let criterion = &mut common::settings();
    map::<Striped<u64, UniversalState>>(criterion, "striped");
    map::<LockFree<u64, u64, UniversalState>>(criterion, "lock-free");
    criterion.final_summary();
}
