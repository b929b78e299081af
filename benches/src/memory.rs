//! How much memory this process holds, and on which pages.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

/// Makes glibc ask for huge pages, and extend its heaps by enough at a time to receive them.
pub(crate) const HUGE_PAGE_TUNABLES: &str = "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=67108864";

static COUNTING: AtomicBool = AtomicBool::new(false);
static HEAP: AtomicIsize = AtomicIsize::new(0);

/// The system's allocator. On the memory rows alone, it also counts the bytes asked of it.
pub struct Allocator;

fn count(change: isize) {
    if COUNTING.load(Relaxed) {
        HEAP.fetch_add(change, Relaxed);
    }
}

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        // SAFETY: the caller's contract is the same.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The net bytes allocated since the first call.
pub(crate) fn heap() -> f64 {
    COUNTING.store(true, Relaxed);
    HEAP.load(Relaxed) as f64
}

/// The bytes of this process that are in physical memory.
pub(crate) fn resident() -> f64 {
    let usage = memory_stats::memory_stats().expect("this system reports no resident memory");
    usage.physical_mem as f64
}

/// The percentage of anonymous memory that is on huge pages: 0 where the system does not say.
pub(crate) fn huge_share() -> f64 {
    let rollup = std::fs::read_to_string("/proc/self/smaps_rollup").unwrap_or_default();
    let field = |name| {
        let line = rollup.lines().find_map(|line| line.strip_prefix(name))?;
        line.split_whitespace().next()?.parse::<f64>().ok()
    };
    let sizes = field("AnonHugePages:").zip(field("Anonymous:"));
    sizes.map_or(0.0, |(huge, all)| 100.0 * huge / all)
}

/// Whether the allocator has asked for huge pages, or gets them unasked. Call before any map asks.
pub(crate) fn heap_gets_huge_pages() -> bool {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let advised = |line: &str| line.starts_with("VmFlags:") && line.contains(" hg");
    read("/proc/self/smaps").lines().any(advised)
        || read("/sys/kernel/mm/transparent_hugepage/enabled").contains("[always]")
}

/// Keeps this process on small pages, whatever a map asks for and however the system is set.
pub(crate) fn forbid_huge_pages() {
    #[cfg(target_os = "linux")]
    {
        let (on, unused): (libc::c_ulong, libc::c_ulong) = (1, 0);
        // SAFETY: this option takes no pointer, and changes no memory's contents.
        let status = unsafe { libc::prctl(libc::PR_SET_THP_DISABLE, on, unused, unused, unused) };
        assert_eq!(status, 0, "cannot turn huge pages off");
    }
}
