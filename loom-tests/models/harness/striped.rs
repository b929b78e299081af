//! What only `StripedMap`'s models do.

use super::history::Action;
use super::{Canary, Client, Key, Map, Point, Striped};
use tidemap::StripedMap;
use tidemap::hash::Direct;

/// An empty map that can come to have `N` stripes.
pub fn with_stripes<const N: usize>() -> Striped {
    StripedMap::builder().stripes(N).hasher(Direct).build()
}

impl Map for Striped {
    const RESIZING: &[Point] = &[Point::PairMoved];
    /// The lock tries several times before it sleeps, and each try can read several old words.
    const STALE_LOADS: Option<usize> = Some(1);
    const READS_LEAVE_MARKS: bool = true;

    fn empty() -> Self {
        with_stripes::<8>()
    }

    /// Takes a slot. It also makes the lock's statics, as loom orders whoever makes one before
    /// all who use it.
    fn prepare_thread() {
        let other = Self::empty();
        other.entry(Key(0), |_| ());
        other.get(&Key(0));
    }
}

impl Client<Striped> {
    /// `read`, with `inside` running under the lock.
    pub fn reading(&self, key: u8, inside: impl FnOnce()) {
        self.record(key, Action::Get, |key| {
            self.map.read(&key, |held| {
                inside();
                held.get()
            })
        });
    }

    /// `modify`, adding one, with `inside` running under the lock.
    pub fn writing(&self, key: u8, inside: impl FnOnce()) {
        self.record(key, Action::Increment, |key| {
            self.map.modify(&key, |held| {
                inside();
                add_one(held)
            })
        });
    }

    /// Reads `key` a number of times, and leaves no results.
    pub fn reads(&self, key: u8, times: usize) {
        (0..times).for_each(|_| assert!(self.map.contains_key(&Key(key))));
    }

    /// `modify_many`, exchanging two values.
    pub fn swap(&self, key: u8, other: u8) {
        self.record(key, Action::Swap(other), |key| {
            self.map.modify_many([&key, &Key(other)], |[mine, theirs]| {
                let found = mine.as_deref().map(Canary::get);
                if let (Some(mine), Some(theirs)) = (mine, theirs) {
                    let held = mine.get();
                    mine.set(theirs.get());
                    theirs.set(held);
                }
                found
            })
        });
    }

    /// `try_read`. A refusal is no operation, and leaves no result.
    pub fn try_get(&self, key: u8) {
        self.record_each(Action::Get, || {
            let tried = self.map.try_read(&Key(key), Canary::get);
            tried.into_iter().map(|found| (key, found)).collect()
        });
    }

    /// `try_modify`, adding one. A refusal is as in `try_get`.
    pub fn try_increment(&self, key: u8) {
        self.record_each(Action::Increment, || {
            let tried = self.map.try_modify(&Key(key), add_one);
            tried.into_iter().map(|found| (key, found)).collect()
        });
    }
}

/// Returns the value before.
fn add_one(held: &mut Canary) -> u8 {
    held.set(held.get() + 1);
    held.get() - 1
}
