//! Turns a call from a map's own closure into a panic.
//!
//! Such a call deadlocks only when the two keys happen to share a stripe, which depends on the
//! seed. Refusing every one makes the mistake show in the first test.

use crate::sync::per_thread;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

const INLINE: usize = 4;

/// The addresses of the maps that this thread is inside, outermost first.
struct Stack {
    depth: Cell<usize>,
    first: [Cell<usize>; INLINE],
    /// Freed whenever it empties. With no destructor, the stack outlives all other thread-locals.
    rest: RefCell<ManuallyDrop<Vec<usize>>>,
}

per_thread! {
    static INSIDE: Stack = Stack {
        depth: Cell::new(0),
        first: [const { Cell::new(0) }; INLINE],
        rest: RefCell::new(ManuallyDrop::new(Vec::new())),
    };
}

/// Marks this thread as inside a map. Scopes end in the reverse order of their beginning.
pub(super) struct Scope {
    depth: usize,
    this_thread: PhantomData<*const ()>,
}

impl Scope {
    /// # Panics
    /// If this thread is inside `map` already.
    #[inline(always)]
    pub(super) fn enter<M>(map: &M) -> Self {
        let map = std::ptr::from_ref(map).addr();
        INSIDE.with(|stack| {
            let depth = stack.depth.get();
            if depth == 0 {
                stack.first[0].set(map);
            } else {
                stack.nest(map);
            }
            stack.depth.set(depth + 1);
            Self {
                depth,
                this_thread: PhantomData,
            }
        })
    }
}

impl Drop for Scope {
    #[inline(always)]
    fn drop(&mut self) {
        INSIDE.with(|stack| {
            stack.depth.set(self.depth);
            if self.depth >= INLINE {
                stack.pop_rest();
            }
        });
    }
}

impl Stack {
    #[cold]
    fn nest(&self, map: usize) {
        let depth = self.depth.get();
        let inside = self
            .first
            .iter()
            .take(depth)
            .any(|outer| outer.get() == map)
            || self.rest.borrow().contains(&map);
        assert!(
            !inside,
            "a StripedMap was called from inside one of its own closures, which could deadlock: \
             return what you need from the closure and call the map afterwards, use `modify_many` \
             to change several keys at once, or loop over `iter()`, which holds no lock"
        );
        match self.first.get(depth) {
            Some(place) => place.set(map),
            None => self.rest.borrow_mut().push(map),
        }
    }

    #[cold]
    fn pop_rest(&self) {
        let mut rest = self.rest.borrow_mut();
        rest.pop();
        if rest.is_empty() {
            **rest = Vec::new();
        }
    }
}
