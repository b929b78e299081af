//! The order in which a [`LockFreeMap`](crate::LockFreeMap) tries slots.
//!
//! [`Linear`] is the default and usually the fastest: a slot is one word, so its longer
//! sequences stay within a cache line or two. The others make fewer probes, further apart.
//!
//! ```
//! use tidemap::{LockFreeMap, probe};
//!
//! let map = LockFreeMap::builder().probe::<probe::DoubleHashing>().build();
//! map.insert("a", 1);
//! assert_eq!(map.get("a"), Some(1));
//! ```

use crate::stats::Scheme;

/// A probe sequence. This trait is sealed.
pub trait Probe: sealed::Steps {}

pub(crate) mod sealed {
    pub trait Steps: Send + Sync + 'static {
        const SCHEME: super::Scheme;
        const LINEAR: bool = matches!(Self::SCHEME, super::Scheme::Linear);
        /// What each step adds to the stride.
        const GROWTH: usize;

        #[inline]
        fn first_stride(_hash: usize) -> usize {
            1
        }
    }
}

/// Tries neighbouring slots: `h`, `h + 1`, `h + 2`, ...
#[derive(Clone, Copy, Debug, Default)]
pub struct Linear;

/// Tries slots at triangular offsets: `h`, `h + 1`, `h + 3`, `h + 6`, ...
#[derive(Clone, Copy, Debug, Default)]
pub struct Quadratic;

/// Tries slots an odd stride apart, which a second hash of the key chooses.
#[derive(Clone, Copy, Debug, Default)]
pub struct DoubleHashing;

impl Probe for Linear {}
impl Probe for Quadratic {}
impl Probe for DoubleHashing {}

impl sealed::Steps for Linear {
    const SCHEME: Scheme = Scheme::Linear;
    const GROWTH: usize = 0;
}

impl sealed::Steps for Quadratic {
    const SCHEME: Scheme = Scheme::Quadratic;
    const GROWTH: usize = 1;
}

impl sealed::Steps for DoubleHashing {
    const SCHEME: Scheme = Scheme::DoubleHashing;
    const GROWTH: usize = 0;

    #[inline]
    fn first_stride(hash: usize) -> usize {
        (hash as u64)
            .wrapping_mul(0xD6E8_FEB8_6659_FD93)
            .rotate_left(32) as usize
            | 1
    }
}

/// The slots that `P` tries for `hash` in a table of `slots`: each of them, once.
///
/// # Panics
/// If `slots` is not a power of two.
///
/// ```
/// use tidemap::probe::{Quadratic, sequence};
///
/// assert!(sequence::<Quadratic>(1, 8).eq([1, 2, 4, 7, 3, 0, 6, 5]));
/// ```
#[track_caller]
pub fn sequence<P: Probe>(hash: usize, slots: usize) -> impl Iterator<Item = usize> {
    assert!(
        slots.is_power_of_two(),
        "a table has a power of two of slots, not {slots}"
    );
    masked::<P>(hash, slots - 1)
}

#[inline]
pub(crate) fn masked<P: Probe>(hash: usize, mask: usize) -> impl Iterator<Item = usize> {
    let (mut at, mut stride) = (hash, P::first_stride(hash));
    (0..mask + 1).map(move |_| {
        crate::sync::hooks::count(crate::sync::hooks::Work::Probed, 1);
        let slot = at & mask;
        at = at.wrapping_add(stride);
        stride += P::GROWTH;
        slot
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn visits_every_slot_once<P: Probe>() {
        for slots in (0..=10).map(|bits| 1 << bits) {
            for start in 0..slots {
                let mut seen = vec![false; slots];
                let hash = usize::wrapping_mul(slots, start * 7919) + start;
                for slot in sequence::<P>(hash, slots) {
                    assert!(
                        !std::mem::replace(&mut seen[slot], true),
                        "slot {slot} of {slots} twice"
                    );
                }
                assert!(!seen.contains(&false));
            }
        }
    }

    #[test]
    fn every_sequence_visits_every_slot_once() {
        visits_every_slot_once::<Linear>();
        visits_every_slot_once::<Quadratic>();
        visits_every_slot_once::<DoubleHashing>();
    }
}
