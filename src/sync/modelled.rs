//! loom's primitives behind the interfaces of std and parking_lot.

pub use crate::sync::hooks::Point;
pub(crate) use loom::sync::MutexGuard;
use loom::sync::atomic;
use std::ops::Deref;
use std::sync::atomic::Ordering::{self, AcqRel, Relaxed, SeqCst};
use std::sync::{OnceLock, PoisonError, TryLockError, TryLockResult};

/// How the models follow what the maps do.
pub trait Observer: Sync {
    /// This thread has come to `point`.
    fn passing(&self, point: Point);
    /// The ordering that loom is to give a load that asks for `ordering`.
    fn ordering(&self, ordering: Ordering) -> Ordering;
    /// This thread has just loaded the atomic with this serial number.
    fn loaded(&self, atomic: usize);
    /// This thread is about to write the atomic with this serial number.
    fn writing(&self, atomic: usize);
}

/// Set before any map is made.
pub static OBSERVER: OnceLock<&dyn Observer> = OnceLock::new();

pub(crate) fn observer() -> &'static dyn Observer {
    *OBSERVER.get().expect("a model is running")
}

/// Numbers the atomics. Their addresses come back in a way that differs between executions.
static SERIAL: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

macro_rules! observed {
    ($name:ident$(<$item:ident>)?, $value:ty, $zero:expr) => {
        /// loom's atomic, with its accesses reported. All but `load` go through `Deref`.
        pub(crate) struct $name$(<$item>)?(OnceLock<(atomic::$name$(<$item>)?, usize)>);

        impl$(<$item>)? $name$(<$item>)? {
            pub(crate) fn new(value: $value) -> Self {
                Self(OnceLock::from(Self::numbered(value)))
            }

            fn numbered(value: $value) -> (atomic::$name$(<$item>)?, usize) {
                // loom keeps a `SeqCst` load from returning an overwritten `SeqCst` store, but
                // not from returning the initial value. This makes that value such a store.
                let atomic = atomic::$name::new(value);
                atomic.store(value, SeqCst);
                (atomic, SERIAL.fetch_add(1, Relaxed))
            }

            /// loom cannot make an atomic in a constant, so there its first use does.
            fn made(&self) -> &(atomic::$name$(<$item>)?, usize) {
                self.0.get_or_init(|| Self::numbered($zero))
            }

            #[track_caller]
            pub(crate) fn load(&self, ordering: Ordering) -> $value {
                let value = self.made().0.load(observer().ordering(ordering));
                observer().loaded(self.made().1);
                value
            }
        }

        impl$(<$item>)? Default for $name$(<$item>)? {
            fn default() -> Self {
                Self::new($zero)
            }
        }

        impl$(<$item>)? Deref for $name$(<$item>)? {
            type Target = atomic::$name$(<$item>)?;

            fn deref(&self) -> &Self::Target {
                observer().writing(self.made().1);
                &self.made().0
            }
        }
    };
}

observed!(AtomicBool, bool, false);
observed!(AtomicU8, u8, 0);
observed!(AtomicU32, u32, 0);
observed!(AtomicU64, u64, 0);
observed!(AtomicUsize, usize, 0);
observed!(AtomicPtr<T>, *mut T, std::ptr::null_mut());

/// `AtomicPtr::default` for constants. A model must use it once before it starts its threads.
pub(crate) const fn null_pointer<T>() -> AtomicPtr<T> {
    AtomicPtr(OnceLock::new())
}

/// Empties a pointer that no other thread can reach. loom checks that none can.
pub(crate) fn take_pointer<T>(pointer: &mut AtomicPtr<T>) -> *mut T {
    pointer
        .0
        .get_mut()
        .map_or(std::ptr::null_mut(), |(atomic, _)| {
            atomic.with_mut(|held| std::mem::replace(held, std::ptr::null_mut()))
        })
}

fn tried<G>(result: TryLockResult<G>) -> Option<G> {
    match result {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(error)) => Some(error.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

/// loom's mutex with parking_lot's interface.
#[derive(Default)]
pub(crate) struct Mutex<T>(loom::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        tried(self.0.try_lock())
    }
}

/// Sleepers without a time limit, so that a missing `wake` is a deadlock. In its place the flag is
/// swapped, which rules out only that each thread misses the other's store.
#[derive(Default)]
pub(crate) struct Sleepers {
    any: AtomicBool,
    queue: Mutex<()>,
    woken: loom::sync::Condvar,
}

impl Sleepers {
    pub(crate) fn sleep_until(&self, done: impl Fn() -> bool) {
        loop {
            self.any.swap(true, AcqRel);
            if done() {
                return;
            }
            let queue = self.queue.lock();
            if self.any.load(Relaxed) {
                observer().passing(Point::Asleep);
                drop(self.woken.wait(queue));
            }
        }
    }

    pub(crate) fn wake(&self) {
        if self.any.swap(false, AcqRel) {
            let _queue = self.queue.lock();
            self.woken.notify_all();
        }
    }
}

pub(crate) fn may_park() -> bool {
    true
}

pub(crate) fn spin_until(done: impl Fn() -> bool) -> bool {
    done()
}

pub(crate) fn seq_cst_order() {
    atomic::fence(SeqCst);
}

/// Each barrier changes one word, so that of any two, one happens before the other. Unlike fences,
/// they pair only with each other, and a missing heavy barrier shows.
pub(crate) mod barrier {
    use super::{AcqRel, atomic};

    loom::lazy_static! {
        static ref PASSED: atomic::AtomicUsize = atomic::AtomicUsize::new(0);
    }

    pub(crate) fn available() -> bool {
        true
    }

    pub(crate) fn light() {
        PASSED.fetch_add(1, AcqRel);
    }

    pub(crate) fn heavy() {
        light();
    }
}

/// Stands for plain memory beside it: loom reports accesses that race.
#[derive(Default)]
pub(crate) struct Witness(loom::cell::UnsafeCell<()>);

impl Witness {
    pub(crate) fn read(&self) {
        self.0.with(|_| ());
    }

    pub(crate) fn write(&self) {
        self.0.with_mut(|_| ());
    }
}

macro_rules! per_thread {
    (static $name:ident: $type:ty = $value:expr;) => {
        loom::thread_local!(static $name: $type = $value);
    };
}
pub(crate) use per_thread;
