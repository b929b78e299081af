//! The `compare` command: its options, and where its results go.

use std::error::Error;
use std::fs;
use std::num::{NonZeroU32, NonZeroU64};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use lexopt::prelude::*;

use crate::driver::{self, Cell};
use crate::keys::{self, Draws};
use crate::loops::{Contender, Role};
use crate::report::Report;
use crate::rows::{Kind, ROWS, Row};
use crate::{plot, worker};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const USAGE: &str = "\
compare [ROW]... [OPTION]...    run these rows, or all, and print their tables
  -m, --maps A,B     only these maps
  -p, --pages P      small, huge or both (default: small; with --save, both)
  -r, --rounds N     fresh starts of every map
      --points N     sizes through the doubling
      --millis N     length of a timed sample
      --threads N    threads, and
      --size N       entries at the middle of the doubling, in place of the row's own
      --save         keep each row's results in target/compare, replacing earlier ones
compare --publish               put the saved results in docs/benchmarks.md and docs/plots
compare --ops OP -m MAP [--size N]
    run 100,000 of hit, miss, insert or string-hit in a function named `counted`, for callgrind";

#[derive(Default)]
struct Options {
    rows: Vec<Row>,
    maps: Vec<Contender>,
    /// Whether to use huge pages, for each pass over a row.
    pages: Option<&'static [bool]>,
    rounds: Option<NonZeroU32>,
    points: Option<NonZeroU32>,
    millis: Option<NonZeroU64>,
    threads: Option<NonZeroU32>,
    size: Option<NonZeroU32>,
    save: bool,
    publish: bool,
    ops: Option<String>,
    /// The round, in a process that the driver started.
    worker: Option<u64>,
}

/// Runs the command with these maps to choose from.
pub fn main(maps: &[Contender]) -> ExitCode {
    let result = parse(maps).and_then(|options| dispatch(&options, maps));
    result.map_or_else(
        |error| {
            eprintln!("compare: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn find<T: Copy>(all: &[T], name: fn(&T) -> &'static str, wanted: &str) -> Result<T> {
    let found = all.iter().find(|item| name(item) == wanted);
    let choices = || all.iter().map(name).collect::<Vec<_>>().join(", ");
    Ok(*found.ok_or_else(|| format!("`{wanted}` is not one of {}", choices()))?)
}

fn parse(maps: &[Contender]) -> Result<Options> {
    const PAGES: [(&str, &[bool]); 3] = [
        ("small", &[false]),
        ("huge", &[true]),
        ("both", &[false, true]),
    ];
    let (mut options, mut parser) = (Options::default(), lexopt::Parser::from_env());
    while let Some(argument) = parser.next()? {
        match argument {
            Value(name) => {
                let row = find(ROWS, |row| row.name, &name.string()?)?;
                options.rows.push(row);
            }
            Short('m') | Long("maps") => {
                for name in parser.value()?.string()?.split(',') {
                    options.maps.push(find(maps, |map| map.name, name)?);
                }
            }
            Short('p') | Long("pages") => {
                let name = parser.value()?.string()?;
                options.pages = Some(find(&PAGES, |pages| pages.0, &name)?.1);
            }
            Short('r') | Long("rounds") => options.rounds = Some(parser.value()?.parse()?),
            Long("points") => options.points = Some(parser.value()?.parse()?),
            Long("millis") => options.millis = Some(parser.value()?.parse()?),
            Long("threads") => options.threads = Some(parser.value()?.parse()?),
            Long("size") => options.size = Some(parser.value()?.parse()?),
            Long("save") => options.save = true,
            Long("publish") => options.publish = true,
            Long("ops") => options.ops = Some(parser.value()?.string()?),
            Long("worker") => options.worker = Some(parser.value()?.parse()?),
            Short('h') | Long("help") => {
                let rows: Vec<_> = ROWS.iter().map(|row| row.name).collect();
                let maps: Vec<_> = maps.iter().map(|map| map.name).collect();
                let (rows, maps) = (rows.join(" "), maps.join(" "));
                println!("{USAGE}\n\nrows: {rows}\nmaps: {maps}");
                std::process::exit(0);
            }
            _ => return Err(argument.unexpected().into()),
        }
    }
    if options.save && (options.size.or(options.threads).is_some() || !options.maps.is_empty()) {
        return Err("saved rows have every map, and their own size and threads".into());
    }
    if options.size.is_some_and(|size| size.get() < 100) {
        return Err("the least size is 100".into());
    }
    if options.rows.is_empty() {
        options.rows = ROWS.to_vec();
    }
    for row in &mut options.rows {
        row.rounds = options.rounds.map_or(row.rounds, u32::from);
        row.points = options.points.map_or(row.points, u32::from);
        row.millis = options.millis.map_or(row.millis, u64::from);
        row.threads = options.threads.map_or(row.threads, |n| n.get() as usize);
        row.size = options.size.map_or(row.size, |size| size.get().into());
    }
    Ok(options)
}

fn dispatch(options: &Options, maps: &[Contender]) -> Result<()> {
    let only_map = || match options.maps[..] {
        [map] => Ok(map),
        _ => Err("name one map with --maps"),
    };
    if let Some(round) = options.worker {
        let huge = options.pages == Some(&[true]);
        worker::serve(&options.rows[0], only_map()?, huge, round);
        Ok(())
    } else if let Some(operation) = &options.ops {
        let size = options.size.map_or(20_000, u32::from);
        operations(operation, only_map()?, size)
    } else if options.publish {
        publish(maps)
    } else {
        compare(options, maps)
    }
}

/// Whether each of a row's published passes uses huge pages.
fn published_pages(row: &Row) -> &'static [bool] {
    match row.kind {
        Kind::Speed => &[false, true],
        Kind::Cost | Kind::Stall => &[false],
    }
}

fn compare(options: &Options, maps: &[Contender]) -> Result<()> {
    let mut cells = Vec::new();
    for row in &options.rows {
        let usual = if options.save {
            published_pages(row)
        } else {
            &[false]
        };
        for &huge in options.pages.unwrap_or(usual) {
            let mut chosen = options.maps.clone();
            if chosen.is_empty() {
                let extra = |map: &Contender| matches!(map.role, Role::DefaultHasher(_));
                let wanted = |map: &&Contender| !extra(map) || row.both_hashers && !huge;
                chosen.extend(maps.iter().filter(wanted));
            }
            chosen.retain(|map| !row.strings || map.strings.is_some());
            if chosen.is_empty() {
                continue;
            }
            let start = Instant::now();
            let new = driver::run(row, &chosen, huge)?;
            eprintln!("{}: {:.1?}", piece(row, huge), start.elapsed());
            if options.save {
                save(&saved(row, huge), &new)?;
            }
            cells.extend(new);
        }
    }
    let report = Report {
        cells: &cells,
        maps,
    };
    print!("{}", report.markdown());
    let foreign = [report.names(Role::Peer), report.names(Role::Apart)].concat();
    let mut failures = cells.iter().filter(|cell| cell.value.is_nan());
    match failures.find(|cell| !foreign.contains(&cell.map.as_str())) {
        Some(cell) => Err(format!("{} failed on `{}`", cell.map, cell.label).into()),
        None => Ok(()),
    }
}

fn piece(row: &Row, huge: bool) -> String {
    format!("{}.{}", row.name, if huge { "huge" } else { "small" })
}

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn saved(row: &Row, huge: bool) -> PathBuf {
    in_repository(&format!("target/compare/{}.tsv", piece(row, huge)))
}

fn save(path: &Path, cells: &[Cell]) -> Result<()> {
    let line = |cell: &Cell| {
        let numbers = [cell.value, cell.spread, cell.huge_share].map(|number| number.to_string());
        format!("{}\t{}\t{}\n", cell.label, cell.map, numbers.join("\t"))
    };
    fs::create_dir_all(path.parent().expect("inside target"))?;
    Ok(fs::write(path, String::from_iter(cells.iter().map(line)))?)
}

fn load(path: &Path, huge: bool) -> Result<Vec<Cell>> {
    let cell = |line: &str| match line.split('\t').collect::<Vec<_>>()[..] {
        [label, map, value, spread, huge_share] => Ok(Cell {
            label: label.to_owned(),
            map: map.to_owned(),
            huge,
            value: value.parse()?,
            spread: spread.parse()?,
            huge_share: huge_share.parse()?,
        }),
        _ => Err(format!("{}: not a result: {line}", path.display()).into()),
    };
    fs::read_to_string(path)?.lines().map(cell).collect()
}

fn publish(maps: &[Contender]) -> Result<()> {
    const START: &str = "<!-- compare --publish: start -->\n";
    const END: &str = "<!-- compare --publish: end -->";
    let mut cells = Vec::new();
    for row in ROWS {
        for huge in [false, true] {
            if saved(row, huge).exists() {
                cells.extend(load(&saved(row, huge), huge)?);
            } else if published_pages(row).contains(&huge) {
                eprintln!("left out, because not saved: {}", piece(row, huge));
            }
        }
    }
    if cells.is_empty() {
        return Err("nothing to publish: run with --save first".into());
    }
    let report = Report {
        cells: &cells,
        maps,
    };
    let path = in_repository("docs/benchmarks.md");
    let page = fs::read_to_string(&path)?;
    let parts = page.split_once(START).zip(page.split_once(END));
    let ((before, _), (_, after)) = parts.ok_or("docs/benchmarks.md has lost its markers")?;
    fs::create_dir_all(in_repository("docs/plots"))?;
    let plot = in_repository("docs/plots/headline.svg");
    fs::write(plot, plot::headline(&report))?;
    let image = "\n![Speed of each map over the best peer](plots/headline.svg)\n\n";
    let page = [before, START, image, &report.markdown(), END, after].concat();
    Ok(fs::write(path, page)?)
}

/// Runs one kind of operation on one thread: once to warm the map up, then in [`counted`].
fn operations(operation: &str, contender: Contender, size: u32) -> Result<()> {
    const COUNT: u64 = 100_000;
    let (map, mut draws, span) = ((contender.integers)(false), Draws::new(0, 0), size.into());
    map.insert_all(0..span);
    let twice = |work: &dyn Fn()| {
        work();
        counted(work);
    };
    match operation {
        "hit" => twice(&|| map.hits(draws, span, COUNT)),
        "miss" => twice(&|| map.lookups(draws, span..2 * span, span, COUNT)),
        // A hundred at a time, so that the map keeps its size and no growth is counted.
        "insert" => (0..COUNT / 100).for_each(|_| {
            counted(&|| map.insert_all(span..span + 100));
            map.remove_all(span..span + 100);
        }),
        "string-hit" => {
            let map = contender.strings.ok_or("this map holds no strings")?.0(false);
            let words: Vec<_> = (0..size).map(keys::string).collect();
            map.insert_all(&words, 0..span);
            let numbers: Vec<_> = (0..COUNT).map(|_| draws.below(span) as u32).collect();
            twice(&|| map.hits(&words, &numbers));
        }
        _ => {
            return Err(
                format!("`{operation}` is not one of hit, miss, insert, string-hit").into(),
            );
        }
    }
    Ok(())
}

#[inline(never)]
fn counted(work: &dyn Fn()) {
    std::hint::black_box(work)();
    // Prevents a tail call, which would leave this function before the work is done.
    std::hint::black_box(());
}
