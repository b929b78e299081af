//! Backing off, claiming, handing off and waking. A sleeper that nobody wakes is a deadlock here.

use super::{found, three_stripes};
use crate::harness::{Client, Point::*, Striped};

fn slow_reader(map: &Client<Striped>) {
    map.reading(1, || map.gate());
}

#[test]
fn two_writers_take_turns() {
    three_stripes()
        .thread(|map| map.increment(1))
        .thread(|map| map.increment(1))
        .sometimes("one sleeps", |run| run.count(Asleep) > 0)
        .sometimes("one claims a lock that has come free", |run| {
            run.count(LockClaimed) == 1 && run.count(Asleep) == 0
        })
        .check();
}

#[test]
fn a_writer_backs_off_and_waits_for_a_reader() {
    three_stripes()
        .gated(slow_reader)
        .thread(|map| map.increment(1))
        .sometimes("it sleeps under its claim", |run| {
            run.in_order(&[(1, BackingOff), (1, LockClaimed), (1, Asleep)])
        })
        .sometimes("its next try succeeds", |run| {
            run.count(BackingOff) == 1 && run.count(LockClaimed) == 0
        })
        .check();
}

#[test]
fn a_writer_hands_off_to_a_sleeper() {
    three_stripes()
        .gated(|map| {
            map.writing(1, || map.gate());
            map.increment(1);
        })
        .stalled(Asleep, |map| map.increment(1))
        .always("the sleeper comes before the next write", |run| {
            found(run, 1, 11)
        })
        .sometimes("the next write sleeps in its turn", |run| {
            run.passes(0, Asleep) > 0
        })
        .check();
}

#[test]
fn a_claim_keeps_new_readers_out() {
    three_stripes()
        .gated(slow_reader)
        .stalled(Asleep, |map| map.increment(1))
        .thread(|map| map.get(1))
        .preemptions(1)
        .always("the writer comes first", |run| found(run, 2, 11))
        .sometimes("the reader queues", |run| run.passes(2, LockClaimed) == 1)
        .check();
}

#[test]
fn a_reader_that_claims_puts_the_bits_back() {
    three_stripes()
        .gated(|map| {
            map.writing(1, || map.gate());
            map.get(1);
        })
        .thread(|map| {
            map.get(1);
            map.increment(1);
        })
        .preemptions(1)
        .sometimes("a bit is set just before the claim", |run| {
            let set = [(1, Counting), (0, SettingBit), (1, LockClaimed)];
            run.in_order(&set) && run.count(Asleep) + run.passes(0, Counting) == 0
        })
        .check();
}

/// Only the word that thread 2 puts back orders the write before the last read. The threads run
/// one after another, and thread 2 backs off from a stale announcement.
#[test]
fn backing_off_passes_an_earlier_write_on() {
    three_stripes()
        .thread(|map| map.try_increment(1))
        .thread(|map| map.try_get(1))
        .thread(|map| map.try_increment(1))
        .thread(|map| map.try_get(1))
        .preemptions(0)
        .sometimes("a read follows both", |run| {
            run.in_order(&[(2, BackingOff), (3, Counting)]) && found(run, 3, 11)
        })
        .check();
}

#[test]
fn try_calls_never_wait() {
    three_stripes()
        .gated(|map| {
            map.writing(1, || map.gate());
            map.get(1);
        })
        .thread(|map| {
            map.try_get(1);
            map.try_increment(1);
        })
        .always("they neither claim nor sleep", |run| {
            run.passes(1, LockClaimed) + run.passes(1, Asleep) == 0
        })
        .sometimes("both are refused", |run| run.results[1].is_empty())
        .sometimes("both succeed", |run| run.results[1].len() == 2)
        .sometimes("the write backs off", |run| run.count(BackingOff) == 1)
        .check();
}
