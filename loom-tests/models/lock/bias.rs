//! Reads without a fence. The read after a thread's third fenced one turns the bias on.

use super::{fill, found, starting_with, three_stripes};
use crate::harness::{Client, Point::*, Run, Striped};

/// Sets this thread's bit in the stripes of keys 0 and 1, and turns the bias on.
fn turn_on(map: &Client<Striped>) {
    map.reads(0, 1);
    map.reads(1, 5);
}

fn biased(map: &Client<Striped>) {
    fill(map);
    turn_on(map);
}

fn biased_reader(map: &Client<Striped>) {
    turn_on(map);
    map.gate();
    map.get(1);
}

fn reads_unfenced(run: &Run, thread: usize) -> bool {
    [Fencing, SettingBit, Flagging, Counting].map(|point| run.passes(thread, point)) == [0; 4]
}

#[test]
fn a_biased_read_against_revocation() {
    three_stripes()
        .gated(biased_reader)
        .thread(|map| map.increment(1))
        .always("the writer revokes once", |run| run.count(Revoking) == 1)
        .sometimes("the writer meets an unfenced reader", |run| {
            reads_unfenced(run, 0) && run.count(BackingOff) > 0
        })
        .sometimes("the reader comes after", |run| found(run, 0, 11))
        .check();
}

#[test]
fn two_writers_revoke_at_once() {
    three_stripes()
        .gated(biased_reader)
        .thread(|map| map.increment(0))
        .thread(|map| map.increment(1))
        .preemptions(1)
        .sometimes("both pass a barrier after an unfenced read", |run| {
            reads_unfenced(run, 0) && run.count(Revoking) == 2
        })
        .sometimes("the second relies on the first's barrier", |run| {
            reads_unfenced(run, 0) && run.passes(2, Revoking) == 0
        })
        .check();
}

#[test]
fn the_bias_comes_on_against_a_writer() {
    three_stripes()
        .gated(|map| {
            map.reads(0, 1);
            map.reads(1, 4);
            map.gate();
            map.get(0);
            map.get(1);
        })
        .thread(|map| map.increment(1))
        .preemptions(1)
        .sometimes("the writer is in time to revoke", |run| {
            run.count(Revoking) == 1
        })
        .sometimes("the bias comes on under the writer", |run| {
            run.in_order(&[(1, Inspecting), (0, Biasing), (0, Counting)])
        })
        .check();
}

/// Otherwise the revoker would go on to say that it is off, with no barrier since.
#[test]
fn the_bias_stays_off_during_a_revocation() {
    starting_with(biased)
        .stalled(Revoking, |map| {
            map.increment(0);
            map.increment(1);
        })
        .gated(|map| {
            map.reads(1, 4);
            map.gate();
            map.reads(1, 1);
        })
        .preemptions(1)
        .sometimes("the read is too early, and is fenced", |run| {
            run.count(Fencing) == 1 && run.count(Biasing) == 0
        })
        .sometimes("it is late enough", |run| run.count(Biasing) == 1)
        .check();
}

#[test]
fn the_bias_is_on_again_before_a_second_revoker_is_done() {
    starting_with(biased)
        .stalled(Revoking, |map| {
            map.increment(0);
            map.reads(2, 5);
        })
        .stalled(Revoking, |map| {
            map.increment(1);
            map.increment(2);
        })
        .preemptions(1)
        .sometimes("the second has to revoke again", |run| {
            run.in_order(&[(1, Revoking), (0, Biasing), (1, Inspecting), (1, Revoking)])
        })
        .check();
}

/// Only the load of the word orders the write before the read.
#[test]
fn a_biased_read_under_a_bit_that_another_thread_set() {
    starting_with(biased)
        .thread(|map| map.increment(2))
        .thread(|map| map.get(2))
        .thread(|map| map.get(2))
        .preemptions(1)
        .sometimes("it follows the write", |run| {
            reads_unfenced(run, 2) && found(run, 2, 21)
        })
        .check();
}
