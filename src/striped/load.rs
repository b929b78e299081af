//! Filling a missing key with a value that is made outside every lock.

use super::map::StripedMap;
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};

impl<K: Hash + Eq, V: Clone, S: BuildHasher> StripedMap<K, V, S> {
    /// A clone of the value of `key`, which `make` supplies if it is absent. `make` runs outside
    /// every lock, so it may block, use the map or start parallel work.
    ///
    /// Callers that race for one key may each run their `make`; all return the value that was
    /// stored first. Changing the clone [changes nothing in the map](Self#clones).
    ///
    /// # Panics
    /// Where any write does: in a closure of this map, whether or not `key` is present.
    ///
    /// ```
    /// use tidemap::StripedMap;
    ///
    /// fn fibonacci(memo: &StripedMap<u64, u64>, n: u64) -> u64 {
    ///     memo.get_or_compute(n, || match n {
    ///         0 | 1 => n,
    ///         _ => fibonacci(memo, n - 1) + fibonacci(memo, n - 2),
    ///     })
    /// }
    /// assert_eq!(fibonacci(&StripedMap::new(), 80), 23_416_728_348_467_685);
    /// ```
    pub fn get_or_compute(&self, key: K, make: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_compute(key, || Ok::<_, Infallible>(make()));
        value
    }

    /// [`get_or_compute`](Self::get_or_compute) with a `make` that can fail. It too returns
    /// [a clone](Self#clones).
    ///
    /// # Errors
    /// That of `make`. Nothing is stored then.
    ///
    /// ```
    /// let ports = tidemap::StripedMap::<&str, u16>::new();
    /// assert!(ports.try_get_or_compute("http", || "eighty".parse()).is_err());
    /// assert_eq!(ports.try_get_or_compute("http", || "80".parse()), Ok(80));
    /// ```
    pub fn try_get_or_compute<E>(
        &self,
        key: K,
        make: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        self.check_write();
        if let Some(value) = self.get(&key) {
            // Rust would forget the result if one of these panicked in its drop on the way out.
            drop((key, make));
            return Ok(value);
        }
        let value = make()?;
        Ok(self.get_or_insert_with(key, || value))
    }

    /// A clone of the value of `key`, which `load` supplies if it is absent. However many callers
    /// miss a key, one load runs at a time; the others await it, and drop theirs unpolled.
    ///
    /// If the load fails, panics or is dropped, nothing is stored and the caller that has waited
    /// longest runs its own. A value that is inserted during a load stays, and is what the load's
    /// callers return. Changing the clone [changes nothing in the map](Self#clones).
    ///
    /// It works on any runtime, and is `Send` if `K`, `V`, `E` and `load` are and the map is `Sync`.
    ///
    /// # Errors
    /// That of this caller's own `load`.
    ///
    /// # Blocking
    /// A hit is a [`get`](Self::get). A miss also takes one of 16 mutexes a few times, to join and
    /// leave the queue of its key. No lock is held across an `.await`.
    ///
    /// A load may use the map and load other keys. One that awaits its own key never ends, and one
    /// that is kept but no longer polled keeps its key's other callers waiting.
    ///
    /// ```
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// async fn fetch_name(id: u32) -> std::io::Result<String> {
    ///     tokio::task::yield_now().await;
    ///     Ok(format!("user {id}"))
    /// }
    ///
    /// let names = tidemap::StripedMap::new();
    /// let first = names.get_or_load(7, fetch_name(7));
    /// let second = names.get_or_load(7, async { Err("never polled") });
    /// let (first, second) = tokio::join!(first, second);
    /// assert_eq!(first.unwrap(), second.unwrap());
    /// # });
    /// ```
    #[cfg(feature = "async")]
    pub async fn get_or_load<E>(
        &self,
        key: K,
        load: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        self.check_write();
        let hash = |key: &K| crate::hash::table_hash(self.hasher(), key);
        let store = |key, value| self.get_or_insert_with(key, || value);
        self.loads
            .get_or_load(key, load, hash, |key| self.get(key), store)
            .await
    }
}
