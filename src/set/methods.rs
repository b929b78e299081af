//! The operations on one set.

/// `$owning` is what `$map` asks of a key to hand it out when it is removed. `$add_many` is its
/// batch insertion that keeps a key which is present.
macro_rules! implement {
    ($set:ident $(<$p:ident: $probe:path>)?, $map:ident, $module:ident, owning: $owning:path, $add_many:ident) => {
        impl<T> $set<T> {
            /// An empty set with a fresh hash function. Allocates nothing.
            #[must_use]
            pub fn new() -> Self {
                $map::new().into()
            }

            /// An empty set with room for `capacity` items, which it keeps until `shrink_to_fit`.
            ///
            /// # Panics
            /// If the capacity cannot be allocated.
            #[must_use]
            #[track_caller]
            pub fn with_capacity(capacity: usize) -> Self {
                $map::with_capacity(capacity).into()
            }

            /// Starts a set with any of the settings of its map.
            #[doc = example!($set as Set:
                "let set = Set::builder().capacity(100).hasher(std::hash::RandomState::new()).build();"
                "assert!(set.insert(1) && set.capacity() >= 100);"
            )]
            pub fn builder() -> Builder<$module::Builder<T, ()>> {
                Builder($map::builder())
            }
        }

        impl<T, S> $set<T, S> {
            /// An empty set whose items `hasher` hashes. Allocates nothing.
            pub fn with_hasher(hasher: S) -> Self {
                $map::with_hasher(hasher).into()
            }

            /// [`with_capacity`](Self::with_capacity) and [`with_hasher`](Self::with_hasher) together.
            #[track_caller]
            pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
                $map::with_capacity_and_hasher(capacity, hasher).into()
            }
        }

        impl<T, S $(, $p: $probe)?> $set<T, S $(, $p)?> {
            /// The number of items. It takes no lock, and is exact when no write is running.
            pub fn len(&self) -> usize {
                self.map.len()
            }

            /// Whether [`len`](Self::len) is zero.
            pub fn is_empty(&self) -> bool {
                self.map.is_empty()
            }

            /// The items that fit before the table doubles.
            pub fn capacity(&self) -> usize {
                self.map.capacity()
            }

            /// The set's hash function.
            pub fn hasher(&self) -> &S {
                self.map.hasher()
            }
        }

        impl<T: Hash + Eq, S: BuildHasher $(, $p: $probe)?> $set<T, S $(, $p)?> {
            /// Adds `item` and says whether it was new. An equal item that is present stays.
            #[doc = example!($set as Set:
                "let set = Set::new();"
                "assert!(set.insert(1));"
                "assert!(!set.insert(1));"
            )]
            #[inline]
            pub fn insert(&self, item: T) -> bool {
                self.map.try_insert(item, ()).is_ok()
            }

            /// Like [`insert`](Self::insert), but builds the owned item only if it is absent.
            #[doc = example!($set as Set:
                "let set = Set::<String>::new();"
                "assert!(set.insert_ref(\"ebb\"));"
                "assert!(!set.insert_ref(\"ebb\"));"
            )]
            pub fn insert_ref<Q>(&self, item: &Q) -> bool
            where
                Q: Hash + Equivalent<T> + ToOwned<Owned: Into<T>> + ?Sized,
            {
                !self.contains(item) && self.insert(item.to_owned().into())
            }

            /// Adds the items, prefetching ahead, and returns how many were new.
            #[doc = example!($set as Set:
                "assert_eq!(Set::from([1]).insert_many([1, 2, 2, 3]), 2);"
            )]
            pub fn insert_many(&self, items: impl IntoIterator<Item = T>) -> usize {
                self.map.$add_many(items.into_iter().map(|item| (item, ())))
            }

            /// Whether the set has `item`.
            #[doc = example!($set as Set:
                "assert!(Set::from([String::from(\"ebb\")]).contains(\"ebb\"));"
            )]
            #[inline]
            pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
                self.map.contains_key(item)
            }

            /// Tells `report`, in order, whether the set has each item, prefetching ahead.
            #[doc = example!($set as Set:
                "let mut found = Vec::new();"
                "Set::from([1, 3]).contains_many(&[1, 2, 3], |_, present| found.push(present));"
                "assert_eq!(found, [true, false, true]);"
            )]
            pub fn contains_many<'k, Q: Hash + Equivalent<T> + ?Sized + 'k>(
                &self,
                items: impl IntoIterator<Item = &'k Q>,
                mut report: impl FnMut(&'k Q, bool),
            ) {
                self.map.read_many(items, |item, found| report(item, found.is_some()));
            }

            /// Shows `look` the stored item that equals `item`.
            #[doc = example!($set as Set:
                "let set = Set::from([String::from(\"ebb\")]);"
                "assert_eq!(set.read(\"ebb\", String::len), Some(3));"
            )]
            pub fn read<Q, R>(&self, item: &Q, look: impl FnOnce(&T) -> R) -> Option<R>
            where
                Q: Hash + Equivalent<T> + ?Sized,
            {
                self.map.read_entry(item, |stored, ()| look(stored))
            }

            /// A clone of the stored item that equals `item`.
            #[doc = example!($set as Set:
                "assert_eq!(Set::from([1]).get(&1), Some(1));"
            )]
            pub fn get<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<T>
            where
                T: Clone,
            {
                self.read(item, T::clone)
            }

            /// Adds `item` if it is absent, and returns a clone of the stored item. This interns it.
            #[doc = example!($set as Set:
                "use std::sync::Arc;"
                "let names = Set::<Arc<str>>::new();"
                "let first = names.get_or_insert(\"ebb\".into());"
                "assert!(Arc::ptr_eq(&first, &names.get_or_insert(\"ebb\".into())));"
            )]
            pub fn get_or_insert(&self, item: T) -> T
            where
                T: Clone,
            {
                // It goes round again only if other threads add the item and then remove it.
                loop {
                    if let Some(stored) = self.get(&item) {
                        return stored;
                    }
                    if self.insert(item.clone()) {
                        return item;
                    }
                }
            }

            /// Removes `item` and says whether it was present.
            #[doc = example!($set as Set:
                "let set = Set::from([1]);"
                "assert!(set.remove(&1));"
                "assert!(!set.remove(&1));"
            )]
            #[inline]
            pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
                self.map.remove(item).is_some()
            }

            /// Removes and returns the stored item that equals `item`.
            #[doc = example!($set as Set:
                "let set = Set::from([String::from(\"ebb\")]);"
                "assert_eq!(set.take(\"ebb\").unwrap(), \"ebb\");"
            )]
            pub fn take<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<T>
            where
                T: $owning,
            {
                self.map.remove_entry(item).map(|(item, ())| item)
            }

            /// Clones of the items. One that is present throughout comes exactly once, and the
            /// loop's body may change the set.
            #[doc = example!($set as Set:
                "let set = Set::from([1, 2]);"
                "assert!(set.iter().all(|item| set.remove(&item)));"
                "assert!(set.is_empty());"
            )]
            #[must_use]
            pub fn iter(&self) -> Items<$module::Iter<'_, T, (), S $(, $p)?>>
            where
                T: Clone,
            {
                Items(self.map.iter())
            }

            /// Shows `look` each item, without cloning it.
            #[doc = example!($set as Set:
                "let mut sum = 0;"
                "Set::from([1, 2]).for_each(|item| sum += item);"
                "assert_eq!(sum, 3);"
            )]
            pub fn for_each(&self, mut look: impl FnMut(&T)) {
                self.map.for_each(|item, ()| look(item));
            }

            /// Removes the items that `keep` refuses.
            #[doc = example!($set as Set:
                "let set = Set::from([1, 2, 3]);"
                "set.retain(|item| item % 2 == 1);"
                "assert_eq!(set, Set::from([1, 3]));"
            )]
            pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
                self.map.retain(|item, ()| keep(item));
            }

            /// Removes the items as it yields them, and the rest when it is dropped.
            #[doc = example!($set as Set:
                "let set = Set::from([1, 2]);"
                "assert_eq!(set.drain().sum::<i32>(), 3);"
                "assert!(set.is_empty());"
            )]
            pub fn drain(&self) -> Items<$module::Drain<'_, T, (), S $(, $p)?>>
            where
                T: $owning,
            {
                Items(self.map.drain())
            }

            /// Removes every item that is present throughout the call.
            pub fn clear(&self) {
                self.map.clear();
            }

            /// Makes room for `additional` more items, and keeps it until `shrink_to_fit`.
            ///
            /// # Panics
            /// Where [`try_reserve`](Self::try_reserve) gives an error.
            #[track_caller]
            pub fn reserve(&self, additional: usize) {
                self.map.reserve(additional);
            }

            /// Like [`reserve`](Self::reserve).
            ///
            /// # Errors
            /// If the capacity cannot be allocated. The set keeps its items.
            #[doc = example!($set as Set:
                "assert!(Set::from([1]).try_reserve(usize::MAX).is_err());"
            )]
            pub fn try_reserve(&self, additional: usize) -> Result<(), crate::TryReserveError> {
                self.map.try_reserve(additional)
            }

            /// Forgets reserved capacity, and shrinks the table to fit the items.
            pub fn shrink_to_fit(&self) {
                self.map.shrink_to_fit();
            }

            /// Completes a resize that is under way.
            pub fn finish_resize(&self) {
                self.map.finish_resize();
            }

            /// Surveys the table, in linear time.
            pub fn stats(&self) -> crate::Stats {
                self.map.stats()
            }

            /// Fixes the items, for look-ups that compare one item at most and never synchronise.
            ///
            /// # Errors
            /// As for [`FrozenSet::try_from_iter`](crate::FrozenSet::try_from_iter), which hands
            /// the items back.
            #[doc = example!($set as Set:
                "assert!(Set::from([1, 2]).freeze().unwrap().contains(&2));"
            )]
            pub fn freeze(self) -> Result<crate::FrozenSet<T>, crate::FreezeError<T>> {
                crate::FrozenSet::try_from_iter(self)
            }
        }
    };
}

pub(super) use implement;
