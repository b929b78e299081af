//! Keeps a map doubling and halving under the threads of a test.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;

use super::*;

/// The keys from here up belong to the resizing thread.
pub const BALLAST: u64 = 1 << 40;

/// No worker stops before the table has grown and shrunk this often.
const MIN_TIDES: u64 = 6;

/// Numbers a worker's steps, until it has made enough of them and the table has resized enough.
pub struct Steps<'a> {
    next: u64,
    wanted: u64,
    tides: &'a AtomicU64,
}

impl Iterator for Steps<'_> {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        if self.next >= self.wanted {
            if self.tides.load(Relaxed) >= MIN_TIDES {
                return None;
            }
            // Only the resizing thread has work left to do.
            thread::yield_now();
        }
        self.next += 1;
        Some(self.next - 1)
    }
}

/// Runs `worker` on `threads` threads, each for at least `steps` steps, and returns their results.
///
/// Meanwhile one more thread inserts `entry(n)`, for `n` from [`BALLAST`] up, until the table has
/// quadrupled, and removes them again, over and over. It leaves none behind.
pub fn under_tides<K, V, S, R>(
    map: &Map<K, V, S>,
    entry: impl Fn(u64) -> (K, V) + Sync,
    (threads, steps): (u64, u64),
    worker: &(dyn Fn(u64, Steps<'_>) -> R + Sync),
) -> Vec<R>
where
    K: Hash + Eq + Send + Sync,
    V: Clone + Send + Sync,
    S: BuildHasher + Send + Sync,
    R: Send,
{
    let _watchdog = watchdog();
    let (tides, done) = (&AtomicU64::new(0), &AtomicBool::new(false));
    let wanted = scaled(steps);
    let resize = || {
        while !done.load(Relaxed) {
            let mut end = BALLAST;
            let goal = 4 * map.len().max(500) as u64;
            while end - BALLAST < goal {
                let (key, value) = entry(end);
                assert!(map.insert(key, value).is_none(), "a removed key came back");
                end += 1;
            }
            let high = map.capacity();
            for n in BALLAST..end {
                assert!(map.remove(&entry(n).0).is_some(), "an entry was lost");
            }
            tides.fetch_add(u64::from(map.capacity() < high), Relaxed);
        }
    };
    thread::scope(|scope| {
        let resizer = scope.spawn(|| {
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(resize));
            // Workers must not wait for a thread that has failed.
            tides.store(MIN_TIDES, Relaxed);
            outcome
        });
        let workers = Vec::from_iter((0..threads).map(|thread| {
            let next = 0;
            scope.spawn(move || {
                worker(
                    thread,
                    Steps {
                        next,
                        wanted,
                        tides,
                    },
                )
            })
        }));
        let results = Vec::from_iter(workers.into_iter().map(|worker| worker.join()));
        done.store(true, Relaxed);
        assert!(resizer.join().unwrap().is_ok(), "the resizer failed");
        Vec::from_iter(
            results
                .into_iter()
                .map(|result| result.expect("a worker failed")),
        )
    })
}

/// [`under_tides`] for a map of numbers.
pub fn numbers_under_tides(
    map: &Numbers,
    threads_and_steps: (u64, u64),
    worker: &(dyn Fn(u64, Steps<'_>) -> u64 + Sync),
) -> Vec<u64> {
    under_tides(map, |n| (n, n), threads_and_steps, worker)
}
