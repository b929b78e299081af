//! `LockFreeMap`: how a migration begins, is shared out, and ends in the switch of the root.

use crate::copy::{copying, half_doubled};
use crate::harness::{Client, LockFree, Model, Point::*, passed};

#[test]
fn two_threads_offer_a_next_table() {
    Model::<LockFree>::given(|map| map.holds(&[0, 1]))
        .stalled(Changed, |map| map.insert(2, 20))
        .thread(|map| {
            map.insert(3, 30);
            map.get(2);
        })
        .resizes(4, 8)
        .sometimes("one offer is thrown away", |run| run.count(TableMade) == 2)
        .check();
}

#[test]
fn two_threads_switch_the_root() {
    copying(Switching)
        .thread(|map| {
            map.get(0);
            map.remove(3);
        })
        .always("the old table is retired once", |run| {
            run.count(Switched) == 1
        })
        .sometimes("both try", |run| run.count(Switching) == 2)
        .check();
}

#[test]
fn a_reader_follows_a_whole_doubling() {
    Model::<LockFree>::given(|map| map.insert(0, 10))
        .thread(|map| {
            map.insert(1, 20);
            map.get(1);
        })
        .thread(|map| map.get(0))
        .resizes(2, 4)
        .sometimes("the reader switches the root", |run| {
            run.passes(1, Switched) == 1
        })
        .check();
}

/// Four slots that have begun to double. The first to help claims the chunk with key 0.
fn doubling(map: &Client<LockFree>) {
    map.holds(&[0, 3]);
    map.insert(2, 20);
}

fn claimed() -> Model<LockFree> {
    Model::given(doubling)
        .stalled(Claimed, |map| map.get(2))
        .resizes(4, 8)
}

#[test]
fn the_second_sweep_redoes_a_stalled_claim() {
    claimed()
        .thread(|map| [2, 3, 0].into_iter().for_each(|key| map.get(key)))
        .sometimes("the root is switched without the claimant", |run| {
            run.in_order(&[(1, Switched), (0, Claimed)])
        })
        .check();
}

#[test]
fn the_last_task_sees_the_others_done() {
    claimed()
        .thread(|map| map.get(0))
        .without_total_order()
        .preemptions(1)
        .sometimes("one thread copies key 0 and the other switches", |run| {
            run.passes(0, Placed) == 1 && run.passes(1, Switched) == 1
        })
        .check();
}

#[test]
fn the_last_sweeper_sees_the_others_done() {
    Model::given(doubling)
        .asleep(Claimed, |map| map.get(2))
        .gated(|map| {
            map.get(2);
            map.racing(|| map.get(2));
        })
        .thread(|map| map.get(0))
        .without_total_order()
        .preemptions(1)
        .resizes(4, 8)
        .sometimes("one thread copies key 0 and the other switches", |run| {
            run.passes(2, Frozen) == 0 && run.passes(2, Switched) == 1
        })
        .check();
}

/// The sweep is over when thread 2 comes to help, so all that it does is switch.
#[test]
fn a_latecomer_passes_on_the_sweep() {
    Model::given(half_doubled)
        .asleep(Claimed, |map| map.get(0))
        .gated(|map| {
            map.get(0);
            map.racing(|| map.get(0));
        })
        .thread(|map| {
            if passed(Switching) {
                map.get(2)
            }
        })
        .thread(|map| {
            if passed(Switched) {
                map.get(3)
            }
        })
        .without_total_order()
        .preemptions(1)
        .resizes(4, 8)
        .sometimes(
            "it switches before the sweeper, and the reader starts from the new root",
            |run| {
                run.passes(2, Frozen) + run.passes(3, Claimed) == 0
                    && run.in_order(&[(1, Switching), (2, Switched)])
            },
        )
        .check();
}

#[test]
fn halving_against_insert() {
    Model::<LockFree>::given(|map| {
        map.holds(&[0, 1]);
        map.remove(1);
    })
    .stalled(TableMade, |map| {
        map.remove(0);
        (0..2).for_each(|_| map.get(3));
    })
    .thread(|map| map.insert(3, 30))
    .resizes(4, 2)
    .sometimes("the new key is copied down", |run| run.count(Placed) > 0)
    .sometimes("the new key goes straight to the small table", |run| {
        run.count(Placed) == 0
    })
    .check();
}

#[test]
fn tombstones_cause_a_rebuild_under_an_update() {
    Model::<LockFree>::given(|map| {
        map.holds(&[2, 3]);
        map.remove(2);
        map.insert(0, 10);
        map.remove(3);
        map.insert(1, 20);
    })
    .stalled(Claimed, |map| map.get(1))
    .thread(|map| map.increment(0))
    .resizes(4, 4)
    .sometimes("the update completes a copy", |run| {
        run.passes(1, Placed) == 1
    })
    .check();
}

#[test]
fn reserve_against_a_doubling() {
    Model::<LockFree>::given(|map| map.insert(0, 10))
        .stalled(Changed, |map| map.insert(1, 20))
        .thread(|map| {
            map.map.reserve(3);
            assert!(map.map.capacity() >= 4);
        })
        .preemptions(1)
        .always("the table has the room", |run| run.buckets >= 8)
        .sometimes("the reserved table gets in first", |run| {
            run.count(Switched) == 1
        })
        .sometimes("the doubling gets in first", |run| run.count(Switched) == 2)
        .check();
}

#[test]
fn a_writer_sleeps_through_two_migrations() {
    Model::<LockFree>::given(|map| map.insert(0, 10))
        .stalled(Located, |map| map.increment(0))
        .thread(|map| {
            map.insert(1, 20);
            map.insert(2, 30);
            (0..2).for_each(|_| map.get(0));
        })
        .resizes(2, 8)
        .sometimes("it wakes two tables behind", |run| {
            run.in_order(&[(1, Switched), (1, Switched), (0, Located), (0, Located)])
        })
        .check();
}
