//! What a table looks like inside, beside what theory expects of it.

use std::fmt;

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
///
/// Observed lengths far above the expected ones mean that the hasher does not suit the keys.
/// `Display` shows them side by side, with the histogram.
///
/// ```
/// let map: tidemap::FrozenMap<_, _> = (0..1000).map(|n| (n, n)).collect();
/// let stats = map.stats();
/// assert!(stats.mean_hit() <= 1.1 * stats.expected_hit());
/// println!("{stats}");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// How the table resolves collisions.
    pub scheme: Scheme,
    /// The entries that the survey met.
    pub entries: usize,
    /// The entries that fit before the table doubles.
    pub capacity: usize,
    /// Buckets of a chained table, or slots of a probing or perfect one.
    pub buckets: usize,
    /// Bytes that the map has allocated, without what keys and values own themselves.
    pub heap_bytes: usize,
    /// Removed or replaced entries that a `LockFreeMap` has not dropped yet.
    pub garbage: usize,
    /// Slots that a removed entry has left unusable until the next rebuild.
    pub tombstones: usize,
    /// The resize in progress, if any.
    pub migration: Option<Migration>,
    /// Whether the table is due to grow and has been refused the memory.
    pub growth_refused: bool,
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
            garbage: 0,
            tombstones: 0,
            migration: None,
            growth_refused: false,
            histogram: Vec::new(),
            mean_miss: 0.0,
        }
    }

    /// Entries for each bucket or slot, or 0 without a table.
    #[must_use]
    pub fn load_factor(&self) -> f64 {
        ratio(self.entries as f64, self.buckets as f64)
    }

    /// The mean length that a look-up of a present key meets, or 0 in an empty map.
    ///
    /// Under [`Scheme::Chaining`] that is the whole of the key's chain, the key included.
    #[must_use]
    pub fn mean_hit(&self) -> f64 {
        let (mut lengths, mut entries) = (0.0, 0.0);
        for (length, &count) in self.histogram.iter().enumerate() {
            let each = if self.scheme == Scheme::Chaining {
                length
            } else {
                1
            };
            let met = count as f64 * each as f64;
            lengths += met * length as f64;
            entries += met;
        }
        ratio(lengths, entries)
    }

    /// The greatest length that a look-up of a present key meets.
    #[must_use]
    pub fn longest(&self) -> usize {
        self.histogram
            .iter()
            .rposition(|&count| count > 0)
            .unwrap_or(0)
    }

    /// What [`mean_hit`](Self::mean_hit) would be under a truly random hash function.
    ///
    /// | scheme | hit | miss |
    /// |---|---|---|
    /// | chaining, `n` entries in `m` buckets | `1 + (n - 1)/m` | `n/m` |
    /// | linear | `(1 + 1/(1 - a))/2` | `(1 + 1/(1 - a)²)/2` |
    /// | quadratic | `1 - ln(1 - a) - a/2` | `1/(1 - a) - ln(1 - a) - a` |
    /// | double hashing | `-ln(1 - a)/a` | `1/(1 - a)` |
    /// | perfect | `1` | `1 - exp(-1/16)`, the share that passes the filter |
    ///
    /// Here `a` is the share of slots that hold an entry or a tombstone. The formulas describe one
    /// large table, so they are only a guide for a tiny one and during a [`Migration`].
    #[must_use]
    pub fn expected_hit(&self) -> f64 {
        if self.entries == 0 {
            0.0
        } else {
            self.expected().0
        }
    }

    /// What [`mean_miss`](Self::mean_miss) would be under a truly random hash function.
    ///
    /// See [`expected_hit`](Self::expected_hit) for the formulas.
    #[must_use]
    pub fn expected_miss(&self) -> f64 {
        self.expected().1
    }

    /// The expected lengths of a hit and of a miss.
    fn expected(&self) -> (f64, f64) {
        if self.buckets == 0 {
            return (0.0, 0.0);
        }
        let size = self.buckets as f64;
        // A survey of a live map can count more than the table holds, and the formulas need a gap.
        let used = (self.entries + self.tombstones).min(self.buckets - 1) as f64 / size;
        let (inverse, log) = (1.0 / (1.0 - used), -(-used).ln_1p());
        match self.scheme {
            Scheme::Chaining => (1.0 + self.load_factor() - 1.0 / size, self.load_factor()),
            Scheme::Linear => ((1.0 + inverse) / 2.0, (1.0 + inverse * inverse) / 2.0),
            Scheme::Quadratic => (1.0 + log - used / 2.0, inverse + log - used),
            Scheme::DoubleHashing => (ratio(log, used).max(1.0), inverse),
            Scheme::Perfect => (1.0, 1.0 - (-1.0 / f64::from(FILTER_BITS)).exp()),
        }
    }

    /// Draws the histogram, merging neighbouring lengths so that a ruined table still fits a screen.
    fn draw_histogram(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ROWS: usize = 32;
        const BAR: f64 = 40.0;
        let Some(shortest) = self.histogram.iter().position(|&count| count > 0) else {
            return Ok(());
        };
        let counts = &self.histogram[shortest..=self.longest()];
        let step = counts.len().div_ceil(ROWS);
        let rows: Vec<usize> = counts.chunks(step).map(|row| row.iter().sum()).collect();
        let tallest = rows.iter().copied().max().unwrap_or(0);
        let counted = if self.scheme == Scheme::Chaining {
            "buckets"
        } else {
            "entries"
        };
        write!(f, "\n{:>15} {counted:>10}", "length")?;
        for (&count, from) in rows.iter().zip((shortest..).step_by(step)) {
            let to = (from + step - 1).min(self.longest());
            let label = if from == to {
                from.to_string()
            } else {
                format!("{from}-{to}")
            };
            write!(f, "\n{label:>15} {count:>10}")?;
            if count > 0 {
                write!(
                    f,
                    " {}",
                    "#".repeat((BAR * count as f64 / tallest as f64).ceil() as usize)
                )?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Chaining => "chaining",
            Self::Linear => "linear probing",
            Self::Quadratic => "quadratic probing",
            Self::DoubleHashing => "double hashing",
            Self::Perfect => "perfect hashing",
        })
    }
}

impl fmt::Display for Migration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "resizing from {} to {}, {:.0}% done",
            self.from,
            self.to,
            100.0 * self.progress
        )
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            scheme,
            entries,
            capacity,
            buckets,
            heap_bytes,
            tombstones,
            ..
        } = self;
        let unit = if *scheme == Scheme::Chaining {
            "buckets"
        } else {
            "slots"
        };
        writeln!(
            f,
            "{scheme}: {entries} entries in {buckets} {unit}, load {:.2}",
            self.load_factor()
        )?;
        writeln!(
            f,
            "capacity {capacity}, {tombstones} tombstones, {heap_bytes} heap bytes"
        )?;
        if let Some(migration) = self.migration {
            writeln!(f, "{migration}")?;
        }
        if self.growth_refused {
            writeln!(f, "refused the memory to grow")?;
        }
        writeln!(f, "{:>15} {:>10} {:>10}", "", "observed", "expected")?;
        writeln!(
            f,
            "{:>15} {:>10.2} {:>10.2}",
            "mean hit",
            self.mean_hit(),
            self.expected_hit()
        )?;
        writeln!(
            f,
            "{:>15} {:>10.2} {:>10.2}",
            "mean miss",
            self.mean_miss,
            self.expected_miss()
        )?;
        write!(f, "{:>15} {:>10}", "longest", self.longest())?;
        self.draw_histogram(f)
    }
}

/// The width of the filter in front of each bucket under [`Scheme::Perfect`].
pub(crate) const FILTER_BITS: u32 = u16::BITS;

fn ratio(total: f64, count: f64) -> f64 {
    if count == 0.0 { 0.0 } else { total / count }
}

/// Adds one observation of `length` to a histogram.
pub(crate) fn tally(histogram: &mut Vec<usize>, length: usize) {
    if histogram.len() <= length {
        histogram.resize(length + 1, 0);
    }
    histogram[length] += 1;
}
