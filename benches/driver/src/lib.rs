//! Schedules the comparison, and writes its tables and plots.
//!
//! Each map runs in a process of its own, and the processes take turns, one sample each. So maps
//! share the machine's drift but no heap, and one that crashes or hangs loses only its own cell.

#![forbid(unsafe_code)]

mod options;
mod plan;
mod plots;
mod results;
mod run;
mod tables;
mod targets;
mod worker;

use std::error::Error;
use std::fs;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::{Instant, SystemTime};

use clap::Parser;
use tidemap_workloads::{Entrant, Role};

use crate::options::Options;
use crate::results::Results;

type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// The whole `compare` command, over the given maps.
pub fn main(entrants: &[Entrant]) -> ExitCode {
    let options = Options::parse();
    let outcome = if options.worker {
        worker::serve(entrants)
    } else {
        compare(&options, entrants)
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error)
            if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("compare: {error}");
            ExitCode::FAILURE
        }
    }
}

fn compare(options: &Options, entrants: &[Entrant]) -> Fallible {
    let csv = options.out.join("samples.csv");
    let mut all = Results::load(&csv)?;
    if options.report {
        if all.is_empty() {
            return Err(format!("{} holds no samples to report", csv.display()).into());
        }
        return publish(options, entrants, &all, &all);
    }

    let mut steps = plan::select(options, entrants)?;
    if options.resume {
        steps.retain(|step| {
            step.sides
                .iter()
                .any(|side| all.cell(side.id(step.row)).is_none())
        });
    }
    if options.list {
        return steps
            .iter()
            .try_for_each(|step| Ok(writeln!(io::stdout(), "{step}")?));
    }
    if cfg!(debug_assertions) {
        eprintln!("compare: this is a debug build, whose figures mean nothing; pass --release");
    }
    fs::create_dir_all(&options.out)
        .map_err(|error| format!("cannot create {}: {error}", options.out.display()))?;

    let start = Instant::now();
    let mut bench = run::Bench::new(SystemTime::UNIX_EPOCH.elapsed()?.as_millis() as u64);
    let mut new = Results::default();
    for (index, step) in steps.iter().enumerate() {
        eprint!(
            "[{:>2}/{} {:>4}s] {:<28}",
            index + 1,
            steps.len(),
            start.elapsed().as_secs(),
            step.row
        );
        let cells = bench.run(step)?;
        new.replace(cells.clone());
        all.replace(cells);
        all.save(&csv)?;
    }
    drop(bench);
    eprintln!("Measured for {:.1} s.", start.elapsed().as_secs_f64());
    publish(options, entrants, &all, &new)?;

    let is_ours = |map: &str| {
        entrants
            .iter()
            .any(|e| e.name == map && e.role == Role::Ours)
    };
    match new.failures().find(|(id, _)| is_ours(&id.map)) {
        Some((id, why)) => Err(format!("{} failed `{}`: {why}", id.map, id.row).into()),
        None => Ok(()),
    }
}

/// Writes the report and the plots of `all`, and prints the tables of `shown`.
fn publish(options: &Options, entrants: &[Entrant], all: &Results, shown: &Results) -> Fallible {
    let report = options.out.join("report.md");
    fs::write(&report, tables::report(all, entrants))
        .map_err(|error| format!("cannot write {}: {error}", report.display()))?;
    plots::draw(all, entrants, &options.out)?;
    write!(io::stdout(), "{}", tables::report(shown, entrants))?;
    eprintln!(
        "Samples, tables and plots of all runs so far are in {}.",
        options.out.display()
    );
    Ok(())
}
