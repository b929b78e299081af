//! What the printed reports share.

use std::time::Instant;

/// Whether `cargo bench` started this program. Under `cargo test` it only shows that it works.
pub fn in_earnest() -> bool {
    std::env::args().any(|argument| argument == "--bench")
}

/// Whether the command line names this part of a report, or names none.
pub fn wanted(part: &str) -> bool {
    let mut names = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .peekable();
    names.peek().is_none() || names.any(|name| name == part)
}

/// Runs `work`, and gives its result and the nanoseconds for each of `count` things that it did.
pub fn timed<R>(count: u64, work: impl FnOnce() -> R) -> (R, f64) {
    let start = Instant::now();
    let result = work();
    (result, start.elapsed().as_nanos() as f64 / count as f64)
}

pub fn median(samples: impl Iterator<Item = f64>) -> f64 {
    let mut samples: Vec<f64> = samples.collect();
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// Starts a Markdown table.
pub fn heading(first: &str, columns: impl Iterator<Item = String> + Clone) {
    println!();
    row(first, columns.clone());
    println!("|---|{}", "--:|".repeat(columns.count()));
}

pub fn row(name: &str, cells: impl Iterator<Item = String>) {
    println!("| {name} | {} |", cells.collect::<Vec<_>>().join(" | "));
}
