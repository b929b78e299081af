//! A value that notices being read too early, read after its drop, leaked or dropped twice.

use loom::cell::UnsafeCell;
use std::cell::RefCell;

thread_local! {
    /// By serial number, the value of each canary of this execution that is still alive.
    static ALIVE: RefCell<Vec<Option<u8>>> = const { RefCell::new(Vec::new()) };
}

/// The alignment puts every entry and node that holds one in the arena of `raw`.
#[repr(align(64))]
pub struct Canary {
    serial: usize,
    /// loom requires each read to come after the last write, and the drop after every read.
    witness: UnsafeCell<()>,
}

impl Canary {
    pub fn new(value: u8) -> Self {
        ALIVE.with_borrow_mut(|alive| {
            alive.push(Some(value));
            Self {
                serial: alive.len() - 1,
                witness: UnsafeCell::new(()),
            }
        })
    }

    pub fn get(&self) -> u8 {
        let value = ALIVE.with_borrow(|alive| alive.get(self.serial).copied().flatten());
        let value = value.expect("a value was used after it was dropped");
        self.witness.with(|_| value)
    }

    pub fn set(&mut self, value: u8) {
        self.get();
        self.witness
            .with_mut(|_| ALIVE.with_borrow_mut(|alive| alive[self.serial] = Some(value)));
    }

    /// How many canaries with `value` exist.
    pub fn alive(value: u8) -> usize {
        ALIVE.with_borrow(|alive| alive.iter().filter(|&&held| held == Some(value)).count())
    }
}

impl Clone for Canary {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }
}

impl Drop for Canary {
    fn drop(&mut self) {
        self.get();
        self.witness
            .with_mut(|_| ALIVE.with_borrow_mut(|alive| alive[self.serial] = None));
    }
}

pub(super) fn assert_all_dropped() {
    let leaked: Vec<u8> = ALIVE.take().into_iter().flatten().collect();
    assert!(leaked.is_empty(), "the values {leaked:?} outlived the map");
}
