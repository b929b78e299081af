//! Sleeping until another thread changes a word with a plain store.
//!
//! The sleeper raises a flag and then looks at the word. The waker stores the word and then looks
//! at the flag, with no fence between, so on rare occasions each misses the other. The sleeper
//! pays for that: it parks with a time limit, and looks again.

use parking_lot_core::{DEFAULT_PARK_TOKEN, DEFAULT_UNPARK_TOKEN, park, unpark_all};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence, fence};
use std::time::{Duration, Instant};

const FIRST_LIMIT: Duration = Duration::from_millis(1);
const LAST_LIMIT: Duration = Duration::from_secs(1);

/// The threads that wait for one word.
#[derive(Default)]
pub(crate) struct Sleepers {
    any: AtomicBool,
}

impl Sleepers {
    pub(crate) const fn new() -> Self {
        Self {
            any: AtomicBool::new(false),
        }
    }

    /// Returns once `done` holds. That only loads atomics.
    pub(crate) fn sleep_until(&self, done: impl Fn() -> bool) {
        let mut limit = FIRST_LIMIT;
        loop {
            self.any.store(true, Relaxed);
            fence(SeqCst);
            if done() {
                return;
            }
            if may_park() {
                self.park(limit, &done);
            } else {
                std::thread::yield_now();
            }
            if done() {
                return;
            }
            limit = LAST_LIMIT.min(4 * limit);
        }
    }

    /// Follows the store that they wait for.
    #[inline]
    pub(crate) fn wake(&self) {
        compiler_fence(SeqCst);
        if self.any.load(Relaxed) {
            self.wake_all();
        }
    }

    #[cold]
    #[inline(never)]
    fn wake_all(&self) {
        if PARKING.get() != Parking::Starting {
            self.any.store(false, Relaxed);
            // SAFETY: the key is the address of a flag that only this type parks on.
            unsafe { unpark_all(self.key(), DEFAULT_UNPARK_TOKEN) };
        }
    }

    /// Parks unless a waker has been here. parking_lot tests that under the queue's lock. The flag
    /// alone would not show it, as another sleeper may have raised it again.
    fn park(&self, limit: Duration, done: impl Fn() -> bool) {
        let (unwoken, end) = (|| self.any.load(Relaxed) && !done(), Instant::now() + limit);
        // SAFETY: as in `wake_all`. No callback panics or calls parking_lot.
        unsafe {
            park(
                self.key(),
                unwoken,
                || (),
                |_, _| (),
                DEFAULT_PARK_TOKEN,
                Some(end),
            )
        };
    }

    fn key(&self) -> usize {
        std::ptr::from_ref(&self.any).addr()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Parking {
    Unused,
    Starting,
    Ready,
}

thread_local!(static PARKING: Cell<Parking> = const { Cell::new(Parking::Unused) });

/// Whether this thread may call parking_lot now.
///
/// A thread's first park can allocate while it holds all of parking_lot's queues. A global
/// allocator that keeps its records in a map then comes back here, and must neither park nor wake.
pub(crate) fn may_park() -> bool {
    if PARKING.get() == Parking::Unused {
        PARKING.set(Parking::Starting);
        Sleepers::new().park(Duration::ZERO, || true);
        PARKING.set(Parking::Ready);
    }
    PARKING.get() == Parking::Ready
}

#[test]
fn a_flag_that_is_raised_again_hides_no_wake() {
    let sleepers = Sleepers::new();
    sleepers.wake();
    sleepers.sleep_until(|| true);
    assert!(sleepers.any.load(Relaxed));
    let _watchdog = crate::checks::watchdog::watchdog();
    sleepers.park(Duration::from_secs(1 << 20), || true);
}
