//! A reader's announcement against a writer's look at it.

use super::{found, three_stripes};
use crate::harness::Point::*;

#[test]
fn a_first_read_sets_its_bit() {
    three_stripes()
        .thread(|map| {
            map.get(1);
            // This panics if the thread's slot still announces anything.
            map.map.insert_many([]);
        })
        .thread(|map| map.increment(1))
        .sometimes("the writer meets the reader", |run| {
            run.count(BackingOff) > 0
        })
        .sometimes("the reader meets the writer", |run| {
            run.passes(0, Asleep) > 0
        })
        .sometimes("the reader sets its bit after the write", |run| {
            found(run, 0, 11) && run.count(SettingBit) == 1 && run.count(Counting) == 0
        })
        .check();
}

#[test]
fn a_later_read_is_fenced() {
    three_stripes()
        .gated(|map| {
            map.reads(1, 1);
            map.gate();
            map.get(1);
        })
        .thread(|map| map.increment(1))
        .sometimes("the reader leaves the word alone", |run| {
            run.count(Fencing) == 1 && run.count(SettingBit) == 0
        })
        .sometimes("the bit goes between the reader's two looks", |run| {
            run.count(Fencing) == 1 && found(run, 0, 11)
        })
        .check();
}

#[test]
fn a_writer_passes_over_its_own_bit() {
    three_stripes()
        .gated(|map| {
            map.reads(1, 1);
            map.gate();
            map.increment(1);
        })
        .thread(|map| map.get(1))
        .sometimes("it visits no slot", |run| run.count(Inspecting) == 0)
        .sometimes("it meets the reader", |run| run.count(BackingOff) > 0)
        .check();
}

#[test]
fn a_writer_shares_its_bit_with_a_reader() {
    three_stripes()
        .thread(|_| ())
        .gated(|map| {
            map.reads(1, 1);
            map.gate();
            map.increment(1);
        })
        .thread(|map| map.get(1))
        .preemptions(1)
        .sometimes("the reader never sets the bit, and is met", |run| {
            run.count(SettingBit) == 0 && run.count(BackingOff) > 0
        })
        .check();
}

#[test]
fn a_new_thread_finds_its_bit_set() {
    three_stripes()
        .thread(|map| map.increment(1))
        .gated(|map| {
            map.reads(1, 1);
            map.gate();
        })
        .visitor(|map| map.get(1))
        .preemptions(1)
        .sometimes("it never sets the bit, and is met", |run| {
            run.count(SettingBit) == 0 && run.count(BackingOff) > 0
        })
        .check();
}

#[test]
fn a_reader_without_a_slot_is_counted() {
    three_stripes()
        .thread(|map| map.increment(1))
        .thread(|_| ())
        .thread(|_| ())
        .thread(|map| map.get(1))
        .always("it is counted", |run| {
            run.count(Counting) == 1 && run.count(SettingBit) == 0
        })
        .sometimes("it wakes the writer", |run| run.passes(0, Asleep) > 0)
        .sometimes("the writer wakes it", |run| run.passes(3, Asleep) > 0)
        .check();
}

/// Only the slot orders the read before a write that passes over the reader's bit.
#[test]
fn a_slot_is_handed_on_at_exit() {
    three_stripes()
        .visitor(|map| map.get(1))
        .visitor(|map| map.increment(1))
        .sometimes("the writer inherits the reader's bit", |run| {
            found(run, 0, 10) && run.count(Counting) + run.count(Inspecting) == 0
        })
        .sometimes("each has a slot", |run| run.count(Inspecting) > 0)
        .check();
}
