//! tidemap's maps beside other concurrent maps. `docs/benchmarks.md` has the method and results.

mod ours;

use std::process::ExitCode;

use ours::{LockFree, Striped};
use tidemap::hash::UniversalState;
use tidemap_benches::loops::Role::{Adapted, DefaultHasher, Ours};
use tidemap_benches::map::{Fold, Key};
use tidemap_benches::{command, contender, memory, peers};

#[global_allocator]
static ALLOCATOR: memory::Allocator = memory::Allocator;

tidemap_benches::dashmap_adapter!(
    Compat,
    tidemap::compat::DashMap,
    fn heap_bytes(&self) -> Option<usize> {
        Some(self.0.as_striped().stats().heap_bytes)
    }
);

impl<K: Key> Compat<K> {
    fn new(huge: bool) -> Self {
        Self(Striped::new(huge).0.into())
    }
}

fn main() -> ExitCode {
    let ours = vec![
        contender!("striped", Ours, Striped::<_, Fold>::new),
        contender!("compat", Adapted, Compat::new),
        contender!("lock-free", Ours, LockFree::<_, _, Fold>::new),
        contender!(
            "striped-default",
            DefaultHasher("striped"),
            Striped::<_, UniversalState>::new
        ),
        contender!(
            "lock-free-default",
            DefaultHasher("lock-free"),
            LockFree::<_, _, UniversalState>::new
        ),
    ];
    command::main(&[ours, peers::all()].concat())
}
