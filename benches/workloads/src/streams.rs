//! Streams of repeating keys that pour into an empty map.

use std::mem::ManuallyDrop;
use std::time::Instant;

use rayon::prelude::*;

use crate::adapter::Access;
use crate::keys::{self, Draws};
use crate::timing::deal;
use crate::{Counter, Job, Map, Reading};

/// Enough that the rarest of 100,000 words still occurs.
const WORDS_PER_KEY: u64 = 20;

const DRAWS_PER_KEY: u64 = 4;

/// A text over `size` words in random order, and how often each word occurs: in proportion
/// to 1/rank, up to rounding.
fn zipf_text(size: u64, seed: u64) -> (Vec<u32>, Vec<u64>) {
    let length = (size * WORDS_PER_KEY) as f64;
    let harmonic: f64 = (1..=size).map(|rank| 1.0 / rank as f64).sum();
    let (mut text, mut counts, mut due) = (Vec::new(), Vec::new(), 0.0);
    for word in 0..size as u32 {
        due += length / harmonic / f64::from(word + 1);
        let end = due.round() as usize;
        counts.push((end - text.len()) as u64);
        text.resize(end, word);
    }
    let mut draws = Draws::new(seed, 0);
    for last in 1..text.len() {
        text.swap(last, draws.below(last as u64 + 1) as usize);
    }
    (text, counts)
}

pub(crate) fn count<A: Access<Map: Counter>>(job: &Job) -> Vec<Reading> {
    let words: Vec<_> = (0..job.row.size as u32).map(keys::string).collect();
    let (text, counts) = zipf_text(job.row.size, job.seed);
    let map = ManuallyDrop::new(A::new(Counter::empty()));
    let spent = deal(0..text.len() as u64, job.row.threads, &|piece| {
        let map = map.enter();
        for &word in &text[piece.start as usize..piece.end as usize] {
            map.add(&words[word as usize]);
        }
    });
    for (word, expected) in words.iter().zip(counts) {
        assert_eq!(
            map.enter().count(word).unwrap_or(0),
            expected,
            "a count is wrong"
        );
    }
    vec![Reading::throughput(text.len() as u64, spent)]
}

/// Keys drawn uniformly from `size`, and how many of them are distinct.
fn uniform_draws(size: u64, seed: u64) -> (Vec<u64>, usize) {
    let mut draws = Draws::new(seed, 0);
    let mut seen = vec![false; size as usize];
    let mut draw = |_| {
        let number = draws.below(size);
        seen[number as usize] = true;
        keys::integer(number)
    };
    let input = (0..size * DRAWS_PER_KEY).map(&mut draw).collect();
    (input, seen.into_iter().filter(|&seen| seen).count())
}

pub(crate) fn dedup<A: Access<Map: Map<u64>>>(job: &Job) -> Vec<Reading> {
    let (input, distinct) = uniform_draws(job.row.size, job.seed);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(job.row.threads)
        .build();
    let pool = pool.expect("cannot start the threads");
    let map = ManuallyDrop::new(A::new(Map::with_capacity(0)));
    let start = Instant::now();
    let passed = pool.install(|| {
        let verdicts = input
            .par_iter()
            .map_init(|| map.enter(), |map, &key| map.insert_if_new(key, 0));
        verdicts.filter(|&new| new).count()
    });
    let spent = start.elapsed();
    assert_eq!(
        passed, distinct,
        "the filter passed the wrong number of keys"
    );
    assert_eq!(map.enter().entries(), distinct, "the length is wrong");
    vec![Reading::throughput(input.len() as u64, spent)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_occur_in_proportion_to_one_over_rank() {
        let (text, counts) = zipf_text(100_000, 1);
        assert_eq!(text.len(), 2_000_000);
        assert!(!text.is_sorted());
        assert!(counts.iter().all(|&count| count > 0));
        for rank in [2, 10, 1_000] {
            assert!((counts[0] / rank).abs_diff(counts[rank as usize - 1]) <= 1);
        }
    }
}
