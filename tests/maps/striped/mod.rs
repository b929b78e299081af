//! `StripedMap` under the shared suite, and what it alone offers.

#[cfg(not(tidemap_tiny))]
mod costs;
mod locking;
mod methods;
#[cfg(not(tidemap_tiny))]
mod setbacks;
#[path = "../shared/mod.rs"]
mod shared;
mod waiting;

use tidemap::hash::UniversalState;
use tidemap::stats::Scheme;
use tidemap::{Entry, StripedMap};

use crate::support::*;
use shared::Tracked;

type Map<K, V, S = UniversalState> = StripedMap<K, V, S>;

const SCHEME: Scheme = Scheme::Chaining;

fn with_capacity<K, V, S>(capacity: usize, hasher: S) -> Map<K, V, S> {
    StripedMap::with_capacity_and_hasher(capacity, hasher)
}

/// With few stripes, threads and resizes meet on the same lock often.
fn compact<K, V, S>(hasher: S) -> Map<K, V, S> {
    StripedMap::builder().stripes(4).hasher(hasher).build()
}

/// This map never puts off a drop.
fn settle<K, V, S>(_: &Map<K, V, S>) {}

fn apply_own<'a>(map: &Tracked<'a>, ledger: &'a Ledger, op: &Op) -> Option<Reply> {
    let (key, val) = (|id| ledger.key(id), |number| ledger.val(number));
    let add = |value: &mut Val<'_>, more| {
        value.number = value.seen() + more;
        value.number
    };
    // Numbers, not values, leave the closures: Rust forgets a result if a destructor panics on its
    // way out, and that leak would be the test's own.
    Some(Reply::Value(match *op {
        Op::Insert(k, v) => map.entry(key(k), |entry| match entry {
            Entry::Occupied(mut entry) => Some(entry.insert(val(v)).number),
            Entry::Vacant(entry) => {
                entry.insert(val(v));
                None
            }
        }),
        Op::Remove(k) => map.entry(key(k), |entry| match entry {
            Entry::Occupied(entry) => Some(entry.remove().number),
            Entry::Vacant(_) => None,
        }),
        Op::GetOrInsertWith(k, v) => map.entry_ref(&key(k), |entry| {
            ledger.closure();
            Some(entry.or_insert_with(|| val(v)).number)
        }),
        Op::UpdateOrInsert(k, more) => map.entry(key(k), |entry| {
            let entry = entry.and_modify(|value| _ = add(value, more));
            Some(entry.or_insert(val(more)).number)
        }),
        Op::Update(k, more) => map.modify(&key(k), |value| add(value, more)),
        // Keys that lie can pass for one key given twice, which is a panic by design.
        Op::Get(k) if !ledger.lies() => map.modify_many([&key(u64::MAX), &key(k)], |[_, value]| {
            value.map(|value| value.seen())
        }),
        Op::Read(k) => loop {
            match map.try_read(&key(k), Val::seen) {
                Ok(number) => break number,
                Err(tidemap::WouldBlock) => std::thread::yield_now(),
            }
        },
        Op::Retain(modulus) => {
            map.retain_mut(|key, value| is_kept(key.id(), value.seen(), modulus));
            return Some(Reply::Done);
        }
        _ => return None,
    }))
}
