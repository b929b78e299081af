//! What the concurrent maps and sets share: dividing a traversal, and inserting in batches.

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::prelude::*;

use crate::common::span::Span;
use crate::set::Items;

/// The items that a thread gathers before it inserts them, so that their cache misses overlap.
const BATCH: usize = 256;

/// A parallel iterator over a concurrent map or set. It divides the sequential iterator `I`.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct ParIter<I>(pub(super) I);

/// A traversal that threads can share. Users cannot name it.
pub trait Divide: Iterator + Send + Sized {
    /// Hands over half of what is left, unless that is too little.
    fn divide(&mut self) -> Option<Self>;

    /// Panics if this thread may not run the traversal now.
    fn check_caller(&self) {}
}

impl Divide for Span {
    fn divide(&mut self) -> Option<Self> {
        self.split()
    }
}

impl<T, I: Divide<Item = (T, ())>> Divide for Items<I> {
    fn divide(&mut self) -> Option<Self> {
        self.0.divide().map(Items)
    }

    fn check_caller(&self) {
        self.0.check_caller();
    }
}

/// Divides `whole` for as long as threads ask for work.
pub(super) fn pieces<D: Divide>(whole: D) -> impl ParallelIterator<Item = D> {
    rayon::iter::split(whole, |mut piece| {
        let other = piece.divide();
        (piece, other)
    })
}

impl<I: Divide<Item: Send>> ParallelIterator for ParIter<I> {
    type Item = I::Item;

    fn drive_unindexed<C: UnindexedConsumer<I::Item>>(self, consumer: C) -> C::Result {
        // It may have been made outside a closure of its map, and be run inside one.
        self.0.check_caller();
        let items = pieces(self.0).flat_map_iter(|piece| piece);
        items.drive_unindexed(consumer)
    }
}

pub(super) fn for_each_batch<T: Send>(
    items: impl IntoParallelIterator<Item = T>,
    take: impl Fn(std::vec::Drain<'_, T>) + Sync,
) {
    let leftovers = items.into_par_iter().fold(Vec::new, |mut batch, item| {
        batch.push(item);
        if batch.len() == BATCH {
            take(batch.drain(..));
        }
        batch
    });
    leftovers.for_each(|mut batch| take(batch.drain(..)));
}
