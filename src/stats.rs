//! What a table looks like inside, beside what theory expects of it.

/// How a table resolves collisions, which decides what its [`Stats`] count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Chained buckets. A length is the number of entries in a bucket.
    Chaining,
    /// Linear probing. A length is the number of slots that a look-up reads.
    Linear,
    /// Quadratic probing. A length is the number of slots that a look-up reads.
    Quadratic,
    /// Double hashing. A length is the number of slots that a look-up reads.
    DoubleHashing,
    /// Two-level perfect hashing. A length is the number of keys that a look-up compares.
    Perfect,
}

/// How far a resize has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Migration {
    /// Buckets or slots before the resize.
    pub from: usize,
    /// Buckets or slots after it.
    pub to: usize,
    /// The share of the work that is done, from 0 to 1.
    pub progress: f64,
}

/// A survey of one map, from its `stats` method.
///
/// On a map that other threads are writing, each figure is taken at a slightly different time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// How the table resolves collisions.
    pub scheme: Scheme,
    /// The entries that the survey met.
    pub entries: usize,
    /// The entries that fit before the table doubles.
    pub capacity: usize,
    /// Buckets of a chained table, or slots of a probing one.
    pub buckets: usize,
    /// Bytes that the map has allocated, without what keys and values own themselves.
    pub heap_bytes: usize,
    /// Slots that a removed entry has left unusable until the next rebuild.
    pub tombstones: usize,
    /// The resize in progress, if any.
    pub migration: Option<Migration>,
    /// `histogram[n]` counts the buckets that hold `n` entries under [`Scheme::Chaining`], and
    /// otherwise the entries that a look-up finds with `n` probes.
    pub histogram: Vec<usize>,
    /// The mean length that a look-up of an absent key meets.
    pub mean_miss: f64,
}

impl Stats {
    /// The survey of a map that has allocated nothing.
    pub(crate) fn empty(scheme: Scheme) -> Self {
        Self {
            scheme,
            entries: 0,
            capacity: 0,
            buckets: 0,
            heap_bytes: 0,
            tombstones: 0,
            migration: None,
            histogram: Vec::new(),
            mean_miss: 0.0,
        }
    }
}

/// Adds one observation of `length` to a histogram.
pub(crate) fn tally(histogram: &mut Vec<usize>, length: usize) {
    if histogram.len() <= length {
        histogram.resize(length + 1, 0);
    }
    histogram[length] += 1;
}
