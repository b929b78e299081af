//! Samples, their summaries, and the CSV file in which they accumulate.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use tidemap_workloads::{Hashing, Metric, Reading, Row};

use crate::Fallible;
use crate::plan::rebuilds_seldom;
use crate::worker::{field, reading, row};

const HEADER: [&str; 11] = [
    "run", "workload", "keys", "size", "threads", "hasher", "map", "failure", "metric", "at",
    "value",
];

/// One map with one hasher on one row.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CellId {
    pub row: Row,
    pub hashing: Hashing,
    pub map: String,
}

/// The samples of a cell, all from one invocation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cell {
    pub run: u64,
    pub readings: Vec<Reading>,
    pub failure: Option<String>,
}

impl Cell {
    pub(crate) fn new(run: u64) -> Self {
        Self {
            run,
            readings: Vec::new(),
            failure: None,
        }
    }

    /// The summary of one metric. A map that failed has none, whatever it did before.
    fn figure(&self, row: Row, metric: Metric) -> Option<Figure> {
        let matching = self.readings.iter().filter(|each| each.metric == metric);
        let mut values: Vec<_> = matching.map(|each| each.value).collect();
        if values.is_empty() || self.failure.is_some() {
            return None;
        }
        values.sort_by(f64::total_cmp);
        let quantile = |share: f64| {
            let place = share * (values.len() - 1) as f64;
            let (low, high) = (
                values[place.floor() as usize],
                values[place.ceil() as usize],
            );
            low + (high - low) * place.fract()
        };
        let value = match metric {
            // The machine adds stalls of its own, but never takes one away.
            Metric::Worst => values[0],
            // A median would leave the rebuilds out, or count nothing else.
            _ if rebuilds_seldom(row) => values.iter().sum::<f64>() / values.len() as f64,
            _ => quantile(0.5),
        };
        Some(Figure {
            value,
            spread: (quantile(0.75) - quantile(0.25)) / 2.0 / value,
            samples: values.len(),
            run: self.run,
        })
    }
}

/// What the samples of one metric come to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Figure {
    /// The median; but the least of worst latencies, and the mean for churn in a large map.
    pub value: f64,
    /// Half of the distance between the quartiles, as a share of the value.
    pub spread: f64,
    pub samples: usize,
    pub run: u64,
}

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Results(BTreeMap<CellId, Cell>);

impl Results {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds cells, in place of any older samples of them: those may be of other code.
    pub(crate) fn replace(&mut self, cells: Vec<(CellId, Cell)>) {
        self.0.extend(cells);
    }

    pub(crate) fn cell(&self, id: CellId) -> Option<&Cell> {
        self.0.get(&id)
    }

    pub(crate) fn rows(&self) -> BTreeSet<Row> {
        self.0.keys().map(|id| id.row).collect()
    }

    pub(crate) fn failures(&self) -> impl Iterator<Item = (&CellId, &str)> {
        self.0
            .iter()
            .filter_map(|(id, cell)| Some((id, cell.failure.as_deref()?)))
    }

    pub(crate) fn figure(
        &self,
        row: Row,
        hashing: Hashing,
        map: &str,
        metric: Metric,
    ) -> Option<Figure> {
        self.cell(CellId {
            row,
            hashing,
            map: map.into(),
        })?
        .figure(row, metric)
    }

    /// The points of a curve with foldhash, from the sample whose highest point is lowest.
    /// Mixing samples point by point would erase a stall that moves a little between them.
    pub(crate) fn curve(&self, row: Row, map: &str, metric: Metric) -> Vec<(u64, f64)> {
        let cell = self.cell(CellId {
            row,
            hashing: Hashing::Fold,
            map: map.into(),
        });
        let readings = cell
            .iter()
            .flat_map(|cell| &cell.readings)
            .filter(|each| each.metric == metric);
        let points: Vec<_> = readings.map(|each| (each.at, each.value)).collect();
        let peak =
            |sample: &[(u64, f64)]| sample.iter().map(|&(_, value)| value).fold(0.0, f64::max);
        let samples = points.chunk_by(|before, after| before.0 <= after.0);
        samples
            .min_by(|a, b| peak(a).total_cmp(&peak(b)))
            .unwrap_or_default()
            .to_vec()
    }

    /// Reads the file, or starts empty if there is none.
    pub(crate) fn load(path: &Path) -> Fallible<Self> {
        let mut results = Self::default();
        if !path.exists() {
            return Ok(results);
        }
        let unreadable = |why: String| format!("cannot read {}: {why}", path.display());
        let mut file =
            csv::Reader::from_path(path).map_err(|error| unreadable(error.to_string()))?;
        if !file.headers().is_ok_and(|header| header.iter().eq(HEADER)) {
            return Err(unreadable(format!("its header is not {}", HEADER.join(","))).into());
        }
        for (record, line) in file.records().zip(2..) {
            let added = record
                .map_err(Into::into)
                .and_then(|record| results.add(&mut record.iter()));
            added.map_err(|error| unreadable(format!("line {line}: {error}")))?;
        }
        Ok(results)
    }

    fn add<'a>(&mut self, fields: &mut impl Iterator<Item = &'a str>) -> Fallible {
        let run = field(fields)?;
        let id = CellId {
            row: row(fields)?,
            hashing: field(fields)?,
            map: field(fields)?,
        };
        let cell = self.0.entry(id).or_insert_with(|| Cell::new(run));
        match field::<String>(fields)? {
            why if why.is_empty() => cell.readings.push(reading(fields)?),
            why => cell.failure = Some(why),
        }
        Ok(())
    }

    /// Replaces the file in one step, so that an interrupted run keeps its finished rows.
    pub(crate) fn save(&self, path: &Path) -> Fallible {
        let draft = path.with_extension("csv.new");
        let saved = self
            .write(&draft)
            .and_then(|()| Ok(fs::rename(&draft, path)?));
        Ok(saved.map_err(|error| format!("cannot write {}: {error}", path.display()))?)
    }

    fn write(&self, path: &Path) -> Fallible {
        let mut file = csv::Writer::from_path(path)?;
        file.write_record(HEADER)?;
        for (CellId { row, hashing, map }, cell) in &self.0 {
            let id: [&dyn ToString; 7] = [
                &cell.run,
                &row.workload,
                &row.keys,
                &row.size,
                &row.threads,
                hashing,
                map,
            ];
            let mut line = |rest: [&dyn ToString; 4]| {
                file.write_record(id.iter().chain(&rest).map(|field| field.to_string()))
            };
            for each in &cell.readings {
                line([
                    &"",
                    &each.metric,
                    &each.at,
                    &((each.value * 1e4).round() / 1e4),
                ])?;
            }
            if let Some(why) = &cell.failure {
                line([why, &"", &"", &""])?;
            }
        }
        Ok(file.flush()?)
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use tidemap_workloads::Workload;

    use super::*;

    pub(crate) fn cell(row: Row, map: &str, metric: Metric, values: &[f64]) -> (CellId, Cell) {
        let readings = values
            .iter()
            .map(|&value| Reading::new(metric, value))
            .collect();
        (
            CellId {
                row,
                hashing: Hashing::Fold,
                map: map.into(),
            },
            Cell {
                readings,
                ..Cell::new(7)
            },
        )
    }

    #[test]
    fn a_figure_is_the_median_but_a_worst_latency_the_least() {
        let row = Row::new(Workload::Latency, 1_000, 1);
        let figure = |metric| {
            cell(row, "a", metric, &[90.0, 8.0, 12.0, 1.0, 10.0])
                .1
                .figure(row, metric)
                .unwrap()
        };
        assert_eq!(
            (figure(Metric::Tail).value, figure(Metric::Tail).spread),
            (10.0, 0.2)
        );
        assert_eq!(figure(Metric::Worst).value, 1.0);
    }

    #[test]
    fn results_survive_the_file_and_a_new_run_replaces_only_its_cells() {
        let row = Row::new(Workload::Lookup, 1_000, 2);
        let mut broken = cell(row, "b", Metric::Throughput, &[9.0]);
        broken.1.failure = Some("wrong, \"badly\"".into());
        let mut results = Results::default();
        results.replace(vec![
            cell(row, "a", Metric::Throughput, &[1.5, 2.5]),
            broken,
        ]);

        let path = std::env::temp_dir().join(format!("tidemap-samples-{}.csv", std::process::id()));
        results.save(&path).unwrap();
        let mut loaded = Results::load(&path).unwrap();
        assert_eq!(loaded, results);
        fs::write(
            &path,
            HEADER.join(",") + "\n7,lookup,u64,many,2,fold,a,,mops,0,1\n",
        )
        .unwrap();
        assert!(
            Results::load(&path)
                .unwrap_err()
                .to_string()
                .contains("line 2")
        );
        fs::remove_file(&path).unwrap();

        loaded.replace(vec![cell(row, "a", Metric::Throughput, &[4.0])]);
        let figure = |map| loaded.figure(row, Hashing::Fold, map, Metric::Throughput);
        assert_eq!(figure("a").unwrap().value, 4.0);
        assert!(figure("b").is_none());
        assert_eq!(loaded.failures().count(), 1);
    }
}
