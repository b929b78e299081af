//! Views of one key's place in a [`StripedMap`](super::StripedMap), shaped like std's.

use super::map::take_parked;
use super::raw::{Occupied, Place, Vacant};
use std::{fmt, mem};

/// What an entry removed or did not use, kept until the lock is released.
pub(super) struct Leftovers<K, V> {
    key: Option<K>,
    value: Option<V>,
}

impl<K, V> Default for Leftovers<K, V> {
    fn default() -> Self {
        Self {
            key: None,
            value: None,
        }
    }
}

/// A key's place in the map, from [`StripedMap::entry`](super::StripedMap::entry).
///
/// ```
/// use tidemap::{Entry, StripedMap};
///
/// let map = StripedMap::new();
/// let toggle = |key| {
///     map.entry(key, |entry| match entry {
///         Entry::Occupied(present) => present.remove(),
///         Entry::Vacant(absent) => *absent.insert(()),
///     })
/// };
/// ["a", "b", "a"].map(toggle);
/// assert_eq!(map.keys().collect::<Vec<_>>(), ["b"]);
/// ```
#[derive(Debug)]
pub enum Entry<'a, K, V> {
    /// The key is present.
    Occupied(OccupiedEntry<'a, K, V>),
    /// The key is absent.
    Vacant(VacantEntry<'a, K, V>),
}

/// A borrowed key's place in the map, from
/// [`StripedMap::entry_ref`](super::StripedMap::entry_ref), which has an example.
#[derive(Debug)]
pub enum EntryRef<'a, K, Q: ?Sized, V> {
    /// The key is present.
    Occupied(OccupiedEntry<'a, K, V>),
    /// The key is absent.
    Vacant(VacantEntryRef<'a, K, Q, V>),
}

/// The place of a key that is present.
pub struct OccupiedEntry<'a, K, V> {
    found: Occupied<'a, (K, V)>,
    leftovers: &'a mut Leftovers<K, V>,
}

/// The place of a key that is absent.
pub struct VacantEntry<'a, K, V> {
    vacant: Vacant<'a, (K, V)>,
    key: &'a mut Option<K>,
    leftovers: &'a mut Leftovers<K, V>,
}

/// The place of a borrowed key that is absent.
pub struct VacantEntryRef<'a, K, Q: ?Sized, V> {
    vacant: Vacant<'a, (K, V)>,
    key: &'a Q,
    leftovers: &'a mut Leftovers<K, V>,
}

impl<'a, K, V> Entry<'a, K, V> {
    #[inline]
    pub(super) fn new(
        place: Place<'a, (K, V)>,
        key: &'a mut Option<K>,
        leftovers: &'a mut Leftovers<K, V>,
    ) -> Self {
        match place {
            Place::Occupied(found) => Self::Occupied(OccupiedEntry { found, leftovers }),
            Place::Vacant(vacant) => Self::Vacant(VacantEntry {
                vacant,
                key,
                leftovers,
            }),
        }
    }

    /// The key.
    pub fn key(&self) -> &K {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// The value, after inserting `default` if the key was absent.
    #[inline]
    pub fn or_insert(self, default: V) -> &'a mut V {
        match self {
            Self::Occupied(entry) => {
                entry.leftovers.value = Some(default);
                entry.into_mut()
            }
            Self::Vacant(entry) => entry.insert(default),
        }
    }

    /// The value, after inserting `make()` if the key was absent.
    #[inline]
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> &'a mut V {
        self.or_insert_with_key(|_| make())
    }

    /// The value, after inserting `make(key)` if the key was absent.
    #[inline]
    pub fn or_insert_with_key(self, make: impl FnOnce(&K) -> V) -> &'a mut V {
        match self {
            Self::Occupied(entry) => entry.into_mut(),
            Self::Vacant(entry) => {
                let value = make(entry.key());
                entry.insert(value)
            }
        }
    }

    /// The value, after inserting what `make` returns if the key was absent.
    ///
    /// # Errors
    /// That of `make`. Nothing is inserted then.
    pub fn or_try_insert_with<E>(
        self,
        make: impl FnOnce() -> Result<V, E>,
    ) -> Result<&'a mut V, E> {
        match self {
            Self::Occupied(entry) => Ok(entry.into_mut()),
            Self::Vacant(entry) => Ok(entry.insert(make()?)),
        }
    }

    /// The value, after inserting the default if the key was absent.
    #[inline]
    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }

    /// Lets `change` alter the value if the key is present.
    #[inline]
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(entry.get_mut());
        }
        self
    }

    /// Stores `value`, whether or not the key was present.
    pub fn insert_entry(self, value: V) -> OccupiedEntry<'a, K, V> {
        match self {
            Self::Occupied(mut entry) => {
                entry.leftovers.value = Some(entry.insert(value));
                entry
            }
            Self::Vacant(entry) => entry.insert_entry(value),
        }
    }
}

impl<'a, K, Q: ?Sized, V> EntryRef<'a, K, Q, V> {
    #[inline]
    pub(super) fn new(
        place: Place<'a, (K, V)>,
        key: &'a Q,
        leftovers: &'a mut Leftovers<K, V>,
    ) -> Self {
        match place {
            Place::Occupied(found) => Self::Occupied(OccupiedEntry { found, leftovers }),
            Place::Vacant(vacant) => Self::Vacant(VacantEntryRef {
                vacant,
                key,
                leftovers,
            }),
        }
    }
}

impl<'a, K, Q: ToOwned<Owned: Into<K>> + ?Sized, V> EntryRef<'a, K, Q, V> {
    /// The value, after inserting `default` if the key was absent.
    #[inline]
    pub fn or_insert(self, default: V) -> &'a mut V {
        match self {
            Self::Occupied(entry) => {
                entry.leftovers.value = Some(default);
                entry.into_mut()
            }
            Self::Vacant(entry) => entry.insert(default),
        }
    }

    /// The value, after inserting `make()` if the key was absent.
    #[inline]
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> &'a mut V {
        self.or_insert_with_key(|_| make())
    }

    /// The value, after inserting `make(key)` if the key was absent.
    #[inline]
    pub fn or_insert_with_key(self, make: impl FnOnce(&Q) -> V) -> &'a mut V {
        match self {
            Self::Occupied(entry) => entry.into_mut(),
            Self::Vacant(entry) => {
                let value = make(entry.key());
                entry.insert(value)
            }
        }
    }

    /// The value, after inserting what `make` returns if the key was absent.
    ///
    /// # Errors
    /// That of `make`. Nothing is inserted then.
    pub fn or_try_insert_with<E>(
        self,
        make: impl FnOnce() -> Result<V, E>,
    ) -> Result<&'a mut V, E> {
        match self {
            Self::Occupied(entry) => Ok(entry.into_mut()),
            Self::Vacant(entry) => Ok(entry.insert(make()?)),
        }
    }

    /// The value, after inserting the default if the key was absent.
    #[inline]
    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }

    /// Lets `change` alter the value if the key is present.
    #[inline]
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(entry.get_mut());
        }
        self
    }

    /// Stores `value`, whether or not the key was present.
    pub fn insert_entry(self, value: V) -> OccupiedEntry<'a, K, V> {
        match self {
            Self::Occupied(mut entry) => {
                entry.leftovers.value = Some(entry.insert(value));
                entry
            }
            Self::Vacant(entry) => entry.insert_entry(value),
        }
    }
}

impl<'a, K, V> OccupiedEntry<'a, K, V> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        &self.found.get().0
    }

    /// The value.
    pub fn get(&self) -> &V {
        &self.found.get().1
    }

    /// The value, to change.
    pub fn get_mut(&mut self) -> &mut V {
        &mut self.found.get_mut().1
    }

    /// The value, to change for the rest of the closure.
    pub fn into_mut(self) -> &'a mut V {
        &mut self.found.into_mut().1
    }

    /// Stores `value`, and returns the one that it replaced.
    pub fn insert(&mut self, value: V) -> V {
        mem::replace(self.get_mut(), value)
    }

    /// Removes the entry, and returns its value.
    pub fn remove(self) -> V {
        let (key, value) = self.found.remove();
        self.leftovers.key = Some(key);
        value
    }

    /// Removes the entry, and returns it.
    pub fn remove_entry(self) -> (K, V) {
        self.found.remove()
    }
}

impl<'a, K, V> VacantEntry<'a, K, V> {
    /// The key that would be inserted.
    pub fn key(&self) -> &K {
        self.key
            .as_ref()
            .expect("only a method that consumes the entry takes the key")
    }

    /// Gives the key back, and inserts nothing.
    pub fn into_key(self) -> K {
        take_parked(self.key)
    }

    /// Inserts the key with `value`.
    #[inline]
    pub fn insert(self, value: V) -> &'a mut V {
        self.insert_entry(value).into_mut()
    }

    /// Inserts the key with `value`, and returns the place that it now occupies.
    #[inline]
    pub fn insert_entry(self, value: V) -> OccupiedEntry<'a, K, V> {
        OccupiedEntry {
            found: self.vacant.insert((take_parked(self.key), value)),
            leftovers: self.leftovers,
        }
    }
}

impl<'a, K, Q: ?Sized, V> VacantEntryRef<'a, K, Q, V> {
    /// The borrowed key.
    pub fn key(&self) -> &'a Q {
        self.key
    }
}

impl<'a, K, Q: ToOwned<Owned: Into<K>> + ?Sized, V> VacantEntryRef<'a, K, Q, V> {
    /// Inserts an owned copy of the key with `value`.
    #[inline]
    pub fn insert(self, value: V) -> &'a mut V {
        self.insert_entry(value).into_mut()
    }

    /// Inserts an owned copy of the key with `value`, and returns the place that it now occupies.
    #[inline]
    pub fn insert_entry(self, value: V) -> OccupiedEntry<'a, K, V> {
        // Parked while `to_owned`, which may panic, runs.
        self.leftovers.value = Some(value);
        let entry = (
            self.key.to_owned().into(),
            take_parked(&mut self.leftovers.value),
        );
        OccupiedEntry {
            found: self.vacant.insert(entry),
            leftovers: self.leftovers,
        }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for OccupiedEntry<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OccupiedEntry")
            .field(self.key())
            .field(self.get())
            .finish()
    }
}

impl<K: fmt::Debug, V> fmt::Debug for VacantEntry<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntry").field(self.key()).finish()
    }
}

impl<K, Q: fmt::Debug + ?Sized, V> fmt::Debug for VacantEntryRef<'_, K, Q, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntryRef").field(&self.key).finish()
    }
}
