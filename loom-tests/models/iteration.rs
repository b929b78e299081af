//! Both maps: walks against resizes and writes.

use crate::harness::{Client, LockFree, Map, Model, Point::*, Striped};
use crate::merge::merging;
use crate::split::{aims_again, reroutes, splitting, splitting_within_a_stripe};

#[test]
fn striped_walk_against_a_split() {
    splitting()
        .thread(|map| map.iterate())
        .sometimes("the split gives way to the walk's lock", |run| {
            run.count(PairLocked) == 0
        })
        .sometimes("the bucket splits after the walk has begun", |run| {
            run.in_order(&[(1, Aimed), (0, PairMoved), (1, Aimed), (1, Aimed)])
        })
        .check();
}

#[test]
fn striped_walk_against_a_split_within_a_stripe() {
    splitting_within_a_stripe()
        .thread(|map| map.iterate())
        .sometimes("the bucket splits after the walk has begun", aims_again)
        .check();
}

#[test]
fn striped_walk_against_a_merge() {
    merging()
        .thread(|map| map.iterate())
        .sometimes("it finds a stripe dormant", reroutes)
        .sometimes("both merges fall within the walk", |run| {
            run.in_order(&[
                (1, Aimed),
                (1, Aimed),
                (0, PairMoved),
                (0, PairMoved),
                (1, Aimed),
            ])
        })
        .check();
}

#[test]
fn striped_drain_against_insert() {
    Model::<Striped>::given(|map| map.holds(&[0, 1]))
        .thread(|map| map.drain())
        .thread(|map| map.insert(2, 20))
        .preemptions(1)
        .sometimes("the drain follows the new key through a split", |run| {
            run.passes(1, PairMoved) > 0 && run.results[0].contains(&Some(20))
        })
        .sometimes("the new key stays", |run| {
            !run.results[0].contains(&Some(20))
        })
        .check();
}

#[test]
fn lock_free_walk_against_a_doubling() {
    Model::<LockFree>::given(|map| map.holds(&[1, 2]))
        .thread(|map| {
            map.insert(5, 50);
            (0..2).for_each(|_| map.get(5));
        })
        .thread(|map| map.iterate())
        .preemptions(1)
        .resizes(4, 8)
        .sometimes("the walk completes the migration", |run| {
            run.passes(1, Switched) == 1
        })
        .sometimes("the walk misses the new key", |run| {
            !run.results[1].contains(&Some(50))
        })
        .check();
}

/// The overwrite is in the next table, and the walk's pin is older than that table.
#[test]
fn lock_free_walk_under_an_old_pin() {
    Model::<LockFree>::given(|map| map.holds(&[0, 1]))
        .thread(|map| {
            map.insert(3, 30);
            map.insert(0, 1);
        })
        .thread(|map| map.iterate())
        .preemptions(1)
        .resizes(4, 8)
        .sometimes("it meets the new value", |run| {
            run.results[1].contains(&Some(1))
        })
        .check();
}

/// Key 7 wraps round to slot 0, out of the block that it belongs to.
#[test]
fn lock_free_walk_against_a_halving() {
    Model::<LockFree>::given(|map| {
        map.holds(&[3, 7, 5]);
        map.remove(5);
    })
    .thread(|map| map.map.shrink_to_fit())
    .thread(|map| map.iterate())
    .preemptions(1)
    .resizes(8, 4)
    .sometimes("the walk completes the migration", |run| {
        run.passes(1, Switched) == 1
    })
    .check();
}

#[test]
fn lock_free_walk_against_overwrites() {
    Model::<LockFree>::given(|map| map.holds(&[1, 3]))
        .thread(|map| {
            map.insert(3, 31);
            map.insert(3, 32);
        })
        .thread(|map| map.iterate())
        .sometimes("it meets the value in between", |run| {
            run.results[1].contains(&Some(31))
        })
        .check();
}

fn retain_against_update<M: Map>(preemptions: usize) {
    fn given<M: Map>(map: &Client<M>) {
        map.map.reserve(1);
        map.insert(1, 11);
    }
    Model::<M>::given(given)
        .thread(|map| map.retain_even())
        .thread(|map| map.increment(1))
        .preemptions(preemptions)
        .sometimes("the value is removed first", |run| run.results[1] == [None])
        .sometimes("the value turns even first", |run| {
            run.results[1] == [Some(11)]
        })
        .check();
}

#[test]
fn striped_retain_removes_only_what_it_tested() {
    retain_against_update::<Striped>(2);
}

#[test]
fn lock_free_retain_removes_only_what_it_tested() {
    retain_against_update::<LockFree>(1);
}

/// Between two batches a doubling begins, and entries that the old table still names are freed.
#[test]
fn lock_free_walk_resumes_in_a_migration() {
    Model::<LockFree>::given(|map| map.holds(&[0, 1, 2, 3]))
        .thread(|map| {
            [5, 0, 1].into_iter().for_each(|key| map.insert(key, key));
            map.get(0);
        })
        .gated(|map| map.iterate_from_gate())
        .preemptions(1)
        .resizes(8, 16)
        .sometimes("the walk completes the migration after the free", |run| {
            run.in_order(&[(0, Freeing), (1, Switched)])
        })
        .check();
}
