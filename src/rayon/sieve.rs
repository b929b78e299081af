//! The stage of a parallel iterator that lets only the first of equal items through.
//!
//! Each item has a rank, and a shared table holds the lowest rank seen for each key. An item passes
//! if its key is new or its rank is lower, and in that case it has *beaten* the earlier one. With
//! ranks of `()` nothing is beaten, so one item of each key passes. With positions as ranks, what
//! passed and was never beaten is exactly the first occurrences, however the threads ran.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use parking_lot::Mutex;
use rayon::iter::plumbing::{Consumer, Folder, UnindexedConsumer};
use rayon::prelude::*;

use super::identity::Identity;
use super::repeats::Repeats;
use crate::StripedMap;
use crate::lookahead::DEPTH;

/// The items that a piece of work sees before it takes a [`Repeats`]. `flat_map` makes a piece of
/// every inner iterator, and short ones should not queue for the lock on the spares.
const WARM_UP: usize = 64;

/// What all threads share while items of type `T` with ranks `R` pass.
pub(super) struct Sieve<'a, T, D: Identity<T>, R, S> {
    identity: D,
    table: &'a StripedMap<D::Key, R, S>,
    beaten: Mutex<Vec<R>>,
    /// Left by finished pieces for later ones, so there are about as many as threads.
    spares: Mutex<Vec<Repeats<D::Probe, R>>>,
}

impl<'a, T, D, R, S> Sieve<'a, T, D, R, S>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
{
    pub(super) fn new(identity: D, table: &'a StripedMap<D::Key, R, S>) -> Self {
        Self {
            identity,
            table,
            beaten: Mutex::default(),
            spares: Mutex::default(),
        }
    }

    /// The ranked items that pass, in their order.
    pub(super) fn sift(
        &'a self,
        items: impl ParallelIterator<Item = (R, T)>,
    ) -> impl ParallelIterator<Item = (R, T)> {
        Sifted {
            sieve: self,
            inner: items,
        }
    }
}

/// The first occurrences among `items` of keys that are not in `table`, in order. The items have
/// positions from `start`, which is above every position in the table.
pub(super) fn first_occurrences<T: Send, D: Identity<T>, S: BuildHasher + Sync>(
    identity: D,
    table: &StripedMap<D::Key, u64, S>,
    start: u64,
    items: impl IndexedParallelIterator<Item = T>,
) -> Vec<Vec<(u64, T)>> {
    let sieve = Sieve::new(identity, table);
    let ranked = items.enumerate().map(|(n, item)| (start + n as u64, item));
    let mut pieces = Vec::from_iter(sieve.sift(ranked).collect_vec_list());

    let mut beaten = sieve.beaten.into_inner();
    beaten.par_sort_unstable();
    pieces.par_iter_mut().for_each(|piece| {
        let first = piece.first().map_or(0, |&(position, _)| position);
        let from = beaten.partition_point(|&position| position < first);
        let mut beaten = beaten[from..].iter().peekable();
        piece.retain(|(position, _)| beaten.next_if_eq(&position).is_none());
    });
    pieces
}

/// A parallel iterator, or its consumer, behind a sieve.
struct Sifted<'a, V, X> {
    sieve: &'a V,
    inner: X,
}

impl<'a, T, D, R, S, I> ParallelIterator for Sifted<'a, Sieve<'a, T, D, R, S>, I>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
    I: ParallelIterator<Item = (R, T)>,
{
    type Item = (R, T);

    fn drive_unindexed<C: UnindexedConsumer<(R, T)>>(self, inner: C) -> C::Result {
        let sieve = self.sieve;
        self.inner.drive_unindexed(Sifted { sieve, inner })
    }
}

impl<'a, T, D, R, S, C> Consumer<(R, T)> for Sifted<'a, Sieve<'a, T, D, R, S>, C>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
    C: UnindexedConsumer<(R, T)>,
{
    type Folder = Sifting<'a, T, D, R, S, C::Folder>;
    type Reducer = C::Reducer;
    type Result = C::Result;

    fn split_at(self, _: usize) -> (Self, Self, C::Reducer) {
        let (left, reducer) = (self.split_off_left(), self.to_reducer());
        (left, self, reducer)
    }

    fn into_folder(self) -> Self::Folder {
        Sifting {
            piece: Box::new(Piece {
                sieve: self.sieve,
                waiting: VecDeque::new(),
                beaten: Vec::new(),
                repeats: None,
                until_review: WARM_UP,
            }),
            output: self.inner.into_folder(),
        }
    }

    fn full(&self) -> bool {
        self.inner.full()
    }
}

impl<'a, T, D, R, S, C> UnindexedConsumer<(R, T)> for Sifted<'a, Sieve<'a, T, D, R, S>, C>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
    C: UnindexedConsumer<(R, T)>,
{
    fn split_off_left(&self) -> Self {
        Self {
            sieve: self.sieve,
            inner: self.inner.split_off_left(),
        }
    }

    fn to_reducer(&self) -> C::Reducer {
        self.inner.to_reducer()
    }
}

/// A piece of work, and where its items go.
struct Sifting<'a, T, D: Identity<T>, R, S, F> {
    /// Boxed because rayon moves a folder with every item.
    piece: Box<Piece<'a, T, D, R, S>>,
    output: F,
}

impl<T, D, R, S, F> Folder<(R, T)> for Sifting<'_, T, D, R, S, F>
where
    D: Identity<T>,
    R: Copy + Ord,
    S: BuildHasher,
    F: Folder<(R, T)>,
{
    type Result = F::Result;

    #[inline]
    fn consume(mut self, (rank, item): (R, T)) -> Self {
        if let Some(passed) = self.piece.offer(rank, item) {
            self.output = self.output.consume(passed);
        }
        self
    }

    fn complete(mut self) -> F::Result {
        while !self.piece.waiting.is_empty() && !self.output.full() {
            if let Some(passed) = self.piece.judge_oldest() {
                self.output = self.output.consume(passed);
            }
        }
        self.piece.finish();
        self.output.complete()
    }

    fn full(&self) -> bool {
        self.output.full()
    }
}

/// One thread's state over a run of consecutive items.
struct Piece<'a, T, D: Identity<T>, R, S> {
    sieve: &'a Sieve<'a, T, D, R, S>,
    /// Items, behind their hashes, whose buckets are on their way into the cache.
    waiting: VecDeque<(u64, R, D::Probe, D::Rest)>,
    beaten: Vec<R>,
    repeats: Option<Repeats<D::Probe, R>>,
    until_review: usize,
}

impl<T, D: Identity<T>, R: Copy + Ord, S: BuildHasher> Piece<'_, T, D, R, S> {
    /// Takes an item in, and returns an earlier one if that has now passed.
    #[inline]
    fn offer(&mut self, rank: R, item: T) -> Option<(R, T)> {
        self.until_review -= 1;
        if self.until_review == 0 {
            self.review();
        }
        let (probe, rest) = self.sieve.identity.split(item);
        let hash = self.sieve.table.hash_of(&probe);
        let repeats = self.repeats.as_mut();
        if repeats.is_some_and(|repeats| repeats.refuses(hash, &probe, rank)) {
            // Once in a round, a run of known repeats pushes out whatever waits before it.
            return if self.until_review <= DEPTH {
                self.judge_oldest()
            } else {
                None
            };
        }
        self.sieve.table.prefetch(hash);
        self.waiting.push_back((hash, rank, probe, rest));
        if self.waiting.len() < DEPTH {
            return None;
        }
        self.judge_oldest()
    }

    #[inline]
    fn judge_oldest(&mut self) -> Option<(R, T)> {
        let (hash, rank, probe, rest) = self.waiting.pop_front()?;
        // Held outside the closures, so that nothing is dropped under the lock.
        let (mut rest, mut kept, mut best) = (Some(rest), None, rank);
        let present = self.sieve.table.upsert_hashed(
            hash,
            probe,
            D::matches,
            |probe| {
                let (key, item) = D::keep(probe, rest.take().expect("it is called once"));
                kept = Some(item);
                (key, rank)
            },
            |stored| {
                best = *stored;
                if rank < best {
                    *stored = rank;
                }
            },
        );
        let Some((probe, rest)) = present.zip(rest) else {
            return kept.map(|item| (rank, item));
        };
        if rank < best {
            self.beaten.push(best);
            return Some((rank, D::rejoin(probe, rest)));
        }
        if let Some(repeats) = &mut self.repeats {
            repeats.remember(hash, probe, best);
        }
        None
    }

    #[cold]
    fn review(&mut self) {
        let spare = || self.sieve.spares.lock().pop().unwrap_or_default();
        let repeats = self.repeats.get_or_insert_with(spare);
        self.until_review = repeats.review(self.sieve.table.capacity());
    }

    fn finish(&mut self) {
        if let Some(repeats) = self.repeats.take() {
            self.sieve.spares.lock().push(repeats);
        }
        if !self.beaten.is_empty() {
            self.sieve.beaten.lock().append(&mut self.beaten);
        }
    }
}
