//! What the tests need that does not depend on the map under test.

#[path = "../../../src/checks/hashing.rs"]
mod hashing;
mod ledger;
#[cfg_attr(tidemap_tiny, allow(dead_code, reason = "no memory tests"))]
mod meter;
mod model;
#[path = "../../../src/checks/watchdog.rs"]
mod watchdog;

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

use tidemap::hash::UniversalState;

pub use hashing::Hashing;
pub use ledger::{Hook, Key, Ledger, Val, survives};
pub use meter::Meter;
pub use model::{Model, OFTEN, Op, Reply, choose, is_kept, is_odd};
pub use watchdog::{setting, watchdog};

/// Shortens a long run by the factor `TIDEMAP_SHORTEN`, for builds that run slowly.
pub fn scaled(count: u64) -> u64 {
    count / setting("TIDEMAP_SHORTEN", 1)
}

/// The seeds of a property test: `TIDEMAP_SEEDS` of them, from `TIDEMAP_SEED` on.
pub fn seeds() -> std::ops::Range<u64> {
    let first = setting("TIDEMAP_SEED", 0);
    first..first + setting("TIDEMAP_SEEDS", 35)
}

/// The message with which `action` panics.
#[track_caller]
pub fn panic_message<R>(action: impl FnOnce() -> R) -> String {
    let Err(payload) = panic::catch_unwind(AssertUnwindSafe(action)) else {
        panic!("expected a panic");
    };
    match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => (*payload.downcast::<&str>().expect("a message")).to_owned(),
    }
}

/// Like `mem::forget`, but the leak detector can still reach what `value` owns.
pub fn forget<T>(value: T) {
    static FORGOTTEN: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    let address = Box::into_raw(Box::new(value)).addr();
    FORGOTTEN.lock().unwrap().push(address);
}

pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

/// Pairs each key with itself.
pub fn pairs(keys: impl IntoIterator<Item = u64>) -> Vec<(u64, u64)> {
    keys.into_iter().map(|key| (key, key)).collect()
}
