//! Serde's traits, in JSON and in bincode, which writes a length before the entries.

use std::collections::{HashMap, HashSet};
use std::fmt::Debug;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use bincode::Options;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tidemap::{FrozenMap, FrozenSet};

use crate::meter::Meter;
use crate::on_both;
use crate::watchdog::watchdog;

/// Unlike bincode's free functions, this refuses bytes that are left over.
fn binary() -> impl Options {
    bincode::options().with_fixint_encoding()
}

/// What a `B` reads, in each format, from what `value` writes.
fn recoded<B: DeserializeOwned>(value: &impl Serialize) -> [B; 2] {
    [
        serde_json::from_slice(&serde_json::to_vec(value).unwrap()).unwrap(),
        binary()
            .deserialize(&binary().serialize(value).unwrap())
            .unwrap(),
    ]
}

fn assert_interchangeable<Ours, Std>(items: impl IntoIterator<Item = Std::Item> + Clone)
where
    Ours: FromIterator<Std::Item> + Serialize + DeserializeOwned + PartialEq + Debug,
    Std: IntoIterator + FromIterator<Std::Item> + Serialize + DeserializeOwned + PartialEq + Debug,
{
    let (ours, std) = (Ours::from_iter(items.clone()), Std::from_iter(items));
    recoded(&ours)
        .iter()
        .for_each(|read: &Std| assert_eq!(read, &std));
    recoded(&std)
        .iter()
        .for_each(|read: &Ours| assert_eq!(read, &ours));
}

fn assert_lie_is_cheap<C: DeserializeOwned>() {
    for claimed in [1 << 20, 1 << 40, u64::MAX >> 1] {
        let bytes = binary().serialize(&(claimed, [1_u64, 2, 3, 4])).unwrap();
        let meter = Meter::start();
        assert!(binary().deserialize::<C>(&bytes).is_err());
        assert!(meter.take_peak() < 16 << 10);
    }
}

fn refusal<C: DeserializeOwned + Debug>(json: &str) -> String {
    serde_json::from_str::<C>(json).unwrap_err().to_string()
}

macro_rules! any_suite {
    () => {
        #[test]
        fn std_reads_ours_and_ours_reads_std() {
            for size in [0, 1, 1_000] {
                let pairs = (0..size).map(|n| (n, 3 * n));
                assert_interchangeable::<Map<u64, u64>, HashMap<_, _>>(pairs);
                assert_interchangeable::<Set<u64>, HashSet<_>>(0..size);
            }
        }

        #[test]
        fn keys_may_borrow_and_a_repeated_one_keeps_its_last_value() {
            let map: Map<&str, u64> = serde_json::from_str(r#"{"a": 1, "a": 2}"#).unwrap();
            assert_eq!(serde_json::to_string(&map).unwrap(), r#"{"a":2}"#);
            let set: Set<u64> = serde_json::from_str("[7, 7]").unwrap();
            assert_eq!(serde_json::to_string(&set).unwrap(), "[7]");
        }

        #[test]
        fn bad_input_is_an_error_that_names_the_cause() {
            assert!(refusal::<Map<u64, u64>>("[]").contains("expected a map"));
            assert!(refusal::<Set<u64>>("{}").contains("expected a sequence"));
            assert!(refusal::<Map<u64, u64>>(r#"{"1": 1, "2": true}"#).contains("boolean"));
            assert!(refusal::<Set<u64>>("[1, 2").contains("EOF"));
        }

        #[test]
        fn a_lying_length_allocates_little() {
            assert_lie_is_cheap::<Map<u64, u64>>();
            assert_lie_is_cheap::<Set<u64>>();
        }
    };
}

macro_rules! suite {
    () => {
        any_suite!();

        #[test]
        fn what_is_written_under_concurrent_writes_decodes() {
            let _watchdog = watchdog();
            let map = Map::from_iter((0..100_u64).zip(0_u64..));
            let (set, done) = (Set::from_iter(0..100_u64), AtomicBool::new(false));
            thread::scope(|scope| {
                let reader = scope.spawn(|| {
                    let mut lengths = HashSet::new();
                    while lengths.len() < 30 {
                        for read in recoded::<HashMap<u64, u64>>(&map) {
                            assert!((0..100).all(|key| read[&key] == key));
                            lengths.insert(read.len());
                        }
                        for read in recoded::<HashSet<u64>>(&set) {
                            assert!((0..100).all(|item| read.contains(&item)));
                        }
                    }
                });
                scope.spawn(|| {
                    for key in (100..2_000).cycle().take_while(|_| !done.load(Relaxed)) {
                        if map.remove(&key).is_none() {
                            map.insert(key, key);
                        }
                        if !set.remove(&key) {
                            set.insert(key);
                        }
                    }
                });
                let outcome = reader.join();
                done.store(true, Relaxed);
                outcome.unwrap();
            });
        }

        #[test]
        fn the_output_may_write_to_the_map_that_is_being_serialised() {
            struct Meddling<'a>(&'a Map<u64, u64>, Vec<u8>);
            impl std::io::Write for Meddling<'_> {
                fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                    self.0.insert(self.1.len() as u64 + 100, 0);
                    self.1.write(bytes)
                }
                fn flush(&mut self) -> std::io::Result<()> {
                    Ok(())
                }
            }
            let map = Map::from_iter((0..100).zip(0..));
            let mut output = Meddling(&map, Vec::new());
            binary().serialize_into(&mut output, &map).unwrap();
            let read: HashMap<u64, u64> = binary().deserialize(&output.1).unwrap();
            assert_eq!(read, HashMap::from_iter((0..100).zip(0..)));
        }
    };
}

on_both!(suite);

mod frozen {
    use super::{FrozenMap as Map, FrozenSet as Set, *};

    any_suite!();

    #[test]
    fn keys_that_hash_alike_are_all_read() {
        #[derive(Debug, PartialEq, Eq)]
        struct Unhashed(u64);
        impl std::hash::Hash for Unhashed {
            fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
        }
        impl<'de> serde::Deserialize<'de> for Unhashed {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                u64::deserialize(input).map(Self)
            }
        }
        let set: Set<Unhashed> = serde_json::from_str("[1, 2, 1]").unwrap();
        assert_eq!(set, Set::from_iter([Unhashed(2), Unhashed(1)]));
        let map: Map<Unhashed, u64> = serde_json::from_str(r#"{"1": 1, "2": 2, "2": 3}"#).unwrap();
        assert_eq!((map.len(), map[&Unhashed(1)], map[&Unhashed(2)]), (2, 1, 3));
    }
}
