//! Carries out an [`Op`] on the map under test.

use super::*;

/// Which methods carry out a call.
#[derive(Clone, Copy, Debug)]
pub enum Route {
    /// Those that both maps have.
    Shared,
    /// Those of this map alone, where it has one that does the same.
    Own,
}

impl Route {
    pub const BOTH: [Self; 2] = [Self::Shared, Self::Own];
}

/// The entries, sorted.
pub fn contents(map: &Tracked<'_>) -> Vec<(u64, u64)> {
    let mut entries = Vec::new();
    map.for_each(|key, value| entries.push((key.id(), value.seen())));
    sorted(entries)
}

pub fn apply<'a>(map: &Tracked<'a>, ledger: &'a Ledger, op: &Op, route: Route) -> Reply {
    match route {
        Route::Shared => None,
        Route::Own => apply_own(map, ledger, op),
    }
    .unwrap_or_else(|| apply_shared(map, ledger, op))
}

fn apply_shared<'a>(map: &Tracked<'a>, ledger: &'a Ledger, op: &Op) -> Reply {
    let (key, val) = (|id| ledger.key(id), |number| ledger.val(number));
    let reply = |value: Option<Val<'_>>| Reply::Value(value.map(|value| value.number));
    let pair = |&(k, v): &(u64, u64)| {
        ledger.closure();
        (key(k), val(v))
    };
    match *op {
        Op::Insert(k, v) => reply(map.insert(key(k), val(v))),
        Op::TryInsert(k, v) => {
            let refused = map.try_insert(key(k), val(v)).err();
            Reply::Refused(refused.map(|back| (back.key.id(), back.value.number)))
        }
        Op::Get(k) => reply(map.get(&key(k))),
        Op::Read(k) => Reply::Value(map.read(&key(k), Val::seen)),
        Op::ReadEntry(k) => Reply::Value(map.read_entry(&key(k), |stored, value| {
            assert!(stored.id() == k || ledger.lies());
            value.seen()
        })),
        Op::GetOften(k) => {
            let key = key(k);
            (1..OFTEN).for_each(|_| _ = map.contains_key(&key));
            reply(map.get(&key))
        }
        Op::GetOrCompute(k, v) => reply(Some(map.get_or_compute(key(k), || {
            ledger.closure();
            val(v)
        }))),
        Op::UpdateOrInsertWith(k, add) => {
            let first = || {
                ledger.closure();
                val(add)
            };
            reply(Some(map.update_or_insert_with(
                key(k),
                |old| val(old.seen() + add),
                first,
            )))
        }
        Op::RemoveEntryIf(k) => {
            let removed = map.remove_entry_if(&key(k), |_, value| is_odd(value.seen()));
            Reply::Value(removed.map(|(_, value)| value.number))
        }
        Op::Pop(count) => {
            let popped = (0..count).filter_map(|_| map.pop());
            Reply::Entries(sorted(popped.map(|(k, v)| (k.id(), v.number))))
        }
        Op::Find(k) => {
            let stop = |key: &Key<'_>, value: &Val<'_>| match value.seen() {
                number if key.id() == k => Err(number),
                _ => Ok(()),
            };
            Reply::Value(map.try_for_each(stop).err())
        }
        Op::ContainsKey(k) => Reply::Flag(map.contains_key(&key(k))),
        Op::GetOrInsertWith(k, v) => reply(Some(map.get_or_insert_with(key(k), || {
            ledger.closure();
            val(v)
        }))),
        Op::Update(k, add) => reply(map.update(&key(k), |old| val(old.seen() + add))),
        Op::UpdateOrInsert(k, add) => {
            let stored = map.update_or_insert(key(k), |old| val(old.seen() + add), val(add));
            reply(Some(stored))
        }
        Op::Compute(k, number) => reply(map.compute(key(k), |old| {
            ledger.closure();
            choose(old.map(Val::seen), number, val)
        })),
        Op::Remove(k) => reply(map.remove(&key(k))),
        Op::RemoveIf(k) => reply(map.remove_if(&key(k), |value| is_odd(value.seen()))),
        Op::ReadMany(ref ids) => {
            let keys = Vec::from_iter(ids.iter().map(|&id| key(id)));
            let mut found = Vec::new();
            map.read_many(keys.iter().inspect(|_| ledger.closure()), |key, value| {
                found.push((key.id(), value.map(Val::seen)));
            });
            // If a key panics in its drop, `found` must still be a local, or Rust forgets it.
            drop(keys);
            Reply::Found(found)
        }
        Op::InsertMany(ref pairs) => Reply::Count(map.insert_many(pairs.iter().map(pair))),
        Op::Extend(ref pairs) => {
            Extend::extend(&mut &*map, pairs.iter().map(pair));
            Reply::Done
        }
        Op::Iter => Reply::Entries(sorted(map.iter().map(|(k, v)| (k.id(), v.number)))),
        Op::Keys => Reply::Numbers(sorted(map.keys().map(|key| key.id()))),
        Op::Values => Reply::Numbers(sorted(map.values().map(|value| value.number))),
        Op::ForEach => Reply::Entries(contents(map)),
        Op::Retain(modulus) => {
            map.retain(|key, value| is_kept(key.id(), value.seen(), modulus));
            Reply::Done
        }
        Op::Drain(take) => Reply::Count(map.drain().take(take).count()),
        Op::Clear => {
            map.clear();
            Reply::Done
        }
        Op::Reserve(more) => {
            map.reserve(more);
            Reply::Done
        }
        Op::ShrinkToFit => {
            map.shrink_to_fit();
            Reply::Done
        }
        Op::FinishResize => {
            map.finish_resize();
            Reply::Done
        }
        Op::Clone => {
            let copy = map.clone().into_iter();
            Reply::Entries(sorted(copy.map(|(k, v)| (k.id(), v.number))))
        }
    }
}
