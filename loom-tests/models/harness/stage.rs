//! Brings threads to their gates, lets loom race them, and notes the points that they pass.

use super::Point;
use loom::sync::Notify;
use loom::thread::{self, Thread};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::atomic::Ordering;
use tidemap::modelled::{OBSERVER, Observer, Staleness};

/// Where a thread waits for the race to start. `Model`'s methods describe each.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Enrolled,
    Stalled(Point),
    Asleep(Point),
    Gated,
    Visitor,
}

/// What happened in one execution. Threads count from 0, in the order that the model names them.
pub struct Run {
    /// For each thread, what its single-key operations returned.
    pub results: Vec<Vec<Option<u8>>>,
    /// The points that threads passed during the race. A stalled thread's first is the one that
    /// it went on from.
    pub(super) trace: Vec<(usize, Point)>,
    /// The buckets or slots at the end.
    pub buckets: usize,
}

impl Run {
    pub fn count(&self, point: Point) -> usize {
        self.trace.iter().filter(|step| step.1 == point).count()
    }

    pub fn passes(&self, thread: usize, point: Point) -> usize {
        self.trace
            .iter()
            .filter(|&&step| step == (thread, point))
            .count()
    }

    /// Whether these steps were taken in this order, with any others between them.
    pub fn in_order(&self, steps: &[(usize, Point)]) -> bool {
        let mut trace = self.trace.iter();
        steps.iter().all(|wanted| trace.any(|step| step == wanted))
    }
}

/// loom's threads take turns on one real thread, so this is shared by them and hidden from loom.
#[derive(Default)]
struct Stage {
    total_order: Cell<bool>,
    /// How many more loads may return a stale value, if that is bounded.
    stale_loads: Cell<Option<usize>>,
    /// The atomics written in the race, and by which thread.
    written: RefCell<BTreeSet<(usize, usize)>>,
    racing: Cell<bool>,
    running: Cell<usize>,
    director: RefCell<Option<Thread>>,
    /// The point that ends the prologue of the thread that is now in it.
    stall: Cell<Option<Point>>,
    trace: RefCell<Vec<(usize, Point)>>,
    /// The loads since each atomic was last written: its number, the thread, and a marker.
    loads: RefCell<Vec<(usize, usize, Notify)>>,
}

thread_local!(static STAGE: Stage = Stage::default());
loom::thread_local!(static RACER: Cell<usize> = Cell::new(usize::MAX));

pub(super) fn reset(total_order: bool, stale_loads: Option<usize>) {
    OBSERVER.get_or_init(|| &Watcher);
    STAGE.with(|stage| {
        stage.total_order.set(total_order);
        stage.director.replace(Some(thread::current()));
        stage.stale_loads.set(stale_loads);
        stage.written.take();
        stage.trace.take();
        stage.loads.take();
    });
}

pub(super) fn trace() -> Vec<(usize, Point)> {
    STAGE.with(|stage| stage.trace.borrow().clone())
}

/// Whether any thread has passed `point` in the race so far. Asking orders no memory.
pub fn passed(point: Point) -> bool {
    trace().iter().any(|step| step.1 == point)
}

/// Runs each body alone up to its gate, and then all together in every schedule.
pub(super) fn race(bodies: impl Iterator<Item = (Role, impl FnOnce() + 'static)>) {
    STAGE.with(|stage| {
        let (mut racers, mut sleepers) = (Vec::new(), Vec::new());
        for (index, (role, body)) in bodies.enumerate() {
            if let Role::Stalled(point) | Role::Asleep(point) = role {
                stage.stall.set(Some(point));
            }
            let spawned = thread::spawn(move || {
                RACER.with(|racer| racer.set(index));
                body();
                finish(role);
            });
            match role {
                Role::Asleep(_) => sleepers.push(spawned),
                _ => racers.push(spawned),
            }
            thread::park();
        }
        stage.running.set(racers.len());
        racers.iter().for_each(|racer| racer.thread().unpark());
        stage.racing.set(true);
        loom::explore();
        thread::park();
        for waiting in racers.into_iter().chain(sleepers) {
            waiting.thread().unpark();
            waiting.join().unwrap();
        }
    });
}

/// Runs `body`, whose points do not end a prologue.
pub(super) fn without_stalling(body: impl FnOnce()) {
    let stall = STAGE.with(|stage| stage.stall.take());
    body();
    STAGE.with(|stage| stage.stall.set(stall));
}

fn wake_director(stage: &Stage) {
    stage.director.borrow().as_ref().unwrap().unpark();
}

/// Waits for the race to start.
pub(super) fn gate() {
    STAGE.with(|stage| {
        assert!(!stage.racing.get(), "a thread has one gate");
        wake_director(stage);
    });
    thread::park();
}

fn finish(role: Role) {
    let stall = STAGE.with(|stage| stage.stall.get());
    assert_eq!(stall, None, "a thread never came to its point");
    if let Role::Asleep(_) = role {
        return;
    }
    STAGE.with(|stage| {
        assert!(stage.racing.get(), "a thread never came to its gate");
        stage.running.set(stage.running.get() - 1);
        if stage.running.get() == 0 {
            loom::stop_exploring();
            stage.racing.set(false);
            wake_director(stage);
        }
    });
    // An exit is one more step for loom to permute.
    if role != Role::Visitor {
        thread::park();
    }
}

struct Watcher;

/// loom reorders a write only with the *latest* access before it. A thread that loads a slot and
/// then exchanges it so hides every other thread's load, and schedules in which the exchange
/// comes first are lost. To bring them back, each load touches a marker that the next write
/// touches too. Nothing waits on a marker, so it orders no memory.
fn touch(marker: &Notify) {
    // loom then puts its branch at the thread's last explored step, which is the load.
    loom::stop_exploring();
    marker.notify();
    loom::explore();
}

/// The racing thread that calls this, if the race is on and the thread is not exiting.
fn racer(stage: &Stage) -> Option<usize> {
    stage.racing.get().then(|| RACER.try_with(Cell::get).ok())?
}

impl Observer for Watcher {
    fn passing(&self, point: Point) {
        STAGE.with(|stage| {
            if stage.stall.get() == Some(point) {
                stage.stall.set(None);
                gate();
            }
            if let Some(racer) = racer(stage) {
                stage.trace.borrow_mut().push((racer, point));
            }
        });
    }

    fn ordering(&self, ordering: Ordering) -> Ordering {
        match ordering {
            Ordering::SeqCst if !STAGE.with(|stage| stage.total_order.get()) => Ordering::Acquire,
            other => other,
        }
    }

    fn staleness(&self, atomic: usize) -> Staleness {
        STAGE.with(|stage| {
            let (Some(left), Some(racer)) = (stage.stale_loads.get(), racer(stage)) else {
                return Staleness::Free;
            };
            let written = stage.written.borrow();
            let mut writers = written.range((atomic, 0)..(atomic + 1, 0));
            match left {
                _ if writers.all(|&(_, writer)| writer == racer) => Staleness::Free,
                0 => Staleness::Forbidden,
                _ => Staleness::Counted,
            }
        })
    }

    fn was_stale(&self) {
        STAGE.with(|stage| {
            let left = stage.stale_loads.get();
            (stage.stale_loads).set(left.map(|left| left.saturating_sub(1)));
        });
    }

    fn loaded(&self, atomic: usize) {
        STAGE.with(|stage| {
            let Some(racer) = racer(stage) else { return };
            let mut loads = stage.loads.borrow_mut();
            match loads
                .iter()
                .find(|load| (load.0, load.1) == (atomic, racer))
            {
                Some((.., marker)) => touch(marker),
                None => {
                    let marker = Notify::new();
                    touch(&marker);
                    loads.push((atomic, racer, marker));
                }
            }
        });
    }

    fn writing(&self, atomic: usize) {
        STAGE.with(|stage| {
            let Some(racer) = racer(stage) else { return };
            stage.written.borrow_mut().insert((atomic, racer));
            stage.loads.borrow_mut().retain(|(loaded, reader, marker)| {
                if *loaded == atomic && *reader != racer {
                    touch(marker);
                }
                *loaded != atomic
            });
        });
    }
}
