//! The rows of the comparison: each one's workload, size and share of the running time.

use crate::workloads::{self, Session};

/// What a row's figures are, which decides their table.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Millions of operations a second.
    Speed,
    /// Lower is better. Measured on small pages only.
    Cost,
    /// Lower is better. A sample has a figure for each window of the run, all under one label.
    /// Nothing forbids huge pages to a map whose default settings ask for them.
    Stall,
}

#[derive(Clone, Copy)]
pub struct Row {
    pub name: &'static str,
    /// The table's label for each figure of a sample.
    pub labels: &'static [&'static str],
    pub workload: fn(&mut Session),
    pub kind: Kind,
    pub strings: bool,
    pub threads: usize,
    /// Entries, at the middle of the doubling.
    pub size: u64,
    /// How many sizes are taken through the doubling.
    pub points: u32,
    /// How many times every map starts afresh, in a new process.
    pub rounds: u32,
    /// Samples at each size in each round.
    pub samples: u32,
    /// The length of a sample, for workloads that run against the clock.
    pub millis: u64,
    /// Whether each size gets a new process, and so a heap that no earlier map has used.
    pub fresh: bool,
    /// Whether our maps also run with their default hasher.
    pub both_hashers: bool,
}

const SMALL: Row = Row {
    name: "hits",
    labels: &["20k: hits"],
    workload: |session| workloads::hits(session, u64::MAX),
    kind: Kind::Speed,
    strings: false,
    threads: 2,
    size: 20_000,
    points: 4,
    rounds: 5,
    samples: 1,
    millis: 16,
    fresh: false,
    both_hashers: true,
};

/// From 2 to 4 million entries.
const LARGE: Row = Row {
    size: 2_828_427,
    rounds: 1,
    both_hashers: false,
    ..SMALL
};

const COST: Row = Row {
    kind: Kind::Cost,
    points: 1,
    ..LARGE
};

pub const ROWS: &[Row] = &[
    SMALL,
    Row {
        name: "hits-1t",
        labels: &["20k: hits, 1 thread"],
        threads: 1,
        ..SMALL
    },
    Row {
        name: "hot",
        labels: &["20k: 8 hot keys"],
        workload: |session| workloads::hits(session, 8),
        ..SMALL
    },
    Row {
        name: "reads-99",
        labels: &["20k: 99% reads"],
        workload: |session| workloads::mix(session, 198),
        ..SMALL
    },
    Row {
        name: "churn",
        labels: &["20k: churn"],
        workload: |session| workloads::mix(session, 0),
        ..SMALL
    },
    Row {
        name: "reads-90-32t",
        labels: &["20k: 90% reads, 32 threads"],
        workload: |session| workloads::mix(session, 18),
        threads: 32,
        rounds: 3,
        millis: 60,
        both_hashers: false,
        ..SMALL
    },
    Row {
        name: "misses",
        labels: &["400k: 5 in 8 miss"],
        workload: workloads::misses,
        size: 400_000,
        rounds: 1,
        samples: 5,
        ..SMALL
    },
    Row {
        name: "words",
        labels: &["100k words: look-ups"],
        workload: workloads::word_hits,
        strings: true,
        size: 100_000,
        rounds: 1,
        samples: 5,
        ..SMALL
    },
    Row {
        name: "count",
        labels: &["100k words: counting"],
        workload: workloads::word_count,
        strings: true,
        size: 100_000,
        points: 3,
        rounds: 2,
        ..SMALL
    },
    Row {
        name: "paths",
        labels: &["200k paths: growth"],
        workload: workloads::grow_paths,
        strings: true,
        size: 200_000,
        points: 8,
        rounds: 3,
        ..SMALL
    },
    Row {
        name: "large-hits",
        labels: &["2-4M: hits", "2-4M: batches of 64"],
        workload: workloads::hits_and_batches,
        samples: 3,
        both_hashers: true,
        ..LARGE
    },
    Row {
        name: "large-churn",
        labels: &["2-4M: churn"],
        workload: workloads::turnover,
        points: 3,
        ..LARGE
    },
    Row {
        name: "large-grow",
        labels: &["2-4M: growth"],
        workload: workloads::grow,
        points: 8,
        rounds: 2,
        ..LARGE
    },
    Row {
        name: "large-dedup",
        labels: &["2-4M: rayon dedup and drop"],
        workload: workloads::dedup,
        points: 3,
        fresh: true,
        ..LARGE
    },
    Row {
        name: "heap",
        labels: &["400k: heap bytes an entry"],
        workload: workloads::heap,
        // Our maps' `stats` walks every entry, which takes too long at millions.
        size: 400_000,
        ..COST
    },
    Row {
        name: "memory",
        labels: &[
            "2-4M: resident bytes an entry",
            "% resident after removing the oldest 99%",
        ],
        workload: workloads::resident,
        ..COST
    },
    Row {
        name: "thinning",
        labels: &["% resident after removing 99 in each 100 of 1M"],
        workload: workloads::thinning,
        size: 1_000_000,
        ..COST
    },
    Row {
        name: "worst-insert",
        labels: &["worst insert up to 8M, 1 thread, ms"],
        workload: workloads::worst_insert,
        kind: Kind::Stall,
        threads: 1,
        size: 8_000_000,
        rounds: 2,
        ..COST
    },
    Row {
        name: "visitors",
        labels: &[
            "read slowdown, 256 idle threads",
            "write slowdown, 256 idle threads",
            "read slowdown, 2,000 exited threads",
            "write slowdown, 2,000 exited threads",
        ],
        workload: |session| workloads::visitors(session, 256, 2_000),
        threads: 1,
        size: 20_000,
        rounds: 3,
        millis: 24,
        ..COST
    },
];
