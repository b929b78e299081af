//! Serde's traits, with the wire shape of std's `HashMap` and `HashSet`.
//!
//! A length-prefixed format needs the count before the entries, and `len` may be wrong by the time
//! that a walk ends. So a concurrent table is walked first, and what was met is written. A slow
//! serializer then holds no lock either.
//!
//! Reading ignores the length that the input claims: the tables grow with what really arrives.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde::ser::{Serialize, Serializer};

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

macro_rules! deserialize {
    ($map:ident, $set:ident $(<$p:ident: $probe:path>)?) => {
        /// A repeated key keeps its last value, as in std.
        impl<'de, K, V, S $(, $p: $probe)?> Deserialize<'de> for $map<K, V, S $(, $p)?>
        where
            K: Deserialize<'de> + Hash + Eq,
            V: Deserialize<'de>,
            S: BuildHasher + Default,
        {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                input.deserialize_map(CollectPairs(PhantomData))
            }
        }

        impl<'de, T, S $(, $p: $probe)?> Deserialize<'de> for $set<T, S $(, $p)?>
        where
            T: Deserialize<'de> + Hash + Eq,
            S: BuildHasher + Default,
        {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                input.deserialize_seq(CollectItems(PhantomData))
            }
        }
    };
}

deserialize!(StripedMap, StripedSet);
deserialize!(LockFreeMap, LockFreeSet<P: Probe>);

/// Clones the entries that [`iter`](StripedMap::iter) meets and writes those, so the output is
/// well-formed whatever other threads do.
impl<K, V, S> Serialize for StripedMap<K, V, S>
where
    K: Serialize + Hash + Eq + Clone,
    V: Serialize + Clone,
    S: BuildHasher,
{
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        output.collect_map(Vec::from_iter(self))
    }
}

/// As for [`StripedMap`].
impl<T: Serialize + Hash + Eq + Clone, S: BuildHasher> Serialize for StripedSet<T, S> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        output.collect_seq(Vec::from_iter(self))
    }
}

/// Writes the entries that one walk meets, so the output is well-formed whatever other threads
/// do. It clones nothing, and stays [pinned](LockFreeMap::pin) until the last is written.
impl<K, V, S, P> Serialize for LockFreeMap<K, V, S, P>
where
    K: Serialize + Hash + Eq,
    V: Serialize,
    S: BuildHasher,
    P: Probe,
{
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        let view = self.pin();
        output.collect_map(Vec::from_iter(view.iter()))
    }
}

/// As for [`LockFreeMap`].
impl<T: Serialize + Hash + Eq, S: BuildHasher, P: Probe> Serialize for LockFreeSet<T, S, P> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        let view = self.pin();
        output.collect_seq(Vec::from_iter(view.iter()))
    }
}

impl<K: Serialize, V: Serialize> Serialize for FrozenMap<K, V> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        output.collect_map(self)
    }
}

impl<T: Serialize> Serialize for FrozenSet<T> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        output.collect_seq(self)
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
