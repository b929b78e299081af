//! What only the lock-free set has.

use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::ops::Deref;

use super::set::LockFreeSet;
use crate::hash::UniversalState;
use crate::lock_free::pin_mode::{Local, Owned, PinMode};
use crate::probe::{Linear, Probe};
use crate::{Equivalent, lock_free};

/// A view of a [`LockFreeSet`] that lends out references and pays for one epoch pin in all.
///
/// It delays what [the map's view](lock_free::Pinned) does. The set's other methods come through
/// `Deref`.
///
/// ```
/// let set = tidemap::LockFreeSet::from([String::from("ebb")]);
/// let view = set.pin();
/// let stored: &String = view.get("ebb").unwrap();
/// assert!(view.remove("ebb"));
/// assert_eq!(stored, "ebb");
/// ```
pub struct Pinned<'a, T, S = UniversalState, P = Linear, M: PinMode = Local> {
    set: &'a LockFreeSet<T, S, P>,
    view: lock_free::Pinned<'a, T, (), S, P, M>,
}

/// The view of [`LockFreeSet::pin_owned`]: a [`Pinned`] that is `Send` and `Sync`.
pub type OwnedPinned<'a, T, S = UniversalState, P = Linear> = Pinned<'a, T, S, P, Owned>;

impl<T, S, P> LockFreeSet<T, S, P> {
    /// Opens a view whose references last as long as it does.
    #[must_use]
    pub fn pin(&self) -> Pinned<'_, T, S, P> {
        Pinned {
            set: self,
            view: self.map.pin(),
        }
    }

    /// [`pin`](Self::pin), for a view that can be sent to another thread or held across an `.await`.
    ///
    /// ```
    /// let set = tidemap::LockFreeSet::from([1]);
    /// let view = set.pin_owned();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(view.pop(), Some(&1)));
    /// });
    /// ```
    #[must_use]
    pub fn pin_owned(&self) -> OwnedPinned<'_, T, S, P> {
        Pinned {
            set: self,
            view: self.map.pin_owned(),
        }
    }

    /// Drops every removed item that no pinned thread can still see, as
    /// [`LockFreeMap::reclaim`](crate::LockFreeMap::reclaim) does.
    pub fn reclaim(&self) {
        self.map.reclaim();
    }
}

impl<T, S, P, M: PinMode> Deref for Pinned<'_, T, S, P, M> {
    type Target = LockFreeSet<T, S, P>;

    fn deref(&self) -> &Self::Target {
        self.set
    }
}

impl<T: Hash + Eq, S: BuildHasher, P: Probe, M: PinMode> Pinned<'_, T, S, P, M> {
    /// Adds `item` and says whether it was new.
    pub fn insert(&self, item: T) -> bool {
        self.view.try_insert(item, ()).is_ok()
    }

    /// Whether the set has `item`.
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.view.contains_key(item)
    }

    /// The stored item that equals `item`.
    pub fn get<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<&T> {
        self.view.get_key_value(item).map(|(stored, ())| stored)
    }

    /// Removes `item` and says whether it was present.
    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.take(item).is_some()
    }

    /// Removes the stored item that equals `item`, and lends it.
    pub fn take<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<&T> {
        self.view.remove_entry(item).map(|(stored, ())| stored)
    }

    /// Removes some item, and lends it.
    pub fn pop(&self) -> Option<&T> {
        self.view.pop().map(|(stored, ())| stored)
    }

    /// The items. One that is present throughout comes exactly once.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.view.keys()
    }
}

/// References to a set's items, from a `for` loop over `&Pinned`.
///
/// ```
/// let set = tidemap::LockFreeSet::from([1, 2]);
/// let mut sum = 0;
/// for item in &set.pin() {
///     sum += item;
/// }
/// assert_eq!(sum, 3);
/// ```
#[must_use]
pub struct PinnedIter<'p, T, S = UniversalState, P = Linear, M: PinMode = Local>(
    lock_free::PinnedIter<'p, T, (), S, P, M>,
);

impl<'p, T, S, P: Probe, M: PinMode> Iterator for PinnedIter<'p, T, S, P, M> {
    type Item = &'p T;

    fn next(&mut self) -> Option<&'p T> {
        self.0.next().map(|(item, ())| item)
    }
}

impl<T, S, P: Probe, M: PinMode> FusedIterator for PinnedIter<'_, T, S, P, M> {}

impl<'p, T, S, P: Probe, M: PinMode> IntoIterator for &'p Pinned<'_, T, S, P, M> {
    type Item = &'p T;
    type IntoIter = PinnedIter<'p, T, S, P, M>;

    fn into_iter(self) -> Self::IntoIter {
        PinnedIter((&self.view).into_iter())
    }
}
