//! The `service` example, run as a program and driven over HTTP on loopback.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

static SERVICE: LazyLock<PathBuf> = LazyLock::new(|| crate::build("service"));

struct Service {
    process: Child,
    address: SocketAddr,
}

struct Reply {
    status: u16,
    head: String,
    body: Value,
}

impl Service {
    fn start(options: &[&str]) -> Self {
        let mut command = Command::new(&*SERVICE);
        command.args(["--port", "0"]).args(options);
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let line = lines.next().unwrap().unwrap();
        let address = line.strip_prefix("listening on http://").unwrap();
        let address = address.parse().unwrap();
        let service = Self { process, address };
        assert!(service.address.ip().is_loopback());
        service
    }

    /// Sends `request`, a method and a path, on a connection of its own.
    fn send(&self, client: Option<&str>, request: &str, body: &str) -> Reply {
        let client = client.map_or(String::new(), |name| format!("X-Client: {name}\r\n"));
        let request = format!(
            "{request} HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n{client}\
             Content-Length: {}\r\n\r\n{body}",
            self.address,
            body.len()
        );
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        Reply {
            status: head.split(' ').nth(1).unwrap().parse().unwrap(),
            head: head.to_owned(),
            body: serde_json::from_str(body).unwrap_or_default(),
        }
    }

    fn log_in(&self, client: &str) -> Reply {
        let body = json!({ "user": client }).to_string();
        self.send(Some(client), "POST /sessions", &body)
    }

    /// Allowed requests, limited requests, clients and sessions.
    fn counts(&self) -> [u64; 4] {
        let stats = self.send(None, "GET /stats", "").body;
        [
            "/allowed",
            "/limited",
            "/clients/entries",
            "/sessions/entries",
        ]
        .map(|path| stats.pointer(path).unwrap().as_u64().unwrap())
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

impl Reply {
    fn header(&self, name: &str) -> u64 {
        let value = |line: &str| line.strip_prefix(name)?.strip_prefix(": ")?.parse().ok();
        self.head.lines().find_map(value).unwrap()
    }

    fn session_path(&self) -> String {
        format!("/sessions/{}", self.body["token"].as_str().unwrap())
    }
}

/// The replies that 8 threads get, each running `requests`.
fn concurrently(requests: impl Fn() -> Vec<Reply> + Sync) -> Vec<Reply> {
    thread::scope(|scope| {
        let threads = [(); 8].map(|()| scope.spawn(&requests));
        let replies = threads.map(|thread| thread.join().unwrap());
        replies.into_iter().flatten().collect()
    })
}

#[test]
fn racing_requests_get_exactly_each_clients_allowance() {
    let service = Service::start(&["--limit", "25", "--window", "3600"]);
    let clients = ["a", "b", "c", "d", "e"];
    let requests = || clients.iter().cycle().take(50).map(|c| service.log_in(c));
    let replies = concurrently(|| requests().collect());

    let (opened, refused): (Vec<_>, Vec<_>) = replies.iter().partition(|r| r.status == 201);
    for client in clients {
        let own = opened.iter().filter(|reply| reply.body["user"] == client);
        let mut left: Vec<_> = own.map(|r| r.header("x-ratelimit-remaining")).collect();
        left.sort_unstable();
        assert_eq!(left, Vec::from_iter(0..25));
    }
    let sessions: HashSet<_> = opened.iter().map(|reply| reply.session_path()).collect();
    assert_eq!((sessions.len(), refused.len()), (125, 275));
    for reply in refused {
        assert_eq!(reply.status, 429);
        assert!((1..=3600).contains(&reply.header("retry-after")));
    }
    assert_eq!(service.counts(), [125, 275, 5, 125]);
}

#[test]
fn a_session_is_seen_by_all_and_closed_by_exactly_one() {
    let service = Service::start(&["--limit", "1000", "--window", "3600"]);
    let logins = (0..20).map(|n| service.log_in(&format!("user{n}")));
    let paths: Vec<_> = logins.map(|reply| reply.session_path()).collect();
    let on_all = |method: &str| {
        let send = |path| service.send(None, &format!("{method} {path}"), "");
        concurrently(|| paths.iter().map(send).collect())
    };
    let with_status = |replies: &[Reply], code| replies.iter().filter(|r| r.status == code).count();

    for (n, reply) in on_all("GET").iter().enumerate() {
        assert_eq!(reply.body["user"], format!("user{}", n % 20));
    }
    let closes = on_all("DELETE");
    assert_eq!([204, 404].map(|code| with_status(&closes, code)), [20, 140]);
    assert_eq!(with_status(&on_all("GET"), 404), 160);
    assert_eq!(service.counts(), [500, 0, 21, 0]);
}

#[test]
fn expired_clients_and_sessions_are_swept_away() {
    let service = Service::start(&["--limit", "1", "--window", "0.1", "--session", "0.1"]);
    let logins: Vec<_> = (0..10).map(|n| service.log_in(&n.to_string())).collect();
    let swept = (0..600).any(|_| {
        thread::sleep(Duration::from_millis(50));
        service.counts() == [10, 0, 0, 0]
    });
    assert!(swept, "{:?}", service.counts());
    let request = format!("GET {}", logins[0].session_path());
    assert_eq!(service.send(Some("0"), &request, "").status, 404);
}

#[test]
fn a_bad_request_gets_a_4xx_that_names_the_cause() {
    let service = Service::start(&[]);
    let (long_name, long_body) = ("x".repeat(65), " ".repeat(1025));
    let unknown = format!("GET /sessions/{:032}", 0);
    for (client, request, body, status, cause) in [
        ("a", "POST /sessions", "", 400, "not UTF-8 JSON"),
        ("a", "POST /sessions", "{\"user\": x", 400, "column 10"),
        (
            "a",
            "POST /sessions",
            "{\"user\": 1}",
            400,
            "a string \"user\"",
        ),
        ("a", "POST /sessions", "[]", 400, "a string \"user\""),
        (
            "a",
            "POST /sessions",
            "{\"user\": \"\"}",
            400,
            "1 to 64 bytes",
        ),
        ("a", "POST /sessions", &long_body, 413, "over 1024 bytes"),
        ("a", "GET /sessions/12", "", 400, "32 hexadecimal digits"),
        (
            "a",
            "DELETE /sessions/%ff",
            "",
            400,
            "32 hexadecimal digits",
        ),
        ("a", &unknown, "", 404, "no such session"),
        ("a", "GET /users", "", 404, "no route /users"),
        ("a", "PUT /sessions", "", 405, "does not take PUT"),
        ("é", &unknown, "", 400, "X-Client header must be ASCII"),
        (&long_name, &unknown, "", 400, "not 65"),
    ] {
        let reply = service.send(Some(client), request, body);
        let error = reply.body["error"].as_str().unwrap();
        assert_eq!(reply.status, status, "{request}: {error}");
        assert!(error.contains(cause), "{request}: {error}");
    }
    let marked = service.send(None, "POST /sessions", "\u{feff}{\"user\": \"é\"}");
    assert_eq!(marked.body["user"], "é");
    assert_eq!(service.counts()[2..], [2, 1]);
}

#[test]
fn a_bad_option_or_a_taken_port_is_named() {
    let running = Service::start(&[]);
    let taken = running.address.port().to_string();
    for (options, cause) in [
        (["--limit", "0"], "--limit takes a number from 1"),
        (["--window", "NaN"], "--window takes a number"),
        (["--port", &taken], "cannot listen on port"),
    ] {
        let mut command = Command::new(&*SERVICE);
        let output = command
            .args(["--port", "0"])
            .args(options)
            .output()
            .unwrap();
        assert!(!output.status.success());
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause));
    }
}

#[cfg(feature = "async")]
#[test]
fn racing_requests_for_a_profile_share_one_query_and_a_failure_is_not_cached() {
    let service = Service::start(&[]);
    let get = |user| service.send(None, &format!("GET /profiles/{user}"), "");
    for reply in concurrently(|| vec![get("guest"), get("guest")]) {
        assert_eq!(
            reply.body,
            json!({ "user": "guest", "role": "reader", "query": 1 })
        );
    }
    assert_eq!([get("nobody").status, get("nobody").status], [404; 2]);
    assert_eq!(get("admin").body["query"], 4);
}
