//! Blocks that one run has freed, kept for the next, which will ask for the same again.
//!
//! Each thread has its own, so the addresses that it gets do not depend on when the others run.

use std::collections::BTreeMap;
use std::ffi::c_void;

use crate::graph::ThreadId;

const STEP: usize = 16;
const CLASSES: usize = 32;
const PER_CLASS: usize = 256;
const BATCH: usize = 16;

unsafe extern "C" {
    pub(super) fn free(block: *mut c_void);
}

/// The most bytes of large or aligned blocks that are kept for one thread.
const SPECIAL_BYTES: usize = 4 << 20;

/// Indexed by [`ThreadId`].
#[derive(Default)]
pub(super) struct Spares(Vec<Spare>);

impl Spares {
    #[inline]
    pub(super) fn of(&mut self, thread: ThreadId) -> &mut Spare {
        while self.0.len() <= thread.index() {
            self.0.push(Spare::default());
        }
        &mut self.0[thread.index()]
    }

    #[inline]
    pub(super) fn tidy(&mut self) {
        self.0.iter_mut().for_each(Spare::tidy);
    }
}

/// Blocks from `malloc`, by their size.
#[derive(Default)]
pub(super) struct Spare {
    /// Each is handed out from its end, lowest address first. So two objects of one size lie in the
    /// order in which they were made, in every run, and code may lock them by their addresses.
    classes: [Vec<*mut u8>; CLASSES],
    has_grown: bool,
    /// The other blocks, by their size and alignment.
    special: BTreeMap<(usize, usize), Vec<*mut u8>>,
    special_bytes: usize,
}

impl Spare {
    /// The size to allocate for a request of `size`, so that the block serves its whole class.
    #[inline]
    fn rounded(size: usize) -> usize {
        size / STEP * STEP + STEP - 1
    }

    #[inline]
    pub(super) fn take(
        &mut self,
        size: usize,
        malloc: impl Fn(usize) -> *mut u8,
    ) -> Option<*mut u8> {
        let class = self.classes.get_mut(size / STEP)?;
        class.pop().or_else(|| {
            class
                .extend((0..BATCH).map(|_| malloc(Self::rounded(size))).filter(|it| !it.is_null()));
            class.sort_unstable_by(|a, b| b.cmp(a));
            self.has_grown = true;
            class.pop()
        })
    }

    pub(super) fn take_special(&mut self, size: usize, align: usize) -> Option<*mut u8> {
        let block = self.special.get_mut(&(size, align))?.pop()?;
        self.special_bytes -= size;
        Some(block)
    }

    /// Keeps `block`, or frees it.
    ///
    /// # Safety
    ///
    /// It must come from libc with this size and alignment, and be unused.
    pub(super) unsafe fn give_special(&mut self, block: *mut u8, size: usize, align: usize) {
        if self.special_bytes + size > SPECIAL_BYTES {
            // SAFETY: the caller's promise.
            return unsafe { free(block.cast()) };
        }
        self.special_bytes += size;
        self.special.entry((size, align)).or_default().push(block);
    }

    /// Restores the order, once a run has given its blocks back.
    #[inline]
    fn tidy(&mut self) {
        if std::mem::take(&mut self.has_grown) {
            self.classes.iter_mut().for_each(|class| class.sort_unstable_by(|a, b| b.cmp(a)));
        }
    }

    /// Keeps `block`, or frees it.
    ///
    /// # Safety
    ///
    /// It must come from [`take`](Self::take), for this `size`, and be unused.
    #[inline]
    pub(super) unsafe fn give(&mut self, block: *mut u8, size: usize) {
        match self.classes.get_mut(size / STEP) {
            Some(class) if class.len() < PER_CLASS => class.push(block),
            // SAFETY: the caller's promise.
            _ => unsafe { free(block.cast()) },
        }
    }
}

impl Drop for Spare {
    fn drop(&mut self) {
        // SAFETY: they come from `malloc`, and are unused.
        self.classes
            .iter()
            .chain(self.special.values())
            .flatten()
            .for_each(|block| unsafe { free(block.cast()) });
    }
}
