//! Nothing that a pin protects outlasts it, and the pin stays on its thread.

use super::*;

fn a_view_stays_on_its_thread(map: &Map<Free, Free>) {
    send(map);
    wrong!(send(map.pin())); //~ E0277
    wrong!(share(map.pin())); //~ E0277
}

fn an_owned_view_goes_where_its_map_can(free: &Map<Free, Free>, unshared: &Map<u8, Unshared>) {
    send(free.pin_owned());
    share(free.pin_owned());
    wrong!(send(unshared.pin_owned())); //~ E0277
    wrong!(share(unshared.pin_owned())); //~ E0277
}

fn a_value_cannot_outlast_its_owned_pin(map: &Map<u8, u8>) {
    let view = map.pin_owned();
    let value = view.get(&0);
    wrong!(drop(view)); //~ E0505
    value.copied();
}

fn a_pinned_iterator_does_not_send_what_cannot_be_shared(map: &Map<u8, Unshared>) {
    let view = map.pin();
    drop(view.iter());
    wrong!(send(view.iter())); //~ E0277
}

fn a_view_cannot_outlive_its_map(map: Map<u8, u8>) {
    let view = map.pin();
    wrong!(drop(map)); //~ E0505
    view.get(&0);
}

fn a_found_value_cannot_outlast_its_pin(map: &Map<u8, u8>) {
    let view = map.pin();
    let value = view.get(&0);
    wrong!(drop(view)); //~ E0505
    value.copied();
}

fn a_replaced_value_cannot_outlast_its_pin(map: &Map<u8, u8>) {
    let view = map.pin();
    let value = view.insert(0, 0);
    wrong!(drop(view)); //~ E0505
    value.copied();
}

fn a_removed_value_cannot_outlast_its_pin(map: &Map<u8, u8>) {
    let view = map.pin();
    let value = view.remove(&0);
    wrong!(drop(view)); //~ E0505
    value.copied();
}

fn an_iterated_entry_cannot_outlast_its_pin(map: &Map<u8, u8>) {
    let view = map.pin();
    let entry = view.iter().next();
    wrong!(drop(view)); //~ E0505
    entry.is_some();
}

fn a_lifetime_cannot_be_shortened_through_a_view(long: &Map<u8, &'static str>) {
    let text = String::new();
    long.pin().insert(0, "");
    wrong!(long.pin().insert(0, &text)); //~ E0597
}
