//! `LockFreeMap`: a walk takes unused blocks out of a reserved table's summary, beside others.

use crate::harness::{Client, LockFree, Model, Point::*};

/// Sixteen slots in blocks of two. Key 1 stays, and key 6 has left its block marked.
fn stale(map: &Client<LockFree>) {
    map.map.reserve(8);
    map.holds(&[1, 6]);
    map.remove(6);
}

#[test]
fn a_block_is_unmarked_as_a_key_enters_it() {
    Model::given(stale)
        .stalled(Unmarking, |map| map.iterate())
        .thread(|map| map.insert(7, 70))
        .sometimes(
            "the writer has seen the old mark when it is cleared",
            |run| run.in_order(&[(1, Located), (0, Unmarked)]),
        )
        .sometimes("the block is unmarked first", |run| {
            run.in_order(&[(0, Unmarked), (1, Located)])
        })
        .check();
}

/// The key comes after the first walk found the block unused, and before that clears its mark.
#[test]
fn a_walk_does_not_trust_marks_that_are_being_cleared() {
    Model::given(stale)
        .stalled(Unmarking, |map| map.iterate())
        .thread(|map| {
            map.insert(7, 70);
            map.iterate();
        })
        .sometimes("the mark is cleared after the insertion", |run| {
            run.in_order(&[(1, Changed), (0, Unmarked)])
        })
        .check();
}
