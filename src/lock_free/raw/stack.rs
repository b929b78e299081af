//! A Treiber stack, for garbage whose grace period is over.
//!
//! # Orderings
//! A push's `Release` pairs with a pop's `Acquire`, and passes on what the epoch proved: that
//! every reader of the garbage is done.
//!
//! Weakening either fails the loom model `ripe_stack::pops_against_a_push`.

use crate::raw::exhaust;
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, Witness};
use crossbeam_epoch::Guard;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

pub(super) struct Stack<T>(AtomicPtr<Node<T>>);

/// Dropping a node does not drop its value.
pub(super) struct Node<T> {
    value: ManuallyDrop<T>,
    below: *mut Node<T>,
    witness: Witness,
}

impl<T> Node<T> {
    pub(super) fn new(value: T) -> Box<Self> {
        Box::new(Self {
            value: ManuallyDrop::new(value),
            below: ptr::null_mut(),
            witness: Witness::default(),
        })
    }
}

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self(AtomicPtr::default())
    }
}

impl<T> Stack<T> {
    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.0.load(Relaxed).is_null()
    }

    pub(super) fn push(&self, node: Box<Node<T>>) {
        let node = Box::into_raw(node);
        let mut top = self.0.load(Relaxed);
        loop {
            // SAFETY: the node is not shared until the exchange succeeds.
            unsafe {
                (*node).witness.write();
                (*node).below = top;
            }
            match self.0.compare_exchange(top, node, Release, Relaxed) {
                Ok(_) => return,
                Err(now) => top = now,
            }
        }
    }

    /// # Safety
    /// Every pop of this stack has a guard from the same collector.
    pub(super) unsafe fn pop(&self, guard: &Guard) -> Option<T> {
        loop {
            let top = NonNull::new(self.0.load(Acquire))?.as_ptr();
            // SAFETY: a popped node outlives this pin, so it can be read and its address cannot
            // come back. Only the winner of the exchange takes its value.
            unsafe {
                (*top).witness.read();
                if self
                    .0
                    .compare_exchange(top, (*top).below, Relaxed, Relaxed)
                    .is_ok()
                {
                    let value = ptr::read(&raw const (*top).value);
                    guard.defer_unchecked(move || {
                        (*top).witness.write();
                        drop(Box::from_raw(top));
                    });
                    return Some(ManuallyDrop::into_inner(value));
                }
            }
        }
    }
}

impl<T> Drop for Stack<T> {
    fn drop(&mut self) {
        let mut top = crate::sync::take_pointer(&mut self.0);
        exhaust(|| {
            let Some(node) = NonNull::new(top) else {
                return false;
            };
            // SAFETY: the stack owns the nodes that it still has.
            let node = unsafe { Box::from_raw(node.as_ptr()) };
            top = node.below;
            drop(ManuallyDrop::into_inner(node.value));
            true
        });
    }
}
