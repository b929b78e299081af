//! The session table. It is written once a login and read on every request, which is what a
//! [`LockFreeMap`] is for.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tidemap::{LockFreeMap, Stats};

/// 128 random bits that name a session, written as 32 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Token(u128);

impl Token {
    fn draw() -> Self {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).expect("the system provides random numbers");
        Token(u128::from_ne_bytes(bytes))
    }

    pub fn parse(text: &str) -> Option<Self> {
        // `from_str_radix` alone would take a sign, and any number of leading zeros.
        let well_formed = text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        let number = u128::from_str_radix(text, 16).ok();
        number.filter(|_| well_formed).map(Token)
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

/// Cheap to clone, since `get` returns a clone.
#[derive(Clone)]
pub struct Session {
    pub user: Arc<str>,
    pub expires: Instant,
}

/// Sessions that last for a fixed time.
pub struct Sessions {
    table: LockFreeMap<Token, Session>,
    lifetime: Duration,
}

impl Sessions {
    pub fn new(lifetime: Duration) -> Self {
        Self {
            table: LockFreeMap::new(),
            lifetime,
        }
    }

    pub fn open(&self, user: &str, now: Instant) -> (Token, Session) {
        let session = Session {
            user: user.into(),
            expires: now + self.lifetime,
        };
        loop {
            let token = Token::draw();
            if self.table.try_insert(token, session.clone()).is_ok() {
                return (token, session);
            }
        }
    }

    /// A session is over when its time is up, whether or not it has been swept away yet.
    pub fn find(&self, token: Token, now: Instant) -> Option<Session> {
        self.table.get(&token).filter(|found| now < found.expires)
    }

    pub fn close(&self, token: Token, now: Instant) -> Option<Session> {
        self.table.remove_if(&token, |found| now < found.expires)
    }

    pub fn expire(&self, now: Instant) {
        self.table.retain(|_, session| now < session.expires);
        // Later writes would free the removed sessions, but a quiet service may see none.
        self.table.reclaim();
    }

    pub fn stats(&self) -> Stats {
        self.table.stats()
    }
}
