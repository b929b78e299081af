//! `LockFreeMap`: the stacks on which batches of garbage pass from thread to thread.

use crate::harness::{Canary, Client, LockFree, Model, Point::*};

fn two_keys(map: &Client<LockFree>) {
    map.map.reserve(4);
    map.holds(&[1, 2]);
}

/// Leaves a batch waiting, and has the thread's next pin collect.
fn retire_a_batch(map: &Client<LockFree>, key: u8) {
    (1..=2).for_each(|step| map.insert(key, 10 * key + step));
}

fn nothing_is_lost(map: &Client<LockFree>) {
    map.map.reclaim();
    assert_eq!([10, 11, 20, 21].map(Canary::alive), [0; 4]);
}

/// Thread 1 takes what waits, as thread 0 pushes its batch.
#[test]
fn a_batch_is_taken_as_it_is_pushed() {
    Model::given(two_keys)
        .thread(|map| retire_a_batch(map, 1))
        .gated(|map| {
            map.enrol();
            retire_a_batch(map, 2);
            map.gate();
            map.get(2);
        })
        .then(nothing_is_lost)
        .preemptions(1)
        .sometimes("one thread takes the other's batch", |run| {
            run.in_order(&[(0, Retiring), (1, Collecting), (1, Freeing)])
        })
        .check();
}

/// Each finds the other pinned without a guard, and puts back what it took.
#[test]
fn a_chain_is_put_back_as_another_arrives() {
    Model::given(two_keys)
        .gated(|map| {
            map.enrol();
            retire_a_batch(map, 2);
            map.gate();
            map.get(2);
        })
        .stalled(Retiring, |map| {
            retire_a_batch(map, 1);
            map.get(1);
        })
        .then(nothing_is_lost)
        .preemptions(1)
        .sometimes("a batch arrives while the other is in hand", |run| {
            run.in_order(&[(0, Collecting), (1, Retiring)])
        })
        .check();
}
