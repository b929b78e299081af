//! tidemap's maps as the benchmarks drive them. `docs/benchmarks.md` describes the benchmarks.

mod lock_free;
mod striped;

pub use lock_free::LockFree;
pub use striped::Striped;
