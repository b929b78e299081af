//! Guards on one entry.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use crate::striped::guard;

/// An entry under its stripe's read lock, from [`DashMap::get`](crate::compat::DashMap::get).
///
/// ```
/// # use tidemap::compat::DashMap;
/// let map = DashMap::<_, _>::from_iter([("a", 1)]);
/// let entry = map.get("a").unwrap();
/// assert_eq!(entry.pair(), (&"a", &1));
/// assert_eq!(*entry + 1, 2);
/// ```
pub struct Ref<'a, K, V>(pub(crate) guard::Ref<'a, K, V>);

impl<'a, K, V> Ref<'a, K, V> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// The value.
    pub fn value(&self) -> &V {
        self.pair().1
    }

    /// The key and the value.
    pub fn pair(&self) -> (&K, &V) {
        self.0.pair()
    }

    /// Narrows the guard to the part of the value that `part` picks.
    pub fn map<F, T: ?Sized>(self, part: F) -> MappedRef<'a, K, V, T>
    where
        F: FnOnce(&V) -> &T,
    {
        MappedRef(self.0.map(part), PhantomData)
    }

    /// [`map`](Self::map) for a part that may be missing.
    ///
    /// # Errors
    /// Hands the guard back if it is.
    pub fn try_map<F, T: ?Sized>(self, part: F) -> Result<MappedRef<'a, K, V, T>, Self>
    where
        F: FnOnce(&V) -> Option<&T>,
    {
        self.0
            .try_map(part)
            .map(|part| MappedRef(part, PhantomData))
            .map_err(Self)
    }
}

impl<K, V> Deref for Ref<'_, K, V> {
    type Target = V;

    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Ref<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug(f, "Ref", self.pair())
    }
}

/// An entry under its stripe's write lock, from [`DashMap::get_mut`](crate::compat::DashMap::get_mut).
///
/// ```
/// # use tidemap::compat::DashMap;
/// let map = DashMap::<_, _>::from_iter([("a", 1)]);
/// let mut entry = map.get_mut("a").unwrap();
/// *entry += 1;
/// let entry = entry.downgrade();
/// assert_eq!(*entry, *map.get("a").unwrap());
/// ```
pub struct RefMut<'a, K, V>(pub(crate) guard::RefMut<'a, K, V>);

impl<'a, K, V> RefMut<'a, K, V> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// The value.
    pub fn value(&self) -> &V {
        self.pair().1
    }

    /// The key and the value.
    pub fn pair(&self) -> (&K, &V) {
        self.0.pair()
    }

    /// The value, to change.
    pub fn value_mut(&mut self) -> &mut V {
        self.pair_mut().1
    }

    /// The key, and the value to change.
    pub fn pair_mut(&mut self) -> (&K, &mut V) {
        self.0.pair_mut()
    }

    /// Turns the write lock into a read lock, with no other writer in between.
    pub fn downgrade(self) -> Ref<'a, K, V> {
        Ref(self.0.downgrade())
    }

    /// Narrows the guard to the part of the value that `part` picks.
    pub fn map<F, T: ?Sized>(self, part: F) -> MappedRefMut<'a, K, V, T>
    where
        F: FnOnce(&mut V) -> &mut T,
    {
        MappedRefMut(self.0.map(part), PhantomData)
    }

    /// [`map`](Self::map) for a part that may be missing.
    ///
    /// # Errors
    /// Hands the guard back if it is.
    pub fn try_map<F, T: ?Sized>(self, part: F) -> Result<MappedRefMut<'a, K, V, T>, Self>
    where
        F: FnOnce(&mut V) -> Option<&mut T>,
    {
        self.0
            .try_map(part)
            .map(|part| MappedRefMut(part, PhantomData))
            .map_err(Self)
    }
}

impl<K, V> Deref for RefMut<'_, K, V> {
    type Target = V;

    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V> DerefMut for RefMut<'_, K, V> {
    fn deref_mut(&mut self) -> &mut V {
        self.value_mut()
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for RefMut<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug(f, "RefMut", self.pair())
    }
}

/// A [`Ref`] narrowed to a part `T` of the value.
///
/// ```
/// # use tidemap::compat::DashMap;
/// let map = DashMap::<_, _>::from_iter([("a", (1, vec![2]))]);
/// let list = map.get("a").unwrap().map(|pair| &pair.1);
/// let list = list.try_map(|list| list.get(5)).unwrap_err();
/// assert_eq!(list.pair(), (&"a", &vec![2]));
/// ```
pub struct MappedRef<'a, K, V, T: ?Sized>(guard::Ref<'a, K, T>, PhantomData<&'a V>);

impl<'a, K, V, T: ?Sized> MappedRef<'a, K, V, T> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// The value.
    pub fn value(&self) -> &T {
        self.pair().1
    }

    /// The key and the value.
    pub fn pair(&self) -> (&K, &T) {
        self.0.pair()
    }

    /// Narrows the guard to the part of the value that `part` picks.
    pub fn map<F, U: ?Sized>(self, part: F) -> MappedRef<'a, K, V, U>
    where
        F: FnOnce(&T) -> &U,
    {
        MappedRef(self.0.map(part), PhantomData)
    }

    /// [`map`](Self::map) for a part that may be missing.
    ///
    /// # Errors
    /// Hands the guard back if it is.
    pub fn try_map<F, U: ?Sized>(self, part: F) -> Result<MappedRef<'a, K, V, U>, Self>
    where
        F: FnOnce(&T) -> Option<&U>,
    {
        self.0
            .try_map(part)
            .map(|part| MappedRef(part, PhantomData))
            .map_err(|whole| Self(whole, PhantomData))
    }
}

impl<K, V, T: ?Sized> Deref for MappedRef<'_, K, V, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value()
    }
}

impl<K: fmt::Debug, V, T: fmt::Debug + ?Sized> fmt::Debug for MappedRef<'_, K, V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug(f, "MappedRef", self.pair())
    }
}

impl<K, V, T: fmt::Display + ?Sized> fmt::Display for MappedRef<'_, K, V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

impl<K, V, T: AsRef<U> + ?Sized, U: ?Sized> AsRef<U> for MappedRef<'_, K, V, T> {
    fn as_ref(&self) -> &U {
        self.value().as_ref()
    }
}

/// A [`RefMut`] narrowed to a part `T` of the value.
///
/// ```
/// # use tidemap::compat::DashMap;
/// let map = DashMap::<_, _>::from_iter([("a", (1, vec![2]))]);
/// map.get_mut("a").unwrap().map(|pair| &mut pair.1).push(3);
/// assert_eq!(map.get("a").unwrap().1, [2, 3]);
/// ```
pub struct MappedRefMut<'a, K, V, T: ?Sized>(guard::RefMut<'a, K, T>, PhantomData<&'a V>);

impl<'a, K, V, T: ?Sized> MappedRefMut<'a, K, V, T> {
    /// The key, as it is stored.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// The value.
    pub fn value(&self) -> &T {
        self.pair().1
    }

    /// The key and the value.
    pub fn pair(&self) -> (&K, &T) {
        self.0.pair()
    }

    /// The value, to change.
    pub fn value_mut(&mut self) -> &mut T {
        self.pair_mut().1
    }

    /// The key, and the value to change.
    pub fn pair_mut(&mut self) -> (&K, &mut T) {
        self.0.pair_mut()
    }

    /// Narrows the guard to the part of the value that `part` picks.
    pub fn map<F, U: ?Sized>(self, part: F) -> MappedRefMut<'a, K, V, U>
    where
        F: FnOnce(&mut T) -> &mut U,
    {
        MappedRefMut(self.0.map(part), PhantomData)
    }

    /// [`map`](Self::map) for a part that may be missing.
    ///
    /// # Errors
    /// Hands the guard back if it is.
    pub fn try_map<F, U: ?Sized>(self, part: F) -> Result<MappedRefMut<'a, K, V, U>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut U>,
    {
        self.0
            .try_map(part)
            .map(|part| MappedRefMut(part, PhantomData))
            .map_err(|whole| Self(whole, PhantomData))
    }
}

impl<K, V, T: ?Sized> Deref for MappedRefMut<'_, K, V, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value()
    }
}

impl<K, V, T: ?Sized> DerefMut for MappedRefMut<'_, K, V, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value_mut()
    }
}

impl<K: fmt::Debug, V, T: fmt::Debug + ?Sized> fmt::Debug for MappedRefMut<'_, K, V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug(f, "MappedRefMut", self.pair())
    }
}

pub(in crate::compat) fn debug<K: fmt::Debug, V: fmt::Debug + ?Sized>(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    (key, value): (&K, &V),
) -> fmt::Result {
    f.debug_struct(name)
        .field("k", key)
        .field("v", &value)
        .finish()
}
