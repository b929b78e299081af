//! Runs one row in interleaved rounds.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use tidemap_workloads::{Hashing, Job, Row, Workload};

use crate::Fallible;
use crate::plan::Step;
use crate::results::{Cell, CellId};
use crate::worker::Worker;

/// A map that no target depends on starts no further round of a row after this long.
const ALLOWANCE: Duration = Duration::from_millis(800);

/// The worker processes, which outlive a row if the next can use their maps.
pub(crate) struct Bench {
    run: u64,
    workers: BTreeMap<(&'static str, Hashing), Worker>,
    previous: Option<Row>,
}

/// Whether the map that `previous` leaves behind is fit for `next`.
fn can_follow(previous: Row, next: Row) -> bool {
    let pristine = previous.workload == Workload::Grow || previous.workload.only_reads();
    next.workload.is_steady()
        && (previous.keys, previous.size) == (next.keys, next.size)
        && (pristine || previous.workload == next.workload)
}

/// When to give up on a sample, which may have to fill the map first.
fn limit(step: &Step) -> Duration {
    let micros_a_key = match step.row.workload {
        Workload::Count | Workload::Dedup => 5,
        _ => 2,
    };
    let slack = if cfg!(debug_assertions) { 20 } else { 1 };
    (Duration::from_secs(4) + Duration::from_micros(step.row.size * micros_a_key)) * slack
        + step.time
}

impl Bench {
    /// `run` tells this invocation's samples from those of others.
    pub(crate) fn new(run: u64) -> Self {
        Self {
            run,
            workers: BTreeMap::new(),
            previous: None,
        }
    }

    /// Measures the step, and ends the current line of progress.
    pub(crate) fn run(&mut self, step: &Step) -> Fallible<Vec<(CellId, Cell)>> {
        if !self
            .previous
            .replace(step.row)
            .is_some_and(|previous| can_follow(previous, step.row))
        {
            self.workers.clear();
        }
        let steady = step.row.workload.is_steady();
        let mut cells = vec![(Cell::new(self.run), Duration::ZERO); step.sides.len()];
        for round in 0..step.rounds {
            let job = Job {
                row: step.row,
                warm_up: step.warm_up,
                time: step.time,
                seed: round.into(),
            };
            for turn in 0..cells.len() {
                // No map always runs first, or always after the same neighbour.
                let index = if round % 2 == 0 {
                    turn
                } else {
                    cells.len() - 1 - turn
                };
                let (side, (cell, spent)) = (step.sides[index], &mut cells[index]);
                if cell.failure.is_some() || (!side.all_rounds && *spent > ALLOWANCE) {
                    continue;
                }
                let name = (side.map, side.hashing);
                let mut worker = match self.workers.remove(&name).filter(|_| steady) {
                    Some(worker) => worker,
                    None => Worker::start()
                        .map_err(|error| format!("cannot start a worker: {error}"))?,
                };
                let start = Instant::now();
                match worker.sample(side, job, limit(step)) {
                    Ok(readings) => cell.readings.extend(readings),
                    Err(why) => cell.failure = Some(why.to_string()),
                }
                // The first steady sample may include the fill, which is never paid again.
                *spent += if steady && round == 0 {
                    step.time
                } else {
                    start.elapsed()
                };
                if cell.failure.is_none() && (steady || step.row.workload == Workload::Grow) {
                    self.workers.insert(name, worker);
                }
            }
            eprint!(".");
        }
        eprintln!();
        let cells = step.sides.iter().zip(cells).map(|(side, (cell, _))| {
            if let Some(why) = &cell.failure {
                eprintln!("    {} ({}): {why}", side.map, side.hashing);
            }
            (side.id(step.row), cell)
        });
        Ok(cells.collect())
    }
}
