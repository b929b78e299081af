//! Threads and clocks. Work arrives as trait objects, each call of which does hundreds of
//! operations, so this code is compiled once and dispatch costs nothing that shows.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{panic, thread};

use crate::{Job, Reading};

/// Operations in one call of a [`Task`], give or take.
pub(crate) const STEP: u64 = 512;

/// One thread's work. Each call does about [`STEP`] operations and returns how many.
pub(crate) type Task<'a> = Box<dyn FnMut() -> u64 + Send + 'a>;

/// Gives each input a thread and calls `work` once all are running, with the time at which they were.
fn together<I: Send, R: Send>(inputs: Vec<I>, work: impl Fn(I, Instant) -> R + Sync) -> Vec<R> {
    let missing = AtomicUsize::new(inputs.len());
    let start = OnceLock::new();
    let run = |input| {
        if missing.fetch_sub(1, Relaxed) == 1 {
            start.get_or_init(Instant::now);
        }
        loop {
            match start.get() {
                Some(&start) => break work(input, start),
                None => thread::yield_now(),
            }
        }
    };
    thread::scope(|scope| {
        let mut inputs = inputs.into_iter();
        // The caller works too, so that two threads on two cores do not share one with a third.
        let own = inputs.next();
        let others: Vec<_> = inputs.map(|input| scope.spawn(|| run(input))).collect();
        let own = own.map(run);
        let others = others.into_iter().map(|other| {
            other
                .join()
                .unwrap_or_else(|cause| panic::resume_unwind(cause))
        });
        own.into_iter().chain(others).collect()
    })
}

/// Runs the tasks side by side for the job's time after a warm-up. The clock stops with the last of
/// them, so a stall that outlasts the time still counts in full.
pub(crate) fn time_box(tasks: Vec<Task<'_>>, job: &Job) -> Reading {
    let Job { time, warm_up, .. } = *job;
    let results = together(tasks, |mut task, start| {
        let mut operations = 0;
        loop {
            let done = task();
            if let Some(spent) = start.elapsed().checked_sub(warm_up) {
                operations += done;
                if spent >= time {
                    break (operations, spent);
                }
            }
        }
    });
    let spent = results.iter().map(|&(_, spent)| spent).max();
    Reading::throughput(
        results.iter().map(|&(done, _)| done).sum(),
        spent.unwrap_or(time),
    )
}

/// Deals `range` out to the threads in pieces, and returns how long they took.
pub(crate) fn deal(
    range: Range<u64>,
    threads: usize,
    work: &(dyn Fn(Range<u64>) + Sync),
) -> Duration {
    const PIECE: u64 = 4 * STEP;
    let next = AtomicU64::new(range.start);
    let spent = together(vec![(); threads], |(), start| {
        loop {
            let from = next.fetch_add(PIECE, Relaxed);
            if from >= range.end {
                break start.elapsed();
            }
            work(from..range.end.min(from + PIECE));
        }
    });
    spent.into_iter().max().unwrap_or_default()
}
