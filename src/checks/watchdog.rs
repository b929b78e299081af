//! Turns a hang into a failure that names its test. The tests under `tests/maps` use it too.

use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, io, process, thread};

/// Far above any test's run time, so that a loaded machine is not taken for a hang.
const DEFAULT_SECONDS: u64 = 120;

/// Calls off the watchdog when it is dropped.
#[must_use = "the watchdog stops when this is dropped"]
pub struct Watchdog {
    _alive: Sender<()>,
}

/// Ends the process unless the result is dropped within `TIDEMAP_WATCHDOG` seconds.
pub fn watchdog() -> Watchdog {
    let seconds = setting("TIDEMAP_WATCHDOG", DEFAULT_SECONDS);
    let test = thread::current().name().unwrap_or("a test").to_owned();
    let (alive, dropped) = mpsc::channel();
    thread::spawn(move || {
        if dropped.recv_timeout(Duration::from_secs(seconds)) == Err(RecvTimeoutError::Timeout) {
            // `eprintln!` would go to the harness's capture buffer, which the abort discards.
            let _ = writeln!(io::stderr(), "\n{test} hangs: not done after {seconds} s");
            process::abort();
        }
    });
    Watchdog { _alive: alive }
}

/// Reads a number from the environment.
pub fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| {
        text.parse()
            .unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}"))
    })
}
