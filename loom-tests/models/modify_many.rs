//! `StripedMap`: several stripes at once, against other holders of several.

use crate::harness::{Model, Point::*, Striped};
use crate::merge::merging;
use crate::split::{reroutes, splitting};

#[test]
fn opposite_key_orders_and_a_reader() {
    Model::<Striped>::given(|map| map.holds(&[1, 2]))
        .thread(|map| map.swap(1, 2))
        .thread(|map| map.swap(2, 1))
        .thread(|map| {
            map.get(1);
            map.get(2);
        })
        .preemptions(1)
        .sometimes("the reader comes between the swaps", |run| {
            run.results[2] == [Some(20), Some(10)]
        })
        .sometimes("a swap comes between the reads", |run| {
            run.results[2] == [Some(10), Some(10)]
        })
        .check();
}

/// Claims in opposite orders would deadlock.
#[test]
fn opposite_key_orders_in_the_queues() {
    Model::<Striped>::given(|map| map.holds(&[1, 2]))
        .gated(|map| {
            map.reading(1, || map.gate());
            map.swap(2, 1);
        })
        .stalled(LockClaimed, |map| map.swap(1, 2))
        .sometimes("both claim both stripes", |run| run.count(LockClaimed) == 4)
        .check();
}

#[test]
fn two_keys_part_in_a_split() {
    splitting()
        .thread(|map| map.swap(3, 1))
        .sometimes("it locks anew", reroutes)
        .check();
}

#[test]
fn two_keys_move_in_a_merge() {
    merging()
        .thread(|map| map.swap(3, 2))
        .sometimes("it locks anew", reroutes)
        .check();
}

/// The swap wants the very two stripes that the merge of buckets 1 and 3 does.
#[test]
fn a_swap_and_a_merge_lock_in_one_order() {
    Model::<Striped>::given(|map| {
        map.holds(&[0, 1, 3]);
        map.remove(0);
    })
    .thread(|map| map.map.shrink_to_fit())
    .thread(|map| map.swap(3, 1))
    .preemptions(1)
    .resizes(4, 2)
    .sometimes("it locks anew", reroutes)
    .check();
}
