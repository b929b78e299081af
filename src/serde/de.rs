//! Reading. It ignores the length that the input claims: the tables grow with what really arrives.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use crate::probe::Probe;
use crate::{FrozenMap, FrozenSet, LockFreeMap, LockFreeSet, StripedMap, StripedSet};

/// Collects the pairs of a map, of type `T` into a `C`.
struct CollectPairs<T, C>(PhantomData<fn(T) -> C>);

/// The same for a sequence.
struct CollectItems<T, C>(PhantomData<fn(T) -> C>);

/// Collects what `next` reads, up to its end or its first error.
fn collect<T, C: FromIterator<T>, E>(
    mut next: impl FnMut() -> Result<Option<T>, E>,
) -> Result<C, E> {
    std::iter::from_fn(|| next().transpose()).fuse().collect()
}

impl<'de, K, V, C> Visitor<'de> for CollectPairs<(K, V), C>
where
    K: Deserialize<'de>,
    V: Deserialize<'de>,
    C: FromIterator<(K, V)>,
{
    type Value = C;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<C, A::Error> {
        collect(|| input.next_entry())
    }
}

impl<'de, T: Deserialize<'de>, C: FromIterator<T>> Visitor<'de> for CollectItems<T, C> {
    type Value = C;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<C, A::Error> {
        collect(|| input.next_element())
    }
}

/// A repeated key keeps its last value, as in std.
impl<'de, K, V, S> Deserialize<'de> for StripedMap<K, V, S>
where
    K: Deserialize<'de> + Hash + Eq,
    V: Deserialize<'de>,
    S: BuildHasher + Default,
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(CollectPairs(PhantomData))
    }
}

impl<'de, T, S> Deserialize<'de> for StripedSet<T, S>
where
    T: Deserialize<'de> + Hash + Eq,
    S: BuildHasher + Default,
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_seq(CollectItems(PhantomData))
    }
}

/// A repeated key keeps its last value, as in std.
impl<'de, K, V, S, P: Probe> Deserialize<'de> for LockFreeMap<K, V, S, P>
where
    K: Deserialize<'de> + Hash + Eq,
    V: Deserialize<'de>,
    S: BuildHasher + Default,
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(CollectPairs(PhantomData))
    }
}

impl<'de, T, S, P: Probe> Deserialize<'de> for LockFreeSet<T, S, P>
where
    T: Deserialize<'de> + Hash + Eq,
    S: BuildHasher + Default,
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_seq(CollectItems(PhantomData))
    }
}

/// A repeated key keeps its last value. Keys that cannot be frozen are an error.
impl<'de, K: Deserialize<'de> + Hash + Eq, V: Deserialize<'de>> Deserialize<'de>
    for FrozenMap<K, V>
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let pairs: Vec<_> = input.deserialize_map(CollectPairs(PhantomData))?;
        Self::try_from_iter(pairs).map_err(D::Error::custom)
    }
}

/// Items that cannot be frozen are an error.
impl<'de, T: Deserialize<'de> + Hash + Eq> Deserialize<'de> for FrozenSet<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let items: Vec<_> = input.deserialize_seq(CollectItems(PhantomData))?;
        Self::try_from_iter(items).map_err(D::Error::custom)
    }
}
