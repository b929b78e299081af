//! tidemap's maps as the benchmarks drive them. `docs/benchmark-suite.md` describes the suite.

mod lock_free;
mod striped;

pub use lock_free::LockFree;
pub use striped::Striped;

/// Our maps use huge pages, as by default, unless `COMPARE_SMALL_PAGES` is set.
fn huge_pages() -> bool {
    std::env::var_os("COMPARE_SMALL_PAGES").is_none()
}
