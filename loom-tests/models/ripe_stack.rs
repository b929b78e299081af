//! `LockFreeMap`: the stack of garbage whose grace period is over.
//!
//! A thread's first pin advances the epoch and ripens what is due. These models use that to have
//! batches pushed where they want them.

use crate::harness::{Client, LockFree, Model, Point::*};

fn two_keys(map: &Client<LockFree>) {
    map.map.reserve(4);
    map.holds(&[1, 2]);
}

/// Hands `batches` of two entries to the epoch, under a pin that keeps them from ripening. The
/// next thread to make its first pin ripens the first batch, and the one after it the second.
fn seal(map: &Client<LockFree>, batches: u8) {
    let _pin = map.map.pin();
    (0..2 * batches).for_each(|value| map.insert(1, 11 + value));
}

fn sealed<const BATCHES: u8>(map: &Client<LockFree>) {
    two_keys(map);
    seal(map, BATCHES);
}

fn first_pin(map: &Client<LockFree>) {
    map.gate();
    drop(map.map.pin());
}

#[test]
fn two_writers_pop_two_batches() {
    Model::given(sealed::<2>)
        .thread(|map| map.increment(1))
        .thread(|map| map.increment(2))
        .preemptions(3)
        .always("each frees one", |run| {
            run.passes(0, Freeing) == 1 && run.passes(1, Freeing) == 1
        })
        .check();
}

/// The loser of the pop still reads the node, which the winner's `reclaim` tries to free.
#[test]
fn a_popped_node_outlives_its_rivals() {
    Model::given(sealed::<1>)
        .thread(|map| {
            map.increment(1);
            map.map.reclaim();
        })
        .thread(|map| map.increment(2))
        .preemptions(1)
        .sometimes("the first pops it", |run| run.passes(1, Freeing) == 0)
        .sometimes("the second pops it", |run| run.passes(1, Freeing) == 1)
        .check();
}

#[test]
fn pops_against_a_push() {
    Model::given(sealed::<2>)
        .gated(|map| {
            map.pinned(|| {
                map.increment(2);
                map.insert(3, 30);
            });
        })
        .gated(first_pin)
        .sometimes("the writer frees what the other pushed", |run| {
            run.passes(0, Freeing) == 2
        })
        .sometimes("the writer comes too early", |run| run.count(Freeing) == 1)
        .check();
}

#[test]
fn reclaim_finds_what_it_sees_counted() {
    Model::given(two_keys)
        .gated(|map| {
            drop(map.map.pin());
            seal(map, 1);
            map.pinned(|| map.map.reclaim());
        })
        .gated(first_pin)
        .preemptions(1)
        .always(
            "`reclaim` frees the batch, unless it had to wait for it",
            |run| run.count(Freeing) == 1 || run.count(Hurrying) > 0,
        )
        .sometimes("the other thread has ripened it", |run| {
            run.count(Hurrying) == 0
        })
        .check();
}
