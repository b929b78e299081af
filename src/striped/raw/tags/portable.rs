//! Tag matching with plain 64-bit arithmetic.

use super::{Tag, Tags};

const LOW_SEVEN: u64 = u64::from_ne_bytes([0x7F; 8]);

#[inline]
pub(super) fn matching(tags: &Tags, tag: Tag) -> u32 {
    let (tags, tag) = (u128::from_le_bytes(tags.0), tag.byte());
    u16::from_le_bytes([half(tags as u64, tag), half((tags >> 64) as u64, tag)]).into()
}

#[inline]
fn half(tags: u64, tag: u8) -> u8 {
    let difference = tags ^ u64::from_ne_bytes([tag; 8]);
    // No carry crosses a byte, so the top bit is set in exactly the bytes that are zero.
    let equal = !(((difference & LOW_SEVEN) + LOW_SEVEN) | difference | LOW_SEVEN);
    // The product gathers the eight bits in its top byte.
    ((equal >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}
