//! Histories of real threads under constant resizing, checked by `todc-utils`.

mod history;
mod spec;
mod subject;

use super::hashing::Hashing;
use super::watchdog::{setting, watchdog};
use crate::probe::{DoubleHashing, Linear, Probe, Quadratic};
use history::{CALLS, Coverage};
use spec::Method;
use subject::{LockFree, Striped, Subject, Torn};

fn striped(seed: u64) -> Striped {
    let builder = crate::StripedMap::builder().stripes([1, 4, 64][seed as usize % 3]);
    builder.hasher(Hashing::drawn(seed)).build()
}

fn lock_free<P: Probe>(seed: u64) -> LockFree<P> {
    let builder = crate::LockFreeMap::builder().probe::<P>();
    builder.hasher(Hashing::drawn(seed)).build()
}

/// Checks at least `TIDEMAP_CALLS` calls, on one fresh map after another.
fn assert_linearizable<M: Subject>(name: &str, make: fn(u64) -> M) {
    let first = setting("TIDEMAP_SEED", 0);
    let mut total = Coverage::default();
    for seed in first..first + setting("TIDEMAP_CALLS", 200_000).div_ceil(CALLS) {
        let _watchdog = watchdog();
        match history::check(&make(seed), seed) {
            Ok(coverage) => total += coverage,
            Err(history) => panic!("seed {seed}: no serial order explains {history:#?}"),
        }
    }
    println!("{name}: {total:?}");
    assert!(
        total.overlapping > total.calls / 1000,
        "the threads hardly met"
    );
    assert!(
        total.rises.min(total.falls) >= total.calls / CALLS,
        "the table hardly resized"
    );
    assert!(
        total.taken > 0 || total.calls < 4 * CALLS,
        "`pop` and `drain` took nothing"
    );
}

#[test]
fn striped_map() {
    assert_linearizable("striped", striped);
}

#[test]
fn linear_probing() {
    assert_linearizable("linear", lock_free::<Linear>);
}

#[test]
fn quadratic_probing() {
    assert_linearizable("quadratic", lock_free::<Quadratic>);
}

#[test]
fn double_hashing() {
    assert_linearizable("double hashing", lock_free::<DoubleHashing>);
}

#[test]
fn a_map_with_a_torn_method_is_rejected() {
    let _watchdog = watchdog();
    for method in [Method::Insert, Method::RemoveIf, Method::MixPair] {
        let rejected = |seed| history::check(&Torn(striped(seed), method), seed).is_err();
        assert!((0..100).any(rejected), "a torn {method:?} passed");
    }
}
