//! The maps that tidemap is compared with, each used in the fastest way that its API offers.

#![forbid(unsafe_code)]

mod dash;
mod flurry;
mod hashbrown;
mod leapfrog;
mod papaya;
mod rwlock;
mod scc;

use std::hash::RandomState as Sip;

use foldhash::fast::RandomState as Fold;
use tidemap_workloads::Entrant;
use tidemap_workloads::Role::{Context, Rival};

/// Every peer.
// Inlined into the caller's crate, this would take the compilation of every loop with it.
#[inline(never)]
pub fn all() -> Vec<Entrant> {
    let entrant = |name, role, fold, default| Entrant {
        name,
        role,
        fold,
        default,
    };
    // hashbrown's default hasher is foldhash.
    let ceiling = hashbrown::runners::<Fold>();
    vec![
        entrant(
            "dashmap",
            Rival,
            dash::runners::<Fold, 0>(),
            dash::runners::<Sip, 0>(),
        ),
        entrant(
            "dashmap-256",
            Rival,
            dash::runners::<Fold, 256>(),
            dash::runners::<Sip, 256>(),
        ),
        entrant(
            "papaya",
            Rival,
            papaya::runners::<Fold, false>(),
            papaya::runners::<Sip, false>(),
        ),
        entrant(
            "papaya-blocking",
            Rival,
            papaya::runners::<Fold, true>(),
            papaya::runners::<Sip, true>(),
        ),
        entrant(
            "scc",
            Rival,
            scc::map_runners::<Fold>(),
            scc::map_runners::<Sip>(),
        ),
        entrant(
            "scc-index",
            Rival,
            scc::index_runners::<Fold>(),
            scc::index_runners::<Sip>(),
        ),
        entrant(
            "flurry",
            Context,
            flurry::runners::<Fold>(),
            flurry::runners::<::flurry::DefaultHashBuilder>(),
        ),
        entrant(
            "leapfrog",
            Context,
            leapfrog::runners::<Fold>(),
            leapfrog::runners::<leapfrog::DefaultState>(),
        ),
        entrant(
            "rwlock",
            Context,
            rwlock::runners::<Fold>(),
            rwlock::runners::<Sip>(),
        ),
        entrant("hashbrown", Context, ceiling, ceiling),
    ]
}
