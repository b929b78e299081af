//! `LockFreeMap`: entries and tables are freed beside readers, with and without crossbeam-epoch.

use crate::harness::{Canary, Client, Key, LockFree, Model, Point::*};

fn one_key() -> Model<LockFree> {
    Model::given(|map| {
        map.map.reserve(1);
        map.insert(1, 10);
    })
}

/// Keeps a reference across a second look-up, at which loom can switch threads.
fn hold_a_reference(map: &Client<LockFree>) {
    let view = map.map.pin();
    let held = view.get(&Key(1));
    map.get(1);
    held.map(Canary::get);
}

fn with_collector() -> Model<LockFree> {
    Model::given(|map| {
        map.map.reserve(1);
        map.insert(1, 9);
        map.with_collector(1);
    })
}

fn remove_and_reclaim(map: &Client<LockFree>) {
    map.remove(1);
    map.map.reclaim();
}

fn an_entry_outlives_its_reader(model: Model<LockFree>) -> Model<LockFree> {
    model
        .then(|map| {
            map.map.reclaim();
            assert_eq!(
                Canary::alive(10),
                0,
                "with no pin left, `reclaim` drops all"
            );
        })
        .sometimes("it is read, and freed in the race", |run| {
            run.results[1] == [Some(10)] && run.count(Freeing) == 1
        })
        .sometimes("the reader holds it back", |run| run.count(Freeing) == 0)
}

#[test]
fn a_pin_without_a_guard_holds_garbage_back() {
    an_entry_outlives_its_reader(one_key())
        .thread(remove_and_reclaim)
        .thread(|map| map.get(1))
        .preemptions(1)
        .check();
}

#[test]
fn a_pin_with_a_guard_holds_garbage_back() {
    an_entry_outlives_its_reader(with_collector())
        .thread(remove_and_reclaim)
        .thread(hold_a_reference)
        .preemptions(1)
        .check();
}

/// Two entries are a batch. The pin after it drops them, and the next inserts use their memory.
#[test]
fn writes_free_and_reuse_entries_beside_a_reader() {
    one_key()
        .thread(|map| (11..14).for_each(|value| map.insert(1, value)))
        .thread(|map| map.get(1))
        .without_total_order()
        .sometimes("an entry is freed and reused", |run| {
            run.in_order(&[(0, Freeing), (0, Located)])
        })
        .sometimes("the reader holds it back", |run| run.count(Freeing) == 0)
        .check();
}

#[test]
fn an_old_table_outlives_its_reader() {
    Model::<LockFree>::given(|map| map.insert(0, 10))
        .stalled(Switching, |map| {
            map.insert(1, 20);
            map.get(1);
            map.map.reclaim();
        })
        .thread(|map| map.get(0))
        .preemptions(1)
        .resizes(2, 4)
        .sometimes("it is freed in the race", |run| run.count(Freeing) == 1)
        .sometimes("the reader holds it back", |run| run.count(Freeing) == 0)
        .check();
}

/// The thread that hands the entry over is not the one that unlinked it.
#[test]
fn reclaim_takes_the_garbage_of_another_record() {
    one_key()
        .thread(|map| map.map.reclaim())
        .thread(|map| map.insert(1, 20))
        .without_total_order()
        .preemptions(1)
        .sometimes("it frees the entry", |run| run.passes(0, Freeing) == 1)
        .check();
}
