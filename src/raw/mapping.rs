//! Pages mapped straight from the kernel. Only these are ever given advice, and it ends with them.
//!
//! Nothing is mapped outside Linux, nor in the builds that run under a checker: sanitizers, Miri
//! and the loom harness watch the global allocator alone.

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// The pages that back a mapped block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pages {
    /// Shorter page walks in blocks of `HUGE_PAGE` or more, which are much of a look-up there.
    Huge,
    /// Shorter page faults, even where the system would use huge pages unasked.
    Small,
}

impl Pages {
    pub(crate) const fn huge_if(huge: bool) -> Self {
        if huge { Self::Huge } else { Self::Small }
    }
}

pub(super) use system::{map, memory_and_swap, populate, unmap, unmap_end};

#[cfg(all(target_os = "linux", not(miri)))]
mod system {
    use super::{HUGE_PAGE, Pages};
    use std::ops::Range;
    use std::ptr::{self, NonNull};
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    const ENABLED: bool = !cfg!(any(tidemap_loom, tidemap_tiny, tidemap_portable));

    /// Blocks now mapped. It orders nothing, and racing threads may each pass its limit by one.
    static MAPPED: AtomicUsize = AtomicUsize::new(0);

    /// The count at which blocks of `size` go to the allocator instead.
    ///
    /// A process that runs out of mappings (`vm.max_map_count`, 65,530 by default) cannot even
    /// start a thread. Neighbouring blocks share one, but at worst each takes its own.
    const fn limit(size: usize) -> usize {
        if size < HUGE_PAGE { 8192 } else { 32_768 }
    }

    fn page_size() -> usize {
        // SAFETY: `sysconf` has no precondition. It cannot fail for this name.
        unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
    }

    /// Maps `size` untouched zero bytes at a multiple of `align`, a power of two.
    pub(in crate::raw) fn map(size: usize, align: usize, pages: Pages) -> Option<NonNull<u8>> {
        if !ENABLED || MAPPED.load(Relaxed) >= limit(size) {
            return None;
        }
        let huge = pages == Pages::Huge && size >= HUGE_PAGE;
        let page = page_size();
        let size = size.checked_next_multiple_of(page)?;
        let align = align.max(if huge { HUGE_PAGE } else { page });
        let slack = align - page;
        let whole = size.checked_add(slack)?;
        let protection = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: a new anonymous mapping, placed by the kernel, overlaps nothing.
        let first = unsafe { libc::mmap(ptr::null_mut(), whole, protection, flags, -1, 0) };
        if first == libc::MAP_FAILED {
            return None;
        }
        MAPPED.fetch_add(1, Relaxed);
        let before = first.addr().wrapping_neg() % align;
        // SAFETY: all three ranges are whole pages of the new mapping, which nobody else knows.
        // Refused advice changes nothing.
        unsafe {
            let start = first.byte_add(before);
            release(first, before);
            release(start.byte_add(size), slack - before);
            let advice = match huge {
                true => libc::MADV_HUGEPAGE,
                false => libc::MADV_NOHUGEPAGE,
            };
            libc::madvise(start, size, advice);
            NonNull::new(start.cast())
        }
    }

    /// # Safety
    /// `map` returned `start` for `size`, and nothing uses the block any more.
    pub(in crate::raw) unsafe fn unmap(start: NonNull<u8>, size: usize) {
        // SAFETY: these are the pages that `map` kept.
        unsafe { release(start.as_ptr().cast(), size.next_multiple_of(page_size())) };
        MAPPED.fetch_sub(1, Relaxed);
    }

    /// # Safety
    /// The range is whole pages at the end of a block from `map`, and nothing uses them any more.
    pub(in crate::raw) unsafe fn unmap_end(start: NonNull<u8>, size: usize) {
        // SAFETY: by the caller's promise.
        unsafe { release(start.as_ptr().cast(), size) };
    }

    /// # Safety
    /// The range is whole pages from `mmap` that nothing uses.
    unsafe fn release(start: *mut libc::c_void, size: usize) {
        // SAFETY: by the caller's promise.
        unsafe {
            // Cutting a hole takes one more mapping. With none left, only the addresses are lost.
            if size > 0 && libc::munmap(start, size) != 0 {
                libc::madvise(start, size, libc::MADV_DONTNEED);
            }
        }
    }

    /// Faults in the pages that hold `bytes` of a block, if the kernel can (Linux 5.14 and later).
    ///
    /// # Safety
    /// `start` is a block from `map`, and `bytes` lies within it.
    pub(in crate::raw) unsafe fn populate(start: NonNull<u8>, bytes: Range<usize>) {
        let from = bytes.start - bytes.start % page_size();
        // SAFETY: the pages are the block's, and their contents do not change.
        unsafe {
            let first = start.add(from).as_ptr().cast();
            libc::madvise(first, bytes.end - from, libc::MADV_POPULATE_WRITE);
        }
    }

    /// The bytes that the machine could hold at the very most.
    pub(in crate::raw) fn memory_and_swap() -> Option<u128> {
        // SAFETY: the struct is plain integers, which the call only writes.
        let info = unsafe {
            let mut info = std::mem::zeroed();
            (libc::sysinfo(&mut info) == 0).then_some(info)?
        };
        let units = u128::from(info.totalram) + u128::from(info.totalswap);
        Some(units * u128::from(info.mem_unit)).filter(|&bytes| bytes > 0)
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod system {
    use super::Pages;
    use std::ops::Range;
    use std::ptr::NonNull;

    pub(in crate::raw) fn map(_: usize, _: usize, _: Pages) -> Option<NonNull<u8>> {
        None
    }

    pub(in crate::raw) unsafe fn unmap(_: NonNull<u8>, _: usize) {
        unreachable!("nothing is mapped on this system");
    }

    pub(in crate::raw) unsafe fn unmap_end(_: NonNull<u8>, _: usize) {
        unreachable!("nothing is mapped on this system");
    }

    pub(in crate::raw) unsafe fn populate(_: NonNull<u8>, _: Range<usize>) {
        unreachable!("nothing is mapped on this system");
    }

    pub(in crate::raw) fn memory_and_swap() -> Option<u128> {
        None
    }
}
