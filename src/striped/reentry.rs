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
    static INNERMOST: Cell<MapId> = Cell::new(NO_MAP);
}

per_thread! {
    static OUTER: RefCell<Outer> = RefCell::new(Outer { parent: NO_MAP, rest: ManuallyDrop::new(Vec::new()) });
}

/// The maps around the innermost. Nesting two allocates nothing.
struct Outer {
    parent: MapId,
    /// Outermost first. Freed whenever it empties.
    rest: ManuallyDrop<Vec<MapId>>,
}

/// Marks this thread as inside a map. Scopes end in the reverse order of their beginning.
pub(super) struct Scope {
    nested: bool,
    this_thread: PhantomData<*const ()>,
}

impl Scope {
    /// # Panics
    /// If this thread is inside `map` already.
    #[inline(always)]
    pub(super) fn enter<M>(map: &M) -> Self {
        let map = std::ptr::from_ref(map).addr();
        let nested = INNERMOST.with(Cell::get) != NO_MAP;
        if nested {
            nest(map);
        }
        INNERMOST.with(|innermost| innermost.set(map));
        Self {
            nested,
            this_thread: PhantomData,
        }
    }
}

impl Drop for Scope {
    #[inline(always)]
    fn drop(&mut self) {
        INNERMOST.with(|innermost| innermost.set(NO_MAP));
        if self.nested {
            unnest();
        }
    }
}

#[cold]
fn nest(map: MapId) {
    let innermost = INNERMOST.with(Cell::get);
    let inside = OUTER.with(|outer| {
        let outer = outer.borrow();
        map == innermost || map == outer.parent || outer.rest.contains(&map)
    });
    assert!(
        !inside,
        "a StripedMap was called from inside one of its own closures, which could deadlock: \
         return what you need from the closure and call the map afterwards, use `modify_many` \
         to change several keys at once, or loop over `iter()`, which holds no lock"
    );
    OUTER.with(|outer| {
        let outer = &mut *outer.borrow_mut();
        if outer.parent != NO_MAP {
            outer.rest.push(outer.parent);
        }
        outer.parent = innermost;
    });
}

#[cold]
fn unnest() {
    OUTER.with(|outer| {
        let outer = &mut *outer.borrow_mut();
        INNERMOST.with(|innermost| innermost.set(outer.parent));
        outer.parent = outer.rest.pop().unwrap_or(NO_MAP);
        if outer.rest.is_empty() {
            *outer.rest = Vec::new();
        }
    });
}
