//! Which rows run, on which maps, for how long.

use std::fmt;
use std::time::Duration;

use tidemap_workloads::Workload::*;
use tidemap_workloads::{Entrant, Hashing, KeyKind, Role, Row, Workload};

use crate::options::Options;
use crate::results::CellId;
use crate::targets;

/// Fits in the second-level cache.
pub(crate) const SMALL: u64 = 20_000;
/// For growth by threads: some peers take seconds to resize under 32 of them.
const MEDIUM: u64 = 1_000_000;
/// Far beyond the caches, and just after tables with a load limit of 7/8 have doubled.
pub(crate) const LARGE: u64 = 4_000_000;
/// Just before they double, when they are at their fullest.
const FULL: u64 = 3_500_000;
const HUGE: u64 = 40_000_000;
pub(crate) const WORDS: u64 = 100_000;
pub(crate) const DEDUP_KEYS: u64 = 2_000_000;
pub(crate) const LATENCY_ENTRIES: u64 = 8_000_000;
const BUSTLE_CAPACITY: u64 = 1 << 19;

/// One map with one hasher.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Side {
    pub map: &'static str,
    pub hashing: Hashing,
    /// Whether it takes every round, or only those that fit its allowance of time.
    pub all_rounds: bool,
}

impl Side {
    pub(crate) fn id(&self, row: Row) -> CellId {
        CellId {
            row,
            hashing: self.hashing,
            map: self.map.into(),
        }
    }
}

/// One row and all who run it.
pub(crate) struct Step {
    pub row: Row,
    pub sides: Vec<Side>,
    pub rounds: u32,
    /// The untimed and the timed part of one sample, if the workload is steady.
    pub warm_up: Duration,
    pub time: Duration,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, up to {} rounds", self.row, self.rounds)?;
        for &hashing in Hashing::ALL {
            let sides = self.sides.iter().filter(|side| side.hashing == hashing);
            let maps: Vec<_> = sides.map(|side| side.map).collect();
            if !maps.is_empty() {
                write!(f, "\n    {hashing}: {}", maps.join(" "))?;
            }
        }
        Ok(())
    }
}

/// The published rows, in an order that lets neighbours share one filled map.
fn published() -> Vec<Row> {
    // Two threads come before the others where churn ages the map: those rows carry targets.
    const SWEEP: &[usize] = &[2, 1, 32];
    let mut rows = Vec::new();
    let mut add = |keys, size, workloads: &[Workload], threads: &[usize]| {
        for &workload in workloads {
            rows.extend(threads.iter().map(|&threads| Row {
                workload,
                keys,
                size,
                threads,
            }));
        }
    };
    let (integers, strings) = (KeyKind::U64, KeyKind::String);
    add(integers, SMALL, &[Miss], &[2]);
    add(integers, SMALL, &[Lookup, Churn, Mixed], SWEEP);
    add(integers, MEDIUM, &[Grow], SWEEP);
    add(integers, LARGE, &[Grow, Miss, Batch], &[2]);
    add(integers, LARGE, &[Lookup, Churn], SWEEP);
    add(integers, FULL, &[Lookup, Churn], &[2]);
    add(integers, DEDUP_KEYS, &[Dedup], &[2]);
    add(strings, WORDS, &[Count], SWEEP);
    add(strings, WORDS, &[Grow, Lookup, Churn], &[2]);
    add(
        integers,
        BUSTLE_CAPACITY,
        &[ReadHeavy, Exchange, RapidGrow],
        SWEEP,
    );
    add(integers, LATENCY_ENTRIES, &[Latency], &[1]);
    add(integers, LARGE, &[Memory], &[2]);
    add(integers, HUGE, &[Grow, Lookup, Churn], &[2]);
    rows
}

/// Whether a table that clears out removed entries now and then does so in only some samples.
pub(crate) fn rebuilds_seldom(row: Row) -> bool {
    row.workload == Churn && row.size > WORDS
}

/// Whether an option's list lets `value` through. An absent option lets everything through.
fn allows<T: PartialEq>(list: &[T], value: &T) -> bool {
    list.is_empty() || list.contains(value)
}

fn rows(options: &Options) -> Result<Vec<Row>, String> {
    let mut rows = published();
    rows.retain(|row| {
        allows(&options.workloads, &row.workload)
            && allows(&options.keys, &row.keys)
            && allows(&options.sizes, &row.size)
            && allows(&options.threads, &row.threads)
    });
    for &size in &options.sizes {
        for &workload in &options.workloads {
            for &threads in &options.threads {
                let usual = Row::new(workload, size, threads);
                let named: Vec<_> = options
                    .keys
                    .iter()
                    .map(|&keys| Row { keys, ..usual })
                    .collect();
                let known = rows.iter().any(|row| {
                    Row {
                        keys: usual.keys,
                        ..*row
                    } == usual
                });
                for row in named
                    .into_iter()
                    .chain((options.keys.is_empty() && !known).then_some(usual))
                {
                    row.validate()?;
                    if !rows.contains(&row) {
                        rows.push(row);
                    }
                }
            }
        }
    }
    Ok(rows)
}

/// Whether the published run has this cell. What it leaves out would take minutes to say little.
fn is_published(row: Row, entrant: &Entrant, hashing: Hashing) -> bool {
    match hashing {
        Hashing::Fold => true,
        Hashing::Default if row.size >= HUGE || matches!(row.workload, Latency | Memory) => false,
        Hashing::Default => {
            entrant.role == Role::Ours || (row.threads == 2 && ![MEDIUM, FULL].contains(&row.size))
        }
    }
}

fn step(row: Row, options: &Options, entrants: &[Entrant]) -> Step {
    let has_target = entrants.iter().any(|entrant| targets::names(row, entrant));
    let mut sides = Vec::new();
    for entrant in entrants {
        let ours = entrant.role == Role::Ours;
        let wanted = match options.maps.is_empty() {
            // All of a row's maps are in memory at once.
            true => row.size < HUGE || entrant.role != Role::Context,
            false => options.maps.iter().any(|name| name == entrant.name),
        };
        for &hashing in Hashing::ALL {
            let needed = targets::names(row, entrant) && (ours || hashing == Hashing::Fold);
            let hashed = match options.hasher.is_empty() {
                true if options.quick => hashing == Hashing::Fold,
                true => is_published(row, entrant, hashing),
                false => options.hasher.contains(&hashing),
            };
            let able = entrant.runners(hashing).start(row).is_some();
            if wanted && hashed && able && (needed || !options.quick) {
                let hurried = options.quick && !row.workload.is_steady();
                let all_rounds = ((needed || ours) && !hurried) || options.rounds.is_some();
                sides.push(Side {
                    map: entrant.name,
                    hashing,
                    all_rounds,
                });
            }
        }
    }

    // 32 threads need time to get a turn each. Otherwise many short samples follow the machine's
    // drift best, once they have drawn what fits of the map into the caches.
    let (warm_up, millis, usual_rounds) = match row.size {
        _ if row.threads > 2 => (20, 150, if has_target { 7 } else { 3 }),
        _ if rebuilds_seldom(row) => (20, 200, if row.threads == 2 { 5 } else { 3 }),
        ..=SMALL => (5, 20, if has_target { 21 } else { 7 }),
        _ => (35, 35, if has_target { 9 } else { 5 }),
    };
    let thorough = has_target && !options.quick;
    let rounds = match row.workload {
        Memory => 1,
        Grow if row.size >= HUGE => 1,
        Latency if thorough => 5,
        workload if workload.is_steady() => usual_rounds * if thorough { 3 } else { 1 },
        _ if thorough => 11,
        _ => 3,
    };
    Step {
        row,
        sides,
        rounds: options.rounds.unwrap_or(rounds),
        warm_up: Duration::from_millis(warm_up),
        time: Duration::from_millis(options.millis.unwrap_or(millis)),
    }
}

/// What the options ask for.
pub(crate) fn select(options: &Options, entrants: &[Entrant]) -> Result<Vec<Step>, String> {
    let names: Vec<_> = entrants.iter().map(|entrant| entrant.name).collect();
    if let Some(unknown) = options
        .maps
        .iter()
        .find(|map| !names.contains(&map.as_str()))
    {
        return Err(format!(
            "the map `{unknown}` is not one of: {}",
            names.join(", ")
        ));
    }
    let steps = rows(options)?
        .into_iter()
        .map(|row| step(row, options, entrants));
    let steps: Vec<_> = steps.filter(|step| !step.sides.is_empty()).collect();
    if steps.is_empty() {
        return Err(
            "no row fits these options and maps; --list shows the published rows, and \
                    --workloads, --sizes and --threads together name any other"
                .into(),
        );
    }
    Ok(steps)
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    fn chosen(arguments: &str) -> Result<Vec<String>, String> {
        let options = Options::parse_from(["compare"].into_iter().chain(arguments.split(' ')));
        Ok(rows(&options)?.iter().map(Row::to_string).collect())
    }

    #[test]
    fn the_published_rows_are_valid_and_cover_every_target() {
        let rows = published();
        assert!(rows.iter().all(|row| row.validate().is_ok()));
        assert!(
            targets::all()
                .iter()
                .all(|target| rows.contains(&target.row))
        );
    }

    #[test]
    fn options_narrow_the_rows_or_name_new_ones() {
        assert_eq!(chosen("-w dedup").unwrap(), ["dedup 2M u64 2t"]);
        assert_eq!(
            chosen("-w lookup -s 100k -t 2").unwrap(),
            ["lookup 100k string 2t"]
        );
        assert_eq!(
            chosen("-w lookup -s 100k -t 2 -k u64").unwrap(),
            ["lookup 100k u64 2t"]
        );
        assert_eq!(
            chosen("-w churn -s 4M -t 2,8").unwrap(),
            ["churn 4M u64 2t", "churn 4M u64 8t"]
        );
        assert!(
            chosen("-w exchange -s 1M -t 2")
                .unwrap_err()
                .contains("power of two")
        );
    }
}
