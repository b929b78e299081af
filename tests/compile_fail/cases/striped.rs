//! Nothing that a lock protects gets out from under it.

use tidemap::Entry;

use super::*;

fn a_map_may_be_sent_with_contents_that_cannot_be_shared() {
    is_send::<Map<u8, Unshared>>();
    wrong!(is_sync::<Map<u8, Unshared>>()); //~ E0277
}

fn a_mutable_reference_cannot_leave_a_closure(map: &Map<u8, u8>) {
    map.modify(&0, |value| *value);
    wrong!(map.modify(&0, |value| value)); //~ error
    map.try_modify(&0, |value| *value);
    wrong!(map.try_modify(&0, |value| value)); //~ error
    map.modify_many([&0], |[value]| value.copied());
    wrong!(map.modify_many([&0], |[value]| value)); //~ error
}

fn an_entry_cannot_leave_its_closure(map: &Map<u8, u8>) {
    map.entry(0, |entry| *entry.or_insert(0));
    wrong!(map.entry(0, |entry| entry.or_insert(0))); //~ error
    wrong!(map.entry(0, |entry| entry)); //~ error
    map.entry_ref(&0, |entry| *entry.or_insert(0));
    wrong!(map.entry_ref(&0, |entry| entry.or_insert(0))); //~ error
}

fn an_entry_stays_on_the_thread_that_holds_its_lock(map: &Map<u8, Free>) {
    map.entry(0, |entry| drop(entry));
    wrong!(map.entry(0, |entry| send(entry))); //~ E0277
    wrong!(map.entry_ref(&0, |entry| send(entry))); //~ E0277
}

fn a_lifetime_cannot_be_shortened_through_an_entry(entry: Entry<u8, &'static str>) {
    let text = String::new();
    match text.len() {
        0 => _ = entry.or_insert(""),
        _ => {
            wrong!(entry.or_insert(&text)); //~ E0597
        }
    }
}
