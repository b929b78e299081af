//! `LockFreeMap` under each probe sequence, on one thread, with the default hasher.

mod common;

use common::ours::LockFree;
use tidemap::hash::UniversalState;
use tidemap::probe::{DoubleHashing, Linear, Quadratic};

type Probing<P> = LockFree<u64, u64, UniversalState, P>;

/// Loads of 0.31 and 0.49 in a table that fits in the caches, and 0.48 in one that does not.
/// The sequences differ most near the load limit of one half.
const SIZES: [u64; 3] = [20_000, 32_000, 2_000_000];

fn main() {
    let criterion = &mut common::settings();
    for size in SIZES {
        common::steady::<Probing<Linear>>(criterion, "linear", size);
        common::steady::<Probing<Quadratic>>(criterion, "quadratic", size);
        common::steady::<Probing<DoubleHashing>>(criterion, "double-hashing", size);
    }
    criterion.final_summary();
}
