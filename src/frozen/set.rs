//! The frozen set, a [`FrozenMap`] without values.

use std::collections::HashSet;
use std::fmt;
use std::hash::Hash;

use equivalent::Equivalent;

use super::error::FreezeError;
use super::iter::{IntoKeys, Keys};
use super::map::FrozenMap;
use crate::stats::Stats;

/// A fixed set with look-ups in constant time in the worst case. See [`FrozenMap`] for the costs.
///
/// ```
/// use tidemap::FrozenSet;
///
/// let keywords = FrozenSet::try_from_iter(["fn", "let", "match"])?;
/// assert!(keywords.contains("let"));
/// assert!(!keywords.contains("var"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct FrozenSet<T> {
    pub(crate) map: FrozenMap<T, ()>,
}

impl<T> FrozenSet<T> {
    /// Builds a set in expected linear time. Of equal items it keeps the first.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// assert_eq!(FrozenSet::try_from_iter([1, 2, 1]).unwrap().len(), 2);
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`FrozenMap::try_from_iter`]. [`FreezeError::into_keys`] hands the items back.
    pub fn try_from_iter(items: impl IntoIterator<Item = T>) -> Result<Self, FreezeError<T>>
    where
        T: Hash + Eq,
    {
        FrozenMap::try_from_iter(items.into_iter().map(|item| (item, ()))).map(|map| Self { map })
    }

    /// Like [`try_from_iter`](Self::try_from_iter), with the same layout and order in every run.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let build = || FrozenSet::try_from_iter_with_seed(0..100, 7).unwrap();
    /// assert!(build().iter().eq(build().iter()));
    /// ```
    ///
    /// # Errors
    ///
    /// As for `try_from_iter`.
    pub fn try_from_iter_with_seed(
        items: impl IntoIterator<Item = T>,
        seed: u64,
    ) -> Result<Self, FreezeError<T>>
    where
        T: Hash + Eq,
    {
        FrozenMap::try_from_iter_with_seed(items.into_iter().map(|item| (item, ())), seed)
            .map(|map| Self { map })
    }

    /// Whether the set has `item`.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let set = FrozenSet::try_from([1, 2, 3]).unwrap();
    /// assert!(set.contains(&2));
    /// ```
    #[inline]
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.contains_key(item)
    }

    /// The stored item that equals `item`.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let set = FrozenSet::try_from([1, 2, 3]).unwrap();
    /// assert_eq!(set.get(&2), Some(&2));
    /// ```
    #[inline]
    pub fn get<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<&T> {
        self.map.get_key_value(item).map(|(item, ())| item)
    }

    /// The number of items.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let set = FrozenSet::try_from([1, 2, 3]).unwrap();
    /// assert_eq!(set.len(), 3);
    /// ```
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Whether there are no items.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// assert!(FrozenSet::<u8>::default().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// The items, in an arbitrary order.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let set = FrozenSet::try_from([1, 2, 3]).unwrap();
    /// assert_eq!(set.iter().sum::<i32>(), 6);
    /// ```
    pub fn iter(&self) -> Keys<'_, T, ()> {
        self.map.keys()
    }

    /// Whether `other` has every item of this set.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let set = FrozenSet::try_from([1, 2, 3]).unwrap();
    /// assert!(set.is_subset(&(0..10).collect()));
    /// ```
    pub fn is_subset(&self, other: &Self) -> bool
    where
        T: Hash + Eq,
    {
        self.len() <= other.len() && self.iter().all(|item| other.contains(item))
    }

    /// Whether this set has every item of `other`.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let set = FrozenSet::try_from([1, 2, 3]).unwrap();
    /// assert!(set.is_superset(&(1..3).collect()));
    /// ```
    pub fn is_superset(&self, other: &Self) -> bool
    where
        T: Hash + Eq,
    {
        other.is_subset(self)
    }

    /// Whether the sets have no item in common. It walks the smaller one.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let set = FrozenSet::try_from([1, 2, 3]).unwrap();
    /// assert!(set.is_disjoint(&(4..10).collect()));
    /// ```
    pub fn is_disjoint(&self, other: &Self) -> bool
    where
        T: Hash + Eq,
    {
        let (small, large) = if self.len() <= other.len() {
            (self, other)
        } else {
            (other, self)
        };
        !small.iter().any(|item| large.contains(item))
    }

    /// Surveys the index, as [`FrozenMap::stats`] does.
    ///
    /// ```
    /// # use tidemap::FrozenSet;
    /// let set = FrozenSet::try_from([1, 2, 3]).unwrap();
    /// assert_eq!(set.stats().entries, 3);
    /// ```
    pub fn stats(&self) -> Stats {
        self.map.stats()
    }
}

impl<T> Default for FrozenSet<T> {
    fn default() -> Self {
        Self {
            map: FrozenMap::default(),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for FrozenSet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

impl<T: Hash + Eq> PartialEq for FrozenSet<T> {
    fn eq(&self, other: &Self) -> bool {
        self.map == other.map
    }
}

impl<T: Hash + Eq> Eq for FrozenSet<T> {}

impl<T: Hash + Eq> FromIterator<T> for FrozenSet<T> {
    /// # Panics
    ///
    /// Where [`FrozenSet::try_from_iter`] gives an error.
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self {
            map: items.into_iter().map(|item| (item, ())).collect(),
        }
    }
}

impl<T: Hash + Eq, const N: usize> TryFrom<[T; N]> for FrozenSet<T> {
    type Error = FreezeError<T>;

    fn try_from(items: [T; N]) -> Result<Self, Self::Error> {
        Self::try_from_iter(items)
    }
}

impl<T: Hash + Eq, S> TryFrom<HashSet<T, S>> for FrozenSet<T> {
    type Error = FreezeError<T>;

    fn try_from(set: HashSet<T, S>) -> Result<Self, Self::Error> {
        Self::try_from_iter(set)
    }
}

impl<T> IntoIterator for FrozenSet<T> {
    type Item = T;
    type IntoIter = IntoKeys<T, ()>;

    fn into_iter(self) -> IntoKeys<T, ()> {
        self.map.into_keys()
    }
}

impl<'a, T> IntoIterator for &'a FrozenSet<T> {
    type Item = &'a T;
    type IntoIter = Keys<'a, T, ()>;

    fn into_iter(self) -> Keys<'a, T, ()> {
        self.iter()
    }
}
