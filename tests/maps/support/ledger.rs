//! Keys and values that account for their drops, and that panic or lie on demand.
//!
//! They borrow their [`Ledger`], so every test that uses them also shows that a map needs no
//! `'static`.

use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, MutexGuard};

use fastrand::Rng;

/// The kinds of user code that a map calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hook {
    Hash,
    Eq,
    Clone,
    Drop,
    /// A closure, or the `next` of an iterator that was passed in.
    Closure,
}

#[derive(Default)]
pub struct Ledger(Mutex<State>);

#[derive(Default)]
struct State {
    /// By serial number, whether each key and value ever made is still alive.
    alive: Vec<bool>,
    live: usize,
    /// Kept for later, since a panic here could be taken for an injected one, or abort.
    misuse: Option<(Hook, usize)>,
    /// The hook that will panic, and its calls until then.
    fuse: Option<(Hook, u64)>,
    /// The serial numbers of the values whose drop panics.
    doomed: Vec<usize>,
    liar: Option<(Hook, Rng)>,
}

/// The payload of a panic that a ledger caused.
struct Injected;

/// Runs `action`, and gives `None` if an injected panic ended it. Other panics pass through.
pub fn survives<R>(action: impl FnOnce() -> R) -> Option<R> {
    match panic::catch_unwind(AssertUnwindSafe(action)) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Injected>() => None,
        Err(payload) => panic::resume_unwind(payload),
    }
}

impl Ledger {
    pub fn key(&self, id: u64) -> Key<'_> {
        Key(self.val(id))
    }

    pub fn val(&self, number: u64) -> Val<'_> {
        let mut state = self.state();
        state.live += 1;
        state.alive.push(true);
        Val {
            number,
            serial: state.alive.len() - 1,
            ledger: self,
        }
    }

    /// A value whose drop panics. Its clones are harmless.
    #[allow(dead_code, reason = "only one of the maps drops in batches")]
    pub fn doomed_val(&self) -> Val<'_> {
        let value = self.val(0);
        self.state().doomed.push(value.serial);
        value
    }

    /// The keys and values that have been made and not dropped.
    pub fn live(&self) -> usize {
        self.state().live
    }

    /// How many of the first `count` keys and values that were made are alive.
    pub fn live_among_first(&self, count: usize) -> usize {
        self.state().alive[..count]
            .iter()
            .filter(|&&alive| alive)
            .count()
    }

    /// Makes the `n`-th call of `hook` from now panic, counting from 1.
    pub fn arm(&self, hook: Hook, n: u64) {
        self.state().fuse = Some((hook, n));
    }

    /// Calls off the panic, and tells whether it had already happened.
    pub fn disarm(&self) -> bool {
        self.state().fuse.take().is_none()
    }

    /// Makes a quarter of the calls of `Hash` or `Eq` give a random answer.
    pub fn lie(&self, hook: Hook, seed: u64) {
        self.state().liar = Some((hook, Rng::with_seed(seed)));
    }

    pub fn lies(&self) -> bool {
        self.state().liar.is_some()
    }

    /// Counts one call of a closure.
    pub fn closure(&self) {
        self.called(Hook::Closure, None);
    }

    /// Checks that nothing was dropped twice, or used after its drop.
    #[track_caller]
    pub fn assert_sound(&self, context: impl Debug) {
        let misuse = self.state().misuse;
        assert_eq!(misuse, None, "use after drop: {context:?}");
    }

    /// Checks that, and that everything was dropped.
    #[track_caller]
    pub fn assert_balanced(&self, context: impl Debug) {
        self.assert_sound(&context);
        assert_eq!(self.live(), 0, "leak: {context:?}");
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// Records a call on the item `serial`, and returns the lie to tell, if one is due.
    fn called(&self, hook: Hook, serial: Option<usize>) -> Option<u64> {
        let mut state = self.state();
        if let Some(serial) = serial {
            if state.alive.get(serial) != Some(&true) {
                state.misuse = Some((hook, serial));
            } else if hook == Hook::Drop {
                state.alive[serial] = false;
                state.live -= 1;
            }
        }
        match &mut state.fuse {
            Some((armed, 1)) if *armed == hook => {
                state.fuse = None;
                drop(state);
                // Unlike `panic!`, this prints nothing and takes no backtrace.
                panic::resume_unwind(Box::new(Injected));
            }
            Some((armed, left)) if *armed == hook => *left -= 1,
            _ => {}
        }
        match &mut state.liar {
            Some((lying, rng)) if *lying == hook => (rng.u8(..4) == 0).then(|| rng.u64(..)),
            _ => None,
        }
    }
}

pub struct Val<'a> {
    pub number: u64,
    serial: usize,
    ledger: &'a Ledger,
}

impl Val<'_> {
    /// The number, as a closure reads it: the call is counted, and the value must be alive.
    pub fn seen(&self) -> u64 {
        self.called(Hook::Closure);
        self.number
    }

    fn called(&self, hook: Hook) -> Option<u64> {
        self.ledger.called(hook, Some(self.serial))
    }
}

impl Clone for Val<'_> {
    fn clone(&self) -> Self {
        self.called(Hook::Clone);
        self.ledger.val(self.number)
    }
}

impl Drop for Val<'_> {
    fn drop(&mut self) {
        self.called(Hook::Drop);
        if self.ledger.state().doomed.contains(&self.serial) {
            panic::resume_unwind(Box::new(Injected));
        }
    }
}

#[derive(Clone)]
pub struct Key<'a>(Val<'a>);

impl Key<'_> {
    pub fn id(&self) -> u64 {
        self.0.number
    }
}

impl Hash for Key<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.called(Hook::Hash).unwrap_or(self.id()));
    }
}

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        // Either side may be the stored key, so both are checked.
        other.0.called(Hook::Eq);
        let lie = self.0.called(Hook::Eq);
        lie.map_or(self.id() == other.id(), |lie| lie % 2 == 0)
    }
}

impl Eq for Key<'_> {}
