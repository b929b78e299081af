//! A set's iterators.

use std::iter::FusedIterator;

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
