//! Writing.
//!
//! A length-prefixed format needs the count before the entries, and `len` may be wrong by the time
//! that a walk ends. So a concurrent table is walked first, and what was met is written. A slow
//! output then holds no lock either.

use std::hash::{BuildHasher, Hash};

use serde::ser::{Error, Serialize, Serializer};

use super::record::record;
use super::replay::replay;
use super::tape::{Label, Tape};
use crate::probe::Probe;
use crate::{FrozenMap, FrozenSet, LockFreeMap, LockFreeSet, StripedMap, StripedSet};

/// Serialises the entries that one walk meets into a buffer, and then writes that, so the output
/// is well-formed whatever other threads do, and holds no lock however slow it is.
///
/// The `Serialize` of a key or value runs under its read lock, like a closure of
/// [`for_each`](StripedMap::for_each).
impl<K: Serialize + Hash + Eq, V: Serialize, S: BuildHasher> Serialize for StripedMap<K, V, S> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        let (mut tape, mut count) = (Tape::new(output.is_human_readable()), 0);
        let walked = self.try_for_each(|key, value| {
            count += 1;
            record(&mut tape, key)?;
            record(&mut tape, value)
        });
        walked.map_err(W::Error::custom)?;
        replay(Label::Map, Some(count), tape.nodes(), output)
    }
}

/// As for [`StripedMap`].
impl<T: Serialize + Hash + Eq, S: BuildHasher> Serialize for StripedSet<T, S> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        let mut tape = Tape::new(output.is_human_readable());
        self.try_for_each(|item| record(&mut tape, item))
            .map_err(W::Error::custom)?;
        replay(Label::Seq, Some(tape.nodes().count()), tape.nodes(), output)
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
