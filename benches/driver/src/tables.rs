//! The results as Markdown, aligned so that it reads in a terminal too.

use tidemap_workloads::{Entrant, Hashing, KeyKind, Metric, Role, Row};

use crate::results::{CellId, Figure, Results};
use crate::targets::{self, Best, Bound, DEFAULT_HASHER, Team};

type Line = Vec<String>;

/// Every table for which there are results.
pub(crate) fn report(results: &Results, entrants: &[Entrant]) -> String {
    let mut text = String::new();
    for (hashing, title) in [
        (Hashing::Fold, "foldhash"),
        (Hashing::Default, "each crate's default hasher"),
    ] {
        text += &section(
            &format!("Throughput with {title}"),
            "Millions of operations a second: the median (for churn in a large map, the mean), ±\n\
             half the distance between the quartiles if there was more than one sample. `lead` is our\n\
             better map over the best of dashmap, papaya and scc.",
            throughput(results, entrants, hashing),
        );
    }
    text += &section(
        "Memory and latency",
        "With foldhash. The worst insert is the least among the runs.",
        costs(results, entrants),
    );
    text += &section(
        "Our default hasher",
        "Throughput with `UniversalState` over throughput with foldhash.",
        hasher_cost(results, entrants),
    );
    let mut failures = vec![line(["row", "map", "hasher", "what happened"])];
    failures.extend(results.failures().map(|(id, why)| {
        vec![
            id.row.to_string(),
            id.map.clone(),
            id.hashing.to_string(),
            why.replace('|', "\\|"),
        ]
    }));
    text += &section("Failures", "These cells have no figure.", failures);
    text + &section(
        "Targets",
        "With foldhash on both sides, unless said.",
        standings(results, entrants),
    )
}

fn line<const N: usize>(cells: [&str; N]) -> Line {
    cells.map(String::from).into()
}

/// A table under a heading, without its empty columns; nothing if it has only a header.
fn section(title: &str, note: &str, lines: Vec<Line>) -> String {
    if lines.len() < 2 {
        return String::new();
    }
    let width = |column: usize| {
        lines
            .iter()
            .map(|line| line[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let used = (0..lines[0].len())
        .filter(|&column| lines[1..].iter().any(|line| !line[column].is_empty()));
    let columns: Vec<_> = used.map(|column| (column, width(column))).collect();
    let mut text = format!("\n### {title}\n\n{note}\n\n");
    for (index, line) in lines.iter().enumerate() {
        for &(column, width) in &columns {
            text += &format!("| {:width$} ", line[column]);
        }
        text += "|\n";
        if index == 0 {
            for &(_, width) in &columns {
                text += &format!("|{}", "-".repeat(width + 2));
            }
            text += "|\n";
        }
    }
    let marks = [
        ('*', "\\* From separate invocations, so not interleaved."),
        ('?', "? Not every peer that counts has a figure."),
    ];
    for (mark, meaning) in marks {
        if lines
            .iter()
            .flatten()
            .any(|cell| cell.contains(&format!("x{mark}")) || cell.ends_with(mark))
        {
            text += &format!("\n{meaning}\n");
        }
    }
    text
}

/// About three significant digits.
fn number(value: f64) -> String {
    let decimals = [100.0, 10.0, 0.1]
        .iter()
        .filter(|&&limit| value.abs() < limit)
        .count();
    format!("{value:.decimals$}")
}

fn with_spread(figure: Figure) -> String {
    match figure.samples {
        1 => number(figure.value),
        _ => format!("{} ±{:.0}%", number(figure.value), 100.0 * figure.spread),
    }
}

fn ratio(above: Figure, below: Figure) -> String {
    let mark = if above.run == below.run { "" } else { "*" };
    format!("{}x{mark}", number(above.value / below.value))
}

fn lead(ours: Best, theirs: Best) -> String {
    ratio(ours.figure, theirs.figure) + if theirs.whole { "" } else { "?" }
}

fn label(row: Row, metric: Metric) -> String {
    let what = match metric {
        Metric::Bytes => "bytes an entry",
        Metric::MeanBytes => "bytes an entry over a doubling",
        Metric::Kept => "% kept after removing 99%",
        Metric::Worst => "worst insert, µs",
        Metric::Tail => "99.99th percentile, µs",
        Metric::Throughput | Metric::WorstCurve | Metric::ResidentCurve => return row.to_string(),
    };
    format!("{row}: {what}")
}

fn header(entrants: &[Entrant]) -> Line {
    ["row"]
        .into_iter()
        .chain(entrants.iter().map(|entrant| entrant.name))
        .map(String::from)
        .collect()
}

/// One metric of one row for every map, unless none has it.
fn across(
    results: &Results,
    entrants: &[Entrant],
    (row, hashing, metric): (Row, Hashing, Metric),
) -> Option<Line> {
    let figure = |entrant: &Entrant| results.figure(row, hashing, entrant.name, metric);
    entrants.iter().find_map(figure)?;
    let cells = entrants.iter().map(|entrant| match figure(entrant) {
        Some(figure) if metric == Metric::Worst => {
            format!("{} (of {})", number(figure.value), figure.samples)
        }
        Some(figure) if metric == Metric::Throughput => with_spread(figure),
        Some(figure) => number(figure.value),
        None => match results.cell(CellId {
            row,
            hashing,
            map: entrant.name.into(),
        }) {
            Some(_) => "failed".into(),
            None => String::new(),
        },
    });
    Some([label(row, metric)].into_iter().chain(cells).collect())
}

fn throughput(results: &Results, entrants: &[Entrant], hashing: Hashing) -> Vec<Line> {
    let mut lines = vec![header(entrants)];
    lines[0].insert(1, "lead".into());
    for row in results.rows() {
        let what = (row, hashing, Metric::Throughput);
        if let Some(mut line) = across(results, entrants, what) {
            let best = |role| Team::All(role).best(results, entrants, what);
            let both = best(Role::Ours).zip(best(Role::Rival));
            line.insert(
                1,
                both.map(|(ours, theirs)| lead(ours, theirs))
                    .unwrap_or_default(),
            );
            lines.push(line);
        }
    }
    lines
}

fn costs(results: &Results, entrants: &[Entrant]) -> Vec<Line> {
    let mut lines = vec![header(entrants)];
    // Memory is much the same however many threads grew the map.
    let rows = results.rows().into_iter();
    for row in
        rows.filter(|row| row.workload != tidemap_workloads::Workload::Grow || row.threads == 2)
    {
        let metrics = [
            Metric::Bytes,
            Metric::MeanBytes,
            Metric::Kept,
            Metric::Worst,
            Metric::Tail,
        ];
        lines.extend(
            metrics
                .map(|metric| across(results, entrants, (row, Hashing::Fold, metric)))
                .into_iter()
                .flatten(),
        );
    }
    lines
}

/// A map's throughput with its default hasher, and with foldhash.
fn both_hashers(results: &Results, row: Row, map: &str) -> Option<(Figure, Figure)> {
    let figure = |hashing| results.figure(row, hashing, map, Metric::Throughput);
    figure(Hashing::Default).zip(figure(Hashing::Fold))
}

fn ours(entrants: &[Entrant]) -> Vec<Entrant> {
    entrants
        .iter()
        .filter(|entrant| entrant.role == Role::Ours)
        .copied()
        .collect()
}

fn hasher_cost(results: &Results, entrants: &[Entrant]) -> Vec<Line> {
    let ours = ours(entrants);
    let mut lines = vec![header(&ours)];
    for row in results.rows() {
        let pairs: Vec<_> = ours
            .iter()
            .map(|entrant| both_hashers(results, row, entrant.name))
            .collect();
        if pairs.iter().any(Option::is_some) {
            let cells = pairs
                .iter()
                .map(|pair| pair.map(|(own, fold)| ratio(own, fold)).unwrap_or_default());
            lines.push([row.to_string()].into_iter().chain(cells).collect());
        }
    }
    lines
}

fn standings(results: &Results, entrants: &[Entrant]) -> Vec<Line> {
    let named = |name: &str, figure: Figure| format!("{name} {}", number(figure.value));
    let verdict = |met| String::from(if met { "met" } else { "MISSED" });
    let mut lines = vec![line([
        "comparison",
        "row",
        "ours",
        "against",
        "ratio",
        "target",
        "verdict",
    ])];
    for target in targets::all() {
        let Some(standing) = target.standing(results, entrants) else {
            continue;
        };
        let (ours, theirs) = (standing.ours, standing.theirs);
        lines.push(vec![
            target.group.into(),
            label(target.row, target.metric),
            named(ours.map, ours.figure),
            named(theirs.map, theirs.figure),
            lead(ours, theirs),
            match target.bound {
                Bound::AtLeast(times) => format!("≥ {times}x"),
                Bound::AtMost(times) => format!("≤ {times}x"),
                Bound::Under(value) => format!("ours < {value}"),
            },
            verdict(standing.met),
        ]);
    }
    for entrant in ours(entrants) {
        let rows = results
            .rows()
            .into_iter()
            .filter(|row| row.keys == KeyKind::U64);
        let pairs = rows.filter_map(|row| Some((row, both_hashers(results, row, entrant.name)?)));
        let shares = pairs.map(|(row, (own, fold))| (own.value / fold.value, row, own, fold));
        if let Some((share, row, own, fold)) = shares.min_by(|a, b| a.0.total_cmp(&b.0)) {
            lines.push(vec![
                "default hasher".into(),
                format!("{row} (the worst row)"),
                named(entrant.name, own),
                named("with foldhash", fold),
                ratio(own, fold),
                format!("≥ {DEFAULT_HASHER}x"),
                verdict(share >= DEFAULT_HASHER),
            ]);
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use tidemap_workloads::{Map, Runners, Workload};

    use super::*;
    use crate::plan::LARGE;
    use crate::results::tests::cell;

    /// Entrants need a map's type, but a report runs nothing.
    struct Idle;

    impl Map<u64> for Idle {
        fn with_capacity(_: usize) -> Self {
            Self
        }
        fn get(&self, _: &u64) -> Option<u64> {
            None
        }
        fn insert(&self, _: u64, _: u64) -> bool {
            false
        }
        fn update(&self, _: &u64) -> bool {
            false
        }
        fn remove(&self, _: &u64) -> bool {
            false
        }
        fn entries(&self) -> usize {
            0
        }
    }

    /// The ratio and the verdict of each target that these figures of three maps decide.
    fn verdicts(workload: Workload, metric: Metric, figures: &[f64]) -> Vec<String> {
        let runners = Runners::integers_only::<Idle>();
        let maps = [
            ("striped", Role::Ours),
            ("dashmap", Role::Rival),
            ("dashmap-256", Role::Rival),
        ];
        let entrants = maps.map(|(name, role)| Entrant {
            name,
            role,
            fold: runners,
            default: runners,
        });
        let row = Row::new(workload, LARGE, 2);
        let mut results = Results::default();
        results.replace(
            maps.iter()
                .zip(figures)
                .map(|((map, _), &figure)| cell(row, map, metric, &[figure]))
                .collect(),
        );
        standings(&results, &entrants)[1..]
            .iter()
            .map(|line| format!("{} {}", line[4], line[6]))
            .collect()
    }

    #[test]
    fn speed_is_judged_against_the_fastest_peer_and_memory_against_the_smallest() {
        assert_eq!(
            verdicts(Workload::Lookup, Metric::Throughput, &[14.0, 7.0, 10.0]),
            ["1.40x MISSED", "1.40x met"]
        );
        assert_eq!(
            verdicts(Workload::Memory, Metric::MeanBytes, &[30.0, 25.0, 40.0]),
            ["1.20x MISSED"]
        );
        assert_eq!(
            verdicts(Workload::Memory, Metric::Kept, &[12.0, 100.0, 100.0]),
            ["0.12x MISSED"]
        );
    }

    #[test]
    fn a_ratio_that_lacks_a_peer_says_so() {
        assert_eq!(
            verdicts(Workload::Batch, Metric::Throughput, &[30.0, 10.0]),
            ["3.00x? met"]
        );
    }
}
