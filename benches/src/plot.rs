//! The headline plot: a bar for each of our maps over the best peer, on small pages.

use crate::loops::Role;
use crate::report::{Report, labels};

const COLOURS: [&str; 3] = ["#0072b2", "#e69f00", "#009e73"];
/// In pixels: where the bars start, the longest one, and the height of each.
const LEFT: f64 = 200.0;
const LONGEST: f64 = 400.0;
const BAR: usize = 12;

pub fn headline(report: &Report) -> String {
    let (ours, peers) = (report.names(Role::Ours), report.names(Role::Peer));
    let ratio = |label, map| report.ratio(label, map, &peers, false);
    let ratios =
        labels(true).flat_map(|label| ours.iter().filter_map(move |map| ratio(label, map)));
    let scale = LONGEST / ratios.fold(1.0, f64::max);

    let mut shapes = vec![text(10.0, 20, "#000", "Speed over the best peer")];
    for ((map, colour), at) in ours.iter().zip(COLOURS).zip(0..) {
        shapes.push(text(LEFT + f64::from(at) * 90.0, 20, colour, map));
    }
    let mut y = 34;
    for label in labels(true) {
        shapes.push(text(10.0, y + BAR * ours.len() / 2 + 4, "#000", label));
        for (map, colour) in ours.iter().zip(COLOURS) {
            if let Some(ratio) = ratio(label, map) {
                let length = ratio * scale;
                let shape = format!("M{LEFT} {y}h{length:.0}v{}H{LEFT}z", BAR - 1);
                shapes.push(format!(r#"<path d="{shape}" fill="{colour}"/>"#));
                let x = LEFT + length.max(scale) + 4.0;
                shapes.push(text(x, y + BAR - 2, colour, &format!("{ratio:.2}")));
            }
            y += BAR;
        }
        y += BAR / 2;
    }
    let (level, width, shapes) = (LEFT + scale, LEFT + LONGEST + 50.0, shapes.join("\n"));
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{y}" font-family="sans-serif" font-size="11">
<rect width="100%" height="100%" fill="#fff"/>
{shapes}
<path d="M{level:.0} 28V{y}" stroke="#000" stroke-dasharray="3"/>
</svg>
"##
    )
}

fn text(x: f64, y: usize, colour: &str, words: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y}" fill="{colour}">{words}</text>"#)
}
