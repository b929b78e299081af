//! The HTTP interface. No map call returns a guard, so no handler can hold a lock over an `.await`.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::extract::rejection::{BytesRejection, PathRejection};
use axum::extract::{ConnectInfo, DefaultBodyLimit, Path, Request, State};
use axum::http::{Method, StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};
use tidemap::Stats;

use crate::limits::RateLimits;
use crate::sessions::{Session, Sessions, Token};

/// Client and user names are stored, so their size is bounded.
const MAX_NAME_BYTES: usize = 64;
const MAX_BODY_BYTES: usize = 1024;

/// What all requests share.
pub struct App {
    pub limits: RateLimits,
    pub sessions: Sessions,
    allowed: AtomicU64,
    limited: AtomicU64,
}

impl App {
    pub fn new(limits: RateLimits, sessions: Sessions) -> Self {
        Self {
            limits,
            sessions,
            allowed: AtomicU64::new(0),
            limited: AtomicU64::new(0),
        }
    }
}

/// A 4xx answer and its cause.
struct Refusal(StatusCode, String);

impl Refusal {
    fn bad_request(cause: impl Into<String>) -> Self {
        Refusal(StatusCode::BAD_REQUEST, cause.into())
    }

    fn no_session() -> Self {
        let cause = "no such session: it has expired, was closed or never existed";
        Refusal(StatusCode::NOT_FOUND, cause.into())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}

pub fn router(app: Arc<App>) -> Router {
    let limited = Router::new();
    #[cfg(feature = "async")]
    let limited = limited.merge(crate::profiles::router());
    limited
        .route("/sessions", post(open_session))
        .route("/sessions/{token}", get(show_session).delete(close_session))
        .route_layer(middleware::from_fn_with_state(app.clone(), rate_limit))
        .route("/stats", get(stats))
        .fallback(unknown_route)
        .method_not_allowed_fallback(wrong_method)
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state(app)
}

/// A client is named by its `X-Client` header, as a gateway would set it, or else by its address.
async fn rate_limit(
    State(app): State<Arc<App>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    let client = match request.headers().get("x-client").map(|name| name.to_str()) {
        Some(Ok(name)) => checked_name("the X-Client header", name)?,
        Some(Err(_)) => return Err(Refusal::bad_request("the X-Client header must be ASCII")),
        None => &peer.ip().to_string(),
    };
    match app.limits.charge(client, Instant::now()) {
        Ok(left) => {
            app.allowed.fetch_add(1, Relaxed);
            Ok(([("x-ratelimit-remaining", left)], next.run(request).await).into_response())
        }
        Err(wait) => {
            app.limited.fetch_add(1, Relaxed);
            let wait = whole_seconds(wait);
            let cause = format!("client {client} is over its rate limit; retry in {wait} s");
            let refusal = Refusal(StatusCode::TOO_MANY_REQUESTS, cause);
            Ok(([(header::RETRY_AFTER, wait)], refusal).into_response())
        }
    }
}

async fn open_session(
    State(app): State<Arc<App>>,
    body: Result<Bytes, BytesRejection>,
) -> Result<(StatusCode, Json<Value>), Refusal> {
    let body = body.map_err(|rejection| match rejection.status() {
        status @ StatusCode::PAYLOAD_TOO_LARGE => {
            Refusal(status, format!("the body is over {MAX_BODY_BYTES} bytes"))
        }
        status => Refusal(status, rejection.body_text()),
    })?;
    // Windows tools put a byte-order mark in front of UTF-8.
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
    let body: Value = serde_json::from_slice(body)
        .map_err(|error| Refusal::bad_request(format!("the body is not UTF-8 JSON: {error}")))?;
    let user = body["user"].as_str().ok_or_else(|| {
        Refusal::bad_request(r#"the body needs a string "user", as in {"user": "guest"}"#)
    })?;
    let now = Instant::now();
    let (token, session) = app.sessions.open(checked_name("the user", user)?, now);
    Ok((StatusCode::CREATED, describe(token, &session, now)))
}

async fn show_session(
    State(app): State<Arc<App>>,
    path: Result<Path<String>, PathRejection>,
) -> Result<Json<Value>, Refusal> {
    let (token, now) = (token_in(path)?, Instant::now());
    let session = app.sessions.find(token, now);
    Ok(describe(
        token,
        &session.ok_or_else(Refusal::no_session)?,
        now,
    ))
}

async fn close_session(
    State(app): State<Arc<App>>,
    path: Result<Path<String>, PathRejection>,
) -> Result<StatusCode, Refusal> {
    match app.sessions.close(token_in(path)?, Instant::now()) {
        Some(_) => Ok(StatusCode::NO_CONTENT),
        None => Err(Refusal::no_session()),
    }
}

async fn stats(State(app): State<Arc<App>>) -> Json<Value> {
    let table = |stats: Stats| {
        json!({
            "entries": stats.entries,
            "capacity": stats.capacity,
            "heap_bytes": stats.heap_bytes,
            "resizing": stats.migration.is_some(),
        })
    };
    // A survey reads the whole table, which is too long a job for a thread that serves requests.
    let survey = tokio::task::spawn_blocking(move || {
        json!({
            "allowed": app.allowed.load(Relaxed),
            "limited": app.limited.load(Relaxed),
            "clients": table(app.limits.stats()),
            "sessions": table(app.sessions.stats()),
        })
    });
    Json(survey.await.expect("a survey does not panic"))
}

async fn unknown_route(uri: Uri) -> Refusal {
    let cause = format!("no route {uri}; there are /sessions, /sessions/TOKEN and /stats");
    Refusal(StatusCode::NOT_FOUND, cause)
}

async fn wrong_method(method: Method, uri: Uri) -> Refusal {
    let cause = format!("{uri} does not take {method}; the Allow header lists what it takes");
    Refusal(StatusCode::METHOD_NOT_ALLOWED, cause)
}

fn checked_name<'a>(what: &str, name: &'a str) -> Result<&'a str, Refusal> {
    match name.len() {
        1..=MAX_NAME_BYTES => Ok(name),
        bytes => Err(Refusal::bad_request(format!(
            "{what} must have 1 to {MAX_NAME_BYTES} bytes, not {bytes}"
        ))),
    }
}

fn token_in(path: Result<Path<String>, PathRejection>) -> Result<Token, Refusal> {
    let token = path.ok().and_then(|Path(text)| Token::parse(&text));
    token.ok_or_else(|| Refusal::bad_request("a session token is 32 hexadecimal digits"))
}

fn describe(token: Token, session: &Session, now: Instant) -> Json<Value> {
    Json(json!({
        "token": token.to_string(),
        "user": *session.user,
        "expires_in": whole_seconds(session.expires - now),
    }))
}

/// Rounds up, so that a client which waits this long has waited long enough.
fn whole_seconds(duration: Duration) -> u64 {
    duration.as_secs() + u64::from(duration.subsec_nanos() > 0)
}
