//! The closest pair of points in expected linear time, by a randomized incremental grid.
//!
//! The points go in, in random order, to a grid whose cells are about as wide as the least distance
//! so far. A cell then holds a few points at most, and a closer pair can only lie in neighbouring
//! cells. When one turns up, the grid is rebuilt finer. The `i`-th point is in the closest pair of
//! the first `i` with probability at most `2/i`, so rebuilding costs a constant for each point.

use tidemap::StripedMap;

pub type Point = [f64; 2];

/// The largest coordinate, which leaves distances and cell corners room to be finite.
pub const LIMIT: f64 = 1e300;

pub struct Closest {
    /// Positions in the input, the lesser first.
    pub pair: [usize; 2],
    pub distance: f64,
    /// Insertions into a grid and distances measured.
    pub steps: usize,
}

pub fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// A closest pair of `points`, whose coordinates are within [`LIMIT`], if there are two.
pub fn closest_pair(points: &[Point], random: &mut fastrand::Rng) -> Option<Closest> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    random.shuffle(&mut order);
    let mut best = Closest {
        pair: [0, 0],
        distance: f64::INFINITY,
        steps: 0,
    };
    let mut grid = Grid::new(2_f64.powi(1000));
    for (placed, &new) in order.iter().enumerate() {
        grid.visit_near(points[new], |old| {
            best.steps += 1;
            let distance = distance(points[old], points[new]);
            if distance < best.distance {
                (best.pair, best.distance) = ([old.min(new), old.max(new)], distance);
            }
        });
        if best.distance == 0.0 {
            break;
        }
        let mut side = grid.side;
        while side / 2.0 >= best.distance {
            side /= 2.0;
        }
        if side < grid.side {
            grid = Grid::new(side);
            order[..placed]
                .iter()
                .for_each(|&old| grid.insert(points[old], old));
            best.steps += placed;
        }
        grid.insert(points[new], new);
        best.steps += 1;
    }
    best.distance.is_finite().then_some(best)
}

/// Only the cells that hold a point exist, each under the bits of its lower left corner.
struct Grid {
    /// A power of two, so that finding a point's cell involves no rounding.
    side: f64,
    cells: StripedMap<[u64; 2], Vec<usize>>,
}

impl Grid {
    fn new(side: f64) -> Self {
        Self {
            side,
            cells: StripedMap::new(),
        }
    }

    /// The cell that is `offset` cells away from that of `point`.
    fn cell(&self, point: Point, offset: [f64; 2]) -> [u64; 2] {
        [0, 1].map(|axis| {
            let rounded = (point[axis] / self.side).floor() * self.side;
            // A coordinate that overflows the division is a multiple of the side already.
            let corner = if rounded.is_finite() {
                rounded
            } else {
                point[axis]
            };
            // Adding also turns -0.0 into 0.0, whose bits differ.
            (corner + offset[axis] * self.side).to_bits()
        })
    }

    fn insert(&self, point: Point, position: usize) {
        self.cells.entry(self.cell(point, [0.0; 2]), |cell| {
            cell.or_default().push(position)
        });
    }

    /// Visits every point within `side` of `point`, among others.
    fn visit_near(&self, point: Point, mut visit: impl FnMut(usize)) {
        for dx in [-1.0, 0.0, 1.0] {
            for dy in [-1.0, 0.0, 1.0] {
                self.cells.read(&self.cell(point, [dx, dy]), |cell| {
                    cell.iter().copied().for_each(&mut visit)
                });
            }
        }
    }
}
