//! A map that has been given up, and is being taken apart, perhaps by several threads.

use super::core::Core;
use super::slot::Word;
use super::table::BLOCK;
use crate::common::span::Span;
use crate::probe::Probe;
use crate::raw::prefetch;
use crate::sync::Relaxed;
use crate::sync::hooks::{self, Work};
use std::sync::Arc;

pub(crate) struct Remains<T, P>(Arc<Core<T, P>>);

// SAFETY: it only moves items out, each on one thread; no `&T` is ever shared.
unsafe impl<T: Send, P> Send for Remains<T, P> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send, P> Sync for Remains<T, P> {}

impl<T, P: Probe> Remains<T, P> {
    /// The remains of `core`, and all their parts.
    pub(crate) fn new(core: Box<Core<T, P>>) -> (Self, Span) {
        let bits = core
            .pin_to_observe()
            .session()
            .only_table()
            .part_bits(core.len());
        (Self(Arc::from(core)), Span::whole(bits))
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn share(&self) -> Self {
        Self(Arc::clone(&self.0))
    }

    /// Moves out the items of the span's next part. Returns `None` at the end.
    pub(crate) fn take(&self, span: &mut Span, taken: &mut Vec<T>) -> Option<()> {
        // SAFETY: no session can begin any more, so the root stays.
        let table = unsafe { &*self.0.root.load(Relaxed) };
        prefetch(table.slot(span.ahead(2) * BLOCK));
        for block in table.blocks_of(span.next()?, span.bits()) {
            hooks::count(Work::Scanned, BLOCK);
            let slots = || (block * BLOCK..(block + 1) * BLOCK).map(|index| table.slot(index));
            slots()
                .filter_map(|slot| slot.load().entry())
                .for_each(|entry| entry.prefetch_item());
            for (slot, word) in slots().map(|slot| (slot, slot.load())) {
                if let Some(entry) = word
                    .entry()
                    .filter(|_| slot.change(word, Word::TOMBSTONE).is_ok())
                {
                    // SAFETY: the exchange made the entry ours, and there are no readers.
                    taken.push(unsafe { entry.take() });
                }
            }
        }
        Some(())
    }
}
