//! Runs a few threads on a real map under loom, and judges every execution.
//!
//! ```text
//! given --> each thread, up to its gate --> the race --> read everything back --> drop the map
//!           '-------- one schedule -------' '- explored -' '------------ one schedule ---------'
//! ```
//!
//! An execution fails if loom sees a data race or a deadlock, if no serial order explains its
//! results, if a value is used after its drop or not dropped exactly once, or if memory leaks.
//! A model also fails if a race that it names did not come up.

mod canary;
mod client;
mod guarded;
mod history;
mod raw;
mod stage;
mod striped;

pub use canary::Canary;
pub use client::{Client, Key, LockFree, Map, Striped};
pub use guarded::Guarded;
pub use stage::{Run, passed};
pub use striped::with_stripes;
pub use tidemap::modelled::Point;

use stage::Role;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::io::Write;
use std::rc::Rc;
use std::sync::{Arc, Mutex, Once};
use std::time::Instant;

const MAX_BRANCHES: usize = 20_000;

/// What one thread does.
pub type Script<M> = fn(&Client<M>);
type Claim = (&'static str, fn(&Run) -> bool);

pub struct Model<M> {
    make: fn() -> M,
    given: Script<M>,
    threads: Vec<(Role, Script<M>)>,
    then: Script<M>,
    preemptions: usize,
    total_order: bool,
    sizes: Option<(usize, usize)>,
    always: Vec<Claim>,
    sometimes: Vec<Claim>,
}

impl<M: Map> Model<M> {
    /// A model whose map starts as `given` leaves it.
    pub fn given(given: Script<M>) -> Self {
        Self {
            make: M::empty,
            given,
            threads: Vec::new(),
            then: |_| (),
            preemptions: 2,
            total_order: true,
            sizes: None,
            always: Vec::new(),
            sometimes: Vec::new(),
        }
    }

    /// Starts from this map instead of `Map::empty`.
    pub fn on(self, make: fn() -> M) -> Self {
        Self { make, ..self }
    }

    fn with(mut self, role: Role, script: Script<M>) -> Self {
        self.threads.push((role, script));
        self
    }

    /// A thread that the map already knows, and whose whole script races.
    pub fn thread(self, script: Script<M>) -> Self {
        self.with(Role::Enrolled, script)
    }

    /// A thread that runs alone as far as `point`, and races from there. This spends no
    /// preemption on getting there.
    pub fn stalled(self, point: Point, script: Script<M>) -> Self {
        self.with(Role::Stalled(point), script)
    }

    /// A thread that runs alone as far as `point`, and stays there until the race is over.
    pub fn asleep(self, point: Point, script: Script<M>) -> Self {
        self.with(Role::Asleep(point), script)
    }

    /// A thread that runs alone until it calls [`Client::gate`].
    pub fn gated(self, script: Script<M>) -> Self {
        self.with(Role::Gated, script)
    }

    /// A thread that has never used a map, and that exits within the race.
    pub fn visitor(self, script: Script<M>) -> Self {
        self.with(Role::Visitor, script)
    }

    /// Runs alone after the race.
    pub fn then(self, then: Script<M>) -> Self {
        Self { then, ..self }
    }

    /// How often loom may switch away from a thread that could go on. The default is 2.
    pub fn preemptions(self, preemptions: usize) -> Self {
        Self {
            preemptions,
            ..self
        }
    }

    /// Gives `SeqCst` loads only `Acquire`, so that they may be stale too. A missing release or
    /// acquire then cannot hide behind the total order. Results need not follow real time.
    pub fn without_total_order(self) -> Self {
        Self {
            total_order: false,
            ..self
        }
    }

    /// In every execution the table has `from` buckets or slots after `given`, and `to` at the end.
    pub fn sizes(self, from: usize, to: usize) -> Self {
        Self {
            sizes: Some((from, to)),
            ..self
        }
    }

    /// As `sizes`, and every race includes a step of the resize.
    pub fn resizes(self, from: usize, to: usize) -> Self {
        self.sizes(from, to)
            .always("the race includes a step of the resize", |run| {
                M::RESIZING.iter().any(|&point| run.count(point) > 0)
            })
    }

    /// Must hold in every execution.
    pub fn always(mut self, claim: &'static str, holds: fn(&Run) -> bool) -> Self {
        self.always.push((claim, holds));
        self
    }

    /// Must hold in at least one execution.
    pub fn sometimes(mut self, claim: &'static str, holds: fn(&Run) -> bool) -> Self {
        self.sometimes.push((claim, holds));
        self
    }

    pub fn check(self) {
        static REPORTER: Once = Once::new();
        REPORTER.call_once(report_and_exit_on_panic);
        if M::READS_LEAVE_MARKS {
            self.check_size_apart();
        }
        let preemptions = self.preemptions + deeper();
        let (threads, start) = (self.threads.len(), Instant::now());
        let mut loom = loom::model::Builder::new();
        loom.preemption_bound = Some(preemptions);
        loom.max_branches = MAX_BRANCHES;
        loom.expect_explicit_explore = true;
        // The environment could otherwise cut the search short and still let it pass.
        (loom.max_duration, loom.max_permutations) = (None, None);
        let unmet = Arc::new(Mutex::new(self.sometimes.clone()));
        let pending = Arc::clone(&unmet);
        EXECUTIONS.set(0);
        OUTCOMES.take();
        loom.check(move || {
            EXECUTIONS.set(EXECUTIONS.get() + 1);
            let run = self.execute();
            for (claim, holds) in &self.always {
                assert!(holds(&run), "it is not always so that {claim}");
            }
            pending.lock().unwrap().retain(|(_, holds)| !holds(&run));
            OUTCOMES.with_borrow_mut(|outcomes| outcomes.insert(run.results));
        });
        if let Some((claim, _)) = unmet.lock().unwrap().first() {
            panic!("it is never so that {claim}");
        }
        println!(
            "{}: {threads} threads, {preemptions} preemptions, {} executions, {} outcomes, {:.1} s",
            name(),
            EXECUTIONS.get(),
            OUTCOMES.take().len(),
            start.elapsed().as_secs_f64(),
        );
    }

    /// Measures the table that `given` leaves in an execution of its own, which has no race.
    fn check_size_apart(&self) {
        let (make, given, sizes) = (self.make, self.given, self.sizes);
        let Some((from, _)) = sizes else { return };
        let mut loom = loom::model::Builder::new();
        loom.max_branches = MAX_BRANCHES;
        loom.check(move || {
            stage::reset(true, None);
            let director = Client::new(Rc::new(make()), None);
            given(&director);
            let buckets = director.map.stats().buckets;
            assert_eq!(buckets, from, "the size before the race");
            history::take();
        });
    }

    fn execute(&self) -> Run {
        let arena = raw::Arena::open();
        stage::reset(self.total_order, M::STALE_LOADS.map(|most| most + deeper()));
        let map = Rc::new((self.make)());
        // A map's first atomics come to be at their first use.
        map.len();
        M::prepare_thread();
        let director = Client::new(Rc::clone(&map), None);
        (self.given)(&director);
        if let Some((from, _)) = self.sizes.filter(|_| !M::READS_LEAVE_MARKS) {
            assert_eq!(map.stats().buckets, from, "the size before the race");
        }
        stage::race(
            self.threads
                .iter()
                .enumerate()
                .map(|(thread, &(role, script))| {
                    let client = Client::new(Rc::clone(&map), Some(thread));
                    (role, move || client.play(role, script))
                }),
        );
        (self.then)(&director);
        let buckets = director.read_back();
        if let Some((_, to)) = self.sizes {
            assert_eq!(buckets, to, "the size after the race");
        }
        drop(director);
        drop(Rc::into_inner(map).expect("every thread is done"));
        canary::assert_all_dropped();
        let history = history::take();
        assert!(
            history.is_explained(self.total_order),
            "no serial order explains\n{history}"
        );
        arena.close();
        Run {
            results: history.results(),
            trace: stage::trace(),
            buckets,
        }
    }
}

thread_local! {
    static EXECUTIONS: Cell<usize> = const { Cell::new(0) };
    static OUTCOMES: RefCell<BTreeSet<Vec<Vec<Option<u8>>>>> = RefCell::default();
}

fn deeper() -> usize {
    std::env::var("TIDEMAP_LOOM_DEEPER").map_or(0, |more| {
        more.parse()
            .expect("TIDEMAP_LOOM_DEEPER is a number of further preemptions")
    })
}

fn name() -> String {
    std::thread::current()
        .name()
        .unwrap_or("a model")
        .to_owned()
}

/// Unwinding would run a broken map's destructors, which abort inside loom and lose the message.
fn report_and_exit_on_panic() {
    std::panic::set_hook(Box::new(|panic| {
        let (name, execution, trace) = (name(), EXECUTIONS.get(), stage::trace());
        let _ = writeln!(
            std::io::stderr(),
            "\nFAILED {name}, in execution {execution}: {panic}\npoints passed: {trace:?}"
        );
        std::process::exit(101);
    }));
}
