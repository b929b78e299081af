//! The multithreaded comparison of tidemap's maps with their peers.

use std::process::ExitCode;
use std::sync::atomic::AtomicU64;

use foldhash::fast::RandomState as Fold;
use tidemap::hash::UniversalState;
use tidemap_benches::{LockFree, Striped};
use tidemap_workloads::{Entrant, Role, Runners, State};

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
    let mut entrants = vec![
        ours("striped", striped::<Fold>(), striped::<UniversalState>()),
        ours(
            "lock-free",
            lock_free::<Fold>(),
            lock_free::<UniversalState>(),
        ),
    ];
    entrants.extend(tidemap_peers::all());
    tidemap_driver::main(&entrants)
}
