//! Prints the distinct lines of its input in first-occurrence order, using every core.
//!
//! ```text
//! cargo run --release --example dedup -- FILE...
//! ```
//!
//! One thread reads ahead. Whatever it has read is split into lines and passed, a batch at a
//! time, through a [`FirstSeen`], which copies only the lines that are new.

mod encoding;
mod input;
mod report;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use rayon::prelude::*;
use tidemap::rayon::FirstSeen;

use input::{Chunk, Source};
use report::Report;

const USAGE: &str = "\
Usage: dedup [OPTIONS] [FILE]...

Prints the distinct lines of the files in first-occurrence order. Lines are compared as bytes.
With no FILE, or with -, reads standard input.

Options:
  -q, --quiet  print no progress and no summary on standard error
      --bytes  accept input that looks like UTF-16 or UTF-32
  -h, --help   print this help";

/// The chunks that a batch takes, and the reader may be ahead, for each thread.
const CHUNKS_PER_THREAD: usize = 8;

#[derive(Default)]
struct Options {
    sources: Vec<Source>,
    quiet: bool,
    any_bytes: bool,
    help: bool,
}

enum Failure {
    /// The message names the source.
    Input(String),
    Output(io::Error),
}

impl Failure {
    fn reading(source: &Source, error: io::Error) -> Self {
        Failure::Input(format!("{source}: {error}"))
    }
}

fn main() -> ExitCode {
    let (message, code) = match parse_options().map(run) {
        Ok(Ok(())) => return ExitCode::SUCCESS,
        // Whoever reads the output has seen enough, as in `dedup FILE | head`.
        Ok(Err(Failure::Output(error))) if error.kind() == io::ErrorKind::BrokenPipe => {
            return ExitCode::SUCCESS;
        }
        Ok(Err(Failure::Output(error))) => (format!("cannot write the output: {error}"), 1),
        Ok(Err(Failure::Input(message))) => (message, 1),
        Err(error) => (format!("{error}\n\n{USAGE}"), 2),
    };
    let _ = writeln!(io::stderr(), "dedup: {message}");
    ExitCode::from(code)
}

fn parse_options() -> Result<Options, lexopt::Error> {
    use lexopt::Arg::{Long, Short, Value};

    let mut options = Options::default();
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Short('q') | Long("quiet") => options.quiet = true,
            Long("bytes") => options.any_bytes = true,
            Short('h') | Long("help") => options.help = true,
            Value(path) if path == "-" => options.sources.push(Source::Stdin),
            Value(path) => options.sources.push(Source::File(path.into())),
            _ => return Err(argument.unexpected()),
        }
    }
    if options.sources.is_empty() {
        options.sources.push(Source::Stdin);
    }
    Ok(options)
}

fn run(options: Options) -> Result<(), Failure> {
    if options.help {
        return writeln!(io::stdout(), "{USAGE}").map_err(Failure::Output);
    }
    // A mistyped last name is reported now, not after the work on all the other files.
    let sizes = (options.sources.iter())
        .map(|source| source.size().map_err(|e| Failure::reading(source, e)))
        .collect::<Result<Vec<_>, _>>()?;
    let mut report = Report::start(sizes.into_iter().sum(), options.quiet);

    let batch_chunks = CHUNKS_PER_THREAD * rayon::current_num_threads();
    let (sender, receiver) = sync_channel(batch_chunks);
    let reader = thread::spawn(move || {
        options.sources.iter().try_for_each(|source| {
            send_chunks(source, options.any_bytes, &sender).map_err(|e| Failure::reading(source, e))
        })
    });
    // After a failed write the reader is not joined: it may be waiting for input that never comes.
    print_distinct(&receiver, batch_chunks, &mut report).map_err(Failure::Output)?;
    reader.join().expect("the reader does not panic")?;

    if !options.quiet {
        report.print_summary();
    }
    Ok(())
}

fn send_chunks(source: &Source, any_bytes: bool, sender: &SyncSender<Chunk>) -> io::Result<()> {
    let mut chunks = source.chunks(any_bytes)?;
    while let Some(chunk) = chunks.read()? {
        if sender.send(chunk).is_err() {
            break;
        }
    }
    Ok(())
}

fn print_distinct(
    chunks: &Receiver<Chunk>,
    batch_chunks: usize,
    report: &mut Report,
) -> io::Result<()> {
    // The process ends soon after this function, and frees millions of lines faster than `drop`.
    let mut seen = std::mem::ManuallyDrop::new(FirstSeen::<Box<[u8]>>::new());
    let mut output = BufWriter::with_capacity(128 << 10, io::stdout().lock());
    while let Ok(first) = chunks.recv() {
        // Takes only what is ready, so that lines from a slow pipe come out as they go in.
        let ready = std::iter::once(first).chain(chunks.try_iter());
        let batch: Vec<Chunk> = ready.take(batch_chunks).collect();

        let lines: Vec<&[u8]> = batch.par_iter().flat_map_iter(Chunk::lines).collect();
        let new_lines = seen.admit(lines.par_iter().copied());

        for line in &new_lines {
            output.write_all(line)?;
            output.write_all(b"\n")?;
        }
        output.flush()?;
        let bytes = batch.iter().map(Chunk::bytes).sum();
        report.add(lines.len(), &new_lines, bytes);
    }
    Ok(())
}
