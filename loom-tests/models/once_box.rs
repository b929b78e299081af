//! Both maps: the table that the first write allocates.

use crate::harness::{LockFree, Map, Model, Striped};

/// The threads are not enrolled, as that would allocate the table.
fn two_first_writes<M: Map>(preemptions: usize) {
    Model::<M>::given(|_| ())
        .gated(|map| {
            map.gate();
            map.insert(1, 10);
        })
        .gated(|map| {
            map.gate();
            map.insert(1, 20);
        })
        .preemptions(preemptions)
        .sometimes("the first wins", |run| run.results[1] == [Some(10)])
        .sometimes("the second wins", |run| run.results[0] == [Some(20)])
        .check();
}

#[test]
fn striped_first_writes_share_a_table() {
    two_first_writes::<Striped>(3);
}

#[test]
fn lock_free_first_writes_share_a_table() {
    two_first_writes::<LockFree>(1);
}

#[test]
fn a_reader_sees_no_table_or_a_whole_one() {
    Model::<Striped>::given(|_| ())
        .thread(|map| map.insert(1, 10))
        .thread(|map| map.get(1))
        .sometimes("it finds the key", |run| run.results[1] == [Some(10)])
        .check();
}
