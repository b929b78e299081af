//! Per-client rate limits. Every request writes here, which is what a [`StripedMap`] is for.

use std::time::{Duration, Instant};

use tidemap::{Stats, StripedMap};

/// The requests that one client has made since its window opened.
struct Window {
    opened: Instant,
    used: u32,
}

/// Allows each client `limit` requests in each `window`.
pub struct RateLimits {
    clients: StripedMap<String, Window>,
    limit: u32,
    window: Duration,
}

impl RateLimits {
    pub fn new(limit: u32, window: Duration) -> Self {
        Self {
            clients: StripedMap::new(),
            limit,
            window,
        }
    }

    /// Counts a request. Returns how many more the client may make, or else how long it must wait.
    pub fn charge(&self, client: &str, now: Instant) -> Result<u32, Duration> {
        let fresh = || Window {
            opened: now,
            used: 0,
        };
        // The check and the increment are one atomic step, and only a new client costs a `String`.
        self.clients.entry_ref(client, |entry| {
            let current = entry.or_insert_with(fresh);
            if self.time_left(current, now).is_zero() {
                *current = fresh();
            }
            if current.used == self.limit {
                return Err(self.time_left(current, now));
            }
            current.used += 1;
            Ok(self.limit - current.used)
        })
    }

    /// Forgets clients whose window has closed. The table shrinks by itself.
    pub fn expire(&self, now: Instant) {
        self.clients
            .retain(|_, window| !self.time_left(window, now).is_zero());
    }

    pub fn stats(&self) -> Stats {
        self.clients.stats()
    }

    fn time_left(&self, window: &Window, now: Instant) -> Duration {
        self.window.saturating_sub(now - window.opened)
    }
}
