//! The open-addressed table under [`LockFreeMap`](super::LockFreeMap), behind a safe interface.
//!
//! Its safety rests on three rules:
//!
//! 1. An entry is retired by the one thread whose compare-and-swap takes it out of a live slot,
//!    and only once no slot holds it frozen. A table is retired by the thread that unroots it.
//! 2. What is retired is freed only after every thread that was pinned then has unpinned. So a
//!    `Session` may follow any live or frozen slot of any table that it reached from the root.
//! 3. Moving entries runs none of the user's code: it goes by stored hashes and by addresses.
//!    An inconsistent `Hash` or `Eq` therefore cannot put one entry in two slots.

#![allow(unsafe_code)]

mod core;
mod entry;
mod garbage;
mod member;
mod migrate;
mod scan;
mod search;
mod slot;
mod stack;
mod table;
mod thread_id;

pub(super) use self::core::{Core, Session};
pub(super) use entry::KeyHash;
pub(super) use migrate::RULE;
pub(super) use scan::Remains;
pub(super) use table::check_size;
