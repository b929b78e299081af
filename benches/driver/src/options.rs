//! The command line.

use std::path::PathBuf;

use clap::{Parser, value_parser};
use tidemap_workloads::{Hashing, KeyKind, Workload};

/// Compares concurrent hash maps. Without options, runs every published row.
///
/// Options take lists, such as `--maps striped,dashmap`, and narrow the published rows. Given
/// together, --workloads, --sizes and --threads can also name a row that is not among them.
#[derive(Debug, Parser)]
#[command(name = "compare", verbatim_doc_comment)]
pub(crate) struct Options {
    /// Maps to run; --list shows their names
    #[arg(short, long, value_delimiter = ',')]
    pub maps: Vec<String>,

    /// grow, lookup, miss, batch, churn, mixed, count, dedup, read-heavy, exchange, rapid-grow,
    /// latency, memory
    #[arg(short, long, value_delimiter = ',', verbatim_doc_comment)]
    pub workloads: Vec<Workload>,

    /// Entries, such as 20k, 3.5M or 2^20
    #[arg(short, long, value_delimiter = ',', value_parser = size)]
    pub sizes: Vec<u64>,

    /// Threads that use the map at once
    #[arg(short, long, value_delimiter = ',')]
    pub threads: Vec<usize>,

    /// u64, string
    #[arg(short, long, value_delimiter = ',')]
    pub keys: Vec<KeyKind>,

    /// fold (foldhash), default (each crate's own)
    #[arg(short = 'H', long, value_delimiter = ',')]
    pub hasher: Vec<Hashing>,

    /// Only the rows and maps that a target names, with foldhash and fewer rounds
    #[arg(short, long)]
    pub quick: bool,

    /// Take this many samples of every map, however slow it is
    #[arg(short, long, value_parser = value_parser!(u32).range(1..))]
    pub rounds: Option<u32>,

    /// Milliseconds for a sample of lookup, miss, batch, churn or mixed
    #[arg(long, value_parser = value_parser!(u64).range(1..=3_600_000))]
    pub millis: Option<u64>,

    /// Where results accumulate; a new run replaces only the cells that it measures
    #[arg(short, long, default_value = "target/compare")]
    pub out: PathBuf,

    /// Skip the rows whose results are already there
    #[arg(long)]
    pub resume: bool,

    /// Print what would run
    #[arg(long)]
    pub list: bool,

    /// Run nothing, and rebuild the tables and plots from samples.csv
    #[arg(long, conflicts_with_all = ["list", "resume", "quick"])]
    pub report: bool,

    /// Serve samples to a parent process
    #[arg(long, hide = true)]
    pub worker: bool,
}

fn size(text: &str) -> Result<u64, String> {
    let scaled = |digits: &str, by: f64| digits.parse().ok().map(|number: f64| number * by);
    let number = if let Some(power) = text.strip_prefix("2^") {
        scaled(power, 1.0).map(f64::exp2)
    } else if let Some(digits) = text.strip_suffix(['k', 'K']) {
        scaled(digits, 1e3)
    } else if let Some(digits) = text.strip_suffix(['m', 'M']) {
        scaled(digits, 1e6)
    } else {
        scaled(text, 1.0)
    };
    let number = number.filter(|number| number.is_finite() && *number >= 0.0);
    number
        .map(|number| number.round() as u64)
        .ok_or("expected a size such as 20000, 20k, 3.5M or 2^20".into())
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_take_the_forms_that_tables_print() {
        assert_eq!(
            ["20000", "20k", "3.5M", "2^20"].map(size),
            [20_000, 20_000, 3_500_000, 1 << 20].map(Ok)
        );
        assert!(
            ["", "M", "-4", "4G", "nan"]
                .map(size)
                .iter()
                .all(Result::is_err)
        );
    }
}
