//! What is built on the maps: the sets, rayon, serde and async code.

mod futures;
#[cfg(feature = "async")]
mod loading;
#[cfg(feature = "rayon")]
mod parallel;
mod sets;
#[cfg(feature = "rayon")]
mod unique;
#[cfg(feature = "serde")]
mod wire;
#[cfg(feature = "serde")]
mod wire_calls;

#[allow(dead_code, reason = "shared with the maps' own tests")]
#[path = "../maps/support/meter.rs"]
mod meter;
#[path = "../../src/checks/watchdog.rs"]
mod watchdog;

/// Writes the tests in `$suite!` once for each concurrent map, as `Map`, and its set, as `Set`.
macro_rules! on_both {
    ($suite:ident) => {
        mod striped {
            use super::*;
            type Map<K, V> = tidemap::StripedMap<K, V>;
            #[allow(dead_code, reason = "some suites are about the maps alone")]
            type Set<T> = tidemap::StripedSet<T>;
            $suite!();
        }

        mod lock_free {
            use super::*;
            type Map<K, V> = tidemap::LockFreeMap<K, V>;
            #[allow(dead_code, reason = "some suites are about the maps alone")]
            type Set<T> = tidemap::LockFreeSet<T>;
            $suite!();
        }
    };
}
use on_both;

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

/// Runs `test` in pools of 1, 2 and 8 threads.
#[cfg(feature = "rayon")]
fn in_pools(test: impl Fn() + Sync) {
    let _watchdog = watchdog::watchdog();
    for threads in [1, 2, 8] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(&test);
    }
}

/// Equal to any other with the same first field, so a test can tell which of them was kept.
#[derive(Clone, Copy, Debug)]
struct Tagged(u64, usize);

impl PartialEq for Tagged {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Tagged {}

impl std::hash::Hash for Tagged {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}
