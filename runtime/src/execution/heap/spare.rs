//! Small blocks that one run has freed, kept for the next, which will ask for the same again.

use std::ffi::c_void;

const STEP: usize = 16;
const CLASSES: usize = 32;
const PER_CLASS: usize = 256;
const BATCH: usize = 16;

unsafe extern "C" {
    pub(super) fn free(block: *mut c_void);
}

/// Blocks from `malloc`, by their size.
#[derive(Default)]
pub(super) struct Spare {
    /// Each is handed out from its end, lowest address first. So two objects of one size lie in the
    /// order in which they were made, in every run, and code may lock them by their addresses.
    classes: [Vec<*mut u8>; CLASSES],
    has_grown: bool,
}

impl Spare {
    /// The size to allocate for a request of `size`, so that the block serves its whole class.
    #[inline]
    fn rounded(size: usize) -> usize {
        size / STEP * STEP + STEP - 1
    }

    #[inline]
    pub(super) fn take(&mut self, size: usize, malloc: impl Fn(usize) -> *mut u8) -> *mut u8 {
        let Some(class) = self.classes.get_mut(size / STEP) else { return malloc(size) };
        class.pop().unwrap_or_else(|| {
            class
                .extend((0..BATCH).map(|_| malloc(Self::rounded(size))).filter(|it| !it.is_null()));
            class.sort_unstable_by(|a, b| b.cmp(a));
            self.has_grown = true;
            class.pop().unwrap_or_default()
        })
    }

    /// Restores the order, once a run has given its blocks back.
    #[inline]
    pub(super) fn tidy(&mut self) {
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
        self.classes.iter().flatten().for_each(|block| unsafe { free(block.cast()) });
    }
}
