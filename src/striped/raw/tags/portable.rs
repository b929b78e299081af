//! Tag matching with plain 64-bit arithmetic.

const LOW_SEVEN: u64 = u64::from_ne_bytes([0x7F; 8]);

#[inline]
pub(super) fn matching(tags: &[u8; 16], tag: u8) -> u16 {
    let tags = u128::from_le_bytes(*tags);
    u16::from_le_bytes([half(tags as u64, tag), half((tags >> 64) as u64, tag)])
}

#[inline]
fn half(tags: u64, tag: u8) -> u8 {
    let difference = tags ^ u64::from_ne_bytes([tag; 8]);
    // No carry crosses a byte, so the top bit is set in exactly the bytes that are zero.
    let equal = !(((difference & LOW_SEVEN) + LOW_SEVEN) | difference | LOW_SEVEN);
    // The product gathers the eight bits in its top byte.
    ((equal >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}
