//! tidemap's maps as the benchmarks drive them. `docs/benchmarks.md` describes the benchmarks.

mod striped;

pub use striped::Striped;
