//! Records what racing threads saw, and has it checked.
//!
//! Threads draw tickets, and a ticket decides the rest. Each window of tickets goes to a few
//! fresh keys, which keeps those keys contended and their histories short. Each ticket also
//! inserts or removes one key of ballast, so the racing threads themselves drive the resizes.
//! Some seeds add calls on the whole map, and some add long stretches of reads.

use std::ops::AddAssign;
use std::sync::Barrier;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use fastrand::Rng;
use todc_utils::{Action, History, WGLChecker};

use super::spec::{Call, Method, Pair};
use super::subject::Subject;
use crate::ConcurrentMap;
use crate::sync::TINY;
use crate::sync::hooks;

const THREADS: usize = 6;
pub(super) const CALLS: u64 = 1 << 14;
const WINDOW: u64 = 128;
const KEYS_PER_WINDOW: u64 = 4;
const BALLAST: u64 = 1 << 40;
/// The tickets between two stretches of reads.
const PHASE: u64 = 32 * WINDOW;
/// The reads of one thread in a stretch: enough for a `StripedMap` to favour its readers.
const READS: usize = if TINY { 200 } else { 6000 };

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
    /// Keys, other than ballast, that `pop` or `drain` took.
    pub(super) taken: u64,
}

impl AddAssign for Coverage {
    fn add_assign(&mut self, other: Self) {
        self.calls += other.calls;
        self.overlapping += other.overlapping;
        self.rises += other.rises;
        self.falls += other.falls;
        self.taken += other.taken;
    }
}

struct Race<'a, M> {
    subject: &'a M,
    whole_map_calls: bool,
    read_phases: bool,
    /// The keys of ballast at high tide.
    tide: u64,
    tickets: AtomicU64,
    clock: AtomicU64,
}

impl<M: Subject> Race<'_, M> {
    fn call_for(&self, number: u64, rng: &mut Rng) -> Call {
        let (window, turn) = (number / WINDOW, number % WINDOW);
        let (method, key) = if window >= 2 && turn < KEYS_PER_WINDOW {
            // Keys that were left behind would keep the table from shrinking.
            (Method::Remove, (window - 2) * KEYS_PER_WINDOW + turn)
        } else {
            let methods = METHODS.len() - usize::from(!M::HAS_MODIFY_MANY);
            let key = window * KEYS_PER_WINDOW + rng.u64(..KEYS_PER_WINDOW);
            (METHODS[rng.usize(..methods)], key)
        };
        Call {
            method,
            key,
            number,
        }
    }

    fn tick(&self) -> u64 {
        self.clock.fetch_add(1, SeqCst)
    }

    fn record(&self, call: Call, action: impl FnOnce() -> Option<u64>) -> Record {
        let (began, answer, ended) = (self.tick(), action(), self.tick());
        Record {
            call,
            answer,
            began,
            ended,
        }
    }

    /// Reads a key of the window over and over. Every thread does so after the same ticket, and the
    /// first to finish writes among the reads of the others.
    fn read_often(&self, number: u64, rng: &mut Rng, records: &mut Vec<Record>) {
        let key = number / WINDOW * KEYS_PER_WINDOW + rng.u64(..KEYS_PER_WINDOW);
        let first = records.len();
        for number in 0..READS as u64 {
            let call = Call {
                method: Method::Get,
                key,
                number,
            };
            let read = self.record(call, || self.subject.answer(call));
            // Of a run of equal answers, the first and the last say the most.
            match &mut records[first..] {
                [.., a, b] if [a.answer, b.answer] == [read.answer; 2] => *b = read,
                _ => records.push(read),
            }
        }
    }

    /// Now and then, makes a call on the whole map.
    fn disturb(&self, rng: &mut Rng, records: &mut Vec<Record>) {
        let map = self.subject.map();
        let call = |method, key| Call {
            method,
            key,
            number: 0,
        };
        let (began, mut taken) = (self.tick(), Vec::new());
        match rng.u16(..4096) {
            0..128 => taken.extend(self.subject.popped()),
            128..131 => taken.extend(map.drain()),
            131..134 => {
                records.push(self.record(call(Method::ClearBegins, 0), || None));
                map.clear();
                records.push(self.record(call(Method::ClearEnds, 0), || None));
            }
            134..138 => {
                map.reserve(rng.usize(..4 * self.tide as usize));
                thread::yield_now();
                map.shrink_to_fit();
            }
            _ => return,
        }
        let ended = self.tick();
        taken.retain(|&(key, _)| key < BALLAST);
        records.extend(taken.into_iter().map(|(key, value)| Record {
            call: call(Method::Taken, key),
            answer: Some(value),
            began,
            ended,
        }));
    }

    /// One thread's part: its records, and the capacity at each turn of the tide that it met.
    fn run(&self, mut rng: Rng) -> (Vec<Record>, Vec<(u64, usize)>) {
        let (mut records, mut capacities, mut phase) = (Vec::new(), Vec::new(), 0);
        while let number @ ..CALLS = self.tickets.fetch_add(1, SeqCst) {
            // Half-way through a window, its keys have values and more writes to come.
            let now = (number + WINDOW / 2) / PHASE;
            if self.read_phases && std::mem::replace(&mut phase, now) != now {
                self.read_often(number, &mut rng, &mut records);
            }
            if self.whole_map_calls {
                self.disturb(&mut rng, &mut records);
            }
            let call = self.call_for(number, &mut rng);
            records.push(self.record(call, || self.subject.answer(call)));

            let method = [Method::Insert, Method::Remove][(number / self.tide % 2) as usize];
            let key = BALLAST + number % self.tide;
            if key == BALLAST {
                capacities.push((number, self.subject.map().capacity()));
            }
            self.subject.answer(Call {
                method,
                key,
                number,
            });
        }
        (records, capacities)
    }
}

/// Races threads on a map. An `Err` is a history that no serial order explains.
///
/// The seed fixes the mix of calls and the odds of a yield; the scheduler does the rest.
pub(super) fn check(subject: &impl Subject, seed: u64) -> Result<Coverage, Vec<Record>> {
    let mut rng = Rng::with_seed(seed);
    let race = Race {
        subject,
        whole_map_calls: seed % 2 == 1,
        read_phases: seed % 4 >= 2,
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
        let threads: [_; THREADS] = std::array::from_fn(|_| {
            let (race, start, calls, mut yields) = (&race, &start, rng.fork(), rng.fork());
            scope.spawn(move || {
                let maybe_yield = move |_| {
                    if yields.u32(..odds) == 0 {
                        thread::yield_now();
                    }
                };
                start.wait();
                hooks::with_pauses(maybe_yield, || race.run(calls))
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
    let (clears, mut records): (Vec<_>, Vec<_>) = (records.concat().into_iter())
        .partition(|record| matches!(record.call.method, Method::ClearBegins | Method::ClearEnds));
    records.sort_unstable_by_key(|record| (record.call.key / 2, record.began));
    for pair in records.chunk_by(|a, b| a.call.key / 2 == b.call.key / 2) {
        let history = [pair, &clears].concat();
        if !is_linearizable(&history) {
            return Err(history);
        }
        let mut busy_until = 0;
        for record in pair {
            coverage.calls += 1;
            coverage.taken += u64::from(record.call.method == Method::Taken);
            coverage.overlapping += u64::from(record.began < busy_until);
            busy_until = busy_until.max(record.ended);
        }
    }
    Ok(coverage)
}

fn is_linearizable(records: &[Record]) -> bool {
    let mut events = Vec::with_capacity(2 * records.len());
    // Each call counts as a process of its own: the clock already keeps a thread's calls in order.
    for (process, record) in records.iter().enumerate() {
        let operation = (record.call, record.answer);
        events.push((record.began, process, Action::Call(operation)));
        events.push((record.ended, process, Action::Response(operation)));
    }
    events.sort_unstable_by_key(|event| event.0);
    let actions = events
        .into_iter()
        .map(|(_, process, action)| (process, action));
    WGLChecker::<Pair>::is_linearizable(History::from_actions(actions.collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(method: Method, answer: Option<u64>, began: u64, ended: u64) -> Record {
        let call = Call {
            method,
            key: 0,
            number: 1,
        };
        Record {
            call,
            answer,
            began,
            ended,
        }
    }

    #[test]
    fn a_stale_read_is_allowed_only_while_the_write_runs() {
        let read = record(Method::Get, None, 2, 3);
        assert!(is_linearizable(&[record(Method::Insert, None, 0, 4), read]));
        assert!(!is_linearizable(&[
            record(Method::Insert, None, 0, 1),
            read
        ]));
    }

    #[test]
    fn a_key_may_vanish_only_during_a_clear_and_stays_gone() {
        let begins = record(Method::ClearBegins, None, 10, 11);
        let ends = record(Method::ClearEnds, None, 20, 21);
        let insert = |at| record(Method::Insert, None, at, at + 1);
        let get = |answer, at| record(Method::Get, answer, at, at + 1);
        assert!(is_linearizable(&[begins, ends, insert(0), get(None, 30)]));
        assert!(!is_linearizable(&[begins, ends, insert(22), get(None, 30)]));
        assert!(!is_linearizable(&[
            begins,
            ends,
            insert(0),
            get(None, 12),
            get(Some(1), 14)
        ]));
    }
}
