//! `get_or_load`. Most tests poll by hand, so that each order of events is the one stated.

use std::cell::Cell;
use std::future::{pending, poll_fn};
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use tokio::task::{JoinSet, yield_now};

use crate::meter::Meter;
use crate::watchdog::watchdog;
use crate::{Tagged, on_both};

type Loaded = Result<u64, &'static str>;

#[derive(Default)]
struct Wakes(AtomicU64);

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// A future with a waker of its own.
struct Task<'a> {
    future: Pin<Box<dyn Future<Output = Loaded> + 'a>>,
    wakes: Arc<Wakes>,
}

impl<'a> Task<'a> {
    fn new(future: impl Future<Output = Loaded> + 'a) -> Self {
        Self {
            future: Box::pin(future),
            wakes: Arc::default(),
        }
    }

    #[track_caller]
    fn pending(future: impl Future<Output = Loaded> + 'a) -> Self {
        let mut task = Self::new(future);
        assert_eq!(task.poll(), None);
        task
    }

    fn poll(&mut self) -> Option<Loaded> {
        let waker = Waker::from(self.wakes.clone());
        match self.future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(loaded) => Some(loaded),
            Poll::Pending => None,
        }
    }

    fn wakes(&self) -> u64 {
        self.wakes.0.load(Relaxed)
    }
}

/// A load that is pending at its first poll, and at its second does `finish`.
async fn slow(finish: impl FnOnce() -> Loaded) -> Loaded {
    let mut polled = false;
    poll_fn(|_| match std::mem::replace(&mut polled, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    })
    .await;
    finish()
}

async fn never_run() -> Loaded {
    panic!("this load should not run")
}

/// A key that is not `Clone`, and has the hash of every other.
#[derive(PartialEq, Eq)]
struct Colliding(Arc<u64>);

impl Hash for Colliding {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// All are equal, but comparing one that is `true` panics.
#[derive(Eq)]
struct Touchy(bool);

impl PartialEq for Touchy {
    fn eq(&self, other: &Self) -> bool {
        !(self.0 || other.0) || resume_unwind(Box::new(()))
    }
}

impl Hash for Touchy {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

struct OnDrop<F: Fn()>(F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

macro_rules! suite {
    () => {
        #[test]
        fn a_thousand_callers_share_one_load_while_hits_and_other_keys_go_on() {
            let map = Map::from([(0, 0)]);
            let mut loader = Task::pending(map.get_or_load(1, slow(|| Ok(10))));
            let waiters =
                Vec::from_iter((0..999).map(|_| Task::pending(map.get_or_load(1, never_run()))));
            assert_eq!(
                Task::new(map.get_or_load(0, never_run())).poll(),
                Some(Ok(0))
            );
            assert_eq!(
                Task::new(map.get_or_load(2, async { Ok(20) })).poll(),
                Some(Ok(20))
            );
            assert_eq!((map.get(&1), map.len()), (None, 2));
            assert!(waiters.iter().all(|waiter| waiter.wakes() == 0));

            assert_eq!(loader.poll(), Some(Ok(10)));
            for mut waiter in waiters {
                assert_eq!((waiter.wakes(), waiter.poll()), (1, Some(Ok(10))));
            }
        }

        #[test]
        fn after_a_failure_a_panic_or_a_cancellation_the_first_waiter_alone_loads() {
            let endings: [(fn() -> Loaded, fn(Task<'_>)); 3] = [
                (
                    || Err("down"),
                    |mut task| assert_eq!(task.poll(), Some(Err("down"))),
                ),
                (
                    || resume_unwind(Box::new(())),
                    |mut task| assert!(catch_unwind(AssertUnwindSafe(|| task.poll())).is_err()),
                ),
                (|| unreachable!(), |task| drop(task)),
            ];
            for (finish, end) in endings {
                let map = Map::new();
                let loader = Task::pending(map.get_or_load(Tagged(1, 0), slow(finish)));
                let mut first = Task::pending(map.get_or_load(Tagged(1, 1), slow(|| Ok(11))));
                let mut second = Task::pending(map.get_or_load(Tagged(1, 2), never_run()));
                end(loader);
                assert_eq!((first.wakes(), second.wakes(), map.len()), (1, 0, 0));

                let mut late = Task::pending(map.get_or_load(Tagged(1, 3), never_run()));
                assert_eq!((second.poll(), first.poll()), (None, None));
                assert_eq!(
                    [first.poll(), second.poll(), late.poll()],
                    [Some(Ok(11)); 3]
                );
                assert_eq!(
                    map.keys().next().unwrap().1,
                    1,
                    "the key of the load that succeeded"
                );
            }
        }

        #[test]
        fn a_dropped_waiter_passes_on_its_turn_whether_or_not_that_had_come() {
            let map = Map::new();
            let [loader, woken, asleep] =
                [(); 3].map(|()| Task::pending(map.get_or_load(1, pending())));
            let mut last = Task::pending(map.get_or_load(1, async { Ok(10) }));
            drop((asleep, loader));
            assert_eq!((woken.wakes(), last.wakes()), (1, 0));
            drop(woken);
            assert_eq!((last.wakes(), last.poll()), (1, Some(Ok(10))));
        }

        #[test]
        fn a_cancelled_load_is_gone_before_the_next_caller_is_woken() {
            let (map, wakes, seen) = (Map::new(), Arc::<Wakes>::default(), Cell::new(None));
            let loader = Task::pending(map.get_or_load(1, async {
                let _held = OnDrop(|| seen.set(Some(wakes.0.load(Relaxed))));
                pending().await
            }));
            // It was first polled with another waker, and only the latest counts.
            let mut waiter = Task::pending(map.get_or_load(1, pending()));
            waiter.wakes = wakes.clone();
            assert_eq!(waiter.poll(), None);
            drop(loader);
            assert_eq!((seen.get(), waiter.wakes()), (Some(0), 1));
        }

        #[test]
        fn a_value_inserted_during_a_load_is_the_one_that_all_return() {
            for outcome in [Ok(10), Err("down")] {
                let map = Map::new();
                let mut loader = Task::pending(map.get_or_load(1, slow(|| outcome)));
                let waiters = [(); 2].map(|()| Task::pending(map.get_or_load(1, never_run())));
                map.insert(1, 99);
                assert_eq!(loader.poll(), Some(outcome.and(Ok(99))));
                for mut waiter in waiters {
                    assert_eq!((waiter.wakes(), waiter.poll()), (1, Some(Ok(99))));
                }
            }
        }

        #[test]
        fn a_waiter_loads_afresh_a_value_that_was_removed_before_it_ran() {
            let map = Map::new();
            let mut loader = Task::pending(map.get_or_load(1, slow(|| Ok(10))));
            let mut waiter = Task::pending(map.get_or_load(1, async { Ok(11) }));
            assert_eq!((loader.poll(), map.remove(&1)), (Some(Ok(10)), Some(10)));
            assert_eq!(waiter.poll(), Some(Ok(11)));
        }

        #[test]
        fn a_load_may_load_another_key_with_the_same_hash() {
            let (map, key) = (Map::new(), |n| Colliding(Arc::new(n)));
            let outer = map.get_or_load(key(1), async {
                Ok(map.get_or_load(key(2), async { Ok(20) }).await? + 1)
            });
            assert_eq!(Task::new(outer).poll(), Some(Ok(21)));
        }

        #[test]
        fn a_panic_in_eq_leaves_the_flight_as_it_was() {
            let map = Map::new();
            let mut loader = Task::pending(map.get_or_load(Touchy(false), slow(|| Ok(10))));
            let join = |touchy| Task::pending(map.get_or_load(Touchy(touchy), never_run()));
            assert!(catch_unwind(AssertUnwindSafe(|| join(true))).is_err());
            let mut waiter = join(false);
            assert_eq!([loader.poll(), waiter.poll()], [Some(Ok(10)); 2]);
        }

        #[test]
        fn a_hit_is_not_leaked_if_the_unused_load_panics_in_its_drop() {
            let (value, bomb) = (Arc::new(10), OnDrop(|| resume_unwind(Box::new(()))));
            let map = Map::from([(1, value.clone())]);
            let unused = async move { Err(size_of_val(&bomb)) };
            let mut task = Task::new(async { Ok(*map.get_or_load(1, unused).await.unwrap()) });
            assert!(catch_unwind(AssertUnwindSafe(|| task.poll())).is_err());
            assert_eq!(Arc::strong_count(&value), 2);
        }

        #[test]
        fn loads_that_come_to_nothing_leave_nothing_behind() {
            let (map, meter) = (Map::from([(0, 0)]), Meter::start());
            let abandon = |keys: std::ops::Range<u64>| {
                let callers = keys.flat_map(|key| [key; 3]);
                let mut tasks = Vec::from_iter(
                    callers.map(|key| Task::pending(map.get_or_load(key, slow(|| Err("down"))))),
                );
                fastrand::Rng::with_seed(1).shuffle(&mut tasks);
                tasks.iter_mut().step_by(2).for_each(|task| _ = task.poll());
            };
            abandon(1..2);
            let after_one = meter.live();
            abandon(2..2_000);
            assert_eq!((meter.live(), map.len()), (after_one, 1));
        }

        #[test]
        fn the_key_of_a_forgotten_load_is_dropped_with_the_map() {
            let (map, key) = (Map::<_, u64>::new(), Arc::new(1));
            let task = Task::pending(map.get_or_load(Colliding(key.clone()), pending()));
            // Where a leak detector can still reach it.
            static FORGOTTEN: AtomicPtr<()> = AtomicPtr::new(std::ptr::null_mut());
            FORGOTTEN.store(Box::into_raw(Box::new(task)).cast(), Relaxed);
            assert_eq!(Arc::strong_count(&key), 2);
            drop(map);
            assert_eq!(Arc::strong_count(&key), 1);
        }

        /// Each key's loads must not overlap, and the third, which succeeds, must be the last.
        #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
        async fn spawned_tasks_load_each_key_until_one_succeeds_and_no_further() {
            const KEYS: usize = 300;
            let _watchdog = watchdog();
            let shared = Arc::new((Map::new(), [const { AtomicU64::new(0) }; KEYS]));
            let walk = |shared: Arc<(Map<usize, u64>, [AtomicU64; KEYS])>| async move {
                let (map, steps) = &*shared;
                for (key, steps) in steps.iter().enumerate() {
                    let load = async {
                        let begun = steps.fetch_add(1, Relaxed);
                        yield_now().await;
                        assert_eq!(steps.fetch_add(1, Relaxed), begun + 1);
                        if begun < 4 { Err(()) } else { Ok(begun) }
                    };
                    assert!(matches!(map.get_or_load(key, load).await, Ok(4) | Err(())));
                }
            };
            JoinSet::from_iter((0..50).map(|_| walk(shared.clone())))
                .join_all()
                .await;
            assert!(shared.1.iter().all(|steps| steps.load(Relaxed) == 6));
        }
    };
}

on_both!(suite);
