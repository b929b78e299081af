//! Reads inside reads, which pass writers that wait.

use super::three_stripes;
use crate::harness::{Client, Point::*, Striped};

/// Reads `INNER` in the race, inside a read of `OUTER` that began before it.
fn nest<const OUTER: u8, const INNER: u8>(map: &Client<Striped>) {
    map.reading(OUTER, || {
        map.gate();
        map.get(INNER);
    });
}

#[test]
fn a_read_passes_the_writer_that_waits_for_it() {
    three_stripes()
        .gated(nest::<1, 1>)
        .thread(|map| map.increment(1))
        .sometimes("it comes in under the claim", |run| {
            run.in_order(&[(1, Asleep), (0, Counting)])
        })
        .sometimes("it has to wait out the writer's attempt", |run| {
            run.passes(0, Asleep) > 0
        })
        .check();
}

#[test]
fn a_writer_that_backs_off_wakes_a_nested_read() {
    three_stripes()
        .gated(nest::<1, 1>)
        .stalled(BackingOff, |map| map.try_increment(1))
        .sometimes("it sleeps", |run| run.passes(0, Asleep) > 0)
        .check();
}

#[test]
fn a_read_waits_for_the_writer_of_another_stripe() {
    three_stripes()
        .gated(nest::<0, 1>)
        .thread(|map| map.increment(1))
        .sometimes("it is handed the lock", |run| {
            run.in_order(&[(0, Asleep), (0, LockClaimed)])
        })
        .sometimes("the writer waits for it", |run| run.passes(1, Asleep) > 0)
        .check();
}

#[test]
fn two_reads_nest_crosswise_past_claims_of_both_stripes() {
    three_stripes()
        .gated(nest::<0, 1>)
        .gated(nest::<1, 0>)
        .stalled(Asleep, |map| map.swap(0, 1))
        .preemptions(1)
        .always("each read enters at once", |run| {
            run.count(Counting) == 2 && run.passes(0, Asleep) + run.passes(1, Asleep) == 0
        })
        .check();
}

#[test]
fn modify_many_holds_nothing_against_a_nested_read() {
    three_stripes()
        .gated(nest::<1, 0>)
        .thread(|map| map.swap(0, 1))
        .sometimes("the read comes in under both claims", |run| {
            run.in_order(&[(1, LockClaimed), (1, LockClaimed), (0, Counting)])
        })
        .check();
}

/// The reader comes back to the second stripe when the writer has just taken the first.
#[test]
fn modify_many_gives_a_stripe_back_to_a_nested_read() {
    three_stripes()
        .gated(|map| {
            map.reading(2, || {
                map.reading(1, || map.gate());
                map.reading(1, || map.get(0));
            })
        })
        .stalled(Asleep, |map| map.swap(0, 1))
        .sometimes("the reader sleeps until then", |run| {
            run.in_order(&[(0, Asleep), (1, UndoingUpgrade)])
        })
        .check();
}
