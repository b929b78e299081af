//! One thread's use of a map, with every result recorded.

use super::history::{self, Action, Event};
use super::stage::{self, Role};
use super::{Canary, Point, Script};
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use tidemap::hash::Direct;
use tidemap::{Change, ConcurrentMap, LockFreeMap, StripedMap};

/// Key `k` belongs in bucket or slot `k`, modulo the table's size. Keys 16 apart share a hash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key(pub u8);

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(u64::from(self.0 % 16));
    }
}

pub type Striped = StripedMap<Key, Canary, Direct>;
pub type LockFree = LockFreeMap<Key, Canary, Direct>;

pub trait Map: ConcurrentMap<Key, Canary> + 'static {
    /// The points that show a resize at work.
    const RESIZING: &[Point];
    /// How many loads of one execution may return a stale value, if that is bounded.
    const STALE_LOADS: Option<usize> = None;
    /// Whether a read changes what later operations do.
    const READS_LEAVE_MARKS: bool = false;

    fn empty() -> Self;

    /// Does what a thread's first use of any map of this kind costs.
    fn prepare_thread() {}

    /// Does what a thread's first use of the map costs, and nothing else.
    fn enrol(&self, _thread: usize) {}
}

impl Map for LockFree {
    const RESIZING: &[Point] = &[Point::Placed, Point::Switched];

    fn empty() -> Self {
        Self::default()
    }

    /// Takes the thread to a record of its own. A shared one would order its users' steps, and
    /// hide a missing release or acquire.
    fn enrol(&self, thread: usize) {
        let pins = Vec::from_iter((0..thread + 2).map(|_| self.pin()));
        drop(pins);
    }
}

pub struct Client<M> {
    /// For operations that change no key, and so need no record.
    pub map: Rc<M>,
    thread: Option<usize>,
}

fn value(canary: Option<Canary>) -> Option<u8> {
    canary.map(|canary| canary.get())
}

impl<M: Map> Client<M> {
    pub(super) fn new(map: Rc<M>, thread: Option<usize>) -> Self {
        Self { map, thread }
    }

    pub(super) fn play(self, role: Role, script: Script<M>) {
        if role != Role::Visitor {
            stage::without_stalling(M::prepare_thread);
        }
        if role == Role::Enrolled {
            self.enrol();
        }
        if matches!(role, Role::Enrolled | Role::Visitor) {
            self.gate();
        }
        script(&self);
    }

    pub fn enrol(&self) {
        self.map.enrol(self.thread.expect("only racers enrol"));
    }

    /// Waits for the race to start.
    pub fn gate(&self) {
        stage::gate();
    }

    pub(super) fn record_each(&self, action: Action, run: impl FnOnce() -> Vec<(u8, Option<u8>)>) {
        let (began, results, ended) = (history::now(), run(), history::now());
        for (key, found) in results {
            history::record(Event {
                thread: self.thread,
                key,
                action,
                found,
                began,
                ended,
            });
        }
    }

    pub(super) fn record(&self, key: u8, action: Action, run: impl FnOnce(Key) -> Option<u8>) {
        self.record_each(action, || vec![(key, run(Key(key)))]);
    }

    /// A walk is, for each key, one operation at some moment of the walk.
    fn record_walk(&self, action: Action, walk: impl FnOnce() -> Vec<(Key, Canary)>) {
        self.record_each(action, || {
            let met = walk();
            let mut results: Vec<_> = met.iter().map(|(key, v)| (key.0, Some(v.get()))).collect();
            for key in history::keys() {
                match met.iter().filter(|(met, _)| met.0 == key).count() {
                    0 => results.push((key, None)),
                    times => assert_eq!(times, 1, "the times that a walk met key {key}"),
                }
            }
            results
        });
    }

    /// Inserts each key with ten times itself as its value, and finishes any resize.
    pub fn holds(&self, keys: &[u8]) {
        keys.iter().for_each(|&key| self.insert(key, 10 * key));
        self.map.finish_resize();
    }

    pub fn get(&self, key: u8) {
        self.record(key, Action::Get, |key| self.map.read(&key, Canary::get));
    }

    pub fn insert(&self, key: u8, new: u8) {
        self.record(key, Action::Insert(new), |key| {
            value(self.map.insert(key, Canary::new(new)))
        });
    }

    /// `get_or_insert_with`. `new` must differ from every other value of the key.
    pub fn get_or_insert(&self, key: u8, new: u8) {
        self.record(key, Action::TryInsert(new), |key| {
            let held = self.map.get_or_insert_with(key, || Canary::new(new)).get();
            (held != new).then_some(held)
        });
    }

    /// A `compute` that keeps what it finds: a read that searches as writers do.
    pub fn inspect(&self, key: u8) {
        self.record(key, Action::Get, |key| {
            value(self.map.compute(key, |_| Change::Keep))
        });
    }

    /// `update`, adding one.
    pub fn increment(&self, key: u8) {
        self.record(key, Action::Increment, |key| {
            value(self.map.update(&key, |old| Canary::new(old.get() + 1))).map(|new| new - 1)
        });
    }

    pub fn remove(&self, key: u8) {
        self.remove_with(key, |key| self.map.remove(&key));
    }

    /// Records whatever `remove` does as a removal of `key`.
    pub fn remove_with(&self, key: u8, remove: impl FnOnce(Key) -> Option<Canary>) {
        self.record(key, Action::Remove, |key| value(remove(key)));
    }

    pub fn remove_if_odd(&self, key: u8) {
        self.record(key, Action::RemoveOdd, |key| {
            value(self.map.remove_if(&key, |held| held.get() % 2 == 1))
        });
    }

    pub fn iterate(&self) {
        self.record_walk(Action::Get, || self.map.iter().collect());
    }

    pub fn drain(&self) {
        self.record_walk(Action::Remove, || self.map.drain().collect());
    }

    pub fn retain_even(&self) {
        self.record_walk(Action::RetainEven, || {
            self.map.retain(|_, held| held.get() % 2 == 0);
            Vec::new()
        });
    }

    /// Reads the whole map in every way. Returns the buckets or slots that it then has.
    pub(super) fn read_back(&self) -> usize {
        let len = self.map.len();
        history::keys().into_iter().for_each(|key| self.get(key));
        self.iterate();
        let stats = self.map.stats();
        assert_eq!(len, stats.entries, "the length at rest");
        stats.buckets
    }
}

impl Client<LockFree> {
    /// Enrols, waits for the race to start, and runs `script`.
    pub fn racing(&self, script: impl FnOnce()) {
        self.enrol();
        self.gate();
        script();
    }

    /// `iterate`, with an iterator that is made before the race.
    pub fn iterate_from_gate(&self) {
        self.record_walk(Action::Get, || {
            let entries = self.map.iter();
            self.gate();
            entries.collect()
        });
    }

    /// Has the map make its collector, by retiring an entry of `key` under a pin.
    pub fn with_collector(&self, key: u8) {
        let pin = self.map.pin();
        self.insert(key, 10 * key);
        self.map.reclaim();
        drop(pin);
        self.map.reclaim();
    }
}
