//! `tidemap::compat`: against dashmap itself, and where it promises more.

#![cfg(feature = "compat")]
#![allow(
    clippy::duplicate_mod,
    reason = "one program is compiled for two crates"
)]

mod guards;
#[cfg(feature = "rayon")]
mod parallel;
#[path = "../../src/checks/watchdog.rs"]
mod watchdog;

#[path = "."]
mod theirs {
    use ::dashmap;
    pub mod program;
}

#[path = "."]
mod ours {
    use tidemap::compat as dashmap;
    pub mod program;
}

#[test]
fn random_programs_agree_with_dashmap() {
    let _watchdog = watchdog::watchdog();
    for seed in 0..(24 / watchdog::setting("TIDEMAP_SHORTEN", 1)).max(3) {
        let (ours, theirs) = (ours::program::run(seed), theirs::program::run(seed));
        assert_eq!(ours.len(), theirs.len());
        for (step, (ours, theirs)) in ours.iter().zip(&theirs).enumerate() {
            assert_eq!(ours, theirs, "seed {seed}, step {step}");
        }
    }
}

#[test]
fn constructors_signatures_and_printing_agree_with_dashmap() {
    assert_eq!(ours::program::tour(), theirs::program::tour());
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

/// The message with which `action` panics.
#[track_caller]
fn panic_message<R>(action: impl FnOnce() -> R) -> String {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(action));
    let payload = outcome.err().expect("a panic");
    let text = payload.downcast_ref::<&str>().map(|text| text.to_string());
    text.unwrap_or_else(|| *payload.downcast().expect("a message"))
}
