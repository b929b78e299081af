//! `LockFreeMap` under the shared suite, and what it alone offers. The parent names the probe.

// The tiny constants waste memory on purpose.
#[cfg(not(tidemap_tiny))]
mod footprint;
mod garbage;
mod methods;
#[path = "../shared/mod.rs"]
mod shared;

use tidemap::LockFreeMap;
use tidemap::hash::UniversalState;

use super::{Probe, SCHEME};
use crate::support::*;
use shared::Tracked;

type Map<K, V, S = UniversalState> = LockFreeMap<K, V, S, Probe>;

fn with_capacity<K, V, S>(capacity: usize, hasher: S) -> Map<K, V, S> {
    let builder = LockFreeMap::builder().probe::<Probe>();
    builder.capacity(capacity).hasher(hasher).build()
}

fn compact<K, V, S>(hasher: S) -> Map<K, V, S> {
    with_capacity(0, hasher)
}

fn settle<K, V, S>(map: &Map<K, V, S>) {
    map.reclaim();
}

fn apply_own<'a>(map: &Tracked<'a>, ledger: &'a Ledger, op: &Op) -> Option<Reply> {
    let (key, val) = (|id| ledger.key(id), |number| ledger.val(number));
    let view = map.pin();
    let value = match *op {
        Op::Insert(k, v) => view.insert(key(k), val(v)),
        Op::Get(k) => view.get(&key(k)),
        Op::GetOrInsertWith(k, v) => Some(view.get_or_insert_with(key(k), || val(v))),
        Op::Update(k, add) => view.update(&key(k), |old| val(old.seen() + add)),
        Op::UpdateOrInsert(k, add) => {
            Some(view.update_or_insert(key(k), |old| val(old.seen() + add), val(add)))
        }
        Op::Compute(k, number) => {
            view.compute(key(k), |old| choose(old.map(Val::seen), number, val))
        }
        Op::Remove(k) => view.remove(&key(k)),
        Op::RemoveIf(k) => view.remove_if(&key(k), |value| is_odd(value.seen())),
        Op::Iter => {
            let entries = view.iter().map(|(key, value)| (key.id(), value.seen()));
            return Some(Reply::Entries(sorted(entries)));
        }
        _ => return None,
    };
    // The reference must still be good, even if the call has just removed its entry.
    Some(Reply::Value(value.map(Val::seen)))
}
