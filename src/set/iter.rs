//! A set's iterators.

use std::collections::HashSet;
use std::hash::Hash;
use std::iter::FusedIterator;

use crate::hash::UniversalState;

/// The items of a set, from `I`, the like-named iterator of its map.
#[derive(Debug)]
pub struct Items<I>(pub(crate) I);

impl<T, I: Iterator<Item = (T, ())>> Iterator for Items<I> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.next().map(|(item, ())| item)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T, I: ExactSizeIterator<Item = (T, ())>> ExactSizeIterator for Items<I> {}

impl<T, I: FusedIterator<Item = (T, ())>> FusedIterator for Items<I> {}

/// The items of `first`, and then those of `second` that were not among them.
///
/// Asking the first set instead would lose an item that it gained after its walk, and repeat one
/// that it lost.
pub(super) fn union<T: Hash + Eq + Clone>(
    first: impl Iterator<Item = T>,
    mut second: impl Iterator<Item = T>,
) -> impl Iterator<Item = T> {
    let mut first = first.fuse();
    let mut yielded = HashSet::with_hasher(UniversalState::new());
    std::iter::from_fn(move || {
        first
            .find(|item| yielded.insert(item.clone()))
            .or_else(|| second.find(|item| !yielded.contains(item)))
    })
}
