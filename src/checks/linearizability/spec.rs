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

/// Two partner keys. Linearizability is local, so each pair's history is checked on its own.
pub(super) struct Pair;

impl Specification for Pair {
    type State = [Option<u64>; 2];
    /// A call and its answer. A `bool` or a `Result` is answered as `Some(0)` for yes.
    type Operation = (Call, Option<u64>);

    fn init() -> Self::State {
        [None; 2]
    }

    fn apply(&(call, answer): &Self::Operation, state: &Self::State) -> (bool, Self::State) {
        let mut state = *state;
        let [even, odd] = &mut state;
        let (own, partner) = if call.key % 2 == 0 {
            (even, odd)
        } else {
            (odd, even)
        };
        let old = *own;
        let expected = match call.method {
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
            Method::Remove => own.take(),
            Method::RemoveIf => own.take_if(|value| call.condemns(*value)),
            Method::MixPair => call.mix([own.as_mut(), partner.as_mut()]),
        };
        (answer == expected, state)
    }
}
