//! What makes two items the same, and what a table must keep to recognise the second.
//!
//! These items are `pub` only to appear in the bounds of public types; users cannot name them.

use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

use crate::Equivalent;

/// A way to tell items of type `T` apart.
pub trait Identity<T>: Send + Sync {
    /// What the table stores for each distinct item.
    type Key: Send + Sync;
    /// An item with whatever it is looked up by.
    type Keyed: Send;

    /// Whether holding an item takes about as little memory as holding its key.
    const CHEAP_TO_HOLD: bool = true;

    fn attach_key(&self, item: T) -> Self::Keyed;

    fn hash(item: &Self::Keyed, hasher: &impl BuildHasher) -> u64;

    fn matches(item: &Self::Keyed, key: &Self::Key) -> bool;

    /// A key for the table. After this only [`into_item`](Self::into_item) is called.
    fn take_key(item: &mut Self::Keyed) -> Self::Key;

    fn into_item(item: Self::Keyed) -> T;
}

/// Items are their own keys.
#[derive(Clone, Debug)]
pub struct Whole;

impl<T: Hash + Eq + Clone + Send + Sync> Identity<T> for Whole {
    type Key = T;
    type Keyed = T;

    fn attach_key(&self, item: T) -> T {
        item
    }

    fn hash(item: &T, hasher: &impl BuildHasher) -> u64 {
        hasher.hash_one(item)
    }

    fn matches(item: &T, key: &T) -> bool {
        item == key
    }

    fn take_key(item: &mut T) -> T {
        item.clone()
    }

    fn into_item(item: T) -> T {
        item
    }
}

/// A function gives each item's key.
#[derive(Clone, Debug)]
pub struct By<F>(pub(super) F);

const HAS_KEY: &str = "the key is taken last";

impl<T: Send, K, F> Identity<T> for By<F>
where
    K: Hash + Eq + Send + Sync,
    F: Fn(&T) -> K + Send + Sync,
{
    type Key = K;
    type Keyed = (Option<K>, T);

    const CHEAP_TO_HOLD: bool = size_of::<T>() <= 64 && !std::mem::needs_drop::<T>();

    fn attach_key(&self, item: T) -> Self::Keyed {
        (Some(self.0(&item)), item)
    }

    fn hash((key, _): &Self::Keyed, hasher: &impl BuildHasher) -> u64 {
        hasher.hash_one(key.as_ref().expect(HAS_KEY))
    }

    fn matches((own, _): &Self::Keyed, key: &K) -> bool {
        own.as_ref() == Some(key)
    }

    fn take_key((key, _): &mut Self::Keyed) -> K {
        key.take().expect(HAS_KEY)
    }

    fn into_item((_, item): Self::Keyed) -> T {
        item
    }
}

/// Items are borrowed, and the table outlives them with copies of type `K`.
pub(super) struct Copied<K>(pub(super) PhantomData<K>);

impl<'a, K, Q> Identity<&'a Q> for Copied<K>
where
    K: Send + Sync,
    Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + Sync + ?Sized,
{
    type Key = K;
    type Keyed = &'a Q;

    fn attach_key(&self, item: &'a Q) -> &'a Q {
        item
    }

    fn hash(item: &&'a Q, hasher: &impl BuildHasher) -> u64 {
        hasher.hash_one(*item)
    }

    fn matches(item: &&'a Q, key: &K) -> bool {
        Q::equivalent(item, key)
    }

    fn take_key(item: &mut &'a Q) -> K {
        Q::to_owned(item).into()
    }

    fn into_item(item: &'a Q) -> &'a Q {
        item
    }
}
