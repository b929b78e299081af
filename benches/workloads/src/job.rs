//! What to measure, and what comes back.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// Declares an enum whose variants have names on the command line and in the CSV.
macro_rules! named {
    ($(#[$doc:meta])* $type:ident { $($(#[$each:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $type {
            $($(#[$each])* $variant,)*
        }

        impl $type {
            /// Every variant, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),*];
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $name,)*
                })
            }
        }

        impl FromStr for $type {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($name => Ok(Self::$variant),)*
                    _ => Err(format!("`{text}` is not one of: {}", [$($name),*].join(", "))),
                }
            }
        }
    };
}

named! {
    /// What the threads do.
    Workload {
        /// Insert distinct keys into an empty map.
        Grow = "grow",
        /// Look up present keys at random.
        Lookup = "lookup",
        /// Look up absent keys at random.
        Miss = "miss",
        /// Look up present keys at random, 64 to a call.
        Batch = "batch",
        /// Remove a present key, then insert an absent one.
        Churn = "churn",
        /// Nine look-ups to one operation of churn.
        Mixed = "mixed",
        /// Count words that occur with probability 1/rank.
        Count = "count",
        /// Filter a rayon iterator by `insert`, with four draws for each key.
        Dedup = "dedup",
        /// bustle's read/insert/remove/update mix 98/1/1/0.
        ReadHeavy = "read-heavy",
        /// bustle's mix 10/40/40/10.
        Exchange = "exchange",
        /// bustle's mix 5/80/5/10.
        RapidGrow = "rapid-grow",
        /// Time each insert while one thread grows the map.
        Latency = "latency",
        /// Follow resident memory through growth and the removal of 99%.
        Memory = "memory",
    }
}

named! {
    /// The type of the keys.
    KeyKind {
        /// Scattered integers.
        U64 = "u64",
        /// Strings of 8 to 24 bytes.
        String = "string",
    }
}

named! {
    /// Which hasher the maps use.
    Hashing {
        /// `foldhash::fast::RandomState`.
        Fold = "fold",
        /// Whatever the map's crate picks by default.
        Default = "default",
    }
}

named! {
    /// What a [`Reading`] measures.
    Metric {
        /// Millions of operations a second.
        Throughput = "mops",
        /// Resident bytes an entry at the row's size.
        Bytes = "bytes",
        /// Resident bytes an entry, averaged over the doubling that ends at the row's size.
        MeanBytes = "mean-bytes",
        /// The percentage of peak resident memory left after removing 99% of the entries.
        Kept = "kept-percent",
        /// The slowest insert, in microseconds.
        Worst = "worst-us",
        /// The 99.99th percentile of inserts, in microseconds.
        Tail = "p9999-us",
        /// A curve: the slowest insert, in microseconds, in the stretch that ends at `at` entries.
        WorstCurve = "worst-us-curve",
        /// A curve: resident MiB after `at` operations.
        ResidentCurve = "resident-mib-curve",
    }
}

impl Workload {
    /// Whether samples are timed stretches on one filled map, rather than a whole map's life.
    pub fn is_steady(self) -> bool {
        self.only_reads() || matches!(self, Self::Churn | Self::Mixed)
    }

    /// Whether the map stays as it was filled.
    pub fn only_reads(self) -> bool {
        matches!(self, Self::Lookup | Self::Miss | Self::Batch)
    }

    /// The kinds of key that the workload runs on, the usual one first.
    pub fn key_kinds(self) -> &'static [KeyKind] {
        match self {
            Self::Count => &[KeyKind::String],
            Self::Grow | Self::Lookup | Self::Miss | Self::Churn => KeyKind::ALL,
            _ => &[KeyKind::U64],
        }
    }
}

/// One line of the comparison, which every map runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    /// What the threads do.
    pub workload: Workload,
    /// The type of the keys.
    pub keys: KeyKind,
    /// Entries in the map, or distinct keys in the input.
    pub size: u64,
    /// Threads that use the map at once.
    pub threads: usize,
}

impl Row {
    /// A row on the workload's usual kind of key.
    pub fn new(workload: Workload, size: u64, threads: usize) -> Self {
        let keys = workload.key_kinds()[0];
        Self {
            workload,
            keys,
            size,
            threads,
        }
    }

    /// Its name without the number of threads, such as `lookup 4M u64`.
    pub fn without_threads(&self) -> String {
        let size = match self.size {
            size @ 1_000_000.. if size % 100_000 == 0 => format!("{}M", size as f64 / 1e6),
            size if size % 1_000 == 0 => format!("{}k", size / 1_000),
            size if size.is_power_of_two() => format!("2^{}", size.ilog2()),
            size => size.to_string(),
        };
        format!("{} {size} {}", self.workload, self.keys)
    }

    /// Says why the row cannot run, if it cannot.
    pub fn validate(&self) -> Result<(), String> {
        let Self {
            workload,
            keys,
            size,
            threads,
        } = *self;
        let lanes = crate::churn::LANES;
        if !(1_000..=1_000_000_000).contains(&size) {
            Err(format!(
                "size {size} is not between 1,000 and 1,000,000,000"
            ))
        } else if !(1..=lanes).contains(&threads) {
            Err(format!("{threads} threads is not between 1 and {lanes}"))
        } else if !workload.key_kinds().contains(&keys) {
            Err(format!("`{workload}` does not run on {keys} keys"))
        } else if workload == Workload::Latency && threads != 1 {
            Err("`latency` runs on one thread".into())
        } else if crate::mixes::mix(workload).is_some()
            && !(size.is_power_of_two() && size >= 8 * threads as u64)
        {
            Err(format!(
                "`{workload}` needs a size that is a power of two, at least 8 a thread"
            ))
        } else {
            Ok(())
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} {}t", self.without_threads(), self.threads))
    }
}

/// A request for one sample.
#[derive(Clone, Copy, Debug)]
pub struct Job {
    /// What to run.
    pub row: Row,
    /// How long a steady workload runs untimed, to refill the caches after the previous map.
    pub warm_up: Duration,
    /// How long it is then timed.
    pub time: Duration,
    /// Seeds the random choices. Every map gets the same seed in the same round.
    pub seed: u64,
}

/// One figure from a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// What was measured.
    pub metric: Metric,
    /// The position on a curve, and otherwise 0.
    pub at: u64,
    /// The figure, in the metric's unit.
    pub value: f64,
}

impl Reading {
    /// A figure that is not part of a curve.
    pub fn new(metric: Metric, value: f64) -> Self {
        Self {
            metric,
            at: 0,
            value,
        }
    }

    pub(crate) fn throughput(operations: u64, time: Duration) -> Self {
        Self::new(
            Metric::Throughput,
            operations as f64 / time.as_secs_f64() / 1e6,
        )
    }
}
