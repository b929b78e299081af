//! Reads that set the flag of a lock whose bits are inhibited.

use super::{fill, found, starting_with};
use crate::harness::{Client, Key, Model, Point::*, Striped};

fn read_by_the_director() -> Model<Striped> {
    starting_with(|map| {
        fill(map);
        map.reads(1, 1);
    })
}

/// Writes that follow another thread's read inhibit the bits of key 1's lock, here for three reads.
fn inhibit_bits(map: &Client<Striped>) {
    (0..3).for_each(|_| map.map.modify(&Key(1), |_| ()).unwrap());
}

fn slow_flagged_reader(map: &Client<Striped>) {
    inhibit_bits(map);
    map.reading(1, || map.gate());
}

#[test]
fn a_flagged_read_against_a_writer() {
    read_by_the_director()
        .gated(|map| {
            inhibit_bits(map);
            map.gate();
            map.get(1);
        })
        .thread(|map| map.increment(1))
        .always("the reader sets the flag", |run| run.count(Flagging) > 0)
        .sometimes("the writer backs off, claims and sleeps", |run| {
            run.in_order(&[(1, BackingOff), (1, LockClaimed), (1, Asleep)]) && found(run, 0, 10)
        })
        .sometimes("the reader is turned away", |run| run.count(Counting) > 0)
        .sometimes("the flagged read follows the write", |run| {
            found(run, 0, 11) && run.count(SettingBit) == 0
        })
        .check();
}

#[test]
fn a_claim_keeps_new_flagged_readers_out() {
    read_by_the_director()
        .gated(|map| {
            slow_flagged_reader(map);
            map.get(1);
        })
        .stalled(Asleep, |map| map.increment(1))
        .always("the writer comes first", |run| found(run, 0, 11))
        .sometimes("a flagged read is turned away", |run| {
            run.in_order(&[(0, Flagging), (0, Counting)])
        })
        .check();
}

#[test]
fn a_second_reader_falls_back_on_its_slot() {
    read_by_the_director()
        .gated(slow_flagged_reader)
        .thread(|map| {
            map.get(1);
            map.increment(1);
        })
        .preemptions(1)
        .sometimes("it finds the first there", |run| run.count(SettingBit) == 1)
        .sometimes("it comes after the first", |run| run.count(Flagging) == 1)
        .check();
}

#[test]
fn a_read_nests_in_a_flagged_one_under_a_claim() {
    read_by_the_director()
        .gated(|map| {
            inhibit_bits(map);
            map.reading(1, || {
                map.gate();
                map.get(1);
            });
        })
        .stalled(Asleep, |map| map.increment(1))
        .always("it enters at once", |run| {
            run.count(Counting) == 1 && run.passes(0, Asleep) == 0
        })
        .check();
}
