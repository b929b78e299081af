//! What makes two items the same, and what a table must keep to recognise the second.
//!
//! These items are `pub` only to appear in the bounds of public types; users cannot name them.

use std::hash::Hash;
use std::marker::PhantomData;

use crate::Equivalent;

/// A way to tell items of type `T` apart.
pub trait Identity<T>: Send + Sync {
    /// What the table stores for each distinct item.
    type Key: Hash + Eq + Send + Sync;
    /// What an item is looked up by. It hashes as its key does.
    type Probe: Hash + Eq + Send;
    /// The item without its probe.
    type Rest: Send;

    fn split(&self, item: T) -> (Self::Probe, Self::Rest);

    fn matches(probe: &Self::Probe, key: &Self::Key) -> bool;

    /// Takes back an item whose key the table has already.
    fn rejoin(probe: Self::Probe, rest: Self::Rest) -> T;

    /// Takes back an item, and a key for the table.
    fn keep(probe: Self::Probe, rest: Self::Rest) -> (Self::Key, T);
}

/// Items are their own keys.
#[derive(Clone, Debug)]
pub struct Whole;

impl<T: Hash + Eq + Clone + Send + Sync> Identity<T> for Whole {
    type Key = T;
    type Probe = T;
    type Rest = ();

    fn split(&self, item: T) -> (T, ()) {
        (item, ())
    }

    fn matches(probe: &T, key: &T) -> bool {
        probe == key
    }

    fn rejoin(item: T, (): ()) -> T {
        item
    }

    fn keep(item: T, (): ()) -> (T, T) {
        (item.clone(), item)
    }
}

/// A function gives each item's key.
#[derive(Clone, Debug)]
pub struct By<F>(pub(super) F);

impl<T: Send, K, F> Identity<T> for By<F>
where
    K: Hash + Eq + Send + Sync,
    F: Fn(&T) -> K + Send + Sync,
{
    type Key = K;
    type Probe = K;
    type Rest = T;

    fn split(&self, item: T) -> (K, T) {
        (self.0(&item), item)
    }

    fn matches(probe: &K, key: &K) -> bool {
        probe == key
    }

    fn rejoin(_: K, item: T) -> T {
        item
    }

    fn keep(key: K, item: T) -> (K, T) {
        (key, item)
    }
}

/// Items are borrowed, and the table outlives them with copies of type `K`.
pub(super) struct Copied<K>(pub(super) PhantomData<K>);

impl<'a, K, Q> Identity<&'a Q> for Copied<K>
where
    K: Hash + Eq + Send + Sync,
    Q: Hash + Eq + Equivalent<K> + ToOwned<Owned: Into<K>> + Sync + ?Sized,
{
    type Key = K;
    type Probe = &'a Q;
    type Rest = ();

    fn split(&self, item: &'a Q) -> (&'a Q, ()) {
        (item, ())
    }

    fn matches(probe: &&'a Q, key: &K) -> bool {
        Q::equivalent(probe, key)
    }

    fn rejoin(item: &'a Q, (): ()) -> &'a Q {
        item
    }

    fn keep(item: &'a Q, (): ()) -> (K, &'a Q) {
        (item.to_owned().into(), item)
    }
}
