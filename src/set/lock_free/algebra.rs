//! The operations on two sets.
//!
//! Each walks clones of one set's items, and holds no pin of one while it uses the other. So the
//! sets may come in either order, or be the same set.

use std::hash::{BuildHasher, Hash};
use std::ops::{BitAnd, BitOr, BitXor, Sub};

use super::set::LockFreeSet;
use crate::probe::Probe;
use crate::set::iter::union;

/// None of these is a snapshot. An item that each set has, or lacks, throughout comes exactly once
/// if it belongs in the result, and so does an item of a union that one set has throughout.
impl<T: Hash + Eq + Clone, S: BuildHasher, P: Probe> LockFreeSet<T, S, P> {
    /// The items of this set that `other` lacks. The operator `-` collects them.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1, 2]).difference(&LockFreeSet::from([2, 3])).eq([1]));
    /// ```
    pub fn difference<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = T> + 'a {
        self.iter().filter(|item| !other.contains(item))
    }

    /// The items of exactly one set. The operator `^` collects them.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1, 2]).symmetric_difference(&LockFreeSet::from([2, 3])).eq([1, 3]));
    /// ```
    pub fn symmetric_difference<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = T> + 'a {
        self.difference(other).chain(other.difference(self))
    }

    /// The items of both sets, found by walking the smaller. The operator `&` collects them.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1, 2]).intersection(&LockFreeSet::from([2, 3])).eq([2]));
    /// ```
    pub fn intersection<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = T> + 'a {
        let (small, large) = if self.len() <= other.len() {
            (self, other)
        } else {
            (other, self)
        };
        small.iter().filter(|item| large.contains(item))
    }

    /// The items of either set. The operator `|` collects them.
    ///
    /// So that an item which changes sets meanwhile comes only once, the iterator keeps a clone of
    /// each item that it has yielded from this set.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert_eq!(LockFreeSet::from([1, 2]).union(&LockFreeSet::from([2, 3])).sum::<i32>(), 6);
    /// ```
    pub fn union<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = T> + 'a {
        union(self.iter(), other.iter())
    }

    /// Whether the sets have no item in common.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1, 2]).is_disjoint(&LockFreeSet::from([3])));
    /// ```
    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.intersection(other).next().is_none()
    }

    /// Whether `other` has every item of this set.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1]).is_subset(&LockFreeSet::from([1, 2])));
    /// ```
    pub fn is_subset(&self, other: &Self) -> bool {
        self.difference(other).next().is_none()
    }

    /// Whether this set has every item of `other`.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1, 2]).is_superset(&LockFreeSet::from([1])));
    /// ```
    pub fn is_superset(&self, other: &Self) -> bool {
        other.is_subset(self)
    }
}

impl<T, S, P: Probe> Sub<&LockFreeSet<T, S, P>> for &LockFreeSet<T, S, P>
where
    T: Hash + Eq + Clone,
    S: BuildHasher + Default,
{
    type Output = LockFreeSet<T, S, P>;

    fn sub(self, other: &Self::Output) -> Self::Output {
        self.difference(other).collect()
    }
}

impl<T, S, P: Probe> BitXor<&LockFreeSet<T, S, P>> for &LockFreeSet<T, S, P>
where
    T: Hash + Eq + Clone,
    S: BuildHasher + Default,
{
    type Output = LockFreeSet<T, S, P>;

    fn bitxor(self, other: &Self::Output) -> Self::Output {
        self.symmetric_difference(other).collect()
    }
}

impl<T, S, P: Probe> BitAnd<&LockFreeSet<T, S, P>> for &LockFreeSet<T, S, P>
where
    T: Hash + Eq + Clone,
    S: BuildHasher + Default,
{
    type Output = LockFreeSet<T, S, P>;

    fn bitand(self, other: &Self::Output) -> Self::Output {
        self.intersection(other).collect()
    }
}

impl<T, S, P: Probe> BitOr<&LockFreeSet<T, S, P>> for &LockFreeSet<T, S, P>
where
    T: Hash + Eq + Clone,
    S: BuildHasher + Default,
{
    type Output = LockFreeSet<T, S, P>;

    fn bitor(self, other: &Self::Output) -> Self::Output {
        self.union(other).collect()
    }
}
