use fastrand::Rng;

use crate::grid::{LIMIT, Point, closest_pair, distance};
use crate::parse;

fn assert_matches_brute_force(point: impl Fn(&mut Rng) -> Point) {
    for seed in 0..150 {
        let mut random = Rng::with_seed(seed);
        let points: Vec<Point> = (0..2 + seed).map(|_| point(&mut random)).collect();
        let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let least = pairs
            .map(|(a, b)| distance(points[a], points[b]))
            .fold(f64::INFINITY, f64::min);
        let found = closest_pair(&points, &mut random).unwrap();
        let [a, b] = found.pair;
        assert!(a < b, "seed {seed}");
        assert_eq!(
            (found.distance, distance(points[a], points[b])),
            (least, least),
            "seed {seed}"
        );
    }
}

#[test]
fn scattered_points() {
    assert_matches_brute_force(|random| [random.f64() - 0.5, random.f64() - 0.5]);
}

#[test]
fn duplicates_and_ties_on_a_lattice() {
    assert_matches_brute_force(|random| [random.i32(-30..30), random.i32(-30..30)].map(f64::from));
    assert_matches_brute_force(|_| [1.0, -1.0]);
}

#[test]
fn collinear_points() {
    for direction in [[1.0, 0.0], [0.0, -1.0], [3.0, 7.0]] {
        assert_matches_brute_force(|random| {
            let along = random.f64() - 0.5;
            direction.map(|step| step * along)
        });
    }
}

#[test]
fn coordinates_of_extreme_sizes() {
    assert_matches_brute_force(|random| [(); 2].map(|()| LIMIT * (2.0 * random.f64() - 1.0)));
    assert_matches_brute_force(|random| {
        [(); 2].map(|()| (random.f64() - 0.5) * 10_f64.powi(random.i32(-300..300)))
    });
    assert_matches_brute_force(|random| {
        [
            if random.bool() { LIMIT } else { -LIMIT },
            random.f64() * 1e-310,
        ]
    });
}

#[test]
fn work_is_linear_even_when_each_point_is_closer_than_the_last() {
    for size in [1000, 16_000] {
        let points: Vec<Point> = (0..size).map(|n| [0.99_f64.powi(n), 0.0]).collect();
        let steps = |seed| {
            closest_pair(&points, &mut Rng::with_seed(seed))
                .unwrap()
                .steps
        };
        let total: usize = (0..5).map(steps).sum();
        assert!(
            total < 5 * 6 * points.len(),
            "{total} steps for {size} points"
        );
    }
}

#[test]
fn fewer_than_two_points_have_no_pair() {
    assert!(closest_pair(&[], &mut Rng::new()).is_none());
    assert!(closest_pair(&[[0.0, 0.0]], &mut Rng::new()).is_none());
}

#[test]
fn reads_points_and_names_a_bad_line() {
    assert_eq!(
        parse("\u{feff}1 2\r\n\n-3, 4e1"),
        Ok(vec![[1.0, 2.0], [-3.0, 40.0]])
    );
    for bad in ["1", "1 2 3", "1 x", "NaN 0", "0 inf", "1e301 0"] {
        assert!(
            parse(&format!("0 0\n\n{bad}"))
                .unwrap_err()
                .starts_with("line 3: "),
            "{bad}"
        );
    }
}
