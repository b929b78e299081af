//! Counts and refuses memory, with separate books for each of the tests that run at once.
//!
//! It stands in for the global allocator and, where the maps call them, for `mmap` and `munmap`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};

#[global_allocator]
static ALLOCATOR: Metered = Metered;

// Static, so that a thread can still report while its thread-locals are being destroyed.
static ACCOUNTS: [Account; 1024] = [const { Account::new() }; 1024];
static OPENED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static CURRENT: Cell<Option<&'static Account>> = const { Cell::new(None) };
}

struct Account {
    live: AtomicIsize,
    peak: AtomicIsize,
    limit: AtomicIsize,
    largest: AtomicUsize,
    allocations: AtomicUsize,
}

impl Account {
    const fn new() -> Self {
        Self {
            live: AtomicIsize::new(0),
            peak: AtomicIsize::new(0),
            limit: AtomicIsize::new(isize::MAX),
            largest: AtomicUsize::new(usize::MAX),
            allocations: AtomicUsize::new(0),
        }
    }
}

/// Counts what the threads that joined it allocate and free.
#[derive(Clone, Copy)]
pub struct Meter(&'static Account);

impl Meter {
    /// Opens empty books for this thread.
    pub fn start() -> Self {
        let meter = Self(&ACCOUNTS[OPENED.fetch_add(1, Relaxed)]);
        meter.join();
        meter
    }

    /// Counts this thread too, until it ends.
    pub fn join(self) {
        CURRENT.set(Some(self.0));
    }

    /// Bytes allocated and not freed.
    pub fn live(self) -> usize {
        self.0.live.load(Relaxed).max(0) as usize
    }

    /// The most that was live since the last call.
    pub fn take_peak(self) -> usize {
        self.0.peak.swap(self.0.live.load(Relaxed), Relaxed).max(0) as usize
    }

    pub fn allocations(self) -> usize {
        self.0.allocations.load(Relaxed)
    }

    /// Refuses every request for more than `bytes` from now on.
    #[allow(dead_code, reason = "for `allocator-tests`")]
    pub fn refuse_over(self, bytes: usize) {
        self.0.largest.store(bytes, Relaxed);
    }

    /// Runs `action` with only `bytes` more to be had.
    pub fn with_room<R>(self, bytes: usize, action: impl FnOnce() -> R) -> R {
        self.0.limit.store((self.live() + bytes) as isize, Relaxed);
        let result = action();
        self.0.limit.store(isize::MAX, Relaxed);
        result
    }
}

struct Metered;

fn charge(size: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    let Some(account) = CURRENT.get() else {
        return allocate();
    };
    if size > account.largest.load(Relaxed) {
        return ptr::null_mut();
    }
    let size = size as isize;
    if account.live.load(Relaxed).saturating_add(size) > account.limit.load(Relaxed) {
        return ptr::null_mut();
    }
    let block = allocate();
    if !block.is_null() {
        let live = account.live.fetch_add(size, Relaxed) + size;
        if live > account.peak.load(Relaxed) {
            account.peak.fetch_max(live, Relaxed);
        }
        account.allocations.fetch_add(1, Relaxed);
    }
    block
}

fn refund(size: usize) {
    if let Some(account) = CURRENT.get() {
        account.live.fetch_sub(size as isize, Relaxed);
    }
}

// SAFETY: every request is either refused or passed to `System` as it came.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of `System`.
        charge(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of `System`.
        charge(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        refund(layout.size());
        // SAFETY: the block came from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The linker prefers these definitions to the C library's, whose own calls do not come here.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[cfg(not(any(miri, tidemap_tiny, tidemap_portable)))]
mod system_calls {
    use libc::{c_int, c_void, off_t};
    use std::cell::Cell;
    use std::ptr;

    /// More than a thread's signal stack, which std maps unseen and unmaps here.
    const SMALLEST_BLOCK: usize = 128 << 10;

    thread_local! {
        /// The latest mapping, whose ends may be trimmed in pieces of any size.
        static LATEST: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn mmap(
        at: *mut c_void,
        size: usize,
        protection: c_int,
        flags: c_int,
        file: c_int,
        offset: off_t,
    ) -> *mut c_void {
        // SAFETY: the caller's contract is that of `mmap64`.
        let map = || match unsafe { libc::mmap64(at, size, protection, flags, file, offset as _) } {
            libc::MAP_FAILED => ptr::null_mut(),
            start => start.cast(),
        };
        let start = super::charge(size, map);
        if start.is_null() {
            return libc::MAP_FAILED;
        }
        LATEST.set((start.addr(), size));
        start.cast()
    }

    #[unsafe(no_mangle)]
    unsafe extern "C" fn munmap(start: *mut c_void, size: usize) -> c_int {
        let (latest, length) = LATEST.get();
        if size >= SMALLEST_BLOCK || start.addr().wrapping_sub(latest) < length {
            super::refund(size);
        }
        // SAFETY: the caller's contract is that of the system call.
        unsafe { libc::syscall(libc::SYS_munmap, start, size) as c_int }
    }
}
