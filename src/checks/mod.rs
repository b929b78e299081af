//! Tests that need the hooks inside the maps. Those that need none are under `tests/`.

#[allow(dead_code, reason = "the tests under `tests/maps` use the rest")]
mod hashing;
mod linearizability;
mod lock_free_work;
mod lock_work;
mod sparse;
mod suspension;
pub(crate) mod watchdog;
mod work;

use crate::LockFreeMap;
use crate::hash::UniversalState;
use crate::probe::Probe;

type Striped = crate::StripedMap<u64, u64>;
type LockFree<P> = LockFreeMap<u64, u64, UniversalState, P>;

fn striped(seed: u64) -> Striped {
    let builder = Striped::builder().stripes([1, 4, 64][seed as usize % 3]);
    builder.hasher(UniversalState::with_seed(seed)).build()
}

fn lock_free<P: Probe>(seed: u64) -> LockFree<P> {
    let hasher = UniversalState::with_seed(seed);
    LockFreeMap::builder().probe::<P>().hasher(hasher).build()
}
