//! The standard traits of a set.

macro_rules! implement {
    ($set:ident $(<$p:ident: $probe:path>)?, $map:ident, $module:ident) => {
        /// Takes the map as it is, in constant time.
        impl<T, S $(, $p: $probe)?> From<$map<T, (), S $(, $p)?>> for $set<T, S $(, $p)?> {
            fn from(map: $map<T, (), S $(, $p)?>) -> Self {
                Self { map }
            }
        }

        impl<T: Hash + Eq, const N: usize> From<[T; N]> for $set<T> {
            fn from(items: [T; N]) -> Self {
                items.into_iter().collect()
            }
        }

        /// The new set draws its own hash function.
        impl<T: Hash + Eq, H> From<std::collections::HashSet<T, H>> for $set<T> {
            fn from(items: std::collections::HashSet<T, H>) -> Self {
                items.into_iter().collect()
            }
        }

        impl<T, S: Default $(, $p: $probe)?> Default for $set<T, S $(, $p)?> {
            fn default() -> Self {
                Self { map: $map::default() }
            }
        }

        impl<T, S $(, $p: $probe)?> std::fmt::Debug for $set<T, S $(, $p)?>
        where
            T: Hash + Eq + std::fmt::Debug,
            S: BuildHasher,
        {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut items = f.debug_set();
                self.for_each(|item| _ = items.entry(item));
                items.finish()
            }
        }

        impl<T: Hash + Eq + Clone, S: BuildHasher + Clone $(, $p: $probe)?> Clone for $set<T, S $(, $p)?> {
            fn clone(&self) -> Self {
                self.map.clone().into()
            }
        }

        /// Meaningful while neither set is being written.
        impl<T: Hash + Eq, S: BuildHasher $(, $p: $probe)?> PartialEq for $set<T, S $(, $p)?> {
            fn eq(&self, other: &Self) -> bool {
                self.map == other.map
            }
        }

        impl<T: Hash + Eq, S: BuildHasher $(, $p: $probe)?> Eq for $set<T, S $(, $p)?> {}

        impl<T: Hash + Eq, S: BuildHasher + Default $(, $p: $probe)?> FromIterator<T> for $set<T, S $(, $p)?> {
            fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
                let set = Self::default();
                set.insert_many(items);
                set
            }
        }

        impl<T: Hash + Eq, S: BuildHasher $(, $p: $probe)?> Extend<T> for $set<T, S $(, $p)?> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
                self.insert_many(items);
            }
        }

        impl<T: Hash + Eq, S: BuildHasher $(, $p: $probe)?> Extend<T> for &$set<T, S $(, $p)?> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
                self.insert_many(items);
            }
        }

        impl<T, S $(, $p: $probe)?> IntoIterator for $set<T, S $(, $p)?> {
            type Item = T;
            type IntoIter = Items<$module::IntoIter<T, () $(, $p)?>>;

            fn into_iter(self) -> Self::IntoIter {
                Items(self.map.into_iter())
            }
        }

        impl<'a, T: Hash + Eq + Clone, S: BuildHasher $(, $p: $probe)?> IntoIterator for &'a $set<T, S $(, $p)?> {
            type Item = T;
            type IntoIter = Items<$module::Iter<'a, T, (), S $(, $p)?>>;

            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }
    };
}

pub(super) use implement;
