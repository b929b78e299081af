//! The results as SVG plots, all with foldhash.

use std::collections::BTreeMap;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use tidemap_workloads::{Entrant, Hashing, Metric, Role, Row, Workload};

use crate::Fallible;
use crate::results::Results;
use crate::targets;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Curve = Vec<(f64, f64)>;

const FONT: &str = "sans-serif";
const WIDTH: u32 = 1080;
const GRID: RGBColor = RGBColor(228, 228, 228);

/// In the order of the entrants: two warm colours for ours, then related shades for related peers.
const COLOURS: [RGBColor; 13] = [
    RGBColor(208, 28, 40),
    RGBColor(245, 140, 0),
    RGBColor(120, 180, 235),
    RGBColor(20, 85, 175),
    RGBColor(125, 205, 110),
    RGBColor(25, 125, 60),
    RGBColor(110, 55, 165),
    RGBColor(195, 150, 225),
    RGBColor(140, 95, 60),
    RGBColor(0, 180, 180),
    RGBColor(150, 150, 150),
    RGBColor(0, 0, 0),
    RGBColor(175, 175, 30),
];

/// A map and how it is drawn, which is the same in every plot.
#[derive(Clone, Copy)]
struct Pen {
    map: &'static str,
    ours: bool,
    colour: RGBColor,
}

impl Pen {
    fn line(self) -> ShapeStyle {
        self.colour.stroke_width(if self.ours { 4 } else { 2 })
    }
}

/// Draws each plot for which there are results.
pub(crate) fn draw(results: &Results, entrants: &[Entrant], folder: &Path) -> Fallible {
    let pen = |(entrant, &colour): (&Entrant, _)| Pen {
        map: entrant.name,
        ours: entrant.role == Role::Ours,
        colour,
    };
    let pens: Vec<_> = entrants
        .iter()
        .zip(COLOURS.iter().cycle())
        .map(pen)
        .collect();
    headline(results, entrants, &pens, &folder.join("headline.svg"))?;
    throughput(results, &pens, &folder.join("throughput.svg"))?;
    latency(results, &pens, &folder.join("latency.svg"))?;
    memory(results, &pens, &folder.join("memory.svg"))
}

/// A page with a title and a legend of `pens`, on the rest of which `body` draws.
fn page(
    path: &Path,
    title: &str,
    height: u32,
    pens: &[Pen],
    body: impl FnOnce(&Area<'_>) -> Fallible,
) -> Fallible {
    let heading = if pens.is_empty() { 44 } else { 68 };
    let root = SVGBackend::new(path, (WIDTH, heading + height)).into_drawing_area();
    root.fill(&WHITE)?;
    root.draw(&Text::new(title, (16, 12), (FONT, 22)))?;
    let mut x = 16;
    for pen in pens {
        root.draw(&Rectangle::new(
            [(x, 46), (x + 12, 58)],
            pen.colour.filled(),
        ))?;
        root.draw(&Text::new(pen.map, (x + 16, 46), (FONT, 15)))?;
        x += 28 + 15 * pen.map.len() as i32 / 2;
    }
    body(&root.margin(heading, 0, 0, 0))?;
    Ok(root
        .present()
        .map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

fn top(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}

fn speed(results: &Results, row: Row, pen: Pen) -> Option<f64> {
    Some(
        results
            .figure(row, Hashing::Fold, pen.map, Metric::Throughput)?
            .value,
    )
}

/// Each of our maps over the best rival, on the rows that have a headline target.
fn headline(results: &Results, entrants: &[Entrant], pens: &[Pen], path: &Path) -> Fallible {
    let ours: Vec<_> = pens.iter().copied().filter(|pen| pen.ours).collect();
    let targets = targets::all()
        .into_iter()
        .filter(|target| target.group == targets::HEADLINE);
    let rows: Vec<_> = targets
        .filter_map(|target| Some((target.row, target.standing(results, entrants)?)))
        .collect();
    if rows.is_empty() {
        return Ok(());
    }
    let title = "Throughput relative to the best of dashmap, papaya and scc on each row";
    page(path, title, 50 + 44 * rows.len() as u32, &ours, |area| {
        let most = top(rows.iter().map(|(_, standing)| standing.ratio)).max(1.0) * 1.1;
        let mut chart = ChartBuilder::on(area)
            .margin(10)
            .margin_left(320)
            .x_label_area_size(28)
            .build_cartesian_2d(0.0..most, -(rows.len() as f64)..0.0)?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_y_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .label_style((FONT, 15));
        mesh.x_label_formatter(&|ratio| format!("{ratio:.1}x"))
            .draw()?;
        let text = |anchor| TextStyle::from((FONT, 15)).pos(Pos::new(anchor, VPos::Center));
        let thickness = 0.76 / ours.len() as f64;
        for (index, (row, standing)) in rows.iter().enumerate() {
            let (x, y) = chart.backend_coord(&(0.0, -(index as f64) - 0.5));
            let name = format!("{row}, against {}", standing.theirs.map);
            area.draw(&Text::new(
                name,
                (x - 8, y - area.get_base_pixel().1),
                text(HPos::Right),
            ))?;
            for (place, &pen) in ours.iter().enumerate() {
                let Some(speed) = speed(results, *row, pen) else {
                    continue;
                };
                let ratio = speed / standing.theirs.figure.value;
                let y = -(index as f64) - 0.12 - thickness * place as f64;
                let plot = chart.plotting_area();
                plot.draw(&Rectangle::new(
                    [(0.0, y), (ratio, y - thickness)],
                    pen.colour.filled(),
                ))?;
                let end = EmptyElement::at((ratio, y - thickness / 2.0));
                plot.draw(&(end + Text::new(format!("{ratio:.2}"), (5, 0), text(HPos::Left))))?;
            }
        }
        chart.draw_series(LineSeries::new(
            [(1.0, 0.0), (1.0, -(rows.len() as f64))],
            BLACK,
        ))?;
        Ok(())
    })
}

/// One panel for each row that ran with several numbers of threads.
fn throughput(results: &Results, pens: &[Pen], path: &Path) -> Fallible {
    const ACROSS: usize = 3;
    let mut sweeps = BTreeMap::<Row, Vec<Row>>::new();
    let mut used = pens.to_vec();
    used.retain(|&pen| {
        results
            .rows()
            .into_iter()
            .any(|row| speed(results, row, pen).is_some())
    });
    for row in results.rows() {
        if used.iter().any(|&pen| speed(results, row, pen).is_some()) {
            sweeps
                .entry(Row { threads: 1, ..row })
                .or_default()
                .push(row);
        }
    }
    sweeps.retain(|_, rows| rows.len() > 1);
    if sweeps.is_empty() {
        return Ok(());
    }
    let down = sweeps.len().div_ceil(ACROSS);
    page(
        path,
        "Millions of operations a second, by threads",
        290 * down as u32,
        &used,
        |area| {
            let mut panels = area
                .split_evenly((down, ACROSS))
                .into_iter()
                .zip(sweeps.values());
            panels.try_for_each(|(panel, rows)| sweep(&panel, results, rows, &used))
        },
    )
}

fn sweep(panel: &Area<'_>, results: &Results, rows: &[Row], pens: &[Pen]) -> Fallible {
    let curve = |pen| -> Curve {
        (0..)
            .zip(rows)
            .filter_map(|(x, &row)| Some((f64::from(x), speed(results, row, pen)?)))
            .collect()
    };
    let most = top(pens.iter().flat_map(|&pen| curve(pen)).map(|(_, y)| y));
    let mut chart = ChartBuilder::on(panel)
        .caption(rows[0].without_threads(), (FONT, 17))
        .margin(10)
        .x_label_area_size(36)
        .y_label_area_size(40)
        .build_cartesian_2d(-0.2..rows.len() as f64 - 0.8, 0.0..most * 1.05)?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(GRID)
        .label_style((FONT, 14))
        .x_desc("threads");
    let threads = |x: &f64| {
        rows.get(x.round() as usize)
            .map_or(String::new(), |row| row.threads.to_string())
    };
    mesh.x_labels(rows.len()).x_label_formatter(&threads);
    mesh.y_labels(7)
        .y_label_formatter(&|y| format!("{}", *y as f32))
        .draw()?;
    // Backwards, so that ours lie on top.
    for &pen in pens.iter().rev() {
        chart.draw_series(LineSeries::new(curve(pen), pen.line().filled()).point_size(4))?;
    }
    Ok(())
}

/// The curves of the workload's largest row, over millions of operations.
fn curves(
    results: &Results,
    pens: &[Pen],
    workload: Workload,
    metric: Metric,
) -> Option<(Row, Vec<(Pen, Curve)>)> {
    let row = results
        .rows()
        .into_iter()
        .rfind(|row| row.workload == workload)?;
    let curve = |pen: &Pen| {
        results
            .curve(row, pen.map, metric)
            .iter()
            .map(|&(at, y)| (at as f64 / 1e6, y))
            .collect()
    };
    let mut curves: Vec<(Pen, Curve)> = pens.iter().map(|pen| (*pen, curve(pen))).collect();
    curves.retain(|(_, curve)| !curve.is_empty());
    (!curves.is_empty()).then_some((row, curves))
}

/// One panel a map, on shared scales: drawn together, the spikes would hide each other.
fn latency(results: &Results, pens: &[Pen], path: &Path) -> Fallible {
    const ACROSS: usize = 4;
    let Some((row, curves)) = curves(results, pens, Workload::Latency, Metric::WorstCurve) else {
        return Ok(());
    };
    let most = top(curves.iter().flat_map(|(_, curve)| curve).map(|&(_, y)| y)).max(10.0);
    let down = curves.len().div_ceil(ACROSS);
    let duration = |micros: &f64| match *micros {
        ..999.0 => format!("{micros:.0} µs"),
        _ => format!("{:.0} ms", micros / 1e3),
    };
    let title =
        "The slowest insert in each stretch, while one thread grows the map (the calmest run)";
    page(path, title, 230 * down as u32, &[], |area| {
        for (panel, (pen, curve)) in area.split_evenly((down, ACROSS)).iter().zip(&curves) {
            let mut chart = ChartBuilder::on(panel)
                .caption(pen.map, (FONT, 17))
                .margin(8)
                .x_label_area_size(36)
                .y_label_area_size(58)
                .build_cartesian_2d(0.0..row.size as f64 / 1e6, (1.0..most * 1.5).log_scale())?;
            let mut mesh = chart.configure_mesh();
            mesh.max_light_lines(0)
                .bold_line_style(GRID)
                .label_style((FONT, 14))
                .x_desc("millions of entries");
            mesh.x_labels(5)
                .x_label_formatter(&|x| format!("{}", *x as f32))
                .y_label_formatter(&duration)
                .draw()?;
            let points = curve.iter().map(|&(x, y)| (x, y.max(1.0)));
            chart.draw_series(LineSeries::new(points, pen.colour.stroke_width(2)))?;
        }
        Ok(())
    })
}

fn memory(results: &Results, pens: &[Pen], path: &Path) -> Fallible {
    let Some((row, curves)) = curves(results, pens, Workload::Memory, Metric::ResidentCurve) else {
        return Ok(());
    };
    let used: Vec<_> = curves.iter().map(|&(pen, _)| pen).collect();
    let turn = row.size as f64 / 1e6;
    let title =
        format!("Resident memory while {turn} million entries are inserted and 99% are removed");
    page(path, &title, 460, &used, |area| {
        let most = top(curves.iter().flat_map(|(_, curve)| curve).map(|&(_, y)| y)) * 1.05;
        let mut chart = ChartBuilder::on(area)
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(56)
            .build_cartesian_2d(0.0..2.0 * turn, 0.0..most)?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .bold_line_style(GRID)
            .label_style((FONT, 15));
        let plain = |value: &f64| format!("{}", *value as f32);
        mesh.x_label_formatter(&plain).y_label_formatter(&plain);
        mesh.x_desc("millions of operations: inserts, then removals")
            .y_desc("MiB")
            .draw()?;
        chart.draw_series(DashedLineSeries::new(
            [(turn, 0.0), (turn, most)],
            4,
            4,
            BLACK.into(),
        ))?;
        for (pen, curve) in curves.iter().rev() {
            chart.draw_series(LineSeries::new(curve.iter().copied(), pen.line()))?;
        }
        Ok(())
    })
}
