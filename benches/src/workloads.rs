//! What the rows measure. A workload takes ascending sizes from its [`Session`], brings its map
//! to each, and reports one sample. It panics if the map answers wrongly.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::keys::{self, Draws};
use crate::loops::{BATCH, Contender, CounterLoops, IntegerLoops, Lane, Make, StringLoops};
use crate::memory;
use crate::threads::{CHUNK, Threads, millions, with_idle};

/// One map's part in one round of a row.
pub struct Session<'a> {
    pub contender: Contender,
    pub huge_pages: bool,
    pub threads: Threads,
    pub sizes: &'a mut dyn Iterator<Item = u64>,
    /// Takes the figures of a sample, and the percentage of memory that was on huge pages.
    pub sink: &'a mut dyn FnMut(&[f64], f64),
}

impl Session<'_> {
    fn report(&mut self, figures: &[f64]) {
        (self.sink)(figures, memory::huge_share());
    }

    fn integers(&self) -> Integers {
        Integers {
            map: (self.contender.integers)(self.huge_pages),
            fixed: 0,
            lanes: Vec::new(),
        }
    }

    fn strings(&self) -> (Make<dyn StringLoops>, Make<dyn CounterLoops>) {
        self.contender.strings.expect("this map holds no strings")
    }
}

/// `count` sizes through the doubling around `middle`, evenly spaced on a logarithmic scale, so
/// that their mean hardly depends on where a given map resizes.
pub fn doubling(middle: u64, count: u32) -> impl Iterator<Item = u64> {
    let exponent = move |point| (f64::from(point) + 0.5) / f64::from(count) - 0.5;
    (0..count).map(move |point| (middle as f64 * exponent(point).exp2()) as u64)
}

/// A map of the keys below `fixed`, which stay, and of each thread's lane of keys that change.
struct Integers {
    map: Box<dyn IntegerLoops>,
    fixed: u64,
    lanes: Vec<Mutex<Lane>>,
}

impl Integers {
    /// Adds fixed keys up to `size`, and returns the seconds that it took.
    fn grow(&mut self, threads: &Threads, size: u64) -> f64 {
        let seconds = threads.share(self.fixed..size, &|chunk| self.map.insert_all(chunk));
        self.fixed = size;
        seconds
    }

    /// Fills the lanes to `size` keys in all, and shuffles the order in which those will go.
    fn grow_lanes(&mut self, threads: &Threads, size: u64) {
        let seed = threads.seed();
        self.lanes.resize_with(threads.count(), Mutex::default);
        threads.pool.broadcast(|thread| {
            let index = thread.index() as u64;
            let lane = &mut *self.lanes[thread.index()].lock().unwrap();
            let missing = size.div_ceil(self.lanes.len() as u64) - lane.present.len() as u64;
            let first = lane.unused.max((index + 1) << 40);
            lane.unused = first + missing;
            self.map.insert_all(first..lane.unused);
            lane.present.extend(first..lane.unused);
            let mut draws = Draws::new(seed, index);
            for last in 1..lane.present.len() {
                let other = draws.below(last as u64 + 1);
                lane.present.swap(last, other as usize);
            }
        });
    }

    fn hit_rate(&self, threads: &Threads, span: u64) -> f64 {
        threads.rate(&|_, draws| {
            self.map.hits(draws, span, CHUNK);
            CHUNK
        })
    }

    fn mix_rate(&self, threads: &Threads, reads: u64) -> f64 {
        let count = CHUNK / (reads + 2);
        threads.rate(&|thread, draws| {
            let lane = &mut self.lanes[thread].lock().unwrap();
            self.map.mix(draws, self.fixed, reads, lane, count);
            count * (reads + 2)
        })
    }

    fn check(&self) {
        let lanes = self.lanes.iter().map(|lane| lane.lock().unwrap());
        let changing: usize = lanes.map(|lane| lane.present.len()).sum();
        assert_eq!(self.map.size(), self.fixed + changing as u64, "length");
        let sampled = self.fixed.min(CHUNK);
        self.map.hits(Draws::new(0, 0), self.fixed, sampled);
    }
}

/// Reports what `measure` makes of a map that only grows.
fn read_only(session: &mut Session, measure: impl Fn(&Integers, &Threads) -> Vec<f64>) {
    let mut keys = session.integers();
    while let Some(size) = session.sizes.next() {
        keys.grow(&session.threads, size);
        session.report(&measure(&keys, &session.threads));
    }
}

/// Look-ups among the first `hot` keys, or among all if there are fewer.
pub fn hits(session: &mut Session, hot: u64) {
    read_only(session, |keys, threads| {
        vec![keys.hit_rate(threads, keys.fixed.min(hot))]
    });
}

/// Look-ups of which five in eight miss.
pub fn misses(session: &mut Session) {
    read_only(session, |Integers { map, fixed, .. }, threads| {
        vec![threads.rate(&|_, draws| {
            map.lookups(draws, 0..fixed * 8 / 3, *fixed, CHUNK);
            CHUNK
        })]
    });
}

/// Hits one at a time, then in batches.
pub fn hits_and_batches(session: &mut Session) {
    read_only(session, |keys, threads| {
        let batches = |_, draws| {
            keys.map.batches(draws, keys.fixed, CHUNK / BATCH as u64);
            CHUNK
        };
        vec![keys.hit_rate(threads, keys.fixed), threads.rate(&batches)]
    });
}

/// `reads` hits in one half of the keys for each removal and insertion in the other half.
/// Without reads, all of the keys change.
pub fn mix(session: &mut Session, reads: u64) {
    let mut keys = session.integers();
    while let Some(size) = session.sizes.next() {
        let threads = &session.threads;
        keys.grow(threads, if reads == 0 { 0 } else { size / 2 });
        keys.grow_lanes(threads, size - keys.fixed);
        let rate = keys.mix_rate(threads, reads);
        keys.check();
        session.report(&[rate]);
    }
}

/// Replaces half of the keys. A sample of fixed length would miss a large table's rebuilds.
pub fn turnover(session: &mut Session) {
    let mut keys = session.integers();
    while let Some(size) = session.sizes.next() {
        keys.grow_lanes(&session.threads, size);
        let seconds = session.threads.share(0..size / 2, &|chunk| {
            let thread = rayon::current_thread_index().expect("on the pool");
            let lane = &mut keys.lanes[thread].lock().unwrap();
            let count = chunk.end - chunk.start;
            keys.map.mix(Draws::new(0, 0), 0, 0, lane, count);
        });
        keys.check();
        session.report(&[millions(size, seconds)]);
    }
}

/// Growth from empty: each size's figure counts all of the time taken to reach it.
pub fn grow(session: &mut Session) {
    let (mut keys, mut seconds) = (session.integers(), 0.0);
    while let Some(size) = session.sizes.next() {
        seconds += keys.grow(&session.threads, size);
        keys.check();
        session.report(&[millions(size, seconds)]);
    }
}

/// A rayon iterator of four draws a key, filtered by inserting, and then the map's drop.
pub fn dedup(session: &mut Session) {
    while let Some(size) = session.sizes.next() {
        let (seed, chunks) = (session.threads.seed(), (4 * size).div_ceil(CHUNK));
        let mut seen = vec![0u64; size.div_ceil(64) as usize];
        for mut draws in (0..chunks).map(|chunk| Draws::new(seed, chunk)) {
            for number in (0..CHUNK).map(|_| draws.below(size)) {
                seen[number as usize / 64] |= 1 << (number % 64);
            }
        }
        let distinct: u64 = seen.iter().map(|word| u64::from(word.count_ones())).sum();

        let start = Instant::now();
        let map = session.integers().map;
        let filter = |chunk| map.dedup(Draws::new(seed, chunk), size, CHUNK);
        let run = || (0..chunks).into_par_iter().map(filter).sum();
        let passed: u64 = session.threads.pool.install(run);
        let filling = start.elapsed();
        assert_eq!((passed, map.size()), (distinct, distinct), "distinct keys");
        let huge_share = memory::huge_share();

        let start = Instant::now();
        drop(map);
        let seconds = (filling + start.elapsed()).as_secs_f64();
        (session.sink)(&[millions(chunks * CHUNK, seconds)], huge_share);
    }
}

/// Adds keys up to `size`, and returns the numbers of the new ones.
fn extend(keys: &mut Vec<String>, size: u64, make: fn(u32) -> String) -> std::ops::Range<u64> {
    let first = keys.len() as u64;
    keys.extend((first as u32..size as u32).map(make));
    first..size
}

/// Ten words for each of `size` keys, drawn by 1/rank, in whole chunks.
fn text(size: u64, seed: u64) -> Vec<u32> {
    let mut draws = Draws::new(seed, 0);
    let length = (10 * size).next_multiple_of(CHUNK);
    (0..length).map(|_| draws.zipf(size) as u32).collect()
}

/// Look-ups of short strings drawn by 1/rank.
pub fn word_hits(session: &mut Session) {
    let map = session.strings().0(session.huge_pages);
    let (mut words, mut numbers) = (Vec::new(), Vec::new());
    while let Some(size) = session.sizes.next() {
        let threads = &session.threads;
        let new = extend(&mut words, size, keys::string);
        if !new.is_empty() {
            threads.share(new, &|chunk| map.insert_all(&words, chunk));
            numbers = text(size, threads.seed());
        }
        let rate = threads.rate(&|_, mut draws| {
            let from = draws.below(numbers.len() as u64 / CHUNK) * CHUNK;
            map.hits(&words, &numbers[from as usize..][..CHUNK as usize]);
            CHUNK
        });
        session.report(&[rate]);
    }
}

/// Counting a text's words, from an empty map.
pub fn word_count(session: &mut Session) {
    let mut words = Vec::new();
    while let Some(size) = session.sizes.next() {
        extend(&mut words, size, keys::string);
        let numbers = text(size, session.threads.seed());
        let map = session.strings().1(session.huge_pages);
        let seconds = session.threads.share(0..numbers.len() as u64, &|chunk| {
            map.add_all(&words, &numbers[chunk.start as usize..chunk.end as usize]);
        });
        let mut counts = vec![0; words.len()];
        for &number in &numbers {
            counts[number as usize] += 1;
        }
        for (word, count) in words.iter().zip(counts) {
            assert_eq!(map.count(word).unwrap_or(0), count, "the count of {word}");
        }
        let huge_share = memory::huge_share();
        // Before the report, which lets the next map start.
        drop(map);
        (session.sink)(&[millions(numbers.len() as u64, seconds)], huge_share);
    }
}

/// As [`grow`], with paths for keys.
pub fn grow_paths(session: &mut Session) {
    let map = session.strings().0(session.huge_pages);
    let (mut paths, mut seconds) = (Vec::new(), 0.0);
    while let Some(size) = session.sizes.next() {
        let new = extend(&mut paths, size, keys::path);
        let insert = |chunk| map.insert_all(&paths, chunk);
        seconds += session.threads.share(new, &insert);
        map.hits(&paths, &Vec::from_iter((0..size as u32).step_by(97)));
        session.report(&[millions(size, seconds)]);
    }
}

/// Grows a map through the doubling around `middle`, and returns the mean of `bytes` an entry.
fn bytes_an_entry(
    keys: &mut Integers,
    threads: &Threads,
    middle: u64,
    mut bytes: impl FnMut(&Integers) -> f64,
) -> f64 {
    const POINTS: u32 = 16;
    let each = doubling(middle, POINTS).map(|size| {
        keys.grow(threads, size);
        bytes(keys) / size as f64
    });
    each.sum::<f64>() / f64::from(POINTS)
}

/// Heap bytes an entry.
pub fn heap(session: &mut Session) {
    while let Some(middle) = session.sizes.next() {
        let before = memory::heap();
        let mut keys = session.integers();
        let mean = bytes_an_entry(&mut keys, &session.threads, middle, |keys| {
            let own = keys.map.own_heap_bytes();
            own.map_or(memory::heap() - before, |bytes| bytes as f64)
        });
        keys.check();
        session.report(&[mean]);
    }
}

/// Resident bytes an entry, then the percentage of the peak kept once the oldest 99% are removed.
pub fn resident(session: &mut Session) {
    while let Some(middle) = session.sizes.next() {
        let threads = &session.threads;
        let (before, mut peak) = (memory::resident(), 0.0);
        let mut keys = session.integers();
        let mean = bytes_an_entry(&mut keys, threads, middle, |_| {
            let now = memory::resident() - before;
            peak = now.max(peak);
            now
        });
        keys.check();
        let gone = keys.fixed / 100 * 99;
        threads.share(0..gone, &|chunk| keys.map.remove_all(chunk));
        let kept = (memory::resident() - before) / peak;
        assert_eq!(keys.map.size(), keys.fixed - gone, "length");
        session.report(&[mean, 100.0 * kept]);
    }
}

/// The percentage of resident memory that is kept once only every hundredth key is left.
pub fn thinning(session: &mut Session) {
    while let Some(size) = session.sizes.next() {
        let before = memory::resident();
        let mut keys = session.integers();
        keys.grow(&session.threads, size);
        let full = memory::resident() - before;
        session.threads.share(0..size / 100, &|hundreds| {
            hundreds.for_each(|at| keys.map.remove_all(at * 100 + 1..at * 100 + 100));
        });
        let kept = (memory::resident() - before) / full;
        assert_eq!(keys.map.size(), size - size / 100 * 99, "length");
        session.report(&[100.0 * kept]);
    }
}

/// How many figures [`worst_insert`] reports.
pub const WINDOWS: usize = 511;

/// The slowest insert, in milliseconds, in each window of a map's growth on one thread. Windows
/// overlap by half, so that a stall which comes a little later in another run still shares one.
pub fn worst_insert(session: &mut Session) {
    while let Some(size) = session.sizes.next() {
        let mut keys = session.integers();
        let mut worst = [Duration::ZERO; WINDOWS + 1];
        let boundary = |stretch| size * stretch / (WINDOWS as u64 + 1);
        let mut before = Instant::now();
        for (stretch, worst) in (0..).zip(&mut worst) {
            for number in boundary(stretch)..boundary(stretch + 1) {
                keys.map.insert_all(number..number + 1);
                let after = Instant::now();
                *worst = (after - before).max(*worst);
                before = after;
            }
        }
        keys.fixed = size;
        keys.check();
        let millis = |pair: &[Duration]| pair[0].max(pair[1]).as_secs_f64() * 1e3;
        session.report(&Vec::from_iter(worst.windows(2).map(millis)));
    }
}

/// The time of a read and of a write, over what they took at first: while `idle` threads that
/// have read the map are alive, and after `gone` others were alive together and exited.
pub fn visitors(session: &mut Session, idle: usize, gone: usize) {
    while let Some(size) = session.sizes.next() {
        let threads = &session.threads;
        let mut keys = session.integers();
        keys.grow(threads, size / 2);
        keys.grow_lanes(threads, size / 2);
        let rates = || {
            // Writes first, so that every measurement of reads follows the same traffic.
            let writes = keys.mix_rate(threads, 0);
            [keys.hit_rate(threads, keys.fixed), writes]
        };
        let visit = || keys.map.hits(Draws::new(0, 0), keys.fixed, 1);
        // Discarded: a map that has never churned is not yet in its steady state.
        rates();
        let first = rates();
        let among_idle = with_idle(idle, &visit, rates);
        with_idle(gone, &visit, || ());
        let slowdowns = [among_idle, rates()].map(|now| [first[0] / now[0], first[1] / now[1]]);
        keys.check();
        session.report(slowdowns.as_flattened());
    }
}
