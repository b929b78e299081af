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
use super::stage::{Batch, Deferred, FIRST_BATCH, Stage};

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
                later_output: self.inner,
            }),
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
    intake: Box<Intake<'s, 'a, T, D, R, S, C>>,
    output: C::Folder,
}

struct Intake<'s, 'a, T, D: Identity<T>, R, S, C> {
    stage: &'s Stage<'a, T, D, R, S>,
    batch: Batch<R, D::Keyed>,
    batch_len: usize,
    deferred: Vec<Deferred<R, D::Keyed>>,
    later_output: C,
}

impl<T, D, R, S, C> Intake<'_, '_, T, D, R, S, C>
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
        } = self;
        let items = items.take(*batch_len - batch.items.len());
        (batch.items).extend(items.map(|(rank, item)| (rank, stage.identity.attach_key(item))));
        batch.items.len() == *batch_len
    }

    /// Empties the batch, into `output` or onto the deferred ones.
    #[inline(never)]
    fn flush(&mut self, mut output: C::Folder) -> C::Folder {
        let forecast = &self.stage.forecast;
        // The forecast never turns back, so nothing is passed on ahead of a deferred batch.
        if forecast.defers() {
            self.deferred.push(self.stage.defer(&mut self.batch));
        } else {
            output = output.consume_iter(self.stage.filter(&mut self.batch));
        }
        self.batch_len = forecast.max_batch().min(2 * self.batch_len);
        output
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
    fn consume(mut self, (rank, item): (R, T)) -> Self {
        let intake = &mut *self.intake;
        let item = intake.stage.identity.attach_key(item);
        intake.batch.items.push((rank, item));
        if intake.batch.items.len() == intake.batch_len {
            self.output = self.intake.flush(self.output);
        }
        self
    }

    fn consume_iter<I: IntoIterator<Item = (R, T)>>(mut self, items: I) -> Self {
        let mut items = items.into_iter();
        while !self.full() && self.intake.fill(&mut items) {
            self.output = self.intake.flush(self.output);
        }
        self
    }

    fn complete(mut self) -> Self::Result {
        if !self.full() && !self.intake.batch.items.is_empty() {
            self.output = self.intake.flush(self.output);
        }
        self.intake.stage.return_batch(self.intake.batch);
        let mut segments = vec![Segment::Done(self.output.complete())];
        if !self.intake.deferred.is_empty() {
            segments.push(Segment::Waiting(
                self.intake.later_output,
                self.intake.deferred,
            ));
        }
        segments
    }

    fn full(&self) -> bool {
        self.output.full()
    }
}
