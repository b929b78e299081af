//! `compat`: guards, and walks whose items are kept, against splits and merges.

use crate::harness::{Client, Guarded, Key, Map, Model, Point::Asleep};
use crate::split::aims_again;

/// Keys 1 and 3 share the second of two buckets, which thread 0 splits.
fn splitting<M: Map>() -> Model<M> {
    Model::<M>::given(|map| map.holds(&[1, 3]))
        .thread(|map| map.map.reserve(2))
        .preemptions(1)
        .resizes(2, 4)
}

/// Keys 2 and 3 are in the last two of four buckets, which thread 0 merges away and frees.
fn merging<M: Map>() -> Model<M> {
    Model::<M>::given(|map| {
        map.holds(&[0, 2, 3]);
        map.remove(0);
    })
    .thread(|map| map.map.shrink_to_fit())
    .preemptions(1)
    .resizes(4, 2)
}

fn resizing<M: Map>() -> [Model<M>; 2] {
    [splitting(), merging()]
}

#[test]
fn a_read_guard_on_a_key_that_moves() {
    for model in resizing::<Guarded>() {
        let model = model.thread(|map| map.get(3));
        model.sometimes("it aims again", aims_again).check();
    }
}

#[test]
fn a_write_guard_that_is_downgraded_on_a_key_that_moves() {
    for model in resizing::<Guarded>() {
        let model = model.thread(|map| map.increment(3));
        model.sometimes("it aims again", aims_again).check();
    }
}

#[test]
fn an_entry_of_a_key_that_moves() {
    for model in resizing::<Guarded>() {
        let model = model.thread(|map| map.insert(3, 31));
        model.sometimes("it aims again", aims_again).check();
    }
}

#[test]
fn no_write_comes_between_a_write_and_its_downgrade() {
    Model::<Guarded>::given(|map| map.holds(&[0]))
        .thread(|map| map.increment(0))
        .thread(|map| map.increment(0))
        .sometimes("the second comes first", |run| run.results[1] == [Some(0)])
        .check();
}

/// The resize waits for the first guard, and the later reads must pass it.
#[test]
fn reads_under_a_guard_that_is_dropped_first() {
    for model in resizing::<Guarded>() {
        let model = model.thread(|map| {
            let first = map.map.0.get(&Key(3)).unwrap();
            map.get(1);
            let second = map.map.0.get(&Key(3)).unwrap();
            assert_eq!(first.get(), 30);
            drop(first);
            assert_eq!(second.get(), 30);
        });
        model
            .sometimes("the resize waits for a guard", |run| {
                run.passes(0, Asleep) > 0
            })
            .check();
    }
}

#[test]
fn a_walk_that_keeps_its_read_guards() {
    for model in resizing::<Guarded>() {
        let model = model.thread(|map| map.iterate());
        model
            .sometimes("the resize waits for an item", |run| {
                run.passes(0, Asleep) > 0
            })
            .check();
    }
}

#[test]
fn a_walk_that_keeps_its_write_guards() {
    for model in resizing::<Guarded<true>>() {
        let model = model.thread(|map| map.iterate());
        model
            .sometimes("the resize waits for an item", |run| {
                run.passes(0, Asleep) > 0
            })
            .check();
    }
}

/// Keys 0 and 1 have a stripe each, and walks begin with that of key 1.
fn beginning_with_the_second_stripe() -> Model<Guarded<true>> {
    Model::<Guarded<true>>::given(|map| {
        map.holds(&[0, 1]);
        while *map.map.0.iter().next().unwrap().key() != Key(1) {
            map.remove(0);
            map.insert(0, 0);
        }
    })
}

/// Holds the first item of a walk until the race starts, and then asks for the others.
fn keep_items(map: &Client<Guarded<true>>) {
    let mut walk = map.map.0.iter_mut();
    let first = walk.next();
    map.gate();
    drop((Vec::from_iter(walk), first));
}

/// If the removal moved the start, each walk could hold the stripe that the other wants.
#[test]
fn a_removal_between_two_walks_that_keep_their_items() {
    beginning_with_the_second_stripe()
        .gated(keep_items)
        .thread(|map| {
            map.remove(0);
            map.insert(0, 1);
            map.iterate();
        })
        .preemptions(1)
        .sometimes("the second walk waits", |run| run.passes(1, Asleep) > 0)
        .check();
}

#[test]
fn a_swap_claims_in_the_order_of_a_walk_that_keeps_its_items() {
    beginning_with_the_second_stripe()
        .gated(keep_items)
        .thread(|map| (map.map.0.as_striped()).modify_many([&Key(0), &Key(1)], |_| ()))
        .preemptions(1)
        .sometimes("the swap waits", |run| run.passes(1, Asleep) > 0)
        .check();
}
