//! Serde's traits. A guard is written as what it dereferences to.

use std::hash::{BuildHasher, Hash};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::mapref::multiple::{RefMulti, RefMutMulti};
use super::mapref::one::{MappedRef, MappedRefMut, Ref, RefMut};
use super::{DashMap, DashSet, setref};
use crate::{StripedMap, StripedSet};

impl<K: Serialize + Hash + Eq, V: Serialize, S: BuildHasher> Serialize for DashMap<K, V, S> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.map.serialize(output)
    }
}

impl<'de, K: Deserialize<'de> + Hash + Eq, V: Deserialize<'de>, S: BuildHasher + Default>
    Deserialize<'de> for DashMap<K, V, S>
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        StripedMap::deserialize(input).map(Self::around)
    }
}

impl<K: Serialize + Hash + Eq, S: BuildHasher> Serialize for DashSet<K, S> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.0.serialize(output)
    }
}

impl<'de, K: Deserialize<'de> + Hash + Eq, S: BuildHasher + Default> Deserialize<'de>
    for DashSet<K, S>
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        StripedSet::deserialize(input).map(Self)
    }
}

impl<K, V: Serialize> Serialize for Ref<'_, K, V> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.value().serialize(output)
    }
}

impl<K, V: Serialize> Serialize for RefMut<'_, K, V> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.value().serialize(output)
    }
}

impl<K, V: Serialize> Serialize for RefMulti<'_, K, V> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.value().serialize(output)
    }
}

impl<K, V: Serialize> Serialize for RefMutMulti<'_, K, V> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.value().serialize(output)
    }
}

impl<K, V, T: Serialize + ?Sized> Serialize for MappedRef<'_, K, V, T> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.value().serialize(output)
    }
}

impl<K, V, T: Serialize + ?Sized> Serialize for MappedRefMut<'_, K, V, T> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.value().serialize(output)
    }
}

impl<K: Serialize> Serialize for setref::one::Ref<'_, K> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.key().serialize(output)
    }
}

impl<K: Serialize> Serialize for setref::multiple::RefMulti<'_, K> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.key().serialize(output)
    }
}

#[cfg(feature = "rayon")]
impl<K, V: Serialize> Serialize for super::rayon::map::ParRef<'_, K, V> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.value().serialize(output)
    }
}

#[cfg(feature = "rayon")]
impl<K, V: Serialize> Serialize for super::rayon::map::ParRefMut<'_, K, V> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.value().serialize(output)
    }
}

#[cfg(feature = "rayon")]
impl<K: Serialize> Serialize for super::rayon::set::ParRef<'_, K> {
    fn serialize<W: Serializer>(&self, output: W) -> Result<W::Ok, W::Error> {
        self.key().serialize(output)
    }
}
