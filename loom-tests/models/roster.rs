//! `LockFreeMap`: the members that a map keeps for its threads, two inline and the rest in tiers.

use crate::harness::{Client, LockFree, Model};

/// Takes a thread number without joining the model's map.
fn outsider(map: &Client<LockFree>) {
    drop(LockFree::default().pin());
    map.gate();
}

fn model() -> Model<LockFree> {
    Model::<LockFree>::given(|map| {
        map.map.reserve(2);
        map.holds(&[1]);
    })
    .preemptions(1)
}

/// Thread 0 only holds number 1, so the other two both need the first tier.
#[test]
fn two_threads_make_a_tier() {
    model()
        .gated(outsider)
        .gated(|map| {
            outsider(map);
            map.increment(1);
        })
        .gated(|map| {
            outsider(map);
            map.get(1);
        })
        .always("four threads have four numbers", |run| run.thread_ids == 4)
        .check();
}

#[test]
fn a_count_meets_a_new_tier_and_member() {
    model()
        .thread(|map| assert!((1..=2).contains(&map.map.len())))
        .gated(|map| {
            outsider(map);
            map.insert(2, 20);
        })
        .always("three threads have three numbers", |run| {
            run.thread_ids == 3
        })
        .check();
}
