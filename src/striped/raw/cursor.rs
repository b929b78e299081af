//! Walking a table that splits and merges meanwhile, meeting each hash exactly once.
//!
//! Read backwards, the hashes of a bucket or stripe form an interval, which a split halves and a
//! merge doubles. The cursor is a position among those reversed hashes. Each visit covers from there
//! to the end of the stripe or of the span's part, whichever comes first, and moves on.
//!
//! All hashes are first exclusive-ored with that of the walk's start, which keeps those intervals whole.

use crate::common::span::Span;
use std::ops::RangeInclusive;

/// How many parts ahead a walk prefetches.
const AHEAD: usize = 4;

/// Some of the hashes of a bucket.
pub(super) struct Window {
    start: u64,
    reversed: RangeInclusive<u64>,
}

impl Window {
    pub(super) fn contains(&self, hash: u64) -> bool {
        self.reversed.contains(&(hash ^ self.start).reverse_bits())
    }
}

#[derive(Clone)]
pub(crate) struct Cursor {
    span: Span,
    /// The hash to begin with.
    start: usize,
    /// The reversed hash to go on from, within a part that has several stripes.
    resume: Option<u64>,
}

impl Cursor {
    pub(crate) fn new(span: Span) -> Self {
        Self::starting_at(span, 0)
    }

    /// Takes each stripe whole, in the order of their ranks, and begins with the bucket of `start`.
    #[cfg(feature = "compat")]
    pub(super) fn by_stripe(start: usize) -> Self {
        Self {
            start,
            ..Self::new(Span::whole(0))
        }
    }

    /// Begins with the part that has `hash`.
    pub(super) fn starting_at(span: Span, hash: usize) -> Self {
        let start = hash & ((1 << span.bits()) - 1);
        Self {
            span,
            start,
            resume: None,
        }
    }

    /// The number of low hash bits that all keys of a part share.
    pub(super) fn bits(&self) -> u32 {
        self.span.bits()
    }

    /// The first hash of the next visit, after passing `prefetch` one that comes later.
    #[inline]
    pub(super) fn next(&mut self, prefetch: impl FnOnce(u64)) -> Option<u64> {
        if let Some(reversed) = self.resume.take() {
            return Some(reversed.reverse_bits() ^ self.start as u64);
        }
        prefetch((self.span.ahead(AHEAD) ^ self.start) as u64);
        self.span.next().map(|part| (part ^ self.start) as u64)
    }

    /// Covers what `hash`, from `next`, leads to in its stripe, whose keys share `stripe_bits` low
    /// bits, and in its bucket, whose keys share `bucket_bits`. Returns the hashes that
    /// are covered, if the bucket has others too.
    #[inline]
    pub(super) fn cover(
        &mut self,
        hash: u64,
        stripe_bits: u32,
        bucket_bits: u32,
    ) -> Option<Window> {
        let (in_part, in_bucket) = (u64::MAX >> self.bits(), u64::MAX >> bucket_bits);
        let start = self.start as u64;
        let first = (hash ^ start).reverse_bits();
        let last = first | in_part & u64::MAX >> stripe_bits;
        self.resume = (last != first | in_part).then(|| last + 1);
        (in_bucket > in_part || first & in_bucket != 0).then_some(Window {
            start,
            reversed: first..=last,
        })
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn split(&mut self) -> Option<Self> {
        Some(Self::starting_at(self.span.split()?, self.start))
    }
}
