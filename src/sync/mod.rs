//! Every synchronisation primitive that the maps use, so that `loom-tests/` can swap in loom's.
//!
//! The switch is `--cfg tidemap_loom`. Under the usual `--cfg loom`, which a user's own models set
//! for their whole build, the maps stay as they are.

pub(crate) mod hooks;
#[cfg(tidemap_loom)]
pub mod modelled;
mod relaxed;

#[cfg(not(tidemap_loom))]
pub(crate) use self::native::*;
pub(crate) use relaxed::RelaxedUsize;

#[cfg(tidemap_loom)]
pub(crate) use self::modelled::*;

pub(crate) use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

/// Whether tables use their smallest constants, so that a few entries reach every path.
pub(crate) const TINY: bool = cfg!(any(tidemap_loom, tidemap_tiny));

/// Keeps a value that is written often off the cache lines of its neighbours.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Padded<T>(pub(crate) T);

#[cfg(not(tidemap_loom))]
mod native {
    pub(crate) use crate::raw::barrier;
    pub(crate) use crate::raw::sleepers::{Sleepers, may_park};
    pub(crate) use parking_lot::{Mutex, MutexGuard};
    pub(crate) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
    pub(crate) use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

    /// Spins for about as long as going to sleep would take, and returns whether `done` came to hold.
    #[inline]
    pub(crate) fn spin_until(done: impl Fn() -> bool) -> bool {
        (0..if super::TINY { 2 } else { 128 }).any(|_| {
            let done = done();
            if !done {
                std::hint::spin_loop();
            }
            done
        })
    }

    /// Stands between a `SeqCst` write and a `SeqCst` load of another atomic. The language orders
    /// the two, but loom must be told.
    #[inline]
    pub(crate) fn seq_cst_order() {}

    /// `AtomicPtr::default` for constants.
    pub(crate) const fn null_pointer<T>() -> AtomicPtr<T> {
        AtomicPtr::new(std::ptr::null_mut())
    }

    /// Empties a pointer that no other thread can reach.
    pub(crate) fn take_pointer<T>(pointer: &mut AtomicPtr<T>) -> *mut T {
        std::mem::take(pointer).into_inner()
    }

    /// Stands for plain memory beside it, which loom cannot see. It checks nothing here.
    #[derive(Default)]
    pub(crate) struct Witness(());

    impl Witness {
        #[inline]
        pub(crate) fn read(&self) {}

        #[inline]
        pub(crate) fn write(&self) {}
    }

    /// Declares a thread-local with a constant initial value.
    macro_rules! per_thread {
        (static $name:ident: $type:ty = $value:expr;) => {
            std::thread_local!(static $name: $type = const { $value });
        };
    }
    pub(crate) use per_thread;
}
