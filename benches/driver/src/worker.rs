//! The process that holds one map, and the lines of text that it trades with its parent.
//!
//! A request is `map hasher workload keys size threads warm-up time seed`, with times in
//! milliseconds. The reply is `metric at value` for each reading, on one line, or `failed` and
//! the reason.

use std::error::Error;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{self, Child, Command, Stdio};
use std::str::FromStr;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{env, panic, thread};

use tidemap_workloads::{Entrant, Job, Reading, Row};

use crate::Fallible;
use crate::plan::Side;

/// Parses the next of some fields.
pub(crate) fn field<'a, T>(fields: &mut impl Iterator<Item = &'a str>) -> Fallible<T>
where
    T: FromStr<Err: Into<Box<dyn Error>>>,
{
    fields
        .next()
        .ok_or("a field is missing")?
        .parse()
        .map_err(Into::into)
}

/// Parses `workload keys size threads`.
pub(crate) fn row<'a>(fields: &mut impl Iterator<Item = &'a str>) -> Fallible<Row> {
    Ok(Row {
        workload: field(fields)?,
        keys: field(fields)?,
        size: field(fields)?,
        threads: field(fields)?,
    })
}

/// Parses `metric at value`.
pub(crate) fn reading<'a>(fields: &mut impl Iterator<Item = &'a str>) -> Fallible<Reading> {
    Ok(Reading {
        metric: field(fields)?,
        at: field(fields)?,
        value: field(fields)?,
    })
}

/// Answers requests until standard input closes.
pub(crate) fn serve(entrants: &[Entrant]) -> Fallible {
    // Unwinding could leave the other threads waiting for the one that failed.
    panic::set_hook(Box::new(|info| {
        let _ = writeln!(
            io::stdout(),
            "failed {}",
            info.to_string().replace('\n', " ")
        );
        process::exit(1);
    }));
    let mut runner = None;
    for line in io::stdin().lines() {
        let line = line?;
        let fields = &mut line.split(' ');
        let (map, hashing): (String, _) = (field(fields)?, field(fields)?);
        let job = Job {
            row: row(fields)?,
            warm_up: Duration::from_millis(field(fields)?),
            time: Duration::from_millis(field(fields)?),
            seed: field(fields)?,
        };
        if runner.is_none() {
            let entrant = entrants.iter().find(|entrant| entrant.name == map);
            runner = entrant.and_then(|entrant| entrant.runners(hashing).start(job.row));
        }
        let readings = runner.as_mut().ok_or("no such map runs this row")?(&job);
        let text = |each: &Reading| format!("{} {} {}", each.metric, each.at, each.value);
        writeln!(
            io::stdout(),
            "{}",
            readings.iter().map(text).collect::<Vec<_>>().join(" ")
        )?;
    }
    // Dropping a large map entry by entry takes seconds.
    std::mem::forget(runner);
    Ok(())
}

/// The parent's end. Dropping it ends the process and waits until its memory is free.
pub(crate) struct Worker {
    child: Child,
    replies: Receiver<String>,
}

impl Worker {
    pub(crate) fn start() -> io::Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        let mut child = command
            .arg("--worker")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let output = BufReader::new(child.stdout.take().expect("standard output is piped"));
        let (sender, replies) = mpsc::channel();
        // Reading a pipe has no time limit, but waiting on a channel has.
        thread::spawn(move || {
            output
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Ok(Self { child, replies })
    }

    /// One sample, or the reason why the map gave none.
    pub(crate) fn sample(
        &mut self,
        side: Side,
        job: Job,
        limit: Duration,
    ) -> Fallible<Vec<Reading>> {
        let Row {
            workload,
            keys,
            size,
            threads,
        } = job.row;
        let (warm_up, time, seed) = (job.warm_up.as_millis(), job.time.as_millis(), job.seed);
        let request = format!(
            "{} {} {workload} {keys} {size} {threads} {warm_up} {time} {seed}\n",
            side.map, side.hashing
        );
        self.child
            .stdin
            .as_mut()
            .expect("standard input is piped")
            .write_all(request.as_bytes())?;
        let reply = match self.replies.recv_timeout(limit) {
            Ok(reply) => reply,
            Err(RecvTimeoutError::Timeout) => Err(format!("no result in {} s", limit.as_secs()))?,
            Err(RecvTimeoutError::Disconnected) => {
                Err(format!("ended with {}", self.child.wait()?))?
            }
        };
        if let Some(why) = reply.strip_prefix("failed ") {
            return Err(why.into());
        }
        let fields: Vec<_> = reply.split(' ').collect();
        fields
            .chunks(3)
            .map(|fields| reading(&mut fields.iter().copied()))
            .collect()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if the process has gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
