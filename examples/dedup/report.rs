//! Progress and the summary, on standard error.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

const REDRAW_EVERY: Duration = Duration::from_millis(200);

/// Counts the work done. Failing to write a report never fails the job.
pub struct Report {
    lines: u64,
    distinct: u64,
    /// The distinct lines that end in `\r`, have one elsewhere, and begin with a byte-order mark.
    /// These bytes cannot be seen, and make lines differ that look the same.
    ending_in_cr: u64,
    holding_cr: u64,
    marked: u64,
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
            ending_in_cr: 0,
            holding_cr: 0,
            marked: 0,
            bytes: 0,
            expected_bytes: expected_bytes.filter(|&bytes| bytes > 0),
            started,
            next_draw: show_progress.then_some(started + REDRAW_EVERY),
            drawn: 0,
        }
    }

    pub fn add(&mut self, lines: usize, new_lines: &[&[u8]], bytes: usize) {
        self.lines += lines as u64;
        self.distinct += new_lines.len() as u64;
        for line in new_lines {
            let body = line.strip_suffix(b"\r").unwrap_or(line);
            self.ending_in_cr += u64::from(body.len() < line.len());
            self.holding_cr += u64::from(memchr::memchr(b'\r', body).is_some());
            self.marked += u64::from(line.starts_with("\u{feff}".as_bytes()));
        }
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
        let seconds = self.started.elapsed().as_secs_f64();
        let mut summary = format!("{} in {seconds:.2} s\n", self.counts());
        // If every line ends in CRLF, none differs by that.
        let mixed = self.ending_in_cr < self.distinct;
        for (count, finding) in [
            (
                if mixed { self.ending_in_cr } else { 0 },
                "end in CR, and so differ from the same text with a bare LF",
            ),
            (self.holding_cr, "hold a CR, which does not end a line"),
            (
                self.marked,
                "start with a byte-order mark, which is part of the line",
            ),
        ] {
            if count > 0 {
                summary += &format!("dedup: note: {count} of the distinct lines {finding}\n");
            }
        }
        drop(self);
        let _ = io::stderr().write_all(summary.as_bytes());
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
