//! Results as Markdown tables.

use crate::driver::{Cell, median};
use crate::loops::{Contender, Role};
use crate::rows::{Kind, ROWS};

pub struct Report<'a> {
    pub cells: &'a [Cell],
    pub maps: &'a [Contender],
}

/// A heading, and the text under it for each label.
type Column<'a> = (String, Box<dyn Fn(&str) -> Option<String> + 'a>);

impl Report<'_> {
    fn cell(&self, label: &str, map: &str, huge: bool) -> Option<&Cell> {
        let mut cells = self.cells.iter();
        cells.find(|cell| cell.label == label && cell.map == map && cell.huge == huge)
    }

    pub fn names(&self, role: Role) -> Vec<&'static str> {
        let maps = self.maps.iter().filter(|map| map.role == role);
        maps.map(|map| map.name).collect()
    }

    /// The speed of `map` over that of the fastest of `others` that has a figure.
    pub fn ratio(&self, label: &str, map: &str, others: &[&str], huge: bool) -> Option<f64> {
        let speeds = others.iter().filter_map(|map| self.cell(label, map, huge));
        let best = speeds.map(|cell| cell.value).reduce(f64::max)?;
        Some(self.cell(label, map, huge)?.value / best).filter(|ratio| ratio.is_finite())
    }

    fn ratios(&self, map: &'static str, name: &str, others: Vec<&'static str>) -> [Column<'_>; 2] {
        let headings = [format!("{map} / {name}"), format!("{map}, huge")];
        [false, true].map(|huge| -> Column {
            let others = others.clone();
            let text = move |label: &str| {
                let ratio = self.ratio(label, map, &others, huge)?;
                Some(format!("{ratio:.2}"))
            };
            (headings[usize::from(huge)].clone(), Box::new(text))
        })
    }

    fn figures(&self, huge: bool) -> Vec<Column<'_>> {
        let maps = self.maps.iter();
        let shown = maps.filter(|map| !matches!(map.role, Role::DefaultHasher(_)));
        let column = |map: &'_ Contender| -> Column {
            let name = map.name;
            let text = move |label: &str| self.cell(label, name, huge).map(figure);
            (name.to_owned(), Box::new(text))
        };
        let mut columns: Vec<_> = shown.map(column).collect();
        if huge {
            let text = move |label: &str| {
                let cells = self.cells.iter().filter(|c| c.huge && c.label == label);
                let shares = cells.map(|cell| cell.huge_share).filter(|s| !s.is_nan());
                let least = shares.clone().reduce(f64::min)?;
                Some(format!("{:.0} ({least:.0})", median(shares)))
            };
            columns.push(("% huge (least)".to_owned(), Box::new(text)));
        }
        columns
    }

    /// Every table that has a figure.
    pub fn markdown(&self) -> String {
        let (ours, peers) = (self.names(Role::Ours), self.names(Role::Peer));
        let mut over_best = Vec::new();
        for map in &ours {
            over_best.extend(self.ratios(map, "best", peers.clone()));
        }
        let mut over_kin = Vec::new();
        over_kin.extend(self.ratios("lock-free", "papaya", vec!["papaya", "papaya-blocking"]));
        over_kin.extend(self.ratios("striped", "leapfrog", vec!["leapfrog"]));
        let mut compat = Vec::new();
        compat.extend(self.ratios("compat", "striped", vec!["striped"]));
        compat.extend(self.ratios("compat", "dashmap", vec!["dashmap", "dashmap-256"]));
        let mut hashers = Vec::new();
        for map in self.maps {
            if let Role::DefaultHasher(base) = map.role {
                hashers.extend(self.ratios(map.name, base, vec![base]));
            }
        }
        let tables = [
            ("Speed over the best peer", over_best),
            ("Speed over papaya's better mode, and leapfrog", over_kin),
            ("Speed of `compat` over closures, and over dashmap", compat),
            ("Speed with the default hasher over foldhash", hashers),
            ("Million operations a second", self.figures(false)),
            (
                "Million operations a second, huge pages",
                self.figures(true),
            ),
        ];
        let speeds = tables.map(|(title, columns)| table(title, true, columns));
        let costs = "Memory, stalls and other threads (lower is better)";
        speeds.concat()
            + &table(costs, false, self.figures(false))
            + &table(&format!("{costs}, huge pages"), false, self.figures(true))
    }
}

/// The labels of the rows that measure speed, or of the others.
pub fn labels(speed: bool) -> impl Iterator<Item = &'static str> {
    let rows = ROWS.iter();
    let rows = rows.filter(move |row| (row.kind == Kind::Speed) == speed);
    rows.flat_map(|row| row.labels).copied()
}

fn figure(cell: &Cell) -> String {
    let Cell { value, spread, .. } = *cell;
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    if value.is_nan() {
        "failed".to_owned()
    } else if spread > 0.0 {
        format!("{value:.decimals$} ±{spread:.0}%")
    } else {
        format!("{value:.decimals$}")
    }
}

/// Leaves out empty lines and columns, and is empty if they all are.
fn table(title: &str, speed: bool, mut columns: Vec<Column>) -> String {
    columns.retain(|(_, text)| labels(speed).any(|label| text(label).is_some()));
    if columns.is_empty() {
        return String::new();
    }
    let headings: Vec<_> = columns.iter().map(|column| column.0.as_str()).collect();
    let (headings, rule) = (headings.join(" | "), "--:|".repeat(columns.len()));
    let mut table = format!("### {title}\n\n| | {headings} |\n|---|{rule}\n");
    for label in labels(speed) {
        let texts = columns.iter().map(|(_, text)| text(label));
        let texts: Vec<_> = texts.map(Option::unwrap_or_default).collect();
        if texts.iter().any(|text| !text.is_empty()) {
            table += &format!("| {label} | {} |\n", texts.join(" | "));
        }
    }
    table + "\n"
}
