//! The memory for a map's entries: slabs that are shared without a lock, and freed when empty.
//!
//! Each entry of a slab is either *free*, and counted in the slab's state word, or *out*: in a
//! table, in garbage, or in some record's `Supply`. A supply takes all of a slab's free entries in
//! one step. Any thread gives entries back with one compare-and-swap.
//!
//! ```text
//!             an eighth is free             all are free:
//!   unlisted ------------------> listed --- the memory is freed --> released, and still listed
//!      ^     <------------------                                          | a supply pops it
//!      |      a supply pops it                                            v
//!      '------------------- a supply gives it new memory ------------- unused
//! ```
//!
//! Invariants:
//! - A slab's memory stays while any of its entries is out.
//! - Whoever sets `LISTED` pushes the slab, and whoever pops it clears that, so it is in the stack
//!   once at most.
//! - The descriptors, a few words each, stay until the map is dropped. That is how the drop finds
//!   every slab without a walk of the entries.
//!
//! # Orderings
//! Every change of the state word is `AcqRel`: it passes on the links, and the last use of each
//! entry, to whoever takes the entries or frees the memory. The loom models in `slab::` fail if
//! either is weakened.

use super::entry::Entry;
use super::stack::{Node, Stack};
use crate::error::TryReserveError;
use crate::raw::{Block, HUGE_PAGE, Pages, try_box};
use crate::sync::hooks::{self, Point};
use crate::sync::{AcqRel, AtomicUsize, Relaxed, RelaxedUsize, TINY, Witness};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr::NonNull;

/// The size from which blocks are mapped, and so go back to the system when they are freed.
const MAPPED: usize = 128 << 10;

/// The released slabs that one call clears from the stack before it stops looking for free entries.
const MOST_POPS: usize = 64;

/// A slab's free entries and flags.
#[derive(Clone, Copy)]
struct State(usize);

impl State {
    const LISTED: usize = 1;
    /// The free entries include all from `Slab::untouched` on, which are in no list.
    const TAIL: usize = 2;
    const FIELD: u32 = usize::BITS / 2 - 1;
    const MAX_ENTRIES: usize = (1 << Self::FIELD) - 1;

    fn new(free: usize, first: Link, flags: usize) -> Self {
        Self((free << Self::FIELD | first as usize) << 2 | flags)
    }

    fn free(self) -> usize {
        self.0 >> (Self::FIELD + 2)
    }

    fn first(self) -> Link {
        (self.0 >> 2 & Self::MAX_ENTRIES) as Link
    }

    fn flags(self) -> usize {
        self.0 & (Self::LISTED | Self::TAIL)
    }
}

/// One more than an entry's index in its slab, or 0 at the end of a list.
type Link = u32;

struct Slab {
    state: AtomicUsize,
    /// These two change only while the slab is unused.
    start: Cell<NonNull<u8>>,
    entries: Cell<u32>,
    /// The first entry that was never used. Only the holder of those writes it.
    untouched: Cell<u32>,
    witness: Witness,
}

/// A slab is in the stack of those with free entries through its inner node, and in the stack of
/// all slabs through its outer one.
type Descriptor = Node<Node<Slab>>;

/// Free entries of one slab, set aside for the insertions of one record.
pub(super) struct Supply {
    slab: NonNull<Node<Slab>>,
    listed: Link,
    /// The entries of `listed`, and of the slab's tail.
    left: u32,
    tail: u32,
}

impl Default for Supply {
    fn default() -> Self {
        Self {
            slab: NonNull::dangling(),
            listed: 0,
            left: 0,
            tail: 0,
        }
    }
}

impl Supply {
    /// # Safety
    /// The supply is new, or came from a `Slabs<T>` that still exists.
    #[inline]
    pub(super) unsafe fn take<T>(&mut self) -> Option<Entry<T>> {
        self.left = self.left.checked_sub(1)?;
        // SAFETY: the supply has entries out, so the slab has its memory. They are this thread's.
        unsafe {
            let slab = &self.slab.as_ref().value;
            slab.witness.read();
            if let Some(index) = self.listed.checked_sub(1) {
                let entry = Entry::at(slab.start.get(), index as usize);
                self.listed = entry.word();
                return Some(entry);
            }
            let entry = Entry::at(slab.start.get(), (slab.entries.get() - self.tail) as usize);
            self.tail -= 1;
            entry.initialise(self.slab.cast());
            Some(entry)
        }
    }
}

pub(super) struct Slabs<T> {
    listed: Stack<Slab>,
    /// Descriptors without memory.
    unused: Stack<Slab>,
    all: Stack<Node<Slab>>,
    bytes: RelaxedUsize,
    pub(super) pages: Pages,
    items: PhantomData<*mut T>,
}

impl<T> Slabs<T> {
    pub(super) fn new(pages: Pages) -> Self {
        Self {
            listed: Stack::default(),
            unused: Stack::default(),
            all: Stack::default(),
            bytes: RelaxedUsize::new(0),
            pages,
            items: PhantomData,
        }
    }

    /// The bytes of all slabs and their descriptors.
    pub(super) fn bytes(&self) -> usize {
        self.bytes.get()
    }

    /// A new supply, for one of `records` that may each hold one.
    pub(super) fn supply(&self, records: usize) -> Result<Supply, TryReserveError> {
        for node in std::iter::from_fn(|| self.listed.pop()).take(MOST_POPS) {
            hooks::pause(Point::SlabPopped);
            // SAFETY: descriptors last as long as `self`.
            let slab = unsafe { &node.as_ref().value };
            let state = State(slab.state.swap(0, AcqRel));
            if state.free() > 0 {
                let has_tail = state.flags() & State::TAIL != 0;
                return Ok(Supply {
                    slab: node,
                    listed: state.first(),
                    left: state.free() as u32,
                    tail: if has_tail {
                        slab.entries.get() - slab.untouched.get()
                    } else {
                        0
                    },
                });
            }
            slab.witness.write();
            slab.entries.set(0);
            // SAFETY: this thread has popped it, and no entry is left to lead anyone to it.
            unsafe { self.unused.push(node) };
        }
        self.new_slab(self.next_size(records))
    }

    fn new_slab(&self, entries: usize) -> Result<Supply, TryReserveError> {
        let block = Block::new(Entry::<T>::slab_layout(entries), 1, self.pages)?;
        let node = self
            .unused
            .pop()
            .map_or_else(|| self.new_descriptor(), Ok)?;
        self.bytes.increase(block.size());
        // One system call costs less than a fault for each page, but a large one takes too long.
        block.populate(0..2 * MAPPED);
        // SAFETY: descriptors last as long as `self`.
        let slab = unsafe { &node.as_ref().value };
        slab.witness.write();
        slab.start.set(block.into_raw());
        slab.entries.set(entries as u32);
        Ok(Supply {
            slab: node,
            listed: 0,
            left: entries as u32,
            tail: entries as u32,
        })
    }

    /// Slabs grow with the map, so that a small map wastes little and a large one makes few system
    /// calls. They stay a small share of it, as a single entry keeps its whole slab.
    fn next_size(&self, records: usize) -> usize {
        let share = self.bytes() / (4 * records);
        let bytes = match self.pages {
            Pages::Huge => share,
            Pages::Small => share.min(MAPPED.max(self.bytes() / 128)),
        };
        match bytes.min(HUGE_PAGE) {
            _ if cfg!(tidemap_loom) => 2,
            _ if TINY => 30,
            // A small map doubles its slabs, from one entry to a page.
            ..512 => (self.bytes() / Entry::<T>::BYTES).clamp(1, Entry::<T>::filling(512)),
            bytes => Entry::<T>::filling(bytes).min(State::MAX_ENTRIES),
        }
    }

    /// A new descriptor, without memory.
    fn new_descriptor(&self) -> Result<NonNull<Node<Slab>>, TryReserveError> {
        let descriptor: Box<Descriptor> = try_box(Node::new(Node::new(Slab {
            state: AtomicUsize::new(0),
            start: Cell::new(NonNull::dangling()),
            entries: Cell::new(0),
            untouched: Cell::new(0),
            witness: Witness::default(),
        })))?;
        self.bytes.increase(size_of::<Descriptor>());
        let descriptor = NonNull::from(Box::leak(descriptor));
        // SAFETY: it is new, and only `drop` frees it.
        unsafe {
            self.all.push(descriptor);
            Ok(NonNull::from(&descriptor.as_ref().value))
        }
    }

    /// Gives back what is left of a supply.
    ///
    /// # Safety
    /// The supply is new, or came from `self`.
    pub(super) unsafe fn give_back(&self, mut supply: Supply) {
        let (node, tail) = (supply.slab, supply.tail);
        // SAFETY: each of these entries was out, in the supply.
        unsafe {
            if supply.left > tail {
                let (first, count) = (supply.listed, supply.left - tail);
                let last = (0..count).filter_map(|_| supply.take::<T>()).last();
                self.release(node, count as usize, last.map(|last| (first, last)));
            }
            if tail > 0 {
                let slab = &node.as_ref().value;
                slab.untouched.set(slab.entries.get() - tail);
                self.release(node, tail as usize, None);
            }
        }
    }

    /// Gives back entries, in one step for each run that shares a slab.
    ///
    /// # Safety
    /// They are empty, came from `self`, and this thread owns them.
    pub(super) unsafe fn free(&self, entries: &[Entry<T>]) {
        // SAFETY: by the caller's promise. Each entry keeps its slab's memory until it is released.
        unsafe {
            for run in entries.chunk_by(|one, other| one.slab() == other.slab()) {
                let node = run[0].slab().cast::<Node<Slab>>();
                let link =
                    |entry: Entry<T>| entry.index(node.as_ref().value.start.get()) as Link + 1;
                run.windows(2)
                    .for_each(|pair| pair[0].set_word(link(pair[1])));
                self.release(node, run.len(), Some((link(run[0]), run[run.len() - 1])));
            }
        }
    }

    /// Makes `count` entries free: a list, given by its first link and last entry, or else the tail.
    ///
    /// # Safety
    /// They are of this slab, and this thread owns them.
    unsafe fn release(
        &self,
        node: NonNull<Node<Slab>>,
        count: usize,
        list: Option<(Link, Entry<T>)>,
    ) {
        // SAFETY: descriptors last as long as `self`.
        let slab = unsafe { &node.as_ref().value };
        // Read now: once the slab is released, a supply may give it other memory.
        slab.witness.read();
        let (start, entries) = (slab.start.get(), slab.entries.get() as usize);
        let mut old = State(slab.state.load(Relaxed));
        let new = loop {
            let free = old.free() + count;
            let flags = old.flags()
                | if 8 * free >= entries {
                    State::LISTED
                } else {
                    0
                };
            let new = match list {
                _ if free == entries => State::new(0, 0, State::LISTED),
                Some((first, last)) => {
                    // SAFETY: by the caller's promise.
                    unsafe { last.set_word(old.first()) };
                    State::new(free, first, flags)
                }
                None => State::new(free, old.first(), flags | State::TAIL),
            };
            match slab.state.compare_exchange(old.0, new.0, AcqRel, Relaxed) {
                Ok(_) => break new,
                Err(now) => old = State(now),
            }
        };
        hooks::pause(Point::SlabChanged);
        if new.free() == 0 {
            // SAFETY: every entry is back, and no supply can take one any more.
            let block = unsafe { Self::block(start, entries) };
            self.bytes.decrease(block.size());
        }
        if new.flags() & !old.flags() & State::LISTED != 0 {
            // SAFETY: this thread set `LISTED`.
            unsafe { self.listed.push(node) };
        }
    }

    /// # Safety
    /// These are the memory of a slab, which nothing uses any more.
    unsafe fn block(start: NonNull<u8>, entries: usize) -> Block {
        // SAFETY: `supply` made the block like this.
        unsafe { Block::from_raw(start, Entry::<T>::slab_layout(entries), 1) }
    }
}

impl<T> Drop for Slabs<T> {
    /// Frees the memory, and drops no item.
    fn drop(&mut self) {
        for descriptor in self.all.take() {
            // SAFETY: `new_descriptor` leaked this box, and nothing else is left of the map.
            let descriptor = unsafe { Box::from_raw(descriptor.as_ptr()) };
            let slab = &descriptor.value.value;
            let released = slab.state.load(Relaxed) == State::LISTED;
            if !released && slab.entries.get() > 0 {
                // SAFETY: the slab still has its memory.
                drop(unsafe { Self::block(slab.start.get(), slab.entries.get() as usize) });
            }
        }
    }
}
