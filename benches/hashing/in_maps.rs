//! What the default hasher costs a map beside foldhash, where that shows most: small `u64` maps.

use std::hash::BuildHasher;
use std::hint::black_box;

use tidemap::hash::UniversalState;
use tidemap::{LockFreeMap, StripedMap};
use tidemap_benches::keys::{Draws, integer};

use crate::table::{heading, median, row, timed};

const ENTRIES: u64 = 20_000;
const OPERATIONS: u64 = 50_000;
const ROWS: [&str; 6] = [
    "StripedMap hit",
    "StripedMap miss",
    "StripedMap overwrite",
    "LockFreeMap hit",
    "LockFreeMap miss",
    "LockFreeMap pinned hit",
];

pub fn report(rounds: usize) {
    let round = |_| {
        [
            sample::<foldhash::fast::RandomState>(),
            sample::<UniversalState>(),
        ]
    };
    let rounds: Vec<_> = (0..rounds).map(round).collect();
    heading(
        "ns an operation",
        ["foldhash", "UniversalState", "ratio"]
            .into_iter()
            .map(String::from),
    );
    for (at, name) in ROWS.into_iter().enumerate() {
        let [fold, ours] =
            [0, 1].map(|hasher| median(rounds.iter().map(|round| round[hasher][at])));
        let ratio = median(rounds.iter().map(|round| round[1][at] / round[0][at]));
        row(
            name,
            [
                format!("{fold:.1}"),
                format!("{ours:.1}"),
                format!("{ratio:.2}"),
            ]
            .into_iter(),
        );
    }
}

/// Times each of [`ROWS`], on maps with a freshly drawn function.
fn sample<S: BuildHasher + Default>() -> [f64; 6] {
    let entries = || (0..ENTRIES).map(|n| (integer(n), n));
    let striped: StripedMap<u64, u64, S> = entries().collect();
    let lock_free: LockFreeMap<u64, u64, S> = entries().collect();
    striped.finish_resize();
    lock_free.finish_resize();
    let (striped, lock_free) = black_box((&striped, &lock_free));
    [
        time(true, |key| striped.get(&key)),
        time(false, |key| striped.get(&key)),
        time(true, |key| striped.insert(key, 0)),
        time(true, |key| lock_free.get(&key)),
        time(false, |key| lock_free.get(&key)),
        {
            let view = lock_free.pin();
            time(true, |key| view.get(&key).copied())
        },
    ]
}

#[inline(never)]
fn time(present: bool, operation: impl Fn(u64) -> Option<u64>) -> f64 {
    let first = if present { 0 } else { ENTRIES };
    let mut draws = Draws::new(1, 0);
    let mut found = || black_box(operation(integer(first + draws.below(ENTRIES)))).is_some();
    let (right, time) = timed(OPERATIONS, || (0..OPERATIONS).all(|_| found() == present));
    assert!(right);
    time
}
