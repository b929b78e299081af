//! The three mixes that the field quotes, run and checked by the bustle crate.

use std::cell::RefCell;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use bustle::{Collection, CollectionHandle, Mix};

use crate::adapter::Access;
use crate::{Job, Map, Reading, Workload};

/// The workload's operations, and the share of the capacity that is filled beforehand.
pub(crate) fn mix(workload: Workload) -> Option<(Mix, f64)> {
    let ([read, insert, remove, update], prefill) = match workload {
        Workload::ReadHeavy => ([98, 1, 1, 0], 0.75),
        Workload::Exchange => ([10, 40, 40, 10], 0.75),
        Workload::RapidGrow => ([5, 80, 5, 10], 0.0),
        _ => return None,
    };
    Some((
        Mix {
            read,
            insert,
            remove,
            update,
            upsert: 0,
        },
        prefill,
    ))
}

/// From the last handle made to the first one dropped after that, which brackets bustle's two
/// barriers. bustle's own clock is on a further thread, which starts it late when the workers
/// already occupy every core.
type Span = Arc<Mutex<(Option<Instant>, Option<Instant>)>>;

thread_local! {
    /// bustle builds the table itself, on the calling thread, and passes no context.
    static SPAN: RefCell<Span> = RefCell::default();
}

struct Table<A: 'static> {
    map: &'static A,
    span: Span,
}

struct Handle<A: Access> {
    map: A::Entered<'static>,
    span: Span,
}

impl<A: Access<Map: Map<u64>>> Collection for Table<A> {
    type Handle = Handle<A>;

    fn with_capacity(capacity: usize) -> Self {
        // Handles cannot borrow from the table, and the process ends after one sample.
        let map = Box::leak(Box::new(A::new(Map::with_capacity(capacity))));
        Self {
            map,
            span: SPAN.with_borrow(Arc::clone),
        }
    }

    fn pin(&self) -> Handle<A> {
        *self.span.lock().unwrap() = (Some(Instant::now()), None);
        Handle {
            map: self.map.enter(),
            span: Arc::clone(&self.span),
        }
    }
}

impl<A: Access> Drop for Handle<A> {
    fn drop(&mut self) {
        self.span.lock().unwrap().1.get_or_insert_with(Instant::now);
    }
}

impl<A: Access<Map: Map<u64>>> CollectionHandle for Handle<A> {
    type Key = u64;

    #[inline]
    fn get(&mut self, key: &u64) -> bool {
        // bustle asks only for presence; the value must be read all the same.
        std::hint::black_box(self.map.get(key)).is_some()
    }

    #[inline]
    fn insert(&mut self, key: &u64) -> bool {
        self.map.insert(*key, 0)
    }

    #[inline]
    fn remove(&mut self, key: &u64) -> bool {
        self.map.remove(key)
    }

    #[inline]
    fn update(&mut self, key: &u64) -> bool {
        self.map.update(key)
    }
}

pub(crate) fn run<A: Access<Map: Map<u64>>>(job: &Job) -> Vec<Reading> {
    let (mix, prefill) = mix(job.row.workload).expect("the workload is one of the mixes");
    let mut draws = crate::keys::Draws::new(job.seed, 0);
    let measurement = bustle::Workload::new(job.row.threads, mix)
        .initial_capacity_log2(job.row.size.ilog2() as u8)
        .prefill_fraction(prefill)
        .operations(1.0)
        .seed(std::array::from_fn(|_| draws.below(256) as u8))
        .run_silently::<Table<A>>();
    let (Some(start), Some(end)) = *SPAN.take().lock().unwrap() else {
        panic!("bustle made no handle");
    };
    vec![Reading::throughput(measurement.total_ops, end - start)]
}
