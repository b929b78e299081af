//! What each operation returned, and the search for a serial order that explains it all.

use std::cell::{Cell, RefCell};
use std::fmt;

/// Keys are below this.
pub(super) const KEYS: usize = 34;

/// What an operation does to its key, taken alone. Each returns the value that it found.
#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    Get,
    Insert(u8),
    TryInsert(u8),
    Increment,
    Remove,
    RemoveOdd,
    /// `retain`'s part in one key: `RemoveOdd`, with nothing returned.
    RetainEven,
    /// Exchanges the values of this key and the one given, if both have one.
    Swap(u8),
}

type State = [Option<u8>; KEYS];

#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    /// `None` for what runs alone, before or after the race.
    pub(super) thread: Option<usize>,
    pub(super) key: u8,
    pub(super) action: Action,
    pub(super) found: Option<u8>,
    pub(super) began: usize,
    pub(super) ended: usize,
}

impl Event {
    /// The state after this event, if it could have returned what it did in `state`.
    fn apply(&self, mut state: State) -> Option<State> {
        let key = usize::from(self.key);
        let found = state[key];
        state[key] = match self.action {
            Action::Get => found,
            Action::Insert(value) => Some(value),
            Action::TryInsert(value) => found.or(Some(value)),
            Action::Increment => found.map(|value| value + 1),
            Action::Remove => None,
            Action::RemoveOdd | Action::RetainEven => found.filter(|value| value % 2 == 0),
            Action::Swap(other) => match (found, &mut state[usize::from(other)]) {
                (Some(mine), Some(theirs)) => Some(std::mem::replace(theirs, mine)),
                _ => found,
            },
        };
        let returned = match self.action {
            Action::RemoveOdd => found.filter(|value| value % 2 == 1),
            Action::RetainEven => None,
            _ => found,
        };
        (returned == self.found).then_some(state)
    }

    fn precedes(&self, later: &Self, real_time: bool) -> bool {
        let racing = self.thread.is_some() && later.thread.is_some() && self.thread != later.thread;
        self.ended < later.began && (real_time || !racing)
    }
}

#[derive(Default)]
pub(super) struct History(Vec<Event>);

thread_local! {
    static CLOCK: Cell<usize> = const { Cell::new(0) };
    static HISTORY: RefCell<History> = RefCell::default();
}

pub(super) fn now() -> usize {
    CLOCK.replace(CLOCK.get() + 1)
}

pub(super) fn record(event: Event) {
    HISTORY.with_borrow_mut(|history| history.0.push(event));
}

/// The keys that operations have named so far, in order.
pub(super) fn keys() -> Vec<u8> {
    let mut keys: Vec<_> =
        HISTORY.with_borrow(|history| history.0.iter().map(|event| event.key).collect());
    keys.sort_unstable();
    keys.dedup();
    keys
}

pub(super) fn take() -> History {
    CLOCK.set(0);
    HISTORY.take()
}

impl History {
    /// Whether some serial order gives these results. It must keep each thread's own order, and
    /// with `real_time` also put an operation after all that ended before it began.
    pub(super) fn is_explained(&self, real_time: bool) -> bool {
        fn explain(left: &mut Vec<Event>, state: State, real_time: bool) -> bool {
            for at in 0..left.len() {
                let event = left[at];
                if left.iter().any(|other| other.precedes(&event, real_time)) {
                    continue;
                }
                let Some(after) = event.apply(state) else {
                    continue;
                };
                left.remove(at);
                if explain(left, after, real_time) {
                    return true;
                }
                left.insert(at, event);
                // Putting off a read that fits here cannot help.
                if matches!(event.action, Action::Get) {
                    return false;
                }
            }
            left.is_empty()
        }
        explain(&mut self.0.clone(), [None; KEYS], real_time)
    }

    pub(super) fn results(&self) -> Vec<Vec<Option<u8>>> {
        let mut results = vec![Vec::new(); loom::MAX_THREADS];
        for event in &self.0 {
            if let Some(thread) = event.thread {
                results[thread].push(event.found);
            }
        }
        results
    }
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|event| writeln!(f, "  {event:?}"))
    }
}

#[test]
fn only_a_serial_order_explains_a_history() {
    let history = |events: &[(usize, Action, Option<u8>, usize, usize)]| {
        let event = |&(thread, action, found, began, ended)| Event {
            thread: Some(thread),
            key: 0,
            action,
            found,
            began,
            ended,
        };
        History(events.iter().map(event).collect())
    };
    let insert = (0, Action::Insert(1), None, 0, 2);
    assert!(history(&[insert, (1, Action::Get, None, 1, 3)]).is_explained(true));
    let late_miss = history(&[insert, (1, Action::Get, None, 3, 4)]);
    assert!(!late_miss.is_explained(true) && late_miss.is_explained(false));
    assert!(!history(&[insert, (0, Action::Get, None, 3, 4)]).is_explained(false));
    assert!(!history(&[insert, (1, Action::Insert(2), None, 1, 3)]).is_explained(false));
}
