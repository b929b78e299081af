//! A cache in front of a slow store. However many requests miss one profile, the store is asked
//! once, and meanwhile requests for other profiles go on.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};
use tidemap::StripedMap;

#[derive(Default)]
struct Profiles {
    /// Each caller gets a clone, which the `Arc` keeps cheap.
    cache: StripedMap<String, Arc<Value>>,
    queries: AtomicU64,
}

impl Profiles {
    /// Stands in for a database. `query` says which query fetched the profile.
    async fn query(&self, user: &str) -> Result<Arc<Value>, String> {
        let query = self.queries.fetch_add(1, Relaxed) + 1;
        tokio::time::sleep(Duration::from_millis(100)).await;
        let role = match user {
            "admin" => "writer",
            "guest" => "reader",
            _ => return Err("no such profile; there are admin and guest".into()),
        };
        Ok(Arc::new(
            json!({ "user": user, "role": role, "query": query }),
        ))
    }
}

pub fn router<S>() -> Router<S> {
    Router::new()
        .route("/profiles/{user}", get(show))
        .with_state(Arc::default())
}

/// A failure is not cached. If the client that is loading hangs up, one that waits takes over.
async fn show(
    State(profiles): State<Arc<Profiles>>,
    Path(user): Path<String>,
) -> (StatusCode, Json<Value>) {
    let query = profiles.query(&user);
    match profiles.cache.get_or_load(user.clone(), query).await {
        Ok(profile) => (StatusCode::OK, Json(Value::clone(&profile))),
        Err(cause) => (StatusCode::NOT_FOUND, Json(json!({ "error": cause }))),
    }
}
