//! `compat::DashMap` as a map of the harness: each operation that can goes through guards.

use super::{Canary, Key, Map, Point, Striped};
use std::hash::Hash;
use tidemap::compat::{DashMap, Entry};
use tidemap::hash::Direct;
use tidemap::{Change, ConcurrentMap, Equivalent, Occupied, Stats, TryReserveError};

/// It walks with `iter_mut` if `WRITING`, and otherwise with `iter`.
pub struct Guarded<const WRITING: bool = false>(pub DashMap<Key, Canary, Direct>);

impl<const WRITING: bool> Map for Guarded<WRITING> {
    const RESIZING: &[Point] = Striped::RESIZING;
    const STALE_LOADS: Option<usize> = Striped::STALE_LOADS;
    const READS_LEAVE_MARKS: bool = Striped::READS_LEAVE_MARKS;

    fn empty() -> Self {
        Self(Striped::empty().into())
    }

    fn prepare_thread() {
        Striped::prepare_thread();
    }
}

/// The key that the harness passed as `key`, which guards want by its own type.
fn own(key: &(impl Equivalent<Key> + ?Sized)) -> Key {
    (0..=u8::MAX)
        .map(Key)
        .find(|own| key.equivalent(own))
        .unwrap()
}

/// Methods that have no counterpart with guards.
macro_rules! forward {
    ($(fn $name:ident[$($generics:tt)*]($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        fn $name<$($generics)*>(&self, $($argument: $type),*) -> $result {
            self.0.as_striped().$name($($argument),*)
        }
    )*};
}

impl<const WRITING: bool> ConcurrentMap<Key, Canary> for Guarded<WRITING> {
    fn insert(&self, key: Key, value: Canary) -> Option<Canary> {
        match self.0.entry(key) {
            Entry::Occupied(mut entry) => Some(entry.insert(value)),
            Entry::Vacant(entry) => {
                entry.insert(value);
                None
            }
        }
    }

    fn read<Q: Hash + Equivalent<Key> + ?Sized, R>(
        &self,
        key: &Q,
        look: impl FnOnce(&Canary) -> R,
    ) -> Option<R> {
        self.0.get(&own(key)).map(|entry| look(&entry))
    }

    /// It reads the result after a downgrade, so no other write may come between.
    fn update<Q: Hash + Equivalent<Key> + ?Sized>(
        &self,
        key: &Q,
        mut next: impl FnMut(&Canary) -> Canary,
    ) -> Option<Canary> {
        let mut entry = self.0.get_mut(&own(key))?;
        *entry = next(&entry);
        Some(entry.downgrade().clone())
    }

    fn remove<Q: Hash + Equivalent<Key> + ?Sized>(&self, key: &Q) -> Option<Canary> {
        self.0
            .remove_if(&own(key), |_, _| true)
            .map(|(_, value)| value)
    }

    /// It keeps every item, and reads them only when the walk is over.
    fn iter(&self) -> impl Iterator<Item = (Key, Canary)> {
        let copy = |(key, value): (&Key, &Canary)| (*key, value.clone());
        let copies: Vec<_> = match WRITING {
            true => Vec::from_iter(self.0.iter_mut())
                .iter()
                .map(|item| copy(item.pair()))
                .collect(),
            false => Vec::from_iter(self.0.iter())
                .iter()
                .map(|item| copy(item.pair()))
                .collect(),
        };
        copies.into_iter()
    }

    forward! {
        fn try_insert[](key: Key, value: Canary) -> Result<(), Occupied<Key, Canary>>;
        fn get[Q: Hash + Equivalent<Key> + ?Sized](key: &Q) -> Option<Canary>;
        fn contains_key[Q: Hash + Equivalent<Key> + ?Sized](key: &Q) -> bool;
        fn get_or_insert_with[](key: Key, make: impl FnOnce() -> Canary) -> Canary;
        fn update_or_insert[](key: Key, next: impl FnMut(&Canary) -> Canary, first: Canary) -> Canary;
        fn compute[](key: Key, decide: impl FnMut(Option<&Canary>) -> Change<Canary>) -> Option<Canary>;
        fn remove_if[Q: Hash + Equivalent<Key> + ?Sized](key: &Q, unwanted: impl FnMut(&Canary) -> bool) -> Option<Canary>;
        fn read_many['k, Q: Hash + Equivalent<Key> + ?Sized + 'k](keys: impl IntoIterator<Item = &'k Q>, look: impl FnMut(&'k Q, Option<&Canary>)) -> ();
        fn insert_many[](pairs: impl IntoIterator<Item = (Key, Canary)>) -> usize;
        fn keys[]() -> impl Iterator<Item = Key>;
        fn values[]() -> impl Iterator<Item = Canary>;
        fn drain[]() -> impl Iterator<Item = (Key, Canary)>;
        fn for_each[](look: impl FnMut(&Key, &Canary)) -> ();
        fn retain[](keep: impl FnMut(&Key, &Canary) -> bool) -> ();
        fn clear[]() -> ();
        fn len[]() -> usize;
        fn is_empty[]() -> bool;
        fn capacity[]() -> usize;
        fn stats[]() -> Stats;
        fn reserve[](additional: usize) -> ();
        fn try_reserve[](additional: usize) -> Result<(), TryReserveError>;
        fn shrink_to_fit[]() -> ();
        fn finish_resize[]() -> ();
    }
}
