//! An HTTP service on loopback with rate limits in a `StripedMap` and sessions in a `LockFreeMap`.
//! With the feature `async` it also caches profiles, through `get_or_load`.
//!
//! ```text
//! cargo run --example service --features async
//! curl -d '{"user": "guest"}' 127.0.0.1:3000/sessions
//! curl 127.0.0.1:3000/profiles/guest
//! curl 127.0.0.1:3000/stats
//! ```

mod limits;
#[cfg(feature = "async")]
mod profiles;
mod routes;
mod sessions;

use std::net::{Ipv4Addr, SocketAddr};
use std::process::ExitCode;
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::net::TcpListener;

use limits::RateLimits;
use routes::App;
use sessions::Sessions;

const USAGE: &str = r#"Usage: service [OPTIONS]

Options:
  --port N           the port on 127.0.0.1, or 0 for any free one [default: 3000]
  --limit N          the requests that a client may make in a window [default: 100]
  --window SECONDS   the length of a window [default: 60]
  --session SECONDS  how long a session lasts [default: 1800]
  -h, --help         print this help

Routes:
  POST   /sessions        opens a session for a body such as {"user": "guest"}
  GET    /sessions/TOKEN  shows it
  DELETE /sessions/TOKEN  closes it
  GET    /profiles/USER   a cached profile, if built with --features async
  GET    /stats           counts of requests and the state of both maps; not rate-limited

A client is named by its X-Client header, or else by its address."#;

struct Options {
    port: u16,
    limit: u32,
    window: Duration,
    session: Duration,
}

#[tokio::main]
async fn main() -> ExitCode {
    match parse_options() {
        Ok(Some(options)) => {
            if let Err(error) = serve(&options).await {
                let port = options.port;
                eprintln!("service: cannot listen on port {port}: {error}; try another --port");
                return ExitCode::FAILURE;
            }
        }
        Ok(None) => println!("{USAGE}"),
        Err(error) => {
            eprintln!("service: {error}\n\n{USAGE}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

async fn serve(options: &Options) -> std::io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await?;
    println!("listening on http://{}", listener.local_addr()?);

    let app = Arc::new(App::new(
        RateLimits::new(options.limit, options.window),
        Sessions::new(options.session),
    ));
    tokio::spawn(sweep(app.clone(), options.window.min(options.session)));
    let service = routes::router(app).into_make_service_with_connect_info::<SocketAddr>();
    axum::serve(listener, service).await
}

/// Removes what has expired, while requests go on.
async fn sweep(app: Arc<App>, period: Duration) {
    loop {
        tokio::time::sleep(period).await;
        let app = app.clone();
        // `retain` reads the whole table, so it stays off the threads that serve requests.
        let swept = tokio::task::spawn_blocking(move || {
            app.limits.expire(Instant::now());
            app.sessions.expire(Instant::now());
        });
        swept.await.expect("a sweep does not panic");
    }
}

/// Returns `None` if help is asked for.
fn parse_options() -> Result<Option<Options>, lexopt::Error> {
    use lexopt::Arg::{Long, Short};

    let mut options = Options {
        port: 3000,
        limit: 100,
        window: Duration::from_secs(60),
        session: Duration::from_secs(1800),
    };
    let parser = &mut lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("port") => options.port = number(parser, "--port", 0, u16::MAX)?,
            Long("limit") => options.limit = number(parser, "--limit", 1, u32::MAX)?,
            Long("window") => options.window = seconds(parser, "--window")?,
            Long("session") => options.session = seconds(parser, "--session")?,
            Short('h') | Long("help") => return Ok(None),
            _ => return Err(argument.unexpected()),
        }
    }
    Ok(Some(options))
}

fn seconds(parser: &mut lexopt::Parser, option: &str) -> Result<Duration, lexopt::Error> {
    const YEAR: f64 = 365.0 * 24.0 * 3600.0;
    number(parser, option, 0.001, YEAR).map(Duration::from_secs_f64)
}

fn number<T>(parser: &mut lexopt::Parser, option: &str, min: T, max: T) -> Result<T, lexopt::Error>
where
    T: FromStr + PartialOrd + std::fmt::Display,
{
    let text = parser.value()?;
    match text.to_str().and_then(|text| text.parse().ok()) {
        Some(value) if min <= value && value <= max => Ok(value),
        _ => Err(format!("{option} takes a number from {min} to {max}, not {text:?}").into()),
    }
}
