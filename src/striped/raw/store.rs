//! Who owns the memory of heads and tails.
//!
//! Stripes resize one by one, so each block of heads and each arena of tails counts the stripes
//! that use it. It is made for the first, and can be collected after the last.
//!
//! Every head that is no bucket is empty, as zeroed memory is. A new bucket thus needs no
//! initialising, and one that stays empty is never written.

use super::directory::Directory;
use super::node::Node;
use super::shape::Shape;
use super::tails::{Arena, FreeList};
use crate::error::TryReserveError;
use crate::raw::{Block, Pages, try_grow};
use crate::sync::hooks::{self, Work};

/// A stripe's step from one shape to another.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) stripe: usize,
    /// The most stripes that the table can have.
    pub(super) stripes: usize,
    pub(super) from: Shape,
    pub(super) to: Shape,
}

impl Change {
    pub(super) fn reversed(self) -> Self {
        let (from, to) = (self.to, self.from);
        Self { from, to, ..self }
    }

    /// A bucket in each block that the stripe begins to use.
    fn new_blocks<T>(self) -> impl Iterator<Item = usize> + Clone {
        let in_next_block = move |bucket| {
            let end = Directory::<T>::block_around(bucket).end;
            bucket + (end - bucket).next_multiple_of(self.stripes)
        };
        let first = match self.from.buckets() {
            0 => self.stripe,
            buckets => in_next_block(buckets.saturating_sub(self.stripes) + self.stripe),
        };
        std::iter::successors(Some(first), move |&bucket| Some(in_next_block(bucket)))
            .take_while(move |&bucket| bucket < self.to.buckets())
    }

    fn new_depths(self) -> impl Iterator<Item = usize> {
        let new = move |depth: &u32| !self.from.depths().contains(depth);
        self.to.depths().filter(new).map(|depth| depth as usize)
    }

    /// Whether the stripe begins to use anything.
    pub(super) fn needs_memory<T>(self) -> bool {
        self.new_depths()
            .chain(self.new_blocks::<T>())
            .next()
            .is_some()
    }
}

#[derive(Default)]
struct Heads {
    block: Option<Block>,
    users: usize,
}

/// Its mutex is taken after any stripe, and never held while a closure runs.
pub(super) struct Store {
    /// By the number of the block.
    heads: Vec<Heads>,
    /// By depth.
    pub(super) arenas: Vec<Arena>,
    /// The buckets that the directory has arrays and stripes for: a power of two.
    pub(super) reach: usize,
}

impl Store {
    /// The store of a table with one bucket.
    pub(super) fn new() -> Result<Self, TryReserveError> {
        let mut arenas = Vec::new();
        at::<Arena>(&mut arenas, 0)?.enter();
        Ok(Self {
            heads: Vec::new(),
            arenas,
            reach: 1,
        })
    }

    /// # Safety
    /// Here and below, `directory` is that of this store's table.
    pub(super) unsafe fn extend<T>(
        &mut self,
        directory: &Directory<T>,
        buckets: usize,
        stripes: usize,
    ) -> Result<(), TryReserveError> {
        let buckets = buckets.next_power_of_two();
        if self.reach < buckets {
            // SAFETY: `&mut self` stands for the mutex.
            unsafe { directory.reach(buckets, buckets.min(stripes)) }?;
            self.reach = buckets;
        }
        Ok(())
    }

    /// Gives the stripe what its new shape needs beyond its old one, or else nothing.
    pub(super) unsafe fn acquire<T>(
        &mut self,
        directory: &Directory<T>,
        change: Change,
        pages: Pages,
    ) -> Result<(), TryReserveError> {
        // SAFETY: by the caller's promise.
        unsafe { self.extend(directory, change.to.buckets(), change.stripes) }?;
        at(&mut self.arenas, change.to.depths().end as usize)?;
        for bucket in change.new_blocks::<T>() {
            let heads = at(&mut self.heads, Directory::<T>::block_of(bucket))?;
            if heads.block.is_none() {
                let buckets = Directory::<T>::block_around(bucket);
                let block = Block::zeroed(Node::<T>::HEAD, buckets.len(), pages)?;
                hooks::count(Work::Zeroed, block.size());
                // SAFETY: as above.
                unsafe { directory.place(buckets.start, heads.block.insert(block)) };
            }
        }
        for bucket in change.new_blocks::<T>() {
            self.heads[Directory::<T>::block_of(bucket)].users += 1;
        }
        change
            .new_depths()
            .for_each(|depth| self.arenas[depth].enter());
        Ok(())
    }

    /// Takes back what the stripe's old shape needed beyond its new one.
    ///
    /// # Safety
    /// The stripe has what both shapes need, its chains are those of the new one, and `free` is its own.
    pub(super) unsafe fn release<T>(&mut self, change: Change, free: &mut [FreeList; 2]) {
        for bucket in change.reversed().new_blocks::<T>() {
            self.heads[Directory::<T>::block_of(bucket)].users -= 1;
        }
        for depth in change.reversed().new_depths() {
            // SAFETY: by the caller's promise.
            unsafe { self.arenas[depth].leave(std::mem::take(&mut free[depth % 2])) };
        }
    }

    /// Takes out one piece of unused memory, to be freed after unlocking.
    pub(super) fn collect(&mut self) -> Option<Block> {
        while self.heads.last().is_some_and(|heads| heads.users == 0) {
            if let Some(block) = self.heads.pop()?.block {
                return Some(block);
            }
        }
        self.arenas.iter_mut().find_map(Arena::collect)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let blocks = self.heads.iter().flat_map(|heads| &heads.block);
        blocks.map(Block::size).sum::<usize>()
            + self.arenas.iter().map(Arena::heap_bytes).sum::<usize>()
            + self.heads.capacity() * size_of::<Heads>()
            + self.arenas.capacity() * size_of::<Arena>()
    }
}

/// The item at `index`, after adding defaults up to it.
fn at<T: Default>(items: &mut Vec<T>, index: usize) -> Result<&mut T, TryReserveError> {
    while items.len() <= index {
        try_grow(items)?;
        items.push(T::default());
    }
    Ok(&mut items[index])
}
