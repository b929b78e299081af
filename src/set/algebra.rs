//! The operations on two sets.
//!
//! Each walks clones of one set's items and asks the other about them. No lock of one is held while
//! the other is used, so the sets may come in either order, or be the same set.

macro_rules! implement {
    ($set:ident $(<$p:ident: $probe:path>)?) => {
        /// None of these is a snapshot: each item is tested when the walk meets it.
        impl<T: Hash + Eq + Clone, S: BuildHasher $(, $p: $probe)?> $set<T, S $(, $p)?> {
            /// The items of this set that `other` lacks. The operator `-` collects them.
            #[doc = example!($set as Set:
                "assert!(Set::from([1, 2]).difference(&Set::from([2, 3])).eq([1]));"
            )]
            pub fn difference<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = T> + 'a {
                self.iter().filter(|item| !other.contains(item))
            }

            /// The items of exactly one set. The operator `^` collects them.
            #[doc = example!($set as Set:
                "assert!(Set::from([1, 2]).symmetric_difference(&Set::from([2, 3])).eq([1, 3]));"
            )]
            pub fn symmetric_difference<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = T> + 'a {
                self.difference(other).chain(other.difference(self))
            }

            /// The items of both sets, found by walking the smaller. The operator `&` collects them.
            #[doc = example!($set as Set:
                "assert!(Set::from([1, 2]).intersection(&Set::from([2, 3])).eq([2]));"
            )]
            pub fn intersection<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = T> + 'a {
                let (small, large) = if self.len() <= other.len() { (self, other) } else { (other, self) };
                small.iter().filter(|item| large.contains(item))
            }

            /// The items of either set. The operator `|` collects them.
            #[doc = example!($set as Set:
                "assert_eq!(Set::from([1, 2]).union(&Set::from([2, 3])).sum::<i32>(), 6);"
            )]
            pub fn union<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = T> + 'a {
                self.iter().chain(other.difference(self))
            }

            /// Whether the sets have no item in common.
            #[doc = example!($set as Set:
                "assert!(Set::from([1, 2]).is_disjoint(&Set::from([3])));"
            )]
            pub fn is_disjoint(&self, other: &Self) -> bool {
                self.intersection(other).next().is_none()
            }

            /// Whether `other` has every item of this set.
            #[doc = example!($set as Set:
                "assert!(Set::from([1]).is_subset(&Set::from([1, 2])));"
            )]
            pub fn is_subset(&self, other: &Self) -> bool {
                self.difference(other).next().is_none()
            }

            /// Whether this set has every item of `other`.
            #[doc = example!($set as Set:
                "assert!(Set::from([1, 2]).is_superset(&Set::from([1])));"
            )]
            pub fn is_superset(&self, other: &Self) -> bool {
                other.is_subset(self)
            }
        }

        algebra::implement!(@operator $set $(<$p: $probe>)?, Sub, sub, difference);
        algebra::implement!(@operator $set $(<$p: $probe>)?, BitXor, bitxor, symmetric_difference);
        algebra::implement!(@operator $set $(<$p: $probe>)?, BitAnd, bitand, intersection);
        algebra::implement!(@operator $set $(<$p: $probe>)?, BitOr, bitor, union);
    };
    (@operator $set:ident $(<$p:ident: $probe:path>)?, $operator:ident, $method:ident, $items:ident) => {
        impl<T, S $(, $p: $probe)?> std::ops::$operator<&$set<T, S $(, $p)?>> for &$set<T, S $(, $p)?>
        where
            T: Hash + Eq + Clone,
            S: BuildHasher + Default,
        {
            type Output = $set<T, S $(, $p)?>;

            fn $method(self, other: &Self::Output) -> Self::Output {
                self.$items(other).collect()
            }
        }
    };
}

pub(super) use implement;
