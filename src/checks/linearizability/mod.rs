//! Histories of real threads under constant resizing, checked by `todc-utils`.

mod history;
mod spec;
mod subject;

use super::watchdog::{setting, watchdog};
use super::{lock_free, striped};
use crate::probe::{DoubleHashing, Linear, Quadratic};
use history::{CALLS, Coverage};
use spec::Method;
use subject::{Subject, Torn};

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
