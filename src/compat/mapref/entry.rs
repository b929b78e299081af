//! A key's place in a map, under its stripe's write lock.
//!
//! A key or value that a method here does not use, and that the guard it returns does not keep, is
//! dropped under that lock. Its `Drop` must not use the map.

use std::mem;

use super::one::RefMut;
use crate::striped::guard::{OccupiedGuard, PlaceGuard, VacantGuard};

/// A key's place, from [`DashMap::entry`](crate::compat::DashMap::entry).
///
/// ```
/// # use tidemap::compat::DashMap;
/// let counts = DashMap::new();
/// for word in ["ebb", "flow", "ebb"] {
///     counts.entry(word).and_modify(|n| *n += 1).or_insert(1);
/// }
/// assert_eq!(*counts.get("ebb").unwrap(), 2);
/// ```
pub enum Entry<'a, K, V> {
    /// The key is present.
    Occupied(OccupiedEntry<'a, K, V>),
    /// The key is absent.
    Vacant(VacantEntry<'a, K, V>),
}

/// The place of a key that is present.
///
/// ```
/// # use tidemap::compat::{DashMap, Entry};
/// let map = DashMap::<_, _>::from_iter([("a", 1)]);
/// let Entry::Occupied(mut entry) = map.entry("a") else { panic!() };
/// assert_eq!(entry.insert(2), 1);
/// assert_eq!(entry.remove_entry(), ("a", 2));
/// ```
pub struct OccupiedEntry<'a, K, V> {
    // First, so that the key is dropped after unlocking.
    place: OccupiedGuard<'a, K, V>,
    key: K,
}

/// The place of a key that is absent.
///
/// ```
/// # use tidemap::compat::{DashMap, Entry};
/// let map = DashMap::new();
/// let Entry::Vacant(entry) = map.entry("a") else { panic!() };
/// assert_eq!(*entry.insert(1), 1);
/// ```
pub struct VacantEntry<'a, K, V> {
    place: VacantGuard<'a, K, V>,
    key: K,
}

impl<'a, K, V> Entry<'a, K, V> {
    #[inline]
    pub(in crate::compat) fn new(place: PlaceGuard<'a, K, V>, key: K) -> Self {
        match place {
            PlaceGuard::Occupied(place) => Self::Occupied(OccupiedEntry { place, key }),
            PlaceGuard::Vacant(place) => Self::Vacant(VacantEntry { place, key }),
        }
    }

    /// The key: the stored one if it is present.
    pub fn key(&self) -> &K {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// Gives back the key that was asked for, and changes nothing.
    pub fn into_key(self) -> K {
        match self {
            Self::Occupied(entry) => entry.into_key(),
            Self::Vacant(entry) => entry.into_key(),
        }
    }

    /// Lets `change` alter the value if the key is present.
    #[inline]
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(entry.get_mut());
        }
        self
    }

    /// The entry, after inserting the default if the key was absent.
    #[inline]
    pub fn or_default(self) -> RefMut<'a, K, V>
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }

    /// The entry, after inserting `value` if the key was absent.
    #[inline]
    pub fn or_insert(self, value: V) -> RefMut<'a, K, V> {
        self.or_insert_with(|| value)
    }

    /// The entry, after inserting `make()` if the key was absent.
    #[inline]
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> RefMut<'a, K, V> {
        match self {
            Self::Occupied(entry) => entry.into_ref(),
            Self::Vacant(entry) => entry.insert(make()),
        }
    }

    /// [`or_insert_with`](Self::or_insert_with) with a `make` that can fail.
    ///
    /// # Errors
    /// That of `make`. Nothing is inserted then.
    pub fn or_try_insert_with<E>(
        self,
        make: impl FnOnce() -> Result<V, E>,
    ) -> Result<RefMut<'a, K, V>, E> {
        match self {
            Self::Occupied(entry) => Ok(entry.into_ref()),
            Self::Vacant(entry) => Ok(entry.insert(make()?)),
        }
    }

    /// Stores `value`, whether or not the key was present.
    pub fn insert(self, value: V) -> RefMut<'a, K, V> {
        match self {
            Self::Occupied(mut entry) => {
                entry.insert(value);
                entry.into_ref()
            }
            Self::Vacant(entry) => entry.insert(value),
        }
    }

    /// [`insert`](Self::insert) that returns the place, which keeps a clone of a key that was absent.
    pub fn insert_entry(self, value: V) -> OccupiedEntry<'a, K, V>
    where
        K: Clone,
    {
        match self {
            Self::Occupied(mut entry) => {
                entry.insert(value);
                entry
            }
            Self::Vacant(entry) => entry.insert_entry(value),
        }
    }
}

impl<'a, K, V> OccupiedEntry<'a, K, V> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        &self.place.entry().0
    }

    /// Gives back the key that was asked for, and changes nothing.
    pub fn into_key(self) -> K {
        self.key
    }

    /// The value.
    pub fn get(&self) -> &V {
        &self.place.entry().1
    }

    /// The value, to change.
    pub fn get_mut(&mut self) -> &mut V {
        &mut self.place.entry_mut().1
    }

    /// Stores `value`, and returns the one that it replaced.
    pub fn insert(&mut self, value: V) -> V {
        mem::replace(self.get_mut(), value)
    }

    /// A guard on the entry, under the same lock.
    #[inline]
    pub fn into_ref(self) -> RefMut<'a, K, V> {
        drop(self.key);
        RefMut(self.place.into_ref())
    }

    /// Removes the entry, and returns its value.
    pub fn remove(self) -> V {
        self.remove_entry().1
    }

    /// Removes the entry, and returns it.
    pub fn remove_entry(self) -> (K, V) {
        self.place.remove()
    }

    /// Stores the key that was asked for with `value`, and returns the entry that they replaced.
    pub fn replace_entry(mut self, value: V) -> (K, V) {
        mem::replace(self.place.entry_mut(), (self.key, value))
    }
}

impl<'a, K, V> VacantEntry<'a, K, V> {
    /// The key that would be inserted.
    pub fn key(&self) -> &K {
        &self.key
    }

    /// Gives the key back, and inserts nothing.
    pub fn into_key(self) -> K {
        self.key
    }

    /// Inserts the key with `value`.
    #[inline]
    pub fn insert(self, value: V) -> RefMut<'a, K, V> {
        RefMut(self.place.insert(self.key, value).into_ref())
    }

    /// Inserts a clone of the key with `value`, and returns the place that it now occupies.
    pub fn insert_entry(self, value: V) -> OccupiedEntry<'a, K, V>
    where
        K: Clone,
    {
        OccupiedEntry {
            place: self.place.insert(self.key.clone(), value),
            key: self.key,
        }
    }
}
