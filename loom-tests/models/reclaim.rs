//! `LockFreeMap`: entries and tables are freed under the real crossbeam-epoch, beside readers.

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

#[test]
fn a_removed_entry_outlives_its_reader() {
    one_key()
        .thread(|map| {
            map.remove(1);
            map.map.reclaim();
        })
        .thread(hold_a_reference)
        .then(|map| {
            map.map.reclaim();
            assert_eq!(
                Canary::alive(10),
                0,
                "with no pin left, `reclaim` drops everything"
            );
        })
        .sometimes("it is freed in the race", |run| run.count(Freeing) == 1)
        .sometimes("the reader holds it back", |run| run.count(Freeing) == 0)
        .check();
}

/// `get` on the map itself pins in a shorter way, on a thread of the roster's first tier.
#[test]
fn a_brief_pin_protects_a_look_up() {
    one_key()
        .thread(|map| map.get(1))
        .thread(|map| {
            map.remove(1);
            map.map.reclaim();
        })
        .sometimes("the entry is read, and freed in the race", |run| {
            run.results[0] == [Some(10)] && run.count(Freeing) == 1
        })
        .check();
}

/// Two entries are a batch. The second batch ripens the first, whose memory the last insert uses.
#[test]
fn writes_free_and_reuse_entries_beside_a_reader() {
    one_key()
        .thread(|map| (11..16).for_each(|value| map.insert(1, value)))
        .thread(hold_a_reference)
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
        .resizes(2, 4)
        .sometimes("it is freed in the race", |run| run.count(Freeing) == 1)
        .sometimes("the reader holds it back", |run| run.count(Freeing) == 0)
        .check();
}

/// The thread that hands the entry to the epoch is not the one that unlinked it.
#[test]
fn reclaim_takes_the_garbage_of_another_thread() {
    one_key()
        .thread(|map| map.map.reclaim())
        .thread(|map| map.get(1))
        .gated(|map| map.pinned(|| map.insert(1, 20)))
        .without_total_order()
        .sometimes("it frees the entry", |run| run.passes(0, Freeing) == 1)
        .check();
}

#[test]
fn reclaim_takes_a_list_that_is_being_added_to() {
    one_key()
        .gated(|map| {
            map.insert(1, 20);
            map.gate();
            map.remove(1);
        })
        .thread(|map| map.map.reclaim())
        .preemptions(1)
        .sometimes("each seals one of the two entries", |run| {
            run.count(Sealing) == 2
        })
        .check();
}
