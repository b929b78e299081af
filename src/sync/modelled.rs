//! loom's primitives behind the interfaces of std and parking_lot.

pub use crate::sync::hooks::Point;
use loom::sync::atomic;
use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

/// How the models follow what the maps do.
pub trait Observer: Sync {
    /// This thread has come to `point`.
    fn passing(&self, point: Point);
    /// The ordering that loom is to give a load that asks for `ordering`.
    fn ordering(&self, ordering: Ordering) -> Ordering;
    /// Whether this thread's load of the atomic with this serial number may return a stale value.
    fn staleness(&self, atomic: usize) -> Staleness;
    /// A `Counted` load has returned a stale value.
    fn was_stale(&self);
    /// This thread has just loaded the atomic with this serial number.
    fn loaded(&self, atomic: usize);
    /// This thread is about to write the atomic with this serial number.
    fn writing(&self, atomic: usize);
}

/// What a load may return besides the latest value.
pub enum Staleness {
    /// Whatever the memory model allows.
    Free,
    /// The same, and the observer is told.
    Counted,
    /// Nothing.
    Forbidden,
}

/// Set before any map is made.
pub static OBSERVER: OnceLock<&dyn Observer> = OnceLock::new();

pub(crate) fn observer() -> &'static dyn Observer {
    *OBSERVER.get().expect("a model is running")
}

/// Numbers the atomics. Their addresses come back in a way that differs between executions.
static SERIAL: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

macro_rules! observed {
    ($name:ident$(<$item:ident>)?, $value:ty, $zero:expr, $rare:expr) => {
        /// loom's atomic, with its accesses reported. All but these go through `Deref`.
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
                let ((atomic, serial), ordering) = (self.made(), observer().ordering(ordering));
                // An exchange reads the latest value. This one changes none, and seldom stores.
                let latest = |ordering| {
                    let (Ok(value) | Err(value)) =
                        atomic.compare_exchange($rare, $rare, ordering, ordering);
                    value
                };
                let staleness = observer().staleness(*serial);
                let value = match staleness {
                    Staleness::Forbidden => latest(ordering),
                    _ => atomic.load(ordering),
                };
                observer().loaded(*serial);
                if let Staleness::Counted = staleness {
                    loom::stop_exploring();
                    if latest(Relaxed) != value {
                        observer().was_stale();
                    }
                    loom::explore();
                }
                value
            }

            #[allow(dead_code, reason = "not every width is updated this way")]
            pub(crate) fn fetch_update(
                &self,
                set: Ordering,
                fetch: Ordering,
                mut next: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut value = self.load(fetch);
                while let Some(new) = next(value) {
                    match self.compare_exchange(value, new, set, fetch) {
                        Ok(_) => return Ok(value),
                        Err(now) => value = now,
                    }
                }
                Err(value)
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

observed!(AtomicBool, bool, false, true);
observed!(AtomicU8, u8, 0, 0xAA);
observed!(AtomicU32, u32, 0, 0xAAAA);
observed!(AtomicU64, u64, 0, 0xAAAA);
observed!(AtomicUsize, usize, 0, 0xAAAA);
observed!(
    AtomicPtr<T>,
    *mut T,
    std::ptr::null_mut(),
    std::ptr::without_provenance_mut(usize::MAX)
);

// loom would not order a plain store after another thread's exchange, so these are swaps.

impl AtomicBool {
    pub(crate) fn store(&self, value: bool, ordering: Ordering) {
        self.swap(value, ordering);
    }
}

impl AtomicU8 {
    pub(crate) fn store(&self, value: u8, ordering: Ordering) {
        self.swap(value, ordering);
    }
}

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

/// Parked threads. loom switches threads only ahead of an access, so none comes between a
/// thread's last access and its call of these.
#[derive(Default)]
struct Parked(parking_lot::Mutex<Vec<loom::thread::Thread>>);

impl Parked {
    fn park(&self) {
        self.0.lock().push(loom::thread::current());
        loom::thread::park();
    }

    fn unpark_all(&self) {
        self.0.lock().drain(..).for_each(|thread| thread.unpark());
    }
}

/// A mutex with parking_lot's interface. loom's own can block a thread in `try_lock`.
#[derive(Default)]
pub(crate) struct Mutex<T> {
    held: AtomicBool,
    parked: Parked,
    value: parking_lot::Mutex<T>,
}

pub(crate) struct MutexGuard<'a, T> {
    of: &'a Mutex<T>,
    value: parking_lot::MutexGuard<'a, T>,
}

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            held: AtomicBool::default(),
            parked: Parked::default(),
            value: value.into(),
        }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        loop {
            match self.try_lock() {
                Some(guard) => return guard,
                None => self.parked.park(),
            }
        }
    }

    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        (!self.held.swap(true, Acquire)).then(|| MutexGuard {
            of: self,
            value: self.value.lock(),
        })
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        self.of.held.store(false, Release);
        self.of.parked.unpark_all();
    }
}

/// Sleepers without a time limit, so that a missing `wake` is a deadlock. In its place both sides
/// change one word, which rules out only that each thread misses the other's store.
#[derive(Default)]
pub(crate) struct Sleepers {
    met: AtomicBool,
    wakes: crate::sync::RelaxedUsize,
    parked: Parked,
}

impl Sleepers {
    pub(crate) fn sleep_until(&self, done: impl Fn() -> bool) {
        loop {
            self.met.swap(true, Acquire);
            let wakes = self.wakes.get();
            if done() {
                return;
            }
            observer().passing(Point::Asleep);
            if self.wakes.get() == wakes {
                self.parked.park();
            }
        }
    }

    pub(crate) fn wake(&self) {
        self.met.swap(false, Release);
        self.wakes.add(1);
        self.parked.unpark_all();
    }
}

pub(crate) fn may_park() -> bool {
    true
}

pub(crate) fn spin_until(done: impl Fn() -> bool) -> bool {
    done()
}

/// Each changes one word, so that of any two, one happens before the other. A fence would also
/// acquire and release for the relaxed accesses around it, and hide a missing ordering.
pub(crate) fn seq_cst_order() {
    loom::lazy_static! {
        static ref PASSED: atomic::AtomicUsize = atomic::AtomicUsize::new(0);
    }
    PASSED.fetch_add(1, AcqRel);
}

/// As `seq_cst_order`, on another word. Barriers thus pair only with each other, and a missing heavy
/// one shows.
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
