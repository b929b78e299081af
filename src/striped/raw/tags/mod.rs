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

use crate::hash::SPREAD;

/// The tag of a vacant slot.
pub(super) const VACANT: u8 = 0;

/// The tag of a key, four times over, which is half the work of comparing it with sixteen.
#[derive(Clone, Copy)]
pub(super) struct Tag(u32);

impl Tag {
    const VACANT: Self = Self(0);

    /// The product's top byte depends on every bit of the hash, so it tells apart keys that share a
    /// bucket even under a hasher that leaves the high bits empty.
    #[inline]
    pub(super) fn of(hash: u64) -> Self {
        const TAGS: &[u32; 256] = &{
            let (mut tags, mut byte) = ([0x0101_0101; 256], 1);
            while byte < 256 {
                tags[byte] *= byte as u32;
                byte += 1;
            }
            tags
        };
        Self(TAGS[(hash.wrapping_mul(SPREAD) >> 56) as usize])
    }

    #[inline]
    pub(super) fn byte(self) -> u8 {
        self.0 as u8
    }
}

/// The tags of a node.
#[derive(Default)]
#[repr(align(16))]
pub(super) struct Tags(pub(super) [u8; 16]);

/// A set of slots in one node, a bit each.
#[derive(Clone, Copy, Default)]
pub(super) struct Lanes(pub(super) u32);

impl Lanes {
    /// The first `count` slots, of sixteen at most.
    #[inline]
    pub(super) fn first(count: usize) -> Self {
        Self((1 << count) - 1)
    }

    /// The slots whose tag is `tag`.
    #[inline]
    pub(super) fn matching(tags: &Tags, tag: Tag) -> Self {
        Self(native::matching(tags, tag))
    }

    #[inline]
    pub(super) fn vacant(tags: &Tags) -> Self {
        Self::matching(tags, Tag::VACANT)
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
                    let (tags, tag) = (super::Tags(tags), super::Tag(u32::from_ne_bytes([tag; 4])));
                    assert_eq!(super::native::matching(&tags, tag), wanted.into());
                    assert_eq!(super::portable::matching(&tags, tag), wanted.into());
                }
            }
        }
    }
}
