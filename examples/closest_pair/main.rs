//! Finds the closest pair among points in the plane, with the grid's cells in a `StripedMap`.
//!
//! ```text
//! cargo run --release --example closest_pair -- --random 1000000
//! ```

mod grid;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::process::ExitCode;
use std::{env, fs};

use grid::{LIMIT, Point, closest_pair};

const USAGE: &str = "\
usage: closest_pair FILE        a point a line, as `x y` or `x,y`; `-` is standard input
       closest_pair --random N  N points in the unit square";

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args_os()
        .skip(1)
        .map(|text| text.to_string_lossy().into())
        .collect();
    let printed = run(&arguments).and_then(|report| match writeln!(io::stdout(), "{report}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write: {error}"))
        }
        _ => Ok(()),
    });
    match printed {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("closest_pair: {message}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &[String]) -> Result<String, String> {
    let mut random = fastrand::Rng::new();
    let points = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["-h" | "--help"] => return Ok(USAGE.to_owned()),
        ["--random", count] => {
            let count: u32 = count
                .parse()
                .map_err(|error| format!("--random {count}: {error}"))?;
            (0..count).map(|_| [random.f64(), random.f64()]).collect()
        }
        ["-"] => parse(
            &io::read_to_string(io::stdin()).map_err(|error| format!("standard input: {error}"))?,
        )?,
        [path] if !path.starts_with('-') => {
            parse(&fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?)?
        }
        _ => return Err(format!("expected a file or a number of points\n{USAGE}")),
    };
    let closest = closest_pair(&points, &mut random).ok_or_else(|| {
        format!(
            "a pair needs two points, and the input has {}",
            points.len()
        )
    })?;
    let [first, second] = closest
        .pair
        .map(|at| format!("point {} {:?}", at + 1, points[at]));
    let steps = closest.steps as f64 / points.len() as f64;
    Ok(format!(
        "{first}\n{second}\ndistance {:?}, found in {steps:.1} steps a point",
        closest.distance
    ))
}

fn parse(text: &str) -> Result<Vec<Point>, String> {
    let point = |line: &str| {
        let fields = line
            .split([' ', '\t', ','])
            .filter(|field| !field.is_empty());
        let numbers = fields.map(|field| field.parse().ok().filter(|x: &f64| x.abs() <= LIMIT));
        Point::try_from(numbers.collect::<Option<Vec<_>>>()?).ok()
    };
    let lines = text.trim_start_matches('\u{feff}').lines().zip(1_u64..);
    lines
        .filter(|(line, _)| !line.trim().is_empty())
        .map(|(line, number)| {
            point(line).ok_or_else(|| {
                format!("line {number}: expected two numbers within ±{LIMIT:e}, found {line:?}")
            })
        })
        .collect()
}
