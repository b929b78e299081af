//! `LockFreeMap`: a table that is full gets a next one, also in the middle of a migration.

use crate::harness::{Client, LockFree, Model, Point::*};

/// Eight slots with one key. Thread 0 begins to shrink them to two, and sleeps on the first chunk.
/// Each later operation migrates the next chunk before it does its own work.
fn shrinking<const KEY: u8>() -> Model<LockFree> {
    fn given<const KEY: u8>(map: &Client<LockFree>) {
        map.holds(&[0, 1, KEY]);
        map.remove(0);
        map.remove(1);
    }
    Model::given(given::<KEY>)
        .asleep(Claimed, |map| map.map.shrink_to_fit())
        .then(|map| map.map.finish_resize())
}

#[test]
fn two_copiers_find_the_target_full() {
    shrinking::<6>()
        .gated(|map| {
            map.insert(2, 20);
            map.gate();
            map.get(6);
        })
        // Had this insertion been counted, the target would have a next table already.
        .asleep(Changed, |map| map.insert(3, 30))
        .thread(|map| map.increment(6))
        .resizes(8, 8)
        .sometimes("both make a table in the middle of a copy", |run| {
            [1, 3]
                .iter()
                .all(|&it| run.in_order(&[(it, Frozen), (it, TableMade), (it, Placed)]))
        })
        .check();
}

#[test]
fn two_inserts_find_the_target_full() {
    shrinking::<2>()
        .gated(|map| {
            map.insert(3, 30);
            map.gate();
            map.insert(4, 40);
        })
        .thread(|map| map.insert(4, 41))
        .always("the target overflows", |run| {
            run.count(TableMade) > 0 && run.buckets == 8
        })
        .sometimes("both make a table before they have a slot", |run| {
            [1, 2]
                .iter()
                .all(|&it| run.in_order(&[(it, TableMade), (it, Located)]))
        })
        .check();
}

/// Thread 0 has filled the second of two slots and not yet counted it.
#[test]
fn an_insert_finds_the_root_full() {
    Model::<LockFree>::given(|map| map.insert(0, 10))
        .stalled(Changed, |map| map.insert(1, 20))
        .thread(|map| {
            map.insert(2, 30);
            map.get(1);
        })
        .then(|map| map.map.finish_resize())
        .preemptions(1)
        .resizes(2, 8)
        .sometimes(
            "the writer makes the next table before it has a slot",
            |run| run.in_order(&[(1, TableMade), (1, Located)]),
        )
        .check();
}
