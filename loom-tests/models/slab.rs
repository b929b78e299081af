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

/// Two slabs are listed. Thread 0 pops one, and puts the other back with the one that came meanwhile.
#[test]
fn the_rest_of_the_stack_goes_back_with_a_newcomer() {
    Model::<LockFree>::given(|map| {
        map.map.reserve(8);
        map.holds(&[1, 2, 3, 4, 5, 6]);
        [1, 3].into_iter().for_each(|key| free(map, key));
    })
    .thread(|map| map.insert(9, 90))
    .stalled(SlabChanged, |map| {
        free(map, 5);
        map.insert(12, 120);
    })
    .sometimes("both pop a slab", |run| run.count(SlabPopped) == 2)
    .check();
}
