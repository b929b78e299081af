//! The stage of a parallel iterator that lets only the first of equal items through.
//!
//! Each item has a rank, and a shared table holds the lowest rank seen for each key. An item passes
//! if its key is new or its rank is lower, and in that case it has *beaten* the earlier one. With
//! ranks of `()` nothing is beaten, so one item of each key passes. With positions as ranks, what
//! passed and was never beaten is exactly the first occurrences, however the threads ran.

use std::hash::BuildHasher;

use parking_lot::Mutex;
use rayon::iter::plumbing::{Consumer, Folder, UnindexedConsumer};
use rayon::prelude::*;

use super::forecast::Forecast;
use super::identity::Identity;
use super::repeats::Repeats;
use crate::StripedMap;
use crate::common::lookahead::lookahead;

/// A piece of work starts with batches of this size and doubles them, so that a short or slow
/// input is not held back.
const FIRST_BATCH: usize = 16;

/// What all threads share while items of type `T` with ranks `R` pass.
pub(super) struct Sieve<'a, T, D: Identity<T>, R, S> {
    identity: D,
    table: &'a StripedMap<D::Key, R, S>,
    forecast: Forecast,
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
    /// `total` is the number of items that the table will ever be offered, if that is known.
    pub(super) fn new(
        identity: D,
        table: &'a StripedMap<D::Key, R, S>,
        total: Option<usize>,
    ) -> Self {
        Self {
            identity,
            table,
            forecast: Forecast::new(table.len(), total),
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
    total: Option<usize>,
    items: impl IndexedParallelIterator<Item = T>,
) -> Vec<Vec<(u64, T)>> {
    let sieve = Sieve::new(identity, table, total);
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
                batch: Vec::new(),
                batch_len: FIRST_BATCH,
                passed: Vec::new(),
                beaten: Vec::new(),
                repeats: None,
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
        if self.piece.offer(rank, item) {
            self.output = self.output.consume_iter(self.piece.judge_batch());
        }
        self
    }

    fn complete(mut self) -> F::Result {
        if !self.output.full() {
            self.output = self.output.consume_iter(self.piece.judge_batch());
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
    /// Items that wait to be judged, behind their hashes.
    batch: Vec<(u64, R, D::Probe, D::Rest)>,
    batch_len: usize,
    passed: Vec<(R, T)>,
    beaten: Vec<R>,
    repeats: Option<Repeats<D::Probe, R>>,
}

impl<T, D: Identity<T>, R: Copy + Ord, S: BuildHasher> Piece<'_, T, D, R, S> {
    /// Fewer items wait if each may own much memory.
    const LAST_BATCH: usize = if std::mem::needs_drop::<T>() {
        128
    } else {
        512
    };

    /// Takes an item in, and says whether the batch is full.
    #[inline]
    fn offer(&mut self, rank: R, item: T) -> bool {
        let (probe, rest) = self.sieve.identity.split(item);
        let hash = self.sieve.table.hash_of(&probe);
        if let Some(repeats) = &self.repeats {
            repeats.prefetch(hash);
        }
        self.batch.push((hash, rank, probe, rest));
        self.batch.len() == self.batch_len
    }

    /// Empties the batch, and returns the items of it that pass.
    #[inline(never)]
    fn judge_batch(&mut self) -> impl Iterator<Item = (R, T)> {
        let (sieve, offered) = (self.sieve, self.batch.len());
        if let Some(repeats) = &mut self.repeats {
            (self.batch).retain(|(hash, rank, probe, _)| !repeats.refuses(*hash, probe, *rank));
        }
        let mut new_keys = 0;
        let batch = self.batch.drain(..);
        let prefetched = batch.inspect(|&(hash, ..)| sieve.table.prefetch(hash));
        lookahead(prefetched, |(hash, rank, probe, rest)| {
            match sieve.judge(hash, rank, probe, rest) {
                Verdict::New(item) => {
                    new_keys += 1;
                    self.passed.push((rank, item));
                }
                Verdict::Present(best, probe, rest) if rank < best => {
                    self.beaten.push(best);
                    self.passed.push((rank, D::rejoin(probe, rest)));
                }
                Verdict::Present(best, probe, _) => {
                    if let Some(repeats) = &mut self.repeats {
                        repeats.remember(hash, probe, best);
                    }
                }
            }
        });

        // `flat_map` makes a piece of every inner iterator. Short ones skip the shared state.
        if offered == self.batch_len {
            self.batch_len = Self::LAST_BATCH.min(2 * offered);
            let (distinct, to_come) = sieve.forecast.add(offered, new_keys);
            if let Some(keys) = to_come {
                // Only a guess, so the table is left to grow by itself if this fails.
                let _ = sieve.table.try_reserve(keys);
            }
            let spare = || sieve.spares.lock().pop().unwrap_or_default();
            self.repeats
                .get_or_insert_with(spare)
                .review(offered, distinct);
        }
        self.passed.drain(..)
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

/// What the shared table says of an item.
enum Verdict<T, D: Identity<T>, R> {
    New(T),
    /// The key was there with this rank, which the item's has replaced if it is lower.
    Present(R, D::Probe, D::Rest),
}

impl<T, D: Identity<T>, R: Copy + Ord, S: BuildHasher> Sieve<'_, T, D, R, S> {
    #[inline]
    fn judge(&self, hash: u64, rank: R, probe: D::Probe, rest: D::Rest) -> Verdict<T, D, R> {
        // Held outside the closures, so that nothing is dropped under the lock.
        let (mut rest, mut kept, mut best) = (Some(rest), None, rank);
        let present = self.table.upsert_hashed(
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
        match present.zip(rest) {
            Some((probe, rest)) => Verdict::Present(best, probe, rest),
            None => Verdict::New(kept.expect("the probe became a key")),
        }
    }
}
