//! Progress and the summary, on standard error.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const REDRAW_EVERY: Duration = Duration::from_millis(200);

/// Counts the work done. Failing to write a report never fails the job.
pub struct Report {
    lines: u64,
    distinct: u64,
    bytes: u64,
    expected_bytes: Option<u64>,
    started: Instant,
    /// When to draw progress next, if at all.
    next_draw: Option<Instant>,
    /// The width of the progress line on the screen.
    drawn: usize,
}

impl Report {
    pub fn start(expected_bytes: Option<u64>, quiet: bool) -> Self {
        // Progress would be mixed into the lines if they went to the terminal too.
        let show_progress = !quiet && io::stderr().is_terminal() && !io::stdout().is_terminal();
        let started = Instant::now();
        Self {
            lines: 0,
            distinct: 0,
            bytes: 0,
            expected_bytes: expected_bytes.filter(|&bytes| bytes > 0),
            started,
            next_draw: show_progress.then_some(started + REDRAW_EVERY),
            drawn: 0,
        }
    }

    pub fn add(&mut self, lines: usize, distinct: usize, bytes: usize) {
        self.lines += lines as u64;
        self.distinct += distinct as u64;
        self.bytes += bytes as u64;
        if self.next_draw.is_some_and(|time| time <= Instant::now()) {
            self.next_draw = Some(Instant::now() + REDRAW_EVERY);
            let mut line = self.counts();
            if let Some(expected) = self.expected_bytes {
                line += &format!(" ({}%)", (self.bytes * 100 / expected).min(100));
            }
            self.drawn = line.len();
            let _ = write!(io::stderr(), "\r{line}");
        }
    }

    pub fn print_summary(self) {
        let (counts, elapsed) = (self.counts(), self.started.elapsed());
        drop(self);
        let _ = writeln!(io::stderr(), "{counts} in {:.2} s", elapsed.as_secs_f64());
    }

    fn counts(&self) -> String {
        format!(
            "dedup: {} lines, {} distinct, {:.1} MB",
            self.lines,
            self.distinct,
            self.bytes as f64 / 1e6
        )
    }
}

impl Drop for Report {
    /// Clears the progress line for whatever is printed next.
    fn drop(&mut self) {
        if self.drawn > 0 {
            let _ = write!(io::stderr(), "\r{:1$}\r", "", self.drawn);
        }
    }
}
