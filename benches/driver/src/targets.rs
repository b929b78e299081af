//! The ratios that tidemap aims for, all with foldhash on both sides.

use tidemap_workloads::Workload::*;
use tidemap_workloads::{Entrant, Hashing, Metric, Role, Row};

use crate::plan::{DEDUP_KEYS, LARGE, LATENCY_ENTRIES, SMALL, WORDS};
use crate::results::{Figure, Results};

/// The least share of its speed with foldhash that a map keeps with its default hasher, on any
/// integer row.
pub(crate) const DEFAULT_HASHER: f64 = 0.85;

/// A set of maps, of which the best on a row stands for all.
#[derive(Clone, Copy)]
pub(crate) enum Team {
    All(Role),
    Named(&'static [&'static str]),
}

impl Team {
    fn has(self, entrant: &Entrant) -> bool {
        match self {
            Self::All(role) => entrant.role == role,
            Self::Named(names) => names.contains(&entrant.name),
        }
    }

    /// The best of the members that have a figure.
    pub(crate) fn best(
        self,
        results: &Results,
        entrants: &[Entrant],
        (row, hashing, metric): (Row, Hashing, Metric),
    ) -> Option<Best> {
        let members = entrants.iter().filter(|entrant| self.has(entrant));
        let figures: Vec<_> = members
            .map(|entrant| {
                (
                    entrant.name,
                    results.figure(row, hashing, entrant.name, metric),
                )
            })
            .collect();
        let whole = figures.iter().all(|(_, figure)| figure.is_some());
        let merit = |best: &Best| {
            if metric == Metric::Throughput {
                best.figure.value
            } else {
                -best.figure.value
            }
        };
        let measured = figures.into_iter().filter_map(|(map, figure)| {
            Some(Best {
                map,
                figure: figure?,
                whole,
            })
        });
        measured.max_by(|a, b| merit(a).total_cmp(&merit(b)))
    }
}

/// A team's best member on a row.
#[derive(Clone, Copy)]
pub(crate) struct Best {
    pub map: &'static str,
    pub figure: Figure,
    /// Whether every member was measured.
    pub whole: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Bound {
    /// On our figure divided by theirs.
    AtLeast(f64),
    /// On our figure divided by theirs.
    AtMost(f64),
    /// On our figure itself; theirs is for orientation.
    Under(f64),
}

pub(crate) struct Target {
    pub group: &'static str,
    pub row: Row,
    pub metric: Metric,
    pub ours: Team,
    pub theirs: Team,
    pub bound: Bound,
}

/// How a target stands.
pub(crate) struct Standing {
    pub ours: Best,
    pub theirs: Best,
    pub ratio: f64,
    pub met: bool,
}

impl Target {
    /// `None` until both sides have been measured.
    pub(crate) fn standing(&self, results: &Results, entrants: &[Entrant]) -> Option<Standing> {
        let best =
            |team: Team| team.best(results, entrants, (self.row, Hashing::Fold, self.metric));
        let (ours, theirs) = (best(self.ours)?, best(self.theirs)?);
        let ratio = ours.figure.value / theirs.figure.value;
        let met = match self.bound {
            Bound::AtLeast(bound) => ratio >= bound,
            Bound::AtMost(bound) => ratio <= bound,
            Bound::Under(bound) => ours.figure.value < bound,
        };
        Some(Standing {
            ours,
            theirs,
            ratio,
            met,
        })
    }
}

/// The group whose ratios are the headline.
pub(crate) const HEADLINE: &str = "best of each";

pub(crate) fn all() -> Vec<Target> {
    let two = |workload, size| Row::new(workload, size, 2);
    let speed = |row, times| (row, Metric::Throughput, Bound::AtLeast(times));
    let no_more = |metric| (two(Memory, LARGE), metric, Bound::AtMost(1.0));
    let latency = [(
        Row::new(Latency, LATENCY_ENTRIES, 1),
        Metric::Worst,
        Bound::AtMost(1.0 / 20.0),
    )];
    let (striped, lock_free) = (Team::Named(&["striped"]), Team::Named(&["lock-free"]));

    let mut targets = Vec::new();
    let mut add = |group, ours, theirs, list: &[(Row, Metric, Bound)]| {
        let target = |&(row, metric, bound)| Target {
            group,
            row,
            metric,
            ours,
            theirs,
            bound,
        };
        targets.extend(list.iter().map(target));
    };
    add(
        HEADLINE,
        Team::All(Role::Ours),
        Team::All(Role::Rival),
        &[
            speed(two(Lookup, LARGE), 1.5),
            speed(two(Batch, LARGE), 2.0),
            speed(two(Churn, LARGE), 1.5),
            speed(two(Lookup, SMALL), 1.0),
            speed(two(Churn, SMALL), 1.3),
            speed(Row::new(Mixed, SMALL, 32), 1.2),
            speed(two(Count, WORDS), 1.2),
            speed(two(Grow, LARGE), 1.3),
            speed(two(Dedup, DEDUP_KEYS), 1.3),
        ],
    );
    add("worst insert", striped, Team::Named(&["dashmap"]), &latency);
    add(
        "worst insert",
        lock_free,
        Team::Named(&["dashmap"]),
        &latency,
    );
    add(
        "striped / dashmap",
        striped,
        Team::Named(&["dashmap", "dashmap-256"]),
        &[
            speed(two(Lookup, LARGE), 1.3),
            speed(two(Churn, LARGE), 1.3),
            speed(two(Grow, LARGE), 1.1),
            no_more(Metric::MeanBytes),
            (two(Memory, LARGE), Metric::Kept, Bound::Under(10.0)),
        ],
    );
    add(
        "lock-free / papaya",
        lock_free,
        Team::Named(&["papaya", "papaya-blocking"]),
        &[
            speed(two(Lookup, SMALL), 1.1),
            speed(two(Lookup, LARGE), 1.1),
            speed(two(Churn, SMALL), 2.0),
            speed(two(Grow, LARGE), 1.3),
            no_more(Metric::MeanBytes),
            no_more(Metric::Bytes),
        ],
    );
    targets
}

/// Whether some target depends on this map's figures on this row.
pub(crate) fn names(row: Row, entrant: &Entrant) -> bool {
    all()
        .iter()
        .any(|target| target.row == row && (target.ours.has(entrant) || target.theirs.has(entrant)))
}
