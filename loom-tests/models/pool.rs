//! `LockFreeMap`: the records that pins claim. One that is claimed twice, or handed over without
//! ordering, is two threads in one record's plain state, which loom reports as a data race.

use crate::harness::{Client, LockFree, Model, Point::*};

fn one_key(map: &Client<LockFree>) {
    map.map.reserve(2);
    map.holds(&[1]);
}

/// The loser widens the pool.
#[test]
fn two_threads_want_one_record() {
    Model::given(one_key)
        .visitor(|map| map.get(1))
        .visitor(|map| map.get(1))
        .check();
}

/// The only record is taken, so both make a tier and raise the width.
#[test]
fn two_threads_widen_the_pool() {
    Model::given(one_key)
        .gated(|map| {
            let _pin = map.map.pin();
            map.gate();
        })
        .visitor(|map| map.get(1))
        .visitor(|map| map.get(1))
        .preemptions(1)
        .check();
}

/// Thread 1's record holds an entry. It is closed, claimed or opened again in every order.
#[test]
fn a_record_is_closed_as_it_is_claimed() {
    Model::given(one_key)
        .visitor(|map| map.map.reclaim())
        .gated(|map| {
            map.enrol();
            map.increment(1);
            map.gate();
            map.get(1);
        })
        .preemptions(1)
        .check();
}

#[test]
fn a_count_meets_a_new_tier() {
    Model::given(one_key)
        .gated(|map| {
            let _pin = map.map.pin();
            map.gate();
            assert!((1..=2).contains(&map.map.len()));
        })
        .visitor(|map| map.insert(2, 20))
        .preemptions(1)
        .check();
}

/// Nothing but the width orders the reader after the inspection that missed it.
#[test]
fn a_record_that_opens_after_an_inspection_sees_the_removals() {
    Model::given(one_key)
        .stalled(Located, |map| {
            [11, 12].into_iter().for_each(|value| map.insert(1, value));
            map.get(1);
        })
        .visitor(|map| map.get(1))
        .without_total_order()
        .sometimes("the batch is freed", |run| run.count(Freeing) == 1)
        .check();
}
