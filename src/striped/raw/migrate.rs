//! One stripe's step towards another size: it splits a bucket in two, or merges two.
//!
//! ```text
//!              stripe 0   1   2   3        While a stripe has one bucket, the other half of a
//!   split already     0   1   2   3        split goes to a dormant stripe, and the step takes
//!   not yet           4   5   6   7        both locks. From then on both halves have the same
//!   new               8   9  10  11        stripe, and the step takes one.
//!                    12   .   .   .
//! ```
//!
//! Whatever can panic or fail comes first and changes nothing: hashing, then getting memory. Only
//! then do entries move, and the shapes change before the locks are released.

use super::fill::Refill;
use super::node::{Mark, NextBits, Node, Slot};
use super::shape::Shape;
use super::sizing::Sizing;
use super::store::Change;
use super::stripe::Stripe;
use super::table::Table;
use super::tags::{Lanes, Tag};
use super::tails::FreeList;
use crate::error::TryReserveError;
use crate::striped::lock::{Exclusive, Wait};
use crate::sync::hooks::{self, Point, Work};
use smallvec::SmallVec;

pub(super) enum Step {
    /// There was nothing to do, or the stripe was held.
    None,
    /// The table has this many buckets more. It is 0 if another thread took the step first.
    Taken(isize),
}

/// Two buckets that are or will be one.
#[derive(Clone, Copy)]
struct Pair<'a> {
    buckets: [usize; 2],
    stripes: [&'a Stripe; 2],
    /// That of the one bucket.
    depth: u32,
}

impl<T> Table<T> {
    /// Takes stripe `index` one bucket nearer to the shape `goal`. The caller is in a write `Scope`.
    pub(super) fn step(
        &self,
        sizing: &Sizing,
        index: usize,
        goal: usize,
        wait: Wait,
        hash: &impl Fn(&T) -> u64,
    ) -> Result<Step, TryReserveError> {
        let (stripes, now) = (self.max_stripes(), self.stripe(index).shape().buckets());
        if now == 0 || now == goal {
            return Ok(Step::None);
        }
        let splits = now < goal;
        let small = match now {
            _ if splits => now,
            _ if now > stripes => now - stripes,
            _ => now / 2,
        };
        let large = small + small.min(stripes);
        let lower = index & (small.min(stripes) - 1);
        let (depth, high) = (small.ilog2(), small + lower);
        let upper = high & (stripes - 1);
        if upper >= self.directory.stripe_count() {
            // SAFETY: they are this table's.
            unsafe { sizing.store.lock().extend(&self.directory, large, stripes) }?;
        }
        let changes = [(lower, small), (upper, 0)].map(|(stripe, from)| {
            let (from, to) = (Shape::new(from), Shape::new(large));
            let split = Change {
                stripe,
                stripes,
                from,
                to,
            };
            if splits { split } else { split.reversed() }
        });
        let changes = &changes[..if lower == upper { 1 } else { 2 }];
        let pair = Pair {
            buckets: [high - (1 << depth), high],
            stripes: [self.stripe(lower), self.stripe(upper)],
            depth,
        };
        let applies = || {
            (changes.iter().zip(pair.stripes)).all(|(change, stripe)| stripe.shape() == change.from)
        };
        if !splits && !applies() {
            // The other half has yet to merge its own buckets.
            return Ok(Step::None);
        }
        let locks =
            [(lower, 0), (upper, 1)].map(|(index, at)| self.lock_of(index, pair.stripes[at]));
        let (one, both);
        if lower == upper {
            one = Exclusive::new(locks[0], wait);
            if one.is_none() {
                return Ok(Step::None);
            }
        } else {
            both = Exclusive::all(&locks[..], &self.order, wait);
            if both.is_none() {
                return Ok(Step::None);
            }
        }
        if !applies() {
            return Ok(Step::Taken(0));
        }
        hooks::pause(Point::PairLocked);
        hooks::count(Work::Visited, 2);
        // SAFETY: the stripes are write-locked, and have the shapes that the changes start from.
        unsafe {
            if splits {
                self.split(sizing, pair, changes, hash)?;
            } else {
                self.merge(sizing, pair, changes)?;
            }
        }
        Ok(Step::Taken(if splits { 1 } else { -1 }))
    }

    /// The head of `bucket`, unless it is empty. The caller holds `stripe`, which has the bucket.
    unsafe fn occupied_head(&self, stripe: &Stripe, bucket: usize) -> Option<Node<T>> {
        // SAFETY: by the caller's promise.
        unsafe {
            let may_hold = stripe.guarded().occupancy.may_hold(self.row_of(bucket));
            may_hold
                .then(|| self.directory.head(bucket))
                .filter(|head| !head.is_empty())
        }
    }

    /// Gets what the `changes` need, and `tails` for buckets of `depth` on the first stripe's list.
    /// Then it has `relocate` move the entries, and gives the stripes their new shapes.
    ///
    /// # Safety
    /// The caller holds the changes' stripes, which have the shapes that those start from.
    /// `relocate` does not panic, and leaves all chains as the new shapes need them.
    #[inline]
    unsafe fn reshape(
        &self,
        sizing: &Sizing,
        changes: &[Change],
        (tails, depth): (usize, u32),
        relocate: impl FnOnce(),
    ) -> Result<(), TryReserveError> {
        let release = |change: Change| {
            // SAFETY: by the caller's promises, and the order of the calls below.
            unsafe {
                let guarded = self.stripe(change.stripe).guarded_mut();
                guarded.occupancy.trim(self.rows(change.to));
                if change.reversed().needs_memory::<T>() {
                    sizing.store.lock().release::<T>(change, &mut guarded.free);
                }
            }
        };
        let mut acquired = 0;
        // SAFETY: by the caller's promises.
        unsafe {
            let prepared = changes.iter().try_for_each(|&change| {
                let occupancy = &mut self.stripe(change.stripe).guarded_mut().occupancy;
                occupancy.grow(self.rows(change.from), self.rows(change.to))?;
                if change.needs_memory::<T>() {
                    sizing
                        .store
                        .lock()
                        .acquire(&self.directory, change, self.pages)?;
                }
                acquired += 1;
                Ok(())
            });
            if let Err(error) =
                prepared.and_then(|()| self.stock(self.stripe(changes[0].stripe), depth, tails))
            {
                changes[..acquired]
                    .iter()
                    .for_each(|change| release(change.reversed()));
                return Err(error);
            }
            relocate();
            hooks::pause(Point::PairMoved);
            for &change in changes {
                let (stripe, slack) = (self.stripe(change.stripe), self.slack(change.to));
                stripe.set_shape(change.to);
                release(change);
                if stripe.slack() != slack {
                    sizing.estimate.0.add(stripe.report(slack));
                }
            }
        }
        Ok(())
    }

    /// # Safety
    /// As for `reshape`, with the changes that split `pair`.
    unsafe fn split(
        &self,
        sizing: &Sizing,
        pair: Pair<'_>,
        changes: &[Change],
        hash: &impl Fn(&T) -> u64,
    ) -> Result<(), TryReserveError> {
        let Pair {
            buckets: [low, high],
            stripes: [lower, upper],
            depth,
        } = pair;
        // SAFETY: by the caller's promise. A tail is stocked for each that `adopt` will ask for.
        unsafe {
            let Some(stay) = self.occupied_head(lower, low) else {
                return self.reshape(sizing, changes, (0, depth + 1), || ());
            };
            stay.prefetch_next();
            let (leaving_head, staying, leaving) = mark(stay, depth, hash);
            let tails = Node::<T>::tails_for(staying) + Node::<T>::tails_for(leaving);
            self.reshape(sizing, changes, (tails, depth + 1), || {
                let leave = self.directory.head(high);
                let (old, new) = lists(lower, depth);
                let mut new_tail = || new.pop().expect("the list was stocked");
                let tails = detach(stay);
                let mut upper_chain = Refill::of_empty(leave);
                for lane in leaving_head {
                    upper_chain.adopt(Slot { node: stay, lane }, &mut new_tail);
                }
                if tails.is_some() {
                    let mut chains = [Refill::new(stay), upper_chain];
                    dissolve(tails, old, |slot| {
                        let leaves = slot.node.filter() >> slot.lane & 1;
                        chains[leaves as usize].adopt(slot, &mut new_tail);
                    });
                }
                if Node::<T>::KEEPS_BITS {
                    stay.chain().for_each(|node| node.use_up_a_bit());
                    if leaving > 0 {
                        leave.chain().for_each(|node| node.use_up_a_bit());
                    }
                }
                lower
                    .guarded_mut()
                    .occupancy
                    .set(self.row_of(low), staying > 0);
                upper
                    .guarded_mut()
                    .occupancy
                    .set(self.row_of(high), leaving > 0);
            })
        }
    }

    /// # Safety
    /// As for `reshape`, with the changes that merge `pair`.
    unsafe fn merge(
        &self,
        sizing: &Sizing,
        pair: Pair<'_>,
        changes: &[Change],
    ) -> Result<(), TryReserveError> {
        let Pair {
            buckets: [low, high],
            stripes: [lower, upper],
            depth,
        } = pair;
        // SAFETY: as in `split`.
        unsafe {
            let heads = [
                self.occupied_head(lower, low),
                self.occupied_head(upper, high),
            ];
            let mut entries = 0;
            heads
                .iter()
                .flatten()
                .for_each(|head| entries += head.slots().count());
            hooks::count(Work::Moved, entries);
            self.reshape(
                sizing,
                changes,
                (Node::<T>::tails_for(entries), depth),
                || {
                    upper.guarded_mut().occupancy.set(self.row_of(high), false);
                    if entries == 0 {
                        return;
                    }
                    lower.guarded_mut().occupancy.set(self.row_of(low), true);
                    for (head, is_upper) in heads
                        .into_iter()
                        .zip([false, true])
                        .filter(|_| Node::<T>::KEEPS_BITS)
                    {
                        let slots = head.into_iter().flat_map(|head| head.slots());
                        slots.for_each(|slot| slot.set_bits(slot.bits().after_merge(is_upper)));
                    }
                    let (new, old) = lists(lower, depth);
                    let stay = self.directory.head(low);
                    let (tails, mut chain) = (detach(stay), Refill::new(stay));
                    let mut adopt =
                        |slot| chain.adopt(slot, || new.pop().expect("the list was stocked"));
                    dissolve(tails, old, &mut adopt);
                    if let Some(leave) = heads[1] {
                        leave.occupied().for_each(&mut adopt);
                        dissolve(detach(leave), old, adopt);
                    }
                },
            )
        }
    }

    /// Takes stripe `index` straight to the shape `goal` if one head could hold all its entries, so
    /// that reserving room, or giving it back, costs nothing for each empty bucket. The caller is in
    /// a write `Scope`, and both shapes give the stripe whole rows.
    pub(super) fn reshape_sparse(
        &self,
        sizing: &Sizing,
        index: usize,
        goal: usize,
        hash: &impl Fn(&T) -> u64,
    ) -> Result<Step, TryReserveError> {
        let (stripe, stripes) = (self.stripe(index), self.max_stripes());
        let (from, to) = (stripe.shape(), Shape::new(goal.max(stripes)));
        if from.buckets() < stripes || !from.buckets().is_power_of_two() || from == to {
            return Ok(Step::None);
        }
        let _lock = Exclusive::new(self.lock_of(index, stripe), Wait::Yes);
        if stripe.shape() != from {
            return Ok(Step::Taken(0));
        }
        let depth = to.buckets().ilog2();
        // SAFETY: the stripe is write-locked and has the shape that the change starts from. Each
        // entry goes to a bucket of this stripe, whatever its hash, and no head gets more than it
        // holds. The old tails are all on their list before `reshape` gives that back.
        unsafe {
            let slots = (self.occupied_buckets(index))
                .flat_map(|bucket| self.directory.head(bucket).slots());
            let slots: SmallVec<[_; 17]> = slots.take(Node::<T>::HEAD_SLOTS + 1).collect();
            if slots.len() > Node::<T>::HEAD_SLOTS {
                return Ok(Step::None);
            }
            let hashes: SmallVec<[_; 16]> = slots
                .iter()
                .map(|slot| hash(slot.entry().as_ref()))
                .collect();
            let mut entries = Vec::new();
            entries
                .try_reserve_exact(slots.len())
                .map_err(|_| TryReserveError::AllocError {
                    layout: Node::<T>::HEAD,
                })?;
            self.reshape(
                sizing,
                &[Change {
                    stripe: index,
                    stripes,
                    from,
                    to,
                }],
                (0, depth),
                || {
                    entries.extend(slots.iter().map(|slot| slot.take().1));
                    for bucket in self.occupied_buckets(index) {
                        let head = self.directory.head(bucket);
                        if head.next().is_some() {
                            dissolve(
                                detach(head),
                                lists(stripe, from.buckets().ilog2()).0,
                                |_| (),
                            );
                        }
                        stripe
                            .guarded_mut()
                            .occupancy
                            .set(self.row_of(bucket), false);
                    }
                    for (entry, &hash) in entries.drain(..).zip(&hashes) {
                        let bucket = to.bucket_of(hash) & !(stripes - 1) | index;
                        let node = self.directory.head(bucket);
                        let lane = node
                            .vacant(Node::<T>::HEAD_SLOTS)
                            .next()
                            .expect("a head has room for all");
                        let (tag, bits) = (Tag::of(hash).byte(), NextBits::new(hash, depth));
                        Slot { node, lane }.put(Mark { tag, bits }, entry);
                        stripe
                            .guarded_mut()
                            .occupancy
                            .set(self.row_of(bucket), true);
                    }
                },
            )?;
        }
        Ok(Step::Taken(
            self.rows(to) as isize - self.rows(from) as isize,
        ))
    }
}

// The functions below require the write lock of the chain or stripe that they are given.

/// The stripe's lists of tails for `depth` and for the next.
#[allow(clippy::mut_from_ref)]
unsafe fn lists(stripe: &Stripe, depth: u32) -> (&mut FreeList, &mut FreeList) {
    // SAFETY: by the caller's lock.
    let [even, odd] = &mut unsafe { stripe.guarded_mut() }.free;
    if depth % 2 == 0 {
        (even, odd)
    } else {
        (odd, even)
    }
}

/// Finds the entries that leave a chain of `depth` when it splits. Those of each tail go in its
/// filter. Returns those of the head, and how many stay and leave in all.
#[inline]
unsafe fn mark<T>(head: Node<T>, depth: u32, hash: &impl Fn(&T) -> u64) -> (Lanes, usize, usize) {
    let (mut all, mut leaving) = (0, 0);
    // SAFETY: by the caller's lock.
    unsafe {
        let mut leaving_lanes = |node: Node<T>| {
            let mut lanes = 0;
            for slot in node.occupied() {
                let mut bits = slot.bits();
                if bits == NextBits::NONE {
                    bits = NextBits::new(hash(slot.entry().as_ref()), depth);
                    slot.set_bits(bits);
                }
                lanes |= u32::from(bits.leaves()) << slot.lane;
                leaving += usize::from(bits.leaves());
                all += 1;
            }
            lanes
        };
        let of_head = Lanes(leaving_lanes(head));
        head.chain()
            .skip(1)
            .for_each(|tail| tail.set_filter(leaving_lanes(tail)));
        hooks::count(Work::Moved, all);
        (of_head, all - leaving, leaving)
    }
}

/// Cuts the tails off a head, and returns the first.
unsafe fn detach<T>(head: Node<T>) -> Option<Node<T>> {
    // SAFETY: by the caller's lock.
    unsafe {
        head.set_filter(0);
        head.header_mut().next.take().map(Node::at)
    }
}

/// Has `take` empty each occupied slot of `tails`, and puts them on `free`, their arena's list.
#[inline]
unsafe fn dissolve<T>(
    mut tails: Option<Node<T>>,
    free: &mut FreeList,
    mut take: impl FnMut(Slot<T>),
) {
    while let Some(tail) = tails {
        // SAFETY: by the caller's promises. The link is read before the list overwrites it.
        unsafe {
            tails = tail.next();
            tail.occupied().for_each(&mut take);
            free.push(tail.0);
        }
    }
}
