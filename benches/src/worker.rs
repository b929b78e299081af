//! A process that runs one map, so that no map inherits another's heap or takes it down.
//!
//! The worker first says `ready`. The driver then writes a size on a line, and the worker answers
//! with a line of numbers: the percentage of its memory on huge pages, then the sample's figures.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{self, Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::time::Duration;

use crate::loops::Contender;
use crate::memory;
use crate::rows::{Kind, Row};
use crate::threads::Threads;
use crate::workloads::Session;

/// The driver's end. Dropping it ends the process.
pub struct Worker(Child, BufReader<ChildStdout>);

impl Worker {
    pub fn start(row: &Row, map: &str, huge: bool, round: u32) -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args([row.name, "--maps", map]);
        command.args(["--pages", if huge { "huge" } else { "small" }]);
        command.args(["--threads", &row.threads.to_string()]);
        command.args(["--millis", &row.millis.to_string()]);
        command.args(["--worker", &round.to_string()]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        if huge {
            command.env("GLIBC_TUNABLES", memory::HUGE_PAGE_TUNABLES);
        }
        // glibc 2.36 heeds the tunable in only some processes, and the environment's size seems
        // to have a say in which. A worker whose heap would get small pages exits unready.
        for attempt in 0..200 {
            let mut child = command
                .env("COMPARE_PADDING", "-".repeat(8 * attempt))
                .spawn()?;
            let answers = BufReader::new(child.stdout.take().expect("piped"));
            let mut worker = Self(child, answers);
            if worker.1.read_line(&mut String::new())? > 0 {
                return Ok(worker);
            }
        }
        Err(io::Error::other(match huge {
            true => "no huge pages: they need glibc 2.35 and transparent huge pages on",
            false => "a worker would not start",
        }))
    }

    /// The answer for `size`, or `None` if the map failed a check, crashed or hung.
    pub fn sample(&mut self, size: u64) -> Option<Vec<f64>> {
        writeln!(self.0.stdin.as_mut()?, "{size}").ok()?;
        let mut line = String::new();
        self.1.read_line(&mut line).ok()?;
        let numbers = line.strip_suffix('\n')?.split(' ');
        numbers.map(|number| number.parse().ok()).collect()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // An error means that it has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The worker's end.
pub fn serve(row: &Row, contender: Contender, huge_pages: bool, round: u64) {
    if !huge_pages && row.kind != Kind::Stall {
        memory::forbid_huge_pages();
    }
    if huge_pages && !memory::heap_gets_huge_pages() {
        return;
    }
    println!("ready");
    // Unwinding could wait for ever on threads that the failed one has left stuck.
    std::panic::set_hook(Box::new(move |panic| {
        eprintln!("{}: {panic}", contender.name);
        process::exit(1);
    }));

    // The watchdog gets a sample's allowance in seconds when it starts, and 0 when it ends.
    let (watchdog, allowances) = mpsc::channel();
    std::thread::spawn(move || {
        while let Ok(seconds) = allowances.recv() {
            // Second by second, so that suspending the process does not use the allowance up.
            let mut waits = (0..seconds).map(|_| allowances.recv_timeout(Duration::from_secs(1)));
            assert!(waits.any(|wait| wait != Err(Timeout)), "no answer in time");
        }
    });
    let mut sizes = io::stdin().lines().map_while(Result::ok).map(|line| {
        let size: u64 = line.parse().expect("a size");
        let seconds =
            3 + row.millis / 50 + size / 200_000 + 120 * u64::from(row.kind != Kind::Speed);
        watchdog.send(seconds).expect("the watchdog runs");
        size
    });
    (row.workload)(&mut Session {
        contender,
        huge_pages,
        threads: Threads::new(row.threads, Duration::from_millis(row.millis), round),
        sizes: &mut sizes,
        sink: &mut |figures, huge_share| {
            watchdog.send(0).expect("the watchdog runs");
            let figures: Vec<_> = figures.iter().map(f64::to_string).collect();
            println!("{huge_share} {}", figures.join(" "));
        },
    });
}
