//! Plain data that threads share, for the examples that guard it with a protocol of their own.

use std::cell::UnsafeCell;

/// A variable that is not atomic. raddle reports two accesses that are not ordered as a data race,
/// and so tells whether the code around them keeps its promise.
#[derive(Default)]
pub(crate) struct Plain(UnsafeCell<u32>);

// SAFETY: the callers of `get` and `set` rule out races.
unsafe impl Sync for Plain {}

#[raddle::instrument]
impl Plain {
    /// # Safety
    ///
    /// Every `set` must happen before this call, or after it.
    #[track_caller]
    pub(crate) unsafe fn get(&self) -> u32 {
        // SAFETY: the caller rules out a race.
        unsafe { *self.0.get() }
    }

    /// # Safety
    ///
    /// Every other access must happen before this call, or after it.
    #[track_caller]
    pub(crate) unsafe fn set(&self, value: u32) {
        // SAFETY: the caller rules out a race.
        unsafe { *self.0.get() = value }
    }
}
