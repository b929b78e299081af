//! `LockFreeMap`: the copy of one entry to the next table, against everything that can meet it.

use crate::harness::{Client, Key, LockFree, Model, Point, Point::*};
use std::cell::Cell;
use std::hash::{Hash, Hasher};
use tidemap::Equivalent;

/// Four slots that are doubling. The first chunk has migrated, and the second holds only key 3.
pub fn half_doubled(map: &Client<LockFree>) {
    map.holds(&[0, 1]);
    map.insert(3, 30);
    map.get(0);
}

/// Thread 0 takes the second chunk, and stalls at `point`. Another thread's first operation then
/// helps by sweeping the first chunk again, which leaves key 3 as it is.
pub fn copying(point: Point) -> Model<LockFree> {
    Model::given(half_doubled)
        .stalled(point, |map| map.get(0))
        .resizes(4, 8)
}

#[test]
fn update_against_copy() {
    copying(Claimed)
        .thread(|map| map.increment(3))
        .preemptions(3)
        .sometimes(
            "the slot freezes under the update, which then completes the copy",
            |run| run.in_order(&[(1, Located), (0, Frozen), (1, Placed), (1, Changed)]),
        )
        .sometimes("the copy takes the new value", |run| {
            run.in_order(&[(1, Changed), (0, Frozen)])
        })
        .check();
}

#[test]
fn two_helpers_on_one_slot() {
    copying(Claimed)
        .gated(|map| {
            map.get(0);
            map.gate();
            map.get(3);
        })
        .sometimes("both try to place the same entry", |run| {
            run.in_order(&[(0, Placing), (1, Placing), (1, Placed), (0, Placed)])
        })
        .check();
}

#[test]
fn late_copier_against_remove() {
    copying(Frozen)
        .thread(|map| {
            map.remove(3);
            map.get(3);
        })
        .sometimes(
            "the copier has chosen its slot when the key is removed",
            |run| {
                run.in_order(&[(0, Placing), (1, Placing), (1, Changed), (0, Switching)])
                    && run.passes(0, Placed) == 0
            },
        )
        .check();
}

#[test]
fn late_copier_against_remove_and_reinsert() {
    copying(Placing)
        .thread(|map| map.remove(3))
        .thread(|map| map.insert(3, 40))
        .preemptions(1)
        .sometimes(
            "the key goes and returns before the copier's exchange",
            |run| run.results[2] == [None] && run.in_order(&[(2, Changed), (0, Placing)]),
        )
        .check();
}

#[test]
fn reader_against_copy_and_overwrite() {
    copying(Placing)
        .thread(|map| map.insert(3, 40))
        .thread(|map| map.get(3))
        .preemptions(1)
        .sometimes("it reads the old value", |run| run.results[2] == [Some(30)])
        .sometimes("it reads the new value", |run| run.results[2] == [Some(40)])
        .check();
}

/// The slot behind key 1's is empty, and not sealed until thread 0 moves.
#[test]
fn a_copied_slot_sends_the_search_on() {
    copying(Claimed)
        .thread(|map| map.get(1))
        .thread(|map| map.increment(1))
        .preemptions(1)
        .sometimes("the update is done before the chunk is begun", |run| {
            run.in_order(&[(2, Changed), (0, Claimed)]) && run.passes(2, Frozen) == 0
        })
        .check();
}

/// Keys 1 and 17 have one tag. Once 1 is copied, its slot may have been 17's, so a writer of 17
/// goes on to the next table. Thread 0 reserved the slot behind it before that.
#[test]
fn a_writer_that_leaves_cancels_a_reservation() {
    Model::<LockFree>::given(|map| map.holds(&[0, 1]))
        .stalled(Located, |map| map.insert(17, 30))
        .gated(|map| {
            map.insert(3, 30);
            map.gate();
            map.insert(17, 40);
        })
        .resizes(4, 8)
        .sometimes("the cancelling turns the first writer away", |run| {
            run.results[0] == [Some(40)]
        })
        .sometimes("the first writer beats the cancelling", |run| {
            run.results[1] == [None, Some(30)]
        })
        .check();
}

/// Equal to its key, except the first two times that it is asked: once in each pass of a search.
struct Fickle(Key, Cell<u8>);

impl Hash for Fickle {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl Equivalent<Key> for Fickle {
    fn equivalent(&self, key: &Key) -> bool {
        self.1.replace(self.1.get() + 1) >= 2 && self.0 == *key
    }
}

/// The remover passes the frozen slot by, and finds the entry in the next table.
#[test]
fn an_inconsistent_eq_retires_no_frozen_entry() {
    Model::<LockFree>::given(|map| {
        map.holds(&[1, 2]);
        map.insert(3, 30);
    })
    .stalled(Placed, |map| map.get(2))
    .thread(|map| {
        map.remove_with(1, |key| {
            let fickle = Fickle(key, Cell::new(0));
            map.map.remove(&fickle).or_else(|| map.map.remove(&key))
        });
        map.get(1);
    })
    .resizes(4, 8)
    .sometimes("the remover marks the source", |run| {
        run.in_order(&[(1, Located), (0, Placed)]) && run.passes(1, Placed) == 3
    })
    .check();
}
