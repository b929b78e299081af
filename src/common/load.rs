//! The loads that are in flight for one map, so that callers who miss the same key share one.
//!
//! A flight has one loader and a queue of waiters. It is in one of two states:
//!
//! ```text
//!            the loader fails, panics or is dropped: the first waiter becomes the loader
//!              ┌──────┐
//!  a miss ─▶ loading ◀┘ ── the loader has a value ─▶ storing ─▶ closed: all waiters look again
//!              └──────── the loader gives up and nobody waits ──▶
//! ```
//!
//! Invariants:
//! - Of equal keys, at most one is loading.
//! - A flight closes only after its value is in the map, so whoever misses both the value and
//!   the flight has looked in that order, and sees the shard's count of closed flights change.
//! - A shard's lock is never held across an `.await` or a call to the map. Of the caller's code
//!   only `Eq` runs under it: keys and wakers are cloned, woken and dropped outside.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use crate::raw::OnceBox;

const SHARDS: usize = 16;

/// Numbers the callers of a shard in the order of their coming.
type Ticket = u64;

/// The hash of a flight's key, and the ticket of its first loader.
type FlightId = (u64, Ticket);

/// A map's loads. It allocates at the first miss.
pub(crate) struct Loads<K>(OnceBox<[Shard<K>; SHARDS]>);

struct Shard<K>(Mutex<Flights<K>>);

struct Flights<K> {
    open: BTreeMap<FlightId, Flight<K>>,
    closed: u64,
    tickets: Ticket,
}

struct Flight<K> {
    /// The first loader's key, lent for comparison so that `K` need not be `Clone`. It is `None`
    /// while the flight is storing.
    key: Option<K>,
    loader: Ticket,
    waiters: BTreeMap<Ticket, Option<Waker>>,
}

/// One caller's part in a flight, which it gives up when dropped.
struct Membership<'a, K> {
    shard: &'a Shard<K>,
    flight: FlightId,
    ticket: Ticket,
}

/// How a wait ends.
enum Woken {
    ToLoad,
    ToLookAgain,
}

/// What joining leaves a caller with.
enum Joined<'a, K> {
    AsLoader(Membership<'a, K>),
    AsWaiter(Membership<'a, K>, K),
    TooLate(K),
}

impl<K> Loads<K> {
    pub(crate) const fn new() -> Self {
        Self(OnceBox::new())
    }

    fn shard(&self, hash: u64) -> &Shard<K> {
        let allocate = || self.0.fill(Box::new(std::array::from_fn(|_| Shard::new())));
        &self.0.get().unwrap_or_else(allocate)[hash as usize % SHARDS]
    }
}

impl<K: Eq> Loads<K> {
    /// `get_or_load` for the map that `get` reads and `store` fills. `store` keeps and returns a
    /// value that is present.
    pub(crate) async fn get_or_load<V, E>(
        &self,
        mut key: K,
        load: impl Future<Output = Result<V, E>>,
        hash: impl FnOnce(&K) -> u64,
        get: impl Fn(&K) -> Option<V>,
        store: impl FnOnce(K, V) -> V,
    ) -> Result<V, E> {
        let (value, key) = 'present: {
            if let Some(value) = get(&key) {
                break 'present (value, key);
            }
            let hash = hash(&key);
            let shard = self.shard(hash);
            let (loader, own_key) = loop {
                let closed = shard.lock().closed;
                if let Some(value) = get(&key) {
                    break 'present (value, key);
                }
                key = match shard.join(hash, key, closed) {
                    Joined::AsLoader(loader) => break (loader, None),
                    Joined::TooLate(key) => key,
                    Joined::AsWaiter(waiter, key) => {
                        if let Woken::ToLoad = poll_fn(|context| waiter.poll(context)).await {
                            // A plain `insert` may have come while this caller waited.
                            let Some(value) = get(&key) else {
                                break (waiter, Some(key));
                            };
                            waiter.start_storing();
                            break 'present (value, key);
                        }
                        key
                    }
                };
            };
            // `load` is dropped before `loader`, so the next load starts only when this one is gone.
            let loaded = load.await;
            return loader.finish(own_key, loaded, store);
        };
        // Rust would forget the result if one of these panicked in its drop on the way out.
        drop((key, load));
        Ok(value)
    }
}

impl<K> Shard<K> {
    fn new() -> Self {
        Self(Mutex::new(Flights {
            open: BTreeMap::new(),
            closed: 0,
            tickets: 0,
        }))
    }

    /// A panic in `Eq` comes before any change, so poison means nothing.
    fn lock(&self) -> MutexGuard<'_, Flights<K>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Joins or opens the flight of `key`, which the map lacked after `closed` flights had closed.
    fn join(&self, hash: u64, key: K, closed: u64) -> Joined<'_, K>
    where
        K: Eq,
    {
        let mut flights = self.lock();
        flights.tickets += 1;
        let ticket = flights.tickets;
        let member_of = |flight| Membership {
            shard: self,
            flight,
            ticket,
        };
        // A flight that is storing has no key to compare. If it is another key's, the caller only
        // waits for that store.
        let mut same_hash = flights.open.range_mut((hash, 0)..=(hash, Ticket::MAX));
        let found =
            same_hash.find(|(_, flight)| flight.key.as_ref().is_none_or(|lent| *lent == key));
        if let Some((&id, flight)) = found {
            flight.waiters.insert(ticket, None);
            return Joined::AsWaiter(member_of(id), key);
        }
        // Answers a load that stored its value and closed after the caller's miss.
        if flights.closed != closed {
            return Joined::TooLate(key);
        }
        let flight = Flight {
            key: Some(key),
            loader: ticket,
            waiters: BTreeMap::new(),
        };
        flights.open.insert((hash, ticket), flight);
        Joined::AsLoader(member_of((hash, ticket)))
    }
}

impl<K> Membership<'_, K> {
    fn poll(&self, context: &Context<'_>) -> Poll<Woken> {
        // Declared before the lock, so whichever waker it ends up with is dropped after unlocking.
        let mut waker = Some(context.waker().clone());
        let mut flights = self.shard.lock();
        let Some(flight) = flights.open.get_mut(&self.flight) else {
            return Poll::Ready(Woken::ToLookAgain);
        };
        let Some(registered) = flight.waiters.get_mut(&self.ticket) else {
            return Poll::Ready(Woken::ToLoad);
        };
        std::mem::swap(registered, &mut waker);
        Poll::Pending
    }

    /// Ends this caller's load, which has a key of its own unless it was the flight's first.
    fn finish<V, E>(
        self,
        own_key: Option<K>,
        loaded: Result<V, E>,
        store: impl FnOnce(K, V) -> V,
    ) -> Result<V, E> {
        let result = loaded.map(|value| {
            let lent_key = self.start_storing();
            store(own_key.unwrap_or(lent_key), value)
        });
        drop(self);
        result
    }

    /// Takes the lent key. The flight then closes when its loader, this caller, leaves.
    fn start_storing(&self) -> K {
        let mut flights = self.shard.lock();
        let flight = flights.open.get_mut(&self.flight);
        flight
            .and_then(|flight| flight.key.take())
            .expect("a flight is loading until its loader says otherwise")
    }
}

impl<K> Drop for Membership<'_, K> {
    fn drop(&mut self) {
        let mut flights = self.shard.lock();
        let Some(flight) = flights.open.get_mut(&self.flight) else {
            return;
        };
        if flight.loader != self.ticket {
            let _waker = flight.waiters.remove(&self.ticket);
            drop(flights);
        } else if let Some(first) = flight
            .waiters
            .first_entry()
            .filter(|_| flight.key.is_some())
        {
            // If that waiter is dropped before it runs, it comes here too and passes the load on.
            let waker;
            (flight.loader, waker) = first.remove_entry();
            drop(flights);
            waker.into_iter().for_each(Waker::wake);
        } else {
            let waiters = std::mem::take(&mut flight.waiters);
            let _key = flights.open.remove(&self.flight);
            flights.closed += 1;
            if flights.open.is_empty() {
                // An emptied tree keeps its root.
                flights.open = BTreeMap::new();
            }
            drop(flights);
            waiters.into_values().flatten().for_each(Waker::wake);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::pin::pin;

    use super::*;

    type Loaded = Result<u8, ()>;

    fn poll(future: impl Future<Output = Loaded>) -> Poll<Loaded> {
        pin!(future).poll(&mut Context::from_waker(Waker::noop()))
    }

    #[test]
    fn a_load_that_ends_between_a_miss_and_joining_is_not_repeated() {
        let (loads, stored, looks) = (Loads::new(), Cell::new(None), Cell::new(0));
        let store = |(), value| {
            stored.set(Some(value));
            value
        };
        let look_and_be_overtaken = |(): &()| {
            let seen = stored.get();
            if looks.replace(looks.get() + 1) == 1 {
                let other = loads.get_or_load((), async { Ok(1) }, |()| 0, |()| None, store);
                assert_eq!(poll(other), Poll::Ready(Ok(1)));
            }
            seen
        };
        let slow = loads.get_or_load((), async { Ok(2) }, |()| 0, look_and_be_overtaken, store);
        assert_eq!(poll(slow), Poll::Ready(Ok(1)));
    }

    #[test]
    fn a_caller_that_comes_during_the_store_waits_for_it() {
        let loads = Loads::new();
        let store = |(), value| {
            let late = loads.get_or_load((), async { Ok(2) }, |()| 0, |()| None, |(), n| n);
            assert_eq!(poll(late), Poll::Pending);
            value
        };
        let first = loads.get_or_load((), async { Ok(1) }, |()| 0, |()| None, store);
        assert_eq!(poll(first), Poll::Ready(Ok(1)));
    }
}
