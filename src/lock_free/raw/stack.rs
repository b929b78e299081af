//! A lock-free stack of nodes that others own.
//!
//! A node is in at most one stack or chain, whose holder alone touches its link. Nothing reads a
//! node that is still in the stack: `pop` takes them all and puts back the rest. So there is no
//! ABA problem, and a popped node can be freed at once. In return, the stack looks empty to
//! others during a pop, which its users must be able to bear.
//!
//! # Orderings
//! `push` and `put` release the nodes to `take`, which acquires. The loom models in `slab::`
//! fail if any of the three is weakened.

use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, Witness};
use std::cell::Cell;
use std::ptr::{self, NonNull};

pub(super) struct Node<T> {
    pub(super) value: T,
    below: Cell<*mut Node<T>>,
    witness: Witness,
}

impl<T> Node<T> {
    pub(super) fn new(value: T) -> Self {
        Self {
            value,
            below: Cell::new(ptr::null_mut()),
            witness: Witness::default(),
        }
    }

    fn link(&self, below: *mut Self) {
        self.witness.write();
        self.below.set(below);
    }
}

/// Nodes that one thread has taken out of a stack. Iterating unlinks them.
#[must_use]
pub(super) struct Chain<T>(*mut Node<T>);

impl<T> Chain<T> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_null()
    }

    /// Joins two chains in time proportional to the shorter.
    fn join(self, other: Self) -> Self {
        let (mut ours, mut theirs) = (Self(self.0), Self(other.0));
        loop {
            for (walk, first, rest) in
                [(&mut ours, self.0, other.0), (&mut theirs, other.0, self.0)]
            {
                let Some(node) = walk.next() else {
                    return Self(rest);
                };
                if walk.is_empty() {
                    // SAFETY: the node is in a chain that this thread holds.
                    unsafe { node.as_ref() }.link(rest);
                    return Self(first);
                }
            }
        }
    }
}

impl<T> Iterator for Chain<T> {
    type Item = NonNull<Node<T>>;

    fn next(&mut self) -> Option<Self::Item> {
        let first = NonNull::new(self.0)?;
        // SAFETY: a node stays valid while it is in a chain.
        let node = unsafe { first.as_ref() };
        node.witness.read();
        self.0 = node.below.get();
        Some(first)
    }
}

pub(super) struct Stack<T>(AtomicPtr<Node<T>>);

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self(AtomicPtr::default())
    }
}

impl<T> Stack<T> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.load(Relaxed).is_null()
    }

    /// # Safety
    /// `node` is in no stack or chain, and stays valid until it has left this one.
    pub(super) unsafe fn push(&self, node: NonNull<Node<T>>) {
        let mut top = self.0.load(Relaxed);
        loop {
            // SAFETY: by the caller's promise.
            unsafe { node.as_ref() }.link(top);
            match self
                .0
                .compare_exchange(top, node.as_ptr(), Release, Relaxed)
            {
                Ok(_) => return,
                Err(now) => top = now,
            }
        }
    }

    pub(super) fn take(&self) -> Chain<T> {
        Chain(self.0.swap(ptr::null_mut(), Acquire))
    }

    pub(super) fn put(&self, mut chain: Chain<T>) {
        while !chain.is_empty() {
            match self
                .0
                .compare_exchange(ptr::null_mut(), chain.0, Release, Relaxed)
            {
                Ok(_) => return,
                // Nodes were pushed meanwhile. They go back together with these.
                Err(_) => chain = chain.join(self.take()),
            }
        }
    }

    pub(super) fn pop(&self) -> Option<NonNull<Node<T>>> {
        if self.is_empty() {
            return None;
        }
        let mut chain = self.take();
        let first = chain.next();
        self.put(chain);
        first
    }
}
