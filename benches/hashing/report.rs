//! Prints the tables of `docs/hashing.md`. Name `speed`, `maps` or `probes` to get only that one.

mod cases;
mod in_maps;
mod probes;
mod table;

use table::{heading, in_earnest, median, row, timed, wanted};

fn main() {
    if wanted("speed") {
        speed(if in_earnest() { 101 } else { 1 });
    }
    if wanted("maps") {
        in_maps::report(if in_earnest() { 101 } else { 1 });
    }
    if wanted("probes") {
        probes::report(if in_earnest() { 300 } else { 1 });
    }
}

/// Every round times every case in turn, so a slow spell of the machine hits all alike.
fn speed(rounds: usize) {
    const BATCHES: u64 = 200;
    let all = cases::all();
    let mut samples: Vec<_> = all
        .iter()
        .map(|(_, cases)| vec![Vec::new(); cases.len()])
        .collect();
    for _ in 0..rounds {
        for ((_, cases), samples) in all.iter().zip(&mut samples) {
            for ((_, batch), samples) in cases.iter().zip(samples) {
                samples.push(
                    timed(BATCHES * cases::BATCH, || {
                        (0..BATCHES).for_each(|_| batch())
                    })
                    .1,
                );
            }
        }
    }
    let time = |keys: usize, case: usize| median(samples[keys][case].iter().copied());
    heading("ns a key", all.iter().map(|(keys, _)| keys.clone()));
    for (case, (name, _)) in all[0].1.iter().enumerate() {
        row(
            name,
            (0..all.len()).map(|keys| format!("{:.1}", time(keys, case))),
        );
    }
    for (peer, (name, _)) in all[0].1[..2].iter().enumerate() {
        let ratios = (0..all.len()).map(|keys| format!("{:.2}", time(keys, 2) / time(keys, peer)));
        row(&format!("UniversalState / {name}"), ratios);
    }
}
