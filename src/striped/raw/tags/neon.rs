//! Tag matching with NEON.

use super::{Tag, Tags};
use std::arch::aarch64::{
    vaddv_u8, vandq_u8, vceqq_u8, vdupq_n_u8, vget_high_u8, vget_low_u8, vld1q_u8,
};

/// Each lane's bit within its half of the result.
const WEIGHTS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

#[inline]
pub(super) fn matching(tags: &Tags, tag: Tag) -> u32 {
    // SAFETY: NEON is enabled, and each load reads exactly one array of sixteen bytes.
    unsafe {
        let equal = vceqq_u8(vld1q_u8(tags.0.as_ptr()), vdupq_n_u8(tag.byte()));
        let bits = vandq_u8(equal, vld1q_u8(WEIGHTS.as_ptr()));
        u16::from_le_bytes([vaddv_u8(vget_low_u8(bits)), vaddv_u8(vget_high_u8(bits))]).into()
    }
}
