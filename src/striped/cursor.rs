//! Walking a table that splits and merges meanwhile, meeting each hash exactly once.
//!
//! Read backwards, the hashes of a bucket form an interval, which a split halves and a merge
//! doubles. The cursor is a position among those reversed hashes. Each visit covers from there
//! to the end of the bucket or of the span's part, whichever comes first, and moves on.

use crate::common::span::Span;
use std::ops::RangeInclusive;

/// How many parts ahead a walk prefetches.
const AHEAD: usize = 4;

#[derive(Clone)]
pub(super) struct Cursor {
    span: Span,
    /// The reversed hash to go on from, within a part that has been split since the walk began.
    resume: Option<u64>,
}

/// The hashes that one visit to a bucket is responsible for.
pub(super) struct Window {
    reversed: RangeInclusive<u64>,
    whole_bucket: bool,
}

impl Window {
    /// Whether an entry of the bucket is in the window. `hash` is needed only after a merge.
    #[inline]
    pub(super) fn holds(&self, hash: impl FnOnce() -> u64) -> bool {
        self.whole_bucket || self.reversed.contains(&hash().reverse_bits())
    }
}

impl Cursor {
    pub(super) fn new(span: Span) -> Self {
        Self { span, resume: None }
    }

    /// A hash in the next bucket to visit, after passing `prefetch` one that comes later.
    #[inline]
    pub(super) fn next(&mut self, prefetch: impl FnOnce(u64)) -> Option<u64> {
        if let Some(reversed) = self.resume.take() {
            return Some(reversed.reverse_bits());
        }
        prefetch(self.span.ahead(AHEAD) as u64);
        self.span.next().map(|part| part as u64)
    }

    /// Covers what `hash`, from `next`, leads to in its bucket, found to be `depth` bits deep.
    #[inline]
    pub(super) fn cover(&mut self, hash: u64, depth: u32) -> Window {
        let (in_part, in_bucket) = (u64::MAX >> self.span.bits(), u64::MAX >> depth);
        let first = hash.reverse_bits();
        let last = first | in_part & in_bucket;
        self.resume = (last != first | in_part).then(|| last + 1);
        Window {
            reversed: first..=last,
            whole_bucket: in_bucket <= in_part && first & in_bucket == 0,
        }
    }

    #[cfg(feature = "rayon")]
    pub(super) fn split(&mut self) -> Option<Self> {
        self.span.split().map(Self::new)
    }
}
