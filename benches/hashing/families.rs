//! The time to hash a key and to draw a function, for each family beside foldhash and SipHash.

mod cases;

use std::time::Duration;

use criterion::{Criterion, Throughput};
use tidemap::hash::{CarterWegman, MultiplyShift, Polynomial, Tabulation, UniversalState};

fn hash(criterion: &mut Criterion) {
    for (keys, cases) in cases::all() {
        let mut group = criterion.benchmark_group(format!("hash {keys}"));
        group.throughput(Throughput::Elements(cases::BATCH));
        for (name, batch) in cases {
            group.bench_function(name, |bencher| bencher.iter(&batch));
        }
    }
}

fn draw(criterion: &mut Criterion) {
    criterion
        .benchmark_group("draw")
        .bench_function("UniversalState", |bencher| {
            bencher.iter(UniversalState::new)
        })
        .bench_function("Tabulation", |bencher| bencher.iter(Tabulation::new))
        .bench_function("Polynomial", |bencher| bencher.iter(Polynomial::new))
        .bench_function("CarterWegman", |bencher| bencher.iter(CarterWegman::new))
        .bench_function("MultiplyShift", |bencher| bencher.iter(MultiplyShift::new));
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(300))
        .nresamples(5000)
        .configure_from_args();
    hash(&mut criterion);
    draw(&mut criterion);
    criterion.final_summary();
}
