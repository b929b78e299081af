//! An entry: an item and its hash, immutable from its insertion until it is freed.
//!
//! Entries lie in pages, and pages in slabs:
//!
//! ```text
//! page:  | the slab's address | hash, hash, ... | item, item, ... |
//! ```
//!
//! Small items share a page that is aligned to its size, so an item's address leads to its hash
//! and its slab. A pair of `u64` then takes 20.5 bytes, a look-up never touches the hashes, and a
//! migration never touches the items. A large item has a page of its own.

use crate::sync::Witness;
use std::alloc::Layout;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

/// The bits of a hash that a slot keeps beside an address.
pub(super) const TAG_WIDTH: u32 = if usize::BITS >= 64 { 16 } else { 8 };

/// A key's hash as the table uses it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct KeyHash(u32);

impl KeyHash {
    /// The square scatters the runs that an identity hasher makes of sequential keys, which linear
    /// probing would scan from end to end. With an odd linear and an even square term, this permutes
    /// the low `n` bits for every `n`, so every hash family keeps its guarantee.
    #[inline]
    pub(crate) fn new(hash: u64) -> Self {
        let hash = hash as u32;
        Self(hash.wrapping_mul(hash.wrapping_mul(0x9E37_79B0) | 1))
    }

    #[inline]
    pub(super) fn bits(self) -> usize {
        self.0 as usize
    }

    /// Bits that depend on the whole hash. The lowest two are set, which `Word` relies on.
    #[inline]
    pub(super) fn tag(self) -> usize {
        (self.0.wrapping_mul(0x9E37_79B9) >> (32 - TAG_WIDTH)) as usize | 3
    }
}

/// Room for an item, at an address of its own that leaves three bits for a slot's flags.
#[repr(C, align(8))]
pub(super) union Item<T> {
    item: ManuallyDrop<T>,
    _not_zero_sized: u8,
}

struct Header {
    /// The hash while the entry is filled, and a link while it is in its slab's free list.
    word: u32,
    witness: Witness,
}

/// The address of an entry. It owns nothing.
pub(super) struct Entry<T>(pub(super) NonNull<Item<T>>);

impl<T> Clone for Entry<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Entry<T> {}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

const SHARED_PAGE: usize = 512;
const HEADERS_AT: usize = size_of::<*const ()>();

impl<T> Entry<T> {
    const ITEM: usize = size_of::<Item<T>>();
    const SHARES_PAGE: bool = Self::ITEM <= 48;
    const PER_PAGE: usize = match Self::SHARES_PAGE {
        true => (SHARED_PAGE - HEADERS_AT) / (Self::ITEM + size_of::<Header>()),
        false => 1,
    };
    const ITEMS_AT: usize = match Self::SHARES_PAGE {
        true => SHARED_PAGE - Self::PER_PAGE * Self::ITEM,
        false => (HEADERS_AT + size_of::<Header>()).next_multiple_of(align_of::<Item<T>>()),
    };
    const PAGE: usize = Self::ITEMS_AT + Self::PER_PAGE * Self::ITEM;

    /// The bytes that an entry takes, rounded up.
    pub(super) const BYTES: usize = Self::PAGE.div_ceil(Self::PER_PAGE);

    /// The entries of the least whole number of pages that has `bytes`.
    pub(super) fn filling(bytes: usize) -> usize {
        bytes.div_ceil(Self::PAGE) * Self::PER_PAGE
    }

    /// A slab of `entries`, at least one. Its last page may be cut short.
    pub(super) fn slab_layout(entries: usize) -> Layout {
        let align = match Self::SHARES_PAGE {
            true => SHARED_PAGE,
            false => align_of::<Item<T>>(),
        };
        Layout::from_size_align(Self::offset(entries - 1) + Self::ITEM, align)
            .expect("a slab is a few MiB, or one item")
    }

    #[inline]
    fn offset(index: usize) -> usize {
        index / Self::PER_PAGE * Self::PAGE + Self::ITEMS_AT + index % Self::PER_PAGE * Self::ITEM
    }

    /// # Safety
    /// `start` has the layout of a slab of more than `index` entries.
    #[inline]
    pub(super) unsafe fn at(start: NonNull<u8>, index: usize) -> Self {
        // SAFETY: by the caller's promise.
        Self(unsafe { start.add(Self::offset(index)) }.cast())
    }

    /// The inverse of `at`.
    pub(super) fn index(self, start: NonNull<u8>) -> usize {
        let (page, place) = self.page();
        (page.addr() - start.addr().get()) / Self::PAGE * Self::PER_PAGE + place
    }

    /// The entry's page, and its place there.
    #[inline]
    fn page(self) -> (*mut u8, usize) {
        let offset = match Self::SHARES_PAGE {
            true => self.0.addr().get() % SHARED_PAGE,
            false => Self::ITEMS_AT,
        };
        let page = self.0.as_ptr().cast::<u8>().wrapping_sub(offset);
        (page, (offset - Self::ITEMS_AT) / Self::ITEM)
    }

    #[inline]
    fn header(self) -> *mut Header {
        let (page, place) = self.page();
        let first = page.wrapping_add(HEADERS_AT).cast::<Header>();
        first.wrapping_add(place)
    }

    #[inline]
    pub(super) fn prefetch_hash(self) {
        crate::raw::prefetch(self.header());
    }

    #[inline]
    pub(super) fn prefetch_item(self) {
        crate::raw::prefetch(self.0.as_ptr());
    }

    /// Readies an entry for its first use.
    ///
    /// # Safety
    /// This thread owns the entry, and those before it in its slab have been readied.
    #[inline]
    pub(super) unsafe fn initialise(self, slab: NonNull<()>) {
        let ((page, place), witness) = (self.page(), Witness::default());
        // SAFETY: both lie in the page. Nobody has an entry of it before its first is readied.
        unsafe {
            if place == 0 {
                page.cast::<NonNull<()>>().write(slab);
            }
            (&raw mut (*self.header()).witness).write(witness);
        }
    }

    /// # Safety
    /// This thread owns the entry, which has been readied.
    #[inline]
    pub(super) unsafe fn slab(self) -> NonNull<()> {
        // SAFETY: `initialise` wrote it.
        unsafe { self.page().0.cast::<NonNull<()>>().read() }
    }

    /// # Safety
    /// The entry is filled or linked, and stays so during the call.
    #[inline]
    pub(super) unsafe fn word(self) -> u32 {
        // SAFETY: by the caller's promise.
        let header = unsafe { &*self.header() };
        header.witness.read();
        header.word
    }

    /// # Safety
    /// This thread owns the entry, which has been readied.
    #[inline]
    pub(super) unsafe fn set_word(self, word: u32) {
        // SAFETY: by the caller's promise.
        unsafe {
            (*self.header()).witness.write();
            (*self.header()).word = word;
        }
    }

    /// The hash that the entry was placed by.
    ///
    /// # Safety
    /// The entry is filled, and stays so during the call.
    #[inline]
    pub(super) unsafe fn hash(self) -> KeyHash {
        // SAFETY: by the caller's promise.
        KeyHash(unsafe { self.word() })
    }

    /// # Safety
    /// This thread owns the entry, which has been readied.
    #[inline]
    pub(super) unsafe fn fill(self, hash: KeyHash, item: T) {
        // SAFETY: by the caller's promise.
        unsafe {
            self.set_word(hash.0);
            self.0.cast::<T>().write(item);
        }
    }

    /// # Safety
    /// The entry is filled, and stays so for `'a`.
    #[inline]
    pub(super) unsafe fn item<'a>(self) -> &'a T {
        // SAFETY: by the caller's promise.
        unsafe {
            (*self.header()).witness.read();
            self.0.cast::<T>().as_ref()
        }
    }

    /// # Safety
    /// This thread owns the entry, which is filled and counts as empty afterwards.
    #[inline]
    pub(super) unsafe fn take(self) -> T {
        // SAFETY: by the caller's promise.
        unsafe {
            (*self.header()).witness.write();
            self.0.cast::<T>().read()
        }
    }
}
