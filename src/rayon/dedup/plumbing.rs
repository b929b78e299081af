//! Rayon's consumer, folder and reducer for a [`Stage`].
//!
//! A piece of work splits its downstream consumer in two: one for the items that it passes on at
//! once, and one for those that it defers. The second is kept, in its place in the order, until the
//! input has ended.

use std::hash::BuildHasher;

use parking_lot::Mutex;
use rayon::iter::plumbing::{Consumer, Folder, Reducer, UnindexedConsumer};
use rayon::prelude::*;

use super::identity::Identity;
use super::stage::{Batch, Deferred, Stage};

/// A piece of work starts with batches of this size and doubles them, so that a short or slow
/// input is not held back.
const FIRST_BATCH: usize = 16;

/// The ranked items of the parallel iterator `inner` that pass a stage, in their order. It is also
/// the consumer in front of the consumer `inner`.
pub(super) struct Filtered<'s, G, X> {
    pub(super) stage: &'s G,
    pub(super) inner: X,
}

/// A stretch of the output: the result `O` of a consumer, or a consumer `C` and its batches `B`.
pub(super) enum Segment<O, C, B> {
    Done(O),
    Waiting(C, Vec<B>),
}

impl<T, D, R, S, I> ParallelIterator for Filtered<'_, Stage<'_, T, D, R, S>, I>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
    I: ParallelIterator<Item = (R, T)>,
{
    type Item = (R, T);

    fn drive_unindexed<C: UnindexedConsumer<(R, T)>>(self, consumer: C) -> C::Result {
        let (stage, inner) = (self.stage, consumer.split_off_left());
        let mut segments = self.inner.drive_unindexed(Filtered { stage, inner });
        let mut deferred = Vec::new();
        for segment in &mut segments {
            if let Segment::Waiting(_, batches) = segment {
                deferred.extend(batches);
            }
        }
        if !deferred.is_empty() {
            stage.compare_hashes(deferred);
        }
        let results = segments.into_par_iter().map(|segment| match segment {
            Segment::Done(result) => result,
            Segment::Waiting(output, batches) => {
                stage.filter_deferred(batches).drive_unindexed(output)
            }
        });
        let consumer = Mutex::new(consumer);
        let result = results.reduce_with(|left, right| {
            let reducer = consumer.lock().to_reducer();
            reducer.reduce(left, right)
        });
        result.expect("every piece of work gives a segment")
    }
}

impl<'s, 'a, T, D, R, S, C> Consumer<(R, T)> for Filtered<'s, Stage<'a, T, D, R, S>, C>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
    C: UnindexedConsumer<(R, T)>,
{
    type Folder = Piece<'s, 'a, T, D, R, S, C>;
    type Reducer = Join<C::Reducer>;
    type Result = Vec<Segment<C::Result, C, Deferred<R, D::Keyed>>>;

    fn split_at(self, _: usize) -> (Self, Self, Self::Reducer) {
        let (left, reducer) = (self.split_off_left(), self.to_reducer());
        (left, self, reducer)
    }

    fn into_folder(self) -> Self::Folder {
        Piece {
            output: self.inner.split_off_left().into_folder(),
            intake: Box::new(Intake {
                stage: self.stage,
                batch: self.stage.take_batch(),
                batch_len: FIRST_BATCH,
                deferred: Vec::new(),
            }),
            later_output: self.inner,
        }
    }

    fn full(&self) -> bool {
        self.inner.full()
    }
}

impl<T, D, R, S, C> UnindexedConsumer<(R, T)> for Filtered<'_, Stage<'_, T, D, R, S>, C>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
    C: UnindexedConsumer<(R, T)>,
{
    fn split_off_left(&self) -> Self {
        Self {
            stage: self.stage,
            inner: self.inner.split_off_left(),
        }
    }

    fn to_reducer(&self) -> Self::Reducer {
        Join(self.inner.to_reducer())
    }
}

/// Joins two lists of segments, reducing the results that meet.
pub(super) struct Join<X>(X);

impl<O, C, B, X: Reducer<O>> Reducer<Vec<Segment<O, C, B>>> for Join<X> {
    fn reduce(
        self,
        mut left: Vec<Segment<O, C, B>>,
        right: Vec<Segment<O, C, B>>,
    ) -> Vec<Segment<O, C, B>> {
        let mut right = right.into_iter();
        match (left.pop(), right.next()) {
            (Some(Segment::Done(last)), Some(Segment::Done(first))) => {
                left.push(Segment::Done(self.0.reduce(last, first)));
            }
            (last, first) => left.extend(last.into_iter().chain(first)),
        }
        left.extend(right);
        left
    }
}

/// One thread's work on a run of consecutive items.
pub(super) struct Piece<'s, 'a, T, D: Identity<T>, R: Send, S, C: Consumer<(R, T)>> {
    /// Boxed because rayon may move a folder with every item.
    intake: Box<Intake<'s, 'a, T, D, R, S>>,
    output: C::Folder,
    later_output: C,
}

struct Intake<'s, 'a, T, D: Identity<T>, R, S> {
    stage: &'s Stage<'a, T, D, R, S>,
    batch: Batch<R, D::Keyed>,
    batch_len: usize,
    deferred: Vec<Deferred<R, D::Keyed>>,
}

impl<T, D, R, S, C> Piece<'_, '_, T, D, R, S, C>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
    C: Consumer<(R, T)>,
{
    /// Takes items in until the batch is full, and says whether it is.
    #[inline]
    fn fill(&mut self, items: impl Iterator<Item = (R, T)>) -> bool {
        let Intake {
            stage,
            batch,
            batch_len,
            ..
        } = &mut *self.intake;
        let items = items.take(*batch_len - batch.items.len());
        (batch.items).extend(items.map(|(rank, item)| (rank, stage.identity.attach_key(item))));
        batch.items.len() == *batch_len
    }

    fn flush(mut self) -> Self {
        let intake = &mut *self.intake;
        let forecast = &intake.stage.forecast;
        // The forecast never turns back, so nothing is passed on ahead of a deferred batch.
        if forecast.defers() {
            intake.deferred.push(intake.stage.defer(&mut intake.batch));
        } else {
            self.output = self
                .output
                .consume_iter(intake.stage.filter(&mut intake.batch));
        }
        intake.batch_len = forecast.max_batch().min(2 * intake.batch_len);
        self
    }
}

impl<T, D, R, S, C> Folder<(R, T)> for Piece<'_, '_, T, D, R, S, C>
where
    T: Send,
    D: Identity<T>,
    R: Copy + Ord + Send + Sync,
    S: BuildHasher + Sync,
    C: Consumer<(R, T)>,
{
    type Result = Vec<Segment<C::Result, C, Deferred<R, D::Keyed>>>;

    #[inline]
    fn consume(mut self, item: (R, T)) -> Self {
        if self.fill(std::iter::once(item)) {
            self = self.flush();
        }
        self
    }

    fn consume_iter<I: IntoIterator<Item = (R, T)>>(mut self, items: I) -> Self {
        let mut items = items.into_iter();
        while !self.full() && self.fill(&mut items) {
            self = self.flush();
        }
        self
    }

    fn complete(mut self) -> Self::Result {
        if !self.full() && !self.intake.batch.items.is_empty() {
            self = self.flush();
        }
        self.intake.stage.return_batch(self.intake.batch);
        let mut segments = vec![Segment::Done(self.output.complete())];
        if !self.intake.deferred.is_empty() {
            segments.push(Segment::Waiting(self.later_output, self.intake.deferred));
        }
        segments
    }

    fn full(&self) -> bool {
        self.output.full()
    }
}
