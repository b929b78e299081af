//! Turns a map's types into plain function pointers, which is where its loops get compiled.

use std::sync::Mutex;

use crate::adapter::{Access, Shared};
use crate::keys::{Integers, Keys, Strings};
use crate::session::Session;
use crate::{Counter, Hashing, Job, KeyKind, Map, Reading, Row, Workload, growth, mixes, streams};

/// Takes samples of one map, and panics if the map answers wrongly.
///
/// It keeps the map that `grow` or its first steady job filled. Later steady jobs must have the
/// same size, and once one has written, the same workload.
pub type Runner = Box<dyn FnMut(&Job) -> Vec<Reading>>;

/// The workloads of one map with one hasher.
#[derive(Clone, Copy)]
pub struct Runners {
    integers: fn() -> Runner,
    strings: Option<fn() -> Runner>,
    concurrent: bool,
}

impl Runners {
    /// For a concurrent map, given as its types for integer keys, string keys and counting.
    pub fn new<I: Map<u64> + Sync, T: Map<String> + Sync, C: Counter + Sync>() -> Self {
        Self {
            strings: Some(strings::<Shared<T>, Shared<C>>),
            ..Self::integers_only::<I>()
        }
    }

    /// For a concurrent map that cannot hold strings.
    pub fn integers_only<I: Map<u64> + Sync>() -> Self {
        Self {
            integers: integers::<Shared<I>>,
            strings: None,
            concurrent: true,
        }
    }

    /// For a map without synchronisation, which runs only the rows with one thread.
    pub fn single_threaded<I: Map<u64>, T: Map<String>, C: Counter>() -> Self {
        Self {
            integers: integers::<Mutex<I>>,
            strings: Some(strings::<Mutex<T>, Mutex<C>>),
            concurrent: false,
        }
    }

    /// A runner for the row, if the map can run it. It does no work until it is called.
    pub fn start(&self, row: Row) -> Option<Runner> {
        let start = match row.keys {
            KeyKind::U64 => self.integers,
            KeyKind::String => self.strings?,
        };
        (self.concurrent || row.threads == 1).then(start)
    }
}

/// Why a map is in the comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// One of tidemap's maps.
    Ours,
    /// A general-purpose map. The best of these on a row is what ours are measured against.
    Rival,
    /// Shown for orientation.
    Context,
}

/// A map in the comparison.
#[derive(Clone, Copy)]
pub struct Entrant {
    /// Its name on the command line and in the results.
    pub name: &'static str,
    /// Why it is there.
    pub role: Role,
    /// Its workloads with foldhash.
    pub fold: Runners,
    /// Its workloads with its own default hasher.
    pub default: Runners,
}

impl Entrant {
    /// Its workloads with the given hasher.
    pub fn runners(&self, hashing: Hashing) -> &Runners {
        match hashing {
            Hashing::Fold => &self.fold,
            Hashing::Default => &self.default,
        }
    }
}

/// The runner's filled map, which is filled now if it has none yet.
fn filled<A: Access<Map: Map<Y::Key>>, Y: Keys>(
    kept: &mut Option<Session<A, Y>>,
    row: Row,
) -> &mut Session<A, Y> {
    kept.get_or_insert_with(|| {
        let session = Session::new(row.size);
        session.grow(row.threads.min(2));
        session
    })
}

fn integers<A: Access<Map: Map<u64>>>() -> Runner {
    let mut kept = None::<Session<A, Integers>>;
    Box::new(move |job @ &Job { row, .. }| match row.workload {
        Workload::Grow => kept.insert(Session::new(row.size)).grow(row.threads),
        Workload::Dedup => streams::dedup::<A>(job),
        Workload::ReadHeavy | Workload::Exchange | Workload::RapidGrow => mixes::run::<A>(job),
        Workload::Latency => growth::latency::<A>(row.size),
        Workload::Memory => growth::memory::<A>(row),
        _ => vec![filled(&mut kept, row).sample_integers(job)],
    })
}

fn strings<A: Access<Map: Map<String>>, C: Access<Map: Counter>>() -> Runner {
    let mut kept = None::<Session<A, Strings>>;
    Box::new(move |job @ &Job { row, .. }| match row.workload {
        Workload::Grow => kept.insert(Session::new(row.size)).grow(row.threads),
        Workload::Count => streams::count::<C>(job),
        _ => vec![filled(&mut kept, row).sample(job)],
    })
}
