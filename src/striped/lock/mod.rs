//! The stripe lock: a reader-writer lock whose readers write only a cache line of their own.
//!
//! A reader *announces* the lock in its thread's [slot](slots), and then checks that its bit is
//! set in the lock's word. A writer swaps the word for `WRITER`, and then checks the slots of the
//! bits that were set. One of the two sees the other. Only a thread's first read after a write
//! changes the word, so a writer looks at no slot that has not read since the last write.
//!
//! ```text
//!                  no reader inside
//!     free  ------------------------------>  WRITER
//!   (bits,   <-----------------------------   |  ^
//!    count)        unlock, or back off        |  | the readers have left
//!      |  ^                          hand off v  |
//!      |  '---- the claimant reads --------  CLAIMED
//!      '------- the queue's head claims -->  (count)
//! ```
//!
//! A look at a slot costs the writer a cache miss, and the reader another. So a write that meets
//! other threads' bits *inhibits* new ones for a number of reads, as BRAVO inhibits its bias. A
//! thread whose reads often follow a write then sets a flag in the lock's own line instead: one locked
//! instruction, and a plain store to leave. Where writes are frequent, no bit is ever set.
//!
//! A thread that holds something already, or has no slot, is *counted* in the word instead.
//!
//! # Invariants
//! - While `WRITER` is set, only the writer changes the word. So it unlocks with a plain store.
//! - Under `WRITER` or `CLAIMED` no bit is set. The writer or claimant has the bits in hand, and
//!   either sees those readers out or puts the bits back.
//! - `CLAIMED` belongs to the thread at the head of the queue. It keeps out new writers and
//!   readers, so nobody starves, but lets in a thread that is reading the map already.
//! - Nobody waits for long under `WRITER`. A nested read waits for nothing else, so it cannot
//!   deadlock.
//!
//! | file | job |
//! |---|---|
//! | `word` | the states above |
//! | `slots` | the announcements |
//! | `bias` | sparing readers their fence while nobody writes |
//! | `holds` | what this thread holds, and which nested calls it refuses |
//! | `order` | in which order to wait for several locks |
//! | `guards` | a lock and its record together |
//!
//! The loom models are in `loom-tests/models/lock/`.

mod bias;
mod guards;
mod holds;
mod order;
mod slots;
mod word;

pub(super) use bias::Bias;
pub(super) use guards::{ReadGuard, WriteGuard};
pub(super) use holds::{Access, MAX_STRIPES, Scope, Token};
pub(super) use order::Order;
#[cfg(feature = "compat")]
pub(super) use order::PinnedOrder;
#[cfg(all(feature = "compat", feature = "rayon"))]
pub(super) use word::Shared;
pub(crate) use word::Wait;
pub(super) use word::{Exclusive, Lock, LockRef};
