//! Sparing a map's readers their fence while nobody writes.
//!
//! ```text
//!            enough reads, and no writer                 a writer meets
//!  0, 1, ..  met another thread's bit      ON       another thread's bit     REVOKING
//!  counting ---------------------------> no fence -------------------------> heavy barrier
//!      ^------------------------------------------------------------------------'
//! ```
//!
//! While the bias is `ON`, a reader passes only a light barrier between its announcement and its
//! look at the word, and a writer must pass a heavy one before it believes a slot. Counting again
//! from zero keeps the barriers' cost to a fraction of what the fences saved. Where the system has
//! no such barrier, the bias never comes on.
//!
//! # Orderings
//! All `SeqCst`. A writer that finds the bias off has changed the word before it came on, so
//! readers that find it on see that change.

use super::slots;
use crate::sync::hooks::{self, Point};
use crate::sync::{AtomicU8, Relaxed, SeqCst, TINY, barrier, seq_cst_order};

const ON: u8 = u8::MAX;
const REVOKING: u8 = ON - 1;

/// The fenced reads that a thread makes for each step of the count.
pub(super) const READS_A_STEP: u32 = if TINY { 3 } else { 1024 };

#[derive(Default)]
pub(in crate::striped) struct Bias(AtomicU8);

impl Bias {
    /// Follows a reader's announcement. Returns whether it needs no fence.
    #[inline]
    pub(super) fn is_on(&self) -> bool {
        barrier::light();
        self.0.load(SeqCst) == ON
    }

    /// Follows `READS_A_STEP` fenced reads.
    #[cold]
    pub(super) fn step(&self) {
        // The barrier interrupts every running thread, so more of them must save more.
        let steps = if TINY { 1 } else { 4 + slots::used().min(200) };
        let next = match self.0.load(Relaxed) {
            ON | REVOKING => return,
            count if usize::from(count) + 1 < steps => (count, count + 1),
            count if barrier::available() => (count, ON),
            _ => return,
        };
        hooks::pause(Point::Biasing);
        let _ = self.0.compare_exchange(next.0, next.1, SeqCst, Relaxed);
        seq_cst_order();
    }

    /// Makes every announcement that came before this thread's change of a word visible to it.
    #[inline]
    pub(super) fn revoke(&self) {
        if self.0.load(SeqCst) != 0 {
            self.reset();
        }
    }

    #[cold]
    fn reset(&self) {
        let next = |state| Some(if state < REVOKING { 0 } else { REVOKING });
        let (Ok(before) | Err(before)) = self.0.fetch_update(SeqCst, SeqCst, next);
        // A writer that finds another revoking passes its own barrier, rather than wait for it.
        if before >= REVOKING {
            hooks::pause(Point::Revoking);
            barrier::heavy();
        }
        // Only the first says so: by the time that a later one is done, the bias may be on again.
        if before == ON {
            self.0.store(0, SeqCst);
        }
    }
}
