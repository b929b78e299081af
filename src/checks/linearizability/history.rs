//! Records what racing threads saw, and has it checked.
//!
//! Threads draw tickets, and a ticket decides the rest. Each window of tickets goes to a few
//! fresh keys, which keeps those keys contended and their histories short. Each ticket also
//! inserts or removes one key of ballast, so the racing threads themselves drive the resizes.

use std::ops::AddAssign;
use std::sync::Barrier;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use fastrand::Rng;
use todc_utils::{Action, History, WGLChecker};

use super::spec::{Call, Method, Pair};
use super::subject::Subject;
use crate::sync::TINY;
use crate::sync::hooks;

const THREADS: usize = 6;
pub(super) const CALLS: u64 = 1 << 14;
const WINDOW: u64 = 128;
const KEYS_PER_WINDOW: u64 = 4;
const BALLAST: u64 = 1 << 40;

/// `MixPair` comes last, so that it can be left off.
const METHODS: [Method; 15] = {
    use Method::*;
    [
        Get,
        Get,
        Get,
        ContainsKey,
        Insert,
        Insert,
        TryInsert,
        GetOrInsertWith,
        Update,
        UpdateOrInsert,
        Compute,
        Remove,
        Remove,
        RemoveIf,
        MixPair,
    ]
};

#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    thread: usize,
    call: Call,
    answer: Option<u64>,
    began: u64,
    ended: u64,
}

/// What histories held, to show that they were worth checking.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Coverage {
    pub(super) calls: u64,
    /// Calls that began while another ran on the same pair of keys.
    pub(super) overlapping: u64,
    /// Times that the capacity was seen to have risen with the ballast.
    pub(super) rises: u64,
    pub(super) falls: u64,
}

impl AddAssign for Coverage {
    fn add_assign(&mut self, other: Self) {
        self.calls += other.calls;
        self.overlapping += other.overlapping;
        self.rises += other.rises;
        self.falls += other.falls;
    }
}

struct Race<'a> {
    map: &'a dyn Subject,
    /// The keys of ballast at high tide.
    tide: u64,
    tickets: AtomicU64,
    clock: AtomicU64,
}

impl Race<'_> {
    fn call_for(&self, number: u64, rng: &mut Rng) -> Call {
        let (window, turn) = (number / WINDOW, number % WINDOW);
        let (method, key) = if window >= 2 && turn < KEYS_PER_WINDOW {
            // Keys that were left behind would keep the table from shrinking.
            (Method::Remove, (window - 2) * KEYS_PER_WINDOW + turn)
        } else {
            let methods = METHODS.len() - usize::from(!self.map.has_modify_many());
            let key = window * KEYS_PER_WINDOW + rng.u64(..KEYS_PER_WINDOW);
            (METHODS[rng.usize(..methods)], key)
        };
        Call {
            method,
            key,
            number,
        }
    }

    /// One thread's part: its records, and the capacity at each turn of the tide that it met.
    fn run(&self, thread: usize, mut rng: Rng) -> (Vec<Record>, Vec<(u64, usize)>) {
        let (mut records, mut capacities) = (Vec::new(), Vec::new());
        while let number @ ..CALLS = self.tickets.fetch_add(1, SeqCst) {
            let call = self.call_for(number, &mut rng);
            let began = self.clock.fetch_add(1, SeqCst);
            let answer = self.map.answer(call);
            let ended = self.clock.fetch_add(1, SeqCst);
            records.push(Record {
                thread,
                call,
                answer,
                began,
                ended,
            });

            let method = [Method::Insert, Method::Remove][(number / self.tide % 2) as usize];
            let key = BALLAST + number % self.tide;
            if key == BALLAST {
                capacities.push((number, self.map.capacity()));
            }
            self.map.answer(Call {
                method,
                key,
                number,
            });
        }
        (records, capacities)
    }
}

/// Races threads on `map`. An `Err` is a history that no serial order explains.
///
/// The seed fixes the mix of calls and the odds of a yield; the scheduler does the rest.
pub(super) fn check(map: &dyn Subject, seed: u64) -> Result<Coverage, Vec<Record>> {
    let mut rng = Rng::with_seed(seed);
    let race = Race {
        map,
        tide: if TINY {
            32 << rng.u8(..3)
        } else {
            128 << rng.u8(..6)
        },
        tickets: AtomicU64::new(0),
        clock: AtomicU64::new(0),
    };
    let (odds, start) = (16 << rng.u8(..5), Barrier::new(THREADS));
    let (records, capacities): (Vec<_>, Vec<_>) = thread::scope(|scope| {
        let threads: [_; THREADS] = std::array::from_fn(|thread| {
            let (race, start, calls, mut yields) = (&race, &start, rng.fork(), rng.fork());
            scope.spawn(move || {
                let maybe_yield = move |_| {
                    if yields.u32(..odds) == 0 {
                        thread::yield_now();
                    }
                };
                start.wait();
                hooks::with_pauses(maybe_yield, || race.run(thread, calls))
            })
        });
        threads
            .map(|thread| thread.join().unwrap())
            .into_iter()
            .unzip()
    });

    let mut coverage = Coverage::default();
    let mut capacities = capacities.concat();
    capacities.sort_unstable();
    for turn in capacities.windows(2) {
        coverage.rises += u64::from(turn[1].1 > turn[0].1);
        coverage.falls += u64::from(turn[1].1 < turn[0].1);
    }
    let mut records = records.concat();
    records.sort_unstable_by_key(|record| (record.call.key / 2, record.began));
    for pair in records.chunk_by(|a, b| a.call.key / 2 == b.call.key / 2) {
        if !is_linearizable(pair) {
            return Err(pair.to_vec());
        }
        let mut busy_until = 0;
        for record in pair {
            coverage.calls += 1;
            coverage.overlapping += u64::from(record.began < busy_until);
            busy_until = busy_until.max(record.ended);
        }
    }
    Ok(coverage)
}

fn is_linearizable(records: &[Record]) -> bool {
    let mut events = Vec::with_capacity(2 * records.len());
    for record in records {
        let operation = (record.call, record.answer);
        events.push((record.began, record.thread, Action::Call(operation)));
        events.push((record.ended, record.thread, Action::Response(operation)));
    }
    events.sort_unstable_by_key(|event| event.0);
    let actions = events
        .into_iter()
        .map(|(_, thread, action)| (thread, action));
    WGLChecker::<Pair>::is_linearizable(History::from_actions(actions.collect()))
}

#[test]
fn a_stale_read_is_allowed_only_while_the_write_runs() {
    let record = |thread, method, began, ended| Record {
        thread,
        call: Call {
            method,
            key: 0,
            number: 1,
        },
        answer: None,
        began,
        ended,
    };
    let read = record(1, Method::Get, 2, 3);
    assert!(is_linearizable(&[record(0, Method::Insert, 0, 4), read]));
    assert!(!is_linearizable(&[record(0, Method::Insert, 0, 1), read]));
}
