//! Turns a call from a map's own closure into a panic.
//!
//! Such a call deadlocks only when the two keys happen to share a stripe, which depends on the
//! seed. Refusing every one makes the mistake show in the first test.

use crate::sync::per_thread;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

/// The maps that this thread is inside, by address. Neither thread-local has a destructor, so
/// both outlive all that have one.
type MapId = usize;

const NO_MAP: MapId = 0;

per_thread! {
    static INSIDE: Inside = Inside {
        innermost: Cell::new(NO_MAP),
        parent: Cell::new(NO_MAP),
    };
}

per_thread! {
    static REST: RefCell<ManuallyDrop<Vec<MapId>>> = RefCell::new(ManuallyDrop::new(Vec::new()));
}

/// The two innermost maps, so nesting two allocates nothing. `REST` has the others, outermost
/// first, and is freed whenever it empties.
struct Inside {
    innermost: Cell<MapId>,
    parent: Cell<MapId>,
}

/// Marks this thread as inside a map. Scopes end in the reverse order of their beginning.
pub(super) struct Scope(PhantomData<*const ()>);

impl Scope {
    /// # Panics
    /// If this thread is inside `map` already.
    #[inline(always)]
    pub(super) fn enter<M>(map: &M) -> Self {
        let map = std::ptr::from_ref(map).addr();
        if INSIDE.with(|inside| inside.innermost.get()) != NO_MAP {
            nest(map);
        }
        INSIDE.with(|inside| inside.innermost.set(map));
        Self(PhantomData)
    }
}

impl Drop for Scope {
    #[inline(always)]
    fn drop(&mut self) {
        let parent = INSIDE.with(|inside| inside.parent.get());
        INSIDE.with(|inside| inside.innermost.set(parent));
        if parent != NO_MAP {
            unnest();
        }
    }
}

#[cold]
fn nest(map: MapId) {
    let (innermost, parent) = INSIDE.with(|inside| (inside.innermost.get(), inside.parent.get()));
    assert!(
        map != innermost && map != parent && !REST.with(|rest| rest.borrow().contains(&map)),
        "a StripedMap was called from inside one of its own closures, which could deadlock: \
         return what you need from the closure and call the map afterwards, use `modify_many` \
         to change several keys at once, or loop over `iter()`, which holds no lock"
    );
    if parent != NO_MAP {
        REST.with(|rest| rest.borrow_mut().push(parent));
    }
    INSIDE.with(|inside| inside.parent.set(innermost));
}

#[cold]
fn unnest() {
    let parent = REST.with(|rest| {
        let rest = &mut **rest.borrow_mut();
        let parent = rest.pop();
        if rest.is_empty() {
            *rest = Vec::new();
        }
        parent
    });
    INSIDE.with(|inside| inside.parent.set(parent.unwrap_or(NO_MAP)));
}
