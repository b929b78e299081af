//! Nothing that a guard lends outlives it, and no guard leaves its thread.

use tidemap::compat::iter::{Iter, IterMut};
use tidemap::compat::mapref::multiple::{RefMulti, RefMutMulti};
use tidemap::compat::mapref::one::{MappedRef, MappedRefMut, Ref, RefMut};
use tidemap::compat::rayon::map::{ParRef, ParRefMut};
use tidemap::compat::{DashMap, Entry, ReadOnlyView, setref};

use super::*;

fn no_guard_is_sent() {
    is_send::<DashMap<u8, Unshared>>();
    wrong!(is_send::<Ref<u8, u8>>()); //~ E0277
    wrong!(is_send::<RefMut<u8, u8>>()); //~ E0277
    wrong!(is_send::<MappedRef<u8, u8, u8>>()); //~ E0277
    wrong!(is_send::<MappedRefMut<u8, u8, u8>>()); //~ E0277
    wrong!(is_send::<RefMulti<u8, u8>>()); //~ E0277
    wrong!(is_send::<RefMutMulti<u8, u8>>()); //~ E0277
    wrong!(is_send::<setref::one::Ref<u8>>()); //~ E0277
    wrong!(is_send::<Entry<u8, u8>>()); //~ E0277
    wrong!(is_send::<Iter<u8, u8>>()); //~ E0277
    wrong!(is_send::<IterMut<u8, u8>>()); //~ E0277
}

fn only_what_can_be_shared_is_shared() {
    is_sync::<(Ref<u8, Free>, RefMut<u8, Free>, ReadOnlyView<u8, Free>)>();
    is_send::<(ParRef<u8, Free>, ParRefMut<u8, Free>)>();
    wrong!(is_sync::<Ref<u8, Unshared>>()); //~ E0277
    wrong!(is_sync::<RefMut<Unshared, u8>>()); //~ E0277
    wrong!(is_sync::<MappedRef<u8, u8, Unshared>>()); //~ E0277
    wrong!(is_sync::<DashMap<u8, Unshared>>()); //~ E0277
    wrong!(is_sync::<ReadOnlyView<u8, Unshared>>()); //~ E0277
    wrong!(is_send::<ParRef<u8, Unshared>>()); //~ E0277
    wrong!(is_send::<ParRefMut<u8, Unsent>>()); //~ E0277
}

fn a_task_cannot_hold_a_guard_across_an_await(map: &DashMap<u8, u8>) {
    let hold = || async {
        let _entry = map.get(&0);
        async {}.await;
    };
    send(async {
        let _copy = map.get(&0).map(|entry| *entry);
        async {}.await;
    });
    wrong!(send(hold())); //~ error
}

fn a_guard_cannot_outlive_its_map() {
    let map = DashMap::<u8, u8>::new();
    let entry = map.get(&0);
    wrong!(map.into_read_only()); //~ E0505
}

fn a_value_cannot_outlive_its_guard(map: &DashMap<u8, u8>) {
    let entry = map.get(&0).unwrap();
    let value = entry.value();
    wrong!(drop(entry)); //~ E0505
    let _copy = *value;
}

fn a_mutable_value_cannot_outlive_a_downgrade(map: &DashMap<u8, u8>) {
    let mut entry = map.get_mut(&0).unwrap();
    let value = entry.value_mut();
    wrong!(entry.downgrade()); //~ E0505
    *value = 1;
}

fn a_value_cannot_leave_the_closure_that_maps_it(map: &DashMap<u8, u8>) {
    let mut kept: Option<&u8> = None;
    map.get(&0).unwrap().map(|value| {
        wrong!(kept = Some(value)); //~ E0521
        value
    });
}

fn a_read_guard_may_shorten_a_lifetime<'a>(entry: Ref<'a, u8, &'static str>) -> Ref<'a, u8, &'a str> {
    entry
}

fn a_write_guard_may_not<'a>(
    whole: RefMut<'a, u8, &'static str>,
    part: MappedRefMut<'a, u8, u8, &'static str>,
    item: RefMutMulti<'a, u8, &'static str>,
    sent: ParRefMut<'a, u8, &'static str>,
    entry: Entry<'a, &'static str, u8>,
    map: &'a DashMap<u8, &'static str>,
) {
    let [a, b, c, d, e, f] = [(); 6].map(|()| String::new());
    let other = DashMap::new();
    other.insert("", 0_u8);
    wrong!(*{ whole } = &a); //~ E0597
    wrong!(*{ part } = &b); //~ E0597
    wrong!(*{ item } = &c); //~ E0597
    wrong!(*{ sent } = &d); //~ E0597
    wrong!(drop([entry, other.entry(&*e)])); //~ E0597
    wrong!(map.insert(0, &f)); //~ E0597
}
