//! Small blocks that one run has freed, kept for the next, which will ask for the same again.

use std::ffi::c_void;

const STEP: usize = 16;
const CLASSES: usize = 32;
const PER_CLASS: usize = 256;

unsafe extern "C" {
    pub(super) fn free(block: *mut c_void);
}

/// Blocks from `malloc`, by their size.
#[derive(Default)]
pub(super) struct Spare([Vec<*mut u8>; CLASSES]);

impl Spare {
    /// The size to allocate for a request of `size`, so that the block serves its whole class.
    #[inline]
    pub(super) fn rounded(size: usize) -> usize {
        if size < STEP * CLASSES { size / STEP * STEP + STEP - 1 } else { size }
    }

    #[inline]
    pub(super) fn take(&mut self, size: usize) -> Option<*mut u8> {
        self.0.get_mut(size / STEP)?.pop()
    }

    /// Keeps `block`, or frees it.
    ///
    /// # Safety
    ///
    /// It must come from `malloc`, with the [`rounded`](Self::rounded) `size`, and be unused.
    #[inline]
    pub(super) unsafe fn give(&mut self, block: *mut u8, size: usize) {
        match self.0.get_mut(size / STEP) {
            Some(class) if class.len() < PER_CLASS => class.push(block),
            // SAFETY: the caller's promise.
            _ => unsafe { free(block.cast()) },
        }
    }
}

impl Drop for Spare {
    fn drop(&mut self) {
        // SAFETY: they come from `malloc`, and are unused.
        self.0.iter().flatten().for_each(|block| unsafe { free(block.cast()) });
    }
}
