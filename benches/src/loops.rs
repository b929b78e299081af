//! The inner loops: the only code that is compiled once for each map.
//!
//! A workload makes one dynamic call for about a thousand operations. The key with number `n`
//! has the value `n`, and each loop panics at a wrong answer.

use std::ops::Range;

use crate::keys::{Draws, integer};
use crate::map::{Counter, Map};

/// Keys in one call of [`Map::get_many`].
pub const BATCH: usize = 64;

/// Makes an empty map, on huge pages if the argument is true and the map has such a setting.
pub type Make<M> = fn(bool) -> Box<M>;

/// A map with its settings, under the name that the tables give it.
#[derive(Clone, Copy)]
pub struct Contender {
    /// Its name on the command line and in the tables.
    pub name: &'static str,
    /// How the tables treat it.
    pub role: Role,
    /// With `u64` keys.
    pub integers: Make<dyn IntegerLoops>,
    /// With string keys, and as a counter of words, if it can hold strings.
    pub strings: Option<(Make<dyn StringLoops>, Make<dyn CounterLoops>)>,
}

/// A [`Contender`] from a name, a role and a function like [`Make`] that returns an adapter.
/// It is a macro so that the function is typed anew for each kind of key and value.
#[macro_export]
macro_rules! contender {
    ($name:expr, $role:expr, $make:expr) => {
        $crate::loops::Contender {
            name: $name,
            role: $role,
            integers: |huge| Box::new($make(huge)),
            strings: Some((|huge| Box::new($make(huge)), |huge| Box::new($make(huge)))),
        }
    };
}

/// How the tables treat a map.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// One of tidemap's maps.
    Ours,
    /// The map of ours with this name, but with its default hasher.
    DefaultHasher(&'static str),
    /// One of our maps behind the interface of a peer.
    Adapted,
    /// A candidate for "the best peer".
    Peer,
    /// Shown, but not as a peer, because it is no general-purpose map.
    Apart,
}

/// The keys that one thread removes and inserts.
#[derive(Default)]
pub struct Lane {
    /// The numbers of those now in the map.
    pub(crate) present: Vec<u64>,
    /// The position in `present` of the next to go.
    pub(crate) cursor: usize,
    /// The lowest number of the lane that was never used.
    pub(crate) unused: u64,
}

/// The loops on `u64` keys.
pub trait IntegerLoops: Send + Sync {
    /// Inserts absent keys.
    fn insert_all(&self, numbers: Range<u64>);
    /// Removes present keys.
    fn remove_all(&self, numbers: Range<u64>);
    /// Looks up `count` random keys below `span`, all present.
    fn hits(&self, draws: Draws, span: u64, count: u64);
    /// Looks up `count` random keys in `span`, of which those below `size` are present.
    fn lookups(&self, draws: Draws, span: Range<u64>, size: u64, count: u64);
    /// Looks up `count` batches of random keys below `span`, all present.
    fn batches(&self, draws: Draws, span: u64, count: u64);
    /// `count` times: `reads` hits below `span`, a removal, and the insertion of a new key.
    fn mix(&self, draws: Draws, span: u64, reads: u64, lane: &mut Lane, count: u64);
    /// Offers `count` random keys below `span`, and returns how many were new.
    fn dedup(&self, draws: Draws, span: u64, count: u64) -> u64;
    /// See [`Map::entries`].
    fn size(&self) -> u64;
    /// See [`Map::heap_bytes`].
    fn own_heap_bytes(&self) -> Option<usize>;
}

impl<M: Map<u64>> IntegerLoops for M {
    fn insert_all(&self, numbers: Range<u64>) {
        for number in numbers {
            assert!(self.insert(integer(number), number), "a new key was there");
        }
    }

    fn remove_all(&self, numbers: Range<u64>) {
        for number in numbers {
            assert!(self.remove(&integer(number)), "a key was lost");
        }
    }

    fn hits(&self, mut draws: Draws, span: u64, count: u64) {
        for _ in 0..count {
            let number = draws.below(span);
            assert!(self.get(&integer(number)) == Some(number), "wrong value");
        }
    }

    fn lookups(&self, mut draws: Draws, span: Range<u64>, size: u64, count: u64) {
        for _ in 0..count {
            let number = span.start + draws.below(span.end - span.start);
            let expected = (number < size).then_some(number);
            assert!(self.get(&integer(number)) == expected, "wrong value");
        }
    }

    fn batches(&self, mut draws: Draws, span: u64, count: u64) {
        for _ in 0..count {
            let numbers: [u64; BATCH] = std::array::from_fn(|_| draws.below(span));
            let mut expected = numbers.iter().copied();
            self.get_many(&numbers.map(integer), |found| {
                assert!(found == expected.next(), "wrong value");
            });
            assert!(expected.next().is_none(), "a batch was cut short");
        }
    }

    fn mix(&self, mut draws: Draws, span: u64, reads: u64, lane: &mut Lane, count: u64) {
        // Copies, since the lanes of two threads may share a cache line.
        let (mut cursor, first) = (lane.cursor, lane.unused);
        let present = &mut lane.present[..];
        for new in first..first + count {
            for _ in 0..reads {
                let number = draws.below(span);
                assert!(self.get(&integer(number)) == Some(number), "wrong value");
            }
            let old = std::mem::replace(&mut present[cursor], new);
            assert!(self.remove(&integer(old)), "a key was lost");
            assert!(self.insert(integer(new), new), "a new key was there");
            cursor = cursor.checked_sub(1).unwrap_or(present.len() - 1);
        }
        (lane.cursor, lane.unused) = (cursor, first + count);
    }

    fn dedup(&self, mut draws: Draws, span: u64, count: u64) -> u64 {
        let numbers = (0..count).map(|_| draws.below(span));
        numbers
            .filter(|&number| self.insert_if_new(integer(number), number))
            .count() as u64
    }

    fn size(&self) -> u64 {
        self.entries() as u64
    }

    fn own_heap_bytes(&self) -> Option<usize> {
        self.heap_bytes()
    }
}

/// The loops on string keys. `keys[n]` is the key with number `n`.
pub trait StringLoops: Send + Sync {
    /// Inserts a copy of each of these absent keys.
    fn insert_all(&self, keys: &[String], numbers: Range<u64>);
    /// Looks up these present keys.
    fn hits(&self, keys: &[String], numbers: &[u32]);
}

impl<M: Map<String>> StringLoops for M {
    fn insert_all(&self, keys: &[String], numbers: Range<u64>) {
        for number in numbers {
            let key = keys[number as usize].clone();
            assert!(self.insert(key, number), "a new key was there");
        }
    }

    fn hits(&self, keys: &[String], numbers: &[u32]) {
        for &number in numbers {
            let found = self.get(&keys[number as usize]);
            assert!(found == Some(number.into()), "wrong value");
        }
    }
}

/// The loop that counts words.
pub trait CounterLoops: Counter {
    /// Counts each of these words.
    fn add_all(&self, words: &[String], numbers: &[u32]);
}

impl<M: Counter> CounterLoops for M {
    fn add_all(&self, words: &[String], numbers: &[u32]) {
        for &number in numbers {
            self.add(&words[number as usize]);
        }
    }
}
