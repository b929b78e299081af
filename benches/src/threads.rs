//! Running loops on several threads, against the clock.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Barrier, mpsc};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::keys::Draws;

/// Operations between two looks at the clock, or at the work that is left.
pub const CHUNK: u64 = 1024;

/// The threads of a row. They last as long as its process, as a service's would.
pub struct Threads {
    pub pool: ThreadPool,
    sample: Duration,
    seed: AtomicU64,
}

impl Threads {
    pub fn new(count: usize, sample: Duration, seed: u64) -> Self {
        let pool = ThreadPoolBuilder::new().num_threads(count).build();
        Self {
            pool: pool.expect("cannot start threads"),
            sample,
            seed: AtomicU64::new(seed << 32),
        }
    }

    pub fn count(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// A new seed. Every map in a round gets the same sequence of them.
    pub fn seed(&self) -> u64 {
        self.seed.fetch_add(1, Relaxed)
    }

    /// Shares `numbers` out in ascending chunks, and returns the seconds that they took.
    pub fn share(&self, numbers: Range<u64>, work: &(dyn Fn(Range<u64>) + Sync)) -> f64 {
        let next = AtomicU64::new(numbers.start);
        let start = Instant::now();
        self.pool.broadcast(|_| {
            let starts = std::iter::repeat_with(|| next.fetch_add(CHUNK, Relaxed));
            for from in starts.take_while(|&from| from < numbers.end) {
                work(from..numbers.end.min(from + CHUNK));
            }
        });
        start.elapsed().as_secs_f64()
    }

    /// Repeats `work` on every thread for one sample, after a warm-up a quarter as long, and
    /// returns millions of operations a second. `work` gets its thread's index, and returns how
    /// many operations it ran. The clock stops with the last thread, so a stall counts in full.
    pub fn rate(&self, work: &(dyn Fn(usize, Draws) -> u64 + Sync)) -> f64 {
        let seed = self.seed();
        let start = Instant::now() + self.sample / 4;
        let results = self.pool.broadcast(|thread| {
            let mut operations = 0;
            let mut stream = (thread.index() as u64) << 32;
            loop {
                stream += 1;
                let done = work(thread.index(), Draws::new(seed, stream));
                if let Some(elapsed) = Instant::now().checked_duration_since(start) {
                    operations += done;
                    if elapsed >= self.sample {
                        return (operations, elapsed);
                    }
                }
            }
        });
        let operations = results.iter().map(|result| result.0).sum();
        let elapsed = results.iter().map(|result| result.1).max();
        millions(operations, elapsed.unwrap_or_default().as_secs_f64())
    }
}

/// Millions of operations a second.
pub fn millions(operations: u64, seconds: f64) -> f64 {
    operations as f64 / seconds / 1e6
}

/// Runs `meanwhile` while `count` threads that have each run `visit` sleep, then ends them.
pub fn with_idle<R>(count: usize, visit: &(dyn Fn() + Sync), meanwhile: impl FnOnce() -> R) -> R {
    let (barrier, (visited, visits)) = (Barrier::new(count + 1), mpsc::channel());
    let visitor = || {
        visit();
        visited.send(()).expect("the receiver outlives the scope");
        barrier.wait();
    };
    std::thread::scope(|scope| {
        let visitors: Vec<_> = (0..count).map(|_| scope.spawn(visitor)).collect();
        visits.iter().take(count).for_each(drop);
        let result = meanwhile();
        barrier.wait();
        // Unlike the end of the scope, `join` waits for thread-local destructors.
        for visitor in visitors {
            visitor.join().expect("a visitor failed");
        }
        result
    })
}
