//! The multithreaded comparison of tidemap's maps with their peers.

use std::process::ExitCode;
use std::sync::atomic::AtomicU64;

use foldhash::fast::RandomState as Fold;
use tidemap::hash::UniversalState;
use tidemap_benches::{LockFree, Striped};
use tidemap_workloads::{Entrant, Role, Runners, State};

/// Building with `COMPARE_ONLY=striped` or `lock-free` leaves our other map out, which
/// shortens the rebuilds while one is tuned.
const ONLY: &[u8] = match option_env!("COMPARE_ONLY") {
    Some(name) => name.as_bytes(),
    None => b"",
};
const STRIPED: bool = matches!(ONLY, b"" | b"striped");
const LOCK_FREE: bool = matches!(ONLY, b"" | b"lock-free");
const _: () = assert!(
    STRIPED || LOCK_FREE,
    "COMPARE_ONLY must be `striped` or `lock-free`"
);

fn striped<S: State>() -> Runners {
    Runners::new::<Striped<u64, S>, Striped<String, S>, Striped<String, S>>()
}

fn lock_free<S: State>() -> Runners {
    Runners::new::<LockFree<u64, u64, S>, LockFree<String, u64, S>, LockFree<String, AtomicU64, S>>(
    )
}

fn main() -> ExitCode {
    let ours = |name, fold, default| Entrant {
        name,
        role: Role::Ours,
        fold,
        default,
    };
    let mut entrants = Vec::new();
    if STRIPED {
        entrants.push(ours(
            "striped",
            striped::<Fold>(),
            striped::<UniversalState>(),
        ));
    }
    if LOCK_FREE {
        entrants.push(ours(
            "lock-free",
            lock_free::<Fold>(),
            lock_free::<UniversalState>(),
        ));
    }
    entrants.extend(tidemap_peers::all());
    tidemap_driver::main(&entrants)
}
