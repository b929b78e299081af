//! Comparing a node's sixteen tag bytes at once.

#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little",
    not(tidemap_portable)
))]
#[path = "neon.rs"]
mod native;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(tidemap_portable)))]
#[path = "sse2.rs"]
mod native;
#[cfg(any(
    tidemap_portable,
    not(any(
        all(
            target_arch = "aarch64",
            target_feature = "neon",
            target_endian = "little"
        ),
        all(target_arch = "x86_64", target_feature = "sse2"),
    ))
))]
#[path = "portable.rs"]
mod native;

/// The tag of a vacant slot.
pub(super) const VACANT: u8 = 0;

/// The tag of a key. The product's top byte depends on every bit of the hash, so it tells apart
/// keys that share a bucket even under a hasher that leaves the high bits empty.
#[inline]
pub(super) fn tag_of(hash: u64) -> u8 {
    ((hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8).max(1)
}

/// A set of slots in one node, a bit each.
#[derive(Clone, Copy, Default)]
pub(super) struct Lanes(pub(super) u16);

impl Lanes {
    /// The first `count` slots, of sixteen at most.
    #[inline]
    pub(super) fn first(count: usize) -> Self {
        Self(((1u32 << count) - 1) as u16)
    }

    /// The slots whose tag is `tag`.
    #[inline]
    pub(super) fn matching(tags: &[u8; 16], tag: u8) -> Self {
        Self(native::matching(tags, tag))
    }
}

impl Iterator for Lanes {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let lane = std::num::NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(lane as usize)
    }
}

#[cfg(test)]
#[allow(
    clippy::duplicate_mod,
    reason = "it is also `native` on targets without SIMD"
)]
mod portable;

#[cfg(test)]
mod tests {
    #[test]
    fn native_and_portable_agree_with_a_plain_loop() {
        // Neighbouring bytes that differ in one bit are where word-wide tricks go wrong.
        for tag in 0..=u8::MAX {
            for other in [tag ^ 1, tag ^ 0x80, tag.wrapping_sub(1), !tag] {
                for wanted in (0..=u16::MAX)
                    .step_by(257)
                    .chain((0..16).map(|lane| 1 << lane))
                {
                    let tags =
                        std::array::from_fn(|lane| [other, tag][usize::from(wanted >> lane & 1)]);
                    assert_eq!(super::native::matching(&tags, tag), wanted);
                    assert_eq!(super::portable::matching(&tags, tag), wanted);
                }
            }
        }
    }
}
