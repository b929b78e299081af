//! What each call does when it runs alone, in the form that the checker takes.

use todc_utils::specifications::Specification;

use crate::Change;

/// A method. Each gets a number that no other call has, so that no two writes look alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Method {
    Get,
    ContainsKey,
    Insert,
    TryInsert,
    GetOrInsertWith,
    Update,
    UpdateOrInsert,
    Compute,
    Remove,
    RemoveIf,
    /// `modify_many`: mixes the values of a key and its partner, if both are present.
    MixPair,
    /// `pop` or `drain` took the key. The call is made up afterwards, from what they returned.
    Taken,
    /// A `clear` starts. Until it ends, any key may vanish at any moment.
    ClearBegins,
    ClearEnds,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Call {
    pub(super) method: Method,
    pub(super) key: u64,
    pub(super) number: u64,
}

impl Call {
    pub(super) fn partner(self) -> u64 {
        self.key ^ 1
    }

    /// The value that an update makes of `old`. The order of two updates shows in the result.
    pub(super) fn updated(self, old: u64) -> u64 {
        old.wrapping_mul(31).wrapping_add(self.number)
    }

    /// Whether `remove_if` removes `value`.
    pub(super) fn condemns(self, value: u64) -> bool {
        (value ^ self.number) % 2 == 0
    }

    pub(super) fn change(self, old: Option<&u64>) -> Change<u64> {
        match self.updated(old.copied().unwrap_or(0)) % 3 {
            0 => Change::Keep,
            1 => Change::Put(self.number),
            _ => Change::Remove,
        }
    }

    pub(super) fn mix(self, values: [Option<&mut u64>; 2]) -> Option<u64> {
        let [Some(own), Some(partner)] = values else {
            return None;
        };
        (*own, *partner) = (self.updated(*partner), self.updated(*own));
        Some(*own ^ partner.rotate_left(32))
    }
}

/// The values of two partner keys.
type Values = [Option<u64>; 2];

/// Carries out `call`, and returns its answer.
fn run(call: Call, values: &mut Values) -> Option<u64> {
    let [even, odd] = values;
    let (own, partner) = if call.key % 2 == 0 {
        (even, odd)
    } else {
        (odd, even)
    };
    let old = *own;
    match call.method {
        Method::Get => old,
        Method::ContainsKey => old.map(|_| 0),
        Method::Insert => own.replace(call.number),
        Method::TryInsert => {
            own.get_or_insert(call.number);
            old.is_none().then_some(0)
        }
        Method::GetOrInsertWith => Some(*own.get_or_insert(call.number)),
        Method::Update => old.map(|old| *own.insert(call.updated(old))),
        Method::UpdateOrInsert => {
            Some(*own.insert(old.map_or(call.number, |old| call.updated(old))))
        }
        Method::Compute => match call.change(old.as_ref()) {
            Change::Keep => old,
            Change::Put(value) => own.replace(value),
            Change::Remove => own.take(),
        },
        Method::Remove | Method::Taken => own.take(),
        Method::RemoveIf => own.take_if(|value| call.condemns(*value)),
        Method::MixPair => call.mix([own.as_mut(), partner.as_mut()]),
        Method::ClearBegins | Method::ClearEnds => None,
    }
}

/// Two partner keys. Linearizability is local, so each pair's history is checked on its own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    /// Sorted. Only a `clear`, which does not tell what it removed, makes it more than one.
    possible: Vec<Values>,
    clears_running: usize,
}

impl Specification for Pair {
    type State = Self;
    /// A call and its answer. A `bool` or a `Result` is answered as `Some(0)` for yes.
    type Operation = (Call, Option<u64>);

    fn init() -> Self {
        Self {
            possible: vec![[None; 2]],
            clears_running: 0,
        }
    }

    fn apply(&(call, answer): &Self::Operation, state: &Self) -> (bool, Self) {
        let mut next = state.clone();
        if state.clears_running > 0 {
            for &[even, odd] in &state.possible {
                next.possible.extend([[even, None], [None, odd], [None; 2]]);
            }
        }
        next.possible
            .retain_mut(|values| run(call, values) == answer);
        next.possible.sort_unstable();
        next.possible.dedup();
        match call.method {
            Method::ClearBegins => next.clears_running += 1,
            Method::ClearEnds => next.clears_running -= 1,
            _ => {}
        }
        (!next.possible.is_empty(), next)
    }
}
