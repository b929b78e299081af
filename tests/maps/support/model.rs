//! The shared methods as data, and what std's `HashMap` says that each should do.

use std::collections::HashMap;
use std::ops::Range;

use fastrand::Rng;
use tidemap::Change;

use super::sorted;

/// Enough reads without a write for a `StripedMap` to favour its readers.
pub const OFTEN: usize = if cfg!(tidemap_tiny) { 200 } else { 10_000 };

/// A call, with its key first. Updates add their number to the value.
#[derive(Clone, Debug)]
pub enum Op {
    Insert(u64, u64),
    TryInsert(u64, u64),
    Get(u64),
    Read(u64),
    ReadEntry(u64),
    /// Reads the key [`OFTEN`] times.
    GetOften(u64),
    ContainsKey(u64),
    GetOrCompute(u64, u64),
    GetOrInsertWith(u64, u64),
    Update(u64, u64),
    UpdateOrInsert(u64, u64),
    UpdateOrInsertWith(u64, u64),
    /// Makes the change that [`choose`] picks.
    Compute(u64, u64),
    Remove(u64),
    /// Removes a value that [`is_odd`].
    RemoveIf(u64),
    /// As `RemoveIf`.
    RemoveEntryIf(u64),
    /// Calls `pop` this many times.
    Pop(usize),
    ReadMany(Vec<u64>),
    InsertMany(Vec<(u64, u64)>),
    Extend(Vec<(u64, u64)>),
    Iter,
    Keys,
    Values,
    ForEach,
    /// Stops `try_for_each` at this key.
    Find(u64),
    /// Keeps each entry that [`is_kept`].
    Retain(u64),
    /// Takes this many entries from `drain` and drops the iterator.
    Drain(usize),
    Clear,
    Reserve(usize),
    ShrinkToFit,
    FinishResize,
    Clone,
}

#[derive(Debug, PartialEq)]
pub enum Reply {
    Done,
    Value(Option<u64>),
    Flag(bool),
    Count(usize),
    /// The key and value that `try_insert` handed back.
    Refused(Option<(u64, u64)>),
    Found(Vec<(u64, Option<u64>)>),
    /// Sorted.
    Numbers(Vec<u64>),
    /// Sorted.
    Entries(Vec<(u64, u64)>),
}

pub fn choose<V>(old: Option<u64>, number: u64, value: impl FnOnce(u64) -> V) -> Change<V> {
    match (old.unwrap_or(0) + number) % 3 {
        0 => Change::Keep,
        1 => Change::Put(value(number)),
        _ => Change::Remove,
    }
}

pub fn is_odd(value: u64) -> bool {
    value % 2 == 1
}

pub fn is_kept(key: u64, value: u64, modulus: u64) -> bool {
    (key ^ value) % modulus != 0
}

impl Op {
    /// A call that touches only `keys`. A `rising` series of them fills a map; any other empties it.
    pub fn on_keys(rng: &mut Rng, keys: Range<u64>, rising: bool) -> Self {
        let (key, number) = (rng.u64(keys.clone()), rng.u64(..1 << 20));
        let batch = |rng: &mut Rng| {
            Vec::from_iter((0..rng.u8(..40)).map(|_| (rng.u64(keys.clone()), rng.u64(..1 << 20))))
        };
        match rng.u16(..400) {
            0..150 if rising => Self::Insert(key, number),
            0..150 => Self::Remove(key),
            150..170 => Self::Get(key),
            170..180 => Self::Read(key),
            180..190 => Self::ReadEntry(key),
            190..210 => Self::ContainsKey(key),
            210..230 => Self::Update(key, number),
            230..240 => Self::RemoveIf(key),
            240..250 => Self::RemoveEntryIf(key),
            250..253 => Self::ReadMany(batch(rng).into_iter().map(|pair| pair.0).collect()),
            253..390 if !rising && rng.u8(..8) > 0 => Self::Remove(key),
            253..280 => Self::TryInsert(key, number),
            280..300 => Self::GetOrInsertWith(key, number),
            300..310 => Self::GetOrCompute(key, number),
            310..325 => Self::UpdateOrInsert(key, number),
            325..340 => Self::UpdateOrInsertWith(key, number),
            340..390 => Self::Compute(key, number),
            390..393 if rising => Self::InsertMany(batch(rng)),
            393..395 if rising => Self::Extend(batch(rng)),
            _ => Self::Remove(key),
        }
    }

    /// A call on the whole of a map that holds up to `size` entries.
    pub fn on_map(rng: &mut Rng, size: usize) -> Self {
        match rng.u8(..40) {
            0..4 => Self::Iter,
            4..7 => Self::Keys,
            7..10 => Self::Values,
            10..13 => Self::ForEach,
            13..17 => Self::Retain(rng.u64(2..20)),
            17 => Self::Drain(rng.usize(..=size)),
            18 => Self::Clear,
            19..21 => Self::Reserve(rng.usize(..=2 * size)),
            21..27 => Self::ShrinkToFit,
            27..29 => Self::FinishResize,
            29..33 => Self::Pop(rng.usize(..=size / 8 + 1)),
            33..36 => Self::Find(rng.u64(..=size as u64)),
            36 => Self::GetOften(rng.u64(..=size as u64)),
            _ => Self::Clone,
        }
    }
}

#[derive(Clone, Default)]
pub struct Model(pub HashMap<u64, u64>);

impl Model {
    pub fn entries(&self) -> Vec<(u64, u64)> {
        sorted(self.0.clone())
    }

    /// Carries out `op`, and tells whether a map may answer it with `reply`.
    pub fn follows(&mut self, op: &Op, reply: &Reply) -> bool {
        match (op, reply) {
            (&Op::Pop(count), Reply::Entries(popped)) => {
                popped.len() == count.min(self.0.len())
                    && (popped.iter()).all(|(key, value)| self.0.remove(key) == Some(*value))
            }
            _ => self.apply(op) == *reply,
        }
    }

    pub fn apply(&mut self, op: &Op) -> Reply {
        let map = &mut self.0;
        match *op {
            Op::Insert(key, value) => Reply::Value(map.insert(key, value)),
            Op::TryInsert(key, value) => {
                let refused = map.contains_key(&key).then_some((key, value));
                map.entry(key).or_insert(value);
                Reply::Refused(refused)
            }
            Op::Get(key)
            | Op::GetOften(key)
            | Op::Read(key)
            | Op::ReadEntry(key)
            | Op::Find(key) => Reply::Value(map.get(&key).copied()),
            Op::ContainsKey(key) => Reply::Flag(map.contains_key(&key)),
            Op::GetOrInsertWith(key, value) | Op::GetOrCompute(key, value) => {
                Reply::Value(Some(*map.entry(key).or_insert(value)))
            }
            Op::Update(key, add) => Reply::Value(map.get_mut(&key).map(|value| {
                *value += add;
                *value
            })),
            Op::UpdateOrInsert(key, add) | Op::UpdateOrInsertWith(key, add) => {
                let entry = map.entry(key).and_modify(|value| *value += add);
                Reply::Value(Some(*entry.or_insert(add)))
            }
            Op::Compute(key, number) => {
                let old = map.get(&key).copied();
                Reply::Value(match choose(old, number, |value| value) {
                    Change::Keep => old,
                    Change::Put(value) => map.insert(key, value),
                    Change::Remove => map.remove(&key),
                })
            }
            Op::Remove(key) => Reply::Value(map.remove(&key)),
            Op::RemoveIf(key) | Op::RemoveEntryIf(key) => Reply::Value(match map.get(&key) {
                Some(&value) if is_odd(value) => map.remove(&key),
                _ => None,
            }),
            Op::Pop(count) => {
                assert!(
                    count >= map.len(),
                    "only `follows` can tell which entries go"
                );
                Reply::Entries(sorted(map.drain()))
            }
            Op::ReadMany(ref keys) => {
                Reply::Found(keys.iter().map(|k| (*k, map.get(k).copied())).collect())
            }
            Op::InsertMany(ref pairs) => {
                let before = map.len();
                map.extend(pairs.iter().copied());
                Reply::Count(map.len() - before)
            }
            Op::Extend(ref pairs) => {
                map.extend(pairs.iter().copied());
                Reply::Done
            }
            Op::Iter | Op::ForEach | Op::Clone => Reply::Entries(self.entries()),
            Op::Keys => Reply::Numbers(sorted(map.keys().copied())),
            Op::Values => Reply::Numbers(sorted(map.values().copied())),
            Op::Retain(modulus) => {
                map.retain(|&key, &mut value| is_kept(key, value, modulus));
                Reply::Done
            }
            Op::Drain(take) => Reply::Count(map.drain().take(take).count()),
            Op::Clear => {
                map.clear();
                Reply::Done
            }
            Op::Reserve(_) | Op::ShrinkToFit | Op::FinishResize => Reply::Done,
        }
    }
}
