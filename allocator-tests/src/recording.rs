//! An allocator that keeps the size of each live block in one of the maps, as a heap profiler would.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::thread;

use tidemap::{ConcurrentMap, LockFreeMap, StripedMap};

/// A hasher that can be made in a constant.
pub type Fixed = BuildHasherDefault<DefaultHasher>;

/// Records blocks by address, apart from those that the records themselves need.
pub struct Recording<M>(pub M);

thread_local! {
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

impl<M: ConcurrentMap<usize, usize> + Sync> Recording<M> {
    fn with_records<R>(&self, action: impl FnOnce(&M) -> R) -> Option<R> {
        if INSIDE.replace(true) {
            return None;
        }
        let result = action(&self.0);
        INSIDE.set(false);
        Some(result)
    }

    /// Checks the records while threads come and go, each of which first meets the crate in
    /// another way, and allocates inside the closures of other maps.
    pub fn check(&self) {
        let _watchdog = crate::watchdog();
        let (striped, lock_free) = (StripedMap::new(), LockFreeMap::new());
        let work = |id: usize| {
            match id % 3 {
                0 => assert_eq!(striped.get(&id), None),
                1 => assert_eq!(lock_free.get(&id), None),
                _ => {}
            }
            let blocks = Vec::from_iter((1..2000).map(|size| vec![0_u8; size]));
            striped.get_or_insert_with(id, || id.to_string());
            lock_free.get_or_insert_with(id, || id.to_string());
            for block in &blocks {
                let size = self.with_records(|records| records.get(&block.as_ptr().addr()));
                assert_eq!(size, Some(Some(block.len())));
                assert_eq!(striped.get(&id), lock_free.get(&id));
            }
        };
        for round in 0..10 {
            thread::scope(|scope| {
                for id in 4 * round..4 * (round + 1) {
                    scope.spawn(move || work(id));
                }
            });
        }
        let left = self.with_records(M::len).unwrap();
        assert!(left < 2000, "{left} records of 80,000 blocks, all freed");
    }
}

// SAFETY: every request goes to `System` as it came.
unsafe impl<M: ConcurrentMap<usize, usize> + Sync> GlobalAlloc for Recording<M> {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of `System`.
        let block = unsafe { System.alloc(layout) };
        self.with_records(|records| records.insert(block.addr(), layout.size()));
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.with_records(|records| records.remove(&block.addr()));
        // SAFETY: the block came from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}
