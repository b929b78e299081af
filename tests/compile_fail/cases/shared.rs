//! What neither map may allow.

use super::*;

fn a_map_is_sent_only_with_contents_that_can_be() {
    is_send::<Map<Free, Free, Free>>();
    wrong!(is_send::<Map<Local, Free>>()); //~ E0277
    wrong!(is_send::<Map<Free, Local>>()); //~ E0277
    wrong!(is_send::<Map<Free, Unsent>>()); //~ E0277
    wrong!(is_send::<Map<Free, Free, Local>>()); //~ E0277
}

fn a_map_is_shared_only_with_contents_that_can_be() {
    is_sync::<Map<Free, Free, Free>>();
    wrong!(is_sync::<Map<Local, Free>>()); //~ E0277
    wrong!(is_sync::<Map<Free, Local>>()); //~ E0277
    wrong!(is_sync::<Map<Unshared, Free>>()); //~ E0277
    wrong!(is_sync::<Map<Free, Unshared>>()); //~ E0277
    wrong!(is_sync::<Map<Free, Free, Unshared>>()); //~ E0277
}

// Through `&Map`, one thread can take out, or drop, what another put in.
fn sharing_a_map_sends_its_contents() {
    is_sync::<Map<Free, Free, Unsent>>();
    wrong!(is_sync::<Map<Unsent, Free>>()); //~ E0277
    wrong!(is_sync::<Map<Free, Unsent>>()); //~ E0277
}

fn a_borrowing_iterator_is_sent_only_if_its_map_is_shared(
    free: &Map<u8, Free>,
    local: &Map<Local, u8>,
    unshared: &Map<u8, Unshared>,
) {
    send((free.iter(), free.keys(), free.values(), free.drain()));
    wrong!(send(local.iter())); //~ E0277
    wrong!(send(local.values())); //~ E0277
    wrong!(send(local.drain())); //~ E0277
    wrong!(send(unshared.iter())); //~ E0277
    wrong!(send(unshared.keys())); //~ E0277
    wrong!(send(unshared.drain())); //~ E0277
    wrong!(share(local.iter())); //~ E0277
}

fn an_owning_iterator_is_sent_only_with_contents_that_can_be() {
    is_send::<<Map<Free, Free> as IntoIterator>::IntoIter>();
    wrong!(is_send::<<Map<Local, Free> as IntoIterator>::IntoIter>()); //~ E0277
    wrong!(is_send::<<Map<Free, Unsent> as IntoIterator>::IntoIter>()); //~ E0277
    wrong!(is_sync::<<Map<Free, Local> as IntoIterator>::IntoIter>()); //~ E0277
}

// If a map were covariant, these would store a short borrow among long ones.
fn a_key_lifetime_cannot_be_shortened(long: &Map<&'static str, u8>) {
    let text = String::new();
    Map::<&str, u8>::new().insert(&text, 0);
    wrong!(long.insert(&text, 0)); //~ E0597
}

fn a_value_lifetime_cannot_be_shortened(long: &Map<u8, &'static str>) {
    let text = String::new();
    Map::<u8, &str>::new().insert(0, &text);
    wrong!(long.insert(0, &text)); //~ E0597
}

fn a_map_cannot_outlive_what_it_borrows() {
    let early = String::new();
    let map = Map::<u8, &str>::new();
    let late = String::new();
    map.insert(0, &early);
    wrong!(map.insert(0, &late)); //~ E0597
}

fn an_iterator_cannot_outlive_its_map(map: Map<u8, u8>) {
    let mut iter = map.iter();
    wrong!(drop(map)); //~ E0505
    iter.next();
}

fn a_drain_cannot_outlive_its_map(map: Map<u8, u8>) {
    let _drain = map.drain();
    wrong!(drop(map)); //~ E0505
}

fn a_reference_cannot_leave_a_closure(map: &Map<u8, u8>) {
    let mut kept: Vec<&u8> = Vec::new();
    map.read(&0, |value| kept.push(&0));
    wrong!(map.read(&0, |value| kept.push(value))); //~ E0521
    wrong!(map.read(&0, |value| value)); //~ error
    wrong!(map.read_many([&0], |_, value| kept.extend(value))); //~ E0521
    wrong!(map.for_each(|key, _| kept.push(key))); //~ E0521
    wrong!(map.retain(|_, value| kept.push(value) == ())); //~ E0521
    wrong!(map.remove_if(&0, |value| kept.push(value) == ())); //~ E0521
    wrong!(map.update(&0, |value| (kept.push(value), 0).1)); //~ E0521
}
