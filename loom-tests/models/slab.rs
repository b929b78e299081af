//! `LockFreeMap`: entries go back to their slab while others take from it. A slab has two entries.

use crate::harness::{Client, LockFree, Model, Point::*};

/// Keys 1 and 2 share a slab.
fn two_keys(map: &Client<LockFree>) {
    map.map.reserve(4);
    map.holds(&[1, 2]);
}

fn free(map: &Client<LockFree>, key: u8) {
    map.remove(key);
    map.map.reclaim();
}

#[test]
fn a_freed_entry_is_taken_by_another_thread() {
    Model::given(two_keys)
        .stalled(Freeing, |map| free(map, 1))
        .visitor(|map| map.insert(3, 30))
        .sometimes("the slab is listed before the insertion", |run| {
            run.in_order(&[(0, SlabChanged), (1, SlabPopped)])
        })
        .check();
}

/// Key 1's entry is free and its slab listed. The last entry comes back as the slab is popped.
#[test]
fn a_slab_is_released_as_it_is_popped() {
    Model::given(|map| {
        two_keys(map);
        free(map, 1);
    })
    .stalled(Freeing, |map| free(map, 2))
    .visitor(|map| map.insert(3, 30))
    .preemptions(2)
    .sometimes("it is released between the pop and the taking", |run| {
        run.in_order(&[(1, SlabPopped), (0, SlabChanged), (1, Located)])
    })
    .check();
}
