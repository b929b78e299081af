//! Everything is dropped exactly once, in time, and where its `Drop` may use the map.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, TryRecvError};
use std::sync::{Barrier, Weak};
use std::thread;

use tidemap::Change;

use super::*;

#[test]
fn dropping_the_map_mid_resize_disconnects_every_channel() {
    for resize in RESIZES {
        let receivers = RefCell::new(Vec::new());
        let sender = || {
            let (sender, receiver) = mpsc::channel::<()>();
            receivers.borrow_mut().push(receiver);
            sender
        };
        let map: Map<u64, _> = compact(UniversalState::with_seed(1));
        let value = |key| {
            // On the way, replace the sender of an earlier key.
            map.update(&(key / 2), |_| sender());
            sender()
        };
        let count = stop_midway(&map, resize, |key| key, value);
        let connected = || {
            let receivers = receivers.borrow();
            let open =
                |receiver: &&mpsc::Receiver<()>| receiver.try_recv() == Err(TryRecvError::Empty);
            receivers.iter().filter(open).count() as u64
        };
        assert!(connected() >= count);
        drop(map);
        assert_eq!(connected(), 0);
    }
}

#[test]
fn a_partly_used_owned_iterator_drops_the_rest() {
    for resize in RESIZES {
        for take in [0, 1, 10, usize::MAX] {
            let ledger = Ledger::default();
            let map: Tracked = compact(Hashing::seeded(1));
            let count = stop_midway(&map, resize, |n| ledger.key(n), |n| ledger.val(n));
            assert_eq!(map.into_iter().take(take).count(), take.min(count as usize));
            ledger.assert_balanced((resize, take));
        }
    }
}

#[test]
fn drop_does_not_wait_for_idle_threads_that_used_the_map() {
    let _watchdog = watchdog();
    let (ledger, idle) = (Ledger::default(), Barrier::new(4));
    let map: Arc<Tracked> = Arc::new(compact(Hashing::seeded(1)));
    let live = thread::scope(|scope| {
        for _ in 0..3 {
            let (map, ledger, idle) = (Arc::clone(&map), &ledger, &idle);
            scope.spawn(move || {
                (0..1000).for_each(|n| _ = map.insert(ledger.key(n % 90), ledger.val(n)));
                drop(map);
                idle.wait();
                idle.wait();
            });
        }
        idle.wait();
        drop(map);
        let live = ledger.live();
        idle.wait();
        live
    });
    assert_eq!(live, 0);
    ledger.assert_balanced(());
}

/// A key or value whose `Drop` reads and writes the map that held it.
#[derive(Clone)]
struct Caller {
    id: u64,
    map: Weak<Callers>,
    calls: Arc<AtomicU64>,
}

type Callers = Map<Caller, Caller>;

impl Hash for Caller {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl PartialEq for Caller {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Caller {}

impl Drop for Caller {
    fn drop(&mut self) {
        if let Some(map) = self.map.upgrade() {
            // The calls below can drop other entries, so each needs a key of its own.
            let id = u64::MAX - self.calls.fetch_add(1, Relaxed);
            let inert = || Self {
                id,
                map: Weak::new(),
                calls: Arc::clone(&self.calls),
            };
            map.contains_key(self);
            assert!(map.insert(inert(), inert()).is_none());
            assert!(map.remove(&inert()).is_some());
        }
    }
}

#[test]
fn the_drop_of_a_key_or_value_may_use_the_map() {
    type Make<'a> = &'a dyn Fn() -> Caller;
    // Each call either displaces what the map held, or has no use for an argument.
    let calls: [fn(&Callers, Make<'_>); 14] = [
        |map, new| _ = map.insert(new(), new()),
        |map, new| _ = map.try_insert(new(), new()),
        |map, new| _ = map.insert_many([(new(), new()), (new(), new())]),
        |map, new| {
            let unused = new();
            map.get_or_insert_with(new(), move || unused);
        },
        |map, new| _ = map.update(&new(), |_| new()),
        |map, new| _ = map.update_or_insert(new(), |_| new(), new()),
        |map, new| _ = map.compute(new(), |_| Change::Keep),
        |map, new| _ = map.compute(new(), |_| Change::Put(new())),
        |map, new| _ = map.compute(new(), |_| Change::Remove),
        |map, new| _ = map.remove(&new()),
        |map, new| _ = map.remove_if(&new(), |_| true),
        |map, new| {
            let id = new().id;
            map.retain(|key, _| key.id > id);
        },
        |map, _| _ = map.drain().next(),
        |map, _| map.clear(),
    ];
    let _watchdog = watchdog();
    for (index, call) in calls.into_iter().enumerate() {
        let map: Arc<Callers> = Arc::new(compact(UniversalState::with_seed(1)));
        let (calls, made) = (Arc::new(AtomicU64::new(0)), AtomicU64::new(0));
        let caller = |id| {
            made.fetch_add(1, Relaxed);
            Caller {
                id,
                map: Arc::downgrade(&map),
                calls: Arc::clone(&calls),
            }
        };
        map.insert_many((0..300).map(|id| (caller(id), caller(id))));
        (0..300).for_each(|id| call(&map, &|| caller(id)));
        assert_eq!(map.len(), map.iter().count(), "call {index}");
        map.clear();
        settle(&map);
        // Clones call the map too.
        assert!(calls.load(Relaxed) >= made.load(Relaxed), "call {index}");
        drop(map);
        assert_eq!(Arc::strong_count(&calls), 1, "call {index}");
    }
}

#[test]
fn the_destructor_of_a_thread_local_may_use_the_map() {
    struct Farewell(Arc<Numbers>, u64);

    impl Drop for Farewell {
        fn drop(&mut self) {
            let keys = self.1..self.1 + 100;
            self.0.insert_many(pairs(keys.clone()));
            keys.skip(1).for_each(|key| _ = self.0.remove(&key));
            // So may it make a map, which draws a hash function, and drop one.
            let own = Numbers::from_iter([(self.1, self.1 + 1)]);
            self.0.update(&self.1, |key| own.get(key).unwrap());
        }
    }

    thread_local! {
        static EARLY: RefCell<Option<Farewell>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<Farewell>> = const { RefCell::new(None) };
    }

    let _watchdog = watchdog();
    let map = Arc::new(filled(1));
    let threads = Vec::from_iter((1..=8).map(|thread| {
        let map = Arc::clone(&map);
        thread::spawn(move || {
            // One of the two outlives the map's own thread-locals, in whichever order they go.
            EARLY.set(Some(Farewell(Arc::clone(&map), thread * 1000)));
            if thread % 2 == 0 {
                map.insert(0, Numbers::default().len() as u64 + 1);
            }
            LATE.set(Some(Farewell(map, thread * 1000 + 500)));
        })
    }));
    threads
        .into_iter()
        .for_each(|thread| thread.join().unwrap());
    let expected = [0].into_iter().chain((1000..9000).step_by(500));
    assert_eq!(
        sorted(map.iter()),
        Vec::from_iter(expected.map(|key| (key, key + 1)))
    );
}

#[test]
fn many_short_lived_threads_leave_nothing_behind() {
    let _watchdog = watchdog();
    let (meter, map) = (Meter::start(), Arc::new(filled(10)));
    let generations = scaled(400);
    for _ in 0..generations {
        let threads = [(); 4].map(|()| {
            let map = Arc::clone(&map);
            thread::spawn(move || {
                meter.join();
                (0..30).for_each(|n| _ = map.update(&(n % 10), |count| count + 1));
            })
        });
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
    }
    assert_eq!(map.values().sum::<u64>(), 45 + generations * 4 * 30);
    assert!(meter.live() < 256 << 10, "{} bytes", meter.live());
}
