//! How each map answers a [`Call`].

use super::spec::{Call, Method};
use crate::checks::hashing::Hashing;
use crate::probe::Probe;
use crate::{ConcurrentMap, Entry, LockFreeMap, StripedMap};

pub(super) type Striped = StripedMap<u64, u64, Hashing>;
pub(super) type LockFree<P> = LockFreeMap<u64, u64, Hashing, P>;

pub(super) trait Subject: Sync {
    type Map: ConcurrentMap<u64, u64>;

    const HAS_MODIFY_MANY: bool;

    fn map(&self) -> &Self::Map;

    fn answer(&self, call: Call) -> Option<u64>;

    fn popped(&self) -> Option<(u64, u64)>;
}

fn shared(map: &impl ConcurrentMap<u64, u64>, call: Call) -> Option<u64> {
    let Call { key, number, .. } = call;
    let updated = |old: &u64| call.updated(*old);
    match call.method {
        Method::Get => map.get(&key),
        Method::ContainsKey => map.contains_key(&key).then_some(0),
        Method::Insert => map.insert(key, number),
        Method::TryInsert => map.try_insert(key, number).is_ok().then_some(0),
        Method::GetOrInsertWith => Some(map.get_or_insert_with(key, || number)),
        Method::Update => map.update(&key, updated),
        Method::UpdateOrInsert => Some(map.update_or_insert(key, updated, number)),
        Method::Compute => map.compute(key, |old| call.change(old)),
        Method::Remove => map.remove(&key),
        Method::RemoveIf => map.remove_if(&key, |&value| call.condemns(value)),
        method => unreachable!("{method:?} is not a shared method on one key"),
    }
}

/// Picks one of four ways to make a call, for the methods that have several.
fn way(call: Call) -> u64 {
    call.number / 2 % 4
}

impl Subject for Striped {
    type Map = Self;

    const HAS_MODIFY_MANY: bool = true;

    fn map(&self) -> &Self {
        self
    }

    fn answer(&self, call: Call) -> Option<u64> {
        let Call { key, number, .. } = call;
        let update = |value: &mut u64| {
            *value = call.updated(*value);
            *value
        };
        match (call.method, way(call)) {
            (Method::MixPair, _) => {
                self.modify_many([&key, &call.partner()], |pair| call.mix(pair))
            }
            (Method::Get, 0) => self.read(&key, |&value| value),
            (Method::Get, 1) => self
                .try_read(&key, |&value| value)
                .unwrap_or_else(|_| self.get(&key)),
            (Method::Update, 0) => self.modify(&key, update),
            (Method::Update, 1) => self
                .try_modify(&key, update)
                .unwrap_or_else(|_| shared(self, call)),
            (Method::GetOrInsertWith, 0) => {
                Some(self.entry_ref(&key, |entry| *entry.or_insert(number)))
            }
            (Method::UpdateOrInsert, 0) => Some(self.entry(key, |entry| {
                *entry
                    .and_modify(|value| _ = update(value))
                    .or_insert(number)
            })),
            (Method::GetOrInsertWith, 2) => self
                .try_entry(key, |entry| *entry.or_insert(number))
                .ok()
                .or_else(|| shared(self, call)),
            (Method::Remove, 0) => self.entry(key, |entry| match entry {
                Entry::Occupied(entry) => Some(entry.remove()),
                Entry::Vacant(_) => None,
            }),
            (Method::Get, 2) => self.read_entry(&key, |_, &value| value),
            (Method::GetOrInsertWith, 1) => Some(self.get_or_compute(key, || number)),
            (Method::UpdateOrInsert, 1) => {
                Some(self.update_or_insert_with(key, |&old| call.updated(old), || number))
            }
            (Method::RemoveIf, 0) => self
                .remove_entry_if(&key, |_, &value| call.condemns(value))
                .map(|(_, value)| value),
            _ => shared(self, call),
        }
    }

    fn popped(&self) -> Option<(u64, u64)> {
        self.pop()
    }
}

impl<P: Probe> Subject for LockFree<P> {
    type Map = Self;

    const HAS_MODIFY_MANY: bool = false;

    fn map(&self) -> &Self {
        self
    }

    fn answer(&self, call: Call) -> Option<u64> {
        let Call { key, number, .. } = call;
        match (call.method, way(call)) {
            (Method::Get, 0) => self.pin().get(&key).copied(),
            (Method::Get, 1) => self.read(&key, |&value| value),
            (Method::Insert, 0) => self.pin().insert(key, number).copied(),
            (Method::Update, 0) => self.pin().update(&key, |&old| call.updated(old)).copied(),
            (Method::Compute, 0) => self.pin().compute(key, |old| call.change(old)).copied(),
            (Method::Remove, 0) => self.pin().remove(&key).copied(),
            (Method::Get, 2) => self.read_entry(&key, |_, &value| value),
            (Method::GetOrInsertWith, 1) => Some(self.get_or_compute(key, || number)),
            (Method::UpdateOrInsert, 1) => {
                Some(self.update_or_insert_with(key, |&old| call.updated(old), || number))
            }
            (Method::RemoveIf, 0) => self
                .remove_entry_if(&key, |_, &value| call.condemns(value))
                .map(|(_, value)| value),
            _ => shared(self, call),
        }
    }

    fn popped(&self) -> Option<(u64, u64)> {
        self.pop()
    }
}

/// A map that does one method in two steps, which the checker must notice.
pub(super) struct Torn(pub(super) Striped, pub(super) Method);

impl Subject for Torn {
    type Map = Striped;

    const HAS_MODIFY_MANY: bool = true;

    fn map(&self) -> &Striped {
        &self.0
    }

    fn answer(&self, call: Call) -> Option<u64> {
        let (Self(map, torn), key) = (self, call.key);
        match call.method {
            method if method != *torn => map.answer(call),
            Method::Insert => {
                let old = map.remove(&key);
                map.insert(key, call.number).or(old)
            }
            Method::RemoveIf => {
                map.get(&key).filter(|&value| call.condemns(value))?;
                map.remove(&key)
            }
            Method::MixPair => {
                let [mut own, mut partner] = [map.get(&key)?, map.get(&call.partner())?];
                let answer = call.mix([Some(&mut own), Some(&mut partner)]);
                map.insert_many([(key, own), (call.partner(), partner)]);
                answer
            }
            method => unreachable!("{method:?} has no torn form"),
        }
    }

    fn popped(&self) -> Option<(u64, u64)> {
        self.0.pop()
    }
}
