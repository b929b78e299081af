//! `ParallelUnique` beside the usual ways to remove duplicates. `docs/dedup.md` has the results.
//!
//! ```text
//! cargo bench -p tidemap-benches --features unique --bench unique -- [OPTIONS] [ROW]...
//! ```
//!
//! A `ROW` such as `u64` or `25%` keeps the rows whose names contain it. Options: `--foldhash` in
//! place of `UniversalState` for everyone, `--items N`, `--rounds N`, and `--lines FILE` to take
//! the items from a file.

use std::error::Error;
use std::hash::{BuildHasher, Hash};
use std::time::Instant;

use dashmap::{DashMap, DashSet};
use rayon::prelude::*;
use tidemap::ParallelUnique;
use tidemap::hash::UniversalState;
use tidemap_benches::keys::{Draws, integer, string};

const HEADER: &str = "\
| items | `unique` | `unique_in_order` | DashSet | 256 shards | sort | hashbrown \
| over dashmap | over sort | over hashbrown |
|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|";

trait Item: Copy + Hash + Ord + Send + Sync {}
impl<T: Copy + Hash + Ord + Send + Sync> Item for T {}

/// Turns a vector that it may overwrite into its distinct items. None knows how many there are.
type Contender<T> = fn(&mut Vec<T>) -> Vec<T>;

fn contenders<T: Item, S: BuildHasher + Default + Clone + Send + Sync>() -> [Contender<T>; 6] {
    [
        |items| {
            let distinct = items.par_iter().copied().unique();
            distinct.with_hasher(S::default()).collect()
        },
        |items| {
            let distinct = items.par_iter().copied().unique_in_order();
            distinct.with_hasher(S::default()).collect()
        },
        |items| {
            let seen = DashSet::with_hasher(S::default());
            items
                .par_iter()
                .copied()
                .filter(|&item| seen.insert(item))
                .collect()
        },
        |items| {
            // A `DashSet` cannot be given a number of shards.
            let seen = DashMap::with_hasher_and_shard_amount(S::default(), 256);
            let is_new = |&item: &T| seen.insert(item, ()).is_none();
            items.par_iter().copied().filter(is_new).collect()
        },
        |items| {
            items.par_sort_unstable();
            items.dedup();
            std::mem::take(items)
        },
        |items| {
            let mut seen = hashbrown::HashSet::with_hasher(S::default());
            items
                .iter()
                .copied()
                .filter(|&item| seen.insert(item))
                .collect()
        },
    ]
}

struct Options {
    foldhash: bool,
    items: u64,
    rounds: usize,
    lines: Option<String>,
    rows: Vec<String>,
}

impl Options {
    fn parse() -> Result<Self, Box<dyn Error>> {
        let mut options = Self {
            foldhash: false,
            items: 8_000_000,
            rounds: 5,
            lines: None,
            rows: Vec::new(),
        };
        let mut arguments = std::env::args().skip(1);
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument.as_str() {
                "--bench" => {}
                "--foldhash" => options.foldhash = true,
                "--items" => options.items = value()?.parse()?,
                "--rounds" => options.rounds = value()?.parse()?,
                "--lines" => options.lines = Some(value()?),
                _ if argument.starts_with('-') => {
                    return Err(format!("no option {argument}").into());
                }
                _ => options.rows.push(argument),
            }
        }
        if options.items < 100 || options.items > u32::MAX.into() || options.rounds == 0 {
            return Err("--items must be from 100 to 2^32 - 1, and --rounds at least 1".into());
        }
        Ok(options)
    }

    fn wants(&self, row: &str) -> bool {
        self.rows.iter().all(|part| row.contains(part))
    }
}

/// Times every contender in each round, so that a slow minute hurts all alike, and prints medians.
fn measure<T: Item>(row: &str, items: &[T], options: &Options) {
    let contenders = if options.foldhash {
        contenders::<T, foldhash::fast::RandomState>()
    } else {
        contenders::<T, UniversalState>()
    };
    let checker = UniversalState::new();
    let mut expected = None;
    let mut times = [const { Vec::new() }; 6];
    for round in 0..options.rounds {
        for turn in 0..contenders.len() {
            let which = (round + turn) % contenders.len();
            let mut input = items.to_vec();
            let start = Instant::now();
            let distinct = contenders[which](&mut input);
            times[which].push(start.elapsed().as_secs_f64() * 1e3);

            let hashes = distinct.par_iter().map(|item| checker.hash_one(item));
            let digest = (distinct.len(), hashes.reduce(|| 0, u64::wrapping_add));
            assert_eq!(digest, *expected.get_or_insert(digest), "{row}: {which}");
        }
    }
    let medians = times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    });
    let [unique, _, dash_set, sharded, sort, hashbrown] = medians;
    let ratios = [dash_set.min(sharded), sort, hashbrown].map(|peer| peer / unique);
    println!(
        "| {row} | {} | {} |",
        medians.map(|time| format!("{time:.0}")).join(" | "),
        ratios.map(|ratio| format!("{ratio:.2}x")).join(" | "),
    );
}

/// `count` numbers below `distinct`, each equally often, in random order.
fn shuffled(count: u64, distinct: u64) -> Vec<u32> {
    let mut numbers: Vec<_> = (0..count).map(|n| (n % distinct) as u32).collect();
    let mut draws = Draws::new(0, distinct);
    for last in 1..count {
        numbers.swap(last as usize, draws.below(last + 1) as usize);
    }
    numbers
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse()?;
    let threads = rayon::current_num_threads();
    println!(
        "Milliseconds on {threads} threads, median of {}.\n\n{HEADER}",
        options.rounds
    );

    if let Some(path) = &options.lines {
        let bytes = std::fs::read(path).map_err(|error| format!("{path}: {error}"))?;
        let text = String::from_utf8_lossy(&bytes);
        measure("lines", &Vec::from_iter(text.lines()), &options);
        return Ok(());
    }
    for kind in ["u64", "string"] {
        for percent in [1, 25, 100] {
            let row = format!("{kind}, {percent}% distinct");
            if !options.wants(&row) {
                continue;
            }
            let numbers = shuffled(options.items, options.items * percent / 100).into_iter();
            if kind == "u64" {
                let items = Vec::from_iter(numbers.map(|n| integer(n.into())));
                measure(&row, &items, &options);
            } else {
                // Slices of one text, as the lines of a file are, so that nobody pays for clones.
                let text: String = numbers.map(|n| string(n) + "\n").collect();
                measure(&row, &Vec::from_iter(text.lines()), &options);
            }
        }
    }
    Ok(())
}
