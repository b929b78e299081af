//! Benchmarks of tidemap. `docs/benchmarks.md` describes them.
