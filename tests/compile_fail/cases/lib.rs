//! The cases, compiled once for each map. `../main.rs` explains the marks.

#![allow(warnings)]

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, MutexGuard};

#[cfg(feature = "lock_free")]
use tidemap::LockFreeMap as Map;
#[cfg(not(feature = "lock_free"))]
use tidemap::StripedMap as Map;

/// Keeps its statements only in the build that must fail.
macro_rules! wrong {
    ($($statement:tt)*) => {
        #[cfg(feature = "wrong")]
        { $($statement)*; }
    };
}

#[cfg(feature = "compat")]
mod compat;
#[cfg(feature = "lock_free")]
mod lock_free;
mod shared;
#[cfg(not(any(feature = "compat", feature = "lock_free")))]
mod striped;

/// Neither `Send` nor `Sync`.
type Local = Rc<u8>;
/// `Send`, but not `Sync`.
type Unshared = Cell<u8>;
/// `Sync`, but not `Send`.
type Unsent = MutexGuard<'static, u8>;
/// Both.
type Free = Arc<u8>;

fn is_send<T: Send>() {}
fn is_sync<T: Sync>() {}
fn send(_: impl Send) {}
fn share(_: impl Sync) {}
