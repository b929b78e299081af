//! The examples, run as a user would run them. `dedup` has its tests in its own package.

mod executable;
mod service;

/// The path of the example's executable, built the way that this test was.
fn build(name: &str) -> std::path::PathBuf {
    let flags: &[&str] = match cfg!(feature = "async") {
        true if cfg!(all(feature = "rayon", feature = "serde")) => &["--all-features"],
        true => &["--features=async"],
        false => &[],
    };
    executable::build(name, flags)
}
