//! The stage of a parallel iterator that gathers items into batches and filters them.
//!
//! A batch normally goes through the table of keys [`Seen`], and what passes goes straight on. Once
//! the [`Forecast`] finds the rest of the input short and nearly all distinct, batches are
//! *deferred*: they are held to the end, when most of their items prove to need no table.

use std::hash::BuildHasher;

use crossbeam_utils::CachePadded;
use parking_lot::Mutex;
use rayon::prelude::*;

use super::forecast::{Forecast, Input};
use super::identity::Identity;
use super::seen::{Scratch, Seen, SharedSeen};
use super::singletons::{Hashes, shared_positions};

/// A piece of work starts with batches of this size and doubles them, so that a short or slow
/// input is not held back.
pub(super) const FIRST_BATCH: usize = 16;

/// What all threads share while items of type `T` with ranks `R` pass.
pub(super) struct Stage<'a, T, D: Identity<T>, R, S> {
    pub(super) identity: D,
    pub(super) forecast: Forecast,
    hasher: &'a S,
    seen: SharedSeen<'a, D::Key, R>,
    /// For each thread of the pool, what its last piece of work left for its next. `flat_map` makes
    /// a piece of every inner iterator.
    idle: Vec<Idle<R, D::Keyed>>,
}

type Idle<R, I> = CachePadded<Mutex<Option<Batch<R, I>>>>;

/// Ranked items that wait to be filtered, and the working space for that.
pub(super) struct Batch<R, I> {
    pub(super) items: Vec<(R, I)>,
    scratch: Box<Scratch>,
    /// The last capacity that this batch's thread has helped the table to.
    capacity: usize,
}

/// A batch that is held until the input ends.
pub(super) struct Deferred<R, I> {
    items: Vec<(R, I)>,
    hashes: Hashes,
    /// The positions of the items that may have an equal, once the hashes have been compared.
    shared: Vec<u16>,
}

impl<'a, T, D, R, S> Stage<'a, T, D, R, S>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
{
    pub(super) fn new(
        identity: D,
        hasher: &'a S,
        seen: &'a mut Seen<D::Key, R>,
        input: Input,
    ) -> Self {
        Self {
            identity,
            forecast: Forecast::new(input, seen.len(), seen.capacity()),
            hasher,
            seen: seen.share(),
            idle: (0..rayon::current_num_threads())
                .map(|_| Idle::default())
                .collect(),
        }
    }

    fn idle(&self) -> &Idle<R, D::Keyed> {
        &self.idle[rayon::current_thread_index().unwrap_or(0) % self.idle.len()]
    }

    pub(super) fn take_batch(&self) -> Batch<R, D::Keyed> {
        let idle = self.idle().lock().take();
        idle.unwrap_or_else(|| Batch {
            items: Vec::new(),
            scratch: Box::default(),
            capacity: 0,
        })
    }

    pub(super) fn return_batch(&self, mut batch: Batch<R, D::Keyed>) {
        batch.items.clear();
        *self.idle().lock() = Some(batch);
    }

    /// Empties `batch`, and returns the items of it that pass.
    pub(super) fn filter(&self, batch: &mut Batch<R, D::Keyed>) -> impl Iterator<Item = (R, T)> {
        let offered = batch.items.len();
        let new_keys = (self.seen).filter::<T, D>(
            &mut batch.items,
            0..offered,
            self.hasher,
            &mut batch.scratch,
        );
        // Many short pieces would do little but pass the forecast's cache line around.
        if offered >= FIRST_BATCH {
            let capacity = self.forecast.add(offered, new_keys);
            if std::mem::replace(&mut batch.capacity, capacity) != capacity {
                self.seen.help_to_grow(capacity);
            }
        }
        (batch.items.drain(..)).map(|(rank, item)| (rank, D::into_item(item)))
    }

    /// Empties `batch` without a look at the table.
    pub(super) fn defer(&self, batch: &mut Batch<R, D::Keyed>) -> Deferred<R, D::Keyed> {
        let items = std::mem::take(&mut batch.items);
        let hash = |(_, item): &(R, _)| self.seen.split(D::hash(item, self.hasher));
        let hashes = Hashes::new(items.iter().map(hash));
        Deferred {
            items,
            hashes,
            shared: Vec::new(),
        }
    }

    /// Prepares for [`filter_deferred`](Self::filter_deferred). The input must have ended, and
    /// `batches` must be all that were deferred.
    pub(super) fn compare_hashes(&self, mut batches: Vec<&mut Deferred<R, D::Keyed>>) {
        let deferred = batches
            .iter_mut()
            .map(|batch| std::mem::take(&mut batch.hashes));
        let all = deferred.chain(self.seen.hashes()).collect();
        for (batch, shared) in batches.into_iter().zip(shared_positions(all)) {
            batch.shared = shared;
        }
    }

    /// The items of `batches` that pass. Only those that may share a hash go through the table.
    pub(super) fn filter_deferred(
        &self,
        batches: Vec<Deferred<R, D::Keyed>>,
    ) -> impl ParallelIterator<Item = (R, T)> {
        batches.into_par_iter().flat_map(|deferred| {
            let (mut items, shared) =
                (deferred.items, deferred.shared.into_iter().map(usize::from));
            let mut batch = self.take_batch();
            (self.seen).filter::<T, D>(&mut items, shared, self.hasher, &mut batch.scratch);
            self.return_batch(batch);
            let undivided = items.into_par_iter().with_min_len(usize::MAX);
            undivided.map(|(rank, item)| (rank, D::into_item(item)))
        })
    }

    /// The ranks of the items that passed, and were then superseded by an equal item of lower rank.
    pub(super) fn into_superseded(self) -> Vec<R> {
        self.seen.into_superseded()
    }
}
