//! `LockFreeMap`: a removed key's slot is taken again by a key with its tag, unless such a key
//! has gone past it. Keys 1 and 17 have one tag.

use crate::harness::{Client, LockFree, Model, Point::*};

fn one_key(map: &Client<LockFree>) {
    map.map.reserve(4);
    map.holds(&[17]);
}

fn vacated(map: &Client<LockFree>) {
    one_key(map);
    map.remove(17);
}

#[test]
fn two_inserts_want_a_vacated_slot() {
    Model::given(vacated)
        .thread(|map| map.insert(1, 10))
        .thread(|map| map.insert(1, 20))
        .then(|map| assert_eq!(map.map.stats().tombstones, 0, "the slot is taken again"))
        .sometimes("an exchange is lost and retried", |run| {
            run.count(Located) == 3
        })
        .check();
}

/// The slot is filled and emptied again under thread 0, and by then its key lies further on.
#[test]
fn a_slot_that_was_passed_is_never_vacated_again() {
    Model::given(vacated)
        .thread(|map| map.insert(1, 10))
        .thread(|map| {
            map.insert(17, 170);
            map.insert(1, 20);
            map.increment(17);
            map.remove(17);
        })
        .sometimes("thread 0 sleeps through it all", |run| {
            let changed = (1, Changed);
            run.in_order(&[
                (0, Located),
                changed,
                changed,
                changed,
                changed,
                (0, Located),
            ])
        })
        .check();
}

#[test]
fn a_slot_is_vacated_as_a_writer_goes_past() {
    Model::given(one_key)
        .thread(|map| map.insert(1, 10))
        .thread(|map| {
            map.remove(17);
            map.get(1);
            map.insert(1, 20);
        })
        .sometimes("the mark makes the removal try again", |run| {
            run.passes(1, Located) >= 3 && run.results[1][1].is_some()
        })
        .sometimes("the removal comes first", |run| {
            run.results[0] == [Some(20)]
        })
        .check();
}

#[test]
fn reuse_against_a_migration() {
    Model::<LockFree>::given(|map| {
        map.holds(&[0, 1]);
        map.remove(1);
    })
    .stalled(Located, |map| map.insert(1, 10))
    .gated(|map| {
        map.insert(2, 20);
        map.insert(3, 30);
        map.gate();
        map.get(1);
    })
    .resizes(4, 8)
    .sometimes("the migration closes the slot first", |run| {
        run.passes(0, Located) == 2
    })
    .sometimes("the new entry is copied", |run| run.passes(1, Placed) == 2)
    .check();
}

/// Key 1 has been copied. Key 17's copy goes past it in the next table, as it is removed there.
#[test]
fn a_copy_marks_the_slots_that_it_passes() {
    Model::<LockFree>::given(|map| {
        map.map.reserve(2);
        map.holds(&[1, 17]);
        map.insert(0, 0);
        map.get(0);
    })
    .stalled(Frozen, |map| map.get(0))
    .thread(|map| map.remove(1))
    .then(|map| map.map.finish_resize())
    .resizes(4, 8)
    .sometimes("the removal comes first", |run| {
        run.in_order(&[(1, Changed), (0, Placing)])
    })
    .sometimes("the copy comes first", |run| {
        run.in_order(&[(0, Placed), (1, Changed)])
    })
    .check();
}

/// The writer goes on with the entry that its failed exchange returned.
#[test]
fn a_failed_mark_shows_a_whole_entry() {
    Model::given(one_key)
        .thread(|map| map.insert(1, 10))
        .thread(|map| map.insert(17, 171))
        .sometimes("the mark makes the overwrite try again", |run| {
            run.passes(1, Located) == 2
        })
        .check();
}

/// Key 17 is in the first slot and the second is free, both passed. Keys 1, 17 and 33 have one tag.
fn shared_tag(map: &Client<LockFree>) {
    one_key(map);
    map.insert(33, 33);
    map.remove(33);
}

/// Thread 0 chooses the second slot, and thread 1 the first, which it has freed.
#[test]
fn two_inserts_of_one_key_choose_different_slots() {
    Model::given(shared_tag)
        .thread(|map| map.insert(1, 10))
        .thread(|map| {
            map.remove(17);
            map.insert(1, 20);
        })
        .sometimes("a reservation is cancelled before its exchange", |run| {
            run.passes(0, Located) == 2 && run.results[0] == [Some(20)]
        })
        .sometimes("a writer starts over for an earlier slot", |run| {
            run.passes(0, Reserved) == 2 && run.passes(0, Located) == 1
        })
        .check();
}

/// Thread 0's slot is reserved anew under it, for another key, once its own key is in the map.
#[test]
fn an_old_reservation_does_not_come_back() {
    Model::given(shared_tag)
        .stalled(Located, |map| map.insert(1, 10))
        .thread(|map| {
            map.remove(17);
            map.insert(1, 20);
            map.inspect(33);
        })
        .preemptions(1)
        .sometimes("thread 0 sleeps through it all", |run| {
            run.in_order(&[(1, Reserved), (1, Reserved), (0, Located), (0, Located)])
        })
        .check();
}

#[test]
fn keys_that_take_turns_take_no_more_slots() {
    Model::given(shared_tag)
        .thread(|map| map.insert(1, 10))
        .thread(|map| map.insert(1, 20))
        .then(|map| assert_eq!(map.map.stats().tombstones, 0, "the slot is taken again"))
        .sometimes("both use one reservation", |run| run.count(Located) == 3)
        .check();
}
