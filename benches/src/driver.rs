//! Runs one row on one kind of pages, with the maps interleaved, and sums its samples up.

use std::io;

use crate::loops::Contender;
use crate::rows::{Kind, Row};
use crate::worker::Worker;
use crate::workloads::doubling;

/// One map's result on one line of a table.
pub struct Cell {
    pub label: String,
    pub map: String,
    pub huge: bool,
    /// NaN if the map failed.
    pub value: f64,
    /// The median distance of a sample from its size's figure, in percent.
    pub spread: f64,
    /// The percentage of the process's memory that was on huge pages.
    pub huge_share: f64,
}

/// In milliseconds. A longer stall is the map's own, and another round would not clear it.
const LONGEST_MACHINE_STALL: f64 = 200.0;

/// A map's answers for each size.
type Answers = Vec<Vec<Vec<f64>>>;

pub fn run(row: &Row, maps: &[Contender], huge: bool) -> io::Result<Vec<Cell>> {
    // `None` once a map has failed.
    let mut answers: Vec<Option<Answers>> =
        vec![Some(vec![Vec::new(); row.points as usize]); maps.len()];
    let mut order: Vec<usize> = (0..maps.len()).collect();
    for round in 0..row.rounds {
        let mut workers: Vec<Option<Worker>> = maps.iter().map(|_| None).collect();
        for (point, size) in doubling(row.size, row.points).enumerate() {
            for _ in 0..row.samples {
                for &map in &order {
                    let Some(so_far) = &mut answers[map] else {
                        continue;
                    };
                    let beyond_doubt = |answer: &Vec<f64>| {
                        answer[1..].iter().any(|&ms| ms > LONGEST_MACHINE_STALL)
                    };
                    if row.kind == Kind::Stall && so_far[point].iter().any(beyond_doubt) {
                        continue;
                    }
                    let mut worker = match workers[map].take() {
                        Some(worker) => worker,
                        None => Worker::start(row, maps[map].name, huge, round)?,
                    };
                    let Some(answer) = worker.sample(size) else {
                        answers[map] = None;
                        continue;
                    };
                    so_far[point].push(answer);
                    // A worker that is done frees its memory before the next map's turn.
                    let last = so_far[row.points as usize - 1].len() as u32;
                    if !row.fresh && last < (round + 1) * row.samples {
                        workers[map] = Some(worker);
                    }
                }
                order.reverse();
            }
        }
        order.rotate_left(1);
    }

    let mut cells = Vec::new();
    for (label, column) in row.labels.iter().zip(1..) {
        for (map, answers) in maps.iter().zip(&answers) {
            let failed = (f64::NAN, f64::NAN);
            let answers = answers.as_ref();
            let (value, spread) = answers.map_or(failed, |all| summarise(all, column, row.kind));
            let shares = answers.into_iter().flatten().flatten();
            cells.push(Cell {
                label: label.to_string(),
                map: map.name.to_owned(),
                huge,
                value,
                spread,
                huge_share: median(shares.map(|answer| answer[0])),
            });
        }
    }
    Ok(cells)
}

/// The geometric mean of each size's figure, and the spread of the samples.
fn summarise(answers: &Answers, column: usize, kind: Kind) -> (f64, f64) {
    let (mut product, mut distances) = (1.0, Vec::new());
    for answers in answers {
        let samples = answers.iter().map(|answer| answer[column]);
        let figure = match kind {
            Kind::Stall => return (recurring_stall(answers, column), 0.0),
            Kind::Speed | Kind::Cost => median(samples.clone()),
        };
        product *= figure;
        distances.extend(samples.map(|sample| 100.0 * (sample / figure - 1.0).abs()));
    }
    let mean = product.powf(1.0 / answers.len() as f64);
    (mean, median(distances.into_iter()))
}

/// The longest stall that every round had in the same window. A map's own stalls come back at
/// the same size, and the machine's seldom do.
fn recurring_stall(rounds: &[Vec<f64>], first: usize) -> f64 {
    let least = |window: usize| {
        rounds
            .iter()
            .map(|round| round[window])
            .fold(f64::INFINITY, f64::min)
    };
    (first..rounds[0].len()).map(least).fold(0.0, f64::max)
}

/// NaN if there are no values.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => f64::NAN,
        count => (values[(count - 1) / 2] + values[count / 2]) / 2.0,
    }
}

#[test]
fn a_figure_is_the_geometric_mean_of_each_sizes_median() {
    let size = |samples: [f64; 3]| samples.map(|sample| vec![sample]).to_vec();
    let answers = vec![size([2.0, 1.0, 90.0]), size([8.0, 9.0, 4.0])];
    assert_eq!(summarise(&answers, 0, Kind::Speed), (4.0, 31.25));
}

#[test]
fn a_stall_counts_only_if_it_recurs() {
    let answers = vec![vec![vec![9.0, 3.0, 1.0], vec![1.0, 2.0, 8.0]]];
    assert_eq!(summarise(&answers, 0, Kind::Stall).0, 2.0);
}
