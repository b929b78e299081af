use super::*;
use crate::raw::HUGE_PAGE;

const BYTE: Layout = Layout::new::<u8>();

/// Checks that a block is aligned and zero, fills it, and frees it through a bare pointer.
fn use_and_free(block: Block, item: Layout, count: usize) {
    assert_eq!(block.start().addr().get() % item.align().max(CACHE_LINE), 0);
    block.populate(1..usize::MAX);
    // SAFETY: the block is ours, and was zeroed.
    let bytes = unsafe { NonNull::slice_from_raw_parts(block.start(), block.size()).as_mut() };
    assert_eq!(bytes.len(), item.size() * count);
    assert!(bytes.iter().all(|&byte| byte == 0));
    bytes.fill(0xff);
    let source = block.source();
    // SAFETY: the same item and count, and the only block rebuilt.
    let block = unsafe { Block::from_raw(block.into_raw(), item, count) };
    assert_eq!(block.source(), source);
}

#[test]
fn every_source_gives_aligned_zeros_and_takes_them_back() {
    for align in [1, 64, 256, 4096, 1 << 16] {
        let item = Layout::from_size_align(align, align).unwrap();
        for size in [1, LARGE - 1, LARGE, LARGE + 1, HUGE_PAGE + 1] {
            let count = size.div_ceil(align);
            for pages in [Pages::Small, Pages::Huge] {
                use_and_free(Block::zeroed(item, count, pages).unwrap(), item, count);
            }
            if size >= LARGE {
                let layout = array(item, count).unwrap();
                let start = allocate_padded(layout, true).unwrap();
                let block = Block { start, layout };
                assert_eq!(block.source(), Source::Padded);
                use_and_free(block, item, count);
            }
        }
    }
}

#[test]
fn sizes_beyond_the_address_space_overflow() {
    let overflow = Some(TryReserveError::CapacityOverflow);
    for (item, count) in [(BYTE, usize::MAX), (Layout::new::<u64>(), usize::MAX / 4)] {
        assert_eq!(Block::new(item, count, Pages::Small).err(), overflow);
        assert_eq!(check_available(item, count).err(), overflow);
    }
}

#[cfg(all(target_os = "linux", not(any(miri, tidemap_tiny, tidemap_portable))))]
mod mapped {
    use super::*;

    /// Keeps the test that uses up the mappings away from those that need one.
    static ALONE: std::sync::Mutex<()> = std::sync::Mutex::new(());

    fn resident_pages(block: &Block) -> usize {
        let mut pages = vec![0; block.size() / 4096];
        let start = block.start().as_ptr().cast();
        // SAFETY: the block is mapped, and no page is smaller than 4 KiB.
        let result = unsafe { libc::mincore(start, block.size(), pages.as_mut_ptr()) };
        assert_eq!(result, 0);
        pages.iter().filter(|&page| page & 1 == 1).count()
    }

    #[test]
    fn a_block_is_resident_only_where_it_is_used() {
        let _alone = ALONE.lock();
        let block = Block::zeroed(BYTE, 4 * HUGE_PAGE, Pages::Small).unwrap();
        assert_eq!(resident_pages(&block), 0);
        block.populate(HUGE_PAGE + 1..HUGE_PAGE + 2);
        // SAFETY: within the block.
        unsafe { block.start().add(HUGE_PAGE).write_volatile(1) };
        assert_eq!(resident_pages(&block), 1);
    }

    #[test]
    fn very_many_blocks_leave_the_process_most_of_its_mappings() {
        let _alone = ALONE.lock();
        let new = || Block::new(BYTE, LARGE, Pages::Small).unwrap();
        let blocks = Vec::from_iter(std::iter::repeat_with(new).take(8500));
        let mapped = blocks
            .iter()
            .filter(|block| block.source() == Source::Mapped);
        assert!((4000..8400).contains(&mapped.count()));
        drop(blocks);
        assert_eq!(new().source(), Source::Mapped);
    }

    #[test]
    fn a_block_for_huge_pages_starts_on_one() {
        let block = Block::new(BYTE, HUGE_PAGE + LARGE, Pages::Huge).unwrap();
        assert_eq!(block.start().addr().get() % HUGE_PAGE, 0);
    }
}
