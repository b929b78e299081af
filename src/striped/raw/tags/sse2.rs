//! Tag matching with SSE2.

use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_set1_epi8};

#[inline]
pub(super) fn matching(tags: &[u8; 16], tag: u8) -> u16 {
    // SAFETY: SSE2 is enabled, and the load reads exactly the sixteen bytes of `tags`.
    unsafe {
        let tags = _mm_loadu_si128(tags.as_ptr().cast());
        _mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8(tag as i8))) as u16
    }
}
