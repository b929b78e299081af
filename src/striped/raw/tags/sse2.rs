//! Tag matching with SSE2.

use super::{Tag, Tags};
use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_load_si128, _mm_movemask_epi8, _mm_set1_epi32};

#[inline]
pub(super) fn matching(tags: &Tags, tag: Tag) -> u32 {
    // SAFETY: SSE2 is enabled, and the load reads exactly the sixteen aligned bytes of `tags`.
    unsafe {
        let tags = _mm_load_si128(tags.0.as_ptr().cast());
        _mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi32(tag.0 as i32))) as u32
    }
}
