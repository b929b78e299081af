//! Which buckets a stripe has.

/// A stripe has the buckets that would be its own if the whole table had this many.
///
/// Between two powers of two, the first buckets have been split and use one more bit of the hash
/// than the rest (linear hashing). Up to the number of stripes a shape is a power of two, and a
/// stripe has one bucket. Beyond, it is a multiple of that number.
///
/// The word is the count less one, which for a power of two is the mask.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct Shape(pub(super) usize);

impl Shape {
    /// That of a stripe whose keys, for now, are in one with a shorter index.
    pub(super) const DORMANT: Self = Self::new(0);

    pub(super) const fn new(buckets: usize) -> Self {
        Self(buckets.wrapping_sub(1))
    }

    #[inline]
    pub(super) fn buckets(self) -> usize {
        self.0.wrapping_add(1)
    }

    /// The mask of the buckets that have been split.
    #[inline]
    fn mask(self) -> usize {
        usize::MAX.checked_shr(self.0.leading_zeros()).unwrap_or(0)
    }

    #[inline]
    pub(super) fn bucket_of(self, hash: u64) -> usize {
        let deep = hash as usize & self.mask();
        deep & self.mask() >> u32::from(deep > self.0)
    }

    /// The number of low hash bits that all keys in the bucket of `hash` share.
    #[inline]
    pub(super) fn depth_of(self, hash: u64) -> u32 {
        let deepest = usize::BITS - self.0.leading_zeros();
        let upper_half = hash as usize & self.mask() | self.mask().div_ceil(2);
        deepest - u32::from(upper_half > self.0)
    }

    /// The depths that its buckets have.
    pub(super) fn depths(self) -> std::ops::Range<u32> {
        match self.buckets() {
            0 => 0..0,
            buckets => buckets.ilog2()..buckets.next_power_of_two().ilog2() + 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Shape;

    #[test]
    fn a_bucket_holds_the_hashes_that_agree_with_it_to_its_depth() {
        for shape in (1..70).map(Shape::new) {
            for hash in 0..256 {
                let (bucket, depth) = (shape.bucket_of(hash), shape.depth_of(hash));
                assert_eq!(hash as usize % (1 << depth), bucket);
                assert!(bucket < shape.buckets() && bucket + (1 << depth) >= shape.buckets());
                assert!(shape.depths().contains(&depth));
            }
        }
    }
}
