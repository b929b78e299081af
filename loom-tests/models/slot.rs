//! `LockFreeMap`: writers and readers of one slot, with no migration.

use crate::harness::{Client, LockFree, Model, Point::*};

/// Eight slots that stay, so that nothing migrates.
fn roomy(map: &Client<LockFree>) {
    map.map.reserve(4);
    map.map.reclaim();
}

fn model(given: fn(&Client<LockFree>)) -> Model<LockFree> {
    Model::given(given).always("nothing migrates", |run| run.count(Claimed) == 0)
}

#[test]
fn two_inserts_of_one_key() {
    model(roomy)
        .thread(|map| map.insert(1, 10))
        .thread(|map| map.insert(1, 20))
        .sometimes("an exchange is lost and retried", |run| {
            run.count(Located) == 3
        })
        .check();
}

#[test]
fn two_keys_want_one_slot() {
    model(roomy)
        .thread(|map| map.get_or_insert(1, 10))
        .thread(|map| map.get_or_insert(17, 20))
        .stalled(Located, |map| map.get_or_insert(17, 30))
        .preemptions(1)
        .sometimes("a thread loses two slots in a row", |run| {
            run.passes(2, Located) == 2 && run.results[2] == [Some(20)]
        })
        .check();
}

#[test]
fn insert_against_remove() {
    model(|map| {
        roomy(map);
        map.insert(1, 10);
    })
    .thread(|map| map.insert(1, 20))
    .thread(|map| {
        map.remove(1);
        map.get(1);
    })
    .sometimes(
        "the insert finds its entry removed, and goes past the tombstone",
        |run| run.passes(0, Located) == 2 && run.results[0] == [None],
    )
    .sometimes("the remove finds its entry replaced", |run| {
        run.passes(1, Located) == 2
    })
    .check();
}

#[test]
fn updates_against_a_conditional_remove() {
    model(|map| {
        roomy(map);
        map.insert(1, 11);
    })
    .thread(|map| map.increment(1))
    .thread(|map| map.increment(1))
    .thread(|map| map.remove_if_odd(1))
    .sometimes("an update runs again", |run| run.passes(0, Located) == 2)
    .sometimes(
        "the value turns even between the test and the removal",
        |run| run.passes(2, Located) == 1 && run.results[2] == [None],
    )
    .check();
}

#[test]
fn a_reader_sees_a_whole_entry() {
    model(roomy)
        .thread(|map| [10, 20].into_iter().for_each(|value| map.insert(1, value)))
        .thread(|map| (0..2).for_each(|_| map.get(1)))
        .sometimes("it sees both values", |run| {
            run.results[1] == [Some(10), Some(20)]
        })
        .check();
}

#[test]
fn two_writers_do_not_both_miss_the_other() {
    fn insert_then_get(map: &Client<LockFree>, mine: u8, theirs: u8) {
        map.racing(|| {
            map.insert(mine, 10);
            map.get(theirs);
        });
    }
    model(roomy)
        .gated(|map| insert_then_get(map, 1, 2))
        .gated(|map| insert_then_get(map, 2, 1))
        .sometimes("each sees the other", |run| {
            run.results[..2] == [[None, Some(10)]; 2]
        })
        .check();
}
