//! An asymmetric barrier: free for the thread that passes it often, a system call for the other.
//!
//! Once [`available`] has said yes, a [`light`] and a [`heavy`] barrier order memory as two
//! `SeqCst` fences do. Linux's `membarrier` runs a fence on each core that runs this process.

use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use std::sync::atomic::{AtomicU8, compiler_fence, fence};
use std::time::Duration;

const UNKNOWN: u8 = 0;
const GRANTED: u8 = 1;
const REFUSED: u8 = 2;

static STATUS: AtomicU8 = AtomicU8::new(UNKNOWN);

const PRIVATE_EXPEDITED: i32 = 1 << 3;
const REGISTER_PRIVATE_EXPEDITED: i32 = 1 << 4;

/// Whether the barrier works here. The first call in a process can take some milliseconds.
pub(crate) fn available() -> bool {
    // Other threads do without, rather than all sleep through the registration.
    match STATUS.compare_exchange(UNKNOWN, REFUSED, Acquire, Acquire) {
        Ok(_) if membarrier(REGISTER_PRIVATE_EXPEDITED) && membarrier(PRIVATE_EXPEDITED) => {
            STATUS.store(GRANTED, Release);
            true
        }
        status => status == Err(GRANTED),
    }
}

#[inline]
pub(crate) fn light() {
    compiler_fence(SeqCst);
}

pub(crate) fn heavy() {
    fence(SeqCst);
    if !membarrier(PRIVATE_EXPEDITED) {
        // A sandbox has forbidden the call since it was granted. Nobody relies on it from now on,
        // and the stores of those who did get a million times as long as they need to arrive.
        STATUS.store(REFUSED, Release);
        std::thread::sleep(Duration::from_millis(50));
    }
    fence(SeqCst);
}

#[cfg(all(target_os = "linux", not(any(miri, tidemap_portable))))]
fn membarrier(command: i32) -> bool {
    // SAFETY: the call takes no pointer, and changes no memory.
    unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 }
}

#[cfg(not(all(target_os = "linux", not(any(miri, tidemap_portable)))))]
fn membarrier(_: i32) -> bool {
    false
}
