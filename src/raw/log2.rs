//! The binary logarithm on the path of every look-up.

/// `n.ilog2()`, for an `n` that is not zero.
///
/// Baseline x86-64 compiles `ilog2` to `bsr`, which is microcoded on AMD processors up to Zen 3
/// and costs a look-up up to a quarter of its speed there.
#[inline]
pub(crate) fn log2(n: usize) -> usize {
    debug_assert!(n != 0);
    #[cfg(all(target_arch = "x86_64", target_pointer_width = "64", not(miri)))]
    {
        // A processor without `lzcnt` runs it as `bsr`. That gives the logarithm, and 0 for 1;
        // `lzcnt` gives the logarithm xor 63, and 63 for 1. So this is right on both.
        lzcnt_or_bsr(n) ^ lzcnt_or_bsr(1)
    }
    #[cfg(not(all(target_arch = "x86_64", target_pointer_width = "64", not(miri))))]
    {
        n.ilog2() as usize
    }
}

#[cfg(all(target_arch = "x86_64", target_pointer_width = "64", not(miri)))]
#[inline]
fn lzcnt_or_bsr(mut n: usize) -> usize {
    // SAFETY: every x86-64 processor decodes this, and it changes only its register and the flags.
    unsafe { std::arch::asm!("lzcnt {0}, {0}", inout(reg) n, options(pure, nomem, nostack)) };
    n
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_ilog2_at_both_ends_of_every_power_of_two() {
        for bit in 0..usize::BITS as usize {
            let least = 1_usize << bit;
            assert_eq!(super::log2(least), bit);
            assert_eq!(super::log2(least | (least - 1)), bit);
        }
    }
}
